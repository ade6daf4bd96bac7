"""A lesson's folder: lesson.md with its text, and page.py with its steps."""

from __future__ import annotations

import importlib
import importlib.machinery
import importlib.util
import re
import sys
import zlib
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

import vlab
from lessons.frame.bench import Bench
from systems.catalog import CATALOG
from systems.entry import Entry
from systems.lookup import devices, find
from systems.toml_tables import Table, parse_toml

COURSE = Path(__file__).parent.parent / "course"
_SECTION = re.compile(r"^<!-- ([\w.-]+) -->[ \t]*$", re.MULTILINE)
_FIELD = re.compile(r"\{\{(\w+)(?::([^{}]+))?\}\}")
_REPLY = re.compile(r"\n[^\S\n]*> ")


class _Front(Table):
    version: Literal[1]
    order: int = 100
    title: str
    question: str
    minutes: Annotated[int, Field(gt=0)]
    plant: Literal[tuple(CATALOG)] = "static"  # type: ignore[valid-type]
    reading: str = ""


class Choices(NamedTuple):
    question: str
    options: list[str]
    replies: list[str]  # the feedback on each option
    marked: int | None


@dataclass(frozen=True)
class Lesson:
    """TOML between +++ lines, then Markdown in `<!-- named -->` sections."""

    folder: Path
    order: int
    title: str
    question: str
    minutes: int
    plant: str
    reading: str
    sections: Mapping[str, str]

    @classmethod
    def read(cls, folder: Path) -> Lesson:
        file = folder / "lesson.md"
        try:
            _, front, body = file.read_text(encoding="utf-8-sig").split("+++", 2)
        except OSError as error:
            raise vlab.InputError(f"{file} cannot be read: {error.strerror}") from None
        except ValueError:
            raise vlab.InputError(
                f"{file} must be UTF-8, and start with TOML between +++ lines"
            ) from None
        _, *parts = _SECTION.split(body)
        if twice := [name for name, count in Counter(parts[::2]).items() if count > 1]:
            raise vlab.InputError(f"{file} has the section {twice[0]} twice")
        if not re.fullmatch(r"[A-Za-z0-9_-]+", folder.name):
            raise vlab.InputError(f"{folder} needs a name of plain letters, digits, - and _")
        sections = {name: text.strip() for name, text in zip(parts[::2], parts[1::2], strict=True)}
        values = parse_toml(str(file), front.encode(), _Front).model_dump(exclude={"version"})
        return cls(folder=folder, sections=sections, **values)

    @property
    def name(self) -> str:
        """Its path in the app."""
        return self.folder.name.lower().replace("_", "-")

    @property
    def tasks(self) -> list[str]:
        """The checks and the challenge, each of which has a hint."""
        return [name.removesuffix(".hint") for name in self.sections if name.endswith(".hint")]

    @property
    def page(self) -> ModuleType:
        if self.folder.parent == COURSE:
            return importlib.import_module(f"lessons.course.{self.folder.name}.page")
        # A package of its own, so that page.py can say `from . import experiment`.
        package = f"_vlab_lesson_{zlib.crc32(bytes(self.folder)):x}"
        if package not in sys.modules:
            spec = importlib.machinery.ModuleSpec(package, None, is_package=True)
            spec.submodule_search_locations = [str(self.folder)]
            sys.modules[package] = importlib.util.module_from_spec(spec)
        try:
            return importlib.import_module(f"{package}.page")
        except Exception as error:  # whatever the author's code raises
            raise vlab.InputError(
                f"{self.folder / 'page.py'} does not run: {type(error).__name__}: {error}"
            ) from error

    @property
    def steps(self) -> dict[str, Callable[..., None]]:
        """By title. Each takes a Step."""
        steps = getattr(self.page, "STEPS", None)
        if not isinstance(steps, dict) or not steps:
            raise vlab.InputError(f"{self.folder / 'page.py'} must set STEPS: titles and functions")
        return steps

    def paired_devices(self) -> dict[str, Entry]:
        """Those that can stand in for its plant."""
        known = devices().items()
        return {name: e for name, e in known if e.pairing and e.pairing.plant == self.plant}

    def bench(self, seed: int, device: str = "") -> Bench:
        entry = find(device or self.plant)
        return Bench(seed, entry.build({}), _slower=entry.pairing.slower if entry.pairing else 1)

    def text(self, section: str, /, **values: object) -> str:
        """A section, with each {{name}} or {{name:format}} filled in."""

        def filled(match: re.Match[str]) -> str:
            if match[1] not in values:
                raise vlab.InputError(
                    f"The section {section} quotes {match[1]}, which is not given"
                )
            if values[match[1]] is None:
                return "(not measured)"
            try:
                return re.sub(r"^-", "−", format(values[match[1]], match[2] or ""))
            except (ValueError, TypeError):
                raise vlab.InputError(
                    f"The section {section} has {match[0]}, whose format does not suit its value"
                ) from None

        if section not in self.sections:
            raise vlab.InputError(f"{self.folder / 'lesson.md'} has no section {section}")
        return _FIELD.sub(filled, self.sections[section])

    def choices(self, section: str, /, **values: object) -> Choices:
        """A question, and its options as `- [ ]` or `- [x]`. Feedback follows one after `>`."""
        question, *parts = re.split(r"^- \[([ x])\] ", self.text(section, **values), flags=re.M)
        pairs = [_REPLY.split(f"{text}\n> ", maxsplit=1) for text in parts[1::2]]
        options, replies = (
            [" ".join(_REPLY.sub(" ", pair[at]).split()) for pair in pairs] for at in (0, 1)
        )
        if len(options) < 2:
            raise vlab.InputError(f"The section {section} needs options, as lines with - [ ]")
        marks = parts[::2]
        return Choices(
            question.strip(), options, replies, marks.index("x") if "x" in marks else None
        )

    def code(self, **values: object) -> list[str]:
        """The Python blocks of the section `code`."""
        return re.findall(r"```python\n(.*?)```", self.text("code", **values), flags=re.DOTALL)
