"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest

import vlab
from lessons import Picture
from lessons.course.robust_method import experiment, picture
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
    true = done.results["variances.truth"][1].response
    errors = np.abs(run.frf.response - true) ** 2
    assert 0.8 < np.mean(errors / run.frf.total_variance_of_mean) < 1.9  # 7/6, and the truth's own
    assert np.mean(errors / run.frf.noise_variance_of_mean) > 5
    bench = lesson_named(NAME).bench(seed)
    lower, best, higher = (experiment.at_rms(bench, each).total_db for each in (6, 12, 22))
    assert best < min(lower, higher)
    assert done.checks["best"].answer == 12

    first, periods, realizations = done.result("averaging").values()
    assert realizations.total_db < periods.total_db - 1
    assert [periods.noise_db, realizations.noise_db] == pytest.approx(
        [first.noise_db - 6] * 2, abs=1.2
    )
    peaks = [near_resonance(each, each.frf.total_variance_of_mean) for each in (first, periods)]
    assert peaks[0] == pytest.approx(peaks[1], rel=0.05)
    by_periods, by_realizations = (
        np.abs(each.frf.response - true).ravel() ** 2 for each in (periods, realizations)
    )
    near = np.abs(run.frf.frequency_hz - 69) < 20
    assert np.median(by_periods[near]) > np.median(by_realizations[near])
    total, noise = (10 ** (each / 10) for each in experiment.colleague_db(seed).values())
    distortion, one_period = 8 * (total - noise), 16 * noise
    expected_db = 10 * np.log10(distortion / 8 + one_period / 64)
    assert done.checks["more-periods"].answer == pytest.approx(expected_db)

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
    assert heavy.resonance_hz < light.resonance_hz


@pytest.mark.parametrize(
    ("kind", "shift_hz", "gain"), [(0, 1.9, 1), (1, -1.8, 1), (2, 0, 0.68), (3, 0, 1)]
)
def test_each_unknown_plant_shows_what_its_option_describes(kind, shift_hz, gain):
    """The shifts follow from k₁ + 3 k₃ σ², and the gain is Bussgang's for clipping at σ."""
    small, large = experiment.unknown_plant(kind).values()
    assert large.resonance_hz - small.resonance_hz == pytest.approx(shift_hz, abs=0.4)
    far = small.frf.frequency_hz < 30
    ratio = np.mean(large.frf.response[far] / small.frf.response[far])
    assert abs(ratio) == pytest.approx(gain, abs=0.08)


def test_the_picture_s_bounds_hold_the_truth_and_shrink_with_the_root_of_the_count():
    widths = []
    for count in (16, 64):
        picture.averaging(frame := Picture(), count)
        (cloud, circle, _), _, (truth, mean) = (each.series for each in frame._drawings)
        assert np.mean((mean.bounds[0] < truth.y) & (truth.y < mean.bounds[1])) > 0.85
        assert [cloud.x.mean(), cloud.y.mean()] == pytest.approx(
            [circle.x[1:].mean(), circle.y[1:].mean()]
        )
        widths.append(np.mean(mean.bounds[1] - mean.y))
    assert widths[0] / widths[1] == pytest.approx(2, rel=0.2)


def test_the_challenge_has_no_shortcut(seed):
    bench = lesson_named(NAME).bench(seed)
    for rms_mv in (1, 22, 50, 64, 70):
        _, run = experiment.attempt(bench, rms_mv, 32, 2)
        assert not experiment.grade_challenge(run, experiment.wanted_hz(seed)).right


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((70, 32, 2), "lower the rms value"),
        ((20, 32, 2), "raise the rms value"),
        ((45, 4, 16), "more realizations"),
        ((45, 64, 1), "no noise variance"),
        ((45, 1, 2), "no total variance"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    _, run = experiment.attempt(lesson_named(NAME).bench(1), *design)
    feedback = experiment.grade_challenge(run, 71.6)
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="time for 64 periods"):
        experiment.attempt(lesson_named(NAME).bench(1), 45, 33, 2)
