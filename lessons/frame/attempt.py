"""What a student has done. It is small, as every run follows from the seed and the settings."""

from __future__ import annotations

import json
import secrets
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

import vlab
from systems.toml_tables import Table, validated

MAX_SEED = 10**9
MAX_FILE_BYTES = 1_000_000
_MOST_ATTEMPTS = 5

_Short = Annotated[str, StringConstraints(max_length=200)]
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

    def score(self, tasks: list[str]) -> int:
        """How many of these are solved."""
        return len({*self.solved} & {*tasks})


class Progress(Table):
    version: Literal[1] = 1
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
            attempts.remove(min(attempts, key=lambda each: len(each.solved)))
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
                if len(self.attempt(lesson, each.seed, each.device).solved) <= len(each.solved):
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
        if values["version"] != 1:
            raise vlab.InputError(f"{name} comes from a newer vlab: update this one")
        return validated(name, values, cls)
