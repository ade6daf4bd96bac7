"""Telling time and index columns from channels."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.formats.rate import seconds_in
from vlab.formats.recording import Periods

_TIME_WORDS = r"time|times|timestamp|datetime|elapsed|zeit|temps|tijd|tiempo|tempo"
_TIME = re.compile(rf"(?:t|tout|{_TIME_WORDS})(?:\s*[ _/]\s*(?:in )?(\w+))?")
_TIME_WORD = re.compile(rf"(?<![a-z])(?:{_TIME_WORDS})(?![a-z])")
_INDEX = re.compile(
    r"|#|[nki]|(?:index|idx|samples?|nr|no|number|sequence|scan|row|point|record)"
    r"\.?(?:[ _]?(?:#|no|nr|number|index)\.?)?"
)
_AXIS = re.compile(r"x|x[-_ ]?(?:axis|value)|source|column_[12]")
_OWN_TIME = re.compile(r"t(\d\d?|[uy])")  # in lower case: T1 is a temperature
_EXACT_STEPS = 0.01  # of a step; a clock's differ by less
_FREQUENCY = re.compile(r"(?:freq|frequency|frequenz)\b.*")


@dataclass(frozen=True)
class Column:
    name: str
    values: Floats
    unit: str = ""
    is_clock: bool = False
    is_time: bool = False  # by the structure of the file
    group: str = ""  # where the structure ties channels to a time, what they share
    has_decimals: bool = False  # as text; then 1.0 is a measure, not a count
    fault: str = ""  # its first bad cell
    has_only_blanks: bool = False  # whether all its bad cells are empty
    notice: Notice | None = None
    periods: Periods | None = None
    path: str = ""


def is_time_name(name: str) -> bool:
    return bool(_TIME.fullmatch(name.casefold()) or _TIME_WORD.search(name.casefold()))


def is_axis_name(name: str) -> bool:
    folded = name.casefold()
    return is_time_name(name) or bool(_AXIS.fullmatch(folded) or _INDEX.fullmatch(folded))


def is_index(column: Column, *, leads: bool) -> bool:
    folded = column.name.casefold()
    named = _INDEX.fullmatch(folded) or (leads and _AXIS.fullmatch(folded))
    if (
        not named
        or column.group
        or column.is_clock
        or seconds_in(column.unit)
        or column.values.size < 2
    ):
        return False
    return bool(column.values[0] % 1 == 0 and np.mean(np.diff(column.values) == 1) > 0.7)


def time_unit(column: Column, *, leads: bool) -> str | None:
    """The unit of a time column, "" if it has none, and None if this is no time column."""
    if column.is_clock:
        return "s"
    if column.group or column.periods:
        return column.unit if column.is_time else None
    own_name = re.sub(r"^(\w+\.)+(?=[A-Za-z])", "", column.name)  # without its struct
    folded = own_name.casefold()
    match = _TIME.fullmatch(folded)
    last_word = re.split(r"[ _/]", folded)[-1]
    unit = column.unit or (last_word if seconds_in(last_word) else (match and match[1]) or "")
    if column.path and not column.unit and not seconds_in(unit) and not own_name.startswith("T_"):
        unit = ""  # among variables, time_u is the time of u
    named = is_time_name(folded)
    maybe_axis = not unit and leads and is_axis_name(folded)
    if not (unit or maybe_axis) and _OWN_TIME.fullmatch(own_name):
        maybe_axis = _is_own_time(column.values)
    if not (named or maybe_axis or seconds_in(unit)) or np.isfinite(column.values).sum() < 2:
        return None
    steps = np.diff(column.values[np.isfinite(column.values)])
    if match and len(folded) > 1 and (seconds_in(unit) or (leads and not unit)):
        return unit  # beyond doubt, so that a time which runs back is reported
    is_even = _is_mostly_even(steps)
    rises = np.mean(steps >= 0) > 0.99 and steps.sum() > 0
    if folded in ("t", "h", "s") or (match and folded.startswith(("t_", "t ", "t/"))):
        # T may as well be a temperature, which has another unit or rises in unequal steps.
        if unit and not (seconds_in(unit) and (match or column.unit)):
            return None
        return unit if is_even or (rises and (unit or own_name == "t")) else None
    if maybe_axis and looks_like_time(column.values):
        return unit
    return unit if is_even or (rises and (named or (leads and unit))) else None


def _is_own_time(values: Floats) -> bool:
    """A temperature t1 may rise steadily too, but from that of the room, and not like a clock."""
    if not looks_like_time(values):
        return False
    steps = np.diff(values)
    return bool(abs(values[0]) <= 2 * steps.max() or np.ptp(steps) < _EXACT_STEPS * steps.mean())


def looks_like_time(values: Floats) -> bool:
    """For a column without a name: it rises evenly, or from 0 in the varying steps of a solver."""
    steps = np.diff(values)
    if not (steps.size > 2 and np.isfinite(steps).all() and steps.min() >= 0):
        return False
    if _is_mostly_even(steps):
        # A response that is slow against the record has nearly even steps too, but they shrink.
        return not _keeps_shrinking(steps)
    # The steps of a response that settles die out, and a recorder's levels repeat.
    halves = [np.quantile(half, 0.9) for half in np.array_split(steps, 2)]
    keeps_pace = min(halves) > 0.5 * max(halves) and np.mean(steps > 0) > 0.9
    return bool(values[0] == 0 and keeps_pace and np.any(values % 1))


def _keeps_shrinking(steps: Floats) -> bool:
    quarters = np.array([np.median(each) for each in np.array_split(steps, min(4, steps.size))])
    return bool(np.all(quarters[1:] < (1 - _EXACT_STEPS) * quarters[:-1]))


def _is_mostly_even(steps: Floats) -> bool:
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(np.abs(steps - usual) < 0.3 * usual) > 0.7)


def refuse_spectrum(name: str, first: Column) -> None:
    named = _FREQUENCY.fullmatch(first.name.casefold().replace("_", " "))
    if (named or first.unit.casefold().endswith("hz")) and np.all(np.diff(first.values) > 0):
        raise InputError(
            f"{name} holds a spectrum or a frequency response ({first.name} rises from row to "
            "row), not a time record: export the waveforms"
        )
