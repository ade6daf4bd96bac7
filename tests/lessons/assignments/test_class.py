"""The roster, the class record, and an offline assignment from start to gradebook."""

import csv
import io
import shutil
import sqlite3
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import openpyxl
import pytest

import vlab
from lessons.assignments import handouts
from lessons.assignments.access import INSTRUCTOR, sign_in, still_holds
from lessons.assignments.classroom import Classroom
from lessons.assignments.grading import total
from lessons.assignments.roster import Student, read_roster
from lessons.assignments.spec import now
from lessons.assignments.variant import stated_design
from tests.lessons.assignments.support import (
    AWKWARD,
    QUICK,
    SECRET,
    command,
    fill_in,
    released,
    right_answers,
)
from tests.support import ROOT
from vlab.store.export import zipped

PEOPLE = [Student("007", "Zoë Müller"), Student("0012", "José, Jr")]


@pytest.fixture
def room(tmp_path):
    return released(tmp_path / "class")


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["Student ID", "Name"], ["007", "Zoë Müller"], [12, "José, Jr"]):
        book.active.append(row)
    book.active["A3"].number_format = "0000"
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        'id,name\n007,Zoë Müller\n0012,"José, Jr"\n'.encode("utf-8-sig"),
        "Name;ID\r\nZoë Müller;007\r\n;\r\nJosé, Jr;0012\r\n".encode("cp1252"),
        "Control 101\n\nStudent number\tFull name\n007\tZoe\u0308 Müller\n0012\tJosé, Jr".encode(
            "utf-16"
        ),
        'sep=;\nVorname;Surname;E-mail;ID number\nZoë;Müller;a;="007"\nJosé,;Jr;b;\'0012'.encode(),
        workbook(),
    ],
    ids=range(5),
)
def test_rosters_as_spreadsheets_save_them(content):
    assert read_roster("file", content) == PEOPLE


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id,name\nab1,A\n2,B\nAB1,C\n2,D", "ab1 in rows 2 and 4; 2 in rows 3 and 5"),
        ("id,name\n1.23457E+11,A", "row 2: the spreadsheet has rounded"),
        ("id,name\n1,A\n,B", "row 3: the id is empty"),
        ("id,name\n1,Müller, Zoë", "row 2: it has more columns"),
        ('id,name\n1,"A\n2,B', "quotation mark"),
        ("1,A\n2,B", "no column of ids"),
        ("id,name\n", "0 students"),
    ],
)
def test_a_bad_roster_is_refused_with_its_row(text, cause):
    with pytest.raises(vlab.InputError, match=cause):
        read_roster("file", text.encode())


