"""The lesson's sentences, and its challenge."""

import math

import numpy as np
import pytest

from lessons.course.best_linear_approximation import experiment
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "best-linear-approximation"
CLIPPER_GAIN = math.erf(1 / math.sqrt(2))


def passed(top_hz):
    """The share of a flat band's power that a first-order filter at 150 Hz lets through."""
    return math.atan(top_hz / 150) * 150 / top_hz


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    for frf in done.result("clipper").values():
        assert frf.response.ravel() == pytest.approx(CLIPPER_GAIN, abs=0.07)
        assert frf.response.real.mean() == pytest.approx(CLIPPER_GAIN, abs=0.015)
    assert done.checks["gain"].answer == pytest.approx(CLIPPER_GAIN, abs=0.012)

    rest = done.result("remainder")
    output, linear, distortion = rest.powers
    assert abs(rest.correlation) < 0.06
    assert linear + distortion == pytest.approx(output, abs=2e-4)
    clipped_power = 1 - math.sqrt(2 / math.pi) * math.exp(-0.5)
    level_db = 10 * math.log10(1 - CLIPPER_GAIN**2 / clipped_power)
    assert done.checks["level"].answer == pytest.approx(level_db, abs=0.2)

    gaussian, uniform, swapped = done.result("cube").values()
    assert gaussian.response.ravel() == pytest.approx(3.75, abs=0.45)
    delay = np.exp(-2j * np.pi * uniform.frequency_hz / 1000)
    shaped = 3.75 - 1.2 * (1 + 0.125 * delay) / (1 + 0.5 * delay)
    assert uniform.response.ravel() == pytest.approx(shaped, abs=0.2)
    assert swapped.response.ravel() == pytest.approx(shaped.conj(), abs=0.2)
    assert done.checks["tilt"].answer == pytest.approx(20 * math.log10(2.85 / 1.65), abs=0.8)

    levels = done.result("filters")
    low, high = (1 + 0.3 * passed(200) * rms**2 for rms in (0.2, 1.2))
    assert levels.ratio == pytest.approx(high / low, abs=0.02)
    lift_db = experiment.lift_curves(levels)[0].y.ravel()
    quarters = [part.mean() for part in np.array_split(lift_db, 4)]
    assert quarters == pytest.approx([levels.lift_db] * 4, abs=0.25)
    check = done.checks["cubic"]
    assert check.answer == pytest.approx(0.1, abs=0.007)
    by_the_hint = (levels.ratio - 1) / (3 * experiment.inner_variance(levels.high))
    assert check.grade(f"{by_the_hint:.3f}").right


def test_the_hint_has_the_right_shares():
    hint = lesson_named(NAME).text("challenge.hint")
    assert all(f"{100 * passed(top_hz):.0f} %" in hint for top_hz in (120, 400))


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((1.1, 400), "too little power"),
        ((1.1, 50), "too much power"),
        ((1.4, 400), "limited to 1.1 V"),
        ((1.0, 90), "must reach 120 Hz"),
    ],
)
def test_the_challenge_says_what_is_wrong(seed, design, fault):
    tried = experiment.attempt(lesson_named(NAME).bench(seed), *design)
    feedback = experiment.grade_challenge(tried)
    assert not feedback.right
    assert fault in feedback.text
