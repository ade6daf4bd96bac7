"""Keeping the platform's gradebook equal to the published grades."""

from __future__ import annotations

import logging
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import NamedTuple, TypeAlias

from filelock import FileLock, Timeout

import vlab
from lessons.assignments.access import may_enter
from lessons.assignments.roster import Student
from lessons.assignments.work import Work
from lessons.lti.launches import Directory
from lessons.lti.registration import registered, require_library
from lessons.serving.state import State
from vlab.charts.summary import Table
from vlab.core.words import counted

_LOOK_S = 3  # how soon the server notices a publication
_ROUND_S = 60  # how soon it notices a changed grade, which takes grading the whole class
_LONGEST_PAUSE_S = 3600  # between two tries; the pause doubles from one round to this
_Score: TypeAlias = tuple[float, float] | tuple[None, None]  # points, of how many
_NO_SCORE = None, None
_UNCONFIRMED = "Not confirmed yet"


class Delivery(NamedTuple):
    """One student's score for one column of the platform."""

    assignment: str
    student: Student
    score: _Score
    why_not: str = ""  # there is no score, or no place to send it
    line_item: str | None = None
    user: str | None = None
    last: sqlite3.Row | None = None

    @property
    def is_new(self) -> bool:
        tried = (self.last["points"], self.last["most"]) if self.last else _NO_SCORE
        return self.line_item is not None and tried != self.score

    @property
    def error(self) -> str | None:
        return self.last["error"] if self.last and not self.is_new else None

    @property
    def is_due(self) -> bool:
        if self.last is None or not self.error:
            return self.is_new
        pause_s = min(_ROUND_S * 2 ** (self.last["tries"] - 1), _LONGEST_PAUSE_S)
        return bool(time.time() >= self.last["at"] + pause_s)

    @property
    def is_missing(self) -> bool:
        """The platform does not show what it should."""
        return self.is_new or bool(self.error) or (self.score != _NO_SCORE and not self.line_item)

    @property
    def status(self) -> str:
        if self.last and self.error:
            return f"{self.error} ({counted(self.last['tries'], 'attempt')})"
        if self.is_new:
            return "Not sent yet" if self.score != _NO_SCORE else "Not taken back yet"
        return self.why_not


def _score(work: Work) -> tuple[_Score, str]:
    """Or why there is none. Work without a score is never sent as 0."""
    if not work.standing().has_feedback:
        return _NO_SCORE, "Has an extension"
    outcome = work.outcome()
    marked = [each.mark is not None for each in outcome.grades]
    on_paper = outcome.status == "not submitted" and any(marked)
    if not (outcome.status == "graded" or on_paper) or outcome.points is None:
        waits = outcome.status == "to be marked"
        return _NO_SCORE, "Waits for a mark" if waits else outcome.status.capitalize()
    # An export warns of such a score, but here nobody would read the warning first.
    if work.flag() and not all(marked):
        return _NO_SCORE, "A returned file is flagged: deal with it under Marking"
    return (round(outcome.points, 6), sum(each.question.points for each in outcome.grades)), ""


def deliveries(directory: Directory) -> list[Delivery]:
    """For all published work, and for each score that was sent and no longer stands."""
    state, room = directory.state, directory.state.room
    users = {each["student"]: each["id"] for each in directory.users() if each["student"]}
    links, members = directory.links(), directory.members()
    sent = {(each["line_item"], each["user"]): each for each in state.rows("SELECT * FROM sent")}

    def to_columns(name: str, student: Student, work: Work) -> Iterator[Delivery]:
        (score, why_not), user = _score(work), users.get(student.id)
        own = [x for x in links if x["assignment"] == name and (x["course"], user) in members]
        columns = dict.fromkeys(each["line_item"] for each in own if each["line_item"])
        for column in columns:
            yield Delivery(name, student, score, why_not, column, user, sent.get((column, user)))
        if not columns:
            if user is None:
                no_place = "Has not opened vlab from the course"
            elif own:
                no_place = "The link has no column in the gradebook: make it a graded activity"
            else:
                no_place = "No graded link is known: click it, and choose its assignment"
            yield Delivery(name, student, score, why_not or no_place)

    wanted = [
        delivery
        for name in filter(room.is_published, room.names())
        for student, work in room.all_work(name)
        if may_enter(room.database, student.id)
        for delivery in to_columns(name, student, work)
    ]
    covered = {(each.line_item, each.user) for each in wanted}
    columns = {each["line_item"]: each["assignment"] or "" for each in links}
    people = {each["id"]: each for each in directory.users()}
    for (column, user), last in sent.items():
        if (column, user) in covered or column not in columns or user not in people:
            continue
        student = people[user]["student"]
        # One who has left the class keeps the grades that they had.
        if (last["points"] is not None or last["error"]) and (
            student is None or may_enter(room.database, student)
        ):
            who = Student(student or "", people[user]["label"])
            wanted.append(Delivery(columns[column], who, _NO_SCORE, "", column, user, last))
    return wanted


