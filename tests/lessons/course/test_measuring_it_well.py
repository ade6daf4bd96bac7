"""The lesson's sentences, and its challenge."""

from dataclasses import replace

import numpy as np
import pytest

import vlab
from lessons import Picture
from lessons.course.measuring_it_well import experiment, picture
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
    record = experiment.short_record(seed)
    deviations = 10 ** (-record.y / 20)
    assert done.checks["weak"].answer == record.x[deviations > 2].tolist()

    errors = done.result("leakage").values()
    plain, hann, local = (error.mean() for _, error in errors)
    assert plain > hann > 30 * local
    samples = np.arange(experiment.segment_length(seed))
    for period in experiment.SINE_PERIODS:
        lines = np.abs(np.fft.rfft(np.cos(2 * np.pi * samples / period))) > 1e-6
        assert (lines.sum() == 1) == (period in done.checks["whole"].answer)
    windowed_lines, _, local_lines = (hertz.size for hertz, _ in errors)
    assert local_lines > 50 * windowed_lines

    runs = done.result("signals")
    noise_db, full_db, odd_db = map(deviation_db, runs.values())
    assert noise_db > full_db > odd_db + 12
    exact = experiment.truth(lesson_named(NAME).bench(seed))
    noise_db, full_db, odd_db = (experiment.true_error_db(frf, exact) for frf in runs.values())
    assert min(noise_db, full_db) > odd_db + 7
    for frf in runs.values():
        assert np.diff(frf.frequency_hz) == pytest.approx(0.2, abs=0.01)
        # The thyristor's slope at a quarter of full scale, through the two lags.
        s = 2j * np.pi * frf.frequency_hz
        slope = 400 / (0.008 * 1005) / 10 / np.abs((1 + 0.45 * s) * (1 + 0.12 * s))
        assert np.mean(np.abs(frf.response.ravel()) / slope) == pytest.approx(1, abs=0.12)

    full_db, odd_db = map(deviation_db, done.result("middle").values())
    assert -3 < odd_db - full_db < 7

    solved = done.results["challenge"][1]
    exact = experiment.truth(lesson_named(NAME).bench(seed), offset_v=solved.design.offset_v)
    assert true_error_db_at_its_lines(solved, exact) < -39


def true_error_db_at_its_lines(tried, exact):
    """The true gain, through the heater's lags and delay."""

    def dynamics(hertz):
        s = 2j * np.pi * hertz
        return np.exp(-0.2 * s) / ((1 + 0.45 * s) * (1 + 0.12 * s))

    gain = exact.response.ravel()[0] / dynamics(exact.frequency_hz[0])
    errors = tried.frf.response.ravel() / (gain * dynamics(tried.frf.frequency_hz)) - 1
    return 10 * np.log10(np.mean(np.abs(errors) ** 2))


def test_the_window_s_bias_stays_while_the_deviation_falls(seed):
    bench = lesson_named(NAME).bench(seed)
    exact, runs = experiment.truth(bench), experiment.three_signals(bench, 64)
    noise_db, full_db, odd_db = (experiment.true_error_db(frf, exact) for frf in runs.values())
    assert noise_db == pytest.approx(-22, abs=1.5)
    assert deviation_db(runs[NOISE]) < -36
    assert full_db < -39
    assert odd_db < -54
    longer = experiment.measure(bench, experiment.Design(NOISE, 128, 512))
    assert experiment.true_error_db(longer, exact) < noise_db - 6


@pytest.mark.parametrize("volts", [2.5, 4.0, 5.0])
def test_the_heater_s_picture_follows_the_thyristor_s_curve(volts):
    from scipy.special import jv

    picture.heater(frame := Picture(), volts)
    (curve, _), _, stems = (each.series for each in frame._drawings)
    rise, rate = 400 / (0.008 * 1005), 2 * np.pi / 10
    share = curve.x / 10 - np.sin(rate * curve.x) / (2 * np.pi)
    assert curve.y == pytest.approx(20 + rise * share, abs=0.05)
    drawn = {round(10 * x): y for each in stems for x, y in zip(each.x, each.y, strict=True)}
    # The sine of a cosine has Bessel functions for its harmonics.
    for harmonic, part in ((2, np.sin(rate * volts)), (3, np.cos(rate * volts))):
        s = 2j * np.pi * 0.1 * harmonic
        amplitude = abs(rise / np.pi * jv(harmonic, rate) * part / (1 + 0.45 * s) / (1 + 0.12 * s))
        assert 10 ** (drawn.get(harmonic, -200) / 20) == pytest.approx(amplitude, abs=1e-3)


def test_the_window_s_picture_leaks_only_between_lines():
    picture.window(whole := Picture(), 8.0)
    plain, hann = whole._drawings[1].series
    assert (plain.x.tolist(), hann.x.tolist()) == ([8], [7, 8, 9])
    assert 10 ** (np.r_[plain.y, hann.y] / 20) == pytest.approx([0.5, 0.25, 0.5, 0.25])
    picture.window(half := Picture(), 8.5)
    plain, hann = half._drawings[1].series
    assert 10 ** (plain.y[8:10].mean() / 20) == pytest.approx(1 / np.pi, rel=0.03)
    assert hann.y[hann.x == 14] < plain.y[14] - 25


def test_the_rivals_record_equally_long():
    assert {each.period * each.realizations for each in experiment.RIVALS} == {1024}


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((NOISE, 128, 16), "dips and leakage"),
        ((FULL, 128, 13), "even distortion lands"),
        ((ODD, 128, 13), "0.20 Hz apart"),
        ((ODD, 512, 2), "more realizations"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    feedback = experiment.grade_challenge(experiment.attempt(lesson_named(NAME).bench(1), *design))
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_has_no_shortcut(seed):
    bench = lesson_named(NAME).bench(seed)
    for offset_v in (2, 2.5, 5, 7.5, 8):
        feedback = experiment.grade_challenge(experiment.attempt(bench, ODD, 256, 7, offset_v))
        assert "mean temperature" in feedback.text
    full = experiment.attempt(bench, FULL, 128, 13, experiment.solve(bench)["offset"])
    assert not experiment.grade_challenge(full).right


def test_a_tclab_has_the_looser_target():
    tried = experiment.attempt(lesson_named(NAME).bench(1), ODD, 256, 7)
    rough = replace(tried.frf, total_variance_of_mean=np.abs(0.08 * tried.frf.response) ** 2)
    assert "deviation" in experiment.grade_challenge(tried._replace(frf=rough)).text
    assert experiment.grade_challenge(tried._replace(frf=replace(rough, fs_hz=0.125))).right


def test_the_challenge_s_budget_includes_settling():
    with pytest.raises(vlab.InputError, match="takes 188 s"):
        experiment.attempt(lesson_named(NAME).bench(1), ODD, 256, 8)