def test_from_a_roster_to_a_gradebook_offline(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VLAB_SECRET", SECRET)
    students = [
        *AWKWARD,
        *(Student(name, name) for name in ("copier", "broken", "twice", "absent")),
    ]
    (tmp_path / "roster.csv").write_text(
        "\n".join(["id;name", *map(";".join, students)]), "utf-8-sig"
    )
    (tmp_path / "quick.toml").write_text(QUICK)
    command("new", "mine.toml", "--like", "heater")
    command("enrol", "class", "roster.csv")
    assert "Released quick to 7" in command("release", "class", "quick.toml")
    command("handouts", "class", "out")
    assert len(list(tmp_path.glob("out/*.zip"))) == len(list(tmp_path.rglob("*.zip"))) == 7

    room, files = Classroom(tmp_path / "class"), {}
    for student, work in room.all_work(None):
        with zipfile.ZipFile(tmp_path / "out" / f"{handouts.file_stem(student.id)}.zip") as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(io.BytesIO(members["experiment-1.vlab"])) as data:
            header = data.read("vlab.json").decode()
        assert "seed" not in header
        variant = work.variant()
        secrets = [
            SECRET,
            f"{variant.settings['m']:.3e}"[:5] + "e",
            str(variant.seed("noise", "plan 0")),
        ]
        readable = header + members["sheet.html"].decode() + members["answers.txt"].decode()
        assert [each for each in secrets if each in readable] == []
        assert "<b>bold" not in readable
        answers = right_answers(room.work(None, "007") if student.id == "copier" else work)
        files[student.id] = fill_in(members["answers.txt"].decode(), answers).encode()
        if student.id == "007":  # as a student would, from the data alone
            (tmp_path / "data.csv").write_bytes(members["experiment-1.csv"])
            data = vlab.read_data("data.csv", period=256, periods=2, stride=512)
            mode = vlab.analyze(data, fit=(0, 2)).model.modes[0]
            assert (
                f"{mode.frequency_hz:.0f}"
                == f"{float(answers['resonance'][:-3].replace(',', '.')):.0f}"
            )

    (returned := tmp_path / "returned" / "deep").mkdir(parents=True)
    (returned / "a.txt").write_bytes(files["007"])
    (returned / "b.TXT").write_bytes(files["../x"].replace(b"Yes", b"perhaps"))
    (returned / "c.zip").write_bytes(zipped({"../../answers.txt": files["<b>"], "x.mat": b""}))
    (returned / "d.txt").write_bytes(files["copier"])
    (returned / "e.docx").write_bytes(b"PK\3\4")
    (returned / "f.zip").write_bytes(b"PK\3\4 cut off")
    (returned / "g.txt").write_bytes(files["broken"].replace(b"ticket: ", b"ticket: 0"))
    (returned / "h1.txt").write_bytes(files["twice"])
    (returned / "h2.txt").write_bytes(files["twice"].replace(b"Yes", b"no"))
    assert "linear: Answer yes or no." in command("verify", returned / "b.TXT", code=1)
    assert "Read as a transfer function" in command("verify", returned / "a.txt")

    printed = command("grade", "class", "returned")
    for text in (
        "e.docx is no answer file",
        "f.zip: it is a damaged",
        "g.txt: its ticket",
        "twice has different",
        "Took in 4",
    ):
        assert text in printed
    command("mark", "class", "007", "why", 3.5, "--comment", "<i>Good</i>")
    assert "Took in 0 submissions; 4 were in" in command("grade", "class", "returned")
    with (tmp_path / "class/quick-grades/gradebook.csv").open(encoding="utf-8-sig") as file:
        rows = [row[:4] for row in csv.reader(file)]
    assert rows[1:5] == [
        ["007", "Zoë Müller", "graded", "9.5"],
        ["../x", "'=1+1", "to be marked", "5.0"],
        ["<b>", "<b>bold</b> [link](x)", "to be marked", "6.0"],
        ["copier", "copier", "to be marked", "1"],
    ]
    assert [row[2:] for row in rows[5:]] == [
        ["not submitted", "0"],
        ["several files", ""],
        ["not submitted", "0"],
    ]
    feedback = (tmp_path / "class/quick-grades/feedback/007.html").read_text(encoding="utf-8")
    assert "within 1 % of your plant" in feedback
    assert "&lt;i&gt;Good" in feedback

    (tmp_path / "quick.toml").write_text(
        QUICK.replace("tolerance_percent = 1", "tolerance_percent = 90")
    )
    command("regrade", "class", "quick.toml")
    assert total(room.work(None, "copier").grades()) == 3


def test_file_names_are_safe_and_distinct():
    ids = ["007", "../x", "..\\x", "x", "CON", "<b>", "a" * 200, "é", "e", "李"]
    stems = [handouts.file_stem(each) for each in ids]
    assert len({each.lower() for each in stems}) == len(ids)
    assert all(each.replace("-", "_").isidentifier() or each.isdecimal() for each in stems)
    assert "CON" not in stems


def test_codes_are_hashed_and_wrong_tries_keep_nobody_out(room):
    codes = room.new_codes(["007", "<b>", INSTRUCTOR])
    stored = room.database.path.read_bytes()
    assert not any(
        code.encode() in stored or code.replace("-", "").encode() in stored
        for code in codes.values()
    )
    held = sign_in(room.database, " 007 ", codes["007"].lower().replace("-", " "))
    assert held.account == "007"
    for student, code in (
        ("<b>", codes["007"]),
        (None, codes["007"]),
        ("", codes[INSTRUCTOR]),
        ("../x", ""),
    ):
        with pytest.raises(vlab.InputError, match=r"do not match|not right"):
            sign_in(room.database, student, code)

    def guess(student):
        with pytest.raises(vlab.InputError, match=r"do not match|not right"):
            sign_in(room.database, student, "guess")

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(guess, ["007", None] * 10))
    assert sign_in(room.database, None, codes[INSTRUCTOR]).account == INSTRUCTOR
    assert sign_in(room.database, "007", codes["007"]) == held
    room.new_codes(["007"])
    assert not still_holds(room.database, held)


