"""TOML files that people write, with mistakes reported by their field."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

import vlab
from vlab.signals.grids import Grid

_Model = TypeVar("_Model", bound=BaseModel)
_MOST_DOTS = 300  # tomllib takes time and memory in the square of the parts of a dotted key
_MOST_FAULTS = 20


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    def given(self, *without: str) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True, exclude={"kind", *without})


class DefaultsTable(Table):
    """Changes to a system's default experiment."""

    fs_hz: float | None = None
    period: int | None = None
    band_hz: tuple[float, float] | None = None
    rms: float | None = None
    offset: float | None = None
    grid: Grid | None = None
    realizations: int | None = None
    periods: int | None = None
    fit: tuple[int, int] | None = None


def read_toml(path: Path, model: type[_Model]) -> _Model:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise vlab.InputError(f"{path} cannot be read: {error.strerror}") from None
    return parse_toml(str(path), content, model)


def parse_toml(name: str, content: bytes, model: type[_Model]) -> _Model:
    utf_16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))  # as PowerShell and Notepad may save
    try:
        text = content.decode("utf-16" if utf_16 else "utf-8-sig")
        if any(line.count(".") > _MOST_DOTS for line in text.split("\n")):
            raise ValueError(f"a line has over {_MOST_DOTS} dots. Break it into several")
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise vlab.InputError(f"{name} is not TOML in UTF-8: {error}") from None
    return validated(name, values, model)


def validated(name: str, values: object, model: type[_Model]) -> _Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults = (
            f"{'.'.join(map(str, each['loc']))}: {each['msg'].removeprefix('Value error, ')}"
            for each in error.errors()[:_MOST_FAULTS]
        )
        listed = "; ".join(fault.removeprefix(": ") for fault in faults)
        raise vlab.InputError(f"{name} has mistakes. {listed}") from None
