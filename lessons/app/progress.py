"""What a student has done in a lesson. It outlives the widgets, which a page change drops."""

from __future__ import annotations

import secrets
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from lessons.course import Lesson


@dataclass
class Progress:
    seed: int = field(default_factory=lambda: secrets.randbelow(100_000))
    step: int = 0
    predictions: dict[str, int] = field(default_factory=dict)
    runs: dict[str, Any] = field(default_factory=dict)
    answers: dict[str, str] = field(default_factory=dict)
    solved: set[str] = field(default_factory=set)


def progress_in(lesson: Lesson, seed: int | None = None) -> Progress:
    """The student's progress. Another seed is another experiment, so it starts afresh."""
    key = f"progress/{lesson.name}"
    if key not in st.session_state or seed not in (None, st.session_state[key].seed):
        st.session_state[key] = Progress() if seed is None else Progress(seed=seed)
    progress: Progress = st.session_state[key]
    return progress
