"""The home page."""

from __future__ import annotations

from typing import Any

import streamlit as st

from lessons.app.progress import progress_in
from lessons.course import Lesson


def show_home(course: list[tuple[Lesson, Any]], workbench: Any) -> None:
    st.title("vlab")
    st.markdown(
        "Real systems are nonlinear, yet engineers fit linear models to them. In this laboratory "
        "you measure **how nonlinear** a system is, find its **best linear approximation**, and "
        "compare both with the truth."
    )
    st.header("Learn")
    st.markdown("You need to know transfer functions and the DFT. You need no Python.")
    for lesson, page in course:
        solved = len(progress_in(lesson).solved)
        with st.container(border=True):
            st.subheader(lesson.title, anchor=False)
            st.markdown(lesson.question)
            st.caption(f"About {lesson.minutes} minutes · {solved} of {lesson.tasks} tasks solved")
            label = "Continue the lesson" if solved else "Start the lesson"
            if st.button(label, type="primary", key=f"open/{lesson.name}"):
                st.switch_page(page)

    st.header("Experiment")
    st.markdown(
        "Pick a plant, design a signal and measure. Download the data, a report or the Python "
        "script, to use in class or in your own work."
    )
    if st.button("Open the workbench"):
        st.switch_page(workbench)

    st.header("Analyse your own measurement")
    st.markdown("The same analysis runs on MAT and CSV files. In a terminal:")
    st.code(
        "vlab inspect bench.mat\n"
        "vlab analyze bench.mat --input u --output y --fs 1000 --period 4096 --report bench.html",
        language=None,
        wrap_lines=True,
    )
    st.caption(
        "If you started with `python run.py`, type that in place of `vlab`. The methods are those "
        "of J. Schoukens, M. Vaes and R. Pintelon, *Linear System Identification in a Nonlinear "
        "Setting*, IEEE Control Systems Magazine 36(3), 2016."
    )
