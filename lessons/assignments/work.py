"""One student's work on one assignment. A student's page gets this, and nothing else."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import vlab
from lessons.assignments.answers import MAX_FILE_BYTES
from lessons.assignments.database import Database
from lessons.assignments.grading import Grade, Mark, grade
from lessons.assignments.spec import Assignment, as_moment, now
from lessons.assignments.variant import Design, Variant, price_s
from vlab.store.own import from_bytes, to_bytes

_MOST_EXPERIMENTS, _MOST_SUBMISSIONS = 200, 100
_OWN = "WHERE assignment = ? AND student = ?"


class Experiment(NamedTuple):
    number: int
    design: Design
    cost_s: float


class Submission(NamedTuple):
    receipt: int
    at: datetime
    answers: dict[str, str]


class Standing(NamedTuple):
    deadline: datetime | None
    budget_s: float
    spent_s: float
    has_feedback: bool

    @property
    def is_open(self) -> bool:
        """Feedback says "too high" or "too low", so it closes the assignment."""
        return not self.has_feedback and (self.deadline is None or now() <= self.deadline)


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
        return Standing(
            extension or self.assignment.deadline, budget_s, spent_s, published and not extended
        )

    def _require_open(self, db: sqlite3.Connection) -> Standing:
        if not (standing := self._standing(db)).is_open:
            late = standing.deadline is not None and now() > standing.deadline
            since = f" since {as_moment(standing.deadline)}" if late and standing.deadline else ""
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

    def submit(self, answers: Mapping[str, str], *, by_instructor: bool = False) -> Submission:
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
            row = *self._own, (at := now()).isoformat(), text
            receipt = db.execute("INSERT INTO submissions VALUES (NULL, ?, ?, ?, ?)", row).lastrowid
        return Submission(receipt or 0, at, own)

    def latest(self) -> Submission | None:
        query = f"SELECT receipt, at, answers FROM submissions {_OWN} ORDER BY receipt DESC LIMIT 1"
        for receipt, at, answers in self._rows(query):
            return Submission(receipt, datetime.fromisoformat(at), json.loads(answers))
        return None

    def grades(self) -> list[Grade]:
        """Worked out anew each time, so a changed tolerance is a regrade."""
        ((key,),) = self._rows(f"SELECT key FROM variants {_OWN}")
        rows = self._rows(f"SELECT question, answer, points, comment FROM marks {_OWN}")
        marks, latest = {name: Mark(*rest) for name, *rest in rows}, self.latest()
        return grade(self.assignment, json.loads(key), latest.answers if latest else {}, marks)