def test_the_budget_holds_against_many_tabs(room):
    work = room.work(None, "007")
    design = stated_design(work.assignment, realizations=7)  # 7 × 2 × 256 / 1220 = 2.94 s of 10

    def try_next(_):
        try:
            work.book(design, len(work.experiments()) + 1)
        except vlab.InputError as error:
            return str(error)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(try_next, range(40)))
    assert "you have 1.187 s left" in try_next(0)
    assert len(work.experiments()) == 3
    with pytest.raises(vlab.InputError, match=r"at most 0\.03"):
        work.book(stated_design(work.assignment, rms=0.04), 4)
    assert (work.data(1).y == work.data(1).y).all()
    assert not (work.data(1).u == work.data(2).u).any()
    assert room.work(None, "<b>").standing().spent_s == 0
    room.extend(work, None, 2)
    assert try_next(0) is None


def test_deadlines_extensions_and_publishing(tmp_path):
    room = released(tmp_path, source=QUICK.replace("[plant]", "deadline = 2001-01-01\n[plant]"))
    work = room.work(None, "007")
    for action in (lambda: work.submit({}), lambda: work.book(stated_design(work.assignment), 1)):
        with pytest.raises(vlab.InputError, match="closed since 2001-01-01 23:59"):
            action()
    command("extend", tmp_path, "007", "--until", f"{now() + timedelta(days=2):%Y-%m-%d %H:%M}")
    command("publish", tmp_path)
    assert not work.standing().has_feedback
    assert room.work(None, "<b>").standing().has_feedback
    work.submit({"why": "first"})
    room.mark(work, "why", 4, "")
    assert total(work.grades()) == 4
    work.submit({"why": "second"})
    assert work.grades()[-1].points is None  # the mark was for another text


def test_late_students_and_new_questions_get_their_keys(room):
    assert room.enrol([Student("007", "Zoë M."), Student("late", "Late")]) == [("late", "Late")]
    with pytest.raises(vlab.InputError, match="dropped leading zeros"):
        room.enrol([Student("7", "Zoë")])
    more = '[[questions]]\nname = "gain"\nkind = "quantity"\nquantity = "gain"\n'
    room.revise(f"{QUICK}{more}at_hz = 5\ntolerance = 0.2".encode())
    (work := room.work(None, "late")).submit(right_answers(work) | {"gain": "0,1 dB"})
    assert total(work.grades()) == 7
    with pytest.raises(vlab.InputError, match=r"\[plant\] cannot change"):
        room.revise(QUICK.replace("9e-6", "8e-6").encode())


def test_an_unfair_assignment_is_not_released(room):
    source = QUICK.replace('"quick"', '"other"').replace("percent = 1", "percent = 1e-6").encode()
    with pytest.raises(vlab.InputError, match="Nothing was released"):
        room.release(source, room.rehearse(source))
    assert room.names() == ["quick"]


def test_the_sample_record_opens_whole(tmp_path):
    samples = ROOT / "tests" / "samples"
    shutil.copy(samples / "class-1.sqlite", tmp_path / "class.sqlite")
    work = Classroom(tmp_path).work(None, "007")
    assert [each.points for each in work.grades()] == [2, 1, 3, 2.5]
    assert work.data(1).u.shape == (1, 2, 1, 64)
    assert sign_in(work.database, "007", (samples / "class-1-code.txt").read_text().strip())
    assert "1 were in already" in command("grade", tmp_path, samples / "answers-1.txt")
    with closing(sqlite3.connect(tmp_path / "class.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(vlab.InputError, match="newer vlab"):
        Classroom(tmp_path)
