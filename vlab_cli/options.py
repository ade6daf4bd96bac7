"""Options that several commands share, and their parsing."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, TypeVar

import typer

_Value = TypeVar("_Value")

System = Annotated[
    str, typer.Argument(help="A name from `vlab systems`, your own FILE.py, or a netlist FILE.cir.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter.")
]
Seed = Annotated[int, typer.Option(metavar="S", help="Fixes the phases and the noise.")]
Rate = Annotated[float | None, typer.Option("--fs", metavar="HZ", help="The sampling rate.")]
Offset = Annotated[float | None, typer.Option(metavar="X", help="The mean of the input.")]
Sheet = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The sheet of a workbook; by default the longest."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]
Report = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Write a report that works offline.")
]


def given(value: _Value | None, default: _Value) -> _Value:
    return default if value is None else value


def parse_fit(text: str | None, flag: str = "--fit") -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"\s*(\d{1,4})\s*/\s*(\d{1,4})\s*", text)):
        raise typer.BadParameter(f"{text!r} is not ZEROS/POLES, such as 0/2", param_hint=flag)
    return int(match[1]), int(match[2])


def parse_band(text: str | None, flag: str = "--fit-band") -> tuple[float, float] | None:
    if text is None:
        return None
    try:
        low, high = map(float, text.split(":"))
    except ValueError:
        message = f"{text!r} is not LOW:HIGH, such as 6.5:8"
        raise typer.BadParameter(message, param_hint=flag) from None
    return low, high


def parse_values(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise typer.BadParameter(
            f"{text!r} is not a list such as 1,2.5,5", param_hint=flag
        ) from None


def parse_settings(texts: list[str] | None) -> dict[str, str]:
    settings = {}
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise typer.BadParameter(f"{text!r} is not NAME=VALUE", param_hint="--set")
        settings[name.strip()] = value.strip()
    return settings


def require_free_targets(source: Path | None, **targets: Path | None) -> None:
    """Refuse, before the work starts, a file that cannot be written or would replace another."""
    taken = set() if source is None else {source.resolve()}
    for flag, target in targets.items():
        if target is None:
            continue
        if not target.parent.is_dir() or target.is_dir():
            problem = "is a folder" if target.is_dir() else "is in a folder that does not exist"
            raise typer.BadParameter(f"{target} {problem}", param_hint=f"--{flag}")
        if target.resolve() in taken:
            raise typer.BadParameter(f"{target} would overwrite the data", param_hint=f"--{flag}")
        taken.add(target.resolve())
