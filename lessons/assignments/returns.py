"""Taking in the answer files that students return."""

from __future__ import annotations

import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import vlab
from lessons.assignments.answers import MAX_FILE_BYTES, answer_text, identity_of, split_answers
from lessons.assignments.classroom import Classroom
from lessons.assignments.exchange.documents import html_text
from lessons.assignments.exchange.senders import Sender, Senders
from lessons.assignments.handouts import ticket
from lessons.assignments.spec import as_moment
from lessons.assignments.work import HOW_LATE, Flag, Work, are_same

# The rest of a hand-out, which often comes back too, and Brightspace's list of its files.
_BESIDE = re.compile(r"(?i)(\.vlab|\.mat|experiment-\d+\.csv|sheet\.html|(^|/)index\.html)$")
_UNREADABLE, _COPY, _SEVERAL = "unreadable", "another's file", "several files"
_MAX_ARCHIVE_BYTES, _MOST_MEMBERS, _DEEPEST = 500_000_000, 50_000, 2
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)

Returned = tuple[str, bytes | str]  # a name, and the content or why there is none


@dataclass
class Intake:
    taken: int = 0
    unchanged: int = 0
    problems: list[str] = field(default_factory=list)


def _is_clutter(name: str) -> bool:
    parts = name.replace("\\", "/").split("/")
    hidden = any(part.startswith(".") and part.strip(".") for part in parts)
    return hidden or "__MACOSX" in parts or parts[-1].lower() in ("thumbs.db", "desktop.ini")


def files_in(path: Path) -> Iterator[Returned]:
    if not path.exists():
        raise vlab.InputError(f"{path} does not exist")
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        name = str(file.relative_to(path)) if path.is_dir() else file.name
        name = name.encode(errors="replace").decode()  # it may be in no encoding
        if file.is_file() and not _is_clutter(name):
            try:
                small = file.stat().st_size <= _MAX_ARCHIVE_BYTES
                yield name, file.read_bytes() if small else "it is too large"
            except OSError as error:
                yield name, f"it cannot be read: {error.strerror}"


def _name_of(member: zipfile.ZipInfo) -> str:
    """Some programs write UTF-8 without saying so, and a sender's name would be garbled."""
    try:
        return member.filename.encode("cp437").decode()
    except UnicodeError:
        return member.filename


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes | str:
    try:
        return archive.read(member)
    except _DAMAGE:
        return "it is damaged or locked"


def _unpacked(files: Iterable[Returned], depth: int = 0) -> Iterator[Returned]:
    for name, content in files:
        if isinstance(content, str) or not name.lower().endswith(".zip") or depth == _DEEPEST:
            yield name, content
            continue
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                members = [
                    m for m in archive.infolist() if not (m.is_dir() or _is_clutter(m.filename))
                ]
                wanted = [m for m in members if not _BESIDE.search(m.filename)]
                room = _MAX_ARCHIVE_BYTES if depth == 0 else 10 * MAX_FILE_BYTES
                if len(wanted) > _MOST_MEMBERS or sum(m.file_size for m in wanted) > room:
                    yield name, "it unpacks to too much"
                    continue
                yield from (
                    (f"{name}/{m.filename}", b"") for m in members if _BESIDE.search(m.filename)
                )
                inside = ((f"{name}/{_name_of(m)}", _member(archive, m)) for m in wanted)
                yield from _unpacked(inside, depth + 1)
        except _DAMAGE:
            yield name, "it is a damaged or locked ZIP file"


class _File(NamedTuple):
    name: str
    sender: Sender
    owner: str | None = None  # whose ticket it has
    answers: dict[str, str] | None = None
    remarks: tuple[str, ...] = ()  # without answers: why, unless it was not meant to hold any


def take_in(room: Classroom, name: str | None, files: Iterable[Returned]) -> Intake:
    """A file that cannot be used is named, its sender is flagged, and the others go on."""
    assignment, dropped = room.assignment(name), room.students(dropped=True)
    works = {student.id: work for student, work in room.all_work(name)}
    absent = [room.work(name, s.id) for s in dropped if assignment.name in room.names(s.id)]
    owners = {ticket(work.variant()): work.student for work in (*works.values(), *absent)}
    senders = Senders([*room.students(), *dropped], room.identities())
    questions = [each.name for each in assignment.questions]
    found = [_read(*each, senders.of(each[0]), owners, questions) for each in _unpacked(files)]
    intake, sent, attributed = Intake(), dict[str, list[_File]](), list(_attributed(found))
    for file, students in attributed:
        for student in students:
            sent.setdefault(student, []).append(file)
        if not students:
            unknown = [f"{file.name} has no ticket, and its sender is not known"]
            intake.problems += [f"{text}." for text in (unknown if file.answers else file.remarks)]
    for student, own in sent.items():
        if student not in works:
            intake.problems.append(f"{own[0].name}: {student} was dropped, so it was not taken.")
            continue
        flag = _take(room, works[student], own, intake)
        room.set_flag(works[student], flag)
        if works[student].flag() and flag:
            intake.problems.append(f"{student}: {flag.note}")
    strays = any(
        not who and (file.remarks or file.answers or file.sender.label) for file, who in attributed
    )
    if strays and (
        empty := [s for s, w in works.items() if not (s in sent or w.latest() or w.flag())]
    ):
        intake.problems.append(
            f"vlab cannot tell who sent some files, and these get 0 for having sent nothing: "
            f"{', '.join(empty[:20])}{' and more' * (len(empty) > 20)}. If a file is theirs, put "
            "it in a folder with their id as its name, and take it in again."
        )
    return intake


