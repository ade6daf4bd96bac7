"""The lesson's sentences, and its challenge."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import kurtosis

import systems
import vlab
from lessons import Picture
from lessons.course.designing_the_excitation import experiment, picture
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "designing-the-excitation"


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    noise, periodic, multisine = done.result("spectra").values()
    line_db = 10 * np.log10(0.02**2 / 400)
    assert multisine.line_db[:200] == pytest.approx(line_db)
    assert min(noise.depth_db, periodic.depth_db) > 10
    assert noise.line_db[200:300].max() > experiment.FLOOR_DB + 10
    assert max(each.line_db[200:].max() for each in (periodic, multisine)) < -200
    assert done.checks["depth"].answer == pytest.approx(
        min(line_db - periodic.line_db[:200].min(), 50)
    )
    bench = lesson_named(NAME).bench(seed)
    long = experiment.three_spectra(bench, 4)["Noise"]
    assert np.mean(long.line_db[:800] < long.asked_db - 10) == pytest.approx(0.095, abs=0.04)
    _, numbers = experiment.unknown_signal(seed)
    signs = (numbers["depth"] > 10, numbers["outside"] > 0, numbers["crest"] > 2)
    assert signs == [(1, 1, 1), (1, 0, 1), (0, 0, 1), (0, 0, 0)][done.checks["unknown"]]

    spiky, even = done.result("dips").values()
    assert experiment.deviation(spiky).max() > 2 * experiment.deviation(even).max()
    # Noise of 0.2 mV over 16 000 samples, against one line of the input.
    expected = 2e-4 / np.sqrt(16_000) / (0.005 / np.sqrt(400))
    assert experiment.deviation(even).mean() == pytest.approx(expected, rel=0.06)
    assert spiky.input_power[experiment.deviation(spiky).argmax()] < 0.1 * even.input_power.mean()
    # Away from the resonance, the true error is the noise that the chart reports.
    plant, s = systems.Duffing(), 2j * np.pi * even.frequency_hz
    true, far = 1 / (plant.m * s**2 + plant.d * s + plant.k1), abs(even.frequency_hz - 68) > 30
    for frf in (spiky, even):
        error = abs(frf.response.ravel() - true) / experiment.deviation(frf)
        assert np.sqrt(np.mean(error[far] ** 2)) == pytest.approx(1.1, abs=0.25)

    random, *compact = done.result("peaks").values()
    assert [each.samples.std() for each in (random, *compact)] == pytest.approx([0.02] * 3)
    assert kurtosis(random.samples.ravel()) > -0.8
    assert all(kurtosis(each.samples.ravel()) < -1.2 for each in compact)
    assert compact[1].crest_factor.item() == pytest.approx(np.sqrt(2), abs=0.1)
    crest = random.crest_factor.item()
    assert done.checks["crest"].answer == pytest.approx(crest, abs=0.01)

    fits = done.result("equivalence")
    *alike, narrow = (fit.resonance_hz for fit in fits.values())
    assert np.ptp(alike) < 0.45
    assert narrow - max(alike) > 1
    truth = done.result("equivalence.truth")
    near = abs(truth.frequency_hz - 70) < 10
    *close, far = (
        np.mean(abs(fit.model.evaluate(truth.frequency_hz) / truth.response - 1)[near])
        for fit in fits.values()
    )
    assert max(close) < far / 3
    assert done.checks["sine"].answer == pytest.approx(30 * np.sqrt(2 / 100), abs=0.01)
    matched = experiment.four_signals(bench, done.checks["match"].answer)[experiment.NARROW]
    assert matched.resonance_hz == pytest.approx(np.mean(alike), abs=0.3)


@pytest.mark.parametrize(("count", "expected_kurtosis"), [(1, -1.5), (60, 0)])
def test_the_picture_goes_from_a_sine_to_a_gaussian(count, expected_kurtosis):
    picture.sines(frame := Picture(), count)
    assert frame._drawings[-1].series[0].y == pytest.approx([20 * np.sqrt(2 / count)] * count)
    shares = frame._drawings[1].series[1]
    second, fourth = (np.average(shares.x**n, weights=shares.y) for n in (2, 4))
    assert fourth / second**2 - 3 == pytest.approx(expected_kurtosis, abs=0.2)


def test_no_shortcut_passes_the_challenge():
    """The controls' defaults and ends, and the band and the rms values of the earlier steps."""
    for seed, top_hz, rms_mv in product(range(25), (50, 100, 200, 300, 400), (1, 10, 20, 30, 50)):
        design = experiment.Design(1, top_hz, rms_mv, "Random")
        assert not experiment.grade_challenge(design, experiment.use_of(seed)).right


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((0.5, 150, 30, "Random"), "2 Hz apart"),
        ((1, 300, 42.4, "Random"), "band ends at 300 Hz"),
        ((1, 150, 20, "Random"), "too little"),
        ((1, 150, 40, "Random"), "too much"),
        ((1, 150, 30, "Optimized"), "not Gaussian"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    feedback = experiment.grade_challenge(experiment.Design(*design), experiment.Use(6, 150))
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="take 16 s"):
        experiment.attempt(lesson_named(NAME).bench(1), 2, 150, 30, "Random")
