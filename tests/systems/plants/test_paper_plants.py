"""Each plant of the paper shows the paper's effect, and follows its own equations."""

import control
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import resample

import systems
import vlab
from tests.support import assert_mean, db, default_signal, error_db, kinds, spectrum


def test_the_heater_follows_the_thyristor_and_its_lags():
    phase = np.linspace(0.6 * np.pi, np.pi, 100_001)  # fired at 108° by a command of 4 V
    share = np.trapezoid(np.sin(phase) ** 2, phase) / (np.pi / 2)
    signal = default_signal("heater", offset=4, rms=1e-3)
    data = systems.Heater(output_noise=0).measure(signal)
    rise = 400 / (0.008 * 1005)
    assert data.y.mean() == pytest.approx(20 + rise * share, rel=1e-6)
    s = 2j * np.pi * signal.frequency_hz
    slope = rise * 2 * np.sin(0.6 * np.pi) ** 2 / 10
    expected = slope * np.exp(-0.2 * s) / ((1 + 0.45 * s) * (1 + 0.12 * s))
    assert vlab.estimate_bla(data).response.ravel() == pytest.approx(expected, rel=1e-5)


def test_the_heaters_operating_point_decides_between_even_and_odd():
    sweep = vlab.measure_sweep(
        systems.Heater(), default_signal("heater"), offset=[2.5, 5, 7.5], seed=1
    )
    assert [vlab.judge_linearity(each).dominant for each in sweep.distortions] == [
        "even",
        "odd",
        "even",
    ]


def heater_three_ways(seed, blocks=32, period=256):
    """Equal time, and equal resolution: the odd multisine's period is twice as long."""
    plant = systems.Heater()
    full = default_signal("heater", grid="full", period=period, realizations=blocks, seed=seed)
    odd = default_signal(
        "heater", grid="odd", period=2 * period, realizations=blocks // 2, seed=seed
    )
    noise = full.equivalent_noise(samples=blocks * period, seed=seed)
    from_noise = vlab.estimate_frf(plant.measure(noise, seed=seed), segment=period, band_hz=(0, 2))
    return [
        from_noise,
        *(vlab.estimate_bla(plant.measure(each, periods=1, seed=seed)) for each in (full, odd)),
    ]


def test_the_odd_multisine_is_15_db_better_than_noise_on_the_heater():
    signal = default_signal("heater", grid="full", period=512)
    truth = systems.Heater().truth(signal.equivalent_periodic_noise(seed=1))
    assert truth.exact
    misses, levels = [], []
    for seed in range(12):
        frfs = heater_three_ways(seed)
        errors = [
            frf.response.ravel()
            - np.interp(frf.frequency_hz, truth.frequency_hz, truth.response.ravel())
            for frf in frfs
        ]
        variances = [frf.total_variance_of_mean.ravel() for frf in frfs]
        misses.append(
            [np.mean(abs(e) ** 2) / v.mean() for e, v in zip(errors, variances, strict=True)]
        )
        levels.append([db(v).mean() for v in variances])
    assert_mean(misses, 1)
    noise, full, odd = np.transpose(levels)
    assert np.all(noise - odd >= 15)
    assert np.all(full - odd >= 15)


@pytest.fixture(scope="module")
def opamp_loop():
    return vlab.analyze_loop(systems.OpAmp().measure(default_signal("opamp"), seed=1))


def test_the_opamps_excited_lines_give_its_open_loop_gain(opamp_loop):
    for frf in (opamp_loop.indirect, opamp_loop.direct):
        model = vlab.fit_transfer_function(frf, zeros=0, poles=1)
        # The input stage compresses the gain by a few percent.
        assert model.evaluate([0]).real == pytest.approx(20_000, rel=0.1)
        assert model.modes[0].frequency_hz == pytest.approx(200, rel=0.1)


def test_the_opamps_detection_lines_give_the_inverse_feedback(opamp_loop):
    assert opamp_loop.inverse_feedback.response == pytest.approx(-10, rel=0.02)


