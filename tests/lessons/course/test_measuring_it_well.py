"""The lesson's sentences, and its challenge."""

from dataclasses import replace

import numpy as np
import pytest

import vlab
from lessons.course.measuring_it_well import experiment
from lessons.course.measuring_it_well.experiment import FULL, NOISE, ODD, deviation_db
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "measuring-it-well"


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    spectra = done.result("dips")
    assert spectra[1].size == 8191
    assert spectra[1].min() < 0.01
    dips = [experiment.dip_db(each) for each in spectra.values()]
    assert dips == pytest.approx([12.9, 4.7, 0.95], rel=0.12)  # of χ²(2M)/2M
    # One record's power is exponentially distributed.
    assert done.checks["dip"].answer == pytest.approx((-np.log(0.95)) ** -0.5, rel=0.12)

    errors = done.result("leakage").values()
    plain, hann, local = (error.mean() for _, error in errors)
    assert plain > hann > 30 * local
    assert done.checks["window"].answer == pytest.approx(100 * hann**0.5, rel=0.01)
    windowed_lines, _, local_lines = (hertz.size for hertz, _ in errors)
    assert local_lines > 50 * windowed_lines

    runs = done.result("signals")
    noise_db, full_db, odd_db = map(deviation_db, runs.values())
    assert noise_db > full_db > odd_db + 12
    assert done.checks["time"].answer > 60  # a minute against hours
    for frf in runs.values():
        assert np.diff(frf.frequency_hz) == pytest.approx(0.2, abs=0.01)
        # The thyristor's slope at a quarter of full scale, through the two lags.
        s = 2j * np.pi * frf.frequency_hz
        slope = 400 / (0.008 * 1005) / 10 / np.abs((1 + 0.45 * s) * (1 + 0.12 * s))
        assert np.mean(np.abs(frf.response.ravel()) / slope) == pytest.approx(1, abs=0.12)

    assert -7 < experiment.advantage_db(done.result("middle"), FULL) < 3


def test_the_rivals_take_equal_time():
    assert {each.period * each.realizations for each in experiment.RIVALS} == {1024}


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((NOISE, 128, 16), "dips and leakage"),
        ((FULL, 128, 16), "even distortion lands"),
        ((ODD, 128, 16), "0.20 Hz apart"),
        ((ODD, 512, 2), "more realizations"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    feedback = experiment.grade_challenge(*experiment.attempt(lesson_named(NAME).bench(1), *design))
    assert not feedback.right
    assert fault in feedback.text


def test_a_tclab_has_the_looser_target():
    design, frf = experiment.attempt(lesson_named(NAME).bench(1), ODD, 256, 8)
    rough = replace(frf, total_variance_of_mean=np.abs(0.08 * frf.response) ** 2)
    assert not experiment.grade_challenge(design, rough).right
    assert experiment.grade_challenge(design, replace(rough, fs_hz=0.125)).right


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="takes 184 s"):
        experiment.attempt(lesson_named(NAME).bench(1), ODD, 256, 9)
