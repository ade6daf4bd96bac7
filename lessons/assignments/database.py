"""The SQLite file of a class."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path

import vlab
from lessons.assignments.deadlines import local_zone

FILE_NAME = "class.sqlite"
VERSION = 2
_APPLICATION = 0x766C6162  # "vlab"
# A new record starts as version 1 too, so that it cannot differ from a migrated one.
_VERSION_1 = """
CREATE TABLE facts (name TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE students (id TEXT PRIMARY KEY, folded TEXT UNIQUE NOT NULL, name TEXT NOT NULL);
-- The instructor's account is ''.
CREATE TABLE codes (account TEXT PRIMARY KEY, hash TEXT NOT NULL);
CREATE TABLE failures (account TEXT PRIMARY KEY, count INTEGER NOT NULL, at REAL NOT NULL);
CREATE TABLE assignments (
    name TEXT PRIMARY KEY, source BLOB NOT NULL, published INTEGER NOT NULL DEFAULT 0
);
CREATE TABLE variants (
    assignment TEXT REFERENCES assignments, student TEXT REFERENCES students,
    settings TEXT NOT NULL, key TEXT NOT NULL, deadline TEXT, extra_s REAL NOT NULL DEFAULT 0,
    PRIMARY KEY (assignment, student)
);
CREATE TABLE experiments (
    assignment TEXT, student TEXT, number INTEGER, design TEXT NOT NULL, cost_s REAL NOT NULL,
    at TEXT NOT NULL, failure TEXT, data BLOB,
    PRIMARY KEY (assignment, student, number), FOREIGN KEY (assignment, student) REFERENCES variants
);
CREATE TABLE submissions (
    receipt INTEGER PRIMARY KEY AUTOINCREMENT, assignment TEXT, student TEXT, at TEXT NOT NULL,
    answers TEXT NOT NULL, FOREIGN KEY (assignment, student) REFERENCES variants
);
CREATE INDEX submissions_of ON submissions (assignment, student);
CREATE TABLE marks (
    assignment TEXT, student TEXT, question TEXT,
    answer TEXT NOT NULL, points REAL NOT NULL, comment TEXT NOT NULL,
    PRIMARY KEY (assignment, student, question),
    FOREIGN KEY (assignment, student) REFERENCES variants
);
"""
_TO_VERSION_2 = """
-- It counted wrong codes, to lock an account.
DROP TABLE failures;
ALTER TABLE students ADD identity TEXT NOT NULL DEFAULT '{}';
ALTER TABLE students ADD dropped INTEGER NOT NULL DEFAULT 0;
-- The hash of a dropped student's code waits here, where it opens nothing.
ALTER TABLE students ADD kept_code TEXT;
ALTER TABLE assignments ADD zone TEXT;
-- Set by the instructor, in place of what the times say.
ALTER TABLE variants ADD days_late INTEGER;
-- Unlike `at`, it is not known for most files that the instructor takes in.
ALTER TABLE submissions ADD handed_in TEXT;
-- The version whose rules read the answers.
ALTER TABLE submissions ADD reader INTEGER NOT NULL DEFAULT 1;
-- An assistant's name, or '' for the instructor.
ALTER TABLE marks ADD marker TEXT NOT NULL DEFAULT '';
ALTER TABLE marks ADD at TEXT;
CREATE TABLE flags (
    assignment TEXT, student TEXT, status TEXT NOT NULL, note TEXT NOT NULL,
    settled INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (assignment, student), FOREIGN KEY (assignment, student) REFERENCES variants
);
"""


class Database:
    """Each use has a connection of its own, so threads and processes can share the file."""

    def __init__(self, folder: Path, *, create: bool = False) -> None:
        self.path = folder.resolve() / FILE_NAME
        if create:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                self.path.touch(mode=0o600)  # it holds the secret
            except OSError as error:
                raise vlab.InputError(f"{folder} cannot be written: {error.strerror}") from None
        elif not self.path.is_file():
            raise vlab.InputError(f"{folder} holds no class: start one with vlab assignment enrol")
        with self.writing() if create else self.reading() as db:
            if create and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
                run_script(db, f"{_VERSION_1}PRAGMA application_id = {_APPLICATION}")
                _migrate(db)
            version = self._version(db)
        if version < VERSION:
            with self.writing() as db:
                if self._version(db) < VERSION:  # another process may have been first
                    _migrate(db)

    def _version(self, db: sqlite3.Connection) -> int:
        if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise vlab.InputError(f"{self.path} is not a class record of vlab")
        if (version := int(db.execute("PRAGMA user_version").fetchone()[0])) > VERSION:
            raise vlab.InputError(f"{self.path} comes from a newer vlab: update this one")
        return version

    def reading(self) -> AbstractContextManager[sqlite3.Connection]:
        return connected(self.path, "The class record")

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """One writer at a time. When the block ends, all of it is on the disk, or none."""
        with self.reading() as db:
            db.execute("PRAGMA foreign_keys = ON")
            db.execute("PRAGMA synchronous = EXTRA")
            db.execute("BEGIN IMMEDIATE")
            yield db
            db.execute("COMMIT")


@contextmanager
def connected(path: Path, title: str) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(path, timeout=60, isolation_level=None)) as db:
            db.row_factory = sqlite3.Row
            yield db
    except sqlite3.Error as error:
        raise vlab.VlabError(f"{title} cannot be used: {error}") from None


def run_script(db: sqlite3.Connection, script: str) -> None:
    for statement in script.split(";"):  # executescript would end the transaction
        db.execute(statement)


def _migrate(db: sqlite3.Connection) -> None:
    run_script(db, _TO_VERSION_2)
    db.execute("UPDATE assignments SET zone = ?", (local_zone(),))
    db.execute(f"PRAGMA user_version = {VERSION}")
