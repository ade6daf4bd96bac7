import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import freqz, lfilter

import systems
import vlab
from tests.support import assert_mean, error_db, kinds, odd_random, seeds
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.time_data import Part

B, F, C, D = [0, 1, 0.5], [1, -1.5, 0.7], [1, 0.6], [1, -0.8]
TRUE = np.array([1, 0.5, -1.5, 0.7, 0.6, -0.8])
ORDERS = {"zeros": 1, "poles": 2, "noise_zeros": 1, "noise_poles": 1, "delay": 1}


def experiment(seed, samples=2000, noise=0.5, records=1, feedback=0.0):
    """Cut from a running experiment, and away from zero."""
    u, e = np.random.default_rng(seed).normal(size=(2, records, 1, samples + 300))
    v = lfilter(C, D, noise * e)
    closed = np.polyadd(F, feedback * np.array(B))
    y = lfilter(B, closed, u) + lfilter(F, closed, v)
    return vlab.Record(u=(u - feedback * y)[..., 300:] + 3, y=y[..., 300:] - 40, fs_hz=100)


@settings(max_examples=15)
@given(
    st.floats(0.5, 0.98),
    st.floats(0.1, 2.5),
    st.integers(0, 3),
    st.sampled_from([1e-9, 1, 1e9]),
    seeds,
)
def test_a_noise_free_system_is_recovered_despite_its_start_and_offsets(
    radius, angle, delay, scale, seed
):
    b, f = [1, -0.3], [1, -2 * radius * np.cos(angle), radius**2]
    u = np.random.default_rng(seed).normal(size=500)
    y = scale * (lfilter(np.pad(b, (delay, 0)), f, u) + 7)
    model = vlab.fit_output_error(
        vlab.Record(u=u[300:] - 2, y=y[300:], fs_hz=10), zeros=1, poles=2, delay=delay
    )
    assert model.parameters == pytest.approx(
        [scale, -0.3 * scale, *f[1:]], rel=1e-6, abs=1e-8 * min(scale, 1)
    )
    expected = scale * freqz(np.pad(b, (delay, 0)), f, worN=[1.3], fs=10)[1][0]
    assert model.evaluate([1.3]) == pytest.approx(expected, rel=1e-6)
    assert model.to_control()(np.exp(0.26j * np.pi)) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("rest", [None, np.array([3.0])])
@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("f", [[-1.47, 0.73], [-1.6, 0.5], [-1.5, 1.2]])  # the last two unstable
def test_the_derivatives_are_those_of_the_cost(rest, trend, f):
    data, structure = experiment(1, 300, records=2), Structure(**ORDERS, trend=trend)
    parts = [Part(u, y[0], rest) for u, y in zip(data.u, data.y, strict=True)]
    at = np.array([1.03, 0.53, *f, 0.63, -0.77])
    gradient = 2 * sum(rows @ residual for residual, rows in structure.linearize(at, parts))
    numeric = [
        (structure.cost(at + step, parts) - structure.cost(at - step, parts)) / 2e-6
        for step in 1e-6 * np.eye(6)
    ]
    assert gradient == pytest.approx(numeric, rel=1e-5)


@pytest.fixture(scope="module")
def fits():
    return [(data := experiment(seed), vlab.fit_box_jenkins(data, **ORDERS)) for seed in range(200)]


def test_estimates_are_unbiased_and_both_covariances_hold(fits):
    errors = np.array([model.parameters for _, model in fits]) - TRUE
    assert np.all(np.abs(errors.mean(axis=0)) < 0.35 * errors.std(axis=0))
    for method in ("linear", "jackknife"):
        reported = np.mean([np.diag(model.covariance(method=method)) for _, model in fits], axis=0)
        assert np.all(assert_mean(errors**2 / reported, 1) < 0.15)
    assert np.mean([model.innovation_variance for _, model in fits]) == pytest.approx(
        0.25, rel=0.015
    )


@pytest.mark.parametrize("method", ["linear", "jackknife"])
def test_bounds_on_modes_and_on_the_response_hold(fits, method):
    pole = np.log(np.roots(F)[0]) * 100
    true_mode = np.array([abs(pole) / (2 * np.pi), -pole.real / abs(pole)])
    intervals = np.array([model.mode_intervals(0.9, method=method)[0] for _, model in fits])
    covered = (intervals[..., 0] < true_mode) & (true_mode < intervals[..., 1])
    assert covered.mean(axis=0) == pytest.approx(0.9, abs=3.5 * np.sqrt(0.09 / len(fits)))
    lines = [2.0, 7.0, 30.0]
    misses = np.array(
        [abs(model.evaluate(lines).ravel() - freqz(B, F, lines, fs=100)[1]) for _, model in fits]
    )
    deviations = np.array(
        [model.response_deviation(lines, method=method).ravel() for _, model in fits]
    )
    assert_mean(misses**2 / np.mean(deviations**2, axis=0), 1)
    assert (
        0.88
        < np.mean(
            misses < [model.response_bound(lines, 0.9, method=method).ravel() for _, model in fits]
        )
        < 0.97
    )


