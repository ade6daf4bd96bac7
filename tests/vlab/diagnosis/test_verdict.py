"""A verdict rests on evidence, rules out faults first, and gives advice that ends."""

import numpy as np
import pytest

import vlab
from systems.catalog import CATALOG
from tests.support import kinds
from tests.support.resonance import PERIOD, cut, ramp, recorded, rounded

SEEDS = range(8)


def judged(u, y, **choices):
    return vlab.judge_linearity(vlab.analyze_distortions(cut(u, y)), **choices)


@pytest.mark.parametrize("periods", [1, 2, 8])
@pytest.mark.parametrize("realizations", [1, 3])
def test_a_linear_plant_with_a_drift_is_linear(periods, realizations):
    for seed in SEEDS:
        u, y = recorded(seed, periods=periods, realizations=realizations)
        verdict = judged(u, ramp(y, 3))
        assert (verdict.linear_enough, verdict.distortion_db) == (True, None)
        assert (verdict.possible_gain_db or 0) < 1
        assert "detrend=True (--detrend)" in verdict.text


@pytest.mark.parametrize("periods", [1, 8])
@pytest.mark.parametrize("channel", ["u", "y"])
def test_a_coarse_recorder_is_named_as_the_cause(periods, channel):
    for seed in SEEDS:
        rows = dict(zip("uy", recorded(seed, periods=periods), strict=True))
        rows[channel] = rounded(rows[channel], 12)
        analysis = vlab.analyze(cut(**rows), accuracy_db=-40)
        verdict = analysis.verdicts[0]
        assert (verdict.linear_enough, verdict.dominant) == (None, "unknown")
        assert (verdict.possible_gain_db or 0) < 1
        assert f"13 levels in {channel}" in verdict.text
        assert analysis.warnings[0].kind == "quantized"


@pytest.mark.parametrize(
    "fault", [lambda y: ramp(y, 0.2), lambda y: ramp(y, 5), lambda y: rounded(y, 250)]
)
def test_distortion_above_a_fault_keeps_its_verdict(fault):
    for seed in SEEDS:
        u, y = recorded(seed, realizations=4, cubic=0.15)
        sound, faulty = judged(u, y), judged(u, fault(y))
        assert (faulty.linear_enough, faulty.dominant) == (False, "odd")
        assert faulty.distortion_db == pytest.approx(sound.distortion_db, abs=0.2)


def test_outputs_that_start_at_other_times_are_not_distortion():
    for seed in SEEDS:
        u, y = recorded(seed, realizations=4)
        late = np.stack([np.roll(row, shift) for shift, row in enumerate(y)])
        analysis = vlab.analyze(cut(u, late))
        assert (analysis.verdicts[0].linear_enough, kinds(analysis)) == (None, {"timing"})


def test_a_level_at_the_limit_is_seldom_decided():
    runs = [recorded(seed, periods=2, realizations=8, cubic=0.05) for seed in range(60)]
    results = [vlab.analyze_distortions(cut(*run)) for run in runs]
    true_db = 10 * np.log10(np.mean([10 ** (each.levels[0].total_db / 10) for each in results]))
    verdicts = [vlab.judge_linearity(each, accuracy_db=true_db) for each in results]
    # Student's t on 7 degrees of freedom exceeds 2 in 9 % of the runs: 5 ± 2 of 60.
    assert sum(each.linear_enough is not None for each in verdicts) <= 12
    assert any("too close to that limit" in each.text for each in verdicts)


def test_one_sine_at_several_phases_proves_nothing():
    """A cubic term changes each realization alike, so they do not scatter."""
    u = np.cos(2 * np.pi * 5 * np.arange(2 * PERIOD) / PERIOD + np.arange(4)[:, None])
    assert judged(u, u + u**3).linear_enough is None


def test_detection_lines_where_the_output_is_weak_prove_nothing():
    lines = np.array([k for k in range(1, 120, 2) if k < 60 or k % 8 != 5])
    spectrum = np.zeros(PERIOD // 2 + 1, complex)
    spectrum[lines] = np.exp(2j * np.pi * np.random.default_rng(1).random(lines.size))
    u = np.fft.irfft(spectrum)
    u /= u.std()
    y = np.fft.irfft(np.fft.rfft(u + u**3) / (1 + 1j * np.arange(spectrum.size)))
    verdict = judged(np.tile(u, (1, 2)), np.tile(y, (1, 2)), accuracy_db=-15)
    assert verdict.linear_enough is None
    assert "where the output is weak" in verdict.text


def test_the_advised_periods_bring_the_noise_under_the_accuracy():
    first = judged(*recorded(1, periods=2, realizations=2, noise=0.03), accuracy_db=-40)
    assert first.linear_enough is None
    again = recorded(2, periods=first.next_periods, realizations=2, noise=0.03)
    assert judged(*again, accuracy_db=-40).linear_enough


@pytest.mark.parametrize("name", CATALOG)
def test_following_the_advice_comes_to_an_end(name):
    entry, visited = CATALOG[name], []
    design = ("odd-random", 1, 1)
    while design not in visited:
        visited.append(design)
        grid, periods, realizations = design
        signal = entry.multisine(grid=grid, realizations=realizations, seed=len(visited))
        data = entry.build({}).measure(signal, periods=periods, seed=len(visited))
        verdict = vlab.analyze(data).verdicts[0]
        design = verdict.next_grid, verdict.next_periods, verdict.next_realizations
    assert design == visited[-1]
    assert len(visited) <= 5
    assert "No further measurement is needed" in verdict.text
