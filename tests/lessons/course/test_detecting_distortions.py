"""The lesson's sentences, and its challenge."""

import pytest

import vlab
from lessons.course.detecting_distortions import experiment
from lessons.course.detecting_distortions.experiment import levels
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "detecting-distortions"


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    square, cube = (result.levels[0] for result in done.result("lines"))
    assert min(square.even_db - square.odd_db, cube.odd_db - cube.even_db) > 30
    assert [square.odd_db, cube.even_db] == pytest.approx([square.noise_db, cube.noise_db], abs=5)

    found = levels(done.result("circuit"))
    assert found["odd_db"] > found["even_db"] > found["noise_db"]
    assert found["total_db"] == pytest.approx(found["odd_db"], abs=3)
    assert done.result("circuit").verdicts[0].linear_enough is False

    noise = [run.distortions.noise_variance_of_mean.mean() for run in done.result("level").values()]
    assert noise == pytest.approx([noise[0]] * 3, rel=0.1)
    few, many = map(levels, done.result("averaging").values())
    assert few["even_db"] - many["even_db"] > 2
    assert few["odd_db"] == pytest.approx(many["odd_db"], abs=5)

    theory = {"peak": (69.3, 4), "share": (9, 3), "growth": (12, 1.5), "deviation": (2, 0.15)}
    for name, (value, margin) in theory.items():
        assert done.checks[name].answer == pytest.approx(value, abs=margin)


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((30,), "lower the level"),
        ((6,), "raise the level"),
        ((1,), "cannot be told from the noise"),
        ((12, "full"), "cannot tell odd from even"),
        ((12, "odd-random", 8, 1), "no noise level"),
        ((12, "odd", 1), "stays unseen"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    _, run = experiment.attempt(lesson_named(NAME).bench(1), *design)
    feedback = experiment.grade_challenge(run)
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="time for 16 periods"):
        experiment.attempt(lesson_named(NAME).bench(1), 12, "odd", 9)
