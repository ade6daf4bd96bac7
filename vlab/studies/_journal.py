"""The checkpoint of a study: a line of JSON for each finished run, so that it can resume."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.store.atomic import FilePath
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
