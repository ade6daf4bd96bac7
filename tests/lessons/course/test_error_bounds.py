"""The lesson's sentences, and its challenge."""

import math
from functools import cache

import numpy as np
import pytest

import systems
import vlab
from lessons import Picture
from lessons.course.error_bounds import experiment, picture
from lessons.course.error_bounds.experiment import MULTISINE, NOISE
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "error-bounds"


def covered(deviations):
    """The percentage that a bound of so many deviations holds, if they are √7 times too small."""
    return 100 * math.erf(deviations / math.sqrt(2 * 7))


@cache
def true_resonance_hz(make):
    """From so many realizations that its own error is a small part of the bounds."""
    signal = make(fs_hz=610, period=512, band_hz=(0, 200), rms=0.03, realizations=1024, seed=10**6)
    frf = vlab.estimate_bla(systems.Duffing().measure(signal, periods=1, seed=0))
    return vlab.fit_transfer_function(frf, zeros=0, poles=2).modes[0].frequency_hz


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    line, cube = done.result("repeats").values()
    assert [line.gains.mean(), cube.gains.mean()] == pytest.approx([3, 3], abs=0.03)
    assert [line.reported(), cube.reported()] == pytest.approx([(6 / 1024) ** 0.5] * 2, rel=0.03)
    assert line.coverage() == pytest.approx(95, abs=2.5)
    assert cube.coverage() == pytest.approx(covered(1.96), abs=6)
    assert done.checks["widening"].answer == pytest.approx(7**0.5, rel=0.08)

    ratios = [run.variance_ratio for run in done.result("degree").values()]
    assert ratios == pytest.approx([5, 7, 9], rel=0.17)
    assert ratios == sorted(ratios)

    _, jackknife, _ = experiment.coverage_curves(done.result("jackknife"))
    assert jackknife.y == pytest.approx(jackknife.x, abs=8)
    assert done.result("jackknife").coverage("Jackknife") > 89.5
    assert done.checks["misses"].answer == pytest.approx(100 - covered(1.2816), abs=6)

    fits = done.result("circuit")
    textbook, resampled = (experiment.mean_half_width_hz(fits, m) for m in experiment.METHODS)
    assert resampled > 2 * textbook
    lows, highs = (
        [fit.resonance_hz + sign * fit.half_widths_hz["Textbook"] for fit in fits]
        for sign in (-1, 1)
    )
    assert max(lows) > min(highs)  # no level line passes between all pairs
    assert experiment.frf_variance_ratio(fits) == pytest.approx(1, abs=0.25)
    errors = np.abs([fit.resonance_hz - true_resonance_hz(vlab.periodic_noise) for fit in fits])
    by_textbook, by_jackknife = (
        np.sum(errors < [fit.half_widths_hz[method] for fit in fits])
        for method in experiment.METHODS
    )
    assert by_textbook < by_jackknife
    assert by_jackknife >= 9  # of 12, which 93 % coverage gives 99 times in 100

    *_, solved = done.results["challenge"][1]
    error = abs(solved.resonance_hz - true_resonance_hz(vlab.multisine))
    assert error < 1.7 * solved.half_widths_hz["Jackknife"]  # 3.3 deviations


def test_where_noise_dominates_the_two_bounds_come_close(seed):
    fits = experiment.circuit(lesson_named(NAME).bench(seed), 1)
    textbook, resampled = (experiment.mean_half_width_hz(fits, m) for m in experiment.METHODS)
    assert 0.8 < resampled / textbook < 1.6


def test_each_of_the_colleague_s_methods_shows_what_its_option_describes():
    holds, narrow, biased, wide = map(experiment.few_experiments, experiment.KINDS)
    assert 90 <= holds.coverage() < 100
    assert narrow.observed > 2 * narrow.reported()
    assert narrow.coverage() < 80
    assert 0.3 < np.mean(narrow.gains > 3) < 0.7
    assert biased.gains.mean() == pytest.approx(3 / (1 + 0.3**2), abs=0.04)
    assert wide.coverage() == 100
    assert wide.reported() > 3 * wide.observed


@pytest.mark.parametrize(("promise", "deviations"), [(50, 0.6745), (95, 1.96)])
def test_the_picture_s_bars_keep_their_promise(promise, deviations):
    picture.coverage(frame := Picture(), promise)
    _, held, missed = frame._drawings[0].series
    assert np.mean(held.bounds[1] - held.y) == pytest.approx(deviations * (6 / 1024) ** 0.5, 0.03)
    assert np.all((held.bounds[0] <= 3) & (held.bounds[1] >= 3))
    assert np.all((missed.bounds[0] > 3) | (missed.bounds[1] < 3))
    assert held.x.size == pytest.approx(0.4 * promise, abs=7)


def test_the_quick_fits_agree_with_plain_ones():
    u = np.random.default_rng(1).standard_normal((3, 1, 64))
    gains, variances = experiment.fit_gains(u, u**3)
    for at, x in enumerate(u[:, 0]):
        (gain,), (squares,), *_ = np.linalg.lstsq(x[:, None], x**3)
        parts = [np.delete(x, np.s_[start : start + 4]) for start in range(0, 64, 4)]
        refits = np.array([np.linalg.lstsq(part[:, None], part**3)[0] for part in parts])
        assert gains[at] == pytest.approx(gain)
        assert variances["Textbook"][at] == pytest.approx(squares / 63 / (x @ x))
        spread = np.sum((refits - refits.mean()) ** 2)
        assert variances["Jackknife"][at] == pytest.approx(15 / 16 * spread)


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((MULTISINE, "Textbook", 48), "does not hold"),
        ((NOISE, "Jackknife", 16), "power of noise varies"),
        ((MULTISINE, "Jackknife", 8), "more realizations"),
        ((MULTISINE, "Jackknife", 400), "fewer realizations"),
    ],
)
def test_the_challenge_has_no_shortcut_and_says_what_is_wrong(seed, design, fault):
    tried = experiment.attempt(lesson_named(NAME).bench(seed), *design)
    feedback = experiment.grade_challenge(*tried, experiment.target_hz(seed))
    assert not feedback.right
    assert fault in feedback.text
