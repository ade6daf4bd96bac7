"""The home page."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import streamlit as st

from lessons.app.live import show_live
from lessons.app.progress import progress, show_transfer
from lessons.app.widgets import as_text
from lessons.frame.lesson import Lesson
from lessons.frame.opening import opening_picture


def show_home(course: list[tuple[Lesson, Any]], pages: Mapping[str, Any]) -> None:
    welcome, laboratory = st.columns([5, 7], gap="medium")
    welcome.title("vlab", anchor=False)
    welcome.markdown(
        "Real systems are nonlinear, yet engineers fit linear models to them. In this laboratory "
        "you measure **how nonlinear** a system is, find its **best linear approximation**, and "
        "compare both with the truth."
    )
    solved = {lesson.name: progress().solved(lesson.name, lesson.tasks) for lesson, _ in course}
    unfinished = [each for each in course if solved[each[0].name] < len(each[0].tasks)]
    begun = [each for each in unfinished if solved[each[0].name]]
    first = "Continue the course" if any(solved.values()) else "Start the course"
    ways = {
        "Students": (
            "Guided lab sessions. You need transfer functions and the DFT, and no Python.",
            {
                first: (begun or unfinished or course)[0][1],
                "Open my assignment": pages["assignment"],
            },
        ),
        "Instructors": (
            "Give every student an unknown plant, and grade against the truth.",
            {"Build an assignment": pages["instructor"]},
        ),
        "Researchers": (
            "Try a method on a plant with a known truth, or on your own recording.",
            {"Open the workbench": pages["workbench"], "Analyse your own data": pages["your-data"]},
        ),
    }
    for who, (text, buttons) in ways.items():
        box = welcome.container(border=True, gap="xsmall")
        box.markdown(f"**{who}.** {text}")
        row = box.container(horizontal=True)
        for label, page in buttons.items():
            kind: Any = "primary" if label == first else "secondary"
            if row.button(label, type=kind):
                st.switch_page(page)
    if picture := opening_picture(course[0][0]):
        with laboratory:
            show_live(*picture)

    st.header("The course", anchor=False)
    done = len(course) - len(unfinished)
    st.progress(done / len(course), f"{done} of {len(course)} lessons complete")
    for first_in_row in range(0, len(course), 3):
        for column, (lesson, page) in zip(
            st.columns(3, border=True), course[first_in_row:], strict=False
        ):
            with column:
                _show_lesson(lesson, page, solved[lesson.name])
    with st.expander("Download or restore your progress"):
        show_transfer()
    st.caption(
        "The methods are those of J. Schoukens, M. Vaes and R. Pintelon, *Linear System "
        "Identification in a Nonlinear Setting*, IEEE Control Systems Magazine 36(3), 2016."
    )


def _show_lesson(lesson: Lesson, page: Any, solved: int) -> None:
    tasks = len(lesson.tasks)
    state = ":green[**Complete**]" if solved == tasks else f"{solved} of {tasks} tasks solved"
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.markdown(
            f"**{as_text(page.title)}**  \n{lesson.question}  \n"
            f":small[About {lesson.minutes} minutes · {state}]",
            width="stretch",
        )
        label = "Review" if solved == tasks else "Continue" if solved else "Start"
        if st.button(label, key=f"open/{lesson.name}", width=100):
            st.switch_page(page)
