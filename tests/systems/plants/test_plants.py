import pickle

import control
import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy import signal as scipy_signal
from scipy.integrate import solve_ivp

import systems
import vlab
from tests.support import assert_mean, error_db, odd_random, spectrum

M, D, K1, K2, K3 = 5.3755e-6, 2.2528e-4, 0.99060, -0.0265, 3.9166


@pytest.mark.parametrize(
    ("fs_hz", "rms"), [(1220, 0.005), (1220, 0.022), (1220, 0.1), (610, 0.022), (5000, 0.022)]
)
def test_duffing_integration_error_is_below_minus_100_db(fs_hz, rms):
    period = 2 * round(fs_hz / 4)
    signal = odd_random(fs_hz=fs_hz, period=period, rms=rms, realizations=1)
    lines, rates = spectrum(signal.samples[0, 0])[signal.excited], 2j * np.pi * signal.frequency_hz

    def motion(t, state):
        y, v = state
        return v, (
            2 * (lines @ np.exp(rates * t)).real - D * v - K1 * y - K2 * y**2 - K3 * y**3
        ) / M

    time = (4 + np.arange(8 * period) / (8 * period)) * period / fs_hz
    fine = solve_ivp(motion, (0, time[-1]), [0, 0], "DOP853", time, rtol=1e-11, atol=1e-14).y[0]
    found = systems.Duffing(output_noise=0).measure(signal, periods=1).y.ravel()
    assert error_db(found, scipy_signal.resample(fine, period)) < -100


def test_a_linear_duffing_plant_shows_no_distortion():
    plant, signal = systems.Duffing(k2=0, k3=0, output_noise=0), odd_random(period=4096)
    result = vlab.analyze(plant.measure(signal))
    assert max(vars(result.distortions.levels[0]).values()) < -120
    expected = control.tf(1, [M, D, K1])(2j * np.pi * signal.frequency_hz)
    assert result.frf.response.ravel() == pytest.approx(expected, rel=1e-4)
    assert plant.truth(signal).response.ravel() == pytest.approx(expected)
    assert result.warnings == ()


def test_zero_order_hold_gives_the_discretized_plant():
    plant = systems.Duffing(k2=0, k3=0, hold="zero-order")
    u = np.random.default_rng(1).normal(0, 0.01, 500)
    b, a, _ = scipy_signal.cont2discrete(([1], [M, D, K1]), 1 / 1220)
    assert error_db(plant.simulate(u, fs_hz=1220), scipy_signal.lfilter(b[0], a, u)) < -100


@pytest.mark.parametrize(
    ("rms", "resonance_hz", "total_db"),
    [(0.005, 68.4, -45), (0.01, 68.5, -34), (0.022, 69.3, -20), (0.05, 72.7, -9.5), (0.1, 81, -4)],
)
def test_the_twin_has_the_reference_resonance_and_distortion(rms, resonance_hz, total_db):
    signal = odd_random(period=4096, grid="odd", rms=rms, realizations=50)
    result = vlab.analyze(systems.Duffing(output_noise=0).measure(signal, periods=1), fit=(0, 2))
    assert result.model.modes[0].frequency_hz == pytest.approx(resonance_hz, rel=0.1 * rms + 0.001)
    assert result.distortions.levels[0].total_db == pytest.approx(total_db, abs=1.5)


@pytest.mark.parametrize(
    "plant", [systems.Duffing(output_noise=0), systems.WienerHammerstein(nonlinearity=np.tanh)]
)
def test_a_simulation_from_rest_runs_into_the_steady_state(plant):
    signal = odd_random(realizations=1)
    y = plant.simulate(np.tile(signal.samples.ravel(), 4), fs_hz=1220)
    steady = plant.measure(signal, periods=1).y.ravel()
    assert y.shape == (4096,)
    assert error_db(y[-1024:], steady) < -75
    assert error_db(y[:1024], steady) > -40


def test_a_period_shorter_than_the_transient_still_settles():
    signal = odd_random(period=32, grid="odd", realizations=1)
    frf = vlab.estimate_bla(systems.Duffing(k2=0, k3=0, d=2e-5, output_noise=0).measure(signal))
    assert frf.response.ravel() == pytest.approx(
        control.tf(1, [M, 2e-5, K1])(2j * np.pi * signal.frequency_hz), rel=1e-4
    )


