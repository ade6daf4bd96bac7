"""The lesson's sentences, and its challenge."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import vlab
from lessons.course.several_inputs import experiment
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "several-inputs"


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    run = done.result("zipper")
    vanes, valve = (np.asarray(curve.y) > 1e-6 for curve in experiment.zipper_curves(run))
    assert vanes.sum() == valve.sum() == 6  # of 16 odd lines, 4 stay empty
    assert not np.any(vanes & valve)
    *others, pressure = (each.even_db - each.odd_db for each in run.levels)
    assert pressure > max(6, *np.abs(others))
    assert all(min(each.even_db, each.odd_db) > each.noise_db + 15 for each in run.levels)
    share = 100 * 10 ** (run.levels[2].even_db / 20)
    assert done.checks["share"].answer == pytest.approx(share, rel=0.01)

    orthogonal, random, alike = done.result("conditioning").values()
    assert orthogonal.condition_number == pytest.approx(1)
    assert alike.condition_number == pytest.approx(np.sqrt(1.98 / 0.02))
    worst = random.condition_number.argmax()
    assert random.condition_number[worst] > 10
    noise = random.noise_variance_of_mean[:, 2, 0]
    assert noise[worst] > 4 * np.median(noise)
    assert done.checks["magnified"].answer == pytest.approx((1 - 0.98**2) ** -0.5, rel=0.03)

    robot = done.result("robot")
    assert 1.005 < np.median(robot.condition_number) < 1.3
    for entry in product(range(6), repeat=2):
        total_db, noise_db = experiment.deviations_db(robot, *entry)
        assert total_db > noise_db + 20
    assert done.checks["duration"].answer == 18 * 2 * 256 / 128


@pytest.mark.parametrize(
    "design", [("zippered", "odd", 1024, 4), ("orthogonal", "odd", 512, 4)], ids=lambda d: d[0]
)
def test_either_design_meets_the_challenge_in_the_same_time(design, seed):
    planned, frf = experiment.attempt(lesson_named(NAME).bench(seed), *design)
    assert experiment.grade_challenge(planned, frf).right
    assert planned.duration_s == 4096 / 20
    assert np.diff(frf.frequency_hz[frf.measured[:, 0]]) == pytest.approx(planned.spacing_hz)


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        (("zippered", "full", 512, 8), "even distortion lands"),
        (("zippered", "odd", 512, 8), "0.16 Hz apart"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    feedback = experiment.grade_challenge(*experiment.attempt(lesson_named(NAME).bench(1), *design))
    assert not feedback.right
    assert fault in feedback.text


def test_the_right_grid_with_too_much_scatter_needs_more_realizations():
    design, frf = experiment.attempt(lesson_named(NAME).bench(1), "zippered", "odd", 1024, 2)
    rough = replace(frf, total_variance_of_mean=10 * frf.total_variance_of_mean)
    assert "more realizations" in experiment.grade_challenge(design, rough).text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="takes 256 s"):
        experiment.attempt(lesson_named(NAME).bench(1), "orthogonal", "odd", 512, 5)