def test_the_correction_uncovers_what_the_opamps_loop_hides():
    """The plant's own distortion is that of the bare amplifier, driven by the measured input."""
    signal = default_signal("opamp", grid="odd-random", band_hz=(0, 10_000))
    data = systems.OpAmp(input_noise=0, output_noise=0, saturation_v=1e6).measure(signal)
    without_r = vlab.Measurement(u=data.u, y=data.y, fs_hz=data.fs_hz, excited=data.excited)
    hidden, uncovered = (
        vlab.analyze_distortions(without_r, correct_input=on) for on in (False, True)
    )
    lines = uncovered.lines.odd_detection
    u = data.u[:, 0, 0]
    stage = 0.022 * np.cosh(0.01) ** 2 * np.tanh(resample(u, 4 * 8192, axis=-1) / 0.022 + 0.01)
    residue = spectrum(
        stage - resample(u, 4 * 8192, axis=-1) * np.mean(stage[:, ::4] * u) / np.mean(u**2)
    )
    own = np.mean(np.abs(residue[:, lines] * 20_000 / (1 + 1j * 20 * lines / 200)) ** 2, axis=0)
    assert np.abs(db(uncovered.output_power[lines, 0] / own)).max() < 0.5
    assert uncovered.levels[0].odd_db > hidden.levels[0].odd_db + 30


def test_the_opamp_against_a_stiff_solver():
    signal = default_signal("opamp", period=128, realizations=1, grid="odd", rms=0.15)
    lines, rates = spectrum(signal.samples[0, 0])[signal.excited], 2j * np.pi * signal.frequency_hz

    def saturate(x):
        return x / (1 + (x / 14) ** 4) ** 0.25

    def motion(t, x):
        u = 2 * (lines @ np.exp(rates * t)).real - 0.1 * saturate(x)
        stage = 0.022 * np.cosh(0.01) ** 2 * (np.tanh(u / 0.022 + 0.01) - np.tanh(0.01))
        return 400 * np.pi * (20_000 * stage - x)

    time = (1 + np.arange(1024) / 1024) * 128 / signal.fs_hz
    fine = saturate(
        solve_ivp(motion, (0, time[-1]), [0], "Radau", time, rtol=1e-10, atol=1e-10).y[0]
    )
    assert (
        error_db(
            systems.OpAmp(output_noise=0).measure(signal, periods=1).y.ravel(), resample(fine, 128)
        )
        < -100
    )


def test_an_overdriven_opamp_saturates():
    y = systems.OpAmp(hold="zero-order").simulate(np.repeat([0.1, 5, -5], 2000), fs_hz=1e5)
    assert y[[1999, 3999, 5999]] == pytest.approx([0.1 * 20_000 / 2001, 14, -14], rel=1e-4)


def test_even_distortion_dominates_only_the_diesels_pressure():
    result = vlab.analyze(systems.Diesel().measure(default_signal("diesel"), seed=1))
    assert [verdict.dominant for verdict in result.verdicts] == ["both", "both", "even"]
    assert result.frf.response.shape[1:] == (3, 2)
    assert result.warnings == ()


def test_the_diesel_rests_at_its_operating_point_and_answers_sensibly():
    plant = systems.Diesel(hold="zero-order")
    rest, vanes, valve = (
        plant.simulate(np.outer(step, np.ones(2000)), fs_hz=20)[:, -1]
        for step in ([0, 0], [3, 0], [0, 3])
    )
    assert rest == pytest.approx([500, 0.24 / (14.5 * 0.0087), 4])
    assert vanes[2] > rest[2] > valve[2]  # closed vanes dam the exhaust; an open valve drains it
    assert valve[0] < rest[0]  # recirculated exhaust lowers NOx


@pytest.mark.parametrize("name", ["diesel", "robot"])
def test_the_chosen_steps_keep_the_error_under_minus_100_db(name):
    signal = default_signal(name, realizations=1)
    kind = type(systems.create(name))
    found, fine = (
        kind(output_noise=0, substeps=steps).measure(signal, periods=1, seed=1).y
        for steps in (None, 80)
    )
    assert max(error_db(found[:, :, at], fine[:, :, at]) for at in range(found.shape[2])) < -100