def _read(
    name: str, content: bytes | str, sender: Sender, owners: dict[str, str], questions: list[str]
) -> _File:
    if _BESIDE.search(name):
        return _File(name, sender)
    try:
        if isinstance(content, str):
            raise vlab.InputError(f"{name}: {content}")
        text = answer_text(name, content)
        if sender.is_receipt:  # it holds what was typed into Blackboard
            typed = re.search(r"(?s)\nSubmission Field:(.*?)(\nComments:|$)", text)
            text = "" if not typed else html_text(typed[1]) if "</" in typed[1] else typed[1]
        fields = identity_of(name, text)
    except vlab.InputError as error:
        return _File(name, sender, remarks=(str(error),))
    owner, (_, answers, remarks) = fields and owners.get(fields[1]), split_answers(text, questions)
    if fields and owner is None:
        why = f"{name}: its ticket is nobody's here. It says it is for {fields[0] or 'nothing'}"
        return _File(name, sender, remarks=(why,))
    if not any(answers.get(each) for each in questions):
        why = f"{name}: it has no answers" if fields else f"{name} is no answer file"
        return _File(name, sender, owner, remarks=() if sender.is_receipt else (why,))
    remarks += [f"the heading of {each} is missing" for each in questions if each not in answers]
    remarks += [
        f"{each} is no question" for each in answers if answers[each] and each not in questions
    ]
    own = {each: answers.get(each, "") for each in questions}
    return _File(name, sender, owner, own, tuple(f"{name}: {each}" for each in remarks))


def _attributed(files: list[_File]) -> Iterator[tuple[_File, tuple[str, ...]]]:
    """Each file with its sender: by its name if that tells, or else by a ticket."""
    tickets: dict[str, set[str]] = {}
    for file in files:
        if file.owner and file.sender.label:
            tickets.setdefault(file.sender.label, set()).add(file.owner)
    for file in files:
        named, held = file.sender.students, tickets.get(file.sender.label, set())
        if file.owner and (file.owner in named or not named):
            yield file, (file.owner,)
        elif len(named) == 1:
            yield file, named
        elif len(likely := held.intersection(named) if named else held) == 1:
            yield file, tuple(likely)
        else:  # of namesakes, none may get another's answers, or a 0 for having sent nothing
            why = (f"{file.name} may be from {' or '.join(named)}",)
            yield file._replace(answers=None, remarks=why) if named else file, named


def _take(room: Classroom, work: Work, files: list[_File], intake: Intake) -> Flag | None:
    copies = [each for each in files if each.owner not in (None, work.student)]
    usable = [each for each in files if each.answers and each not in copies]
    # A file with the student's ticket outranks one that only looks like answers.
    usable = [each for each in usable if each.owner] or usable
    refused = [each for each in files if not each.answers and each not in copies]
    notes = [f"{each.name} has the ticket of {each.owner}" for each in copies]
    status, counting = _COPY if copies else _UNREADABLE, _last_attempt(usable)
    if not usable:
        notes += [text for each in refused for text in each.remarks]
        notes = notes or [f"No answers came, only {files[0].name}"]
    elif any(each.answers != counting[0].answers for each in counting):
        listed = " and ".join(each.name for each in counting)
        status = _SEVERAL
        notes.append(f"{work.student} has different answers in {listed}: keep one")
    else:
        # Sending the same answers again does not make them late.
        same = [each for each in usable if each.answers == counting[0].answers]
        file = min(same, key=lambda each: each.sender.at or datetime.max)
        last = counting[0].sender.at or datetime.max
        later = [each for each in refused if (each.sender.at or datetime.min) > last]
        notes += [f"{each.name} is of a later attempt, and cannot be read" for each in later[-1:]]
        intake.problems += [f"{t}." for each in refused if each not in later for t in each.remarks]
        notes += [*file.remarks, *_submit(room, work, file, intake)]
        if labels := {each.sender.label for each in same} - {file.sender.label, "", work.student}:
            notes.append(
                f"{file.name} has the same ticket and answers as the file of {min(labels)}"
            )
    return Flag(status, " ".join(f"{each}." for each in notes[:10])) if notes else None


def _last_attempt(files: list[_File]) -> list[_File]:
    """All of them, unless they are one person's and their names tell the order."""
    times = [each.sender.at for each in files if each.sender.at]
    if len(times) < len(files) or len({each.sender.label for each in files}) != 1:
        return files
    return [each for each in files if each.sender.at == max(times)]


def _submit(room: Classroom, work: Work, file: _File, intake: Intake) -> list[str]:
    at = file.sender.at and file.sender.at.replace(tzinfo=room.zone(work.assignment.name))
    latest, notes = work.latest(), []
    if file.sender.is_late and work.assignment.late and not work.days_late():
        notes.append(HOW_LATE)
    is_older = False
    if latest and latest.handed_in:
        # Without a time, a file that came in before cannot be the later one.
        is_older = at < latest.handed_in if at else work.has_received(file.answers or {})
    if latest is not None and (is_older or are_same(latest.answers, file.answers or {})):
        intake.unchanged += 1
        return notes
    try:
        work.submit(file.answers or {}, by_instructor=True, handed_in=at)
        intake.taken += 1
        if latest and not (at and latest.handed_in):
            intake.problems.append(
                f"{work.student}: {file.name} replaces other answers, received on "
                f"{as_moment(latest.handed_in or latest.at)}. Check that it is the later work."
            )
    except vlab.InputError as error:
        notes.append(f"{file.name}: {error}")
    return notes
