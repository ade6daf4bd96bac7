"""The pages of the app."""

from __future__ import annotations

from functools import partial
from typing import Any

import streamlit as st

import vlab
from lessons.app import progress
from lessons.app.assignments.instructor import show_instructor
from lessons.app.assignments.student import show_assignment
from lessons.app.board.page import show_board
from lessons.app.glossary import show_glossary
from lessons.app.home import show_home
from lessons.app.lesson.page import show_lesson
from lessons.app.widgets import as_text, asset
from lessons.app.workbench.page import show_workbench
from lessons.app.your_data.page import show_your_data_page
from lessons.frame.finding import find_lessons
from lessons.frame.lesson import Lesson

_NARROW = ("assignment", "instructor", "glossary")  # text and forms, which read better so
PAGES = {
    "workbench": ("Workbench", show_workbench),
    "your-data": ("Your data", show_your_data_page),
    "board": ("Board", show_board),
    "assignment": ("Assignment", show_assignment),
    "instructor": ("Instructor", show_instructor),
    "glossary": ("Glossary", show_glossary),
}


def show_app() -> None:
    # A file, because Streamlit fetches a named icon from the internet.
    st.set_page_config(page_icon=asset("icon.svg"), initial_sidebar_state="auto")
    st.html(f"<style>{asset('page.css')}{asset('panes.css')}</style>")
    course: list[tuple[Lesson, Any]] = []
    for lesson in reversed(find_lessons()):
        show = partial(show_lesson, lesson, course[0][1] if course else None)
        title = f"{lesson.order}. {lesson.title}"
        course.insert(0, (lesson, st.Page(show, title=title, url_path=lesson.name)))
    taken = {lesson.name for lesson, _ in course}
    pages = {
        path: st.Page(show, title=title, url_path=f"vlab-{path}" if path in taken else path)
        for path, (title, show) in PAGES.items()
    }
    home = st.Page(partial(show_home, course, pages), title="Home", url_path="home", default=True)
    sections = {"": [home, *pages.values()], "Lessons": [page for _, page in course]}
    chosen = st.navigation(sections, position="top")
    st.set_page_config(layout="centered" if chosen.url_path in _NARROW else "wide")
    if not progress.load():
        return
    with st.container(key="hidden-focus"):
        st.components.v2.component("vlab_focus", js=asset("focus.js"))(key="focus")
    try:
        chosen.run()
    except vlab.VlabError as error:
        st.error(as_text(str(error)))
    progress.save()
