"""Telling time and index columns from channels."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.formats.rate import common_rate, rate_from_times, seconds_in
from vlab.formats.recording import Recording
from vlab.store.limits import MIN_SAMPLES, require_channels

_TIME_WORDS = r"time|times|timestamp|datetime|elapsed|zeit|temps|tijd|tiempo|tempo"
_TIME = re.compile(rf"(?:t|tout|{_TIME_WORDS})(?:\s*[ _/]\s*(?:in )?(\w+))?")
_TIME_WORD = re.compile(rf"(?<![a-z])(?:{_TIME_WORDS})(?![a-z])")
_INDEX = re.compile(
    r"|#|[nki]|(?:index|idx|samples?|nr|no|number|sequence|scan|row|point|record)"
    r"\.?(?:[ _]?(?:#|no|nr|number|index)\.?)?"
)
_AXIS = re.compile(r"x|x[-_ ]?(?:axis|value)|source|column_1")
_FREQUENCY = re.compile(r"(?:freq|frequency|frequenz)\b.*")


@dataclass(frozen=True)
class Column:
    name: str
    values: Floats
    unit: str = ""
    is_clock: bool = False


def is_time_name(name: str) -> bool:
    return bool(_TIME.fullmatch(name.casefold()) or _TIME_WORD.search(name.casefold()))


def is_axis_name(name: str) -> bool:
    folded = name.casefold()
    return is_time_name(name) or bool(_AXIS.fullmatch(folded) or _INDEX.fullmatch(folded))


def assemble(
    name: str,
    columns: Sequence[Column],
    stated_hz: float | None,
    notices: list[Notice],
    *,
    lines: NDArray[np.int64] | None = None,
    is_table: bool = False,
) -> Recording:
    """Sort the columns into channels and axes. The first column of a table is often an axis."""

    def place(sample: int) -> str:
        return f"sample {sample}" + ("" if lines is None else f" (line {lines[sample]})")

    channels, times = [], []
    for at, column in enumerate(columns):
        leads = is_table and at == 0 and len(columns) > 1
        if _is_index(column, leads=leads):
            _require_no_gap(f"{column.name or 'The index'} in {name}", column.values, place)
        elif (unit := _time_unit(column, leads=leads)) is not None:
            times.append(replace(column, unit=unit))
        else:
            channels.append(column if column.name else replace(column, name=f"column_{at + 1}"))
    if is_table and not times and channels:
        _refuse_spectrum(name, channels[0])
    fs_hz = _rate(name, times, stated_hz, place, notices)
    return recording_of(name, channels, fs_hz, notices, place)


def recording_of(
    name: str,
    channels: Sequence[Column],
    fs_hz: float | None,
    notices: list[Notice],
    place: Callable[[int], str] = "sample {}".format,
) -> Recording:
    require_channels(name, len(channels))
    for channel, count in Counter(each.name for each in channels).items():
        if count > 1:
            raise InputError(f"{name} has two columns named {channel!r}: rename one")
    if channels and max(each.values.size for each in channels) < MIN_SAMPLES:
        raise InputError(f"{name} holds no time record: it has fewer than {MIN_SAMPLES} samples")
    for each in channels:
        if (bad := np.flatnonzero(~np.isfinite(each.values))).size:
            text = f"{each.name} has {bad.size} missing or infinite value(s), the first at "
            notices.append(Notice("missing-values", f"{text}{place(bad[0])}."))
    return Recording(
        name=name,
        channels={each.name: each.values for each in channels},
        units={each.name: each.unit for each in channels if each.unit},
        fs_hz=fs_hz if fs_hz is not None and 0 < fs_hz < math.inf else None,
        warnings=tuple(dict.fromkeys(notices)),
    )


def _is_index(column: Column, *, leads: bool) -> bool:
    folded = column.name.casefold()
    named = _INDEX.fullmatch(folded) or (leads and _AXIS.fullmatch(folded))
    if not named or column.is_clock or seconds_in(column.unit) or column.values.size < 2:
        return False
    return bool(column.values[0] % 1 == 0 and np.mean(np.diff(column.values) == 1) > 0.7)


def _require_no_gap(label: str, index: Floats, place: Callable[[int], str]) -> None:
    if (jumps := np.flatnonzero(np.diff(index) != 1)).size:
        at = jumps[0]
        raise InputError(
            f"{label} jumps from {index[at]:.0f} to {index[at + 1]:.0f} after {place(at)}: "
            "samples are lost or repeated. Keep one unbroken part"
        )


def _time_unit(column: Column, *, leads: bool) -> str | None:
    """The unit of a time column, "" if it has none, and None if this is no time column."""
    if column.is_clock:
        return "s"
    folded = column.name.casefold()
    match = _TIME.fullmatch(folded)
    last_word = re.split(r"[ _/]", folded)[-1]
    unit = column.unit or (last_word if seconds_in(last_word) else (match and match[1]) or "")
    named = is_time_name(folded)
    maybe_axis = leads and not unit and is_axis_name(folded)
    if not (named or maybe_axis or seconds_in(unit)):
        return None
    steps = np.diff(column.values[np.isfinite(column.values)])
    if steps.size == 0:
        return None
    if match and len(folded) > 1 and (seconds_in(unit) or (leads and not unit)):
        return unit  # beyond doubt, so that a time which runs back is refused
    usual = np.median(steps)
    is_even = usual > 0 and np.mean(np.abs(steps - usual) < 0.3 * usual) > 0.7
    rises = np.mean(steps >= 0) > 0.99 and steps.sum() > 0
    if folded in ("t", "h", "s") or (match and folded.startswith(("t_", "t ", "t/"))):
        # T may as well be a temperature, which has another unit or rises in unequal steps.
        if unit and not (seconds_in(unit) and (match or column.unit)):
            return None
        return unit if is_even or (rises and (unit or (leads and column.name == "t"))) else None
    return unit if is_even or (rises and (named or (leads and unit))) else None


def _refuse_spectrum(name: str, first: Column) -> None:
    named = _FREQUENCY.fullmatch(first.name.casefold().replace("_", " "))
    if (named or first.unit.casefold().endswith("hz")) and np.all(np.diff(first.values) > 0):
        raise InputError(
            f"{name} holds a spectrum or a frequency response ({first.name} rises from row to "
            "row), not a time record: export the waveforms"
        )


def _rate(
    name: str,
    times: list[Column],
    stated_hz: float | None,
    place: Callable[[int], str],
    notices: list[Notice],
) -> float | None:
    # Elapsed time is finer than the clock beside it.
    timed = [each for each in times if seconds_in(each.unit)]
    chosen = [each for each in timed if not each.is_clock] or timed[:1] or times
    rates = {}
    for at, column in enumerate(chosen):
        label = column.name or "The time"
        unit_s = seconds_in(column.unit)
        rate = rate_from_times(f"{label} in {name}", column.values, unit_s or 1, place, notices)
        if rate is None:
            return None
        rates[f"{label} #{at + 1}" if label in rates else label] = rate
    if not chosen:
        return stated_hz
    if (measured := common_rate(rates, notices)) is None:
        return None
    if not timed:
        return _rate_without_unit(chosen[0], measured, stated_hz, notices)
    if stated_hz and not math.isclose(measured, stated_hz, rel_tol=1e-2):
        text = f"Took {measured:g} Hz from the times, though the file also says {stated_hz:g} Hz."
        notices.append(Notice("other-rate", text))
    return stated_hz if stated_hz and math.isclose(measured, stated_hz, rel_tol=1e-5) else measured


def _rate_without_unit(
    time: Column, measured: float, stated_hz: float | None, notices: list[Notice]
) -> float | None:
    label = time.name or "The first column"
    if stated_hz:
        # It may count seconds, a fraction of them, or samples.
        possible = (measured, measured * 1e3, measured * 1e6, measured * 1e9, measured * stated_hz)
        if not any(math.isclose(each, stated_hz, rel_tol=1e-2) for each in possible):
            text = f"Took the stated {stated_hz:g} Hz; in seconds, {label} gives {measured:g} Hz."
            notices.append(Notice("other-rate", text))
        return stated_hz
    if time.unit:
        text = f"{label} is in {time.unit!r}, no known unit of time, so it gives no rate."
    elif np.all(time.values == np.round(time.values)):
        text = f"{label} holds whole numbers without a unit, so the rate was not taken from it."
    elif 30_000 < time.values[0] < 60_000:  # the years 1982 to 2064
        text = f"{label} may count days, as a spreadsheet does, or seconds: name its unit."
    else:
        notices.append(Notice("assumed-seconds", f"Took {label} to be the time in seconds."))
        return measured
    notices.append(Notice("no-rate", text))
    return None
