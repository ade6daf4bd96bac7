"""Who is signed in. A page knows a session by its id, and a browser by its cookie."""

from __future__ import annotations

import hashlib
import secrets
import time
from dataclasses import dataclass
from typing import NamedTuple

import vlab
from lessons.assignments.access import Pass, may_enter, still_holds
from lessons.serving.state import State

LIFETIME_S = 12 * 3600  # a long day's work, but never the next day's
_TICKET_S = 300  # a page hands in its ticket at once, unless the server is very busy


class Session(NamedTuple):
    id: str
    account: str


class Cookie(NamedTuple):
    name: str
    value: str


def _digest(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


@dataclass(frozen=True)
class Sessions:
    state: State

    def cookie_name(self, *, staff: bool) -> str:
        """Browsers share cookies between the ports of a host, so each class has its own names."""
        mark = _digest(str(self.state.folder))[:8]
        return f"vlab-{mark}-{'staff' if staff else 'student'}"

    def start(self, held: Pass, *, staff: bool) -> tuple[Session, str]:
        """The session, and a ticket that `redeem` exchanges for its cookie."""
        if not staff and not may_enter(self.state.room.database, held.account):
            raise vlab.InputError("You are not in this class. Ask your instructor.")
        session, ticket = Session(secrets.token_hex(16), held.account), secrets.token_urlsafe(32)
        row = session.id, staff, held.account, held.hash, time.time(), _digest(ticket)
        with self.state.writing() as db:
            db.execute("DELETE FROM sessions WHERE started < ?", (time.time() - LIFETIME_S,))
            db.execute("INSERT INTO sessions VALUES (?, ?, ?, ?, ?, ?, NULL)", row)
        return session, ticket

    def redeem(self, ticket: str, cookies: dict[str, str]) -> Cookie | None:
        """Once only. It signs out whoever else was signed in with this browser's `cookies`."""
        query = "SELECT id, staff, account FROM sessions WHERE ticket = ? AND started > ?"
        with self.state.writing() as db:
            row = db.execute(query, (_digest(ticket), time.time() - _TICKET_S)).fetchone()
            if row is None:
                return None
            cookie = Cookie(self.cookie_name(staff=row["staff"]), secrets.token_urlsafe(32))
            earlier = _digest(cookies.get(cookie.name, ""))
            db.execute(
                "DELETE FROM sessions WHERE cookie = ? AND account != ?", (earlier, row["account"])
            )
            db.execute(
                "UPDATE sessions SET ticket = NULL, cookie = ? WHERE id = ? OR cookie = ?",
                (_digest(cookie.value), row["id"], earlier),
            )
        return cookie

    def by_id(self, session_id: str, *, staff: bool) -> Session | None:
        return self._valid("id", session_id, staff)

    def by_cookie(self, cookies: dict[str, str], *, staff: bool) -> Session | None:
        value = cookies.get(self.cookie_name(staff=staff))
        return self._valid("cookie", _digest(value), staff) if value else None

    def _valid(self, column: str, value: str, staff: bool) -> Session | None:
        database = self.state.room.database
        for session_id, account, code in self.state.rows(
            f"SELECT id, account, code FROM sessions WHERE {column} = ? AND staff = ? "
            "AND started > ? ORDER BY started DESC LIMIT 1",
            value,
            staff,
            time.time() - LIFETIME_S,
        ):
            if still_holds(database, Pass(account, code)) and (
                staff or may_enter(database, account)
            ):
                return Session(session_id, account)
        return None

    def end(self, session_id: str) -> None:
        """In every tab of its browser."""
        with self.state.writing() as db:
            row = db.execute("SELECT cookie FROM sessions WHERE id = ?", (session_id,)).fetchone()
            db.execute(
                "DELETE FROM sessions WHERE id = ? OR cookie = ?", (session_id, row and row[0])
            )

    def end_account(self, student: str) -> None:
        self.state.rows("DELETE FROM sessions WHERE account = ? AND NOT staff", student)
