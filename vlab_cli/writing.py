"""Writing files after the work is done, when a failure must not lose it."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import typer


def dated(path: Path) -> Path:
    """A free name with the time in it."""
    stem, copy = f"{path.stem}-{time.strftime('%Y%m%d-%H%M%S')}", 1
    free = path.with_stem(stem)
    with suppress(OSError):  # in a folder that cannot be read, writing will fail too
        while free.exists():
            copy += 1
            free = path.with_stem(f"{stem}-{copy}")
    return free


class Files:
    """A file that cannot be written goes elsewhere, and the command carries on.

    `finish` then gives the exit code of an error, so that a script does not read the old file.
    """

    def __init__(self) -> None:
        self._failed = False

    def write(self, what: str, path: Path, write: Callable[[Path], object]) -> None:
        """`write` may return the files that it wrote. `what` is such as "Wrote the report to"."""
        from vlab.store.atomic import WriteError

        folders = path.parent, Path(), Path(tempfile.gettempdir())
        errors: list[Exception] = []
        for target in (path, *(dated(folder / path.name) for folder in folders)):
            try:
                written = write(target)
            except WriteError as error:
                errors.append(error)
                continue
            names = ", ".join(map(str, written if isinstance(written, tuple) else [target]))
            self._tell(errors, f"{what} {names}{' instead' if errors else ''}")
            return
        self._tell(errors, f"Nor can it be written in this folder, or in {folders[-1]}.")

    def _tell(self, errors: list[Exception], outcome: str) -> None:
        if errors:
            self._failed = True
            typer.echo(f"Error: {errors[0]}. Does another program have it open?", err=True)
        typer.echo(outcome, err=True)

    def finish(self) -> None:
        if self._failed:
            raise typer.Exit(2)
