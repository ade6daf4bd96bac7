"""The lesson's sentences, and its challenge."""

from itertools import combinations

import numpy as np
import pytest

import vlab
from lessons import Picture
from lessons.course.where_the_power_goes import experiment, picture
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
    assert filtered.volts[23] == pytest.approx(kernel * 0.5**2, rel=0.01)
    ratio = np.array([10, 13]) / 23
    swapped = A2 / np.prod(abs(1 - ratio**2 + 0.2j * ratio)) / np.hypot(1, 23 / 15)
    assert swapped / kernel == pytest.approx(1 / 3, abs=0.04)
    assert done.checks["coefficient"].answer == pytest.approx(A3, rel=0.01)
    assert pair.volts[[39, 16]] == pytest.approx(2 * np.array([1, 3]) * A3 / 4**3, rel=0.02)

    harmonics = np.array(sorted(above_noise(experiment.unknown_amplifier(seed)[1]))) // 10
    highest = {harmonics[harmonics % 2 == parity].max() for parity in (0, 1)}
    assert set(done.checks["degrees"].answer) == highest
    a, b = experiment.own_tones_hz(seed)
    assert done.checks["landing"].answer == {
        2 * a - b,
        2 * b - a,
        3 * a,
        2 * a + b,
        a + 2 * b,
        3 * b,
    }


def test_the_picture_shows_the_products_of_a_square():
    picture.tones(frame := Picture(), 520)
    played, new = frame._drawings[-1].series
    assert played.y == pytest.approx([500, 500])
    assert new.x.tolist() == [120, 800, 920, 1040]
    assert new.y == pytest.approx([125, 62.5, 125, 62.5])  # a₂A² and half of that


def test_the_solution_measures_the_kernel(seed):
    bench = lesson_named(NAME).bench(seed)
    tried = experiment.attempt(bench, *experiment.solve(bench).values())
    run = tried.spectrum
    products = experiment.products(run.tones_hz)
    assert len({product.hertz for product in products}) == 9
    for product in products:
        true = experiment.true_kernel(*product, tried.resonance_hz)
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
    feedback = experiment.grade_tones(tones)
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_needs_the_measured_resonance(seed):
    bench = lesson_named(NAME).bench(seed)
    *tones, _ = experiment.solve(bench).values()
    for guess_hz in (5, 15, 23, 30):  # the control's ends, and the frequencies of the text
        feedback = experiment.grade_challenge(experiment.attempt(bench, *tones, guess_hz))
        assert not feedback.right
        assert f"not at {guess_hz} Hz" in feedback.text


def test_a_product_can_be_put_on_each_hidden_resonance():
    designs = [
        each for each in combinations(range(1, 16, 2), 3) if experiment.grade_tones(each).right
    ]
    reached = {product.hertz for each in designs for product in experiment.products(each)}
    assert reached >= set(experiment._HIDDEN_RESONANCES_HZ)


def test_the_challenge_needs_three_frequencies():
    with pytest.raises(vlab.InputError, match="same frequency"):
        experiment.attempt(lesson_named(NAME).bench(1), 3, 3, 7, 20)
