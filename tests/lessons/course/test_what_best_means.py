"""The lesson's sentences, and its challenge."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import eval_legendre

from lessons import Picture
from lessons.course.what_best_means import experiment, picture
from lessons.course.what_best_means.experiment import error_at
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "what-best-means"


def series_error(u, degree):
    return abs(sum((-1) ** (n // 2) * u**n / n for n in range(1, degree + 1, 2)) - np.arctan(u))


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    taylor, fitted = done.result("methods")
    assert error_at(taylor[11], 3) > 100 * error_at(taylor[3], 3)
    assert error_at(fitted[11], 3) < error_at(fitted[3], 3) / 5
    for degree in taylor:
        assert error_at(taylor[degree], 0.1) < min(1e-5, error_at(fitted[degree], 0.1) / 100)
    crossing = brentq(lambda u: series_error(u, 11) - series_error(u, 3), 1, 2)
    assert done.checks["crossing"].answer == pytest.approx(crossing, abs=0.01)
    assert not done.checks["crossing"].grade("1").right  # the radius of convergence
    bench = lesson_named(NAME).bench(seed)
    taylor, fitted = experiment.two_methods(bench, 1)
    assert error_at(taylor[7], 0.1) < error_at(fitted[7], 0.1)
    assert error_at(taylor[7], 1) > error_at(fitted[7], 1)

    # The Legendre series of a jump leaves a mean square error of P(n + 1, 0)².
    for degree, polynomial in done.result("jump").items():
        rms, largest = experiment.jump_errors(polynomial)
        assert rms == pytest.approx(abs(eval_legendre(degree + 1, 0)), abs=0.003)
        assert largest == pytest.approx(1, abs=0.04)
    target, check = experiment.needed_check(seed)
    enough = [n for n in experiment.JUMP_DEGREES if abs(eval_legendre(n + 1, 0)) < target - 0.005]
    assert check.answer == enough[0]
    assert abs(eval_legendre(max(check.mistakes.values()) + 1, 0)) > target + 0.005

    gains = [0.6557, 0.7092, 0.7321]
    assert [run.gain for run in done.result("inputs").values()] == pytest.approx(gains, abs=0.007)
    assert done.result("inputs.truth") == pytest.approx(gains, abs=1e-4)
    played, rms, gain = experiment.fourth_engineer(seed)
    misses = [abs(run.gain - gain) for run in experiment.three_inputs(bench, rms).values()]
    assert np.argmin(misses) == played
    volts, check = experiment.binary_check(seed)
    u = np.array([[-volts], [volts]])
    assert check.answer == pytest.approx(np.linalg.lstsq(u, np.arctan(u))[0].item())


def test_the_picture_s_two_measures_have_their_own_best_gains():
    picture.line(frame := Picture(), 0.5)
    largest, rms, _ = frame._drawings[-1].series
    least_squares = (10 * np.arctan(3) - 3) / 18  # ∫u atan u over ∫u²
    assert rms.x[rms.y.argmin()] == pytest.approx(least_squares, abs=0.005)
    assert largest.x[largest.y.argmin()] < least_squares - 0.01
    assert largest.y[largest.x == 0.5] == pytest.approx(np.pi / 4 - 0.5, abs=1e-3)


def test_no_shortcut_passes_the_challenge(seed):
    """Each kind of input at the default, at the ends, and at the rms value of the step before."""
    bench = lesson_named(NAME).bench(seed)
    for distribution, rms in product(experiment.DISTRIBUTIONS, (0.2, 0.5, 1, 3)):
        tried = experiment.attempt(bench, distribution, rms, 5)
        assert not experiment.grade_challenge(tried).right


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        (("Uniform", 1.15, 7), "cannot go beyond degree 5"),
        (("Uniform", 1.15, 4), "so low a degree"),
        (("Uniform", 0.8, 5), "never reaches the ends"),
        (("Gaussian", 1.15, 5), "lie beyond the range"),
        (("Sine", 1.414, 5), "other parts of it"),
    ],
)
def test_the_challenge_says_what_is_wrong(seed, design, fault):
    tried = experiment.attempt(lesson_named(NAME).bench(seed), *design)
    tried = tried._replace(use=experiment.Use("Uniform", 2))
    feedback = experiment.grade_challenge(tried)
    assert not feedback.right
    assert fault in feedback.text
