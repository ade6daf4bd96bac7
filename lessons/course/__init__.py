"""The course. Each folder with a lesson.md is a lesson."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

_SECTION = re.compile(r"^<!-- ([\w.-]+) -->$", re.MULTILINE)
_FIELD = re.compile(r"\{\{(\w+)(?::([^{}]+))?\}\}")


@dataclass(frozen=True)
class Lesson:
    """The text of a lesson: TOML between +++ lines, then Markdown in `<!-- named -->` sections."""

    folder: Path
    order: int
    title: str
    question: str
    minutes: int
    sections: Mapping[str, str]

    @classmethod
    def read(cls, folder: Path) -> Lesson:
        _, front, body = (folder / "lesson.md").read_text(encoding="utf-8").split("+++", 2)
        _, *parts = _SECTION.split(body)
        sections = {name: text.strip() for name, text in zip(parts[::2], parts[1::2], strict=True)}
        return cls(folder=folder, sections=sections, **tomllib.loads(front))

    @property
    def name(self) -> str:
        """Its path in the app."""
        return self.folder.name.replace("_", "-")

    @property
    def tasks(self) -> int:
        """The checks and the challenge, each of which has a hint."""
        return sum(name.endswith(".hint") for name in self.sections)

    def text(self, section: str, /, **values: object) -> str:
        """A section, with each {{name}} or {{name:format}} filled in."""
        return _FIELD.sub(lambda m: format(values[m[1]], m[2] or ""), self.sections[section])

    def choices(self, section: str) -> tuple[str, list[str], int]:
        """A question, the options listed under it as `- [ ]`, and which one is marked `- [x]`."""
        question, *parts = re.split(r"^- \[([ x])\] ", self.sections[section], flags=re.MULTILINE)
        return question.strip(), [text.strip() for text in parts[1::2]], parts[::2].index("x")

    def code(self, **values: object) -> list[str]:
        """The Python blocks of the section `code`."""
        return re.findall(r"```python\n(.*?)```", self.text("code", **values), flags=re.DOTALL)


@cache
def find_lessons() -> tuple[Lesson, ...]:
    lessons = (Lesson.read(file.parent) for file in Path(__file__).parent.glob("*/lesson.md"))
    return tuple(sorted(lessons, key=lambda lesson: lesson.order))
