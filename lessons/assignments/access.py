"""Access codes: random, stored as hashes, and too long to guess."""

from __future__ import annotations

import hashlib
import hmac
import re
import secrets
import sqlite3
import threading
from typing import NamedTuple

import vlab
from lessons.assignments.database import Database
from lessons.assignments.roster import folded

INSTRUCTOR = ""
ASSISTANT = "\t"  # before the name, in an account. No student's id holds it.
_LETTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # without those that look alike
# Wrong tries lock no account, or anyone who knows an id could keep its owner out. The length of a
# code is what protects it. Tries are hashed one at a time, so guessing takes one core at most.
_HASHING = threading.Lock()


class Pass(NamedTuple):
    """Who has signed in. It lapses when the account gets a new code."""

    account: str
    hash: str


def _hash(code: str, salt: str) -> str:
    plain = re.sub(r"[\s-]", "", code.upper()).translate(str.maketrans("OIL", "011"))
    digest = hashlib.scrypt(plain.encode(errors="replace"), salt=salt.encode(), n=2**12, r=8, p=1)
    return f"scrypt-12${salt}${digest.hex()}"


def _matches(code: str, expected: str) -> bool:
    with _HASHING:
        typed = _hash(code[:200], expected.split("$")[1])
    return hmac.compare_digest(typed, expected)


def issue_code(db: sqlite3.Connection, account: str) -> str:
    """60 bits for a student, and 100 for the staff. It cannot be shown again."""
    groups = 5 if account == INSTRUCTOR or account.startswith(ASSISTANT) else 3
    # A letter first, so that no spreadsheet takes it for a number or a date.
    letters = secrets.choice(_LETTERS[10:]) + "".join(secrets.choice(_LETTERS) for _ in range(19))
    code = "-".join(letters[4 * at : 4 * at + 4] for at in range(groups))
    db.execute("REPLACE INTO codes VALUES (?, ?)", (account, _hash(code, secrets.token_hex(16))))
    return code


def _staff_account(database: Database, code: str) -> str:
    """The assistant whose key this is, or else the instructor."""
    with database.reading() as db:
        rows = db.execute("SELECT * FROM codes WHERE substr(account, 1, 1) = ?", (ASSISTANT,))
        keys = dict(rows.fetchall())
    for account, expected in keys.items():
        if _matches(code, expected):
            return str(account)
    return INSTRUCTOR


def sign_in(database: Database, student: str | None, code: str) -> Pass:
    """As one of the staff if `student` is None. An unknown id is treated like a wrong code."""
    name = INSTRUCTOR if student is None else folded(student)[:200] or " "
    staff = _staff_account(database, code) if student is None else None
    with database.reading() as db:
        known = db.execute("SELECT id FROM students WHERE folded = ?", (name,)).fetchone()
        account = staff if student is None else known and known["id"]
        stored = db.execute("SELECT hash FROM codes WHERE account = ?", (account,)).fetchone()
    expected = stored["hash"] if stored else "$none$"
    if not _matches(code, expected):
        raise vlab.InputError(
            "That key is not right." if student is None else "That id and code do not match."
        )
    return Pass(str(account), expected)


def vouched_for(database: Database, account: str) -> Pass:
    """For one whom a learning platform has identified, and who may have no code."""
    with database.reading() as db:
        stored = db.execute("SELECT hash FROM codes WHERE account = ?", (account,)).fetchone()
    return Pass(account, stored["hash"] if stored else "")


def still_holds(database: Database, held: Pass) -> bool:
    return vouched_for(database, held.account) == held


def may_enter(database: Database, student: str) -> bool:
    """Asked at every sign-in, launch and click of a student, and before a grade is sent."""
    with database.reading() as db:
        query = "SELECT 1 FROM students WHERE id = ? AND NOT dropped"
        return db.execute(query, (student,)).fetchone() is not None
