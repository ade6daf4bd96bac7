from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

import systems
import vlab
from tests.support import default_signal, error_db, kinds, ordinary
from tests.support.ordinary import noisy
from vlab.parametric.blocks.curves import Shape, flat_curve
from vlab.parametric.blocks.fitting import Estimate, Samples, Scaling
from vlab.parametric.blocks.growth import reshaped
from vlab.parametric.blocks.network import Network, Simulator
from vlab.parametric.in_time.time_data import TimeData

U, FRESH = np.random.default_rng(1).uniform(-2, 2, (2, 1200))
FIRST, SECOND, NONE = ([0.3], [1, -0.7]), ([0, 0.2, 0.1], [1, -1.3, 0.6]), ([1], [1])
CHAINS = {
    "hammerstein": (NONE, SECOND),
    "wiener": (FIRST, NONE),
    "wiener-hammerstein": (FIRST, SECOND),
}
NOISE = 1e-3


def bend(z):
    return np.tanh(z) + 0.1 * z**2


def through(structure, u):
    """Both filters have a static gain of 1. It rests at 20 for an input of 5."""
    first, second = CHAINS[structure]
    return 20 + lfilter(*second, bend(lfilter(*first, u - 5)))


def record_of(structure, u=U + 5):
    return vlab.Record(u=u, y=noisy(through(structure, u), NOISE), fs_hz=10)


@cache
def fitted(structure):
    poles = sum(len(a) - 1 for _, a in CHAINS[structure])
    return vlab.fit_nonlinear(
        record_of(structure), poles=poles, structure=structure, curve="spline", pieces=12
    )


def miss(model, u, y):
    return np.sqrt(np.mean((model.simulate(u) - y)[100:] ** 2))


@pytest.mark.parametrize(
    "shape",
    [
        Shape("polynomial", 3),
        Shape("polynomial", 3, 2),
        Shape("spline", 4),
        Shape("sigmoid", 2),
        Shape("sigmoid", 2, 2),
    ],
    ids=str,
)
def test_the_derivatives_are_those_of_the_simulation(shape):
    rng, place = np.random.default_rng(1), 4 + shape.signals
    curve = flat_curve(shape, rng.normal(0, 0.1, (shape.signals, 50)))
    if shape.kind == "polynomial":
        curve = replace(curve, half_widths=np.ones(shape.signals))
    curve = replace(curve, coefficients=rng.normal(0, 0.2, curve.coefficients.size))
    free = np.tri(place + 4, k=-1, dtype=bool)
    free[:4] = free[place] = False
    weights = free * rng.normal(0, 0.2, free.shape)
    network = Network(states=2, weights=weights, free=free, curves=(curve,), places=(place,))
    simulator, u = Simulator(network), rng.normal(size=50)
    values = np.append(simulator.parameters, [0.1, -0.2])
    numeric = [
        np.subtract(*(simulator.output(at[-2:], u, at[:-2]) for at in (values + x, values - x)))
        for x in 1e-6 * np.eye(values.size)
    ]
    derivatives = simulator.derivatives(values[-2:], u, values[:-2])[1]
    assert derivatives == pytest.approx(np.array(numeric) / 2e-6, abs=1e-7)
    signals = simulator.signals(values[-2:], u)
    assert signals[place] == pytest.approx(curve(*signals[4:place]))


@pytest.mark.parametrize("structure", CHAINS)
def test_a_chain_is_recovered_with_its_curve_and_filters(structure):
    model, z = fitted(structure), np.linspace(-1, 1, 9)
    assert miss(model, FRESH + 5, through(structure, FRESH + 5)) < NOISE
    assert model.curves[0](z + 5) == pytest.approx(20 + bend(z), abs=5 * NOISE)
    for (_, a), (_, true) in zip(model.filters, CHAINS[structure], strict=True):
        assert a == pytest.approx(true, abs=0.01)
    steady = model.simulate(np.full(5, 6.0), start="steady")
    assert steady == pytest.approx(20 + bend(1), abs=5 * NOISE)
    assert vlab.validate(model, record_of(structure, FRESH + 5)).error_rms < 1.5 * NOISE


def by_matrix(model, u):
    n, x, y = model.order, np.zeros(model.order), []
    for value in u:
        known = np.append(x, [value, 1])
        z = iter(model.matrix[n + 1 :, : n + 2] @ known)
        w = [curve(*(next(z) for _ in curve.centres)) for curve in model.curves]
        *x, now = model.matrix[: n + 1] @ np.append(known, w)
        y.append(now)
    return np.array(y)


