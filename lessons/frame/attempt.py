"""What a student has done. It is small, as every run follows from the seed and the settings."""

from __future__ import annotations

import json
import secrets
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

import vlab
from lessons.frame.first_edition import TASKS_OF_VERSION_1
from systems.toml_tables import Table, validated

MAX_SEED = 10**9
MAX_FILE_BYTES = 5_000_000  # what a browser stores
LONGEST_TEXT = 600
_MOST_ATTEMPTS = 5
_MOST_TRIES = 10

_Short = Annotated[str, StringConstraints(max_length=200)]
_Long = Annotated[str, StringConstraints(max_length=LONGEST_TEXT)]
Value = bool | int | float | _Short


class Attempt(Table):
    """One lesson, with one seed, on one plant or device."""

    seed: Annotated[int, Field(ge=0, le=MAX_SEED, default_factory=lambda: secrets.randbelow(10**5))]
    device: _Short = ""
    token: _Short = Field(default_factory=lambda: secrets.token_hex(8))
    step: Annotated[int, Field(ge=0)] = 0
    settings: dict[_Short, Value] = {}
    predictions: dict[_Short, Annotated[int, Field(ge=0)]] = {}
    runs: dict[_Short, list[Value]] = {}  # the arguments of each
    answers: dict[_Short, _Short] = {}
    solved: list[_Short] = []
    notes: Annotated[str, StringConstraints(max_length=5000)] = ""
    tries: dict[_Short, list[_Long]] = {}  # at each task, in order
    explanations: dict[_Short, _Long] = {}  # the student's own, of each run
    completed: bool = False  # which it stays, when the lesson gets other tasks

    def score(self, tasks: list[str]) -> int:
        """How many of these are solved."""
        return len(tasks) if self.completed else len({*self.solved} & {*tasks})

    @property
    def merit(self) -> tuple[bool, int]:
        return self.completed, len(self.solved)

    @property
    def files(self) -> dict[str, str]:
        """The name of each file that the student works on, by the lesson's name for it."""
        named = {key: value for key, value in self.settings.items() if key.endswith(".file")}
        return {
            name: str(file)
            for key, file in named.items()
            if f"{(name := key.removesuffix('.file'))}.checksum" in self.settings
        }

    def use_file(self, name: str, file: str | None, checksum: int) -> bool:
        """True if the data changes. Answers about the earlier data are then dropped."""
        self.settings.pop(f"{name}.file", None)
        before = self.settings.pop(f"{name}.checksum", None)
        if file is not None:
            self.settings |= {f"{name}.file": file, f"{name}.checksum": checksum}
        if changed := before != self.settings.get(f"{name}.checksum"):
            self.answers, self.solved, self.tries = {}, [], {}
        return changed

    def record_try(self, task: str, text: str) -> None:
        """The first tries stay, and the latest."""
        tries, text = self.tries.setdefault(task, []), text[:LONGEST_TEXT]
        if tries[-1:] != [text]:
            tries[_MOST_TRIES - 1 :] = [text]


class Progress(Table):
    version: Literal[2] = 2
    student: _Short = ""
    lessons: dict[_Short, list[Attempt]] = {}  # the latest attempt comes last
    settings: dict[_Short, Value] = {}  # of the workbench

    def attempt(self, lesson: str, seed: int | None = None, device: str | None = None) -> Attempt:
        """The latest attempt that matches, or a new one. A friend's link wipes out nothing."""
        attempts = self.lessons.setdefault(lesson, [])
        for at, each in reversed(list(enumerate(attempts))):
            if seed in (None, each.seed) and device in (None, each.device):
                attempts.append(attempts.pop(at))
                return each
        if len(attempts) >= _MOST_ATTEMPTS:
            attempts.remove(min(attempts, key=lambda each: each.merit))
        given = {} if seed is None else {"seed": seed}
        attempts.append(Attempt.model_validate({**given, "device": device or ""}))
        return attempts[-1]

    def solved(self, lesson: str, tasks: list[str]) -> int:
        """In the best attempt."""
        attempts = self.lessons.get(lesson, [])
        return max((each.score(tasks) for each in attempts), default=0)

    def merge(self, other: Progress) -> None:
        """Take over its attempts. Of two at the same experiment, the better one stays."""
        for lesson, attempts in other.lessons.items():
            for each in attempts:
                if self.attempt(lesson, each.seed, each.device).merit <= each.merit:
                    self.lessons[lesson][-1] = each
        self.settings |= other.settings
        self.student = other.student or self.student

    @classmethod
    def from_json(cls, name: str, content: bytes | str) -> Progress:
        if len(content) > MAX_FILE_BYTES:
            raise vlab.InputError(f"{name} is too large for a progress file")
        try:
            values = json.loads(content)
        except (ValueError, RecursionError):
            values = None
        if not isinstance(values, dict) or not {"version", "lessons"} <= values.keys():
            raise vlab.InputError(f"{name} is damaged, or is no progress file of vlab")
        if values["version"] not in (1, 2):
            raise vlab.InputError(f"{name} comes from a newer vlab: update this one")
        progress = validated(name, values | {"version": 2}, cls)
        if values["version"] == 1:
            for lesson, tasks in TASKS_OF_VERSION_1.items():
                for each in progress.lessons.get(lesson, []):
                    each.completed = {*tasks.split()} <= {*each.solved}
        return progress
