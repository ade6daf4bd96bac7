"""Reading answers. The self-check and the grader share this, so they cannot disagree."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import vlab
from lessons.assignments.exchange.documents import text_of
from lessons.assignments.responses import FORMS, Response, parse_response
from lessons.assignments.spec import OPTIONS, UNITS, Assignment, Question
from lessons.assignments.wording import question_text, rule_text
from lessons.frame.checks import plain, readings
from vlab.core.words import counted

MAX_FILE_BYTES = 4_000_000
_MAX_TEXT = 20_000
_MARK = "vlab answers, version"
_HEADING = re.compile(r"\[ ?([\w-]+) ?\]\s*(?:<([^<>]*)>)?\s*(.*)")
_LABEL = re.compile(r"([\w-]+)\s*[:=]()\s*(.*)")
_OUR_FORM = re.compile(r"a number( in \S+)?|a model|your own words|\w+ or \w+")
# How the comment under a heading ends. What follows it is the student's.
_COMMENT_END = re.compile(
    r"(plant's true value|holds for your plant|and phase_deg|marked by the instructor)\.".replace(
        " ", r"\s+"
    )
)
_QUOTES = "\"'`*\u201c\u201d\u201e\u201a\u00ab\u00bb"
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")
READER = 2  # the version of the rules in `read_answer`


def form_of(question: Question) -> str:
    """What kind of answer it takes, as the answer file states it."""
    if question.kind == "quantity":
        return f"a number in {UNITS[question.quantity]}".removesuffix(" in ")
    if question.kind == "choice":
        return " or ".join(OPTIONS[question.choice])
    return "a model" if question.kind == "model" else "your own words"


def read_answer(form: str, typed: str, fs_hz: float = 1.0) -> float | str | Response:
    """Raises InputError with what the student should change."""
    return meanings(form, typed, fs_hz)[0]


def meanings(
    form: str, typed: str, fs_hz: float = 1.0, reader: int = READER
) -> list[float | str | Response]:
    """The plain one first: 1,250 has two. A stored answer keeps its `reader` and its grade."""
    if not (typed := typed.strip()):
        raise vlab.InputError("There is no answer")
    if len(typed) > (MAX_FILE_BYTES if form == "a model" else _MAX_TEXT):
        raise vlab.InputError("The answer is too long")
    if form == "a model":
        return [parse_response(typed if reader == 1 else _bare_model(typed), fs_hz)]
    if form.startswith("a number"):
        unit = form.partition(" in ")[2]
        return [_number_of_reader_1(typed, unit)] if reader == 1 else [*_numbers(typed, unit)]
    if " or " not in form:
        return [typed]
    chosen = (typed if reader == 1 else _bare(typed)).lower().strip(".\"' ")
    if chosen not in form.split(" or "):
        raise vlab.InputError(f"Answer {form}")
    return [chosen]


def _bare(typed: str) -> str:
    """Without quotes, a full stop, or a label such as "Answer:" or "f0 =" in front."""
    text = re.sub(r"(?i)^(my )?[^\W\d]\w*\s*[:=≈]", "", plain(typed).lstrip(_QUOTES))
    bare = text.strip().lstrip(f"{_QUOTES}=≈ ").rstrip(f"{_QUOTES}. ")
    return bare[1:-1] if bare.startswith("<") and bare.endswith(">") else bare


def _bare_model(typed: str) -> str:
    lines = (plain(line).strip(_QUOTES) for line in typed.splitlines())
    text = typed if typed.isascii() else "\n".join(lines)
    return re.sub(r"(?i)^\s*(my )?(answer|model)\s*:", "", text)


def _numbers(typed: str, unit: str) -> list[float]:
    text = re.sub(
        r"(?<=\d)\s?[x×*·]\s?10(?:\^|(?=-?[⁰¹²³⁴-⁹]))([-+\d⁰¹²³⁴-⁹]+)", _exponent, _bare(typed)
    )
    if unit == "degrees":
        text = re.sub(r"(?i)(°|º|˚|deg|degree)$", "", text)
    scale = 0.01 if not unit and text.endswith("%") else 1
    values = readings(text if scale == 1 else text[:-1], unit)
    if isinstance(values, str):
        raise vlab.InputError(values.removesuffix("."))
    return [scale * each for each in values]


def _exponent(match: re.Match[str]) -> str:
    return f"e{match[1].translate(_RAISED)}"


def _number_of_reader_1(typed: str, unit: str) -> float:
    """Never change this: the grades in records of version 1 rest on it."""
    text = (re.sub(r"(°|deg)$", "", typed) if unit == "degrees" else typed).strip()
    joined = re.sub(r"(?<=\d)[\s'](?=\d{3}\b)", "", text.replace("−", "-").lower())
    match = re.fullmatch(r"([+-]?(?:\d++[.,]?\d*+|[.,]\d+)(?:e[+-]?\d+)?)\s*(.*)", joined)
    is_number = match and len(text) <= 200 and match[2] in ("", unit.lower())
    if match and is_number and math.isfinite(value := float(match[1].replace(",", "."))):
        return value
    raise vlab.InputError(f"Type one number{f' in {unit}' if unit else ''}, such as 4.7 or 4,7")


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
    remarks: list[str] = field(default_factory=list)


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


def parse_file(name: str, content: bytes) -> AnswerFile:
    text = answer_text(name, content)
    if (fields := identity_of(name, text)) is None:
        raise vlab.InputError(
            f"{name} is no answer file, or has lost its lines 'assignment:' and 'ticket:'. It "
            "must be the answers.txt of a hand-out"
        )
    forms, answers, remarks = split_answers(text)
    return AnswerFile(*fields, forms, answers, remarks)


def answer_text(name: str, content: bytes) -> str:
    most = 10 * MAX_FILE_BYTES  # a document may hold pictures
    if len(content) > most or len(text := text_of(name, content)) > MAX_FILE_BYTES:
        raise vlab.InputError(f"{name} is too large for an answer file")
    return text


def identity_of(name: str, text: str) -> tuple[str, str] | None:
    """The assignment and the ticket."""
    head = plain(text[:_MAX_TEXT]).lower()
    if (version := re.search(rf"{_MARK} (\d+)", head)) and version[1] != "1":
        raise vlab.InputError(f"{name} comes from a newer vlab: update this one")
    found = (re.search(rf"\b{each}:[^\S\n]*([\w-]+)", head) for each in ("assignment", "ticket"))
    assignment, ticket = found
    return (assignment[1] if assignment else "", ticket[1]) if ticket else None


def split_answers(
    text: str, known: Collection[str] = ()
) -> tuple[dict[str, str], dict[str, str], list[str]]:
    """The forms, the answers, and remarks. Of `known` questions, a damaged heading will do."""
    lines = text.split("\n")
    starts, forms, answers, remarks = _headings(lines, known), {}, dict[str, str](), []
    for (at, (name, form, beside)), end in zip(starts.items(), [*starts, None][1:], strict=True):
        is_ours = bool(_OUR_FORM.fullmatch(form))
        typed = _typed([beside, *lines[at + 1 : end]], form) or ("" if is_ours else form)
        if (before := answers.get(name)) and typed not in ("", before):
            remarks.append(f"{name} is answered more than once")
            typed = f"{before}\n{typed}"
        forms[name], answers[name] = form, typed or before or ""
    for at, line in enumerate(lines):
        if at not in starts and (match := _HEADING.match(plain(line))) and match[2] is not None:
            remarks.append(f"{match[0][:40]!r} is no heading of vlab, so it is part of an answer")
    return forms, answers, remarks[:20]


def _headings(lines: list[str], known: Collection[str]) -> dict[int, tuple[str, str, str]]:
    """By line: the name, the form, and what is typed beside it."""
    starts: dict[int, tuple[str, str, str]] = {}
    tidy = [plain(line) for line in lines]
    for pattern, is_whole in ((_HEADING, True), (_HEADING, False), (_LABEL, False)):
        # A question's name in a line of prose is no heading if the question has a better one.
        wanted = set(known) - {name for name, _, _ in starts.values()}
        for at, match in enumerate(map(pattern.fullmatch, tidy)):
            if match is None or at in starts:
                continue
            name, form = match[1].lower(), " ".join((match[2] or "").split())
            if _OUR_FORM.fullmatch(form) if is_whole else name in wanted:
                # As typed if possible, since a mark holds only for the very same text.
                beside = lines[at].partition(">")[2] if is_whole else match[3]
                starts[at] = name, form, beside.lstrip(" \t")
    return dict(sorted(starts.items()))


def _typed(lines: list[str], form: str) -> str:
    """Without our comment. The student's own comments count in prose, or if there is no more."""
    marked = {at: plain(line) for at, line in enumerate(lines) if at and plain(line)[:1] == "#"}
    comments = "\n".join(line[1:] for line in marked.values())
    end = _COMMENT_END.search(comments)
    is_deleted = marked and "point" not in comments  # ours always states the points
    own = comments[end.end() if end else 0 :].split("\n") if end or is_deleted else []
    kept = dict(zip(list(marked)[len(marked) - len(own) :], map(str.strip, own), strict=True))
    text = "\n".join(line for at, line in enumerate(lines) if at not in marked).strip()
    if text and form != "your own words":
        return text
    whole = (
        kept.get(at, line) for at, line in enumerate(lines) if at not in marked or kept.get(at)
    )
    return "\n".join(whole).strip()
