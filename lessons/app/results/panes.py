"""Charts, with the verdict and the tables beside them. panes.css lays the containers out."""

from __future__ import annotations

import zlib

import streamlit as st
from streamlit.delta_generator import DeltaGenerator


def key_of(kind: str, scope: str) -> str:
    """Streamlit makes a CSS class of it. A scope may hold any text."""
    return f"{kind}-{zlib.crc32(scope.encode()):x}"


class Panes:
    """In a narrow room they stack: the lead, the charts, the notes, and what goes below."""

    def __init__(self, scope: str) -> None:
        self.scope = scope
        with st.container(key=key_of("room", scope)), st.container(key=key_of("panes", scope)):
            self.lead, self.charts, self.notes, self.below = (
                st.container(key=key_of(f"pane-{name}", scope))
                for name in ("lead", "charts", "notes", "below")
            )


def header(title: str) -> DeltaGenerator:
    """One line, to which the caller adds its buttons."""
    line = st.container(key="header", horizontal=True, vertical_alignment="center")
    line.title(title, anchor=False, width="content")
    return line


def row() -> DeltaGenerator:
    """For controls, which wrap."""
    return st.container(horizontal=True, vertical_alignment="bottom")
