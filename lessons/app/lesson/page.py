"""The frame of a lesson: its steps, its score, its link and what it is measured on."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import streamlit as st

from lessons.app import links
from lessons.app.glossary import open_glossary
from lessons.app.lesson.step import PageStep
from lessons.app.progress import forget_widgets, progress
from lessons.app.widgets import as_text
from lessons.frame.attempt import MAX_SEED, Attempt
from lessons.frame.lesson import Lesson
from lessons.frame.report import is_real
from lessons.frame.step import Results

_TO_THE_TOP = """<script>/* {place} */
document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0)</script>"""


def show_lesson(lesson: Lesson, following: Any) -> None:
    header = st.container(key="header", horizontal=True, vertical_alignment="center", gap="xsmall")
    attempt, titles = _attempt(lesson), list(lesson.steps)
    attempt.step = min(attempt.step, len(titles) - 1)

    def go_to(step: int) -> None:
        attempt.step = step

    with header:
        st.title(as_text(lesson.title), anchor=False, width="content")
        st.space("stretch")
        with st.container(horizontal=True, gap=None, width="content"):
            for at, title in enumerate(titles):
                kind: Any = "primary" if at == attempt.step else "tertiary"
                st.button(f"{at + 1}\\. {title}", type=kind, on_click=go_to, args=(at,))
        st.space("stretch")
        score = st.empty()
        _show_score(score, lesson, attempt)
        with st.container(horizontal=True, gap=None, width="content"):
            if st.button("Glossary", type="tertiary"):
                open_glossary()
            sharing = st.popover("Link", type="tertiary")
            with st.popover("Set-up", type="tertiary"):
                _choose_set_up(lesson, attempt)
    # A new step changes this script, so the browser runs it and goes back to the top.
    with st.container(key="hidden-top"):
        script = _TO_THE_TOP.format(place=f"{lesson.name} {attempt.step}")
        st.html(script, unsafe_allow_javascript=True)
    if attempt.device:
        st.caption(
            f"Measured on: {as_text(lesson.paired_devices()[attempt.device].title)}. The text was "
            "written for the simulated plant, so trust your own charts where they differ."
            + " A real device measures in real time: a slow one, such as a heater, can take hours."
            * is_real(attempt)
        )
    with st.container(key=f"step{attempt.step}"):
        step = PageStep(lesson, attempt, _results(attempt))
        step.show(lesson.steps[titles[attempt.step]])
        foot = step.close()
    _show_score(score, lesson, attempt)
    place = {"seed": attempt.seed, "step": attempt.step + 1, "device": attempt.device or None}
    own = {f"set.{name}": value for name, value in step.controls.items()}
    with sharing:
        links.show_box(links.show({n: v for n, v in place.items() if v is not None} | own))
    if lesson.reading and attempt.step in (0, len(titles) - 1):
        foot.caption(f"**Read more.** {lesson.reading}")
    with foot.container(horizontal=True):
        if attempt.step > 0:
            st.button("Back", on_click=go_to, args=(attempt.step - 1,))
        if attempt.step + 1 < len(titles):
            st.button(f"Next: {titles[attempt.step + 1]}", on_click=go_to, args=(attempt.step + 1,))
        elif following is not None and st.button(f"Next lesson: {as_text(following.title)}"):
            st.switch_page(following)


def _show_score(place: Any, lesson: Lesson, attempt: Attempt) -> None:
    solved, tasks = attempt.score(lesson.tasks), len(lesson.tasks)
    color = "green" if solved == tasks else "blue"
    place.badge(f"{solved} of {tasks} tasks solved", color=color)


def _attempt(lesson: Lesson) -> Attempt:
    link = {name: links.parsed(text) for name, text in links.arriving().items()}
    seed, step, device = link.get("seed"), link.get("step"), link.get("device", "")
    if seed is not None and not (type(seed) is int and 0 <= seed <= MAX_SEED):
        st.warning(
            f"The link's seed is no whole number from 0 to {MAX_SEED:,}, so it was left out."
        )
        seed = None
    mine = progress()
    attempt = mine.attempt(lesson.name, *(() if seed is None else (int(seed), str(device))))
    if attempt.device and attempt.device not in lesson.paired_devices():
        st.warning(f"There is no device {as_text(attempt.device)} here, so the plant is simulated.")
        attempt = mine.attempt(lesson.name, attempt.seed, "")
    if type(step) is int and step > 0:
        attempt.step = step - 1
    if given := {n.removeprefix("set."): v for n, v in link.items() if n.startswith("set.")}:
        attempt.settings |= given  # each control checks its own
        forget_widgets()
    return attempt


def _choose_set_up(lesson: Lesson, attempt: Attempt) -> None:
    titles = {"": "The simulated plant"} | {n: e.title for n, e in lesson.paired_devices().items()}
    if len(titles) > 1:
        key = f"{lesson.name}/{attempt.token}/device"

        def switch() -> None:
            progress().attempt(lesson.name, attempt.seed, st.session_state.pop(key))

        at = list(titles).index(attempt.device)
        shown = {name: as_text(title) for name, title in titles.items()}
        st.radio("Measure on", list(titles), at, shown.__getitem__, key=key, on_change=switch)
    st.markdown(f"Your seed is {attempt.seed}. A new one gives new signals and new answers.")

    def start_again() -> None:
        progress().attempt(lesson.name, Attempt.model_validate({}).seed, attempt.device)

    st.button("Start again with a new seed", on_click=start_again)


@lru_cache(maxsize=16)
def _measured_on_a_device(token: str) -> Results:
    """These cannot be repeated from the seed, so they outlive a reload."""
    return {}


def _results(attempt: Attempt) -> Results:
    """Those of the open lesson alone, which keeps a session small."""
    if st.session_state.get("lesson/token") != attempt.token:
        fresh = _measured_on_a_device(attempt.token) if is_real(attempt) else {}
        st.session_state["lesson/token"], st.session_state["lesson/results"] = attempt.token, fresh
    results: Results = st.session_state["lesson/results"]
    return results
