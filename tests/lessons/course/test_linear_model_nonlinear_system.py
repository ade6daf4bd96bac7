"""The lesson's sentences, its picture and its challenge."""

import numpy as np
import pytest

import systems
from lessons import Picture
from lessons.course.linear_model_nonlinear_system import experiment, picture
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "linear-model-nonlinear-system"


def true_resonance_hz(output_variance):
    """For a Gaussian output, the cubic spring has the mean stiffness 3 k3 σ²."""
    plant = systems.Duffing()
    return np.sqrt((plant.k1 + 3 * plant.k3 * output_variance) / plant.m) / (2 * np.pi)


def test_the_text_is_true(seed):
    done, bench = rehearsed(NAME, seed), lesson_named(NAME).bench(seed)
    tail, plant = done.result("tail"), systems.Duffing()
    assert 0.04 < tail.error_mv / tail.output_mv < 0.22
    truth = done.result("tail.truth")
    miss = tail.fit.model.evaluate(truth.frequency_hz) / truth.response - 1
    assert np.sqrt(np.mean(abs(miss) ** 2)) < 0.03
    resonance_hz = true_resonance_hz(tail.fit.data.y.var())
    assert done.checks["resonance"].answer == pytest.approx(resonance_hz, abs=0.3)

    replay = done.result("replay")
    assert replay.noise_mv == pytest.approx(1000 * plant.output_noise, abs=0.015)
    first, second, difference = (curve.y for curve in experiment.replay_traces(replay))
    assert difference.std() < 0.35 * min(first.std(), second.std())
    balance = done.checks["balance"]
    under, over = (experiment.tail(bench, balance.answer + x * balance.tolerance) for x in (-1, 1))
    assert under.distortion_mv < 1000 * plant.output_noise < over.distortion_mv

    percent = [part.percent for part in done.result("growing").parts]
    assert percent[1] < percent[0]
    assert np.argmin(percent) in (1, 2)  # the parts on either side of the tail's rms value
    limit, reach = experiment.reach_percent(done.result("growing")), done.checks["reach"]
    assert percent[-2] < limit <= percent[-1]
    assert reach.answer == pytest.approx(2 * experiment.TAIL_MV, rel=0.15)
    assert not reach.grade(str(limit)).right

    # The real part of 1/G is k − mω², which is zero at the resonance.
    near = abs(truth.frequency_hz - 70) < 15
    stiffness = (1 / truth.response[near].ravel()).real
    true_hz = np.sqrt(np.roots(np.polyfit(truth.frequency_hz[near] ** 2, stiffness, 1))[0])
    bounds, quiet = done.result("bounds"), experiment.repeats(bench, 2)
    assert bounds.resonance_hz.mean() == pytest.approx(true_hz, abs=0.15)
    assert np.sqrt(np.mean((bounds.resonance_hz - true_hz) ** 2)) > 1.5 * bounds.textbook_hz
    assert min(bounds.misses(true_hz), done.checks["outside"].answer) >= 4
    assert quiet.misses(quiet.resonance_hz.mean()) < done.checks["outside"].answer
    assert quiet.misses(true_resonance_hz(tail.fit.data.y.var() * (2 / 22) ** 2)) <= 5


def test_the_colleague_s_test_shows_its_cause():
    run, seen = experiment.tail(lesson_named(NAME).bench(1)), set()
    for seed in range(12):
        cause, (first, second) = experiment.colleague_s_test(run, seed)
        start, _, end = np.array_split(first.y - second.y, 3)
        signs = [
            end.std() > 0.5,
            max(start.std(), abs(end.mean())) < 0.3,
            start.std() > 5 * end.std(),
            abs(end.mean()) > 1.5,
        ]
        assert np.flatnonzero(signs).tolist() == [cause]
        seen.add(cause)
    assert seen == {0, 1, 2, 3}


def test_the_picture_s_third_harmonic_is_that_of_theory():
    picture.spring(frame := Picture(), 40)
    stems, plant = frame._drawings[-1].series[0], systems.Duffing()
    s = 2j * np.pi * np.array([15, 45])
    gain = 1 / abs(plant.m * s**2 + plant.d * s + plant.k1)
    third = plant.k3 * (0.04 * gain[0]) ** 3 / 4 * gain[1]
    assert stems.y[stems.x == 45] == pytest.approx(20 * np.log10(third), abs=0.5)  # first order


@pytest.mark.parametrize(
    ("design", "fault"),
    [((22, 200), "too soft"), ((10, 200), "too soft"), ((70, 450), "too stiff")],
)
def test_no_shortcut_passes_the_challenge(seed, design, fault):
    tried = experiment.attempt(lesson_named(NAME).bench(seed), *design)
    feedback = experiment.grade_challenge(tried)
    assert not feedback.right
    assert fault in feedback.text


def test_any_band_with_the_same_power_per_hertz_passes(seed):
    tried = experiment.attempt(lesson_named(NAME).bench(seed), 2 * experiment.use_mv(seed), 400)
    assert experiment.grade_challenge(tried).right
