"""Deadlines, late work, assistants, dropped students, and the migration of the record."""

import csv
import io
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

import vlab
from lessons.assignments import handouts
from lessons.assignments.access import ASSISTANT, sign_in, still_holds
from lessons.assignments.classroom import Classroom
from lessons.assignments.deadlines import days_late
from lessons.assignments.grading import total
from lessons.assignments.spec import now
from tests.lessons.assignments.support import AWKWARD, QUICK, command, released, right_answers
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "samples"
DAY = timedelta(days=1)
# Opens a record, and stops before the statement that holds the given words until it gets a line.
OPENER = """
import sqlite3, sys
from pathlib import Path
from lessons.assignments.database import Database

def pause(statement):
    if sys.argv[2] in statement:
        print("paused", flush=True)
        sys.stdin.readline()

def connect(*positional, real=sqlite3.connect, **named):
    db = real(*positional, **named)
    db.execute("PRAGMA cache_size = 1")  # so that half-done work reaches the file
    db.set_trace_callback(pause)
    return db

sqlite3.connect = connect
Database(Path(sys.argv[1]))
"""


def due(deadline, more=""):
    return QUICK.replace("[plant]", f"deadline = {deadline}\n{more}\n[plant]")


def test_an_extension_never_shortens_the_time(tmp_path):
    room = released(tmp_path, source=due("2001-01-01"))
    assert "has passed already" in command("extend", tmp_path, "007", "--until", "2001-02-01 12:00")
    room.revise(due("2999-01-01").encode())
    assert (work := room.work(None, "007")).submit({})
    assert work.standing().deadline.year == 2999
    assert "the later time counts" in room.extend(work, now() + DAY, None)[0]
    room.revise(QUICK.encode())
    assert room.work(None, "007").standing().deadline is None
    (tmp_path / "quick.toml").write_text(due("2002-01-01"))
    assert "has passed already" in command("regrade", tmp_path, tmp_path / "quick.toml")


def test_the_time_zone_is_fixed_at_release(tmp_path):
    Classroom(tmp_path, create=True).enrol(AWKWARD[:1])
    (file := tmp_path / "quick.toml").write_text(due("2026-01-15"))
    printed = command("release", tmp_path, file, "--time-zone", "America/New_York")
    assert "2026-01-15 23:59 UTC-0500, has passed already" in printed
    assert Classroom(tmp_path).assignment().deadline == datetime(2026, 1, 16, 4, 59, 59, tzinfo=UTC)
    summer = command("extend", tmp_path, "007", "--until", "2026-07-01 17:00")
    assert "until 2026-07-01 17:00 UTC-0400" in summer
    stated = Classroom(tmp_path).revise(due("2026-01-15T12:00:00Z").encode())
    assert stated.deadline == datetime(2026, 1, 15, 12, tzinfo=UTC)


def test_late_work_is_taken_for_a_while_at_a_price(tmp_path):
    deadline = now() - 1.5 * DAY
    assert [days_late(deadline + n * DAY, deadline) for n in (-3, 0, 1e-9, 1, 1.01)] == [
        0,
        0,
        1,
        1,
        2,
    ]
    rule = "late = { percent_per_day = 25, days = 2 }"
    room = released(tmp_path, source=due(deadline.isoformat(), rule))
    for student, handed_in in (("007", None), ("<b>", deadline - DAY)):
        work = room.work(None, student)
        if handed_in:
            work.submit(right_answers(work), by_instructor=True, handed_in=handed_in)
        work.submit(right_answers(work))
    assert total(work.grades()) == 6  # the same answers again
    work = room.work(None, "007")
    title = handouts.feedback_table(work.assignment, work.grades()).title
    assert title.startswith("3 of 10 points, after 50 % off")
    room.extend(work, deadline + DAY, None)
    assert total(work.grades()) == 4.5
    command("late", tmp_path, "007", 0)
    assert total(work.grades()) == 6
    room.revise(due((deadline - DAY).isoformat(), rule).encode())
    with pytest.raises(vlab.InputError, match="closed since"):
        room.work(None, "../x").submit({})


def test_an_assistant_has_a_key_until_it_is_revoked_and_their_marks_stay(tmp_path):
    room = released(tmp_path)
    key = command("assistant", tmp_path, "Ann Lee").split()[3]
    other = room.appoint("Bo")
    held = sign_in(room.database, None, key)
    assert held.account == f"{ASSISTANT}Ann Lee"
    assert not room.has_key()
    (work := room.work(None, "007")).submit({"why": "Because."})
    room.mark(work, "why", 3, "", "Because.", marker="Ann Lee")
    with pytest.raises(vlab.InputError, match="not saved: meanwhile Ann Lee gave 3"):
        room.mark(work, "why", 1, "", "Because.", marker="Bo")
    with pytest.raises(vlab.InputError, match="changed that answer"):
        room.mark(work, "why", 1, "", "An earlier text", marker="Bo")
    command("assistant", tmp_path, "ann lee", "--revoke")
    assert not still_holds(room.database, held)
    for student, code in ((None, key), (f"{ASSISTANT}Bo", other)):
        with pytest.raises(vlab.InputError, match=r"not right|do not match"):
            sign_in(room.database, student, code)
    assert handouts.gradebook(room, None)[1][0][-2] == "why: Ann Lee"
    assert "replaces the 3 that Ann Lee gave" in command("mark", tmp_path, "007", "why", 2)


