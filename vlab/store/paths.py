"""The files that a name, a wildcard or a list of them stands for."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.store.atomic import FilePath


def natural_key(name: str) -> list[tuple[int, str]]:
    """Sorts run_2 before run_10."""
    parts = re.findall(r"([0-9]{1,18})|([^0-9])", name.casefold())
    return [(int(digits), "") if digits else (10**18, letter) for digits, letter in parts]


def expand(paths: FilePath | Sequence[FilePath]) -> list[Path]:
    """Wildcards are expanded here, in natural order, because a Windows shell does not."""
    found: list[Path] = []
    for each in paths if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]:
        if not isinstance(each, str | os.PathLike):
            raise InputError(f"paths must hold names of files, not {type(each).__name__}")
        check.path("paths", each)
        name = os.fspath(each)
        if os.path.lexists(name) or not re.search(r"[*?\[]", name):
            found.append(Path(name))
        elif matches := glob.glob(name):  # noqa: PTH207 (Path.glob takes no absolute pattern)
            found += map(Path, sorted(matches, key=natural_key))
        else:
            raise InputError(f"No file matches {name}: check the folder and the name")
    if not found:
        raise InputError("paths is empty: give at least one file")
    seen: set[str] = set()
    for path in found:
        if (real := os.path.realpath(path)) in seen:
            raise InputError(f"{path} is given twice, and would count as two realizations")
        seen.add(real)
    return found
