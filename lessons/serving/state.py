"""The second SQLite file of a class, which all its server processes share."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

import vlab
from lessons.assignments.classroom import Classroom
from lessons.assignments.database import connected, run_script

FILE_NAME = "server.sqlite"
VERSION = 1
_APPLICATION = 0x766C7376  # "vlsv"
_SCHEMA = """
-- Of a ticket and a cookie, only the hash. Sessions with the same cookie are one browser's.
CREATE TABLE sessions (
    id TEXT PRIMARY KEY, staff INTEGER NOT NULL, account TEXT NOT NULL, code TEXT NOT NULL,
    started REAL NOT NULL, ticket TEXT, cookie TEXT
);
CREATE INDEX sessions_by_cookie ON sessions (cookie);
CREATE TABLE drafts (
    assignment TEXT, student TEXT, question TEXT, receipt INTEGER NOT NULL, text TEXT NOT NULL,
    PRIMARY KEY (assignment, student, question)
);
CREATE TABLE logins (state TEXT PRIMARY KEY, nonce TEXT NOT NULL, started REAL NOT NULL);
-- 'accepted' is 1 for yes, -1 for no, and 0 while nobody has decided.
CREATE TABLE courses (
    issuer TEXT, id TEXT, title TEXT NOT NULL, accepted INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (issuer, id)
);
-- The assignment is '' if the instructor chose none.
CREATE TABLE links (
    issuer TEXT, course TEXT, id TEXT, title TEXT NOT NULL, assignment TEXT, line_item TEXT,
    PRIMARY KEY (issuer, course, id)
);
-- Without a student, the user waits for the instructor. 'enrolled' says that a launch enrolled
-- them, and 'held' that the instructor has decided.
CREATE TABLE users (
    issuer TEXT, id TEXT, label TEXT NOT NULL, student TEXT, enrolled INTEGER NOT NULL DEFAULT 0,
    held INTEGER NOT NULL DEFAULT 0, PRIMARY KEY (issuer, id), UNIQUE (issuer, student)
);
CREATE TABLE members (issuer TEXT, course TEXT, user TEXT, PRIMARY KEY (issuer, course, user));
-- The last score that was tried. It has arrived if there is no error.
CREATE TABLE sent (
    line_item TEXT, user TEXT, points REAL, most REAL, at REAL NOT NULL, tries INTEGER NOT NULL,
    error TEXT, PRIMARY KEY (line_item, user)
);
"""


class State:
    """Each use has a connection of its own. The file is made when it is first needed."""

    def __init__(self, room: Classroom) -> None:
        self.room, self.folder = room, room.database.path.parent
        self.path = self.folder / FILE_NAME
        if not self.path.exists():
            try:
                self.path.touch(mode=0o600)
            except OSError as error:
                raise vlab.InputError(f"{self.path} cannot be written: {error.strerror}") from None
        if not self.rows("SELECT 1 FROM sqlite_master"):
            self._create()
        if self.rows("PRAGMA application_id")[0][0] != _APPLICATION:
            raise vlab.InputError(f"{self.path} is not a file of vlab: move it away")
        if self.rows("PRAGMA user_version")[0][0] > VERSION:
            raise vlab.InputError(f"{self.path} comes from a newer vlab: update this one")

    def _create(self) -> None:
        stamp = f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {VERSION}"
        with self.writing() as db:
            if not db.execute("SELECT 1 FROM sqlite_master").fetchone():  # or another process did
                run_script(db, f"{_SCHEMA}{stamp}")

    def rows(self, query: str, *values: object) -> list[sqlite3.Row]:
        """One statement, which is a transaction of its own."""
        with connected(self.path, FILE_NAME) as db:
            return db.execute(query, values).fetchall()

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        with connected(self.path, FILE_NAME) as db:
            db.execute("BEGIN IMMEDIATE")
            yield db
            db.execute("COMMIT")
