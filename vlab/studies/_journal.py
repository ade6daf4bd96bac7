"""The checkpoint of a study: a line of JSON for each finished run, so that it can resume."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import json
import re
import types
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from vlab import _checks as check
from vlab._errors import InputError
from vlab.files._atomic import FilePath
from vlab.studies._trial import Outcome

_HEADER = {"format": "vlab study", "version": 1}
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError)


class Journal:
    """Finished runs by the fingerprint of their case, so a changed case is simply run again."""

    def __init__(self, path: FilePath | None) -> None:
        self.path = None if path is None else check.path("checkpoint", path)
        self.done: dict[tuple[str, int], Outcome] = {}
        self._resumed = False
        if self.path is not None:
            try:
                self._open(self.path)
            except OSError as error:
                raise InputError(
                    f"{path} cannot be used as a checkpoint: {error.strerror}"
                ) from None

    def _open(self, path: Path) -> None:
        content = path.read_bytes() if path.exists() else b""
        first = json.dumps(_HEADER).encode() + b"\n"
        if first.startswith(content):
            path.write_bytes(first)
            return
        *lines, torn = content.split(b"\n")
        self._resumed = True
        with self.blamed():
            if not lines or (header := json.loads(lines[0]))["format"] != _HEADER["format"]:
                raise ValueError
            later = header["version"] > _HEADER["version"]
            entries = [] if later else [json.loads(line) for line in lines[1:]]
            self.done = {(entry["case"], entry["run"]): entry["outcome"] for entry in entries}
            if not all(isinstance(outcome, dict) for outcome in self.done.values()):
                raise ValueError
        if later:
            raise InputError(f"{path} is from a later vlab: update vlab, or name another file")
        with path.open("r+b") as file:  # a run that was cut off while it was being written
            file.truncate(len(content) - len(torn))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Damage inside a stored run shows only when that run is used."""
        try:
            yield
        except _DAMAGE as error:
            if not self._resumed:
                raise
            raise InputError(
                f"{self.path} is damaged, or is not a study's checkpoint: name another file"
            ) from error

    def add(self, case: str, run: int, outcome: Outcome) -> None:
        self.done[case, run] = outcome
        if self.path is not None:
            with self.path.open("a", encoding="utf-8", newline="\n") as file:
                file.write(json.dumps({"case": case, "run": run, "outcome": outcome}) + "\n")


def fingerprint(value: object) -> str:
    """Of settings, samples and code. It does not follow a function into those that it calls."""
    return hashlib.sha256(repr(_plain(value, 0)).encode()).hexdigest()[:20]


def _plain(value: object, depth: int) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if depth < 8 and (parts := _parts(value)) is not None:
        return type(value).__name__, [_plain(part, depth + 1) for part in parts]
    return re.sub(r"0x[0-9a-fA-F]+|sys\[\d+\]", "", repr(value))  # addresses and running numbers


def _parts(value: object) -> list[object] | None:
    if isinstance(value, types.FunctionType):
        used = (value.__globals__.get(name) for name in value.__code__.co_names)
        constants = [each for each in used if isinstance(each, int | float | str | tuple)]
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, constants]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if dataclasses.is_dataclass(value):
        # A signal's own samples are drawn anew for each run, but its design is not.
        drawn = {"samples", "description"} if hasattr(value, "redraw") else set()
        kept = [item.name for item in dataclasses.fields(value) if item.name not in drawn]
        return [np.shape(getattr(value, "samples", 0)), *(getattr(value, name) for name in kept)]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, frozenset | set):
        return sorted(value, key=repr)
    return list(value) if isinstance(value, list | tuple) else None
