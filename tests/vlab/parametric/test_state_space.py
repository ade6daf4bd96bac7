from dataclasses import replace
from functools import cache

import control
import numpy as np
import pytest
from scipy.signal import lfilter

import systems
import vlab
from tests.support import kinds
from tests.support import two_by_two as plant

LINES_HZ = np.linspace(5, 250, 99)


def modes_of(model):
    return np.array([(mode.frequency_hz, mode.damping) for mode in model.modes])


@cache
def linear_frf():
    return vlab.estimate_bla(plant.measure(1, cubic=0, realizations=4, period=512))


def noisy(response, frequency_hz, deviation, **options):
    real, imaginary = np.random.default_rng(1).normal(size=(2, *response.shape))
    values = response + deviation * (real + 1j * imaginary) / np.sqrt(2)
    return vlab.import_frf(values, frequency_hz=frequency_hz, variance=deviation**2, **options)


def test_an_exact_response_gives_the_modes_and_their_shapes():
    frf = vlab.import_frf(plant.response(LINES_HZ), frequency_hz=LINES_HZ, fs_hz=plant.FS_HZ)
    model = vlab.fit_state_space(frf, order=4, domain="z")
    assert modes_of(model) == pytest.approx(plant.MODES, rel=1e-8)
    assert model.evaluate([0, 333]) == pytest.approx(plant.response([0, 333]), rel=1e-7)
    poles, vectors = np.linalg.eig(plant.A)
    for mode, pole in zip(model.modes, plant.POLES, strict=True):
        shape = plant.MIXING @ plant.C @ vectors[:, np.argmin(abs(poles - pole))]
        assert mode.shape == pytest.approx(shape / shape[np.argmax(abs(shape))], abs=1e-7)
    u = np.random.default_rng(1).normal(size=(2, 300))
    assert model.simulate(u) == pytest.approx(plant.output(u), abs=1e-7)


@pytest.mark.parametrize("denominator", [[1, 3, 3, 1], [1, 30, 1], [1, 2, 100, 0.5, 1]])
def test_real_and_repeated_poles_over_four_decades(denominator):
    frequency_hz = np.geomspace(1e-3, 10, 80)
    exact = 1 / np.polyval(denominator, 2j * np.pi * frequency_hz)
    frf = vlab.import_frf(exact, frequency_hz=frequency_hz, relative_error=1e-3)
    model = vlab.fit_state_space(frf, order=len(denominator) - 1, stable=False)
    assert np.poly(model.A) == pytest.approx(denominator, rel=1e-3)


def test_units_do_not_matter():
    data = plant.measure(1, realizations=2, period=256)
    u, y = np.array([[1e-6], [1e3]]), np.array([[1e8], [1e-9]])
    scaled = replace(data, u=data.u * u, y=data.y * y, fs_hz=1e6 * data.fs_hz)
    first, second = (vlab.fit_state_space(each, order=4) for each in (data, scaled))
    assert second.evaluate([5e7]) * u.T / y == pytest.approx(first.evaluate([50]), rel=1e-4)


def test_the_bounds_on_the_modes_hold_under_distortion():
    # 100 intervals, so a share of 95 % has a standard error of 2.2 %. This allows three.
    default, textbook = plant.coverage(plant.measure, 25)
    assert default.mean() > 0.88
    assert textbook.mean() < default.mean()


def test_a_study_scores_the_modes():
    study = vlab.run_study(
        plants={"plant": systems.Linear(([0.2, 0.1], [1, -1.2, 0.6]), output_noise=0.01)},
        signals={"signal": vlab.multisine(fs_hz=100, period=64, realizations=3, seed=1)},
        estimators={"fit": lambda data: vlab.fit_state_space(data, order=2, domain="z")},
        runs=2,
        workers=1,
        reference_scale=4,
    )
    (score,) = (each for each in study.scores if each.quantity == "mode 1 frequency_hz")
    expected = abs(np.log(np.roots([1, -1.2, 0.6])[0])) * 100 / (2 * np.pi)
    assert score.true_value == pytest.approx(expected, rel=0.01)


