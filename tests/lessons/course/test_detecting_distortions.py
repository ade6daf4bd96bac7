"""The lesson's sentences, and its challenge."""

import numpy as np
import pytest

import vlab
from lessons import Picture
from lessons.course.detecting_distortions import experiment, picture
from lessons.course.detecting_distortions.experiment import frf_errors, levels
from tests.lessons.course.support import lesson_named, rehearsed

NAME = "detecting-distortions"


def test_the_text_is_true(seed):
    done = rehearsed(NAME, seed)
    square, cube = (result.levels[0] for result in done.result("lines"))
    assert min(square.even_db - square.odd_db, cube.odd_db - cube.even_db) > 30
    assert [square.odd_db, cube.even_db] == pytest.approx([square.noise_db, cube.noise_db], abs=5)

    found = levels(done.result("circuit"))
    assert found["odd_db"] > found["even_db"] > found["noise_db"]
    assert found["total_db"] == pytest.approx(found["odd_db"], abs=3)
    true = done.result("circuit.truth")
    assert found["total_db"] == pytest.approx(true.levels[0].total_db, abs=3)
    percent = experiment.distortion_percent(done.result("circuit").distortions)
    assert percent == pytest.approx(experiment.distortion_percent(true), rel=0.3)

    unknown = experiment.unknown_spring(seed)[1].levels[0]
    clear = [db - unknown.noise_db for db in (unknown.even_db, unknown.odd_db)]
    has_term = [(1, 0), (0, 1), (1, 1), (0, 0)][done.checks["spring"]]
    assert all(db > 8 if has else db < 2 for db, has in zip(clear, has_term, strict=True))
    reached = vlab.theory.reachable_lines(
        excited := list(experiment.spoiled_lines(seed).values()), 2
    )
    assert done.checks["spoiled"].answer == set(reached[reached % 2 == 1]) - set(excited)

    noise = [run.distortions.noise_variance_of_mean.mean() for run in done.result("level").values()]
    assert noise == pytest.approx([noise[0]] * 3, rel=0.1)
    few, many = map(levels, done.result("averaging").values())
    assert few["even_db"] - many["even_db"] > 2
    assert few["odd_db"] == pytest.approx(many["odd_db"], abs=5)

    assert few["noise_db"] - many["noise_db"] == pytest.approx(6, abs=1)
    few, many = map(frf_errors, done.result("averaging").values())
    assert few["frf_noise_db"] == pytest.approx(many["frf_noise_db"], abs=1)
    assert many["frf_total_db"] > few["frf_total_db"]

    flank = done.checks["flank"]
    assert flank.answer > -found["odd_db"] + 2 * flank.tolerance

    theory = {"peak": (69.3, 4), "flank": (34, 4), "growth": (12, 1.5)}
    for name, (value, margin) in theory.items():
        assert done.checks[name].answer == pytest.approx(value, abs=margin)


@pytest.mark.parametrize(("rms_mv", "worse_db", "seeds"), [(10, 6, 8), (1, 0, 1)])
def test_the_true_error_of_the_two_designs(rms_mv, worse_db, seeds):
    errors = []
    for seed in range(seeds):
        bench = lesson_named(NAME).bench(seed)
        true = bench.truth(experiment._signal(experiment.Design(rms_mv), seed), realizations=32)
        runs = experiment.two_splits(bench, rms_mv).values()
        errors.append([np.mean(abs(run.frf.response - true.response) ** 2) for run in runs])
    few, many = np.mean(errors, axis=0)
    assert 10 * np.log10(many / few) == pytest.approx(worse_db, abs=2)


def test_the_percentage_is_the_true_error_of_the_best_linear_model():
    bench = lesson_named(NAME).bench(1)
    signal = experiment._signal(experiment.Design(12, realizations=64), 1)
    data, true = bench.measure(signal, periods=1), experiment.truth(bench, 12)
    u, error = (np.fft.rfft(x[:, 0, 0]) for x in (data.u, data.y))
    error[:, signal.excited] -= true.response.ravel() * u[:, signal.excited]
    distortion = np.sqrt(np.fft.irfft(error).var() - bench.plant.output_noise**2)
    assert 100 * distortion / data.y.std() == pytest.approx(
        experiment.distortion_percent(true), rel=0.1
    )


def test_the_picture_s_empty_lines_hold_noise_until_it_clips():
    picture.clipper(clean := Picture(), picture.LIMITS_V[-1])
    picture.clipper(clipped := Picture(), 1.0)
    excited, empty = clean._drawings[-1].series
    assert excited.y == pytest.approx(10 * np.log10(1 / 12), abs=0.02)  # 1 V² over 12 half-lines
    assert np.mean(10 ** (empty.y / 10)) == pytest.approx(0.003**2 / 1024, rel=0.5)
    assert clipped._drawings[-1].series[1].y.max() > empty.y.max() + 30


def test_no_rms_value_of_the_text_passes_the_challenge():
    bench = lesson_named(NAME).bench(1)
    for rms_mv in (5, 10, 20):
        tried = experiment.attempt(bench, rms_mv)
        for seed in range(25):
            assert not experiment.grade_challenge(tried, *experiment.wanted_percent(seed)).right


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ((30,), "Lower the rms value"),
        ((6,), "Raise the rms value"),
        ((1,), "cannot be told from the noise"),
        ((12, "full"), "cannot tell odd from even"),
        ((12, "odd-random", 8, 1), "no noise level"),
        ((12, "odd", 1), "stays unseen"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    tried = experiment.attempt(lesson_named(NAME).bench(1), *design)
    feedback = experiment.grade_challenge(tried, 2.4, 4)
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="time for 16 periods"):
        experiment.attempt(lesson_named(NAME).bench(1), 12, "odd", 9)
