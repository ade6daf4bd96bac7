"""The class that this server holds, and who has signed in to it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

import vlab
from lessons.app.widgets import as_text
from lessons.assignments.access import Pass, sign_in, still_holds
from lessons.assignments.classroom import Classroom

PRIVATE = "class/"  # what is kept under this goes at signing out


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


def _sign_out() -> None:
    for key in [str(each) for each in st.session_state if PRIVATE in str(each)]:
        del st.session_state[key]


def signed_in(room: Classroom, *, as_instructor: bool) -> str | None:
    """The account, or else a form to sign in. It stays out of the address and the browser."""
    key = f"{PRIVATE}pass/{as_instructor}"
    held: Pass | None = st.session_state.get(key)
    if held is not None and still_holds(room.database, held):
        return held.account
    if held is not None:
        _sign_out()
    with st.form(f"sign-in/{as_instructor}"):
        student = (
            None if as_instructor else st.text_input("Your id", "", 200, autocomplete="username")
        )
        code = st.text_input(
            "The instructor's key" if as_instructor else "Your access code",
            max_chars=200,
            type="password",
            autocomplete="current-password",
        )
        if st.form_submit_button("Sign in", type="primary"):
            with explained():
                st.session_state[key] = sign_in(room.database, student, code)
                st.rerun()
    return None


def offer_sign_out(who: str) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"Signed in as **{as_text(who)}**", width="stretch")
        st.button("Sign out", on_click=_sign_out)