def test_the_bounds_of_one_input_are_those_of_the_transfer_function():

    u = np.random.default_rng(2).normal(size=4000)
    y = lfilter([0.1, 0.3, 0.2], [1, -1.5, 0.7], u) + 0.05 * np.random.default_rng(3).normal(
        size=4000
    )
    record = vlab.Record(u=u, y=y, fs_hz=1000)
    ours, theirs = (
        vlab.fit_state_space(record, order=2),
        vlab.fit_output_error(record, zeros=2, poles=2),
    )
    for method in ("jackknife", "linear"):
        found, expected = (each.response_bound([30, 80], method=method) for each in (ours, theirs))
        assert found == pytest.approx(expected, rel=0.05)
        found, expected = (np.diff(each.mode_intervals(method=method)) for each in (ours, theirs))
        assert found == pytest.approx(expected, rel=0.05)


def test_under_white_noise_the_bounds_from_its_spectrum_are_the_textbook_s():
    u, noise = np.random.default_rng(4).normal(size=(2, 2000))
    y = lfilter([0.1, 0.3, 0.2], [1, -1.8, 0.996], u) + 0.05 * noise  # rings too long for blocks
    model = vlab.fit_state_space(vlab.Record(u=u, y=y, fs_hz=1000), order=2)
    assert "noise-bounds" in kinds(model)
    found, expected = (np.diff(model.mode_intervals(method=x)) for x in ("jackknife", "linear"))
    # Student's t with 15 degrees of freedom widens them. A deviation from 2000 samples has a
    # standard error of 1.6 %, and this allows three.
    assert found == pytest.approx(expected * 2.131 / 1.960, rel=0.048)


def test_stability_is_never_forced_in_silence():
    s = 2j * np.pi * LINES_HZ
    frf = noisy(1e5 / (s**2 - 40 * s + 1e5), LINES_HZ, 1e-3)
    held, free = (vlab.fit_state_space(frf, order=2, stable=each) for each in (True, False))
    assert held.stable
    assert "kept-stable" in kinds(held)
    assert np.poly(free.A) == pytest.approx([1, -40, 1e5], rel=1e-2)
    assert "unstable" in kinds(free)
    assert "kept-stable" not in kinds(vlab.fit_state_space(linear_frf(), order=4, domain="z"))


def test_a_step_test_keeps_its_operating_point_and_its_delay():
    time = np.maximum(np.arange(600.0) - 12, 0)
    rise = 1 - (100 * np.exp(-time / 100) - 20 * np.exp(-time / 20)) / 80
    y = 20 + 30 * rise + 0.02 * np.random.default_rng(1).normal(size=600)
    record = vlab.Record(u=np.full(600, 60.0), y=y, fs_hz=1, input_before=10)
    model = vlab.fit_state_space(record, order=2, delay_s=12)
    low, high = model.mode_intervals(0.999)[:, 0].T
    assert np.all((low < 1 / (2 * np.pi * np.array([100, 20]))) & (high - low < 0.1 * low))
    assert np.all(high > 1 / (2 * np.pi * np.array([100, 20])))
    assert model.simulate(np.full(600, 35.0)) == pytest.approx(20 + 15 * rise, abs=0.03)
    assert "noise-bounds" in kinds(model)


def test_short_records_with_their_own_starts():
    whole = plant.record(1, cubic=0, samples=1000)
    records = [
        vlab.Record(u=whole.u[..., a:b] + 7, y=whole.y[..., a:b] - 100, fs_hz=plant.FS_HZ)
        for a, b in ((0, 60), (200, 290), (500, 570))
    ]
    model = vlab.fit_state_space(records, order=4)
    assert modes_of(model) == pytest.approx(plant.MODES, rel=0.03)
    fresh = replace(whole, u=whole.u + 7, y=whole.y - 100)
    assert vlab.validate(model, fresh, output=1).error_rms < 2 * 2e-3


def test_an_unstable_plant_in_a_loop():
    rng = np.random.default_rng(1)
    reference = rng.normal(size=1000)
    y = lfilter([0, 0.5], [1, -0.6], reference)  # 0.5/(z − 1.1) under unit feedback
    record = vlab.Record(u=reference - y, y=y + 0.01 * rng.normal(size=1000), fs_hz=1)
    model = vlab.fit_state_space(record, order=1, stable=False)
    assert model.poles == pytest.approx([1.1], abs=2e-3)
    assert vlab.validate(model, record).error_rms == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("damping", [0.05, 1e-7])
