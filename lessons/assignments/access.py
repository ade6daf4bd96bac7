"""Access codes: random, stored as hashes, and slow to guess."""

from __future__ import annotations

import hashlib
import hmac
import math
import re
import secrets
import sqlite3
import time
from typing import NamedTuple

import vlab
from lessons.assignments.database import Database
from lessons.assignments.roster import folded

INSTRUCTOR = ""
ASSISTANT = "\t"  # before the name, in an account. No student's id holds it.
_LETTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # without those that look alike
_FREE_TRIES, _LONGEST_WAIT_S, _FORGET_S = 3, 60, 3600


class Pass(NamedTuple):
    """Who has signed in. It lapses when the account gets a new code."""

    account: str
    hash: str


def _hash(code: str, salt: str) -> str:
    plain = re.sub(r"[\s-]", "", code.upper()).translate(str.maketrans("OIL", "011"))
    digest = hashlib.scrypt(plain.encode(errors="replace"), salt=salt.encode(), n=2**12, r=8, p=1)
    return f"scrypt-12${salt}${digest.hex()}"


def issue_code(db: sqlite3.Connection, account: str) -> str:
    """60 bits for a student, and 100 for the staff. It cannot be shown again."""
    groups = 5 if account == INSTRUCTOR or account.startswith(ASSISTANT) else 3
    # A letter first, so that no spreadsheet takes it for a number or a date.
    letters = secrets.choice(_LETTERS[10:]) + "".join(secrets.choice(_LETTERS) for _ in range(19))
    code = "-".join(letters[4 * at : 4 * at + 4] for at in range(groups))
    db.execute("REPLACE INTO codes VALUES (?, ?)", (account, _hash(code, secrets.token_hex(16))))
    db.execute("DELETE FROM failures WHERE account = ?", (folded(account),))
    return code


def _staff_account(database: Database, code: str) -> str:
    """The assistant whose key this is, or else the instructor."""
    with database.reading() as db:
        rows = db.execute("SELECT * FROM codes WHERE substr(account, 1, 1) = ?", (ASSISTANT,))
        keys = dict(rows.fetchall())
    for account, expected in keys.items():
        if hmac.compare_digest(_hash(code[:200], expected.split("$")[1]), expected):
            return str(account)
    return INSTRUCTOR


def sign_in(database: Database, student: str | None, code: str) -> Pass:
    """As one of the staff if `student` is None. An unknown id is treated like a wrong code."""
    name = INSTRUCTOR if student is None else folded(student)[:200] or " "
    staff = _staff_account(database, code) if student is None else None
    with database.writing() as db:
        # The try is counted before it is judged, so that many at once gain nothing.
        _count_try(db, name)
        known = db.execute("SELECT id FROM students WHERE folded = ?", (name,)).fetchone()
        account = staff if student is None else known and known["id"]
        stored = db.execute("SELECT hash FROM codes WHERE account = ?", (account,)).fetchone()
    expected = stored["hash"] if stored else "$none$"
    if not hmac.compare_digest(_hash(code[:200], expected.split("$")[1]), expected):
        raise vlab.InputError(
            "That key is not right." if student is None else "That id and code do not match."
        )
    with database.writing() as db:
        db.execute("DELETE FROM failures WHERE account = ?", (name,))
    return Pass(str(account), expected)


def _count_try(db: sqlite3.Connection, name: str) -> None:
    moment = time.time()
    db.execute("DELETE FROM failures WHERE at < ?", (moment - _FORGET_S,))
    row = db.execute("SELECT count, at FROM failures WHERE account = ?", (name,)).fetchone()
    count, last = row or (0, 0.0)
    pause_s = min(5 * 2 ** min(count - _FREE_TRIES, 10), _LONGEST_WAIT_S)
    if count >= _FREE_TRIES and (left_s := last + pause_s - moment) > 0:
        raise vlab.InputError(f"Too many wrong tries. Wait {math.ceil(left_s)} s, and try again.")
    db.execute("REPLACE INTO failures VALUES (?, ?, ?)", (name, count + 1, moment))


def still_holds(database: Database, held: Pass) -> bool:
    with database.reading() as db:
        return (
            db.execute("SELECT 1 FROM codes WHERE account = ? AND hash = ?", held).fetchone()
            is not None
        )
