"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest

import vlab
from lessons.course.robust_method import experiment
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "robust-method"


def near_resonance(run, variance):
    return variance[np.abs(run.frf.frequency_hz - 69) < 10].mean()


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    run = done.result("variances")
    gap = (run.frf.total_variance_of_mean / run.frf.noise_variance_of_mean).ravel()
    assert run.total_db > run.noise_db + 7
    assert np.median(gap) > 2
    far = np.abs(run.frf.frequency_hz - 69) > 30
    assert np.median(gap[np.abs(run.frf.frequency_hz - 69) < 10]) > 10 * np.median(gap[far])
    assert done.checks["understated"].answer ** 2 == pytest.approx(
        np.mean(run.frf.total_variance_of_mean / np.abs(run.frf.response) ** 2)
        / np.mean(run.frf.noise_variance_of_mean / np.abs(run.frf.response) ** 2),
        rel=0.03,
    )

    first, periods, realizations = done.result("averaging").values()
    assert realizations.total_db < periods.total_db - 1
    assert [periods.noise_db, realizations.noise_db] == pytest.approx(
        [first.noise_db - 6] * 2, abs=1.2
    )
    peaks = [near_resonance(each, each.frf.total_variance_of_mean) for each in (first, periods)]
    assert peaks[0] == pytest.approx(peaks[1], rel=0.05)
    needed = done.checks["needed"].answer
    assert realizations.total_db - 10 * np.log10(needed / 32) == pytest.approx(-50)

    runs = gentle, middle, hard = list(done.result("hardening").values())
    assert gentle.noise_db > middle.noise_db > hard.noise_db
    assert gentle.total_db < middle.total_db < hard.total_db
    stiffened = [0.9906 + 3 * 3.9166 * each.data.y.var() for each in runs]
    expected_hz = np.sqrt(np.divide(stiffened, 5.3755e-6)) / (2 * np.pi)
    assert [each.resonance_hz for each in runs] == pytest.approx(expected_hz, rel=0.03)
    assert done.checks["peak"].answer == pytest.approx(81, abs=2)

    light, heavy = done.result("softening").values()
    for each in (light, heavy):
        top_hz = each.frf.frequency_hz[each.frf.magnitude_db.argmax()]
        assert top_hz == pytest.approx(each.resonance_hz, abs=0.25)
    assert heavy.total_db > heavy.noise_db + 30
    fall = 100 * (1 - heavy.resonance_hz / light.resonance_hz)
    assert done.checks["stiffness"].answer == pytest.approx(2 * fall, rel=0.06)
    assert 0 < done.checks["stiffness"].answer < 30  # all that the joint can lose


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((70, 32, 2), "lower the level"),
        ((20, 32, 2), "raise the level"),
        ((45, 4, 16), "more realizations"),
        ((45, 64, 1), "no noise variance"),
        ((45, 1, 2), "no total variance"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    _, run = experiment.attempt(lesson_named(NAME).bench(1), *design)
    feedback = experiment.grade_challenge(run)
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="time for 64 periods"):
        experiment.attempt(lesson_named(NAME).bench(1), 45, 33, 2)
