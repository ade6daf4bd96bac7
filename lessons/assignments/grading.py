"""Answers against the key."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import vlab
from lessons.assignments.answers import READER, as_read, form_of, meanings
from lessons.assignments.key import Key, asked, excess_error_db
from lessons.assignments.responses import Response
from lessons.assignments.spec import OPTIONS, UNITS, Assignment, Graded, Question, TextQuestion


class Mark(NamedTuple):
    """Given by hand. It lapses when the student changes the answer."""

    answer: str
    points: float
    comment: str
    marker: str = ""  # an assistant's name

    @property
    def by(self) -> str:
        return self.marker or "the instructor"


@dataclass(frozen=True)
class Grade:
    question: Question
    points: float | None  # None while it waits for the instructor
    feedback: str  # for the student, so without the true value
    truth: str = ""  # for the instructor
    mark: Mark | None = None
    is_unreadable: bool = False
    penalty_percent: float = 0  # for late work, which `total` takes off


def grade(
    assignment: Assignment,
    key: Key,
    typed: Mapping[str, str],
    marks: Mapping[str, Mark] | None = None,
    reader: int = READER,
) -> list[Grade]:
    grades = []
    for question in assignment.questions:
        answer = typed.get(question.name, "")
        found = _automatic(assignment, question, key, answer, reader)
        if (mark := (marks or {}).get(question.name)) is not None and mark.answer == answer:
            feedback = f"Marked by {mark.by}. {mark.comment}".strip()
            found = Grade(question, min(mark.points, question.points), feedback, found.truth, mark)
        grades.append(found)
    return grades


def _automatic(
    assignment: Assignment, question: Question, key: Key, typed: str, reader: int
) -> Grade:
    form = form_of(question)
    true = None if isinstance(question, TextQuestion) else key[asked(assignment, question)]
    shown = "" if isinstance(question, TextQuestion) else _truth_text(question, true)
    try:
        answers = meanings(form, typed, assignment.design["fs_hz"], reader)
    except vlab.InputError as error:
        refused = Grade(question, 0, f"{str(error).removesuffix('.')}.", shown)
        if not typed.strip():
            return refused
        # It may be right, so a person decides.
        return replace(refused, points=0 if reader == 1 else None, is_unreadable=True)
    if isinstance(question, TextQuestion):
        return Grade(question, None, "Not yet marked.")
    judged = [(each, *_judged(question, each, true)) for each in answers]
    answer, right, outcome = next((each for each in judged if each[1]), judged[0])
    feedback = f"Your answer was read as {as_read(answer, form)}. {outcome}"
    return Grade(question, question.points if right else 0, feedback, shown)


def _judged(question: Graded, answer: float | str | Response, true: Any) -> tuple[bool, str]:
    if question.kind == "model":
        assert isinstance(answer, Response)
        excess_db = excess_error_db(true, answer.at)
        text = f"Its error is {max(excess_db, 0):.2f} dB above that of the true BLA."
        return excess_db <= question.tolerance, text
    if question.kind == "choice":
        if abs(true) < question.tolerance:
            return True, "Your plant is so near the boundary that both answers count."
        right = answer == OPTIONS[question.choice][true < 0]
        return right, f"That {'holds' if right else 'does not hold'} for your plant."
    assert isinstance(answer, float)
    error = (answer - true + 180) % 360 - 180 if question.quantity == "phase" else answer - true
    allowed = question.tolerance or abs(true) * (question.tolerance_percent or 0) / 100
    if abs(error) <= allowed:
        return True, "It is within the tolerance."
    return False, f"It is too {'high' if error > 0 else 'low'}, by more than the tolerance."


def _truth_text(question: Graded, true: Any) -> str:
    if question.kind == "choice":
        unit = "%" if question.choice == "spring" else "dB"
        return f"{OPTIONS[question.choice][true < 0]}, by {abs(true):.2g} {unit}"
    return f"{true:.5g} {UNITS[question.quantity]}".strip() if question.kind == "quantity" else ""


def total(grades: list[Grade]) -> float:
    earned = sum(each.points or 0 for each in grades)
    percent = grades[0].penalty_percent if grades else 0
    return earned * (100 - percent) / 100 if percent else earned


def automatic_percent(grades: list[Grade]) -> float:
    """Of the points that need no marking."""
    own = [each for each in grades if each.question.kind != "text"]
    return 100 * total(own) / sum(each.question.points for each in own) if own else 100.0
