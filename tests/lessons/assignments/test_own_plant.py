"""An instructor's own plant file, and questions that name their mode."""

import io
import shutil
import zipfile

import numpy as np
import pytest

import systems
import vlab
from lessons.assignments import handouts
from lessons.assignments.classroom import Classroom
from lessons.assignments.key import answer_key
from lessons.assignments.roster import Student
from lessons.assignments.spec import Assignment, plant_beside
from lessons.assignments.variant import Variant, stated_design
from tests.lessons.assignments.support import AWKWARD, SECRET, command
from tests.support import ROOT


@pytest.fixture
def file(tmp_path):
    for each in (ROOT / "tests" / "samples").glob("assignment-1-own.*"):
        shutil.copy(each, tmp_path)
    return tmp_path / "assignment-1-own.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def opened(file):
    return Assignment.parse("own", file.read_bytes(), plant_beside(str(file)))


def released(file):
    Classroom(folder := file.parent / "class", create=True, secret=SECRET).enrol(AWKWARD[:2])
    command("release", folder, file)
    return Classroom(folder)


def test_a_named_mode_is_the_one_in_the_key(file):
    variant = Variant.drawn(opened(file), "a", SECRET)
    expected = [variant.settings[name] for name in ("second_hz", "first_hz")]
    assert list(answer_key(variant).values()) == pytest.approx(expected, rel=1e-4)
    sheet = str(handouts.questions_table(variant.assignment).rows)
    assert "resonance number 2" in sheet
    assert "nearest to 6 Hz" in sheet


def test_a_truth_that_jumps_between_modes_is_told_to_name_one(file):
    assert "jumps" not in command("check", file, "--students", 8)
    edit(file, "mode = 2", "")
    printed = command("check", file, "--students", 8, code=1)
    assert "second jumps between modes" in printed
    assert "mode = 1 (near" in printed
    assert "Widen it" not in printed


def test_spare_orders_are_not_counted_as_modes(file):
    edit(file, "[plant]", "[plant]\nfit = [4, 6]")
    assert "jumps" not in command("check", file, "--students", 4)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "cause"),
    [
        (".toml", "mode = 2", "mode = 3", "6 or more poles"),
        (".toml", "mode = 2", "mode = 2\nnear_hz = 20", "either mode or near_hz"),
        (".toml", "near_hz = 6", "near_hz = 60", "outside the band"),
        (".toml", '"resonance"', '"corner"', "belong with resonance"),
        (".toml", "[plant]", '[plant]\nsystem = "wing"', "either system, or file"),
        (".toml", "own.py", "lost.py", "lost.py cannot be read"),
        (".toml", "first_hz", "third_hz", "own.py has no setting 'third_hz'"),
        (".py", "first_hz=5.0", "first_hz", "needs a number as its default"),
        (".py", "return systems", "systems", "must set plant"),
        (".py", "rates = 2", "rates = 1 / 0", "ZeroDivisionError"),
        (".py", "defaults =", "plant = plant()\ndefaults =", "make plant a function"),
        (".py", "rates = 2", "rates = np.random.default_rng().uniform(1, 3)", "another plant each"),
    ],
)
def test_a_mistake_names_its_cause(file, suffix, old, new, cause):
    edit(file.with_suffix(suffix), old, new)
    with pytest.raises(vlab.InputError, match=cause):
        opened(file).kept_plant()


def test_only_the_operator_can_name_a_file(file):
    room, marker = released(file), file.with_name("ran")
    (other := file.with_name("other.py")).write_text(f"open({str(marker)!r}, 'w').close()")
    source = file.read_text().replace('"assignment-1-own.py"', f"'{other}'")
    renamed = source.replace('"own"', '"other"').encode()
    for page in (lambda s: Assignment.parse("An upload", s), room.rehearse, room.revise):
        with pytest.raises(vlab.InputError, match="only the operator"):
            page(renamed)
    with pytest.raises(vlab.InputError, match=r"\[plant\] cannot change"):
        room.revise(source.encode())
    assert not marker.exists()


def test_the_class_keeps_its_copy_and_students_get_none_of_it(file):
    room, code = released(file), file.with_suffix(".py")
    edit(code, "rates = 2", "rates = 3")
    edit(file, "tolerance_percent = 0.5", "tolerance_percent = 0.1")
    assert "as it was at release" in command("regrade", file.parent / "class", file)
    code.unlink()
    room.enrol([late := Student("late", "")])
    work = room.work(None, "late")
    work.submit({"second": str(work.variant().settings["second_hz"])})
    assert work.grades()[0].points == 1

    def texts(content):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in archive.namelist():
                member = archive.read(name)
                yield from texts(member) if name.endswith(".vlab") else [member]

    given = b"".join(texts(handouts.hand_out(late, work)))
    assert [each for each in (b"first_hz", b"own.py", b"convolve") if each in given] == []


def test_a_change_in_what_the_file_reads_is_refused(file):
    (table := file.with_name("rate.txt")).write_text("2")
    edit(file.with_suffix(".py"), "rates = 2", f"rates = np.loadtxt({str(table)!r})")
    room = released(file)
    table.write_text("2.1")
    work = room.work(None, "007")
    work.book(stated_design(work.assignment), 1)
    for action in (lambda: work.data(1), lambda: room.enrol([Student("late", "")])):
        with pytest.raises(vlab.VlabError, match="no longer behaves as it did at release"):
            action()


def test_the_arguments_of_a_plant_function_are_its_settings(file):
    plant = systems.create(str(file.with_suffix(".py")), first_hz=8, second_hz=8, damping=0.1)
    signal = vlab.multisine(fs_hz=64, period=64, band_hz=(7.5, 9.5), seed=1)
    assert np.abs(plant.truth(signal).response[0, 0, 0]) == pytest.approx(2 / (2 * 0.1))