def sliding(u):
    """A mass on a spring, with friction."""
    y, speed = np.zeros(u.size), 0.0
    for t in range(u.size - 1):
        y[t + 1] = y[t] + 0.3 * speed
        speed += 0.3 * (u[t] - y[t] - 0.6 * speed - 0.3 * np.tanh(6 * speed))
    return y


def test_friction_is_found_and_named_and_the_matrix_is_the_model():
    record = vlab.Record(u=U, y=noisy(sliding(U), NOISE), fs_hz=1)
    model = vlab.fit_nonlinear(record, poles=2, curve="sigmoid", pieces=1)
    assert miss(model, FRESH, sliding(FRESH)) < NOISE
    assert np.isfinite(model.simulate(1e6 * FRESH)).all()
    assert "change of y" in model.curves[0].labels[0]
    for each, u in ((model, FRESH[:200]), (fitted("wiener-hammerstein"), FRESH[:200] + 5)):
        assert by_matrix(each, u)[150:] == pytest.approx(each.simulate(u)[150:], abs=1e-6)


def test_a_branch_of_two_signals_and_a_second_branch():
    def plant(u):
        y = np.zeros(u.size)
        for t in range(u.size - 1):
            y[t + 1] = 0.7 * y[t] + 0.3 * u[t] + 0.1 * y[t] * u[t]
        return y

    record = vlab.Record(u=U, y=noisy(plant(U), NOISE), fs_hz=1)
    one = vlab.fit_nonlinear(record, poles=1, degree=2, structure="feedback")
    assert miss(one, FRESH, plant(FRESH)) > 5 * NOISE
    # A product is the difference of two squares.
    for more in ({"signals": 2}, {"branches": 2, "start": one, "restarts": 2}):
        model = vlab.fit_nonlinear(record, poles=1, degree=2, **more)
        assert miss(model, FRESH, plant(FRESH)) < NOISE


@pytest.mark.parametrize("structure", [None, "hammerstein"])
def test_delay_running_starts_and_records_of_unequal_length(structure):
    u = np.repeat(U[:300], 4)
    y = lfilter([0] * 7 + [0.02], [1, -0.98], u + 0.2 * u**3)
    records = [
        vlab.Record(u=u[part], y=noisy(y, NOISE)[part], fs_hz=2)
        for part in (np.s_[100:500], np.s_[600:])
    ]
    model = vlab.fit_nonlinear(records, poles=1, structure=structure, delay=6)
    assert model.delay_s == 3
    assert error_db(model.simulate(u, start=0), y) < -50
    assert vlab.validate(model, records).error_rms == pytest.approx(NOISE, rel=0.1)


def test_an_earlier_model_is_a_start():
    record = record_of("hammerstein")
    in_s = vlab.fit_transfer_function(vlab.estimate_frf(record), zeros=1, poles=2)
    cubic = vlab.fit_nonlinear(record, poles=2, structure="hammerstein", start=in_s)
    assert vlab.fit_nonlinear(record, poles=3, start=cubic).error_rms <= cubic.error_rms
    assert vlab.fit_nonlinear(record, poles=2, start=cubic, curve="spline").error_rms < 2 * NOISE
    plain = vlab.fit_nonlinear(record, poles=2, start=in_s)
    assert plain.error_rms == pytest.approx(cubic.error_rms, rel=0.05)
    assert (
        vlab.fit_nonlinear(record, poles=2, degree=5, start=plain).error_rms < plain.error_rms / 2
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"structure": "wiener", "branches": 2}, "feedback"),
        ({"structure": "wiener-hammerstein", "poles": 1}, "two filters"),
        ({"curve": "spline", "signals": 2}, "one signal"),
        ({"pieces": 4}, "degree"),
    ],
)
def test_choices_that_do_not_go_together(options, message):
    with pytest.raises(vlab.InputError, match=message):
        vlab.fit_nonlinear(record_of("wiener"), **{"poles": 2, **options})


def test_the_curves_of_a_start_stay_or_the_choice_is_refused():
    record = record_of("wiener", U[:400] + 5)
    one = vlab.fit_nonlinear(record, poles=1, curve="spline", pieces=4)
    both = vlab.fit_nonlinear(record, poles=1, start=one, branches=2, signals=2)
    assert [each.kind for each in both.curves] == ["spline", "polynomial"]
    for options, message in [
        ({"start": both, "curve": "spline"}, "takes two"),
        ({"start": one, "signals": 2}, "branches=2"),
        ({"start": one, "degree": 5}, "curve='polynomial'"),
    ]:
        with pytest.raises(vlab.InputError, match=message):
            vlab.fit_nonlinear(record, poles=1, **options)


