"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest

import systems
import vlab
from lessons.course.feedback_loop import experiment, picture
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
    assert 4 * 10 ** (done.checks["null"].answer / 10) == pytest.approx(1)

    _, shown, own = experiment.distortion_curves(done.result("hidden").loop)
    loop_gain_db = 20 * np.log10(abs(1 + amplifier(own.x) / 10))
    assert np.ravel(own.y - shown.y) == pytest.approx(loop_gain_db, abs=3)
    assert experiment.odd_db(loop.plant) > -35

    assert done.checks["suspect"] == diagnosis(done.result("culprit"))
    bench, goal = lesson_named(NAME).bench(seed), experiment.goal(seed)
    for top_khz in (1, 20):
        run = experiment.measure(bench, done.solution["rms"], top_khz)
        text = experiment.grade_challenge(run, goal).text
        assert ("can be wider" if top_khz == 1 else "too large") in text
        assert not experiment.grade_challenge(run, goal).right
    for rms in (0.01, 0.1, 0.25):
        run = experiment.measure(bench, rms, done.solution["top"])
        assert "change the reference" in experiment.grade_challenge(run, goal).text


def diagnosis(loop):
    gaps = [
        np.mean(odd.y - noise.y)
        for _, odd, noise in map(experiment.against_noise, (loop.plant, loop.output))
    ]
    assert all(abs(gap) < 3 or gap > 12 for gap in gaps)
    return [*(gap > 12 for gap in gaps), True].index(True)


def test_each_loop_can_be_told_from_its_charts():
    seeds = {experiment.culprit(seed): seed for seed in range(30)}
    found = [experiment.other_loop(lesson_named(NAME).bench(seeds[at])) for at in range(3)]
    assert list(map(diagnosis, found)) == [0, 1, 2]


def test_less_feedback_shows_more_of_the_same_distortion():
    def near_1_khz(r2_ohm, rms):
        data = systems.OpAmp(r2_ohm=r2_ohm).measure(experiment._reference(1, rms), seed=1)
        curves = experiment.distortion_curves(vlab.analyze_loop(data))
        return np.array([each.y[(each.x > 500) & (each.x < 2000)].mean() for each in curves])

    output, shown, own = near_1_khz(99_000, 0.01) - near_1_khz(9000, 0.1)
    assert (output, shown - own) == pytest.approx((0, 20), abs=0.5)
    # The loop is now slower, and takes 1 dB off the top of the band. A cubic term triples that.
    assert -3 < own <= 0


@pytest.mark.parametrize("loop_gain", [0, 3, 50])
def test_the_picture_obeys_the_equations_of_the_loop(loop_gain):
    wanted, u, y = picture.one_period(loop_gain)
    assert wanted.max() == pytest.approx(0.95, rel=0.001)
    assert y == pytest.approx(np.tanh(10 * u), abs=1e-4)
    assert 10 * u == pytest.approx((1 + loop_gain) * wanted - loop_gain * y, abs=1e-4)
