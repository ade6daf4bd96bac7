"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest

import systems
from lessons.course.linear_model_nonlinear_system import experiment
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "linear-model-nonlinear-system"


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    tail, plant = done.result("tail"), systems.Duffing()
    share = done.checks["share"].answer
    assert 4 < share < 22
    truth = done.result("tail.truth")
    miss = tail.fit.model.evaluate(truth.frequency_hz) / truth.response - 1
    assert np.sqrt(np.mean(abs(miss) ** 2)) < 0.03
    # For a Gaussian output, the cubic spring has the mean stiffness 3 k3 σ².
    stiffness = plant.k1 + 3 * plant.k3 * tail.fit.data.y.var()
    resonance_hz = np.sqrt(stiffness / plant.m) / (2 * np.pi)
    assert done.checks["resonance"].answer == pytest.approx(resonance_hz, abs=0.3)

    replay = done.result("replay")
    assert replay.noise_mv == pytest.approx(1000 * plant.output_noise, abs=0.015)
    assert done.checks["noise"].answer < 1
    first, second, difference = (curve.y for curve in experiment.replay_traces(replay))
    assert difference.std() < 0.35 * min(first.std(), second.std())

    parts = done.result("arrow").parts
    assert parts[0].percent > parts[1].percent
    assert done.checks["tip"].answer > max(35, 2 * share)
    assert parts[-1].input_mv == pytest.approx(2 * experiment.TAIL_MV, rel=0.1)

    bounds = done.result("bounds")
    dots, upper, lower = (np.asarray(curve.y) for curve in experiment.repeat_curves(bounds))
    assert np.sum((dots > upper[0]) | (dots < lower[0])) >= 2
    assert done.checks["shortfall"].answer > 1.5


@pytest.mark.parametrize(
    ("design", "fault"),
    [((25, 200), "too soft"), ((35, 400), "too soft"), ((50, 200), "too stiff")],
)
def test_the_challenge_says_what_is_wrong(seed, design, fault):
    tried = experiment.attempt(lesson_named(NAME).bench(seed), *design)
    feedback = experiment.grade_challenge(tried)
    assert not feedback.right
    assert fault in feedback.text


def test_any_band_with_the_same_power_per_hertz_passes(seed):
    tried = experiment.attempt(lesson_named(NAME).bench(seed), 50, 400)
    assert experiment.grade_challenge(tried).right
