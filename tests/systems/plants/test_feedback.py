from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

import systems
import vlab
from tests.support import assert_mean, default_signal, error_db, kinds, odd_random, seeds

RATE = 2 * np.pi * 50
PLANT = control.tf(RATE**2, [1, 0.6 * RATE, RATE**2])


def test_a_linear_plant_in_a_nonlinear_loop_is_found_linear():
    signal = default_signal("feedback")
    quiet = vlab.analyze_loop(systems.create("feedback", process_noise=0).measure(signal))
    assert quiet.indirect.response.ravel() == pytest.approx(
        PLANT(2j * np.pi * signal.frequency_hz), rel=1e-6
    )
    assert quiet.plant.levels[0].total_db < -120
    assert min(quiet.output.levels[0].total_db, quiet.input.levels[0].total_db) > -30
    noisy = vlab.analyze(systems.create("feedback").measure(signal, seed=1))
    assert (noisy.verdicts[0].dominant, noisy.verdicts[0].linear_enough) == ("none", True)
    assert vlab.judge_linearity(noisy.loop.output).dominant == "odd"


@settings(max_examples=12)
@given(st.floats(-25, 25), st.floats(0.2, 2), st.floats(1e-3, 3e-3), seeds)
def test_the_direct_estimate_follows_sidebar_3(ratio_db, gain, lead_s, seed):
    controller = gain * control.tf([lead_s, 1], [2e-4, 1])
    loop = systems.Feedback(PLANT, controller=controller, process_noise=10 ** (-ratio_db / 20))
    # One period of a full-band multisine, so that r and v are both white.
    signal = vlab.multisine(fs_hz=1000, period=129, realizations=200, seed=seed)
    g, c = (part(2j * np.pi * signal.frequency_hz) for part in (PLANT, controller))
    rr, vv = 129 / 128, 10 ** (-ratio_db / 10)
    expected = (g * rr - c.conj() * vv) / (rr + abs(c) ** 2 * vv)
    assert vlab.theory.direct_estimate_limit(
        plant=g, controller=c, reference_power=rr, disturbance_power=vv
    ) == pytest.approx(expected)
    data = loop.measure(signal, periods=1, seed=seed)
    direct = vlab.estimate_bla(data, method="direct")
    misses = abs(direct.response.ravel() - expected) ** 2 / direct.total_variance_of_mean.ravel()
    assert misses.mean() < 1 + 4.5 / np.sqrt(misses.size)
    if ratio_db > -5:
        indirect = vlab.estimate_bla(data)
        assert_mean(
            abs(indirect.response.ravel() - g) ** 2 / indirect.total_variance_of_mean.ravel(), 1
        )


@pytest.mark.parametrize(("disturbance", "biased"), [(1.0, True), (0.01, False)])
def test_a_biased_direct_estimate_is_flagged(disturbance, biased):
    loop = systems.Feedback(PLANT, process_noise=disturbance)
    signal = default_signal("feedback", grid="full", realizations=30)
    data = loop.measure(signal, seed=1)
    record = loop.measure(signal.equivalent_noise(samples=8192, realizations=4, seed=1), seed=1)
    results = [
        vlab.estimate_bla(data, method="direct"),
        vlab.estimate_bla(replace(data, r=None)),
        vlab.estimate_frf(record, method="direct"),
        vlab.estimate_frf_lpm(record, method="direct"),
    ]
    assert ["biased" in kinds(result) for result in results] == [biased] * 4
    assert "biased" not in kinds(vlab.estimate_bla(data))
    for estimate in (vlab.estimate_frf, vlab.estimate_frf_lpm):
        frf = estimate(record, band_hz=(5, 140))
        assert np.median(
            (frf.response.ravel() / PLANT(2j * np.pi * frf.frequency_hz)).real
        ) == pytest.approx(1, abs=0.03)


def test_noise_in_open_loop_is_not_taken_for_feedback():
    plant = systems.Duffing(input_noise=0.02, output_noise=0.02, process_noise=0.01)
    assert "biased" not in kinds(vlab.estimate_bla(plant.measure(odd_random(period=4096), seed=1)))


