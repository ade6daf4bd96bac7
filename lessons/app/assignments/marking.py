"""Marking by hand, which several people can do at once."""

from __future__ import annotations

from typing import Any

import streamlit as st

from lessons.app.assignments.session import PRIVATE, explained
from lessons.app.widgets import as_text
from lessons.assignments import handouts, wording
from lessons.assignments.classroom import Classroom
from lessons.assignments.grading import Grade
from lessons.assignments.roster import Student
from lessons.assignments.work import Work

_PRESSED, _CHOSEN = f"{PRIVATE}mark/pressed", f"{PRIVATE}marked"


def _note_press(*what: Any) -> None:
    # The form may be gone in the next run. And a callback runs before the key is checked.
    st.session_state[_PRESSED] = what


def _save(room: Classroom, marker: str) -> str | None:
    """Returns the student whose mark was refused."""
    if (pressed := st.session_state.pop(_PRESSED, None)) is None:
        return None
    name, student, grade, answer, key = pressed
    points = st.session_state.get(f"{key}/points", grade.points or 0.0)
    comment = st.session_state.get(f"{key}/comment", "")
    with explained():
        work, question = room.work(name, room.student(student)), grade.question.name
        room.mark(work, question, points, comment, answer, marker=marker, seen=grade.mark)
        st.toast(as_text(f"Saved {points:g} for {question} of {student}."))
        return None
    return str(student)


def show_marking(room: Classroom, everyone: list[tuple[Student, Work]], marker: str) -> None:
    """`marker` is an assistant's name, or empty for the instructor."""
    refused = _save(room, marker)
    only_waiting = st.toggle("Only those that wait for a mark", True)
    listed = {}
    for student, work in everyone:
        status, _, grades, _ = work.outcome()
        waits = work.flag() or any(each.points is None for each in grades)
        if status != "not submitted" and (waits or not only_waiting or student.id == refused):
            listed[student.id] = f"{student.id} {student.name}", work
    if not listed:
        st.success("Nothing waits for a mark.")
        return
    work = listed[st.selectbox("Student", list(listed), 0, lambda each: listed[each][0], _CHOSEN)][
        1
    ]
    latest, outcome = work.latest(), work.outcome()
    for note in outcome.notes:
        st.warning(as_text(note))
    if work.flag() and not marker:
        hint = "What has neither an answer nor a mark then gets 0."
        if st.button("This file is dealt with", help=hint, key=f"{PRIVATE}settle/{work.student}"):
            room.settle(work)
            st.rerun()

    def is_open(grade: Grade) -> bool:
        return grade.points is None or (work.student == refused and grade.mark is not None)

    for grade in sorted(outcome.grades, key=is_open, reverse=True):
        answer = latest.answers.get(grade.question.name, "") if latest else ""
        title = f"{as_text(grade.question.name)}: {handouts.points_text(grade)}"
        with st.expander(title, expanded=is_open(grade)):
            _ask(work, grade, answer)


def _ask(work: Work, grade: Grade, answer: str) -> None:
    question, name = grade.question, work.assignment.name
    key = f"{PRIVATE}mark/{name}/{work.student}/{question.name}"
    with st.form(key, border=False):
        st.caption(as_text(wording.question_text(work.assignment, question)))
        st.text(answer if question.kind == "text" else answer[:600])
        truth = f"The truth is {grade.truth}." if grade.truth else ""
        st.caption(as_text(f"{grade.feedback} {truth}"))
        points, comment = float(grade.points or 0), grade.mark.comment if grade.mark else ""
        st.number_input("Points", 0.0, float(question.points), points, 0.5, key=f"{key}/points")
        st.text_input("Comment for the student", comment, 2000, f"{key}/comment")
        seen = name, work.student, grade, answer, key
        st.form_submit_button("Save the mark", on_click=_note_press, args=seen)
