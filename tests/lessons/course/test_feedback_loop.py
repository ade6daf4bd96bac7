"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest

from lessons.course.feedback_loop import experiment
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "feedback-loop"


def amplifier(frequency_hz):
    return 20_000 / (1 + 1j * frequency_hz / 200)


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    loop = done.result("gain").loop
    # For one pole, 1/G is a straight line in the frequency.
    inverse = 1 / loop.direct.response.ravel()
    slope = np.polyfit(loop.direct.frequency_hz, inverse.imag, 1)[0]
    assert 1 / slope == pytest.approx(20_000 * 200, rel=0.05)
    assert np.median(inverse.real[:20]) / slope == pytest.approx(200, rel=0.2)
    assert loop.inverse_feedback.response.ravel() == pytest.approx(-10, abs=0.5)
    assert done.checks["divider"].answer == pytest.approx(1000 / (1000 + 9000), rel=0.01)

    for snr_db, (direct, indirect) in done.result("bias").items():
        plant, snr = 4 / (1 + 1j * direct.frequency_hz / 40), 10 ** (snr_db / 10)
        mixture = (plant * snr - 1) / (snr + 1)
        assert np.mean(direct.response.ravel() / mixture) == pytest.approx(1, abs=0.08)
        assert np.mean(indirect.response.ravel() / plant) == pytest.approx(1, abs=0.05)
    direct, indirect = map(experiment.low_gain, done.result("bias")[20])
    assert 1 - direct / indirect == pytest.approx(0.0125, abs=0.005)
    assert done.checks["shortfall"].answer == pytest.approx(20 * np.log10(4 / 1.5), abs=1)

    _, shown, own = experiment.distortion_curves(done.result("hidden").loop)
    loop_gain_db = 20 * np.log10(abs(1 + amplifier(own.x) / 10))
    assert np.ravel(own.y - shown.y) == pytest.approx(loop_gain_db, abs=3)
    assert loop_gain_db.min() < 20 * np.log10(done.checks["suppression"].answer) < loop_gain_db[0]
    assert experiment.odd_db(loop.plant) > -35

    other = done.result("culprit")
    shown, own = other.output.levels[0], other.plant.levels[0]
    assert shown.odd_db > shown.noise_db + 15
    assert own.odd_db == pytest.approx(own.noise_db, abs=3)


@pytest.mark.parametrize(
    ("design", "fault"),
    [((0.1, 3), "raise the reference"), ((0.21, 2), "widen it"), ((0.21, 12), "too large")],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    feedback = experiment.grade_challenge(experiment.measure(lesson_named(NAME).bench(1), *design))
    assert not feedback.right
    assert feedback.text.count(":") == 1
    assert fault in feedback.text
