"""Reading answers. The self-check and the grader share this, so they cannot disagree."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import vlab
from lessons.assignments.responses import FORMS, Response, parse_response
from lessons.assignments.spec import OPTIONS, UNITS, Assignment, Question
from lessons.assignments.wording import question_text, rule_text
from lessons.frame.checks import readings
from vlab.core.words import counted
from vlab.formats.text.decode import decode

MAX_FILE_BYTES = 4_000_000
_MAX_TEXT = 20_000
_MARK = "vlab answers, version"
_HEADING = re.compile(r"^[ \t]*\[([\w-]+)\] *<(.*)>[ \t]*(.*)$", re.MULTILINE)


def form_of(question: Question) -> str:
    """What kind of answer it takes, as the answer file states it."""
    if question.kind == "quantity":
        return f"a number in {UNITS[question.quantity]}".removesuffix(" in ")
    if question.kind == "choice":
        return " or ".join(OPTIONS[question.choice])
    return "a model" if question.kind == "model" else "your own words"


def read_answer(form: str, typed: str, fs_hz: float = 1.0) -> float | str | Response:
    """Raises InputError with what the student should change."""
    if not (typed := typed.strip()):
        raise vlab.InputError("There is no answer")
    if len(typed) > (MAX_FILE_BYTES if form == "a model" else _MAX_TEXT):
        raise vlab.InputError("The answer is too long")
    if form == "a model":
        return parse_response(typed, fs_hz)
    if form.startswith("a number"):
        unit = form.partition(" in ")[2]
        values = readings(re.sub(r"(°|deg)$", "", typed) if unit == "degrees" else typed, unit)
        if isinstance(values, str):
            raise vlab.InputError(values.removesuffix("."))
        return values[0]
    if " or " not in form:
        return typed
    if (chosen := typed.lower().strip(".\"' ")) not in form.split(" or "):
        raise vlab.InputError(f"Answer {form}")
    return chosen


def as_read(answer: float | str | Response, form: str) -> str:
    if isinstance(answer, Response):
        return answer.reading
    if isinstance(answer, float):
        return f"{answer:g} {form.partition(' in ')[2]}".strip()
    return answer if " or " in form else f"a text of {counted(len(answer.split()), 'word')}"


class Reading(NamedTuple):
    question: str
    readable: bool
    text: str


def self_check(forms: Mapping[str, str], typed: Mapping[str, str]) -> list[Reading]:
    """How each answer will be read. It knows no truth, so it can leak none."""
    found = []
    for name, form in forms.items():
        try:
            read = as_read(read_answer(form, typed.get(name, "")), form)
            found.append(Reading(name, True, f"Read as {read}."))
        except vlab.InputError as error:
            found.append(Reading(name, False, f"{str(error).removesuffix('.')}."))
    return found


@dataclass(frozen=True)
class AnswerFile:
    assignment: str
    ticket: str  # names the student, and cannot be guessed for another
    forms: dict[str, str]
    answers: dict[str, str]


def blank_file(assignment: Assignment, student: str, ticket: str) -> str:
    def comment(text: str) -> list[str]:
        return [f"# {line}" for line in textwrap.wrap(text, 96)]

    lines = [f"{_MARK} 1", f"assignment: {assignment.name}", f"ticket: {ticket}"]
    lines += comment(f"For student {student}. Type each answer under its question, and save this")
    lines += comment("as plain text. Change nothing else. Lines that start with # are ignored.")
    for question in assignment.questions:
        lines += ["", f"[{question.name}] <{form_of(question)}>"]
        lines += comment(f"{question_text(assignment, question)} {rule_text(assignment, question)}")
        lines += [*(comment(FORMS) if question.kind == "model" else ()), ""]
    return "\r\n".join([*lines, ""])


def is_answer_file(content: bytes) -> bool:
    return _MARK.encode() in content[:400].replace(b"\0", b"").lower()


def parse_file(name: str, content: bytes) -> AnswerFile:
    if len(content) > MAX_FILE_BYTES or not is_answer_file(content):
        raise vlab.InputError(f"{name} is no answer file: it must be the answers.txt of a hand-out")
    text = re.sub(r"(?m)^[ \t]*#.*\n?", "", decode(name, content))
    head, *parts = _HEADING.split(text)
    if not re.search(rf"(?im)^{_MARK} 1\s*$", head):
        raise vlab.InputError(f"{name} must be plain text, as this version of vlab writes it")
    fields = dict(re.findall(r"(?m)^(assignment|ticket): *(\S+)", head))
    if len(fields) < 2:
        raise vlab.InputError(f"{name} has lost its lines 'assignment:' and 'ticket:'")
    names = parts[::4]
    if twice := [each for each, count in Counter(names).items() if count > 1]:
        raise vlab.InputError(f"{name} has the question {twice[0]} more than once")
    typed = (
        f"{beside}{under}".strip() for beside, under in zip(parts[2::4], parts[3::4], strict=True)
    )
    forms = dict(zip(names, parts[1::4], strict=True))
    return AnswerFile(**fields, forms=forms, answers=dict(zip(names, typed, strict=True)))