@pytest.mark.parametrize("kind", ["spline", "sigmoid"])
def test_twice_the_pieces_start_from_the_same_curve(kind):
    """They contain it, also where the fit has drawn its pieces together."""
    y = lfilter(*FIRST, 4 * U).clip(-0.3, 0.5)
    record = vlab.Record(u=4 * U, y=noisy(y, NOISE), fs_hz=1)
    model = vlab.fit_nonlinear(record, poles=1, structure="wiener", curve=kind, pieces=4)
    coarse = Estimate.of(model._network, Samples(TimeData(record), model._scaling, 0, memory=10))
    closest = min(each.variance for each in reshaped(coarse, Shape(kind, 8), 0))
    assert closest < 1.1 * coarse.variance  # the charge on the bends moves it a little


def test_two_levels_cannot_show_a_curve_at_the_input():
    record = record_of("hammerstein", np.sign(U[:300]) + 5)
    assert "no-evidence" in kinds(vlab.fit_nonlinear(record, poles=2, structure="hammerstein"))
    assert any("two values" in each for each in vlab.scan_structures(record, poles=2).warnings)
    assert "no-evidence" not in kinds(fitted("hammerstein"))


def test_one_sine_is_not_called_linear_in_silence():
    scan = vlab.scan_structures(record_of("wiener", 5 + 2 * np.sin(0.21 * np.arange(400))), poles=1)
    assert "A linear model is the best" not in str(scan)
    assert scan.structures[0] != "linear" or "a few sines" in scan.warnings[0]
    broadband = vlab.Record(u=U[:300], y=noisy(lfilter(*FIRST, U[:300]), NOISE), fs_hz=10)
    assert not any("sines" in each for each in vlab.scan_structures(broadband, poles=1).warnings)


def test_a_scan_names_the_structure_and_renders(tmp_path):
    reports = []
    result = vlab.analyze(
        record_of("wiener"),
        fit=(1, 1),
        nonlinear_degree="scan",
        progress=lambda *x: reports.append(x),
    )
    scan = result.comparison.scan
    assert scan.structures[0] == "wiener"
    assert result.comparison.nonlinear.error_rms < 1.5 * NOISE
    assert reports == sorted(reports)
    assert reports[-1][0] == reports[-1][1]
    assert result.to_dict()["nonlinear"]["scan"][0]["description"] == str(scan.best)
    assert str(scan.best) in vlab.report_html(result)
    vlab.plot(scan).save(tmp_path / "chart.svg")
    assert "Where the data lay" in (tmp_path / "chart.svg").read_text(encoding="utf-8")


def test_long_records_are_judged_on_their_last_third():
    inputs = np.random.default_rng(2).uniform(-1, 1, (3, 1700))
    records = [
        vlab.Record(u=u, y=noisy(u + 0.2 * u**3, NOISE, n), fs_hz=1) for n, u in enumerate(inputs)
    ]
    scan = vlab.scan_structures(records, poles=0)
    assert scan.errors_rms[0] == pytest.approx(NOISE, rel=0.06)  # 3.5 standard errors
    # What a straight line leaves of u³, for a uniform u.
    linear = scan.errors_rms[scan.structures.index("linear")]
    assert linear == pytest.approx(0.2 * np.sqrt(4 / 175), rel=0.06)


def test_a_repeated_input_is_left_out_of_all_periods_at_once():
    data = TimeData(record_of("wiener", np.tile(U[:100], 3) + 5))
    samples = Samples(data, Scaling.of(data), 0, memory=1, left_out=(0.2, 0.4), period=100)
    left_out = samples.gaps[0] + samples.skip
    assert left_out.tolist() == [t for t in range(300) if 20 <= t % 100 < 40]


def test_progress_can_stop_a_scan():
    def stop(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        vlab.scan_structures(record_of("wiener"), poles=1, progress=stop)


@pytest.mark.parametrize(("plant", "experiment"), [("slow", "staircase"), ("delayed", "step")])
def test_a_linear_plant_is_called_linear(plant, experiment):
    scan = vlab.scan_structures(ordinary.draw(1, plant, experiment, 400).record, poles=2)
    assert scan.structures[0] == "linear"
    assert isinstance(scan.best, vlab.BoxJenkins)
    assert experiment != "step" or "no-evidence" in kinds(scan)


def test_the_heater_gains_what_was_predicted():
    data = systems.create("heater").measure(default_signal("heater", realizations=4), seed=1)
    found = vlab.compare_models(data, poles=4)
    assert found.achieved_gain_db == pytest.approx(found.predicted_gain_db, abs=3)