def _ueda(damping, force):
    """ÿ + d ẏ + y³ = B cos t, whose regimes Ueda mapped."""
    samples = force * np.cos(2 * np.pi * np.arange(64) / 64)
    plant = systems.Duffing(m=1, d=damping, k1=0, k2=0, k3=1)
    return plant, vlab.PeriodicSignal(samples=samples, fs_hz=64 / (2 * np.pi))


@pytest.mark.parametrize(
    ("experiment", "kind"),
    [
        (_ueda(0.05, 7.5), "chaos"),
        (_ueda(0.2, 5.5), "subharmonic"),
        ((systems.Duffing(k3=-4), odd_random(rms=0.2)), "divergence"),
        ((systems.Static(np.log), odd_random()), "divergence"),
        (
            (systems.Duffing(d=1e-12, k2=0, k3=0), odd_random(period=65536, realizations=1)),
            "unsettled",
        ),
    ],
)
def test_a_response_without_steady_state_is_refused(experiment, kind):
    plant, signal = experiment
    with pytest.raises(systems.SteadyStateError) as caught:
        plant.measure(signal)
    assert caught.value.kind == kind
    assert pickle.loads(pickle.dumps(caught.value)).kind == kind  # noqa: S301 (worker processes)


@pytest.mark.parametrize(
    "first",
    [
        ([0.2, 0.1], [1, -0.7]),
        control.tf([0.2, 0.1], [1, -0.7], 0.001),
        control.ss(control.tf([0.2, 0.1], [1, -0.7], True)),
        scipy_signal.dlti([-0.5], [0.7], 0.2, dt=0.001),
        scipy_signal.dlti([0.2, 0.1], [1, -0.7]).to_ss(),
    ],
)
def test_discrete_filters_of_any_make_act_like_lfilter(first):
    plant = systems.WienerHammerstein(
        first=first, nonlinearity=np.tanh, second=([0, 1], [1, 0.3, 0.2])
    )
    u = np.random.default_rng(1).normal(size=300)
    inner = np.tanh(scipy_signal.lfilter([0.2, 0.1], [1, -0.7], u))
    assert plant.simulate(u, fs_hz=1000) == pytest.approx(
        scipy_signal.lfilter([0, 1], [1, 0.3, 0.2], inner), abs=1e-10
    )


def test_harmonics_do_not_alias_between_continuous_filters():
    sine = vlab.multisine(fs_hz=1000, period=100, band_hz=(300, 300))
    y = np.abs(
        spectrum(
            systems.WienerHammerstein(nonlinearity=Polynomial.basis(5)).measure(sine).y[0, 0, 0]
        )
    )
    assert np.delete(y, 30).max() < 1e-12 * y[30]


def test_a_static_plant_takes_a_function_of_one_number():
    plant = systems.Static(lambda u: 1.0 if u > 0 else 0.0)
    assert plant.simulate([-1, 2, -3, 4], fs_hz=1).tolist() == [0, 1, 0, 1]


def test_each_noise_enters_at_its_place():
    signal = odd_random(rms=1, realizations=30)
    u = signal.samples[:, None]

    def measure(**noise):
        return systems.Static(lambda x: 3 * x, **noise).measure(signal, seed=1)

    for noise, on_u, on_y in [
        ("input_noise", 0.01, 0),
        ("output_noise", 0, 0.01),
        ("process_noise", 0, 0.09),
    ]:
        data = measure(**{noise: 0.1})
        assert_mean(((data.u - u) ** 2).mean(axis=(1, 2, 3)), on_u)
        assert_mean(((data.y - 3 * u) ** 2).mean(axis=(1, 2, 3)), on_y)
    hummed = measure(hum=systems.Hum(output_rms=0.1, frequency_hz=61, harmonics=(1,)))
    hum = (hummed.y - 3 * u)[0].ravel()[:2000]
    assert np.abs(spectrum(hum)[100]) == pytest.approx(0.1 / 2**0.5)


