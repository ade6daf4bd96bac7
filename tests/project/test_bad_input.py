"""Bad input to any public name gives an answer or a clear error, and scale does not matter."""

import inspect
from dataclasses import replace

import numpy as np
import pytest

import systems
import vlab
from tests.support import bad_input
from tests.support.bad_input import GROUPS, loop, measurement, numbers_in, record, swept

# What vlab builds and hands out. Their methods are in the table, and their makers.
RESULTS = """
    BlockModel Curve StructureScan
    Analysis BoxJenkins Channel Comparison DescribingFunctions Distortions FrequencyResponse Levels
    LinearityTest LinearityTests Lines LoopAnalysis Mode Multisine Noise NonlinearModel Notice
    OrderScan PeriodStatistics PeriodicNoise Recording RestoringForce Score Study Sweep
    StabilizationDiagram StateSpace
    SweptResponse SweptSine TransferFunction Truth Validation Verdict Limits Wiring
    VlabError InputError DeviceError SteadyStateError
"""
ABSTRACT = "System System.truth Plant Device"


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("bad-input"))
        patch.delenv("VLAB_DEVICES", raising=False)
        yield {group: group() for group in GROUPS}


def test_every_public_name_has_an_entry(calls):
    public = set()
    for module in (vlab, vlab.theory, systems):
        for value in filter(callable, (getattr(module, name) for name in module.__all__)):
            public.add(value.__qualname__)
            for name, member in inspect.getmembers(value, inspect.isroutine):
                # A default such as Ode.output is no method.
                ours = (getattr(member, "__module__", None) or "").startswith(("vlab", "systems"))
                if ours and not name.startswith("_") and getattr(member, "__name__", "") == name:
                    public.add(member.__qualname__)
    entered = {each.function.__qualname__ for group in calls.values() for each in group}
    assert public == entered | {*RESULTS.split(), *ABSTRACT.split()}


def fault_of(function, arguments):
    try:
        result = function(**arguments)
    except vlab.VlabError as error:
        return None if len(str(error).split()) >= 3 else f"says only {error}"
    except Exception as error:
        return f"raises {error!r:.80}"
    return "gives NaN" if any(np.isnan(each).any() for each in numbers_in(result)) else None


@pytest.mark.filterwarnings("ignore:Automatically deduplicated")
@pytest.mark.parametrize("group", GROUPS, ids=lambda group: group.__name__.strip("_"))
def test_bad_input_gives_an_answer_or_a_message(calls, group):
    faults = []
    for each in calls[group]:
        each.function(**each.good)
        faults += [
            f"{each.function.__qualname__}({label}) {fault}"
            for label, arguments in each.variants()
            if (fault := fault_of(each.function, arguments))
        ]
    assert not faults, "\n".join(faults)


def test_a_constant_has_no_crest_factor():
    with pytest.raises(vlab.InputError, match="constant"):
        _ = vlab.Signal(samples=np.ones(8), fs_hz=1).crest_factor


def _levels(levels):
    return [each for each in vars(levels).values() if each is not None]


def _of_frf(frf, gain, rate):
    return [frf.response / gain, frf.frequency_hz / rate, frf.bound() / gain, len(frf.warnings)]


def _of_model(model, gain, rate):
    at_hz = np.array([2.0, 9.0, 20.0]) * rate
    return [
        model.evaluate(at_hz) / gain,
        model.response_bound(at_hz) / gain,
        model.response_bound(at_hz, method="linear") / gain,
        [(mode.frequency_hz / rate, mode.damping) for mode in model.modes],
        len(model.warnings),
    ]


def _of_sweep(sweep, y, rate):
    return [sweep.harmonics[:, 0] / y, sweep.frequency_hz / rate, len(sweep.warnings)]


def _of_force(force, y, rate):
    length = y / rate**2
    return [
        force.amplitude / length,
        force.stiffness * length ** np.arange(3) / rate**2,
        force.stiffness_ratio,
    ]


def _fitted(data, domain):
    return vlab.fit_transfer_function(vlab.estimate_bla(data), zeros=1, poles=2, domain=domain)


