"""The instructor's view of the learning platform: grades that did not arrive, links and users."""

from __future__ import annotations

import streamlit as st

from lessons.app.assignments.session import PRIVATE
from lessons.app.widgets import as_text, show_table
from lessons.assignments.classroom import Classroom
from lessons.lti.launches import Directory
from lessons.lti.passback import is_retrying, report, send_grades
from lessons.lti.registration import registered
from lessons.serving.state import State

_KEY = f"{PRIVATE}platform"


def _directory(room: Classroom) -> Directory | None:
    state = State(room)
    return Directory(state, platform) if (platform := registered(state.folder)) else None


def warn_of_failed_grades(room: Classroom) -> None:
    if (directory := _directory(room)) and is_retrying(directory.state):
        st.warning("Some grades have not arrived on the learning platform. See **Platform**.")


def show_platform(room: Classroom) -> None:
    if (directory := _directory(room)) is None:
        st.info(
            "No learning platform is connected. With `vlab lti register`, students open vlab from "
            "their course, and published grades go back to it."
        )
        return
    found = report(directory)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(found.summary, width="stretch")
        if st.button("Send now", disabled=not found.missing):
            with st.spinner("Sending…"):
                send_grades(directory)
            st.rerun()
    if found.table.rows:
        show_table(found.table)
    _links(directory)
    _users(directory)


def _links(directory: Directory) -> None:
    st.subheader("Courses and links", anchor=False)
    if not (courses := directory.courses()):
        st.markdown("Click the link in your course once, and it appears here.")
    links, names = directory.links(), directory.state.room.names()
    for course in courses:
        # Each key holds the stored value, so that a change by a launch is shown, and not undone.
        accepted, key = course["accepted"] == 1, f"{_KEY}/course/{course['id']}"
        label = f"Accept students from **{as_text(course['title'])}**"
        if st.checkbox(label, accepted, f"{key}/{accepted}") != accepted:
            directory.accept(course["id"], not accepted)
            st.rerun()
        for link in (each for each in links if each["course"] == course["id"]):
            stored = link["assignment"] or None
            options = list(dict.fromkeys([None, *names, stored]))
            no_column = "" if link["line_item"] else ", which has no column in the gradebook"
            chosen = st.selectbox(
                f"Assignment of the link **{as_text(link['title'])}**{no_column}",
                options,
                options.index(stored),
                lambda name: (
                    name if name in names else f"{name} (not released)" if name else "None"
                ),
                f"{key}/{link['id']}/{stored}",
            )
            if chosen != stored:
                directory.assign(course["id"], link["id"], chosen)
                st.rerun()


def _users(directory: Directory) -> None:
    users = sorted(directory.users(), key=lambda each: each["student"] is not None)
    if not users:
        return
    st.subheader("Who is who", anchor=False)
    waiting = sum(each["student"] is None for each in users)
    (st.warning if waiting else st.markdown)(
        f"Of those who came from the course, {len(users) - waiting} matched a student and "
        f"{waiting} did not."
    )
    people = {each["id"]: f"{each['label']} → {each['student'] or 'nobody'}" for each in users}
    students = {each.id: f"{each.id} {each.name}" for each in directory.state.room.students()}
    students[""] = "Nobody"
    # Both start empty, so that a second click cannot give one student's account to the next user.
    with st.form(f"{_KEY}/match", clear_on_submit=True):
        user = st.selectbox("On the platform", list(people), None, people.__getitem__)
        student = st.selectbox("Is this student", list(students), None, students.__getitem__)
        if st.form_submit_button("Match them") and user is not None and student is not None:
            directory.match(user, student or None)
            st.rerun()
