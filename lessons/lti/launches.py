"""What a verified launch means for the class: which student, and which assignment."""

from __future__ import annotations

import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple
from urllib.parse import parse_qs

import vlab
from lessons.assignments.roster import Identity, Student, folded, known_by
from lessons.lti.registration import Platform
from lessons.serving.sessions import Sessions
from lessons.serving.state import State

_CLAIM = "https://purl.imsglobal.org/spec/lti/claim/"
_GRADES = "https://purl.imsglobal.org/spec/lti-ags/claim/endpoint"
_BRIGHTSPACE = "http://www.brightspace.com"
_COURSE_ROLE = "http://purl.imsglobal.org/vocab/lis/v2/membership"
_STAFF = {"Instructor", "TeachingAssistant", "ContentDeveloper", "Administrator"}
_LONGEST = 200  # as in a roster


class Launch(NamedTuple):
    user: str
    name: str
    identities: dict[str, str]
    roles: set[str]  # in the course: a teacher at the institution may be a student here
    course: str
    course_title: str
    link: str
    link_title: str
    assignment: str | None
    line_item: str | None

    @property
    def is_staff(self) -> bool:
        return bool(self.roles & _STAFF)

    @classmethod
    def of(cls, claims: Mapping[str, Any]) -> Launch:
        def text(claim: str, field: str | None = None) -> str:
            value = claims.get(claim)
            if field is not None:
                value = value.get(field) if isinstance(value, dict) else None
            return str(value) if isinstance(value, str | int) else ""

        def shown(value: str) -> str:
            return " ".join("".join(filter(str.isprintable, value[:_LONGEST])).split())

        # Never from custom parameters, which any teacher can type.
        identities = {
            "number": text(_BRIGHTSPACE, "org_defined_id")
            or text(f"{_CLAIM}lis", "person_sourcedid"),
            "email": text("email") if "@" in text("email") else "",
            "username": text(f"{_CLAIM}ext", "user_username")
            or text(_BRIGHTSPACE, "username")
            or text("preferred_username"),
        }
        roles = claims[f"{_CLAIM}roles"]
        in_address = parse_qs(text(f"{_CLAIM}target_link_uri").partition("?")[2])
        named = text(f"{_CLAIM}custom", "assignment") or in_address.get("assignment", [""])[0]
        return cls(
            user=text("sub"),
            name=shown(text("name") or f"{text('given_name')} {text('family_name')}"),
            # Canvas leaves a $Variable in the place of what it does not know.
            identities={
                kind: value.strip()
                for kind, value in identities.items()
                if value.strip() and not value.startswith("$") and len(value) <= _LONGEST
            },
            roles={
                role.removeprefix(_COURSE_ROLE).lstrip("#/").partition("#")[0]
                for role in (map(str, roles) if isinstance(roles, list) else ())
            },
            course=text(f"{_CLAIM}context", "id"),
            course_title=shown(text(f"{_CLAIM}context", "title") or text(f"{_CLAIM}context", "id")),
            link=text(f"{_CLAIM}resource_link", "id"),
            link_title=shown(
                text(f"{_CLAIM}resource_link", "title") or text(f"{_CLAIM}resource_link", "id")
            ),
            assignment=shown(named) or None,
            line_item=text(_GRADES, "lineitem") or None,
        )