def send_grades(directory: Directory, *, only_due: bool = False) -> None:
    """Send what is new, and try again what has failed. A failure is kept for the report."""
    require_library()
    from lessons.lti.protocol import Gradebook, Unreachable

    state, outage = directory.state, None
    # One sender at a time, or an old score could overtake a new one.
    with (
        FileLock(state.folder / "lti-sending.lock"),
        closing(Gradebook(state.folder, directory.platform)) as gradebook,
    ):
        for each in deliveries(directory):
            if not (each.is_due or (each.error and not only_due)):
                continue
            assert each.line_item is not None
            assert each.user is not None
            # Noted first: if we are killed now, the score may or may not have arrived.
            _note(state, each, outage or _UNCONFIRMED)
            if outage:
                continue
            try:
                gradebook.post(each.line_item, each.user, *each.score)
            except vlab.VlabError as error:
                outage = str(error) if isinstance(error, Unreachable) else None
                _note(state, each, str(error))
            else:
                _note(state, each, None)


def _note(state: State, delivery: Delivery, error: str | None) -> None:
    tries = delivery.last["tries"] + 1 if delivery.last and delivery.error else 1
    row = delivery.line_item, delivery.user, *delivery.score, time.time(), tries, error
    state.rows("REPLACE INTO sent VALUES (?, ?, ?, ?, ?, ?, ?)", *row)


def is_retrying(state: State) -> bool:
    """Quick, as it grades nothing. A failure that is no longer tried has ceased to matter."""
    query = "SELECT 1 FROM sent WHERE error != ? AND at > ? LIMIT 1"
    return bool(state.rows(query, _UNCONFIRMED, time.time() - 2 * _LONGEST_PAUSE_S))


class Report(NamedTuple):
    summary: str
    missing: int
    table: Table


def report(directory: Directory) -> Report:
    everything = deliveries(directory)
    missing = [each for each in everything if each.is_missing]
    unscored = [each for each in everything if not each.is_missing and each.why_not]
    arrived = len(everything) - len(missing) - len(unscored)
    rows = [
        [
            each.assignment,
            each.student.id,
            each.student.name,
            "–" if each.score[0] is None else f"{each.score[0]:g}",
            each.status,
        ]
        for each in (*missing, *unscored)
    ]
    summary = (
        f"Grades on the platform: {arrived} arrived, {len(missing)} did not arrive, and "
        f"{len(unscored)} without a score."
    )
    return Report(
        summary if everything else "No grades are published yet.",
        len(missing),
        Table("Not on the platform", ["Assignment", "Id", "Name", "Points", "Why"], rows),
    )


def keep_sending(state: State) -> None:
    """For a thread in each server process. One does the work, and another takes over if it ends."""
    turn, seen, next_round = FileLock(state.folder / "lti-server.lock"), None, 0.0
    while True:
        time.sleep(_LOOK_S)
        try:
            if (platform := registered(state.folder)) is None:
                continue
            with suppress(Timeout):
                if not turn.is_locked:
                    turn.acquire(blocking=False)
                published = list(filter(state.room.is_published, state.room.names()))
                if published != seen or time.monotonic() >= next_round:
                    send_grades(Directory(state, platform), only_due=True)
                    seen, next_round = published, time.monotonic() + _ROUND_S
        except Exception:  # the thread must outlive a full disk, or a file that is being edited
            logging.getLogger(__name__).exception("Grades could not be sent to the platform")
            time.sleep(_ROUND_S)
