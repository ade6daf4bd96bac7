"""The lesson's sentences, and its challenge."""

import math

import numpy as np
import pytest

from lessons.course.error_bounds import experiment
from lessons.course.error_bounds.experiment import MULTISINE, NOISE
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "error-bounds"


def covered(deviations):
    """The percentage that a bound of so many deviations holds, if they are √7 times too small."""
    return 100 * math.erf(deviations / math.sqrt(2 * 7))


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
    assert done.checks["decibels"].answer == pytest.approx(8.45, abs=0.7)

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
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    feedback = experiment.grade_challenge(*experiment.attempt(lesson_named(NAME).bench(1), *design))
    assert not feedback.right
    assert fault in feedback.text
