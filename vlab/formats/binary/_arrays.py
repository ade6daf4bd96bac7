"""From named arrays, as MAT and NPZ files hold them, to a recording."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.formats.columns import Column, assemble
from vlab.formats.rate import common_rate, tidy
from vlab.formats.recording import Recording
from vlab.formats.settings import RATE_KEY, STEP_KEY, plain_key
from vlab.store.limits import MAX_CHANNELS, MIN_SAMPLES, require_values

Variable = tuple[str, NDArray[Any]]


def from_arrays(name: str, variables: Iterable[Variable], notices: list[Notice]) -> Recording:
    columns: dict[str, Column] = {}
    rates: dict[str, float] = {}
    left_out = []
    count = 0
    for variable, stored in variables:
        array = np.squeeze(stored)
        if array.dtype.kind not in "fiubc":
            continue
        if array.size == 1:
            if rate := _as_rate(variable, array):
                rates[variable] = rate
        elif array.size and max(array.shape) >= MIN_SAMPLES:
            count += array.size
            require_values(name, count)
            if (reason := unfit(array)) is None:
                rows = {each.name: each for each in columns_of(variable, array)}
                if not rows.keys() & columns.keys():
                    columns |= rows
                    continue
            left_out.append(f"{variable} ({reason or 'a name used twice'})")
    if not columns:
        raise InputError(
            f"{name} holds no time record: save vectors or matrices of at least {MIN_SAMPLES} "
            f"real numbers{'. Left out ' if left_out else ''}{', '.join(left_out)}"
        )
    if left_out:
        notices.append(Notice("left-out", f"Left out {', '.join(left_out)}."))
    return assemble(name, list(columns.values()), common_rate(rates, notices), notices)


def unfit(array: NDArray[Any]) -> str | None:
    """Why an array is no set of channels."""
    if np.iscomplexobj(array):
        return "complex numbers"
    if array.ndim > 2:
        return f"more than two axes: {' × '.join(map(str, array.shape))}"
    if array.ndim == 2 and min(array.shape) > MAX_CHANNELS:
        return f"more than {MAX_CHANNELS} channels"
    return None


def columns_of(variable: str, array: NDArray[Any]) -> list[Column]:
    if array.ndim == 1:
        return [Column(variable, array.astype(float))]
    rows = array if array.shape[0] <= array.shape[1] else array.T  # time is the longer axis
    return [Column(f"{variable}_{at + 1}", row.astype(float)) for at, row in enumerate(rows)]


def _as_rate(variable: str, array: NDArray[Any]) -> float | None:
    if np.iscomplexobj(array) or not 0 < (value := float(array.item())) < np.inf:
        return None
    field = variable.rpartition(".")[2]
    key = plain_key(field)
    if any(map(str.isdigit, field)) or key == "inc":  # fs2 or t1 may be anything
        return None
    if RATE_KEY.fullmatch(key):
        return value
    return tidy(1 / value) if STEP_KEY.fullmatch(key) else None
