"""What a student takes away from a lesson."""

from __future__ import annotations

from collections.abc import Callable

import streamlit as st

from lessons.app.progress import progress
from lessons.app.widgets import show_code
from lessons.frame.attempt import Attempt
from lessons.frame.lesson import Lesson
from lessons.frame.report import lab_report
from lessons.frame.step import Results


def show_report(
    lesson: Lesson, attempt: Attempt, results: Results, key: Callable[[str], str]
) -> None:
    mine = progress()
    st.subheader("Your lab report", anchor=False)
    mine.student = st.text_input("Your name", mine.student, 100, key("student"))
    attempt.notes = st.text_area("Your conclusions", attempt.notes, 120, 5000, key("notes"))
    st.download_button(
        "Download the lab report",
        lambda: lab_report(lesson, attempt, results, mine.student),
        f"{lesson.name}.html",
        on_click="ignore",
    )


def show_python(lesson: Lesson, attempt: Attempt, cells: list[str]) -> None:
    st.subheader("The same in Python", anchor=False)
    if attempt.device:
        st.markdown(
            "This uses the simulated plant. For your device, put "
            f"`systems.device({attempt.device!r})` in its place, and measure "
            "`plant.nearest(signal)`."
        )
    show_code(lesson.title, cells, lesson.folder.name.replace("-", "_"))
