"""The glossary, as a page and as a window over a lesson."""

from __future__ import annotations

from functools import cache

import streamlit as st

from lessons.frame.lesson import COURSE


@cache
def _entries() -> list[str]:
    return (COURSE / "glossary.md").read_text(encoding="utf-8").strip().split("\n\n")


def _show_entries() -> None:
    wanted = st.text_input("Look up", placeholder="A word, such as leakage").strip().casefold()
    found = [entry for entry in _entries() if wanted in " ".join(entry.casefold().split())]
    found.sort(key=lambda entry: wanted not in entry.split("**")[1].casefold())
    st.markdown("\n\n".join(found) or "The glossary does not have that word.")


def show_glossary() -> None:
    st.title("Glossary", anchor=False)
    _show_entries()


@st.dialog("Glossary", width="medium")
def open_glossary() -> None:
    _show_entries()