def test_a_loop_round_the_duffing_plant_is_a_stiffer_one():
    signal = odd_random()
    closed = systems.Feedback(systems.Duffing(), controller=Polynomial([0, 0.3, 0, 2])).measure(
        signal
    )
    stiffer = systems.Duffing(k1=1.2906, k3=5.9166, output_noise=0).measure(signal)
    assert error_db(closed.y, stiffer.y) < -95
    assert np.array_equal(closed.r[:, 0], signal.samples)


def test_a_loop_with_integrators_and_saturation_against_time_stepping():
    signal = odd_random(rms=1, realizations=1, offset=0.5)
    loop = systems.Feedback(
        control.tf(300, [1, 0]), actuator=np.tanh, controller=control.tf([1, 40], [1, 0])
    )
    by_steps = systems.Ode(lambda x, r: (300 * np.tanh(r - x[0] - x[1]), 40 * x[0]), rest=[0, 0])
    assert error_db(loop.measure(signal).y, by_steps.measure(signal).y) < -90
    u = signal.samples.ravel() * np.hanning(1024)
    assert error_db(loop.simulate(u, fs_hz=1220), by_steps.simulate(u, fs_hz=1220)) < -70


def test_a_discrete_loop_against_its_difference_equation():
    r, y = np.random.default_rng(1).normal(size=200), np.zeros(201)
    for t in range(200):
        y[t + 1] = 0.8 * y[t] + 0.3 * np.clip(r[t] - 2 * y[t], -1, 1)
    loop = systems.Feedback(([0, 0.3], [1, -0.8]), actuator=systems.Saturation(1), controller=2)
    assert loop.simulate(r, fs_hz=1) == pytest.approx(y[:-1], abs=1e-5)


def test_a_pi_controller_holds_the_heater_at_its_set_point():
    loop = systems.Feedback(systems.Heater(), actuator=control.tf([0.05, 0.1], [1, 0]))
    assert loop.measure(
        default_signal("heater", offset=35, rms=3, realizations=2)
    ).y.mean() == pytest.approx(35)


@pytest.mark.parametrize(
    ("plant", "gain"),
    [
        *((control.tf(100, [1, -50]), gain) for gain in (0.2, 2)),
        *((control.tf(1e6, np.poly([-100] * 3)), gain) for gain in (-1.2, -0.8, 7, 9)),
        *((control.tf([lead, 1e4], [1e-3, 1, 0, 0]), 1) for lead in (1, 100)),
        *((control.tf(1, [1, -0.5], True), gain) for gain in (1.4, 1.6)),
    ],
)
def test_stability_is_judged_as_python_control_does(plant, gain):
    poles = control.feedback(plant, gain).poles()
    loop, signal = systems.Feedback(plant, controller=gain), odd_random(realizations=1)
    if np.all(abs(poles) < 1) if plant.dt else np.all(poles.real < 0):
        point = 2j * np.pi * signal.frequency_hz
        expected = plant(np.exp(point / 1220) if plant.dt else point)
        assert vlab.estimate_bla(loop.measure(signal)).response.ravel() == pytest.approx(
            expected, rel=1e-6
        )
    else:
        with pytest.raises(systems.SteadyStateError, match="not stable"):
            loop.measure(signal)


def test_what_a_loop_cannot_do_is_named():
    with pytest.raises(systems.SteadyStateError, match="winds up"):
        systems.Feedback(systems.Heater(), controller=control.tf(0.1, [1, 0])).measure(
            default_signal("heater", offset=0)
        )
    with pytest.raises(vlab.InputError, match="needs 3 and 2"):
        systems.Feedback(systems.Diesel())
    with pytest.raises(vlab.InputError, match="no reference"):
        vlab.analyze_loop(systems.Duffing().measure(odd_random()))


def test_a_correction_that_cannot_be_trusted_is_flagged():
    loop = systems.Feedback(control.tf([200, 1e4], [1, 0, 0]), actuator=systems.Saturation(0.03))
    assert "coarse-correction" in kinds(vlab.analyze_distortions(loop.measure(odd_random())))
