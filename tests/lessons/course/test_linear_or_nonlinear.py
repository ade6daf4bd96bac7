"""The lesson's sentences, and its challenge."""

from dataclasses import replace

import numpy as np
import pytest

import vlab
from lessons.course.linear_or_nonlinear import experiment, picture
from lessons.course.linear_or_nonlinear.experiment import VERDICTS, box, levels
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "linear-or-nonlinear"


def is_strong(plant):
    return plant.k2 + plant.k3 > 0.5


def seeds_by_kind(number):
    return {(box(seed, number).k2, box(seed, number).k3): seed for seed in range(30)}


def true_share_db(plant, signal):
    data = replace(plant, output_noise=0.0).measure(signal, periods=1)
    u, y = (np.fft.rfft(x[:, 0, 0]) for x in (data.u, data.y))
    error, lines = y.copy(), signal.excited.ravel()
    error[:, lines] -= (y[:, lines] / u[:, lines]).mean(axis=0) * u[:, lines]
    return 10 * np.log10(np.sum(abs(error[:, 1:]) ** 2) / np.sum(abs(y[:, 1:]) ** 2))


def test_the_text_is_true(seed):
    done, plant = rehearsed(NAME, seed), box(seed)
    found = done.result("tests")
    assert {"Superposition", "Homogeneity"} <= {each.name for each in found.tests if each.nonlinear}
    full, half = (frf.magnitude_db for frf in found.overlays)
    assert abs(full - half).max() < 1.5
    assert found.coherence.mean() > 0.99

    run = done.result("distortion")
    assert levels(run)["noise_db"] < -60
    assert (levels(run)["total_db"] > levels(run)["even_db"]) == (plant.k3 > 0)
    assert done.checks["decision"] == 2 * (plant.k3 > 0) + is_strong(plant)
    at_limit = experiment._measure(seed, experiment.Design(done.checks["limit"].answer))
    assert max(levels(vlab.analyze(at_limit)).values()) == pytest.approx(-40, abs=2)

    # The fold's share, against what the BLA truly leaves of a noise-free output.
    total, odd, even = (10 ** (levels(run)[f"{k}_db"] / 10) for k in ("total", "odd", "even"))
    true_db = true_share_db(plant, experiment._signal(seed, experiment.Design(realizations=32)))
    assert 10 * np.log10(total + odd / 3 + 4 * even / 3) == pytest.approx(true_db, abs=4)

    gain = done.result("gain")
    models = gain.models
    assert gain.nonlinear_db == pytest.approx(models.nonlinear.error_db, abs=1.5)
    assert gain.nonlinear_db - levels(run)["noise_db"] == pytest.approx(12, abs=1.5)
    assert max(levels(run).values()) == pytest.approx(models.linear.error_db, abs=6)
    # With that much noise added, the linear model's true error has twice the power of the noise.
    added = done.checks["break-even"].answer / 1000
    distortion = models.linear.error.var() - plant.output_noise**2
    assert 10 * np.log10(1 + distortion / added**2) == pytest.approx(3, abs=0.7)
    assert models.nonlinear.error.std() == pytest.approx(plant.output_noise, rel=0.15)
    assert models.achieved_gain_db == pytest.approx(gain.linear_db - gain.nonlinear_db, abs=7)
    spectrum = abs(np.fft.rfft(models.linear.error[0])) ** 2
    frequency_hz = np.fft.rfftfreq(models.linear.error[0].size, 1 / 1220)
    hump = spectrum[(frequency_hz > 65) & (frequency_hz < 90)].mean()
    assert hump > 10 * spectrum[frequency_hz > 400].mean()

    assert done.solution["verdict"] == VERDICTS[1 + is_strong(box(seed, 2))]


def test_each_of_the_four_boxes_gets_its_own_verdict():
    seeds = seeds_by_kind(1)
    assert len(seeds) == 4
    for seed in seeds.values():
        option = experiment.verdict_option(experiment.analyse(lesson_named(NAME).bench(seed)))
        assert option == 2 * (box(seed).k3 > 0) + is_strong(box(seed))


def test_the_challenge_takes_only_the_verdict_that_fits_the_box():
    bench = lesson_named(NAME).bench(1)
    for seed in seeds_by_kind(2).values():
        tried = experiment.attempt(replace(bench, seed=seed), 20, "odd-random", 2, 17)
        margin = -40 - max(levels(tried[1]).values())
        taken = [
            (verdict, typed)
            for verdict in VERDICTS
            for typed in (-40, 0, 40, -margin, margin)
            if experiment.grade_challenge(*tried, verdict, typed).right
        ]
        assert taken == [(VERDICTS[1 + is_strong(box(seed, 2))], margin)]


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((40, "odd-random", 2, 17), "does not settle"),
        ((20, "odd-random", 12, 2), "average more periods"),
        ((20, "odd-random", 12, 1), "One period"),
        ((20, "odd", 1, 35), "stays unseen"),
        ((20, "odd-random", 1, 35), "at least two"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    tried = experiment.attempt(lesson_named(NAME).bench(1), *design)
    for verdict in VERDICTS:
        feedback = experiment.grade_challenge(*tried, verdict, experiment.margin_db(tried[1]))
        assert not feedback.right
        assert fault in feedback.text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="time for 36 periods"):
        experiment.attempt(lesson_named(NAME).bench(1), 20, "odd", 2, 18)


def test_the_picture_shows_the_share_of_the_output_and_not_a_level():
    signal = experiment._signal(0, experiment.Design(10, realizations=64))
    assert picture.share_db(10) == pytest.approx(true_share_db(picture._CIRCUIT, signal), abs=1.5)


def test_in_the_picture_a_cubic_term_grows_by_12_db_for_each_doubling():
    low, high = (picture.distortions(rms_mv).levels[0].odd_db for rms_mv in (3, 6))
    assert high - low == pytest.approx(40 * np.log10(2), abs=0.3)
