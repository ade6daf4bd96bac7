import ast
import json
import re
import runpy

import matplotlib.pyplot as plt
import pytest

import vlab
from lessons.exercises.checking import lessons_with_exercises, parts_of
from lessons.exercises.writing import files_of, write_exercises
from lessons.frame.finding import find_lessons
from tests.lessons.exercises.support import cells_of, source_of

every_lesson = pytest.mark.parametrize("lesson", lessons_with_exercises())


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", plt.close)

    def printed(lesson, solved):
        _, (name, script) = files_of(lesson, solved=solved).items()
        (tmp_path / name).write_text(script, encoding="utf-8")
        runpy.run_path(str(tmp_path / name))
        return capsys.readouterr().out

    return printed


def test_exercises_belong_to_lessons():
    assert len(lessons_with_exercises()) >= 9
    assert set(lessons_with_exercises()) <= {lesson.name for lesson in find_lessons()}
    assert files_of("an-instructor-s-own") == {}


def test_every_notebook_is_valid():
    nbformat = pytest.importorskip("nbformat")
    for lesson in lessons_with_exercises():
        for solved in (False, True):
            notebook, _ = files_of(lesson, solved=solved).values()
            nbformat.validate(json.loads(notebook))


@every_lesson
@pytest.mark.parametrize("solved", [False, True])
def test_the_notebook_has_the_code_of_the_script(lesson, solved):
    _, script = files_of(lesson, solved=solved).values()
    code = [cell["source"] for cell in cells_of(lesson, solved) if cell["cell_type"] == "code"]
    in_script = ast.parse(script).body[1:]
    assert list(map(ast.dump, ast.parse("\n".join(code)).body)) == list(map(ast.dump, in_script))


@every_lesson
def test_it_fails_in_every_part_as_handed_out(lesson, run):
    printed, (_, script) = run(lesson, solved=False), files_of(lesson).values()
    assert 2 <= len(parts_of(lesson)) <= 4
    for name in parts_of(lesson):
        assert f"{name}: NOT YET. Your function returns None. Write its code" in printed
        assert source_of(name).splitlines()[-1] not in script
    assert "The experiment runs when" in printed


@every_lesson
def test_its_solution_passes_and_agrees_with_vlab(lesson, run):
    printed = run(lesson, solved=True)
    assert printed.count("PASSED") == len(parts_of(lesson))
    assert printed.isascii()
    rows = re.findall(r"(.*): yours (\S+), vlab (\S+)", printed)
    assert rows
    for label, yours, theirs in rows:
        # Only the last digit may differ: vlab integrates or interpolates in another way.
        digit = 10.0 ** -len(theirs.partition(".")[2])
        assert float(yours) == pytest.approx(float(theirs), abs=2.5 * digit), label


def test_a_student_s_work_is_never_overwritten(tmp_path):
    folder = tmp_path / "new" / "übungen"
    (mine, lost, *others), kept = write_exercises(folder)
    assert not kept
    mine.write_text("my work", encoding="utf-8")
    lost.unlink()
    assert write_exercises(folder) == ([lost], [mine, *others])
    solutions, kept = write_exercises(folder, solved=True)
    assert not kept
    assert all(path.stem.endswith("_solutions") for path in solutions)
    assert mine.read_text(encoding="utf-8") == "my work"


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(vlab.InputError, match="is a file"):
        write_exercises(tmp_path / "file")
    with pytest.raises(vlab.InputError, match="Choose another folder"):
        write_exercises(tmp_path / "file" / "inside")