ORDERS = {"zeros": 1, "poles": 2}
# The data, and what must not change, given the factors of the gain, the rate and the output.
SCALED = {
    "bla": (measurement, lambda d, g, f, y: _of_frf(vlab.estimate_bla(d), g, f)),
    "indirect": (loop, lambda d, g, f, y: _of_frf(vlab.estimate_bla(d), g, f)),
    "windowed": (record, lambda d, g, f, y: _of_frf(vlab.estimate_frf(d), g, f)),
    "lpm": (record, lambda d, g, f, y: _of_frf(vlab.estimate_frf_lpm(d), g, f)),
    "periodic lpm": (measurement, lambda d, g, f, y: _of_frf(vlab.estimate_frf_lpm(d), g, f)),
    "lines": (measurement, lambda d, g, f, y: [vlab.find_lines(d).excited]),
    "transient": (measurement, lambda d, g, f, y: [vlab.remove_transient(d).y / y]),
    "levels": (measurement, lambda d, g, f, y: _levels(vlab.analyze(d).levels[0])),
    "record levels": (record, lambda d, g, f, y: _levels(vlab.analyze(d).levels[0])),
    "loop": (loop, lambda d, g, f, y: _levels(vlab.analyze_loop(d).plant.levels[0])),
    "gain": (measurement, lambda d, g, f, y: [vlab.predict_gain_db(vlab.analyze_distortions(d))]),
    "linearity": (
        measurement,
        lambda d, g, f, y: [
            x for test in vlab.analyze_linearity(d).tests for x in numbers_in(test)
        ],
    ),
    "swept": (swept, lambda d, g, f, y: _of_sweep(vlab.analyze_swept_sine(d), y, f)),
    "force": (
        swept,
        lambda d, g, f, y: _of_force(vlab.restoring_force(vlab.analyze_swept_sine(d)), y, f),
    ),
    "fit in s": (measurement, lambda d, g, f, y: _of_model(_fitted(d, "s"), g, f)),
    "fit in z": (measurement, lambda d, g, f, y: _of_model(_fitted(d, "z"), g, f)),
    "output error": (
        record,
        lambda d, g, f, y: _of_model(vlab.fit_output_error(d, **ORDERS), g, f),
    ),
    "box-jenkins": (
        record,
        lambda d, g, f, y: _of_model(
            vlab.fit_box_jenkins(d, **ORDERS, noise_zeros=0, noise_poles=1), g, f
        ),
    ),
    "nonlinear": (
        measurement,
        lambda d, g, f, y: [vlab.fit_nonlinear(d, poles=2).simulate(d.u[0, 0]) / y],
    ),
    "comparison": (
        measurement,
        lambda d, g, f, y: [vlab.compare_models(d, poles=2).achieved_gain_db],
    ),
    "validation": (
        record,
        lambda d, g, f, y: [vlab.validate(vlab.fit_output_error(d, **ORDERS), d).error_rms / y],
    ),
    "scan": (
        measurement,
        lambda d, g, f, y: _of_model(
            vlab.scan_orders(vlab.estimate_bla(d), [(0, 1), (1, 2)]).best, g, f
        ),
    ),
}


@pytest.mark.parametrize("name", SCALED)
def test_scaled_data_gives_the_scaled_answer(name):
    make, invariants = SCALED[name]
    data = make()
    expected = invariants(data, 1, 1, 1)
    assert expected
    for size in (1e-9, 1e9):
        for u, y, rate in ((size, 1, 1), (1, size, 1), (size, size, 1), (1, 1, size)):
            r = None if data.r is None else u * data.r
            scaled = replace(data, u=u * data.u, y=y * data.y, r=r, fs_hz=rate * bad_input.FS_HZ)
            for found, wanted in zip(invariants(scaled, y / u, rate, y), expected, strict=True):
                np.testing.assert_allclose(
                    found, wanted, rtol=1e-3, atol=1e-7, err_msg=f"{u=}, {y=}, {rate=}"
                )
