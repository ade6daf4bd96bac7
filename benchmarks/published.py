"""Our errors on the public benchmarks, beside the published ones.

    python -m benchmarks.published [NAME ...]      with VLAB_DATA set to the folder of the data

A set states its channels, its split and a highest order. The scan sees the training data alone.
"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import vlab
from benchmarks import mirror
from vlab.core.data import stretch


class Test(NamedTuple):
    label: str
    record: vlab.Record
    published: str


class Benchmark(NamedTuple):
    read: Callable[[Path], tuple[vlab.Record, list[Test]]]  # the training data, and the tests
    poles: int
    given: int  # a test's first samples, which give the state and are not scored
    unit: str
    scale: float  # of that unit, in one of the data's


def _record(path, input, output, fs_hz):
    return vlab.read_file(path).to_record(input=input, output=output, fs_hz=fs_hz)


def _silverbox(folder):
    record = _record(folder / "silverbox/SNLS80mV.mat", "V1", "V2", 610.3515625)
    return stretch(record, 40650, 105712), [
        Test("multisine", stretch(record, 105712, 127400), ""),
        Test("arrow", stretch(record, 100, 40575), ""),
        Test("arrow without extrapolation", stretch(record, 100, 32100), ""),
    ]


def _wiener_hammerstein(folder):
    path = folder / "wiener_hammerstein/WienerHammerBenchMark.mat"
    record = _record(path, "uBenchMark", "yBenchMark", 51200)
    return stretch(record, 5200, 105200), [Test("", stretch(record, 105200, 184000), "0.28")]


def _tanks(folder):
    path = folder / "tanks/dataBenchmark.csv"
    training, test = (_record(path, f"u{part}", f"y{part}", 0.25) for part in ("Est", "Val"))
    return training, [Test("", test, "0.33 to 0.40; 0.18 with the physics")]


def _emps(folder):
    training, test = (
        _record(folder / f"emps/DATA_EMPS{part}.mat", "vir", "qm", 1000) for part in ("", "_PULSES")
    )
    return training, [Test("", test, "2.64")]


BENCHMARKS = {
    "silverbox": Benchmark(_silverbox, poles=4, given=50, unit="mV", scale=1e3),
    "wiener-hammerstein": Benchmark(_wiener_hammerstein, poles=6, given=50, unit="mV", scale=1e3),
    "tanks": Benchmark(_tanks, poles=3, given=50, unit="V", scale=1),
    "emps": Benchmark(_emps, poles=3, given=20, unit="mm", scale=1e3),
}


def error_rms(model, record, given):
    try:
        simulated = model.simulate(record.u, start=stretch(record, 0, given))
    except vlab.InputError:  # it diverged
        return np.inf
    return float(np.sqrt(np.mean((record.y - simulated)[..., given:] ** 2)))


def report_mirror(folder):
    result = mirror.run_vlab(folder)
    print(f"mirror, a linear model of order {mirror.ORDER}, fitted in {result['seconds']:.0f} s")
    print(f"    test: {result['error_um']:.3g} um, published {mirror.PUBLISHED_UM}", flush=True)


def report(name, folder):
    if name == "mirror":
        report_mirror(folder)
        return
    benchmark = BENCHMARKS[name]
    training, tests = benchmark.read(folder)
    started, worked = time.perf_counter(), time.process_time()
    scan = vlab.scan_structures(training, poles=benchmark.poles)
    wall_s, processor_s = time.perf_counter() - started, time.process_time() - worked
    print(f"{name}, scanned in {wall_s:.0f} s ({processor_s:.0f} s on the processor). {scan}")
    models = scan.best, scan.models[scan.structures.index("linear")]
    for label, record, published in tests:
        best, linear = (benchmark.scale * error_rms(x, record, benchmark.given) for x in models)
        figures = f"{best:.3g} {benchmark.unit} (linear {linear:.3g})"
        beside = f", published {published}" if published else ""
        print(f"    {label or 'test'}: {figures}{beside}", flush=True)


if __name__ == "__main__":
    names = [*BENCHMARKS, "mirror"]
    if "VLAB_DATA" not in os.environ or set(sys.argv[1:]) - set(names):
        sys.exit(f"{__doc__}\nThe names are {', '.join(names)}.")
    for chosen in sys.argv[1:] or names:
        report(chosen, Path(os.environ["VLAB_DATA"]))
