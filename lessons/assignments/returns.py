"""Taking in the answer files that students return."""

from __future__ import annotations

import io
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import vlab
from lessons.assignments.answers import MAX_FILE_BYTES, AnswerFile, is_answer_file, parse_file
from lessons.assignments.classroom import Classroom
from lessons.assignments.handouts import ticket
from lessons.assignments.work import Work

_OURS = (".vlab", ".csv", ".mat", ".html")  # the rest of a hand-out, which often comes back too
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
        if file.is_file() and not _is_clutter(name):
            try:
                small = file.stat().st_size <= _MAX_ARCHIVE_BYTES
                yield name, file.read_bytes() if small else "it is too large"
            except OSError as error:
                yield name, f"it cannot be read: {error.strerror}"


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
                wanted = [m for m in members if not m.filename.lower().endswith(_OURS)]
                room = _MAX_ARCHIVE_BYTES if depth == 0 else 10 * MAX_FILE_BYTES
                if len(wanted) > _MOST_MEMBERS or sum(m.file_size for m in wanted) > room:
                    yield name, "it unpacks to too much"
                    continue
                inside = ((f"{name}/{m.filename}", archive.read(m)) for m in wanted)
                yield from _unpacked(inside, depth + 1)
        except _DAMAGE:
            yield name, "it is a damaged or locked ZIP file"


def take_in(room: Classroom, name: str | None, files: Iterable[Returned]) -> Intake:
    """A file that cannot be used is named, and the others go on."""
    works = {ticket(work.variant()): work for _, work in room.all_work(name)}
    intake = Intake()
    found: dict[str, dict[str, AnswerFile]] = {}
    for file, content in _unpacked(files):
        if isinstance(content, str):
            intake.problems.append(f"{file}: {content}.")
        elif is_answer_file(content) or not file.lower().endswith(_OURS):
            try:
                answers = parse_file(file, content)
            except vlab.InputError as error:
                intake.problems.append(f"{error}.")
                continue
            if answers.ticket not in works:
                text = f"its ticket is nobody's here. It says it is for {answers.assignment}"
                intake.problems.append(f"{file}: {text}.")
            else:
                found.setdefault(answers.ticket, {})[file] = answers
    for own, versions in found.items():
        _submit(works[own], versions, intake)
    return intake


def _submit(work: Work, versions: dict[str, AnswerFile], intake: Intake) -> None:
    filled = {file: each.answers for file, each in versions.items() if any(each.answers.values())}
    if not filled:
        intake.problems.append(f"{next(iter(versions))}: it has no answers.")
        return
    (file, answers), *others = filled.items()
    if any(other != answers for _, other in others):
        listed = " and ".join(filled)
        intake.problems.append(f"{work.student} has different answers in {listed}: keep one.")
        return
    names = [each.name for each in work.assignment.questions]
    if lost := [each for each in names if each not in answers]:
        intake.problems.append(f"{file}: the heading of {lost[0]} is damaged. The rest was taken.")
    latest = work.latest()
    if latest is not None and latest.answers == {each: answers.get(each, "") for each in names}:
        intake.unchanged += 1
        return
    try:
        work.submit(answers, by_instructor=True)
        intake.taken += 1
    except vlab.InputError as error:
        intake.problems.append(f"{file}: {error}.")