def test_process_noise_is_shaped_by_the_duffing_plant():
    plant = systems.Duffing(k2=0, k3=0, output_noise=0, process_noise=1e-3)
    # A long period, because coloured noise leaks from its resonance into the other lines.
    signal = odd_random(period=16384, band_hz=(0, 100))
    result = vlab.analyze_distortions(plant.measure(signal, seed=1))
    lines = result.lines.excited
    gain = np.abs(control.tf(1, [M, D, K1])(2j * np.pi * result.frequency_hz[lines]))
    assert_mean(result.noise_variance_of_mean[lines, 0] / (gain**2 * 1e-6 / 16384 / 2), 1)


def test_noise_that_is_not_periodic_gives_a_record_from_the_operating_point():
    signal = vlab.noise(fs_hz=1220, samples=500, band_hz=(0, 200), rms=1e-6, offset=0.1, seed=1)
    record = systems.Duffing(output_noise=0).measure(signal)
    rest = next(root.real for root in np.roots([K3, K2, K1, -0.1]) if not root.imag)
    assert isinstance(record, vlab.Record)
    assert record.y == pytest.approx(rest, abs=1e-4)


def test_a_long_run_has_a_true_standard_error():
    """The same polynomial as a plain function has no closed form that the plant can see."""
    polynomial, signal = Polynomial([0, 1, 0.3, 0.2]), odd_random(rms=1, period=2048)
    exact = systems.WienerHammerstein(nonlinearity=polynomial).truth(signal)
    run = systems.WienerHammerstein(nonlinearity=lambda x: polynomial(x)).truth(signal)
    assert (exact.exact, exact.standard_error, run.exact) == (True, None, False)
    assert "Simulated" in run.method
    assert_mean((np.abs(run.response - exact.response) / run.standard_error).ravel() ** 2, 1)
    for name in ("odd_db", "even_db", "total_db"):
        error = getattr(run.level_errors[0], name)
        assert abs(getattr(run.levels[0], name) - getattr(exact.levels[0], name)) < 5 * error < 1.5


def test_the_truth_follows_the_kind_of_signal():
    plant = systems.Static(np.arctan)
    uniform = plant.truth(vlab.noise(fs_hz=1, samples=256, distribution="uniform"))
    assert uniform.response == pytest.approx(0.7092, abs=5e-5)
    assert (uniform.exact, uniform.levels_exact) == (True, False)
    binary = plant.truth(vlab.prbs(fs_hz=1, bits=6))
    assert binary.response == pytest.approx(np.pi / 4)
    assert binary.distortion_power is None
    assert binary.warnings


def test_a_seed_fixes_a_measurement_and_progress_is_reported():
    signal, seen = odd_random(period=4096, realizations=40), []
    with systems.Duffing() as plant:
        first = plant.measure(signal, seed=1, progress=lambda *counts: seen.append(counts))
    assert np.array_equal(first.y, plant.measure(signal, seed=1).y)
    assert not np.array_equal(first.y, plant.measure(signal, seed=2).y)
    assert len(seen) > 1
    assert seen[-1] == (40, 40)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: systems.Duffing(m=0), "m=0 must be greater than 0"),
        (lambda: systems.Duffing(output_noise=-1), "output_noise=-1"),
        (lambda: systems.Duffing().measure(np.zeros(8)), "signal must be a Signal"),
        (lambda: systems.Duffing().measure(odd_random(), periods=0), "periods=0"),
        (lambda: systems.Duffing().measure(odd_random(fs_hz=1e-3, band_hz=None)), "raise fs_hz"),
        (lambda: systems.Duffing().simulate([0, 1, np.nan, 0], fs_hz=1), r"u\[2\] is NaN"),
        (lambda: systems.Static(3), "must be a function"),
        (lambda: systems.Static(np.sum).measure(odd_random()), "one real number for each"),
        (lambda: systems.WienerHammerstein(first=control.tf(1, [1, -1])), "first is not stable"),
        (lambda: systems.WienerHammerstein(second="low"), "second must be a python-control"),
        (
            lambda: systems.WienerHammerstein(first=control.tf(1, [1, 0.5], 0.1)).measure(
                odd_random()
            ),
            "differs from the 10 Hz",
        ),
        (lambda: systems.create("duffing", k4=1), "no setting 'k4': choose from m, d"),
    ],
)
def test_bad_use_of_a_plant_is_named(attempt, message):
    with pytest.raises(vlab.InputError, match=message):
        attempt()
