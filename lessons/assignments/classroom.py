"""A class as its instructor manages it: students, assignments, extensions and marks."""

from __future__ import annotations

import json
import secrets
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import vlab
from lessons.assignments.access import INSTRUCTOR, issue_code
from lessons.assignments.database import Database
from lessons.assignments.key import answer_key
from lessons.assignments.reference import ReferenceRun, in_threads
from lessons.assignments.roster import Student, folded
from lessons.assignments.spec import Assignment
from lessons.assignments.variant import Variant
from lessons.assignments.work import Work
from systems.plant_file import PlantFile
from systems.system import Progress
from vlab.core import checks as check

_SHORTEST_SECRET = 16

_PLANT_OF = "plant file of "  # with an assignment's name, a fact that holds the copy


@lru_cache(maxsize=32)
def _parsed(source: bytes, plants: tuple[tuple[str, str], ...] = ()) -> Assignment:
    def kept(assignment: Assignment) -> PlantFile | None:
        text = dict(plants).get(_PLANT_OF + assignment.name)
        return None if text is None else PlantFile.from_json(text)

    return Assignment.parse("The assignment", source, kept)


class Classroom:
    def __init__(self, folder: Path, *, create: bool = False, secret: str | None = None) -> None:
        """A new class takes `secret`, or else a random one."""
        if secret is not None and len(secret) < _SHORTEST_SECRET:
            raise vlab.InputError(f"A secret needs {_SHORTEST_SECRET} or more random characters")
        self.database = Database(folder, create=create)
        if create:
            with self.database.writing() as db:
                fresh = secret or secrets.token_urlsafe(32)
                db.execute("INSERT OR IGNORE INTO facts VALUES ('secret', ?)", (fresh,))
        if secret not in (None, self.secret):
            raise vlab.InputError(f"The class in {folder} has another secret")

    def _column(self, query: str, *values: object) -> list[Any]:
        with self.database.reading() as db:
            return [row[0] for row in db.execute(query, values)]

    @property
    def secret(self) -> str:
        return str(self._column("SELECT value FROM facts WHERE name = 'secret'")[0])

    def students(self) -> list[Student]:
        with self.database.reading() as db:
            return [
                Student(*row) for row in db.execute("SELECT id, name FROM students ORDER BY rowid")
            ]

    def student(self, typed: str) -> str:
        if not (found := self._column("SELECT id FROM students WHERE folded = ?", folded(typed))):
            raise vlab.InputError(f"The class has no student with the id {typed!r}")
        return str(found[0])

    def names(self, student: str | None = None) -> list[str]:
        """Of the assignments, or of those that a student has."""
        own = "WHERE name IN (SELECT assignment FROM variants WHERE student = ?)"
        if student is None:
            return self._column("SELECT name FROM assignments ORDER BY rowid")
        return self._column(f"SELECT name FROM assignments {own} ORDER BY rowid", student)

    def source(self, name: str) -> bytes:
        check.choice("assignment", name, self.names())
        return bytes(self._column("SELECT source FROM assignments WHERE name = ?", name)[0])

    def assignment(self, name: str | None = None) -> Assignment:
        """Without a name, the only one."""
        if name is None and len(names := self.names()) != 1:
            way_out = f"name one of {', '.join(names)}" if names else "release one first"
            raise vlab.InputError(f"The class has {len(names)} assignments: {way_out}")
        return self.parsed(self.source(name or names[0]))

    def parsed(self, source: bytes) -> Assignment:
        """With the copy of its plant file that was kept at release, never the one on the disk."""
        with self.database.reading() as db:
            rows = db.execute("SELECT name, value FROM facts WHERE name LIKE ?", (f"{_PLANT_OF}%",))
            return _parsed(source, tuple(map(tuple, rows)))

    def work(self, name: str | None, student: str) -> Work:
        return Work(self.database, self.assignment(name), student)

    def all_work(self, name: str | None) -> list[tuple[Student, Work]]:
        assignment = self.assignment(name)
        have = set(
            self._column("SELECT student FROM variants WHERE assignment = ?", assignment.name)
        )
        students = (each for each in self.students() if each.id in have)
        return [(each, Work(self.database, assignment, each.id)) for each in students]

    def enrol(self, roster: Sequence[Student], progress: Progress | None = None) -> list[Student]:
        """Add those who are new, with a variant of each released assignment. Nobody is removed."""
        known = {folded(each.id): each.id for each in self.students()}
        new = [each for each in roster if folded(each.id) not in known]
        self._refuse_lost_zeros(new, known)
        ids = [each.id for each in new]
        rehearsals = [
            ReferenceRun.of(self.assignment(name), ids, self.secret, progress)
            for name in self.names()
        ]
        if failures := [text for each in rehearsals for text in each.failures]:
            raise vlab.InputError(f"Nobody was added, as a variant fails. {failures[0]}")
        with self.database.writing() as db:
            for each in roster:
                update = "ON CONFLICT (folded) DO UPDATE SET name = excluded.name"
                db.execute(
                    f"INSERT INTO students VALUES (?, ?, ?) {update}",
                    (each.id, folded(each.id), each.name),
                )
            for reference_run in rehearsals:
                db.executemany(*_variant_rows(reference_run))
        return new

    @staticmethod
    def _refuse_lost_zeros(new: list[Student], known: dict[str, str]) -> None:
        bare = {name.lstrip("0"): name for name in known}
        if alike := [each.id for each in new if each.id.lstrip("0") in bare]:
            raise vlab.InputError(
                f"The class has {bare[alike[0].lstrip('0')]}, and this roster has {alike[0]}. A "
                "spreadsheet may have dropped leading zeros: format the column as text"
            )

    def has_key(self) -> bool:
        return bool(self._column("SELECT 1 FROM codes WHERE account = ?", INSTRUCTOR))

    def without_code(self) -> list[str]:
        return self._column("SELECT id FROM students WHERE id NOT IN (SELECT account FROM codes)")

    def new_codes(
        self, accounts: Sequence[str], keep: Callable[[dict[str, str]], object] = lambda codes: None
    ) -> dict[str, str]:
        """If `keep` fails to store them, the old codes stay."""
        with self.database.writing() as db:
            keep(codes := {account: issue_code(db, account) for account in accounts})
        return codes

    def rehearse(
        self, source: bytes | Assignment, progress: Progress | None = None
    ) -> ReferenceRun:
        """One with a plant file comes parsed, by a caller that vouches for the file."""
        assignment = _parsed(source) if isinstance(source, bytes) else source
        if assignment.name in self.names():
            raise vlab.InputError(
                f"{assignment.name} is released already: regrade it, or rename this"
            )
        if not (students := [each.id for each in self.students()]):
            raise vlab.InputError("The class has no students: enrol them first")
        return ReferenceRun.of(assignment, students, self.secret, progress)

    def release(self, source: bytes, reference_run: ReferenceRun, *, force: bool = False) -> None:
        """`force` lets hard questions through, but never a variant without a truth."""
        if reference_run.failures:
            raise vlab.InputError(
                "Nothing was released: narrow the ranges, so that no variant fails"
            )
        if reference_run.unmet and not force:
            raise vlab.InputError("Nothing was released, as a question cannot be met")
        if [each.variant.student for each in reference_run.trials] != [
            each.id for each in self.students()
        ]:
            raise vlab.InputError("The class has changed since the check: check again")
        plant = reference_run.assignment.kept_plant()
        with self.database.writing() as db:
            row = reference_run.assignment.name, source
            if plant is not None:
                db.execute("INSERT INTO facts VALUES (?, ?)", (_PLANT_OF + row[0], plant))
            db.execute("INSERT INTO assignments (name, source) VALUES (?, ?)", row)
            db.executemany(*_variant_rows(reference_run))

    def revise(self, source: bytes, progress: Progress | None = None) -> Assignment:
        """Change anything but the plant and the signal, which students have measured."""
        old = self.assignment((new := self.parsed(source)).name)
        for part, same in (("plant", new.plant == old.plant), ("signal", new.design == old.design)):
            if not same:
                raise vlab.InputError(f"[{part}] cannot change after release: use a new name")
        with self.database.reading() as db:
            query = "SELECT student, settings, key FROM variants WHERE assignment = ?"
            rows, secret = db.execute(query, (new.name,)).fetchall(), self.secret

        def completed(row: Sequence[str]) -> tuple[str, str, str]:
            key = answer_key(Variant(new, row[0], json.loads(row[1]), secret), json.loads(row[2]))
            return json.dumps(key), new.name, row[0]

        keys = list(in_threads(completed, rows, progress))
        with self.database.writing() as db:
            db.executemany("UPDATE variants SET key = ? WHERE assignment = ? AND student = ?", keys)
            db.execute("UPDATE assignments SET source = ? WHERE name = ?", (source, new.name))
        return new

    def is_published(self, name: str) -> bool:
        return bool(self._column("SELECT published FROM assignments WHERE name = ?", name)[0])

    def publish(self, name: str, published: bool = True) -> None:
        with self.database.writing() as db:
            db.execute("UPDATE assignments SET published = ? WHERE name = ?", (published, name))

    def extend(self, work: Work, until: datetime | None, extra_s: float | None) -> None:
        """What is None stays as it was. A time without a zone is this computer's."""
        deadline = (
            None if until is None else (until if until.tzinfo else until.astimezone()).isoformat()
        )
        if extra_s is not None:
            check.within("extra time", extra_s, 0, 4 * work.assignment.budget.time_s)
        with self.database.writing() as db:
            db.execute(
                "UPDATE variants SET deadline = coalesce(?, deadline), "
                "extra_s = coalesce(?, extra_s) WHERE assignment = ? AND student = ?",
                (deadline, extra_s, work.assignment.name, work.student),
            )

    def mark(
        self, work: Work, question: str, points: float, comment: str, answer: str | None = None
    ) -> None:
        """For `answer`, as the instructor saw it: by default the latest."""
        questions = {each.name: each for each in work.assignment.questions}
        check.choice("question", question, questions)
        check.within("points", points, 0, questions[question].points)
        if answer is None:
            answer = latest.answers.get(question, "") if (latest := work.latest()) else ""
        with self.database.writing() as db:
            row = work.assignment.name, work.student, question, answer, points, comment
            db.execute("REPLACE INTO marks VALUES (?, ?, ?, ?, ?, ?)", row)


def _variant_rows(reference_run: ReferenceRun) -> tuple[str, list[tuple[str, ...]]]:
    rows: list[tuple[str, ...]] = [
        (
            reference_run.assignment.name,
            each.variant.student,
            *map(json.dumps, (each.variant.settings, each.key)),
        )
        for each in reference_run.trials
    ]
    return "INSERT INTO variants (assignment, student, settings, key) VALUES (?, ?, ?, ?)", rows