def test_a_simulation_in_s_agrees_with_python_control(damping):
    system = control.tf([1e5], [1, 2 * damping * 1e5**0.5, 1e5]) + control.tf([300], [1, 300])
    exact = system(2j * np.pi * LINES_HZ)
    model = vlab.fit_state_space(
        vlab.import_frf(exact, frequency_hz=LINES_HZ, fs_hz=500), order=3, stable=False
    )
    time = np.arange(4000) / 20_000
    u = np.exp(-(((time - 0.05) / 0.01) ** 2)) * np.sin(400 * time)
    expected = control.forced_response(system, time, u).outputs[::40]
    assert model.simulate(u[::40]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("domain", ["s", "z"])
def test_python_control_gets_the_delay(domain):
    late = plant.response(LINES_HZ) * np.exp(-2j * np.pi * LINES_HZ * 0.05)[:, None, None]
    frf = vlab.import_frf(late, frequency_hz=LINES_HZ, fs_hz=plant.FS_HZ)
    model = vlab.fit_state_space(frf, order=4, domain=domain, delay_s=0.05)
    s = 2j * np.pi * LINES_HZ
    theirs = model.to_control()(s if domain == "s" else np.exp(s / plant.FS_HZ))
    assert np.moveaxis(theirs, -1, 0) == pytest.approx(model.evaluate(LINES_HZ), rel=1e-3)


def test_the_diagram_finds_the_order():
    diagram = vlab.scan_state_space(linear_frf(), [2, 4, 6], domain="z")
    assert len(diagram.best.A) == 4
    for model, status in zip(diagram.models[2:], diagram.status[2:], strict=True):
        settled = modes_of(model)[np.array(status) == "settled"]
        assert settled == pytest.approx(plant.MODES, rel=0.02)
        assert "cancelled" in status
    assert "Stabilization diagram" in vlab.plot(diagram).to_json()


@pytest.mark.parametrize("order", [2, 4])
def test_poles_that_cancel_zeros_are_pointed_out(order):
    s = 2j * np.pi * LINES_HZ
    frf = noisy(1e5 / (s**2 + 40 * s + 1e5), LINES_HZ, 1e-3)
    models = (
        vlab.fit_state_space(frf, order=order),
        vlab.fit_transfer_function(frf, zeros=order, poles=order),
    )
    assert ["cancelling" in kinds(each) for each in models] == [order > 2] * 2


def test_a_weak_mode_that_the_data_shows_is_not_cancelled():
    s = 2j * np.pi * LINES_HZ
    frf = noisy(1e5 / (s**2 + 40 * s + 1e5) + 300 / (s**2 + 30 * s + 8e5), LINES_HZ, 1e-4)
    assert "cancelling" not in kinds(vlab.fit_state_space(frf, order=4))


def test_a_common_denominator_is_at_the_minimum_of_the_whole_cost():
    from scipy.optimize import least_squares

    frf = noisy(plant.response(LINES_HZ), LINES_HZ, 0.02, fs_hz=plant.FS_HZ)
    model = vlab.fit_transfer_function(frf, zeros=4, poles=4, domain="z")
    powers = np.exp(-2j * np.pi * np.outer(LINES_HZ, range(5)) / plant.FS_HZ)

    def residuals(x):
        ratio = powers @ x[:20].reshape(4, 5).T / (powers @ np.append(1, x[20:]))[:, None]
        return np.ravel(ratio - frf.response.reshape(-1, 4)).view(float) / 0.02

    dense = least_squares(residuals, model.parameters * 1.001, jac="3-point", ftol=1e-14)
    covariance = np.linalg.inv(dense.jac.T @ dense.jac) * 2 * dense.cost / (dense.fun.size - 24)
    assert np.abs((model.parameters - dense.x) / np.diag(covariance) ** 0.5).max() < 1e-2
    assert np.diag(model.covariance(method="linear")) == pytest.approx(
        np.diag(covariance), rel=1e-3
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 0}, "order=0 must be a whole number"),
        ({"order": 60}, "needs records of 244 samples"),
        ({"order": 2, "domain": "s"}, "Records are fitted in z"),
        ({"order": 2, "delay_s": "estimate"}, "must be a number"),
        ({"order": 2, "delay_s": 0.0015}, "whole number"),
    ],
)
def test_what_cannot_be_fitted_is_named(options, message):
    with pytest.raises(vlab.InputError, match=message):
        vlab.fit_state_space(plant.record(1, samples=200), **options)


def test_an_output_that_the_input_does_not_explain_is_pointed_out():
    u, y = np.random.default_rng(1).normal(size=(2, 500))
    assert "misfit" in kinds(vlab.fit_state_space(vlab.Record(u=u, y=y, fs_hz=10), order=2))
