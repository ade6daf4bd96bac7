"""Offsets, initial states, integrators, unstable plants, and several inputs or records."""

import numpy as np
import pytest
from scipy.signal import lfilter

import vlab
from tests.support import assert_mean, kinds
from tests.support.ordinary import HEATER, heater, noisy

STEP = 50.0 * (np.arange(900) >= 20)


def heated(u, rms=0.01, seed=1):
    return vlab.Record(u=u, y=noisy(heater(u), rms, seed), fs_hz=1)


@pytest.fixture(scope="module", params=["output error", "s", "z"])
def model(request):
    if request.param == "output error":
        return vlab.fit_output_error(heated(STEP), zeros=2, poles=2)
    domain = request.param
    return vlab.analyze(heated(STEP), fit=(int(domain == "z"), 2), domain=domain).model


def test_a_heater_keeps_its_operating_point(model):
    assert model.simulate(STEP) == pytest.approx(heater(STEP), abs=0.03)
    assert model.simulate(np.full(3000, 50.0))[[0, -1]] == pytest.approx([23, 58], abs=0.03)
    assert vlab.validate(model, heated(STEP)).error_db < -58


def test_the_start_can_be_given_or_estimated(model):
    u = np.repeat([30.0, 70.0], 400)
    steady, cold = heater(np.pad(u, (5000, 0), "edge"))[5000:], heater(u)
    running = heater(np.append(np.full(100, 90.0), u))[100:]
    first = vlab.Record(u=u[:300], y=running[:300], fs_hz=1)
    for start, expected in ((None, steady), ("steady", steady), (0, cold), (first, running)):
        assert model.simulate(u, start=start) == pytest.approx(expected, abs=0.1)
    record = vlab.Record(u=u, y=running, fs_hz=1)
    assert vlab.validate(model, record).error_rms < 0.03
    assert vlab.validate(model, record, start="steady").error_rms > 1


def test_a_wrong_offset_is_not_estimated_away(model):
    record = vlab.Record(u=STEP, y=heater(STEP) + 5, fs_hz=1)
    assert vlab.validate(model, record).error_rms > 3


def test_a_cold_start_is_found():
    u = np.repeat(np.random.default_rng(1).uniform(20, 80, 12), 150)
    model = vlab.fit_output_error(heated(u, 0.05), zeros=1, poles=2)
    assert model.input_before == pytest.approx([0], abs=0.2)
    assert model.simulate(u) == pytest.approx(heater(u), abs=0.1)


def test_the_bounds_of_a_step_test_hold_under_coloured_noise():
    squares = []
    for seed in range(60):
        y = heater(STEP) + lfilter([1], [1, -0.7], noisy(np.zeros(900), 0.02, seed))
        model = vlab.fit_output_error(vlab.Record(u=STEP, y=y, fs_hz=1), zeros=0, poles=2, delay=1)
        errors = model.parameters - [HEATER[0][1], *HEATER[1][1:]]
        squares.append(errors**2 / np.diag(model.covariance()))
    assert "noise-bounds" in kinds(model)
    assert np.all(assert_mean(squares, 1) < 0.3)


@pytest.mark.parametrize("in_time", [True, False])
def test_an_integrator_with_an_input_offset(in_time):
    def record(seed):
        u = np.random.default_rng(seed).normal(size=3000)
        y = lfilter([0, 0.01], np.convolve([1, -1], [1, -0.9]), u)
        return vlab.Record(u=u + 4, y=noisy(y, 0.01, seed) + 10 * seed, fs_hz=1)

    choices = {"fit": (1, 2), "noise_model": (0, 0)} if in_time else {"fit": (0, 2)}
    model = vlab.analyze(record(1), **choices).model
    assert model._sampled_poles.real.max() == pytest.approx(1, abs=2e-5)
    assert model.input_offset == pytest.approx([4], abs=1e-3)
    assert "integrator" in kinds(model)
    assert np.std(model.simulate(record(1).u) - record(1).y) < 0.02
    assert vlab.validate(model, record(1)).error_db < -45


def test_an_unstable_plant_in_a_loop():
    r, v = np.random.default_rng(1).normal(size=(2, 8000))
    y = lfilter([0, 0.1], [1, -0.8], r) + lfilter([1, -1.1], [1, -0.8], 0.05 * v)
    record = vlab.Record(u=r - 3 * y, y=y, fs_hz=100)
    model = vlab.fit_box_jenkins(record, zeros=0, poles=1, noise_zeros=1, noise_poles=1, delay=1)
    low, high = model.confidence_interval(0.999)[1]
    assert -1.11 < low < -1.1 < high < -1.09
    assert "unstable" in kinds(model)
    direct = vlab.fit_box_jenkins(record, zeros=1, poles=1, noise_zeros=1, noise_poles=1)
    assert direct.poles == pytest.approx([1.1], abs=0.01)  # biased a little by its direct term
    assert vlab.validate(model, record).error_rms == pytest.approx(0.05, rel=0.05)
    with pytest.raises(vlab.InputError, match="unstable"):
        model.simulate(record.u)
    frf = vlab.analyze(record).frf
    expected = 0.1 / (np.exp(2j * np.pi * frf.frequency_hz / 100) - 1.1)
    assert frf.response.ravel() == pytest.approx(expected, rel=0.05)


def test_several_inputs_in_records_of_unequal_length():
    def record(length):
        u = np.random.default_rng(length).normal(size=(2, length + 50))
        y = lfilter([0, 1, 0.5], [1, -0.8], u[0]) + lfilter([0, 0, -2e3], [1, -0.8], u[1] / 1e3)
        return vlab.Record(u=(u * [[1], [1e-3]] + 3)[:, 50:], y=y[50:] + 7, fs_hz=1)

    records = [record(length) for length in (200, 450, 333)]
    model = vlab.fit_output_error(records, zeros=1, poles=1, delay=1)
    assert model.parameters == pytest.approx([1, 0.5, 0, -2e3, -0.8], abs=1e-5)
    assert model.simulate(np.full((2, 300), 3.0))[0, -1] == pytest.approx(7, abs=1e-5)
    assert vlab.validate(model, records).error_db < -120
    frf = vlab.estimate_frf_lpm(vlab.Record.join(records))
    assert frf.response[10:] == pytest.approx(model.evaluate(frf.frequency_hz[10:]), rel=0.05)


def test_too_long_a_delay_makes_no_unstable_model():
    """An unstable pole, mirrored, could fit the small part of the response that comes too early."""
    u = np.random.default_rng(1).normal(size=3000)
    y = lfilter([0, 1], [1, -0.5], u) + 0.3 * u
    model = vlab.fit_output_error(
        vlab.Record(u=u, y=noisy(y, 0.8), fs_hz=1), zeros=2, poles=2, delay=1
    )
    assert np.abs(model.poles).max() < 1.001