def test_the_robot_without_its_nonlinear_parts_is_the_two_mass_model():
    plant = systems.Robot(
        coulomb_nm=0, hardening_per_rad2=0, input_noise=0, output_noise=0, stiffness_nm_rad=30
    )
    signal = default_signal("robot", realizations=1)
    frf = vlab.estimate_bla(plant.measure(signal, periods=1))
    assert frf.response == pytest.approx(frf.response.swapaxes(1, 2), abs=1e-2)  # reciprocity
    # The links' inertia follows from the response, and must not depend on frequency.
    s = 2j * np.pi * signal.frequency_hz[:, None, None]
    gear = 30 * np.eye(6) + s * np.diag(0.1 * np.sqrt(30 * np.array(plant.link_kg_m2)))
    load = (
        s**2 * np.linalg.inv(frf.response)
        - s**2 * np.diag(plant.motor_kg_m2)
        - 0.01 * s * np.eye(6)
    )
    inertia = np.linalg.inv(np.linalg.inv(load) - np.linalg.inv(gear)) / s**2
    assert np.abs(inertia - inertia[20]).max() < 1e-5
    assert np.diag(inertia[20]) == pytest.approx(plant.link_kg_m2, rel=1e-3)


def test_distortion_dominates_the_noise_on_the_robot():
    result = vlab.analyze(systems.Robot().measure(default_signal("robot"), seed=1))
    assert all(levels.total_db > levels.noise_db + 20 for levels in result.levels)
    assert result.frf.response.shape[1:] == (6, 6)
    assert kinds(result) == {"no-odd-lines"}


def _spring(x, u):
    return x[1], (
        u - 2.2528e-4 * x[1] - 0.9906 * x[0] + 0.0265 * x[0] ** 2 - 3.9166 * x[0] ** 3
    ) / 5.3755e-6


class _NotCompilable:
    def __call__(self, x, u):
        return _spring(x, u)


@pytest.mark.parametrize("derivative", [_spring, _NotCompilable()])
def test_an_ode_of_ones_own_equals_the_built_in_plant(derivative):
    signal = default_signal("duffing", period=512, realizations=1)
    own = systems.Ode(derivative, rest=[0, 0]).measure(signal)
    assert error_db(own.y, systems.Duffing(output_noise=0).measure(signal).y) < -100


def test_an_ode_and_a_control_system_with_several_channels():
    system = control.ss(
        [[-50, 20], [0, -80]],
        [[50, 0], [10, 80]],
        [[1, 0], [1, -1], [0, 2]],
        [[0, 0], [0, 0], [1, 0]],
    )
    ode = systems.Ode(
        lambda x, u: [-50 * x[0] + 20 * x[1] + 50 * u[0], -80 * x[1] + 10 * u[0] + 80 * u[1]],
        rest=[0, 0],
        output=lambda x, u: (x[0], x[0] - x[1], 2 * x[1] + u[0]),
        input_names=["a", "b"],
    )
    signal = vlab.multisine(
        fs_hz=200, period=128, band_hz=(0, 40), inputs=2, realizations=2, seed=1
    )
    expected = np.moveaxis(system(2j * np.pi * signal.frequency_hz), -1, 0)
    for plant in (ode, systems.Linear(system)):
        assert vlab.estimate_bla(plant.measure(signal)).response == pytest.approx(
            expected, abs=1e-4
        )
        assert plant.truth(signal, realizations=16).response == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: systems.Ode(lambda x, u: [x[1]], rest=[0, 0]), "a list of 2 value"),
        (lambda: systems.Ode(lambda x, u: [x[2], u], rest=[0, 0]), "fails at rest"),
        (lambda: systems.Volterra([[1, 2], [1, 2]]), r"kernels\[1\] has shape \(2,\)"),
        (lambda: systems.Diesel(exhaust_kpa=150), "exhaust_kpa=150 must lie between"),
        (lambda: systems.Diesel(output_noise=(1, 2)), "one for each of 3"),
        (lambda: systems.Diesel().measure(default_signal("duffing")), "has 2 input"),
        (
            lambda: systems.Linear(control.tf(1, [1, 0])).measure(default_signal("duffing")),
            "systems.Feedback",
        ),
    ],
)
def test_bad_plants_are_named(attempt, message):
    with pytest.raises(vlab.VlabError, match=message):
        attempt()


def test_a_sweep_leaves_out_what_diverges_and_says_so():
    sweep = vlab.measure_sweep(
        systems.Duffing(k3=-4), default_signal("duffing"), rms=[0.005, 0.02, 0.5], seed=1
    )
    assert sweep.values.tolist() == [0.005, 0.02]
    assert kinds(sweep) == {"failed"}
    low, high = (
        vlab.fit_transfer_function(frf, zeros=0, poles=2).modes[0].frequency_hz
        for frf in sweep.frfs
    )
    assert high < low - 0.5  # a softening spring
