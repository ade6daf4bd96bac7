"""Steps, hits, slow plants, drift and delay. The plants are known, and most are exactly linear."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import loadmat
from scipy.signal import freqz, lfilter
from typer.testing import CliRunner

import vlab
from tests.support import ROOT, assert_mean, kinds, ordinary, seeds
from tests.support.ordinary import HEATER, heater, noisy, resonance, through_resonance
from vlab_cli.commands import app


def miss(frf, truth):
    return np.linalg.norm(frf.response.ravel() - truth) / np.linalg.norm(truth)


def hits(sizes, gap=1024):
    u = np.zeros((len(sizes), gap))
    u[:, 20:25] = np.outer(sizes, np.sin(np.pi * np.arange(1, 6) / 6))
    return u.ravel()


def hammer_test(u, seed=1, noise=1e-4):
    return vlab.Record(
        u=noisy(u, 1e-4, seed + 99), y=noisy(through_resonance(u), noise, seed), fs_hz=1000
    )


@settings(max_examples=12)
@given(
    seeds,
    st.sampled_from(ordinary.PLANTS),
    st.sampled_from(ordinary.EXPERIMENTS),
    st.integers(300, 1500),
)
def test_the_answer_lies_within_its_bounds_or_is_disowned(seed, plant, experiment, length):
    outcome = ordinary.examine(ordinary.draw(seed, plant, experiment, length))
    # Neighbouring lines share their error, so one case counts as about ten draws.
    assert not outcome.answered or outcome.inside_wide > 0.9
    assert not outcome.called_nonlinear
    assert outcome.gain_db <= 1


@pytest.mark.parametrize(("plant", "experiment"), [("slow", "staircase"), ("resonant", "noise")])
def test_a_cubic_plant_is_still_found(plant, experiment):
    record = ordinary.draw(3, plant, experiment, 1500, cubic=1.0).record
    assert vlab.analyze(record, accuracy_db=-46).verdicts[0].linear_enough is False
    assert vlab.compare_models(record, poles=2).achieved_gain_db > 6


@pytest.mark.parametrize(
    ("u", "allowed"), [(hits([1], 2048), 0.004), (1.0 * (np.arange(1000) >= 100), 0.03)]
)
def test_one_hit_or_step_gives_the_response_and_no_verdict(u, allowed):
    analysis = vlab.analyze(replace(hammer_test(u, noise=1e-4 + 1e-3 * u[-1]), u=u), fit=(0, 2))
    frf = analysis.frf
    assert miss(frf, resonance(frf.frequency_hz)) < allowed
    assert frf.frequency_hz[-1] > 200
    assert analysis.verdicts[0].linear_enough is None
    assert "method" in kinds(analysis)
    low, high = analysis.model.mode_intervals(0.999)[0].T
    assert np.all((low < [40, 0.2]) & (high > [40, 0.2]))


@pytest.mark.parametrize("u", [hits([1]), hits([1, 2, 0.5, 1.5]), 1.0 * (np.arange(1024) >= 100)])
def test_the_variance_of_the_ratio_is_the_observed_one(u):
    def ratio(seed):
        frf = vlab.analyze(replace(hammer_test(u, seed, 2e-3), u=u), estimator="ratio").frf
        squares = np.abs(frf.response.ravel() - resonance(frf.frequency_hz)) ** 2
        return np.mean((squares / frf.total_variance_of_mean.ravel())[frf.frequency_hz < 150])

    # The variance is the larger of two estimates, so it errs on the safe side.
    assert 0.6 < np.mean([ratio(seed) for seed in range(30)]) < 1.15


def test_hits_are_averaged_within_a_record_and_over_records_of_any_length():
    together = vlab.analyze(hammer_test(hits([1, 2, -1, 1.5])), estimator="ratio")
    apart = vlab.analyze(
        [hammer_test(hits([size], gap), gap) for size, gap in ((1, 700), (2, 1024), (-1, 900))],
        estimator="ratio",
    )
    for analysis, count in ((together, 4), (apart, 3)):
        assert analysis.frf.realizations == count
        frf = analysis.frf
        error = np.abs(frf.response.ravel() - resonance(frf.frequency_hz))
        assert error[frf.frequency_hz < 150].max() < 0.005
        assert np.mean(error < frf.bound().ravel()) > 0.9
        assert analysis.verdicts[0].linear_enough


def test_many_modes_are_left_to_the_ratio():
    u, poles = hits([1], 4096), 0.995 * np.exp(1j * np.linspace(0.1, 1.1, 14))
    modes = [([0, 0.1], [1, -2 * pole.real, abs(pole) ** 2]) for pole in poles]
    y = noisy(sum(lfilter(*mode, u) for mode in modes), 1e-4)
    analysis = vlab.analyze(vlab.Record(u=u, y=y, fs_hz=1))
    truth = sum(freqz(*mode, analysis.frf.frequency_hz, fs=1)[1] for mode in modes)
    assert analysis.estimator == "ratio"
    assert miss(analysis.frf, truth) < 0.005


def test_the_released_estimators_can_still_be_named():
    record = ordinary.draw(1, "resonant", "noise", 2000).record
    for name, estimate in (("average", vlab.estimate_frf), ("lpm", vlab.estimate_frf_lpm)):
        chosen = vlab.analyze(record, estimator=name).frf
        assert np.array_equal(chosen.response, estimate(record).response)


def test_a_windowed_hit_disowns_its_bounds():
    analysis = vlab.analyze(hammer_test(hits([1], 2048)), estimator="average", fit=(0, 2))
    assert {"windowed", "no-bounds"} <= kinds(analysis)
    assert analysis.verdicts[0].linear_enough is None


def test_the_standard_error_of_the_level_is_its_scatter():
    u = np.random.default_rng(0).normal(size=1000)
    results = [
        vlab.analyze(vlab.Record(u=u, y=noisy(2 * u, 0.2, seed), fs_hz=1), estimator="lpm")
        for seed in range(1, 81)
    ]
    levels = np.array([each.levels[0].total_db for each in results])
    errors = np.array([each.level_errors[0].total_db for each in results])
    assert levels.mean() == pytest.approx(-20, abs=0.4)
    assert assert_mean((levels - levels.mean()) ** 2 / errors**2, 1) < 0.25


def command(tmp_path, u, y, *flags):
    table = np.column_stack([np.arange(u.size), u, y])
    np.savetxt(tmp_path / "a.csv", table, "%.8g", ",", header="time (s),u,y", comments="")
    result = CliRunner().invoke(app, ["analyze", str(tmp_path / "a.csv"), "--json", *flags])
    if result.exception:
        raise result.exception
    return json.loads(result.stdout)


def test_a_record_that_starts_on_its_step_asks_for_the_input_before(tmp_path):
    u = np.full(900, 50.0)
    with pytest.raises(vlab.InputError, match="give the input before it as input_before"):
        command(tmp_path, u, noisy(heater(u), 0.01))
    flags = ["--input-before", "0", "--fit", "1/2", "--noise-model", "0/0"]
    found = command(tmp_path, u, noisy(heater(u), 0.01), *flags)
    assert max(found["levels_db"]["total"], found["simulation_error_db"]) < -55
    model = found["model"]
    assert sum(model["numerator"][0][0]) / sum(model["denominator"]) == pytest.approx(0.7, rel=1e-3)


@pytest.mark.parametrize(
    ("flags", "delay_s"),
    [(["--noise-model", "0/0"], 18), (["--domain", "z"], 18), ([], 17)],
)
def test_the_delay_is_found(tmp_path, flags, delay_s):
    """Each sampled lag is half a sample ahead of its continuous twin."""
    u = np.repeat(np.random.default_rng(1).choice([20.0, 60.0], 30), 60)
    y = noisy(heater(np.pad(u, (17, 0))[:-17]), 0.05)
    found = command(tmp_path, u, y, "--fit", "0/2", "--delay", "estimate", *flags)
    assert found["model"]["delay_s"] == pytest.approx(delay_s, abs=0.3)


def test_a_drift_is_named_and_removed_without_the_response():
    u = np.repeat(np.random.default_rng(2).uniform(20, 80, 8), 150)
    record = vlab.Record(u=u, y=noisy(heater(u), 0.05) + np.linspace(0, 6, u.size), fs_hz=1)
    plain = vlab.analyze(record, fit=(0, 2), nonlinear_degree=3)
    assert "drift" in kinds(plain)
    assert plain.verdicts[0].linear_enough
    assert plain.comparison.achieved_gain_db < 1
    assert vlab.remove_trend(record).y.ravel() == pytest.approx(heater(u), abs=0.3)
    fitted = vlab.analyze(record, detrend=True, fit=(1, 2), noise_model=(0, 0))
    assert fitted.validation.error_rms == pytest.approx(0.05, rel=0.1)


def test_a_coarse_recorder_is_not_called_nonlinear():
    u = np.random.default_rng(1).normal(size=2000)
    analysis = vlab.analyze(vlab.Record(u=u, y=np.round(3 * through_resonance(u)), fs_hz=1000))
    assert "quantized" in kinds(analysis)
    assert analysis.verdicts[0].linear_enough is None


def test_a_long_slow_record_is_averaged_first():
    b, a, u = [0, 1e-4], [1, -0.9999], 1.0 * (np.arange(100_000) >= 5000)
    analysis = vlab.analyze(vlab.Record(u=u, y=noisy(lfilter(b, a, u), 0.01), fs_hz=1000))
    frf = analysis.frf
    assert frf.fs_hz == 1000
    assert miss(frf, freqz(b, a, frf.frequency_hz, fs=1000)[1]) < 0.01


def test_lengths_and_the_input_before_are_stored(tmp_path):
    parts = [np.full(size, level) for size, level in ((8, 50.0), (5, 20.0))]
    record = vlab.Record.join(
        [vlab.Record(u=u, y=heater(u), fs_hz=1, input_before=0) for u in parts]
    )
    vlab.save(record, tmp_path / "a.vlab")
    for path in (tmp_path / "a.vlab", ROOT / "tests/samples/record_v3.vlab"):
        for stored in (vlab.load(path), vlab.read_data(path, input="u", output="y")):
            assert stored.input_before.tolist() == [[0], [0]]
            assert [part.y.ravel().tolist() for part in stored.split()] == [
                pytest.approx(23 + lfilter(*HEATER, u)) for u in parts
            ]
    assert loadmat(vlab.export(record, tmp_path / "a.mat")[0])["u"].size == 13


def real_record(folder, name):
    if name == "tclab":
        table = loadmat(folder / "tclab/prbs_test_60min.mat")["data"].T
        return vlab.Record(u=table[1:3], y=table[3], fs_hz=1)
    return vlab.read_data(folder / name, fs_hz=1, period=None)


@pytest.mark.parametrize(
    ("name", "level_db"),
    [("tclab", -20), ("hair_dryer/dryer.dat", -16), ("robot_arm/robot-arm.csv", -25)],
)
def test_real_records_are_mostly_explained(real_data, name, level_db):
    analysis = vlab.analyze(real_record(real_data, name), fit=(1, 2))
    assert analysis.levels[0].total_db < level_db
    assert name != "tclab" or analysis.model.stable


def test_the_emps_drive_does_not_pass(real_data):
    roles = {"input": "vir", "output": "qm", "reference": "qg"}
    record = vlab.read_data(real_data / "emps/DATA_EMPS.mat", **roles, period=None)
    assert not vlab.analyze(record).verdicts[0].linear_enough


def lag(u, samples=20):
    pole = np.exp(-1 / samples)
    return lfilter([0, 1 - pole], [1, -pole], u)


def static_gain(model):
    return model.evaluate([0]).real.item()


@pytest.mark.parametrize("first", [1, 5])
@pytest.mark.parametrize(("late", "drift"), [(20, 0), (0, 0.1), (450, 0)])
def test_an_early_step_keeps_its_gain(first, late, drift):
    u = 1.0 * (np.arange(800) >= first)
    y = noisy(lag(lag(np.pad(u, (late, 0))[:800], 10)), 0.003) + np.linspace(0, drift, 800)
    analysis = vlab.analyze(vlab.Record(u=u, y=y + 5, fs_hz=1), fit=(0, 2), delay_s="estimate")
    assert static_gain(analysis.model) == pytest.approx(1, abs=0.01)
    assert analysis.model.delay_s == pytest.approx(late + 1, abs=1)
    assert analysis.model.simulate(u)[0] == pytest.approx(5, abs=0.01)
    assert ("drift" in kinds(analysis)) == bool(drift)


def test_noise_on_the_measured_input_neither_biases_nor_passes_for_a_curve():
    step = 1.0 * (np.arange(600) >= 100)
    record = vlab.Record(u=noisy(step, 0.05, 2), y=noisy(lag(step), 0.003), fs_hz=1)
    # The level before the step is known to 0.05/√100.
    assert static_gain(vlab.fit_output_error(record, zeros=1, poles=1)) == pytest.approx(
        1, abs=0.02
    )
    binary = np.repeat(np.random.default_rng(1).choice([0.0, 1.0], 300), 3)
    record = vlab.Record(u=noisy(binary, 0.08, 2), y=noisy(lag(binary, 2), 0.003), fs_hz=1)
    assert vlab.analyze(record).verdicts[0].linear_enough is None


@pytest.mark.parametrize("seed", [11, 29, 33])
def test_a_wandering_output_is_not_called_nonlinear(seed):
    rng = np.random.default_rng(seed)
    u = np.repeat(rng.uniform(0, 1, 8), 100)
    y = lag(u) + np.cumsum(rng.normal(0, 0.008, 800)) + rng.normal(0, 0.005, 800)
    assert vlab.analyze(vlab.Record(u=u, y=y, fs_hz=1)).verdicts[0].linear_enough is None


def test_regulation_without_a_signal_is_named():
    y = lag(noisy(np.zeros(500), 1), 5)
    record = vlab.Record(u=-lfilter([2, -1.8], [1, -1], y), y=y, fs_hz=1)
    assert "biased" in kinds(vlab.analyze(record))


@pytest.mark.parametrize("pole", [0.9, 1.1])
def test_feedback_without_a_reference_is_found_and_does_not_bias(pole):
    r, v = np.random.default_rng(1).normal(size=(2, 3000))
    closed = [1, 0.3 - pole]
    y = lfilter([0, 0.1], closed, r) + lfilter([1, -pole], closed, lfilter([0.2], [1, -0.8], v))
    analysis = vlab.analyze(vlab.Record(u=r - 3 * y, y=y, fs_hz=1))
    frf = analysis.frf
    truth = freqz([0, 0.1], [1, -pole], frf.frequency_hz, fs=1)[1]
    assert "feedback" in kinds(analysis)
    assert np.all(np.abs(frf.response.ravel() - truth) < frf.bound(0.999).ravel())
    direct = vlab.estimate_frf_lpm(analysis.data, half_width=50)
    assert miss(frf, truth) < miss(direct, truth) / 3


@pytest.mark.parametrize("cubic", [0, 0.3])
def test_a_sweep_without_noise_shows_no_feedback(cubic):
    u = vlab.swept_sine(fs_hz=1000, start_hz=10, stop_hz=300, duration_s=2).samples.ravel()
    analysis = vlab.analyze(vlab.Record(u=u, y=u + cubic * u**3, fs_hz=1000))
    assert "feedback" not in kinds(analysis)
    gain = 1 + 0.75 * cubic * np.abs(u).max() ** 2
    assert np.median(np.abs(analysis.frf.response)) == pytest.approx(gain, rel=0.01)


def test_an_integrator_is_not_at_rest_while_its_input_stands_still():
    u = np.repeat(np.random.default_rng(1).choice([-1.0, 1.0], 120), 5)
    b, a = [0, 0.01], np.convolve([1, -1], [1, -0.95])
    frf = vlab.analyze(vlab.Record(u=u, y=lfilter(b, a, u), fs_hz=1)).frf
    assert miss(frf, freqz(b, a, frf.frequency_hz, fs=1)[1]) < 1e-6


def test_one_sine_is_told_its_period_and_cannot_pass(real_data):
    path = real_data / "tclab/tclab_sine_test_5min_period.csv"
    analysis = vlab.analyze(vlab.read_data(path, input="Q1", output="T1"))
    about_the_period = [each for each in analysis.warnings if each.kind.endswith("-period")]
    assert [each[:35] for each in about_the_period] == ["The input repeats after 300 samples"]
    assert analysis.verdicts[0].linear_enough is None
    assert "more frequencies" in str(analysis.verdicts[0])
