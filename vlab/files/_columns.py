"""Telling time and index columns from channels, and the rate from the time."""

from __future__ import annotations

import re

import numpy as np

from vlab._errors import InputError, Notice
from vlab._frozen import Floats
from vlab.files._recording import Recording

_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6}
_SECONDS |= {"μs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_TIME = re.compile(r"(?:t|time|times|timestamp|zeit|temps|tijd|tiempo)(?:[ _/](\w+))?")
_INDEX = {"", "#", "index", "idx", "sample", "samples", "n", "k", "i", "nr", "no", "sequence"}


def assemble(
    name: str,
    columns: dict[str, Floats],
    units: dict[str, str],
    fs_hz: float | None,
    warnings: list[Notice],
) -> Recording:
    channels = {}
    for column, values in columns.items():
        unit = _time_unit(column, units.get(column, ""), values)
        if unit is not None:
            if fs_hz is None:
                fs_hz = _rate(name, column, values, unit, warnings)
        elif not (column.casefold() in _INDEX and np.all(np.diff(values) == 1)):
            channels[column] = values
    kept = {column: unit for column, unit in units.items() if unit and column in channels}
    return Recording(
        name=name, channels=channels, units=kept, fs_hz=fs_hz, warnings=tuple(warnings)
    )


def rises(values: Floats) -> bool:
    return bool(np.mean(np.diff(values) >= 0) > 0.99 and values[-1] > values[0])


def _time_unit(column: str, unit: str, values: Floats) -> str | None:
    """The unit of a time column, "" if it has none, and None if this is no time column."""
    match = _TIME.fullmatch(column.casefold())
    unit = unit.casefold() or (match and match[1]) or ""
    values = values[np.isfinite(values)]
    if values.size < 2:
        return None
    named = unit in _SECONDS or (match is not None and not unit)
    # T may as well be a temperature, and a temperature does not rise in equal steps.
    plausible = len(column) > 1 or np.ptp(np.diff(values)) <= 20 * np.median(np.diff(values))
    return unit if named and rises(values) and plausible else None


def _rate(name: str, column: str, time: Floats, unit: str, warnings: list[Notice]) -> float | None:
    if (missing := np.flatnonzero(~np.isfinite(time))).size:
        raise InputError(f"{column} in {name} is missing or infinite at sample {missing[0]}")
    steps = np.diff(time)
    usual = np.median(steps)
    # Rounded time stamps jitter by less than a step. A lost sample doubles one.
    if (uneven := np.flatnonzero(~(np.abs(steps - usual) < 0.6 * usual))).size:
        raise InputError(
            f"{column} in {name} is not evenly spaced: it steps by {steps[uneven[0]]:g} after "
            f"sample {uneven[0]}, and usually by {usual:g}. Cut out the gap, or drop the column "
            "if its values are only rounded"
        )
    if not unit and np.all(time == np.round(time)):
        text = f"{column} holds whole numbers without a unit, so the rate was not taken from it."
        warnings.append(Notice("no-rate", text))
        return None
    if not unit:
        warnings.append(Notice("assumed-seconds", f"Took {column} to be in seconds."))
    step = np.polyfit(np.arange(time.size), time - time[0], 1)[0]
    return float(f"{1 / (step * _SECONDS.get(unit, 1.0)):.10g}")
