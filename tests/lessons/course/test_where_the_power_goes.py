"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest

import vlab
from lessons.course.where_the_power_goes import experiment
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "where-the-power-goes"
A2, A3 = 0.3, 0.16


def above_noise(spectrum):
    return set(np.flatnonzero(spectrum.volts > 1e-4))


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    _, loud = done.result("harmonics")
    assert above_noise(loud) == {0, 10, 20, 30}
    harmonics = [A2 / 2, 1 + 3 * A3 / 4, A2 / 2, A3 / 4]
    assert loud.volts[:31:10] == pytest.approx(harmonics, abs=1e-4)
    assert done.result("harmonics.truth") / 1000 == pytest.approx(harmonics)

    pair, (_, filtered) = done.result("pair"), done.result("memory")
    new = {0, 3, 20, 23, 26, 7, 16, 30, 33, 36, 39}
    assert above_noise(pair) == above_noise(filtered) == new | {10, 13}
    assert pair.mv(23) == pytest.approx(pair.mv(3), abs=0.1)
    assert filtered.mv(23) > 3 * filtered.mv(3)
    curve, points = done.result("memory.truth"), experiment.measured_slice(filtered)
    assert points.y == pytest.approx(np.interp(points.x, curve.x, curve.y), rel=0.01)
    assert 10 + curve.x[np.argmax(curve.y)] == pytest.approx(23, abs=1)

    # At its resonance, a filter with damping 0.1 has a gain of 5.
    kernel = A2 * 5 / np.hypot(1, 10 / 15) / np.hypot(1, 13 / 15)
    theory = {"growth": 20 * np.log10(8), "coefficient": A3, "picks": 3, "kernel": kernel}
    for name, value in theory.items():
        assert done.checks[name].answer == pytest.approx(value, rel=0.01)


def test_the_solution_measures_the_kernel(seed):
    bench = lesson_named(NAME).bench(seed)
    run = experiment.attempt(bench, *experiment.solve(bench).values())
    products = experiment.products(run.tones_hz)
    assert len({product.hertz for product in products}) == 9
    for product in products:
        true = experiment.true_kernel(*product)
        assert experiment.measured_kernel(run, product) == pytest.approx(true, abs=1e-3)


@pytest.mark.parametrize(
    ("tones", "fault"),
    [
        ((1, 2, 9), "2 − 1 lands on 1 Hz, and so does an input sine"),
        ((1, 3, 9), "1 + 1 lands on 2 Hz, and so does 3 − 1"),
        ((2, 3, 15), "3 − 2 lands on 1 Hz, and so does degree 3"),
    ],
)
def test_the_challenge_says_what_is_wrong(tones, fault):
    feedback = experiment.grade_challenge(tones)
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_needs_three_frequencies():
    with pytest.raises(vlab.InputError, match="same frequency"):
        experiment.attempt(lesson_named(NAME).bench(1), 3, 3, 7)
