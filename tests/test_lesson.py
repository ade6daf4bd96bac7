"""The lesson's grading, its claims and its code, without a browser."""

import json

import pytest

import vlab
from lessons.checks import Check
from lessons.course import find_lessons
from lessons.course.detecting_distortions import experiment
from lessons.course.detecting_distortions.experiment import Design, levels
from lessons.notebook import as_notebook
from tests.support import run_script

(LESSON,) = (lesson for lesson in find_lessons() if lesson.name == "detecting-distortions")


@pytest.mark.parametrize("typed", ["-4.7", "-4,7", " −4,7 dB ", "-47e-1", "-4.7db"])
def test_numbers_as_students_type_them(typed):
    assert Check(-4.7, 0.01, "dB").grade(typed).right


@pytest.mark.parametrize("typed", ["", "abc", "4.7", "nan", "1e999", "-4.7 V", "-4,7,1", "1+1"])
def test_wrong_answers_are_refused_with_feedback(typed):
    feedback = Check(-4.7, 0.01, "dB").grade(typed)
    assert not feedback.right
    assert feedback.text


@pytest.mark.parametrize("seed", range(12))
def test_the_text_is_true_for_any_seed(seed):
    square, cube = (result.levels[0] for result in experiment.square_and_cube(seed))
    assert min(square.even_db - square.odd_db, cube.odd_db - cube.even_db) > 30
    assert [square.odd_db, cube.even_db] == pytest.approx([square.noise_db, cube.noise_db], abs=5)

    circuit = experiment.measure(Design(), seed)
    found = levels(circuit)
    assert found["odd_db"] > found["even_db"] > found["noise_db"]
    assert found["total_db"] == pytest.approx(found["odd_db"], abs=3)
    assert circuit.verdicts[0].linear_enough is False

    by_level, by_split = experiment.three_levels(seed), experiment.two_splits(seed)
    noise = [run.distortions.noise_variance_of_mean.mean() for run in by_level.values()]
    assert noise == pytest.approx([noise[0]] * 3, rel=0.1)
    few, many = map(levels, by_split.values())
    assert few["even_db"] - many["even_db"] > 2
    assert few["odd_db"] == pytest.approx(many["odd_db"], abs=5)

    checks = [
        (experiment.peak_check(circuit), 69.3, 4),
        (experiment.share_check(circuit), 9, 3),
        (experiment.growth_check(by_level), 12, 1.5),
        (experiment.deviation_check(by_split), 2, 0.15),
    ]
    for check, theory, margin in checks:
        assert check.answer == pytest.approx(theory, abs=margin)
        for feedback, mistake in check.mistakes.items():
            assert check.grade(f"{mistake:.3g}") == (False, feedback)

    # The hint's recipe solves the challenge.
    rms_mv = 10 * 2 ** ((-32 - few["total_db"]) / 12)
    assert experiment.grade_challenge(experiment.measure(Design(rms_mv), seed)).right


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        (Design(30), "lower the level"),
        (Design(6), "raise the level"),
        (Design(1), "cannot be told from the noise"),
        (Design(12, "full"), "cannot tell odd from even"),
        (Design(12, periods=1), "no noise level"),
        (Design(12, "odd", 1), "stays unseen"),
        (Design(100, "full", 16, 1), "no noise level"),
    ],
)
def test_the_challenge_says_what_is_wrong(design, fault):
    feedback = experiment.grade_challenge(experiment.attempt(design, 1)[1])
    assert not feedback.right
    assert fault in feedback.text


def test_the_challenge_keeps_to_its_budget():
    with pytest.raises(vlab.InputError, match="time for 16 periods"):
        experiment.attempt(Design(12, realizations=9), 1)


def test_the_notebook_repeats_the_lesson(tmp_path):
    notebook = json.loads(as_notebook(LESSON.title, LESSON.code(seed=5)))
    printed = run_script(
        "\n".join(cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code"),
        tmp_path,
    )
    for label, run in experiment.three_levels(5).items():
        assert f"{label}: odd {levels(run)['odd_db']} dB" in printed
    for run in experiment.two_splits(5).values():
        assert f"P = {run.data.periods}: noise {levels(run)['noise_db']} dB" in printed
    assert (tmp_path / "circuit.html").exists()