@dataclass(frozen=True)
class Directory:
    """The platform's courses, links and users that this class has met."""

    state: State
    platform: Platform

    def _rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        return self.state.rows(query, self.platform.issuer, *values)

    def courses(self) -> list[sqlite3.Row]:
        return self._rows("SELECT * FROM courses WHERE issuer = ? ORDER BY rowid")

    def links(self) -> list[sqlite3.Row]:
        """Of the accepted courses."""
        accepted = {each["id"] for each in self.courses() if each["accepted"] == 1}
        links = self._rows("SELECT * FROM links WHERE issuer = ? ORDER BY rowid")
        return [each for each in links if each["course"] in accepted]

    def users(self) -> list[sqlite3.Row]:
        return self._rows("SELECT * FROM users WHERE issuer = ? ORDER BY rowid")

    def members(self) -> set[tuple[str, str]]:
        rows = self._rows("SELECT course, user FROM members WHERE issuer = ?")
        return {(course, user) for course, user in rows}

    def accept(self, course: str, accepted: bool) -> None:
        # -1 tells a refused course from a new one, which its first student could bring in.
        query = "UPDATE courses SET accepted = ? WHERE issuer = ? AND id = ?"
        self.state.rows(query, 1 if accepted else -1, self.platform.issuer, course)

    def assign(self, course: str, link: str, assignment: str | None) -> None:
        query = "UPDATE links SET assignment = ? WHERE issuer = ? AND course = ? AND id = ?"
        self.state.rows(query, assignment or "", self.platform.issuer, course, link)

    def match(self, user: str, student: str | None) -> None:
        """The instructor's word, which no launch changes. The students concerned are signed out."""
        issuer = self.platform.issuer
        affected = "WHERE issuer = ? AND (id = ? OR student = ?)"
        with self.state.writing() as db:
            before = db.execute(f"SELECT student FROM users {affected}", (issuer, user, student))
            students = [each for (each,) in before if each is not None]
            db.execute(
                f"UPDATE users SET student = NULL, held = 1 {affected}", (issuer, user, student)
            )
            db.execute(
                "UPDATE users SET student = ? WHERE issuer = ? AND id = ?", (student, issuer, user)
            )
        for each in students:
            Sessions(self.state).end_account(each)

    def note_link(self, launch: Launch) -> str | None:
        """Remember the course and the link. Returns the link's assignment, if that is known."""
        place = self.platform.issuer, launch.course, launch.link
        names = self.state.room.names()
        with self.state.writing() as db:
            db.execute(
                "INSERT INTO courses (issuer, id, title) VALUES (?, ?, ?) "
                "ON CONFLICT (issuer, id) DO UPDATE SET title = excluded.title",
                (*place[:2], launch.course_title),
            )
            db.execute(
                "INSERT INTO links VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT (issuer, course, id) DO "
                "UPDATE SET title = excluded.title, "
                "assignment = coalesce(excluded.assignment, assignment), "
                "line_item = coalesce(excluded.line_item, line_item)",
                (*place, launch.link_title, launch.assignment, launch.line_item),
            )
            here = "issuer = ? AND course = ?"
            graded = f"SELECT count(*) FROM links WHERE {here} AND line_item IS NOT NULL"
            # A second link may be for an assignment that is still to come, so it gets no guess.
            if len(names) == 1 and db.execute(graded, place[:2]).fetchone()[0] <= 1:
                db.execute(
                    f"UPDATE links SET assignment = ? WHERE {here} AND id = ? "
                    "AND assignment IS NULL AND line_item IS NOT NULL",
                    (names[0], *place),
                )
            query = f"SELECT assignment FROM links WHERE {here} AND id = ?"
            return db.execute(query, place).fetchone()[0] or None

    def admit(self, launch: Launch) -> str:
        """The student whom this user is. The first match lasts, whatever later launches say."""
        if "Learner" not in launch.roles:
            raise vlab.InputError(
                "Only the students and teachers of the course can open this link."
            )
        issuer, room = self.platform.issuer, self.state.room
        label = ", ".join(filter(None, (launch.name, *launch.identities.values()))) or launch.user
        with self.state.writing() as db:
            self._require_course(db, launch)
            roster = room.identities()
            db.execute(
                "INSERT INTO users (issuer, id, label) VALUES (?, ?, ?) "
                "ON CONFLICT (issuer, id) DO UPDATE SET label = excluded.label",
                (issuer, launch.user, label),
            )
            db.execute(
                "REPLACE INTO members VALUES (?, ?, ?)", (issuer, launch.course, launch.user)
            )
            if (student := self._student(db, launch, roster)) is not None:
                query = "UPDATE courses SET accepted = 1 WHERE issuer = ? AND id = ?"
                db.execute(query, (issuer, launch.course))
        if student is None:
            raise vlab.InputError(
                f"vlab cannot tell which student of the class you are ({label}). Ask your "
                "instructor to match you on the Instructor page, and then click the link again."
            )
        if student not in roster:
            room.enrol([Student(student, launch.name)])
        return student

    def _require_course(self, db: sqlite3.Connection, launch: Launch) -> None:
        """One registration often serves a whole institution. The first student fixes the course."""
        query = "SELECT id, accepted FROM courses WHERE issuer = ? AND accepted"
        decided = dict(db.execute(query, (self.platform.issuer,)).fetchall())
        if decided and decided.get(launch.course) != 1:
            raise vlab.InputError(
                f"The course {launch.course_title} is not connected to this class. Ask your "
                "instructor to accept it on the Instructor page."
            )

    def _student(
        self, db: sqlite3.Connection, launch: Launch, roster: Mapping[str, Identity]
    ) -> str | None:
        issuer = self.platform.issuer
        users = db.execute("SELECT * FROM users WHERE issuer = ?", (issuer,)).fetchall()
        own = next(each for each in users if each["id"] == launch.user)
        if own["student"] is not None or own["held"]:
            return own["student"] and str(own["student"])
        taken = {folded(each["student"]): each["enrolled"] for each in users if each["student"]}
        ids = {k: launch.identities[k] for k in self.platform.match if k in launch.identities}
        matches = {
            student
            for student, identity in roster.items()
            if any(folded(text) in known_by(identity, k, student) for k, text in ids.items())
        }
        has_roster = any(not taken.get(folded(each)) for each in roster)
        if is_new := not matches and not has_roster:
            matches = {next(iter(ids.values()), launch.user[:_LONGEST])}
        if len(matches) != 1 or folded(student := matches.pop()) in taken:
            return None
        # Whoever has another number is someone else, whatever address their profile gives.
        numbers = known_by(roster.get(student, {}), "number")
        if numbers and "number" in ids and folded(ids["number"]) not in numbers:
            return None
        query = "UPDATE users SET student = ?, enrolled = ? WHERE issuer = ? AND id = ?"
        db.execute(query, (student, is_new, issuer, launch.user))
        return student