def test_a_dropped_student_is_out_and_loses_nothing(tmp_path):
    room = released(tmp_path)
    code = room.new_codes(["007"])["007"]
    held = sign_in(room.database, "007", code)
    (work := room.work(None, "007")).submit(right_answers(work))
    before = handouts.gradebook(room, None)
    for _ in range(2):
        command("drop", tmp_path, "007")
    assert room.enrol(AWKWARD) == []
    assert not still_holds(room.database, held)
    assert "007" not in room.without_code()
    assert handouts.gradebook(room, None)[1] == before[1][1:]
    for action in (lambda: sign_in(room.database, "007", code), lambda: work.submit({})):
        with pytest.raises(vlab.InputError, match=r"do not match|no longer"):
            action()
    second = QUICK.replace('"quick"', '"second"').encode()
    room.release(second, room.rehearse(second))
    command("restore", tmp_path, "007")
    assert sign_in(room.database, "007", code) == held
    assert handouts.gradebook(room, "quick") == before
    assert room.names("007") == ["quick", "second"]


def old_course(folder):
    shutil.copy(SAMPLES / "class-1-course.sqlite", folder / "class.sqlite")


def require_whole(folder):
    """Against the gradebook that the first release wrote, and every value that it stored."""
    room = Classroom(folder)
    old, new = (
        list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))
        for content in (
            (SAMPLES / "class-1-course.csv").read_bytes(),
            handouts.gradebook_csv(room, "quick"),
        )
    )
    assert [row[: len(old[0])] for row in new] == old
    source = f"{(SAMPLES / 'class-1-course.sqlite').as_uri()}?immutable=1"
    with closing(sqlite3.connect(source, uri=True)) as first, room.database.reading() as db:
        assert db.execute("PRAGMA integrity_check").fetchone()[0] == "ok"
        tables = "SELECT name FROM sqlite_master WHERE type = 'table'"
        assert "failures" not in [name for (name,) in db.execute(tables)]
        for (table,) in first.execute(f"{tables} AND name != 'failures'"):
            rows, now_rows = (
                each.execute(f"SELECT * FROM {table}").fetchall() for each in (first, db)
            )
            assert [b[: len(a)] for a, b in zip(rows, now_rows, strict=True)] == rows


def opener(folder, statement):
    return subprocess.Popen(
        [sys.executable, "-c", OPENER, str(folder), statement],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        cwd=ROOT,
    )


def test_a_better_reading_changes_an_old_grade_only_on_request(tmp_path):
    old_course(tmp_path)
    printed = command("grade", tmp_path, "--assignment", "quick")
    assert "dash: An earlier vlab read these answers. Reading them again adds 4" in printed
    require_whole(tmp_path)
    printed = command("grade", tmp_path, "--assignment", "quick", "--reread")
    assert "dash gains 4. quotes gains 2. prefix gains 2." in printed
    assert Classroom(tmp_path).work("quick", "dash").outcome()[:2] == ("graded", 9.5)


def test_a_migration_that_is_killed_leaves_the_record_whole(tmp_path):
    old_course(tmp_path)
    with opener(tmp_path, "CREATE TABLE flags") as process:
        assert process.stdout.readline() == "paused\n"
        process.kill()
    assert (tmp_path / "class.sqlite-journal").exists()
    require_whole(tmp_path)


def test_two_processes_migrate_at_once(tmp_path):
    old_course(tmp_path)
    with opener(tmp_path, "BEGIN") as first, opener(tmp_path, "BEGIN") as second:
        # Both have seen version 1.
        assert first.stdout.readline() == second.stdout.readline() == "paused\n"
        first.stdin.close()
        second.stdin.close()
    assert (first.returncode, second.returncode) == (0, 0)
    require_whole(tmp_path)


def test_the_sample_of_version_2_opens_whole(tmp_path):
    shutil.copy(SAMPLES / "class-2.sqlite", tmp_path / "class.sqlite")
    room = Classroom(tmp_path)
    assert [row[:4] for row in handouts.gradebook(room, None)[1]] == [
        ["007", "Müller, Zoë", "graded", (6 + 3) * 80 / 100],
        ["008", "=1+1", "unreadable", None],
    ]
    assert room.work(None, "007").grades()[-1].mark.by == "Ann"
    assert (room.assistants(), room.students(dropped=True)) == (["Ann"], [("cy", "Guest, Cy")])
    assert room.assignment().deadline.isoformat() == "2026-03-01T23:59:59+01:00"
    assert room.identities()["007"]["ID"] == "101"
    assert room.columns("canvas") == {"A quick one": ("A quick one (9001)", 20)}


def test_a_regrade_does_not_make_the_same_answers_late_and_publishing_ends_late_days(tmp_path):
    source = due((now() - DAY / 2).isoformat(), "late = { percent_per_day = 25, days = 2 }")
    room = released(tmp_path, AWKWARD[:1], source)
    answers = right_answers(work := room.work(None, "007"))
    work.submit(answers, by_instructor=True, handed_in=now() - DAY)
    room.revise(source.rpartition("[[questions]]")[0].encode())
    (work := room.work(None, "007")).submit(answers)
    assert work.outcome().points == 6
    room.publish("quick")
    room.extend(work, until := now() + DAY, None)
    assert work.standing().closes == until
