"""One student's work on one assignment. A student's page gets this, and nothing else."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

import vlab
from lessons.assignments.answers import MAX_FILE_BYTES, READER
from lessons.assignments.database import Database
from lessons.assignments.deadlines import DAY, days_late
from lessons.assignments.grading import Grade, Mark, grade, total
from lessons.assignments.spec import Assignment, as_moment, now
from lessons.assignments.variant import Design, Variant, price_s
from vlab.core.words import counted
from vlab.store.own import from_bytes, to_bytes

_MOST_EXPERIMENTS, _MOST_SUBMISSIONS = 200, 100
HOW_LATE = "Canvas calls the file late, but not by how much: set the days late"
_OWN = "WHERE assignment = ? AND student = ?"


class Experiment(NamedTuple):
    number: int
    design: Design
    cost_s: float


class Submission(NamedTuple):
    receipt: int
    at: datetime
    answers: dict[str, str]
    handed_in: datetime | None = None
    reader: int = READER


class Flag(NamedTuple):
    """A returned file that a person must look at."""

    status: str
    note: str


class Outcome(NamedTuple):
    """What the gradebook says."""

    status: str
    points: float | None  # None while a flag stands in place of the work
    grades: list[Grade]
    notes: list[str]


class Standing(NamedTuple):
    deadline: datetime | None
    budget_s: float
    spent_s: float
    has_feedback: bool
    closes: datetime | None = None  # after the deadline, if late work is taken

    @property
    def is_open(self) -> bool:
        """Feedback says "too high" or "too low", so it closes the assignment."""
        return not self.has_feedback and (self.closes is None or now() <= self.closes)

    @property
    def is_late(self) -> bool:
        return self.deadline is not None and now() > self.deadline


def are_same(earlier: Mapping[str, str], answers: Mapping[str, str]) -> bool:
    """For today's questions, since a regrade may have added or removed some."""
    return all(earlier.get(name, "") == text for name, text in answers.items())


