"""The files of an experiment: one for each realization, or two if the input has its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vlab.core.errors import InputError
from vlab.core.words import counted
from vlab.formats.opening import read_file
from vlab.formats.recording import Recording, paired
from vlab.store.atomic import FilePath
from vlab.store.own import is_own_format
from vlab.store.paths import expand


@dataclass(frozen=True)
class Source:
    path: Path
    input_path: Path | None
    sheet: str | int | None

    @property
    def files(self) -> list[Path]:
        return [self.path] if self.input_path is None else [self.input_path, self.path]

    @property
    def is_own(self) -> bool:
        return self.input_path is None and self.sheet is None and is_own_format(self.path)

    def read(self, roles: dict[str, Any]) -> tuple[Recording, dict[str, Any]]:
        """The recording, and the arguments of its `to_record`."""
        recording = read_file(self.path, sheet=self.sheet)
        if self.input_path is None:
            return recording, roles
        both, named = paired(read_file(self.input_path, sheet=self.sheet), recording, roles)
        return both, roles | named


def find_sources(
    paths: FilePath | Sequence[FilePath],
    input_file: FilePath | Sequence[FilePath] | None,
    sheet: str | int | None,
) -> list[Source]:
    """An input file may be among `paths` too, and one may serve all outputs."""
    files = expand(paths)
    if input_file is None:
        return [Source(file, None, sheet) for file in files]
    inputs = expand(input_file)
    taken = {file.resolve() for file in inputs}
    outputs = [file for file in files if file.resolve() not in taken]
    if not outputs or len(inputs) not in (1, len(outputs)):
        raise InputError(
            f"input_file names {counted(len(inputs), 'file')}, for "
            f"{counted(len(outputs), 'other file')} of outputs: give one for each, or one for all"
        )
    return [Source(file, inputs[at % len(inputs)], sheet) for at, file in enumerate(outputs)]
