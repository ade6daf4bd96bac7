"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest

import systems
import vlab
from lessons.course.one_sine_at_a_time import experiment, picture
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
    first, second, third = (
        each.y for each in experiment.order_curves(done.result("sledge").sledge)
    )
    stuck, free = (each.y[0] for each in done.result("sledge.truth"))
    assert first[:6] == pytest.approx(stuck, rel=0.04)
    assert max(second.max(), third[:5].max()) < 0.06
    assert third.max() > 5
    assert 0.5 * free < first[-1] < free
    # The hint: the last current at which order 1 is flat, in steps of 0.1 N.
    assert done.checks["friction"].grade(f"{0.1 * sum(first < 1.3 * stuck):.1f}").right
    # Sliding friction is nearly a square wave on 0.2 kg, whose third harmonic is 4/3π of it.
    square_wave = done.checks["friction"].answer * 4 / (3 * np.pi) / 0.2
    assert third[-1] * 0.5 == pytest.approx(square_wave, rel=0.15)

    first, second, _ = (each.y for each in experiment.order_curves(done.result("sledge").part))
    signs = [first[-1] < 0.9 * first[0], first[0] < 0.01, second[-1] > 0.1, first[-1] > 2]
    assert list(np.flatnonzero(signs)) == [done.checks["part"]]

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
        ((0.2, 8, 6, 40), "too fast"),
        ((0.2, 9, 5, 40), "too fast"),
        ((6, 7.5, 6.5, 40), "joint softens"),
        ((0.5, 7.1, 6.5, 40), "on each side"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    runs = experiment.attempt(lesson_named(NAME).bench(1), *design)
    feedback = experiment.grade_challenge(*runs.values())
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_takes_a_sweep_upwards_but_none_that_stands_still():
    bench = lesson_named(NAME).bench(1)
    assert experiment.grade_challenge(*experiment.attempt(bench, 0.5, 6.8, 7.4, 40).values()).right
    with pytest.raises(vlab.InputError, match="another frequency"):
        experiment.attempt(bench, 0.5, 7, 7, 40)


def test_the_limit_on_the_rate_costs_about_two_percent_of_the_true_peak():
    wing, hz = systems.Wing(softening=0.0, output_noise=0.0), np.arange(6.9, 7.3, 0.002)
    lines = vlab.multisine(fs_hz=50, period=25_000, band_hz=hz[[0, -1]].tolist(), seed=0)
    data = wing.measure(lines, periods=1, seed=0)
    y, r = (np.fft.rfft(x)[lines.excited] for x in (data.y[0, 0, PAYLOAD], data.r[0, 0, 0]))
    gain = abs(y / r)
    bandwidth_hz = 0.002 * sum(gain > gain.max() / np.sqrt(2))
    design = experiment.Design(duration_s=round(2 / (0.4 * bandwidth_hz**2)))
    height = experiment.sweep(lesson_named(NAME).bench(1), design).height
    assert 1 - height / gain.max() == pytest.approx(0.02, abs=0.01)


@pytest.mark.parametrize("amplitude", [0.6, 1.2, 3])
def test_the_picture_has_the_describing_function_of_a_dead_zone(amplitude):
    angle = np.arcsin(0.5 / amplitude)
    exact = 1 - (2 * angle + np.sin(2 * angle)) / np.pi
    assert picture.first_order(amplitude) == pytest.approx(exact, abs=0.002)
