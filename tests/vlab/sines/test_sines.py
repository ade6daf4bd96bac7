"""Describing functions, swept sines and the classical tests."""

import math
from dataclasses import replace

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy.stats import binom

import systems
import vlab
from tests.support import (
    assert_mean,
    coefficients,
    db,
    default_signal,
    error_db,
    kinds,
    levels,
    odd_random,
)


def describe(function, amplitude, orders=5):
    """On a period so long that sampling a corner or a jump costs almost nothing."""
    return vlab.measure_describing_functions(
        systems.Static(function),
        fs_hz=40_002,
        frequency_hz=1,
        amplitude=amplitude,
        orders=orders,
        periods=1,
    )


@given(st.lists(coefficients, min_size=2, max_size=6), levels)
def test_describing_functions_of_a_polynomial(terms, amplitude):
    expected = np.zeros(6)
    for n, term in enumerate(terms):
        for k in range(n, 0, -2):
            expected[k] += term * amplitude ** (n - 1) * math.comb(n, (n - k) // 2) / 2 ** (n - 1)
    assert describe(Polynomial(terms), amplitude).per_amplitude.ravel() == pytest.approx(
        expected[1:], abs=1e-10
    )
    top = len(terms) - 1
    assert describe(Polynomial(terms), amplitude).per_input_power[
        0, 0, top - 1, 0
    ] == pytest.approx(terms[-1])


@given(st.floats(0.05, 0.99), levels)
def test_describing_functions_of_a_saturation(share, amplitude):
    angle = math.asin(share)
    first = 2 / np.pi * (angle + share * math.cos(angle))
    third = -4 / (3 * np.pi) * share * math.cos(angle) ** 3
    found = describe(systems.Saturation(share * amplitude), amplitude, 3).per_amplitude.ravel()
    assert found == pytest.approx([first, 0, third], abs=1e-6)
    theirs = control.describing_function(
        control.saturation_nonlinearity(share * amplitude), amplitude
    )
    assert found[0] == pytest.approx(theirs, abs=1e-6)


@given(levels)
def test_describing_functions_of_a_relay(amplitude):
    found = describe(np.sign, amplitude).per_amplitude.ravel()
    assert found == pytest.approx(
        4 / (np.pi * amplitude) * np.array([1, 0, -1 / 3, 0, 1 / 5]), abs=1e-6
    )
    assert found[0] == pytest.approx(
        control.describing_function(control.relay_hysteresis_nonlinearity(1, 0), amplitude)
    )


@settings(max_examples=10)
@given(st.lists(coefficients, min_size=4, max_size=4), levels)
def test_the_first_order_is_python_controls(terms, amplitude):
    theirs = control.describing_function(Polynomial(terms), amplitude, zero_check=False)
    assert describe(Polynomial(terms), amplitude).per_amplitude[0, 0, 0, 0] == pytest.approx(theirs)


FIRST, SECOND = control.tf(300, [1, 300]), control.tf(500, [1, 500])
SANDWICH = systems.WienerHammerstein(
    first=FIRST, nonlinearity=Polynomial([0, 1, 0, 0.2]), second=SECOND
)


def third_order(result):
    s = 2j * np.pi * result.frequency_hz[:, None]
    return (
        0.2
        * FIRST(s.ravel())[:, None] ** 3
        * SECOND(3 * s.ravel())[:, None]
        * np.ones(result.amplitude.size)
    )


@pytest.mark.parametrize(
    "system",
    [SANDWICH, systems.Feedback(SANDWICH, actuator=lambda e: e + 0.1 * e**3, controller=1.5)],
    ids=["open", "closed"],
)
def test_the_third_order_has_its_phase_in_open_and_closed_loop(system):
    result = vlab.measure_describing_functions(
        system, fs_hz=2000, frequency_hz=[23, 71], amplitude=[0.5, 1]
    )
    assert result.per_input_power[:, :, 2, 0] == pytest.approx(
        third_order(result), rel=0.05 if system._in_loop else 1e-9
    )
    assert np.abs(result.per_amplitude[:, :, 1]).max() < 1e-3
    assert result.warnings == ()


class Late:
    """A device whose record starts some samples into the period."""

    inputs, outputs = SANDWICH.inputs, SANDWICH.outputs

    def measure(self, signal, **options):
        data = SANDWICH.measure(signal, **options)
        return replace(data, u=np.roll(data.u, 5, axis=-1), y=np.roll(data.y, 5, axis=-1))


def test_phases_are_against_the_measured_input():
    result = vlab.measure_describing_functions(Late(), fs_hz=2000, frequency_hz=23, amplitude=1)
    assert result.per_input_power[:, :, 2, 0] == pytest.approx(third_order(result), rel=1e-9)


def test_noise_bounds_on_magnitude_and_phase_hold():
    plant = replace(SANDWICH, input_noise=0.2, output_noise=0.005)
    result = vlab.measure_describing_functions(
        plant, fs_hz=2000, frequency_hz=[40], amplitude=np.ones(300), seed=1
    )
    found, true = result.per_amplitude[0, :, 2, 0], third_order(result)[0] / 4
    assert (
        assert_mean(abs(found - true) ** 2 / result.per_amplitude_deviation[0, :, 2, 0] ** 2, 1)
        < 0.1
    )
    miss = result.per_input_power[0, :, 2, 0] - third_order(result)[0]
    assert_mean(abs(miss) ** 2 / result.per_input_power_deviation[0, :, 2, 0] ** 2, 1)
    assert_mean(
        (np.degrees(np.angle(found / true)) / result.phase_deviation_deg[0, :, 2, 0]) ** 2, 1
    )


def test_what_cannot_be_measured_is_named():
    soft = vlab.measure_describing_functions(
        systems.Duffing(k3=-4), fs_hz=1220, frequency_hz=60, amplitude=[0.001, 0.5]
    )
    assert (soft.measured.tolist(), kinds(soft)) == ([[True, False]], {"failed"})
    beyond = vlab.measure_describing_functions(
        systems.create("feedback"), fs_hz=1000, frequency_hz=30, amplitude=3, seed=1
    )
    assert kinds(beyond) == {"impure-input"}
    with pytest.raises(vlab.InputError, match="reaches past 500 Hz"):
        vlab.measure_describing_functions(SANDWICH, fs_hz=1000, frequency_hz=101, amplitude=1)


def test_the_sledges_third_order_rises_from_stick_to_slip():
    result = vlab.measure_describing_functions(
        systems.Sledge(), fs_hz=4096, frequency_hz=[20, 50], amplitude=[0.05, 0.3], seed=1
    )
    stick, slip = np.abs(result.per_amplitude[:, :, 2, 0]).T
    assert np.all(db((slip / stick) ** 2) >= 20)
    # Far into slip, it is a free mass under a constant friction.
    y = systems.Sledge(hold="zero-order", viscous_n_s_m=1e-6).simulate(
        np.full(200, 0.4), fs_hz=10_000
    )
    assert y[-1] == pytest.approx((5 * 0.4 - 1) / 0.2, rel=1e-3)


def sweep_of(plant, start_hz, stop_hz, duration_s, amplitude, fs_hz=1220, **options):
    signal = vlab.swept_sine(
        fs_hz=fs_hz,
        start_hz=start_hz,
        stop_hz=stop_hz,
        duration_s=duration_s,
        amplitude=amplitude,
        **options,
    )
    return vlab.analyze_swept_sine(plant.measure(signal, seed=1))


@pytest.mark.parametrize("spacing", ["linear", "log"])
@pytest.mark.parametrize("ends", [(20, 150), (150, 20)])
def test_a_slow_sweep_follows_the_steady_state(spacing, ends):
    result = sweep_of(SANDWICH, *ends, 20, 1, fs_hz=4000, spacing=spacing)
    s = 2j * np.pi * result.frequency_hz
    first = (FIRST(s) + 0.15 * abs(FIRST(s)) ** 2 * FIRST(s)) * SECOND(s)
    assert result.harmonics[2:-2, 0, 0] == pytest.approx(first[2:-2], rel=0.01)
    assert result.harmonics[2:-2, 2, 0] == pytest.approx(
        (0.05 * FIRST(s) ** 3 * SECOND(3 * s))[2:-2], rel=0.05
    )
    assert result.upper_envelope[2:-2, 0] == pytest.approx(abs(first[2:-2]), rel=0.05)
    assert np.nanmedian(result.sample_frequency_hz) == pytest.approx(
        85 if spacing == "linear" else 3000**0.5, rel=0.01
    )
    assert result.warnings == ()


def test_the_duffing_plant_jumps_where_harmonic_balance_says():
    up, down = (sweep_of(systems.Duffing(), *ends, 60, 0.06) for ends in ((60, 100), (100, 60)))
    frequency_hz = np.arange(60, 100, 0.02)
    detuning, drag = (
        0.9906 - 5.3755e-6 * (2 * np.pi * frequency_hz) ** 2,
        2.2528e-4 * 2 * np.pi * frequency_hz,
    )
    k = 0.75 * 3.9166
    three = [
        np.isreal(np.roots([k**2, 2 * k * a, a**2 + b**2, -(0.06**2)])).all()
        for a, b in zip(detuning, drag, strict=True)
    ]
    assert [down.steepest_hz[0], up.steepest_hz[0]] == pytest.approx(
        frequency_hz[three][[0, -1]], abs=1
    )
    assert up.steepest_hz[0] - down.steepest_hz[0] > 5
    assert up.warnings == down.warnings == ()
    for sweep in (up, down):
        joint = vlab.restoring_force(sweep, quantity="displacement")
        assert joint.cubic_ratio == pytest.approx(3.9166 / 0.9906, rel=0.1)
        assert joint.stiffness_ratio > 1.1


@pytest.mark.parametrize(("duration_s", "fast"), [(1, True), (2, True), (6, False), (60, False)])
def test_a_sweep_that_is_too_fast_is_flagged(duration_s, fast):
    result = sweep_of(systems.Duffing(k2=0, k3=0), 40, 100, duration_s, 0.01)
    assert ("fast-sweep" in kinds(result)) == fast
    true_peak = 0.01 / (2.2528e-4 * np.sqrt(0.9906 / 5.3755e-6))
    assert (np.abs(result.harmonics[:, 0]).max() < 0.95 * true_peak) == fast


def test_accelerations_are_integrated_without_drift():
    signal = vlab.swept_sine(fs_hz=400, start_hz=5, stop_hz=9, duration_s=100)
    sine, rate = signal.samples.ravel(), 2 * np.pi * signal.frequency_hz
    drift = 300 + 2 * np.arange(sine.size) / 400
    record = vlab.Record(
        u=sine, y=[-3 * rate**2 * sine + drift, -(rate**2) * sine - drift], fs_hz=400
    )
    sweep = vlab.analyze_swept_sine(record)
    joint = vlab.restoring_force(sweep, output=0, relative_to=1, band_hz=(6, 8))
    chosen = (sweep.sample_frequency_hz >= 6) & (sweep.sample_frequency_hz <= 8)
    assert error_db(joint.displacement, 2 * sine[chosen]) < -50


def test_the_wing_softens_and_loads_its_shaker():
    plant = systems.Wing()
    result = vlab.measure_sweep(
        plant, default_signal("wing", realizations=4), rms=[1, 5, 20], seed=1
    )
    modes = [vlab.fit_transfer_function(frf, zeros=6, poles=6).modes for frf in result.frfs]
    stiffness = np.array([[16e4, -7e4, 0], [-7e4, 9e4, -2e4], [0, -2e4, 2e4]])
    natural_hz = np.sort(np.sqrt(np.linalg.eigvals(stiffness / [[60], [30], [12]]))) / (2 * np.pi)
    assert [mode.frequency_hz for mode in modes[0]] == pytest.approx(natural_hz, rel=0.003)
    assert np.all(np.diff([each[1].frequency_hz for each in modes]) < -0.03)
    force = result.frfs[0].input_power[:, 0]
    assert db(force.min() / np.median(force)) < -0.5
    joint = vlab.restoring_force(sweep_of(plant, 8, 6, 400, 6, fs_hz=100), output=2, relative_to=1)
    assert joint.secant_stiffness[joint.amplitude.argmin()] == pytest.approx(2e4 / 12, rel=0.05)
    assert joint.stiffness_ratio < 0.95


def test_noise_is_no_sweep():
    with pytest.raises(vlab.InputError, match="not a swept sine"):
        vlab.analyze_swept_sine(
            SANDWICH.measure(vlab.noise(fs_hz=1000, samples=4000, band_hz=(20, 60), seed=1))
        )


def read_f16(folder, name):
    return vlab.read_file(folder / f"f16/F16Data_{name}.mat").to_record(
        input="Force", output="Acceleration", reference="Voltage"
    )


def test_the_f16_sweep_shows_softening_and_harmonics(real_data):
    sweep = vlab.analyze_swept_sine(read_f16(real_data, "SineSw_Level7"))
    assert sweep.frequency_hz[[0, -1]] == pytest.approx([15, 2], abs=0.1)
    assert sweep.peak_hz[1] == pytest.approx(7, abs=0.2)
    assert (
        vlab.restoring_force(sweep, output=1, relative_to=2, band_hz=(6.5, 8)).stiffness_ratio < 0.6
    )
    column = np.abs(sweep.map_sweep_hz - 7).argmin()

    def level(order):
        return sweep.map_amplitude[
            column, np.abs(sweep.map_frequency_hz - order * sweep.map_sweep_hz[column]).argmin(), 1
        ]

    assert all(level(k) > 10 * max(level(k - 0.5), level(k + 0.5)) for k in (3, 4, 5))


def test_the_f16_resonance_falls_from_level_1_to_level_7(real_data):
    peaks = []
    for level in (1, 7):
        frf = vlab.estimate_bla(
            read_f16(real_data, f"FullMSine_Level{level}").cut(period=8192, skip_periods=1)
        )
        near = (frf.frequency_hz > 6.5) & (frf.frequency_hz < 8)
        peaks.append(frf.frequency_hz[near][frf.magnitude_db[near, 1, 0].argmax()])
    assert peaks[1] < peaks[0]


def alarms(plant, signal, **options):
    return {
        test.name
        for test in vlab.measure_linearity(plant, signal, **options).tests
        if test.nonlinear
    }


@pytest.mark.parametrize(
    "plant",
    [
        systems.Linear(control.tf(2e5, [1, 45, 2e5]), output_noise=0.3),
        systems.WienerHammerstein(
            nonlinearity=Polynomial([0, 1]),
            input_noise=0.3,
            process_noise=0.1,
            output_noise=systems.ColoredNoise(rms=0.02, filter=([1], [1, -0.8])),
        ),
    ],
    ids=["white", "coloured"],
)
def test_no_test_raises_more_false_alarms_than_its_rate(plant):
    runs, rate, counts = 150, 0.1, {}
    for seed in range(runs):
        signal = vlab.multisine(
            fs_hz=1000, period=512, band_hz=(0, 200), realizations=4 + seed % 5, seed=seed
        )
        for test in vlab.measure_linearity(plant, signal, false_alarm=rate, seed=seed).tests:
            counts[test.name] = counts.get(test.name, 0) + test.nonlinear
    assert len(counts) == 8
    assert max(counts.values()) <= binom.isf(1e-3, runs, rate), counts
    if isinstance(plant, systems.Linear):  # for white noise these four are exact, not just safe
        exact = ("Superposition", "Homogeneity", "Coherence", "Bicoherence")
        assert min(counts[name] for name in exact) >= binom.ppf(1e-3, runs, rate)


ALWAYS = {"Superposition", "Homogeneity", "Coherence"}
ODD = {*ALWAYS, "Overlaid Bode plots", "Overlaid Nyquist plots", "Higher-order correlation"}


@pytest.mark.parametrize(
    ("plant", "rms", "expected"),
    [
        (systems.Duffing(k2=0, k3=0, output_noise=0), 0.022, set()),
        (systems.create("wiener-hammerstein", a3=0), 1, {*ALWAYS, "Bicoherence"}),
        (systems.create("wiener-hammerstein", a2=0), 1, ODD),
        (systems.Duffing(), 0.022, {*ODD, "Hilbert transform"}),
        (
            systems.Static(lambda u: u + 0.2 * abs(u), output_noise=0.01),
            1,
            {"Superposition", "Coherence", "Bicoherence"},
        ),
    ],
    ids=["linear", "even", "odd", "duffing", "rectifier"],
)
def test_each_test_detects_what_the_table_says(plant, rms, expected):
    assert (
        alarms(
            plant,
            odd_random(grid="full", period=2048, rms=rms, realizations=8),
            false_alarm=1e-3,
            seed=1,
        )
        == expected
    )


def test_data_alone_gives_three_tests_or_says_why_not():
    plant = systems.create("wiener-hammerstein")
    assert (
        len(vlab.analyze_linearity(plant.measure(odd_random(grid="full", rms=1), seed=1)).tests)
        == 3
    )
    assert kinds(vlab.analyze_linearity(plant.measure(odd_random(rms=1), seed=1))) == {
        "no-bicoherence"
    }
    with pytest.raises(vlab.InputError, match="two periods"):
        vlab.analyze_linearity(plant.measure(odd_random(), periods=1))
