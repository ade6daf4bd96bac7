"""The numbers of `WienerHammerstein.benchmark()`, from the benchmark's training data alone.

    python -m benchmarks.calibrate_wiener_hammerstein          fit, and print the numbers
    python -m benchmarks.calibrate_wiener_hammerstein test     the errors of the twin as it is

VLAB_DATA names the folder of the data.
"""

import os
import sys
from pathlib import Path

import numpy as np
from scipy import io, optimize, signal

import systems
from systems.plants.benchmark_circuit import Curve, first_filter, second_filter
from vlab.core.sampling import anti_alias, interpolate

FS_HZ = 51_200
TRAINING, TEST = slice(5200, 105_200), slice(105_200, 184_000)
KNOTS = 24
OVERSAMPLING = 2
EDGE = 200  # samples that the ends of a record disturb, when it is treated as one period


def read(folder, part):
    data = io.loadmat(folder / "wiener_hammerstein/WienerHammerBenchMark.mat")
    return data["uBenchMark"].ravel()[part], data["yBenchMark"].ravel()[part]


def error_mv(folder, part):
    """The simulation starts from rest, so the first 50 samples are not scored."""
    u, y = read(folder, part)
    simulated = systems.WienerHammerstein.benchmark().simulate(u, fs_hz=FS_HZ)
    return 1e3 * np.sqrt(np.mean((y - simulated)[50:] ** 2))


def _poles(poles):
    real, pair = poles[np.argmin(np.abs(poles.imag))], poles[np.argmax(poles.imag)]
    return [abs(real), abs(pair), -pair.real / abs(pair)]


def calibrate(u, y):
    """Least squares on the simulation error, from the filters' nominal designs."""

    def filtered(values, part):
        response = part.response(np.fft.rfftfreq(values.size, 1 / FS_HZ), FS_HZ)
        return np.fft.irfft(np.fft.rfft(values) * response, values.size)

    def errors(p):
        x = interpolate(filtered(u, first_filter(*p[:3])), OVERSAMPLING)
        bent = anti_alias(Curve(tuple(knots), tuple(p[9:]))(x), OVERSAMPLING)
        return (filtered(bent, second_filter(*p[3:9])) - y)[EDGE:-EDGE]

    _, first, _ = signal.cheby1(3, 0.5, 4400, analog=True, output="zpk")
    zeros, second, _ = signal.cheby2(3, 40, 5000, analog=True, output="zpk")
    inner = filtered(u, first_filter(*_poles(first)))
    # Dense where the diode starts to conduct, which is also where most samples lie.
    even = np.linspace(*np.quantile(inner, [0.001, 0.999]), KNOTS)
    knots = np.round((even + np.quantile(inner, np.linspace(0.001, 0.999, KNOTS))) / 2, 3)
    start = np.array([*_poles(first), *_poles(second), abs(zeros[0]), 0, 0, *(0.8 * knots)])
    fit = optimize.least_squares(errors, start, x_scale="jac", ftol=1e-4, max_nfev=40)
    return fit.x[:3], fit.x[3:9], knots, fit.x[9:], np.sqrt(np.mean(fit.fun**2))


if __name__ == "__main__":
    if "VLAB_DATA" not in os.environ or sys.argv[1:] not in ([], ["test"]):
        sys.exit(__doc__)
    folder = Path(os.environ["VLAB_DATA"])
    if sys.argv[1:]:
        for name, part in (("training", TRAINING), ("test", TEST)):
            print(f"{name}: {error_mv(folder, part):.3f} mV")
    else:
        *numbers, error = calibrate(*read(folder, TRAINING))
        for name, values in zip(("FIRST", "SECOND", "KNOTS_V", "VALUES_V"), numbers, strict=True):
            print(f"{name} = ({', '.join(f'{value:.6g}' for value in values)})")
        print(f"training: {1e3 * error:.3f} mV")
