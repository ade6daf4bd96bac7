"""The class that this server holds, and who has signed in to it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

import vlab
from lessons.app.widgets import as_text, asset
from lessons.assignments.access import sign_in
from lessons.assignments.classroom import Classroom
from lessons.lti.registration import registered
from lessons.serving.sessions import Session, Sessions
from lessons.serving.state import State

PRIVATE = "class/"  # what is kept under this goes at signing out
_TICKET = f"{PRIVATE}ticket"


def served_class() -> Classroom | None:
    folder = os.environ.get("VLAB_CLASS")
    return Classroom(Path(folder)) if folder else None


@contextmanager
def explained() -> Iterator[None]:
    """A refusal is shown in its place, and the rest of the page goes on."""
    try:
        yield
    except vlab.VlabError as error:
        st.error(as_text(str(error)))


def _key(staff: bool) -> str:
    return f"{PRIVATE}session/{staff}"


def _forget() -> None:
    for key in [str(each) for each in st.session_state if PRIVATE in str(each)]:
        del st.session_state[key]


def _current(sessions: Sessions, staff: bool) -> Session | None:
    """This tab's own session, or else that of the cookie with which the tab connected."""
    if (session_id := st.session_state.get(_key(staff))) is not None:
        if session := sessions.by_id(session_id, staff=staff):
            return session
        _forget()
    return sessions.by_cookie(st.context.cookies.to_dict(), staff=staff)


def _sign_out() -> None:
    if (room := served_class()) is not None:
        sessions = Sessions(State(room))
        for staff in (False, True):
            by_cookie = sessions.by_cookie(st.context.cookies.to_dict(), staff=staff)
            for session_id in (st.session_state.get(_key(staff)), by_cookie and by_cookie.id):
                if session_id:
                    sessions.end(session_id)
    _forget()


def signed_in(room: Classroom, *, as_instructor: bool) -> str | None:
    """The account, or else a form to sign in. The code stays out of the address and the browser."""
    sessions = Sessions(state := State(room))
    if (session := _current(sessions, as_instructor)) is not None:
        st.session_state[_key(as_instructor)] = session.id
        with st.container(key="hidden-session"):
            mount = st.components.v2.component("vlab_session", js=asset("session.js"))
            mount(key="session", data={"ticket": st.session_state.get(_TICKET)})
        return session.account
    if not as_instructor and registered(state.folder):
        st.info("Click the link in your course to sign in, or use an access code if you have one.")
    with st.form(f"sign-in/{as_instructor}"):
        student = (
            None if as_instructor else st.text_input("Your id", "", 200, autocomplete="username")
        )
        code = st.text_input(
            "The instructor's key, or an assistant's" if as_instructor else "Your access code",
            max_chars=200,
            type="password",
            autocomplete="current-password",
        )
        if st.form_submit_button("Sign in", type="primary"):
            with explained():
                held = sign_in(room.database, student, code)
                session, st.session_state[_TICKET] = sessions.start(held, staff=as_instructor)
                st.session_state[_key(as_instructor)] = session.id
                st.rerun()
    return None


def offer_sign_out(who: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"Signed in as **{as_text(who)}**", width="stretch")
        st.button("Sign out", on_click=_sign_out)
