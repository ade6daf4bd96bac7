"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest
from scipy.stats import kurtosis

import vlab
from lessons.course.designing_the_excitation import experiment
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "designing-the-excitation"


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    noise, periodic, multisine = done.result("spectra").values()
    line_db = 10 * np.log10(0.02**2 / 400)
    assert [multisine.weakest_db, multisine.strongest_db] == pytest.approx([line_db] * 2)
    assert max(noise.weakest_db, periodic.weakest_db) < line_db - 10
    assert noise.line_db[200:300].max() > experiment.FLOOR_DB + 10
    assert max(each.line_db[200:].max() for each in (periodic, multisine)) < -200
    assert done.checks["dip"].answer == pytest.approx(
        10 ** ((line_db - periodic.line_db[:200].min()) / 20), rel=0.01
    )

    spiky, even = done.result("dips").values()
    assert experiment.deviation(spiky).max() > 2 * experiment.deviation(even).max()
    # Noise of 0.2 mV over 16 000 samples, against one line of the input.
    expected = 2e-4 / np.sqrt(16_000) / (0.005 / np.sqrt(400))
    assert experiment.deviation(even).mean() == pytest.approx(expected, rel=0.06)
    assert spiky.input_power[experiment.deviation(spiky).argmax()] < 0.1 * even.input_power.mean()

    random, *compact = done.result("peaks").values()
    assert [each.samples.std() for each in (random, *compact)] == pytest.approx([0.02] * 3)
    assert kurtosis(random.samples.ravel()) > -0.8
    assert all(kurtosis(each.samples.ravel()) < -1.2 for each in compact)
    assert compact[1].crest_factor.item() == pytest.approx(np.sqrt(2), abs=0.1)
    crest = random.crest_factor.item()
    assert done.checks["crest"].answer == pytest.approx(crest, abs=0.01)
    gain_db = 20 * np.log10(crest / compact[1].crest_factor.item())
    assert done.checks["headroom"].answer == pytest.approx(gain_db, abs=0.05)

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
    feedback = experiment.grade_challenge(experiment.Design(*design))
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="take 16 s"):
        experiment.attempt(lesson_named(NAME).bench(1), 2, 150, 30, "Random")
