"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest

import vlab
from lessons.course.one_sine_at_a_time import experiment
from lessons.course.one_sine_at_a_time.experiment import PAYLOAD
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "one-sine-at-a-time"


def joint_stiffness(amplitude_mm):
    """The describing function of the wing's joint, in N/mm."""
    wave = np.sin(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    return 2 * np.mean(20 * (0.7 + 0.3 / np.hypot(amplitude_mm * wave, 1)) * wave**2)


def side_widths_hz(run):
    high = run.sweep.frequency_hz[run.gain > run.height / 2]
    return run.peak_hz - high.min(), high.max() - run.peak_hz


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    first, second, third = (each.y for each in experiment.order_curves(done.result("sledge")))
    stuck, free = (each.y[0] for each in done.result("sledge.truth"))
    assert first[:7] == pytest.approx(stuck, rel=0.04)
    assert max(second.max(), third[:6].max()) < 0.05
    assert third[12] > 5
    assert 0.7 * free < first[-1] < free
    assert np.all(np.diff(third[13:] / first[13:]) < 0)
    assert done.checks["friction"].answer == pytest.approx(1)
    # Sliding friction is nearly a square wave of 1 N on 0.2 kg, whose third harmonic is 4/3π.
    assert third[19] * 0.4 == pytest.approx(4 / (3 * np.pi) / 0.2, rel=0.1)

    slow, middle, fast = done.result("rate").values()
    assert slow.height > middle.height > fast.height
    assert slow.peak_hz > middle.peak_hz > fast.peak_hz
    assert done.checks["bandwidth"].answer == pytest.approx(2 * 0.015 * 7.1, abs=0.03)

    gentle, hard = done.result("force").values()
    assert hard.peak_hz < gentle.peak_hz - 0.4
    left, right = side_widths_hz(hard)
    assert right > 3 * left
    at_peak, far = abs(hard.sweep.harmonics[[hard.gain.argmax(), 20], :, PAYLOAD])
    assert min(at_peak[[2, 4]]) > 5 * max(*at_peak[[1, 3]], *far[[2, 4]])

    joint, truth = done.result("joint"), done.result("joint.truth")
    measured, line = experiment.force_curves(joint)
    assert measured.y == pytest.approx(np.interp(measured.x, truth.x, truth.y), abs=0.25)
    assert np.all(measured.y[[0, -1]] / line.y < 0.85)
    lost = 100 * (1 - joint_stiffness(1000 * joint.amplitude.max()) / 20)
    assert done.checks["softening"].answer == pytest.approx(lost, abs=2)
    assert 100 * (1 - hard.peak_hz / gentle.peak_hz) < lost / 2


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((0.5, 9, 5, 30), "too fast"),
        ((6, 7.5, 6.5, 60), "joint softens"),
        ((0.5, 7.1, 6.5, 60), "on each side"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    runs = experiment.attempt(lesson_named(NAME).bench(1), *design)
    feedback = experiment.grade_challenge(*runs.values())
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_takes_a_sweep_upwards_but_none_that_stands_still():
    bench = lesson_named(NAME).bench(1)
    assert experiment.grade_challenge(*experiment.attempt(bench, 0.5, 6.7, 7.5, 60).values()).right
    with pytest.raises(vlab.InputError, match="another frequency"):
        experiment.attempt(bench, 0.5, 7, 7, 60)
