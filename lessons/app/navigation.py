"""The pages of the app."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import streamlit as st

from lessons.app.home import show_home
from lessons.app.lesson_page import show_lesson
from lessons.app.workbench import show_workbench
from lessons.app.your_data import show_your_data_page
from lessons.course import find_lessons


def show_app() -> None:
    # A file, because Streamlit fetches a named icon from the internet.
    icon = Path(__file__).with_name("icon.svg").read_text(encoding="utf-8")
    st.set_page_config(page_icon=icon, initial_sidebar_state="expanded")
    # A grid of charts has a fixed width, so it scrolls on a narrow page.
    st.html("<style>[data-testid=stVegaLiteChart] { max-width: 100%; overflow-x: auto }</style>")
    course = [
        (lesson, st.Page(partial(show_lesson, lesson), title=lesson.title, url_path=lesson.name))
        for lesson in find_lessons()
    ]
    workbench = st.Page(show_workbench, title="Workbench", url_path="workbench")
    your_data = st.Page(show_your_data_page, title="Your data", url_path="your-data")
    home = st.Page(
        partial(show_home, course, workbench), title="Home", url_path="home", default=True
    )
    sections = {"": [home, workbench, your_data], "Lessons": [page for _, page in course]}
    st.navigation(sections, position="top").run()
