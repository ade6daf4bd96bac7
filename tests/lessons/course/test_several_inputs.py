"""The lesson's sentences, and its challenge."""

from itertools import product

import numpy as np
import pytest

import vlab
from lessons import Picture
from lessons.course.several_inputs import experiment, picture
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "several-inputs"


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    run = done.result("zipper")
    vanes, valve = (curve.x for curve in experiment.zipper_curves(run))
    assert vanes.size == valve.size == 6  # of 16 odd lines, 4 stay empty
    assert not {*vanes} & {*valve}
    assert sorted((line - 1) // 8 for line in done.checks["detection"].answer) == [0, 1, 2, 3]
    sines = np.cos(2 * np.pi * np.outer([vanes[-1], valve[-1]], np.arange(256)) / 256)
    lines = np.flatnonzero(np.abs(np.fft.rfft(sines.prod(axis=0))) > 1)
    assert list(done.checks["product"].answer) == lines.tolist()
    assert run.levels[2].total_db < run.levels[2].even_db - 6
    true = done.results["zipper.truth"][1].levels[2]
    assert run.levels[2].even_db == pytest.approx(true.even_db, abs=2.5)
    *others, pressure = (each.even_db - each.odd_db for each in run.levels)
    assert pressure > max(6, *np.abs(others))
    assert all(min(each.even_db, each.odd_db) > each.noise_db + 15 for each in run.levels)

    orthogonal, random, alike = done.result("conditioning").values()
    assert orthogonal.condition_number == pytest.approx(1)
    assert alike.condition_number == pytest.approx(np.sqrt(1.98 / 0.02))
    worst = random.condition_number.argmax()
    assert random.condition_number[worst] > 10
    noise = random.noise_variance_of_mean[:, 2, 0]
    assert noise[worst] > 4 * np.median(noise)
    rise_db = experiment.mean_noise_db(alike) - experiment.mean_noise_db(orthogonal)
    assert rise_db == pytest.approx(-10 * np.log10(1 - 0.98**2), abs=0.3)
    bench, largest = lesson_named(NAME).bench(seed), done.checks["correlation"].answer
    at = experiment.CORRELATIONS.index(largest)
    for correlation in experiment.CORRELATIONS[at : at + 2]:
        best, _, slid = map(
            experiment.mean_noise_db, experiment.three_designs(bench, correlation).values()
        )
        assert (slid - best < experiment.allowed_rise_db(seed)) == (correlation == largest)
    records = [[2, experiment.first_record(seed)], [-1, done.checks["singular"].answer]]
    assert np.linalg.matrix_rank(records) == 1

    robot = done.result("robot")
    assert 1.005 < np.median(robot.condition_number) < 1.3
    for entry in product(range(6), repeat=2):
        total_db, noise_db = experiment.deviations_db(robot, *entry)
        assert total_db > noise_db + 20
    assert done.checks["duration"].answer == 18 * 2 * 256 / 128


@pytest.mark.parametrize("angle_deg", [10, 90])
def test_the_true_error_in_the_picture_grows_as_the_records_come_together(angle_deg):
    picture.two_records(frame := Picture(), angle_deg)
    estimates, *_ = frame._drawings[1].series
    # The correlation of the inputs is the cosine of the angle. A real part has half the variance.
    deviation = picture.NOISE / np.sqrt(2) / np.sin(np.radians(angle_deg))
    for gains, true in zip((estimates.x, estimates.y), picture.GAINS, strict=True):
        assert np.sqrt(np.mean((gains - true) ** 2)) == pytest.approx(deviation, rel=0.2)


def test_either_design_is_as_accurate_in_the_same_time(seed):
    bench, found_db = lesson_named(NAME).bench(seed), []
    for design in (("zippered", "odd", 1024, 4, 6), ("orthogonal", "odd", 512, 4, 6)):
        planned, frf = experiment.attempt(bench, *design)
        found_db.append(experiment.worst_db(frf))
        assert experiment.grade_challenge(planned, frf, found_db[-1]).right
        assert planned.duration_s == 4096 / 20
        assert np.diff(frf.frequency_hz[frf.measured[:, 0]]) == pytest.approx(planned.spacing_hz)
    assert found_db[0] == pytest.approx(found_db[1], abs=3.5)


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        (("zippered", "full", 512, 8, 2), "even distortion lands"),
        (("zippered", "odd", 512, 8, 3), "0.16 Hz apart"),
        (("orthogonal", "odd", 1024, 2, 3), "closer than needed"),
        (("zippered", "odd", 1024, 3, 3), "more realizations"),
        (("zippered", "odd", 1024, 4, 2), "room for a larger input"),
        (("zippered", "odd", 1024, 4, 3), "room for a larger input"),
        (("orthogonal", "odd", 512, 4, 3), "room for a larger input"),
        (("zippered", "odd", 1024, 4, 10), "too high"),
    ],
)
def test_the_challenge_has_no_shortcut_and_says_what_is_wrong(seed, design, fault):
    tried = experiment.attempt(lesson_named(NAME).bench(seed), *design)
    feedback = experiment.grade_challenge(*tried, experiment.target_db(seed))
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="takes 256 s"):
        experiment.attempt(lesson_named(NAME).bench(1), "orthogonal", "odd", 512, 5)
