"""What students hand in: no right answer is lost in silence, and nobody gets another's."""

import html
import shutil
from datetime import timedelta

import pytest

from lessons.assignments import handouts
from lessons.assignments.answers import blank_file, read_answer, self_check
from lessons.assignments.classroom import Classroom
from lessons.assignments.grading import grade
from lessons.assignments.key import asked
from lessons.assignments.returns import take_in
from lessons.assignments.roster import Student, read_roster
from lessons.assignments.spec import now
from tests.lessons.assignments.support import QUICK, command, fill_in, released, right_answers
from tests.lessons.assignments.test_platforms import BLACKBOARD, CANVAS
from vlab.store.export import zipped

DUE = "deadline = 2026-03-01T12:00:00\nlate = { percent_per_day = 10 }\n[plant]"
PDF = b"%PDF-1.7 \0\0\0\0\0"
# The name of a file from Zoë, Bo or Cy.
NAMES = {
    "canvas": lambda at, file: f"{('mullerzoe', 'bo_LATE', 'guestcy')[at]}_10{at + 1}_55_{file}",
    "moodle": lambda at, file: (
        f"{('Zoe Muller', 'Bo Two', 'Cy Guest')[at]}_4{at}_assignsubmission_file_/{file}"
    ),
    "blackboard": lambda at, file: (
        f"Week_3_{('zoe_m', 'bo', 'cy')[at]}_attempt_2026-03-01-11-00-00_{file}"
    ),
    "brightspace": lambda at, file: (
        f"7{at}-9 - {('Zoë Müller', 'Bo Two', 'Cy Guest')[at]} - Mar 1, 2026 1100 AM/{file}"
    ),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    roster = read_roster("file", CANVAS.replace(b"=1+1", b'"Two, Bo"'))
    room = released(tmp_path_factory.mktemp("class"), roster, QUICK.replace("[plant]", DUE))
    room.enrol(read_roster("file", BLACKBOARD.decode("utf-16").replace("=1+1", "Two").encode()))
    return room.database.path.parent


@pytest.fixture
def room(folder, tmp_path):
    return Classroom(shutil.copytree(folder, tmp_path / "class"))


def file_of(room, student, **changes):
    work = room.work(None, student)
    blank = blank_file(work.assignment, student, handouts.ticket(work.variant()))
    return fill_in(blank, right_answers(work) | changes)


def returned(room, files):
    packed = {
        name: text.encode() if isinstance(text, str) else text for name, text in files.items()
    }
    intake = take_in(room, None, [("submissions.zip", zipped(packed))])
    return {row[0]: tuple(row[2:4]) for row in handouts.gradebook(room, None)[1]}, intake.problems


def as_docx(text):
    runs = (
        "".join(f"<w:r><w:t>{html.escape(part)}</w:t></w:r>" for part in (line[:5], line[5:]))
        + "<w:del><w:r><w:delText>9</w:delText></w:r></w:del>"
        for line in text.splitlines()
    )
    body = "".join(f"<w:p>{each}</w:p>" for each in runs)
    return zipped({"word/document.xml": f'<w:document xmlns:w="w">{body}</w:document>'.encode()})


def as_rtf(text):
    body = text.replace("\r\n", "\n").replace("\n", "\\par\n").replace("e-0", "e\\endash 0")
    return rf"{{\rtf1\ansi\ansicpg1252{{\fonttbl{{\f0 Arial;}}}}\f0 {body}}}".replace("'", r"\'92")


def as_page(text, escape=html.escape):
    return "".join(f"<p>{escape(line)}&nbsp;</p>" for line in text.splitlines())


@pytest.mark.parametrize(
    ("form", "typed", "meant"),
    [
        ("a number in dB", "–41,5\u00a0dB", -41.5),
        ("a number in Hz", "\ufeff7\u200b0.2\u2060", 70.2),
        ("a number in Hz", "Answer: “0.07 kHz”.", 70),
        ("a number in Hz", "f0 = 1.2×10³", 1200),
        ("a number", "2 * 10^–2", 0.02),
        ("a number", "5 %", 0.05),
        ("a number in degrees", "—12 Deg", -12),
        ("yes or no", "\u2018Yes\u2019\u200e", "yes"),
    ],
)
def test_answers_as_word_processors_and_people_write_them(form, typed, meant):
    assert read_answer(form, typed) == pytest.approx(meant)


@pytest.mark.parametrize("typed", ["10²", "70–72", "<70", "70 or 80", "7 0", "not 70", "70\n80"])
def test_what_is_not_one_number_is_not_guessed(typed):
    assert not self_check({"q": "a number in Hz"}, {"q": typed})[0].readable


def test_a_comma_may_group_thousands(room):
    assignment = room.assignment()
    key = {asked(assignment, each): 1250.0 for each in assignment.graded}
    assert grade(assignment, key, {"resonance": "1,250"})[0].points == 2


@pytest.mark.parametrize(
    ("name", "saved"),
    [
        ("answers.docx", as_docx),
        ("answers.txt", as_rtf),
        ("onlinetext.html", as_page),
        ("onlinetext.html", lambda text: as_page(text, str)),  # the editor ate each <form>
        ("a.txt", lambda text: f"Homework 3, by Zoë\n{'=' * 500}\n{text}"),
        ("a.txt", lambda text: text.replace("[linear] <yes or no>", "\u200b[Linear]")),
        ("a.txt", lambda text: text.replace("<yes or no>\r\nYes", "<yes>")),
        ("a.txt", lambda text: text.replace("Yes\r\n", "").replace("plant.\r", "plant. yes\r")),
        ("a.txt", lambda text: text.replace("Yes", "# My answer\nYes")),
        ("a.txt", lambda text: f"{text}\n[linear] <yes or no>\n"),
    ],
    ids=range(10),
)
def test_a_file_keeps_its_points_however_it_was_saved(room, name, saved):
    scores, problems = returned(room, {name: saved(file_of(room, "007"))})
    assert (scores["007"], problems) == (("to be marked", 6), [])
    assert room.work(None, "007").latest().answers["why"] == "Because."


def test_headings_typed_into_prose_stay_in_it(room):
    prose = "# Method\n[resonance] came from a fit.\n[note] <see plot>\nThe end."
    scores, (problem,) = returned(room, {"a.txt": file_of(room, "007", why="") + prose})
    assert scores["007"] == ("to be marked", 6)
    assert room.work(None, "007").latest().answers["why"] == prose.removeprefix("# ")
    assert "[note]" in problem


def test_an_unreadable_answer_is_reported_and_waits_for_a_person(room, tmp_path):
    (tmp_path / "a.txt").write_bytes(file_of(room, "007", linear="I think so", why="").encode())
    printed = command("grade", tmp_path / "class", tmp_path / "a.txt")
    assert "007: The answer to linear cannot be read" in printed
    assert room.work(None, "007").outcome()[:2] == ("to be marked", 5)


@pytest.mark.parametrize("platform", NAMES)
def test_a_copy_and_an_unreadable_file_leave_the_owner_their_grade(room, platform):
    name = NAMES[platform]
    files = {
        name(0, "answers.txt"): file_of(room, "007"),
        name(1, "answers.txt"): file_of(room, "007", linear="no"),
        name(2, "scan.pdf"): PDF,
        "index.html": "<html>A list of the files</html>",
    }
    scores, problems = returned(room, files)
    assert scores == {
        "007": ("to be marked", 6),
        "008": ("another's file", None),
        "cy": ("unreadable", None),
    }
    assert len(problems) == 2
    assert problems[0].startswith("008: ")
    assert problems[0].endswith("has the ticket of 007.")

    command("settle", room.database.path.parent, "008")
    scores, problems = returned(room, files | {name(2, "answers.txt"): file_of(room, "cy")})
    assert (scores["008"], scores["cy"]) == (("graded", 0), ("to be marked", 6))
    assert room.work(None, "cy").flag() is None


def test_a_later_copy_does_not_replace_the_owners_answers(room):
    returned(room, {NAMES["canvas"](0, "a.txt"): file_of(room, "007")})
    scores, _ = returned(room, {NAMES["canvas"](1, "a.txt"): file_of(room, "007", linear="no")})
    assert scores["007"] == ("to be marked", 6)


def test_the_last_attempt_counts_with_its_own_time(room):
    def attempt(user, day, rest):
        return f"Week 3_{user}_attempt_2026-03-0{day}-11-00-00{rest}"

    def receipt(typed):
        return f"Name: X\n\nSubmission Field:\n{typed}\n\nComments:\nNone.\n\nFiles:\n"

    first = {attempt("zoe_m", 1, "_a.txt"): file_of(room, "007", linear="no")}
    scores, problems = returned(
        room,
        first
        | {
            attempt("zoe_m", 1, ".txt"): receipt("There is no student submission text data."),
            attempt("zoe_m", 3, "_a.txt"): file_of(room, "007"),
            attempt("bo", 1, "_a.txt"): file_of(room, "008"),
            attempt("bo", 4, "_a.txt"): file_of(room, "008"),
            attempt("cy", 1, ".txt"): receipt("<p>linear: yes</p><p>why: Because.</p>"),
        },
    )
    assert [scores[each][1] for each in ("007", "008", "cy")] == [6 * 80 / 100, 6, 1]
    assert len(problems) == 1
    assert "the heading of resonance is missing" in problems[0]
    assert returned(room, first)[0] == scores  # an older download changes nothing


def test_a_file_without_a_time_is_late_only_if_the_instructor_says_so(room):
    scores, (problem,) = returned(room, {NAMES["canvas"](1, "a.txt"): file_of(room, "008")})
    assert scores["008"][1] == 6
    assert "Canvas calls" in problem
    assert "loses 50 %" in command("late", room.database.path.parent, "008", 5)
    assert room.work(None, "008").outcome().points == 3
    assert room.work(None, "008").flag() is None


def test_a_file_of_an_unknown_sender_is_warned_of_until_it_is_placed(room):
    name = "Somebody Else_1_assignsubmission_file_/a.pdf"
    assert "get 0 for having sent nothing: 007, 008, cy" in returned(room, {name: PDF})[1][-1]
    assert returned(room, {f"008/{name}": PDF})[0]["008"] == ("unreadable", None)


def test_namesakes_are_told_apart_by_their_tickets(room):
    room.enrol([Student("008", "Cy Guest")])
    files = {
        "Cy Guest_1_assignsubmission_file_/a.txt": file_of(room, "008"),
        "Cy Guest_2_assignsubmission_file_/a.pdf": PDF,
    }
    scores, _ = returned(room, files)
    assert (scores["008"], scores["cy"]) == (("to be marked", 6), ("unreadable", None))


def test_an_old_file_does_not_undo_later_work_and_none_replaces_work_in_silence(room):
    first, second = ({"007.txt": file_of(room, "007", why="", model=each)} for each in ("", "?"))
    assert returned(room, first) == returned(room, first)
    assert "replaces other answers" in returned(room, second)[1][0]
    room.extend(work := room.work(None, "007"), now() + timedelta(days=1), None)
    work.submit(right_answers(work) | {"why": ""})
    assert returned(room, first)[0]["007"] == ("graded", 6)
