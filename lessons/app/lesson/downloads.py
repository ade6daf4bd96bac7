"""What a student takes away from a lesson."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import streamlit as st

from lessons.app.progress import kept_by, progress
from lessons.app.widgets import show_code
from lessons.exercises.writing import files_of
from lessons.frame.attempt import Attempt
from lessons.frame.lesson import Lesson
from lessons.frame.report import lab_report
from lessons.frame.step import Results


def show_report(
    lesson: Lesson, attempt: Attempt, results: Results, key: Callable[[str], str]
) -> None:
    mine = progress()
    st.subheader("Your lab report", anchor=False)
    name = kept_by(partial(setattr, mine, "student"), key("student"))
    notes = kept_by(partial(setattr, attempt, "notes"), key("notes"))
    st.text_input("Your name", mine.student, 100, **name)
    st.text_area("Your conclusions", attempt.notes, 120, 5000, **notes)
    st.download_button(
        "Download the lab report",
        lambda: lab_report(lesson, attempt, results, mine.student),
        f"{lesson.name}.html",
        on_click="ignore",
    )


def show_python(lesson: Lesson, attempt: Attempt, cells: list[str]) -> None:
    _show_exercises(lesson)
    st.subheader("The same in Python", anchor=False)
    if attempt.device:
        st.markdown(
            "This uses the simulated plant. For your device, put "
            f"`systems.device({attempt.device!r})` in its place, and measure "
            "`plant.nearest(signal)`."
        )
    show_code(lesson.title, cells, lesson.folder.name.replace("-", "_"))


def _show_exercises(lesson: Lesson) -> None:
    if not (files := files_of(lesson.name)):
        return
    st.subheader("Write the method yourself", anchor=False)
    st.markdown(
        "Write this lesson's method in a few lines of NumPy. Each part checks your code, and "
        "names the likely mistake. It runs on your own computer, which needs vlab."
    )
    notebook, script = files
    with st.container(horizontal=True):
        for name, label in ((notebook, "Exercises for Jupyter"), (script, "Exercises as a script")):
            st.download_button(label, files[name], name, on_click="ignore")
    st.caption(f"Without Jupyter, put the script in the vlab folder: `python run.py {script}`.")
