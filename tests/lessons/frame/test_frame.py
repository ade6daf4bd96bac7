"""Grading, progress and the lesson folder, without a browser."""

import re

import pytest
from typer.testing import CliRunner

import vlab
from lessons import Check
from lessons.frame.attempt import Attempt, Progress
from lessons.frame.control import Control
from lessons.frame.finding import find_lessons
from lessons.frame.lesson import Lesson
from tests.lessons.course.support import write_manual_s_lesson
from tests.support import ROOT
from vlab_cli.commands import app


@pytest.mark.parametrize("typed", ["-4.7", "-4,7", " −4,7 dB ", "-47e-1", "-4.7db"])
def test_numbers_as_students_type_them(typed):
    assert Check(-4.7, 0.01, "dB").grade(typed).right


@pytest.mark.parametrize("typed", ["", "abc", "4.7", "nan", "1e999", "-4.7 V", "-4,7,1", "1+1"])
def test_wrong_answers_are_refused_with_feedback(typed):
    feedback = Check(-4.7, 0.01, "dB").grade(typed)
    assert not feedback.right
    assert feedback.text


@pytest.mark.parametrize("typed", ["19400", "19,400", "19.400", "19 400", "1.94e4", "19'400"])
def test_thousands_as_students_type_them(typed):
    assert Check(19_400, 500).grade(typed).right


@pytest.mark.parametrize(
    ("check", "typed", "feedback"),
    [
        (Check.of_frequency(70, 2), "440", "rad/s"),
        (Check.of_decibels(-20, 0.5, "amplitude"), "-10", "takes 20 log"),
        (Check.of_decibels(-20, 0.5, "power"), "-40", "takes 10 log"),
        (Check.of_decibels(-20, 0.5, "power"), "0,01", "plain ratio"),
        (Check.of_deviation_ratio(3, 0.2), "9", "square root"),
        (Check.of_frequency(70, 2), "70 rad/s", "in Hz"),
    ],
)
def test_the_usual_mistakes_are_recognized(check, typed, feedback):
    assert feedback in check.grade(typed).text


def test_the_course_has_its_fifteen_lessons_in_order():
    assert [lesson.order for lesson in find_lessons()] == list(range(1, 16))


def test_another_seed_wipes_out_nothing():
    progress = Progress()
    progress.attempt("a", 1, "").solved += ["x", "y"]
    for seed in range(2, 20):
        assert progress.attempt("a", seed, "").solved == []
    assert len(progress.lessons["a"]) == 5
    assert progress.solved("a", ["x", "y", "z"]) == 2
    assert progress.attempt("a").seed == 19


def test_restoring_keeps_the_better_attempt():
    here = Progress(lessons={"a": [Attempt(seed=1, solved=["x"])], "b": [Attempt(seed=1)]})
    there = Progress(lessons={"a": [Attempt(seed=1)], "b": [Attempt(seed=1, solved=["x"])]})
    here.merge(Progress.from_json("file", there.model_dump_json()))
    assert [here.solved(name, ["x"]) for name in "ab"] == [1, 1]


def test_the_sample_progress_file_opens():
    file = ROOT / "tests" / "samples" / "progress-1.json"
    progress = Progress.from_json(file.name, file.read_bytes())
    attempt = progress.attempt("detecting-distortions")
    assert (attempt.seed, attempt.solved, attempt.settings["rms"]) == (7, ["peak"], 12.5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xff\x00", "damaged"),
        (b"[" * 100_000, "damaged"),
        (b'{"version": 3, "lessons": {}}', "newer vlab"),
        (b'{"version": 1, "lessons": {"a": [{"seed": -1}]}}', r"lessons\.a\.0\.seed"),
        (b" " * 6_000_000, "too large"),
    ],
    ids=range(5),
)
def test_a_bad_progress_file_is_refused(content, cause):
    with pytest.raises(vlab.InputError, match=cause):
        Progress.from_json("file", content)


@pytest.mark.parametrize("value", [17, 0, 2.5, "3", True, None, float("nan")])
def test_a_control_takes_no_value_from_outside_its_range(value):
    assert not Control("M", "M", 4, limits=(1, 16)).allows(value)


def test_the_manual_s_lesson_passes_its_check(tmp_path):
    folder = write_manual_s_lesson(tmp_path)
    outcome = CliRunner().invoke(app, ["lessons", "--check", str(folder), "--seeds", "2"])
    assert outcome.exit_code == 0, outcome.output
    assert "No faults" in outcome.output

    page = folder.rename(tmp_path / "faulty") / "page.py"
    page.write_text(re.sub(r"def solve", "def unused", page.read_text("utf-8")), "utf-8")
    outcome = CliRunner().invoke(app, ["lessons", "--check", str(page.parent), "--seeds", "1"])
    assert outcome.exit_code == 1
    assert "stays unsolved" in outcome.output


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("no front matter", "between"),
        ("+++\nversion = 1\ntitle = 'x'\nminutes = 5\n+++", "question: Field required"),
        ("+++\n+++\n<!-- a -->\n<!-- a -->", "section a twice"),
    ],
)
def test_a_mistake_in_a_lesson_is_named(text, cause, tmp_path):
    (folder := tmp_path / "mine").mkdir()
    (folder / "lesson.md").write_text(text)
    with pytest.raises(vlab.InputError, match=cause):
        Lesson.read(folder)
