"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import eval_legendre

from lessons.course.what_best_means import experiment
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

    # The Legendre series of a jump leaves a mean square error of P(n + 1, 0)².
    for degree, polynomial in done.result("jump").items():
        rms, largest = experiment.jump_errors(polynomial)
        assert rms == pytest.approx(abs(eval_legendre(degree + 1, 0)), abs=0.003)
        assert largest == pytest.approx(1, abs=0.04)
    fall = (eval_legendre(4, 0) / eval_legendre(16, 0)) ** 2
    assert done.checks["square"].answer == pytest.approx(fall, abs=0.06)

    gains = [0.6557, 0.7092, 0.7321]
    assert [run.gain for run in done.result("inputs").values()] == pytest.approx(gains, abs=0.007)
    assert done.result("inputs.truth") == pytest.approx(gains, abs=1e-4)
    assert done.checks["excess"].answer == pytest.approx(100 * (gains[2] / gains[0] - 1), abs=1.2)


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        (("Uniform", 1.15, 7), "cannot go beyond degree 5"),
        (("Uniform", 1.15, 4), "so low a degree"),
        (("Uniform", 0.8, 5), "never reaches the ends"),
        (("Gaussian", 1.15, 5), "lie beyond ±2 V"),
        (("Sine", 1.414, 5), "dwells near its peaks"),
    ],
)
def test_the_challenge_says_what_is_wrong(seed, design, fault):
    tried = experiment.attempt(lesson_named(NAME).bench(seed), *design)
    feedback = experiment.grade_challenge(tried)
    assert not feedback.right
    assert fault in feedback.text
