"""The lesson's sentences, and its challenge."""

import math
from itertools import product

import numpy as np
import pytest

from lessons import Picture
from lessons.course.best_linear_approximation import experiment, picture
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
    unclipped = math.erf(done.checks["limit"].answer / (3 * math.sqrt(2)))
    assert experiment.amplifier_gain(seed) == pytest.approx(unclipped, abs=1e-3)
    overdrive = round(3 / done.checks["limit"].answer, 6)
    assert overdrive in experiment.CLIPPER_RMS_V
    slid = experiment.three_spectra(lesson_named(NAME).bench(seed), overdrive)
    assert experiment.mean_gain(slid) == pytest.approx(unclipped, abs=0.01)

    rest = done.result("remainder")
    output, linear, distortion = rest.powers
    assert abs(rest.correlation) < 0.06
    assert linear + distortion == pytest.approx(output, abs=2e-4)
    clipped_power = 1 - math.sqrt(2 / math.pi) * math.exp(-0.5)
    assert distortion == pytest.approx(clipped_power - CLIPPER_GAIN**2, rel=0.05)

    gaussian, uniform, swapped = done.result("cube").values()
    assert gaussian.response.ravel() == pytest.approx(3.75, abs=0.45)
    delay = np.exp(-2j * np.pi * uniform.frequency_hz / 1000)
    shaped = 3.75 - 1.2 * (1 + 0.125 * delay) / (1 + 0.5 * delay)
    assert uniform.response.ravel() == pytest.approx(shaped, abs=0.2)
    assert swapped.response.ravel() == pytest.approx(shaped.conj(), abs=0.2)

    runs = done.result("filters")
    low, high = (1 + 0.3 * passed(200) * rms**2 for rms in (0.2, 1.2))
    assert runs.ratio == pytest.approx(high / low, abs=0.02)
    lift_db = experiment.lift_curves(runs)[0].y.ravel()
    quarters = [part.mean() for part in np.array_split(lift_db, 4)]
    assert quarters == pytest.approx([runs.lift_db] * 4, abs=0.25)
    check = done.checks["cubic"]
    assert check.answer == pytest.approx(0.1, abs=0.007)
    by_the_hint = (runs.ratio - 1) / (3 * experiment.inner_variance(runs.high))
    assert check.grade(f"{by_the_hint:.3f}").right


@pytest.mark.parametrize("tap", [min(experiment.SECOND_TAPS), max(experiment.SECOND_TAPS)])
def test_the_cube_s_phase_stays_far_from_a_jump(seed, tap):
    frfs = experiment.cubes(lesson_named(NAME).bench(seed), tap)
    assert max(abs(curve.y).max() for curve in experiment.phase_curves(frfs)) < 45


def test_each_unknown_plant_leaves_the_remainder_that_its_option_describes():
    square, cube, dead_zone, noisy = (experiment.unknown_remainder(seed, 1) for seed in range(4))
    shapes = [
        (square, 0.3 * square.u**2),
        (cube, 0.1 * (cube.u**3 - 3 * cube.u)),
        (dead_zone, CLIPPER_GAIN * dead_zone.u - np.clip(dead_zone.u, -1, 1)),
    ]
    for run, shape in shapes:
        assert np.std(run.distortion - shape) < 0.02
    assert abs(np.corrcoef(noisy.u**2, noisy.distortion**2)[0, 1]) < 0.02


@pytest.mark.parametrize("rms", [0.2, 1.6])
def test_the_picture_has_bussgang_s_line_and_new_lines_only_when_it_clips(rms):
    picture.clipper(frame := Picture(), rms)
    (_, line), _, (excited, new) = (each.series for each in frame._drawings)
    assert line.y / line.x == pytest.approx(math.erf(1 / (rms * math.sqrt(2))), abs=1e-3)
    if rms == 0.2:
        assert new.x.size == 0
        assert excited.y == pytest.approx(10 * math.log10(rms**2 / (2 * excited.x.size)))
    else:
        assert new.x.size > 40


def test_the_challenge_has_no_shortcut(seed):
    bench = lesson_named(NAME).bench(seed)
    for design in product((0.8, 1.1), (120, 400, 500)):
        assert not experiment.grade_challenge(experiment.attempt(bench, *design)).right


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
