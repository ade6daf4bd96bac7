"""Finding the lessons: the course's, and an instructor's own."""

from __future__ import annotations

import os
from functools import cache
from pathlib import Path

import vlab
from lessons.frame.lesson import COURSE, Lesson

# The other pages of the app. Those that came after a release give way to a lesson of their name.
_RESERVED = ("home", "workbench", "your-data", "glossary", "assignment", "instructor")


def find_lessons() -> tuple[Lesson, ...]:
    """Ours, and those in the folders that VLAB_LESSONS names."""
    return _read_all(os.environ.get("VLAB_LESSONS", ""))


def lessons_in(folder: Path) -> list[Lesson]:
    """The lesson in a folder, or those in the folders under it."""
    files = [*folder.glob("lesson.md")] or sorted(folder.glob("*/lesson.md"))
    if not files:
        raise vlab.InputError(f"{folder} holds no lesson.md, and no folder with one")
    return [Lesson.read(file.parent) for file in files]


@cache
def _read_all(own: str) -> tuple[Lesson, ...]:
    folders = [COURSE, *(Path(each).resolve() for each in own.split(os.pathsep) if each)]
    found = [lesson for folder in folders for lesson in lessons_in(folder)]
    names = set(_RESERVED)
    for lesson in found:
        if lesson.name in names:
            raise vlab.InputError(
                f"The app has a page {lesson.name} already: rename {lesson.folder}"
            )
        names.add(lesson.name)
    return tuple(sorted(found, key=lambda lesson: lesson.order))
