"""A class as its instructor manages it: students, assistants, assignments and marks."""

from __future__ import annotations

import json
import secrets
from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo
from functools import lru_cache
from pathlib import Path
from typing import Any

import vlab
from lessons.assignments.access import ASSISTANT, INSTRUCTOR, issue_code
from lessons.assignments.answers import READER
from lessons.assignments.database import Database
from lessons.assignments.deadlines import in_zone, local_zone, past_warnings, zone_named
from lessons.assignments.grading import Mark
from lessons.assignments.key import answer_key
from lessons.assignments.reference import ReferenceRun, in_threads
from lessons.assignments.roster import PERSONAL, Column, Identity, Roster, Student, folded, known_by
from lessons.assignments.spec import Assignment, as_moment, now
from lessons.assignments.variant import Variant
from lessons.assignments.work import HOW_LATE, Flag, Work
from systems.plant_file import PlantFile
from systems.system import Progress
from vlab.core import checks as check

_SHORTEST_SECRET, _LONGEST_NAME = 16, 60
_MOST_ASSISTANTS = 50  # signing in tries the key of each
_OWN = "WHERE assignment = ? AND student = ?"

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

    def students(self, *, dropped: bool = False) -> list[Student]:
        query = "SELECT id, name FROM students WHERE dropped = ? ORDER BY rowid"
        with self.database.reading() as db:
            return [Student(*row) for row in db.execute(query, (dropped,))]

    def student(self, typed: str, *, even_dropped: bool = False) -> str:
        if not (found := self._column("SELECT id FROM students WHERE folded = ?", folded(typed))):
            raise vlab.InputError(f"The class has no student with the id {typed!r}")
        if not even_dropped and found[0] in dict(self.students(dropped=True)):
            raise vlab.InputError(f"{found[0]} was dropped from the class: restore them first")
        return str(found[0])

    def identities(self) -> dict[str, Identity]:
        """By id: the columns by which a platform knows the student."""
        with self.database.reading() as db:
            rows = db.execute("SELECT id, identity FROM students")
            return {student: json.loads(identity) for student, identity in rows}

    def columns(self, platform: str) -> dict[str, Column]:
        """Of the platform's gradebook, as its latest roster had them."""
        stored = self._column("SELECT value FROM facts WHERE name = ?", f"columns of {platform}")
        return {title: Column(*each) for text in stored for title, each in json.loads(text).items()}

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
        source = self.source(name := name or names[0])
        return in_zone(self.parsed(source), source, self.zone_name(name))

    def zone_name(self, name: str) -> str:
        return str(self._column("SELECT zone FROM assignments WHERE name = ?", name)[0])

    def zone(self, name: str) -> tzinfo:
        """Of the assignment's times that state no offset."""
        return zone_named(self.zone_name(name))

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
        """Add those who are new, with a variant of each released assignment.

        Nobody is dropped or restored, and what the roster leaves empty stays as it was.
        """
        roster = roster if isinstance(roster, Roster) else Roster(roster)
        known = self._recognized(roster)
        new = [each for each in roster if each.id not in known]
        self._refuse_lost_zeros(new, {folded(each): each for each in self.identities()})
        rehearsals = self._rehearsed([each.id for each in new], self.names(), progress)
        with self.database.writing() as db:
            for student, name in roster:
                own, identity = known.get(student, student), roster.identities.get(student, {})
                db.execute(
                    "INSERT INTO students (id, folded, name, identity) VALUES (?, ?, ?, ?) "
                    "ON CONFLICT (folded) DO UPDATE SET "
                    "name = coalesce(nullif(excluded.name, ''), name), "
                    "identity = json_patch(identity, excluded.identity)",
                    (own, folded(own), name, json.dumps(identity)),
                )
            if roster.columns:
                fact = f"columns of {roster.platform}", json.dumps(roster.columns)
                db.execute("REPLACE INTO facts VALUES (?, ?)", fact)
            for reference_run in rehearsals:
                db.executemany(*_variant_rows(reference_run))
        return new

    def _recognized(self, roster: Roster) -> dict[str, str]:
        """From the ids of a roster to those that the class has for the same people."""
        identities = self.identities()
        # Version 1 kept the # that Brightspace puts in front.
        ids = {folded(each).removeprefix("#"): each for each in identities}
        ids |= {folded(each): each for each in identities}
        known = {each.id: ids[folded(each.id)] for each in roster if folded(each.id) in ids}
        holders: dict[tuple[str, str], set[str]] = {}
        for student, identity in identities.items():
            for kind in PERSONAL:
                for value in known_by(identity, kind, student):
                    holders.setdefault((kind, value), set()).add(student)
        taken = set(known.values())
        for student, identity in roster.identities.items():
            found = (holders.get((k, each), ()) for k in PERSONAL for each in known_by(identity, k))
            same = next((min(each) for each in found if len(each) == 1), None)
            is_free = same is not None and same not in taken and student not in known
            if same and is_free and not _are_two_people(identity, identities[same]):
                known[student] = same
                taken.add(same)
        return known

    def roster_warnings(self, roster: Roster) -> list[str]:
        """Where the class still differs from a roster that it has taken."""
        listed = set(self._recognized(roster).values())
        back = [each.id for each in self.students(dropped=True) if each.id in listed]
        gone = [each.id for each in self.students() if each.id not in listed and roster.platform]
        texts = {
            "On the roster, but dropped until you restore them": back,
            "Not on this roster, but in the class until you drop them": gone,
        }
        return [f"{text}: {', '.join(ids)}." for text, ids in texts.items() if ids]

    def _rehearsed(
        self, ids: list[str], names: list[str], progress: Progress | None
    ) -> list[ReferenceRun]:
        runs = [ReferenceRun.of(self.assignment(n), ids, self.secret, progress) for n in names]
        if failures := [text for each in runs for text in each.failures]:
            raise vlab.InputError(f"Nobody was added, as a variant fails. {failures[0]}")
        return runs

    def drop(self, student: str) -> None:
        """They cannot sign in, and are in no gradebook. Their work and their code are kept."""
        with self.database.writing() as db:
            code = "(SELECT hash FROM codes WHERE account = id)"
            change = f"dropped = 1, kept_code = coalesce({code}, kept_code)"
            db.execute(f"UPDATE students SET {change} WHERE id = ?", (student,))
            db.execute("DELETE FROM codes WHERE account = ?", (student,))

    def restore(self, student: str, progress: Progress | None = None) -> None:
        """With a variant of what was released meanwhile."""
        missed = [name for name in self.names() if name not in self.names(student)]
        rehearsals = self._rehearsed([student], missed, progress)
        with self.database.writing() as db:
            kept = "SELECT id, kept_code FROM students WHERE id = ? AND kept_code IS NOT NULL"
            db.execute(f"REPLACE INTO codes {kept}", (student,))
            db.execute("UPDATE students SET dropped = 0, kept_code = NULL WHERE id = ?", (student,))
            for reference_run in rehearsals:
                db.executemany(*_variant_rows(reference_run))

    def assistants(self) -> list[str]:
        accounts = self._column("SELECT account FROM codes ORDER BY account")
        return [each.removeprefix(ASSISTANT) for each in accounts if each.startswith(ASSISTANT)]

    def appoint(self, name: str) -> str:
        """The key of an assistant. An earlier one of theirs stops working."""
        name, known = " ".join(name.split()), {folded(each): each for each in self.assistants()}
        is_taken = folded(name).removeprefix("the ") == "instructor"
        if not 1 <= len(name) <= _LONGEST_NAME or not name.isprintable() or is_taken:
            raise vlab.InputError(f"Give the assistant's own name, in 1 to {_LONGEST_NAME} letters")
        if len(known.keys() | {folded(name)}) > _MOST_ASSISTANTS:
            raise vlab.InputError(f"A class can have {_MOST_ASSISTANTS} assistants: revoke a key")
        account = ASSISTANT + known.get(folded(name), name)
        return self.new_codes([account])[account]

    def revoke(self, name: str) -> None:
        """Their marks stay, with their name."""
        known = {folded(each): each for each in self.assistants()}
        if folded(name) not in known:
            listed = ", ".join(known.values()) or "none"
            raise vlab.InputError(f"The class has no assistant {name!r}. It has {listed}")
        with self.database.writing() as db:
            db.execute("DELETE FROM codes WHERE account = ?", (ASSISTANT + known[folded(name)],))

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
        lacking = "NOT dropped AND id NOT IN (SELECT account FROM codes)"
        return self._column(f"SELECT id FROM students WHERE {lacking}")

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

    def release(
        self,
        source: bytes,
        reference_run: ReferenceRun,
        *,
        force: bool = False,
        zone: str | None = None,
    ) -> None:
        """`force` lets hard questions through, but never a variant without a truth.

        The time zone is fixed now: by default as this computer's.
        """
        zone_named(zone := zone or local_zone(reference_run.assignment.deadline))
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
            row = reference_run.assignment.name, source, zone
            db.execute("INSERT INTO assignments (name, source, zone) VALUES (?, ?, ?)", row)
            if plant is not None:
                db.execute("INSERT INTO facts VALUES (?, ?)", (_PLANT_OF + row[0], plant))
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
        return self.assignment(new.name)

    def is_published(self, name: str) -> bool:
        return bool(self._column("SELECT published FROM assignments WHERE name = ?", name)[0])

    def publish(self, name: str, published: bool = True) -> None:
        with self.database.writing() as db:
            db.execute("UPDATE assignments SET published = ? WHERE name = ?", (published, name))

    def extend(self, work: Work, until: datetime | None, extra_s: float | None) -> list[str]:
        """Returns warnings. What is None stays, and a time without a zone is the assignment's."""
        if until is not None:
            check.within("the year", until.year, 2000, 2999)
            until = until if until.tzinfo else until.replace(tzinfo=self.zone(work.assignment.name))
        if extra_s is not None:
            check.within("extra time", extra_s, 0, 4 * work.assignment.budget.time_s)
        with self.database.writing() as db:
            db.execute(
                "UPDATE variants SET deadline = coalesce(?, deadline), "
                f"extra_s = coalesce(?, extra_s) {_OWN}",
                (until and until.isoformat(), extra_s, work.assignment.name, work.student),
            )
        warnings, usual = past_warnings(until), work.assignment.deadline
        if until and usual and until < usual and work.standing().deadline == usual:
            warnings.append(f"The class has until {as_moment(usual)}, and the later time counts.")
        return warnings

    def set_days_late(self, work: Work, days: int) -> None:
        """In place of what the times say: 0 waives the penalty."""
        check.within("days", days, 0, 365)
        if work.assignment.late is None:
            raise vlab.InputError("Late work has no penalty: add [late] to the file, and regrade")
        with self.database.writing() as db:
            row = days, work.assignment.name, work.student
            db.execute(f"UPDATE variants SET days_late = ? {_OWN}", row)
            answered = f"UPDATE flags SET settled = 1 {_OWN} AND note = ?"
            db.execute(answered, (*row[1:], f"{HOW_LATE}."))

    def set_flag(self, work: Work, flag: Flag | None) -> None:
        """One that was settled does not come back when the same files are taken in again."""
        own = work.assignment.name, work.student
        with self.database.writing() as db:
            db.execute(f"DELETE FROM flags {_OWN} AND note IS NOT ?", (*own, flag and flag.note))
            if flag is not None:
                db.execute("INSERT OR IGNORE INTO flags VALUES (?, ?, ?, ?, 0)", (*own, *flag))

    def settle(self, work: Work) -> None:
        """The flag is dealt with: what has neither an answer nor a mark gets 0."""
        if work.flag() is None:
            raise vlab.InputError(f"{work.student} has no flagged file")
        with self.database.writing() as db:
            db.execute(f"UPDATE flags SET settled = 1 {_OWN}", (work.assignment.name, work.student))

    def reread(self, name: str) -> dict[str, float]:
        """Read by today's rules where that earns more. Returns the gains, by student."""
        gains = {s.id: gain for s, w in self.all_work(name) if (gain := w.gain_by_rereading()) > 0}
        with self.database.writing() as db:
            rows = [(READER, name, student) for student in gains]
            db.executemany(f"UPDATE submissions SET reader = ? {_OWN}", rows)
        return gains

    def mark(
        self,
        work: Work,
        question: str,
        points: float,
        comment: str,
        answer: str | None = None,
        *,
        marker: str = "",
        seen: Mark | None = None,
    ) -> Mark | None:
        """Returns the mark that it replaces.

        It is for the latest answer, or for `answer` as the marker saw it. Then it is refused
        if that answer has another mark than the one `seen`.
        """
        questions = {each.name: each for each in work.assignment.questions}
        check.choice("question", question, questions)
        check.within("points", points, 0, questions[question].points)
        own = work.assignment.name, work.student, question
        with self.database.writing() as db:
            current = latest.answers.get(question, "") if (latest := work.latest()) else ""
            if answer not in (None, current):
                raise vlab.InputError(
                    f"Your mark was not saved: {work.student} has changed that answer meanwhile"
                )
            query = f"SELECT answer, points, comment, marker FROM marks {_OWN} AND question = ?"
            row = db.execute(query, own).fetchone()
            before = Mark(*row) if row and row["answer"] == current else None
            new = Mark(current, points, comment, marker)
            if answer is not None and before and before not in (seen, new):
                raise vlab.InputError(
                    f"Your mark was not saved: meanwhile {before.by} gave {before.points:g} for "
                    f"this answer of {work.student}. Save yours again to replace that"
                )
            values = *own, *new, now().isoformat()
            db.execute("REPLACE INTO marks VALUES (?, ?, ?, ?, ?, ?, ?, ?)", values)
        return before


def _are_two_people(one: Identity, other: Identity) -> bool:
    """An address or a username can be shared or given out again, but a number is not."""
    for kind in ("canvas", "number"):
        if (first := known_by(one, kind)) and (second := known_by(other, kind)):
            return first.isdisjoint(second)
    return False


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