@dataclass(frozen=True)
class Work:
    database: Database
    assignment: Assignment
    student: str

    @property
    def _own(self) -> tuple[str, str]:
        return self.assignment.name, self.student

    def _rows(self, query: str, *more: object) -> list[sqlite3.Row]:
        with self.database.reading() as db:
            return db.execute(query, (*self._own, *more)).fetchall()

    def variant(self) -> Variant:
        secret = "(SELECT value FROM facts WHERE name = 'secret')"
        ((settings, secret),) = self._rows(f"SELECT settings, {secret} FROM variants {_OWN}")
        return Variant(self.assignment, self.student, json.loads(settings), secret)

    def standing(self) -> Standing:
        with self.database.reading() as db:
            return self._standing(db)

    def _standing(self, db: sqlite3.Connection) -> Standing:
        joined = "variants JOIN assignments ON name = assignment"
        query = f"SELECT deadline, extra_s, published FROM {joined} {_OWN}"
        own, extra_s, published = db.execute(query, self._own).fetchone()
        (spent_s,) = db.execute(
            f"SELECT total(cost_s) FROM experiments {_OWN}", self._own
        ).fetchone()
        extension = datetime.fromisoformat(own) if own else None
        extended = extension is not None and now() <= extension
        budget_s = self.assignment.budget.time_s + extra_s
        deadline, late = self.assignment.deadline, self.assignment.late
        # An extension never shortens the time. Once published, it is all the time there is.
        if extension and ((published and extended) or (deadline and extension > deadline)):
            deadline = extension
        closes = deadline + late.days * DAY if deadline and late and not published else deadline
        return Standing(deadline, budget_s, spent_s, published and not extended, closes)

    def _require_open(self, db: sqlite3.Connection) -> Standing:
        if db.execute("SELECT dropped FROM students WHERE id = ?", (self.student,)).fetchone()[0]:
            raise vlab.InputError("You are no longer in this class. Ask your instructor")
        if not (standing := self._standing(db)).is_open:
            closes = standing.closes
            since = f" since {as_moment(closes)}" if closes and now() > closes else ""
            raise vlab.InputError(f"The assignment is closed{since}. Ask for an extension")
        return standing

    def experiments(self) -> list[Experiment]:
        rows = self._rows(f"SELECT number, design, cost_s FROM experiments {_OWN} ORDER BY number")
        return [Experiment(n, Design.model_validate_json(design), cost) for n, design, cost in rows]

    def book(self, design: Design, number: int) -> None:
        """Pay for experiment `number`. A second click, or a second tab, asks for the same one."""
        cost_s = price_s(self.assignment, design)
        with self.database.writing() as db:
            standing = self._require_open(db)
            (done,) = db.execute(f"SELECT count(*) FROM experiments {_OWN}", self._own).fetchone()
            if number != done + 1:
                raise vlab.InputError(
                    "You have measured meanwhile, so this was not run. Look again"
                )
            if done >= _MOST_EXPERIMENTS:
                raise vlab.InputError(f"You have done the most experiments allowed: {done}")
            if cost_s > (left_s := standing.budget_s - standing.spent_s) + 1e-9 * standing.budget_s:
                raise vlab.InputError(
                    f"This takes {cost_s:.4g} s, and you have {left_s:.4g} s left"
                )
            row = *self._own, number, design.model_dump_json(), cost_s, now().isoformat()
            db.execute("INSERT INTO experiments VALUES (?, ?, ?, ?, ?, ?, NULL, NULL)", row)

    def data(self, number: int) -> vlab.Measurement:
        """A booked experiment runs when it is first asked for, so a crash cannot lose it."""
        one = f"{_OWN} AND number = ?"
        ((design, failure, stored),) = self._rows(
            f"SELECT design, failure, data FROM experiments {one}", number
        )
        if failure is None and stored is None:
            try:
                stored = to_bytes(
                    self.variant().measure(Design.model_validate_json(design), str(number))
                )
            except vlab.InputError as error:
                failure = str(error)
            with self.database.writing() as db:
                row = failure, stored, *self._own, number
                db.execute(f"UPDATE experiments SET failure = ?, data = ? {one}", row)
        if failure is not None:
            raise vlab.InputError(failure)
        data = from_bytes(stored)
        assert isinstance(data, vlab.Measurement)
        return data

    def submit(
        self,
        answers: Mapping[str, str],
        *,
        by_instructor: bool = False,
        handed_in: datetime | None = None,
    ) -> Submission:
        """When this returns, the submission is on the disk. The latest one counts."""
        own = {each.name: answers.get(each.name, "").strip() for each in self.assignment.questions}
        if len(text := json.dumps(own)) > MAX_FILE_BYTES:
            raise vlab.InputError("The answers are too long")
        with self.database.writing() as db:
            if not by_instructor:
                self._require_open(db)
                (count,) = db.execute(
                    f"SELECT count(*) FROM submissions {_OWN}", self._own
                ).fetchone()
                if count >= _MOST_SUBMISSIONS:
                    raise vlab.InputError(f"You have submitted {count} times, which is the limit")
            at = now()
            if not by_instructor:  # sending the same answers again does not make them late
                latest = self.latest()
                handed_in = latest.handed_in if latest and are_same(latest.answers, own) else at
            row = *self._own, at.isoformat(), text, handed_in and handed_in.isoformat(), READER
            insert = "INSERT INTO submissions VALUES (NULL, ?, ?, ?, ?, ?, ?)"
            receipt = db.execute(insert, row).lastrowid
        return Submission(receipt or 0, at, own, handed_in)

    def latest(self) -> Submission | None:
        columns = "receipt, at, answers, handed_in, reader"
        query = f"SELECT {columns} FROM submissions {_OWN} ORDER BY receipt DESC LIMIT 1"
        for receipt, at, answers, handed_in, reader in self._rows(query):
            known = datetime.fromisoformat(handed_in) if handed_in else None
            return Submission(
                receipt, datetime.fromisoformat(at), json.loads(answers), known, reader
            )
        return None

    def has_received(self, answers: Mapping[str, str]) -> bool:
        rows = self._rows(f"SELECT answers FROM submissions {_OWN}")
        return any(are_same(json.loads(text), answers) for (text,) in rows)

    def flag(self) -> Flag | None:
        rows = self._rows(f"SELECT status, note FROM flags {_OWN} AND NOT settled")
        return Flag(*rows[0]) if rows else None

    def days_late(self) -> int:
        ((decided,),) = self._rows(f"SELECT days_late FROM variants {_OWN}")
        if decided is not None:
            return int(decided)
        latest = self.latest()
        return days_late(latest and latest.handed_in, self.standing().deadline)

    def grades(self, reader: int | None = None) -> list[Grade]:
        """Worked out anew each time, so a changed tolerance is a regrade."""
        ((key,),) = self._rows(f"SELECT key FROM variants {_OWN}")
        rows = self._rows(f"SELECT question, answer, points, comment, marker FROM marks {_OWN}")
        marks, latest = {name: Mark(*rest) for name, *rest in rows}, self.latest()
        answers, own_reader = (latest.answers, latest.reader) if latest else ({}, READER)
        grades = grade(self.assignment, json.loads(key), answers, marks, reader or own_reader)
        if latest is None and self.flag():
            waits = "Your file could not be graded automatically."
            grades = [g if g.mark else replace(g, points=None, feedback=waits) for g in grades]
        if (late := self.assignment.late) is None:
            return grades
        percent = min(late.percent_per_day * self.days_late(), 100)
        return [replace(each, penalty_percent=percent) for each in grades]

    def gain_by_rereading(self) -> float:
        """For answers that an earlier vlab has graded: what today's reading would add."""
        if (latest := self.latest()) is None or latest.reader == READER:
            return 0
        return total(self.grades(READER)) - total(self.grades())

    def outcome(self) -> Outcome:
        latest, flag, grades = self.latest(), self.flag(), self.grades()
        waiting = any(each.points is None for each in grades)
        notes = [flag.note] if flag else []
        notes += [
            f"The answer to {each.question.name} cannot be read. {each.feedback}"
            for each in grades
            if each.is_unreadable
        ]
        if gain := self.gain_by_rereading():
            notes.append(
                f"An earlier vlab read these answers. Reading them again adds {gain:g} to the "
                "points (grade --reread)."
            )
        if percent := grades[0].penalty_percent:
            notes.append(f"{counted(self.days_late(), 'day')} late: {percent:g} % off.")
        if latest is None and flag and waiting:
            return Outcome(flag.status, None, grades, notes)
        came = latest or self._rows(f"SELECT 1 FROM flags {_OWN}")
        status = "to be marked" if waiting else "graded" if came else "not submitted"
        return Outcome(status, total(grades), grades, notes)
