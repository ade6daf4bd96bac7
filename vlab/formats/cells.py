"""What one cell of a table holds: a number, a clock time or text."""

from __future__ import annotations

import re
from contextlib import suppress
from datetime import date

Row = tuple[int, list[str]]  # the line number, from 1, and the cells

THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
GROUPED = re.compile(r"[+-]?\d{1,3}(?:[.,'\s]\d{3})+(?:[.,]\d+)?")
WITH_UNIT = re.compile(r"[+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?\s?[a-zA-Zµμ°%Ω/]{1,6}")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:(?P<date>\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{1,4}[-/. ][a-z]{3,9}[-/. ]\d{1,4}"
    r"|[a-z]{3,9} \d\d?,? \d{4})(?:t|,? +))?"
    r"(?P<hour>\d{1,4}):(?P<minute>\d\d)(?::(?P<second>\d\d))?(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|(?P<zone>[+-]\d\d):?(?P<zone_minute>\d\d)?)?"
)


def number(cell: str) -> float | None:
    text = cell.replace("−", "-").replace(",", ".").replace("∞", "inf").strip().removeprefix("'")
    try:
        return None if "_" in text else float(text)
    except ValueError:
        return None


def is_stamp(cell: str) -> bool:
    return _match_stamp(cell) is not None


def is_value(cell: str) -> bool:
    return number(cell) is not None or is_stamp(cell)


def cell_at(cells: list[str], column: int) -> str:
    return cells[column].strip() if column < len(cells) else ""


def filled_width(cells: list[str]) -> int:
    return max((at + 1 for at, cell in enumerate(cells) if cell.strip()), default=0)


def _match_stamp(cell: str) -> re.Match[str] | None:
    match = _STAMP.fullmatch(cell.strip().lower())
    # 12:30 alone may be hours or minutes.
    return match if match and (match["date"] or match["second"] or match["fraction"]) else None


class ClockTimes:
    """Turns the stamps of one column into seconds since the midnight before the first."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}

    @property
    def has_dates(self) -> bool:
        return bool(self._days)

    def seconds(self, cell: str) -> float | None:
        if (match := _match_stamp(cell)) is None:
            return None
        hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
        if match["second"] is None and match["fraction"]:  # a spreadsheet's mm:ss.0
            hour, minute, second = 0, hour, minute
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "pm")
        if zone := match["zone"]:
            hour -= int(zone)
            minute -= int(zone[0] + (match["zone_minute"] or "0"))
        day = self._day(match["date"]) if match["date"] else 0
        if day is None:
            return None
        fraction = float(f"0.{match['fraction'] or 0}")
        return ((day * 24 + hour) * 60 + minute) * 60 + second + fraction

    def _day(self, text: str) -> int | None:
        """Only differences matter, so 01/02 is read whichever way lies nearest the day before."""
        if text not in self._days:
            last = next(reversed(self._days), text)
            before, now = _readings(last), _readings(text)
            steps = [now[order] - before[order] for order in before if order in now]
            if not steps:
                return None
            self._days[text] = self._days.get(last, 0) + min(steps, key=abs)
        return self._days[text]


def _readings(text: str) -> dict[str, int]:
    """The day's number in each order of year, month and day in which the date exists."""
    parts = [
        str(_MONTHS.index(part[:3]) + 1) if part[:3] in _MONTHS else part
        for part in re.split("[-/., ]+", text)
    ]
    found = {}
    for order in ("ymd", "dmy", "mdy"):
        with suppress(ValueError):
            year, month, day = (int(parts[order.index(part)]) for part in "ymd")
            found[order] = date(year + 2000 * (year < 100), month, day).toordinal()
    return found
