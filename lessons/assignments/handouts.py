"""What goes out: sheets, hand-outs, feedback, codes and the gradebook."""

from __future__ import annotations

import codecs
import hashlib
import re
import unicodedata
from collections.abc import Iterable, Mapping

from lessons.assignments import wording
from lessons.assignments.answers import blank_file, form_of
from lessons.assignments.classroom import Classroom
from lessons.assignments.exchange.gradebooks import Score, Upload, upload
from lessons.assignments.grading import Grade, total
from lessons.assignments.reference import planned_data
from lessons.assignments.roster import Student
from lessons.assignments.spec import Assignment, as_moment
from lessons.assignments.variant import Variant
from lessons.assignments.work import Work
from lessons.frame.report import as_html
from vlab.charts.page import Page
from vlab.charts.summary import Table
from vlab.store.export import table_to_csv, to_csv, to_mat, zipped
from vlab.store.own import to_bytes


def file_stem(student: str) -> str:
    """The id, if any file system can take it. Otherwise its plain letters, made unique."""
    is_device = re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", student)
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", student) and not is_device:
        return student
    plain = re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", student))[:40]
    return f"_{plain}-{hashlib.sha256(student.encode()).hexdigest()[:10]}"


def ticket(variant: Variant) -> str:
    return f"{variant.seed('ticket'):032x}"[:20]


def _for_spreadsheets(header: list[str], rows: Iterable[Iterable[object]]) -> bytes:
    return codecs.BOM_UTF8 + table_to_csv(header, rows)  # without the mark, Excel garbles accents


def codes_csv(students: Iterable[Student], codes: Mapping[str, str]) -> bytes:
    rows = ([*each, codes[each.id]] for each in students if each.id in codes)
    return _for_spreadsheets(["id", "name", "code"], rows)


def questions_table(assignment: Assignment) -> Table:
    rows = [
        [
            each.name,
            wording.question_text(assignment, each),
            form_of(each),
            wording.rule_text(assignment, each),
        ]
        for each in assignment.questions
    ]
    return Table("", ["Name", "Question", "Answer", "Points"], rows)


def hand_out(student: Student, work: Work) -> bytes:
    variant, assignment = work.variant(), work.assignment
    files: dict[str, bytes] = {}
    rows = []
    for number, (rms, data) in enumerate(planned_data(variant).items(), start=1):
        name = f"experiment-{number}"
        files |= {
            f"{name}.vlab": to_bytes(data),
            f"{name}.csv": to_csv(data),
            f"{name}.mat": to_mat(data),
        }
        level = f"{rms:.4g} {wording.input_unit(assignment)} rms"
        rows.append([name, level, *map(str, (data.period, data.periods, data.realizations))])
    page = Page(assignment.title)
    page.text(f"{student.name} ({student.id})", lead="For")
    if (deadline := work.standing().deadline) is not None:
        page.text(
            f"{as_moment(deadline)} {wording.late_text(assignment)}".strip(), lead="Deadline:"
        )
    page.markup(as_html(assignment.instructions))
    page.text(wording.conditions_text(assignment))
    page.heading("Your data")
    page.table(Table("", ["File", "Level", "Samples N", "Periods P", "Realizations M"], rows))
    page.text(
        "Each experiment comes as .vlab, .csv and .mat. In the last two, the periods of a "
        "realization follow each other, and then comes the next realization. Open the .vlab file "
        "on the page Your data of the app, or run: vlab analyze experiment-1.vlab"
    )
    page.heading("Questions")
    page.table(questions_table(assignment))
    page.text(
        "Type your answers in answers.txt, and return that file alone. To see how they will be "
        "read, open it on the page Assignment of the app, or run: "
        "vlab assignment verify answers.txt"
    )
    blank = blank_file(assignment, student.id, ticket(variant))
    return zipped(
        {"sheet.html": page.html().encode(), "answers.txt": blank.encode("utf-8-sig"), **files}
    )


def points_text(grade: Grade) -> str:
    return (
        f"{'–' if grade.points is None else format(grade.points, 'g')} of {grade.question.points:g}"
    )


def feedback_table(assignment: Assignment, grades: list[Grade]) -> Table:
    rows = [
        [
            wording.question_text(assignment, each.question),
            wording.rule_text(assignment, each.question),
            each.feedback,
            points_text(each),
        ]
        for each in grades
    ]
    most = sum(each.points for each in assignment.questions)
    header = ["Question", "What was checked", "Outcome", "Points"]
    title = f"{total(grades):g} of {most:g} points"
    if percent := grades[0].penalty_percent:
        title += f", after {percent:g} % off for late work"
    if any(each.points is None for each in grades):
        title += ", so far"
    return Table(title, header, rows)


def feedback_files(room: Classroom, name: str | None) -> dict[str, bytes]:
    files = {}
    for student, work in room.all_work(name):
        page, latest = Page(f"Feedback: {work.assignment.title}"), work.latest()
        page.text(f"{student.name} ({student.id})", lead="For")
        if latest is not None:
            page.text(f"Received on {as_moment(latest.handed_in or latest.at)}.")
        elif work.outcome().status == "not submitted":
            page.text("Nothing was received.")
        page.table(feedback_table(work.assignment, work.grades()))
        files[f"{file_stem(student.id)}.html"] = page.html().encode()
    return files


def gradebook(room: Classroom, name: str | None) -> tuple[list[str], list[list[object]]]:
    questions = room.assignment(name).questions
    most = sum(each.points for each in questions)
    rows: list[list[object]] = []
    for student, work in room.all_work(name):
        latest, (status, points, grades, notes) = work.latest(), work.outcome()
        scores = [None] * 2 if points is None else [round(points, 6), round(100 * points / most, 1)]
        moment = (latest.handed_in or latest.at).isoformat(timespec="seconds") if latest else ""
        markers = "; ".join(f"{each.question.name}: {each.mark.by}" for each in grades if each.mark)
        about = moment, grades[0].penalty_percent, markers, " ".join(notes)
        rows.append([*student, status, *scores, *(each.points for each in grades), *about])
    columns = (f"{each.name} ({each.points:g})" for each in questions)
    last = "submitted", "late penalty (%)", "marked by", "notes"
    return ["id", "name", "status", f"points ({most:g})", "percent", *columns, *last], rows


def for_platform(
    room: Classroom, name: str | None, platform: str, column: str | None = None
) -> Upload:
    """A score that is not final is left empty."""
    assignment, identities = room.assignment(name), room.identities()
    scores, empty, remarks = [], dict[str, list[str]](), []
    for student, work in room.all_work(name):
        (status, points, _, _), standing = work.outcome(), work.standing()
        if status == "not submitted" and standing.closes and standing.is_open:
            status = "can still submit"
        if status not in ("graded", "not submitted"):
            empty.setdefault(status, []).append(student.id)
            points = None
        elif flag := work.flag():
            remarks.append(f"{student.id} has a score, but: {flag.note}")
        scores.append(Score(student, identities[student.id], points))
    most, known = sum(each.points for each in assignment.questions), room.columns(platform)
    made = upload(platform, column or assignment.title, most, scores, known)
    remarks += [f"Left empty ({status}): {', '.join(ids)}." for status, ids in empty.items()]
    return made._replace(warnings=[*made.warnings, *remarks])


def gradebook_csv(room: Classroom, name: str | None) -> bytes:
    return _for_spreadsheets(*gradebook(room, name))