def test_residual_tests_keep_their_false_alarm_rate(fits):
    results = [vlab.validate(model, data, skip=0) for data, model in fits]
    for name in ("whiteness_p", "past_input_p", "future_input_p"):
        assert np.mean([getattr(each, name) < 0.05 for each in results]) < 0.05 + 3 * np.sqrt(
            0.05 / len(fits)
        )
    assert np.mean([each.future_input_p for each in results]) == pytest.approx(0.5, abs=0.1)
    inside = [
        abs(each.cross_correlation[each.lags < 0]) < each.cross_correlation_bound
        for each in results
    ]
    assert np.mean(inside) == pytest.approx(0.95, abs=0.015)


def test_the_error_spectrum_stays_under_its_bound_95_percent_of_the_time():
    data = experiment(1, 20_000)
    model = vlab.fit_box_jenkins(data, **ORDERS)
    error = vlab.validate(model, experiment(2, 20_000), skip=100).error[0]
    amplitudes = abs(np.fft.rfft(error * np.hanning(error.size))) / np.sqrt(0.375) / error.size
    bound = model.error_bound(np.fft.rfftfreq(error.size, 0.01), samples=error.size)
    assert np.mean(amplitudes < bound) == pytest.approx(0.95, abs=0.015)


def test_residual_tests_find_what_is_wrong():
    data = experiment(1, 5000)
    low_order = vlab.validate(vlab.fit_box_jenkins(data, **{**ORDERS, "poles": 1}), data)
    assert low_order.past_input_p < 1e-6
    no_noise_model = vlab.validate(vlab.fit_output_error(data, zeros=1, poles=2, delay=1), data)
    assert no_noise_model.whiteness_p < 1e-6 < 0.01 < no_noise_model.past_input_p
    looped = experiment(1, 5000, feedback=0.2)
    model = vlab.fit_box_jenkins(looped, **ORDERS)
    found = vlab.validate(model, looped)
    assert found.future_input_p < 1e-6
    assert found.lags[abs(found.cross_correlation).argmax()] < 0
    assert np.all(abs(model.parameters - TRUE) < 4 * np.sqrt(np.diag(model.covariance())))


def test_prediction_and_simulation_are_different_things():
    data = experiment(1, 20_000)
    model = vlab.fit_box_jenkins(data, **ORDERS)
    assert np.std(data.y - model.predict(data)) == pytest.approx(0.5, rel=0.02)
    noise_rms = 0.5 * np.linalg.norm(lfilter(C, D, np.eye(1, 200)[0]))
    assert np.std((data.y - model.simulate(data.u))[..., 100:]) == pytest.approx(
        noise_rms, rel=0.05
    )


def test_a_model_in_s_simulates_like_its_plant():
    plant = systems.Duffing(k2=0, k3=0, output_noise=0)
    model = vlab.analyze(plant.measure(odd_random()), fit=(0, 2)).model
    u = vlab.noise(fs_hz=1220, samples=1000, band_hz=(0, 200), seed=1).samples.ravel() * np.hanning(
        1000
    )
    assert error_db(model.simulate(u), plant.simulate(u, fs_hz=1220)) < -80


def test_order_scans_find_the_true_order_in_time_and_in_frequency():
    in_time = vlab.scan_orders(
        experiment(1, 4000),
        [(0, 1), (1, 1), (0, 2), (1, 2), (2, 2), (2, 3)],
        noise_zeros=1,
        noise_poles=1,
        delay=1,
    )
    assert in_time.orders[in_time.models.index(in_time.best)] == (1, 2)
    frf = vlab.estimate_bla(
        systems.Duffing(k2=0, k3=0).measure(odd_random(grid="full", realizations=8), seed=1)
    )
    assert vlab.scan_orders(frf).best.parameter_names == ("b0", "a1", "a0")


def test_too_little_data_for_bounds_is_said():
    short = vlab.fit_box_jenkins(experiment(1, 100), **ORDERS)
    one_realization = vlab.fit_output_error(
        systems.Duffing().measure(odd_random(realizations=1), seed=1), zeros=2, poles=2
    )
    for model, reason in (
        (short, "samples for this model"),
        (one_realization, "two or more realizations"),
    ):
        assert "no-bounds" in kinds(model)
        with pytest.raises(vlab.InputError, match=reason):
            model.confidence_interval()
        assert np.all(np.diff(model.confidence_interval(method="linear")) > 0)
    with pytest.raises(vlab.InputError, match="lower the orders"):
        vlab.fit_box_jenkins(experiment(1, 20), **ORDERS)
    with pytest.raises(vlab.InputError, match="at 100 Hz"):
        vlab.validate(one_realization, experiment(1))


def test_coloured_distortion_does_not_trap_the_output_error_fit():
    plant = systems.WienerHammerstein(
        first=([0.3, 0.2], [1, -0.5]), nonlinearity=lambda x: x**3, second=([0.3, -0.1], [1, -0.8])
    )
    for seed in range(5):
        data = plant.measure(vlab.noise(fs_hz=1, samples=16384, band_hz=(0, 0.4), seed=seed))
        assert max(abs(vlab.fit_output_error(data, zeros=2, poles=2).poles)) == pytest.approx(
            0.8, abs=0.06
        )
