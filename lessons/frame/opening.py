"""The live picture on which a lesson opens, for other places than its first step."""

from __future__ import annotations

from contextlib import suppress
from inspect import isfunction

import vlab
from lessons.frame.attempt import Attempt
from lessons.frame.lesson import Lesson
from lessons.frame.picture import Film
from lessons.frame.step import Step


class _Opening(Step):
    """Runs nothing, and only looks for a live picture."""

    found: tuple[str, str, Film] | None = None

    def _animate(self, name: str, caption: str, frames: Film) -> None:
        self.found = self.found or (name, caption, frames)


def opening_picture(lesson: Lesson) -> tuple[str, str, Film] | None:
    """The name, the caption and the frames of the first step's live picture."""
    step = _Opening(lesson, Attempt(seed=0), {})
    with suppress(vlab.VlabError):  # the step itself shows it
        first = next(iter(lesson.steps.values()))
        # A step without a picture is left alone: it may be slow, or draw with Streamlit itself.
        if isfunction(first) and "live" in first.__code__.co_names:
            first(step)
    return step.found
