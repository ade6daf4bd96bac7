"""From the columns of a file to a recording, in which each channel has its time base."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.core.words import counted
from vlab.formats.columns import Column, is_index, looks_like_time, refuse_spectrum, time_unit
from vlab.formats.grid import RESAMPLE
from vlab.formats.rate import common_rate, even_rate, seconds_in, tidy
from vlab.formats.recording import Origin, Recording
from vlab.formats.timing import Place, Repair, Timing, judge, unevenness, usual_step
from vlab.store.limits import MIN_SAMPLES, require_channels

_OVER_RANGE = (9.9e37, 9.91e37)  # SCPI's infinity and its "not a number"
_FEW_TIMES = 12
_LONGEST_WHOLE_STEP_S = 5  # a step of 10.0 or more may as well be milliseconds


def assemble(
    name: str,
    columns: Sequence[Column],
    stated_hz: float | None,
    notices: list[Notice],
    *,
    lines: NDArray[np.int64] | None = None,
    is_table: bool = False,
    remarks: Sequence[Notice] = (),
) -> Recording:
    """Sort the columns into channels and axes. The first column of a table is often an axis.

    `remarks` are about the file alone, and do not reach an analysis.
    """
    require_channels(name, len(columns) // 2)  # each may have a time of its own

    def place(sample: int) -> str:
        return f"sample {sample}" + ("" if lines is None else f" (line {lines[sample]})")

    channels: dict[int, Column] = {}
    times: dict[int, Column] = {}
    indexes = []
    for at, column in enumerate(columns):
        follows_clock = at == 1 and columns[0].is_clock and column.name == "column_2"
        follows_clock = follows_clock and looks_like_time(column.values)
        leads = is_table and (at == 0 or follows_clock) and len(columns) > at + 1
        if is_index(column, leads=leads):
            indexes.append(column)
            if follows_clock:
                text = f"Took {column.name} to count the samples. If it is a channel, name it."
                notices.append(Notice("assumed-data", text))
        elif follows_clock and not _with_unit_from(columns[0], column).unit:
            channels[at] = column  # a ramp, since it does not keep the clock's pace
        elif (unit := time_unit(column, leads=leads)) is not None:
            times[at] = replace(column, unit=unit)
        else:
            channels[at] = column if column.name else replace(column, name=f"column_{at + 1}")
    if is_table and not times and channels:
        refuse_spectrum(name, next(iter(channels.values())))
    builder = _Builder(name, stated_hz, notices, place)
    groups: dict[tuple[int, ...], list[Column]] = {}
    for at, channel in channels.items():
        own = (
            _times_beside(at, times) if is_table or lines is not None else _times_of(channel, times)
        )
        groups.setdefault(own or (-channel.values.size,), []).append(channel)
    for own, members in groups.items():
        counts = [each for each in indexes if each.values.size == members[0].values.size]
        builder.add(members, [times[at] for at in own if at in times], counts, len(groups))
    axes = tuple(each.name for each in (*times.values(), *indexes))
    return builder.recording([each.name for each in channels.values()], axes, remarks)


def recording_of(
    name: str, channels: Sequence[Column], fs_hz: float | None, notices: list[Notice]
) -> Recording:
    """For a file that holds nothing but channels."""
    return assemble(name, [replace(each, group=name) for each in channels], fs_hz, notices)


def _times_beside(position: int, times: dict[int, Column]) -> tuple[int, ...]:
    """In a table, the nearest time columns to the left. A clock counts only if it is alone."""
    elapsed = [at for at, each in times.items() if not each.is_clock and seconds_in(each.unit)]
    usable = elapsed or list(times)
    if len([at for at in usable if not times[at].is_clock]) < 2:
        return tuple(usable)
    last = max((at for at in usable if at < position), default=usable[0])
    first = last
    while first - 1 in times:
        first -= 1
    return tuple(at for at in usable if first <= at <= last)


def _times_of(channel: Column, times: dict[int, Column]) -> tuple[int, ...]:
    """Among variables, those of its length that lie nearest, or are named after it."""

    def nearness(time: Column) -> tuple[bool, int, bool]:
        *own_struct, own = channel.name.split(".")
        *struct, name = time.name.split(".")
        shared = len(struct) if own_struct[: len(struct)] == struct else -1
        mark = re.sub(r"(?i)time|^t|_t$|_", "", name)
        return time.group == channel.group, shared, bool(mark) and own.endswith(mark)

    fitting = {
        at: nearness(time)
        for at, time in times.items()
        if time.values.size == channel.values.size and not channel.periods
    }
    nearest = max(fitting.values(), default=None)
    return tuple(at for at, each in fitting.items() if each == nearest)


class _Builder:
    def __init__(
        self, name: str, stated_hz: float | None, notices: list[Notice], place: Place
    ) -> None:
        self._name, self._stated_hz, self._place = name, stated_hz, place
        self._notices = list(notices)
        self._concerns: dict[Notice, frozenset[str]] = {}
        self._columns: dict[str, Column] = {}
        self._origins: dict[str, Origin] = {}
        self._rates: dict[str, float] = {}
        self._has_times = False

    def add(
        self, channels: list[Column], times: list[Column], indexes: list[Column], groups: int
    ) -> None:
        """Channels that share their time."""
        channels = [_with_over_range(each) for each in channels]
        notices: list[Notice] = []
        self._has_times |= bool(times)
        time = self._choose(times, notices)
        if time is not None:
            time, channels = _without_empty_end(time, channels)
        for each in channels:
            self._note_bad_values(each)
        if broken := [each for each in indexes if np.any(np.diff(each.values) != 1)]:
            time = self._index_as_time(broken[0], time, channels[0].values.size)
        timing, repair = None, None
        if time is not None and time.values.size >= 2:
            timing, repair = self._timing(time, channels, notices, is_only=groups == 1)
            if timing.fs_hz:
                label = time.name or "The time"
                self._rates[channels[0].name if label in self._rates else label] = timing.fs_hz
        elif times:  # they disagree
            timing = Timing()
        for notice in notices:
            self._note(notice, (each.name for each in channels))
        for each in channels:
            self._keep(each, timing, repair)

    def recording(
        self, order: list[str], axes: tuple[str, ...], remarks: Sequence[Notice]
    ) -> Recording:
        name = self._name
        require_channels(name, len(order))
        for channel, count in Counter(order).items():
            if count > 1:
                raise InputError(f"{name} has two columns named {channel!r}: rename one")
        if order and max(each.values.size for each in self._columns.values()) < MIN_SAMPLES:
            raise InputError(
                f"{name} holds no time record: it has fewer than {MIN_SAMPLES} samples"
            )
        about_file = list(remarks)
        fs_hz = common_rate(self._rates, about_file) if self._has_times else self._stated_hz
        timings = {each: self._origins[each].timing for each in order}
        uneven = [x for x, timing in timings.items() if timing and timing.times is not None]
        even = [x for x, timing in timings.items() if timing and timing.fs_hz]
        aside = uneven if len(even) >= 2 else []
        if aside:
            text = f"Left out {', '.join(aside)}: the time is uneven. Name one to use it."
            about_file.append(Notice("left-out", text))
        for notice in about_file:
            self._note(notice, ())
        return Recording(
            name=name,
            channels={each: self._columns[each].values for each in order if each not in aside},
            units={each: unit for each in order if (unit := self._columns[each].unit)},
            fs_hz=fs_hz if fs_hz is not None and 0 < fs_hz < math.inf else None,
            warnings=tuple(dict.fromkeys(self._notices)),
            _origins=self._origins,
            _aside={each: self._columns[each].values for each in aside},
            _concerns=self._concerns,
            _time_names=axes,
        )

    def _note(self, notice: Notice, channels: Iterable[str]) -> None:
        self._notices.append(notice)
        self._concerns[notice] = self._concerns.get(notice, frozenset()).union(channels)

    def _note_bad_values(self, column: Column) -> None:
        if column.notice:
            self._note(column.notice, [column.name])
        if (bad := np.flatnonzero(~np.isfinite(column.values))).size:
            text = (
                f"{column.name} has {counted(bad.size, 'missing or infinite value')}, the first at "
                f"{self._place(bad[0])}."
            )
            if column.fault and not column.has_only_blanks:
                text += f" {column.fault}."
            self._note(Notice("missing-values", text), [column.name])

    def _keep(self, column: Column, timing: Timing | None, repair: Repair | None) -> None:
        before = None
        if repair is not None:
            if repair.rows[0] == 1 and np.isfinite(column.values[0]):
                before = float(column.values[0])
            values, error = repair.apply(column.values)
            column = replace(column, values=values)
            if error > -100:  # a smaller one is under any recorder's noise
                text = f"The filled rows add an error of about {error:.0f} dB to {column.name}."
                self._note(Notice("repaired", text), [column.name])
        self._columns[column.name] = column
        self._origins[column.name] = Origin(
            timing, column.fault, before, column.periods, column.path
        )

    def _choose(self, times: list[Column], notices: list[Notice]) -> Column | None:
        """Of several times for the same channels. None if they disagree."""
        if clock := next((each for each in times if each.is_clock), None):
            # Elapsed time is finer than the clock beside it, which tells its unit.
            times = [_with_unit_from(clock, each) for each in times if not each.is_clock]
            times = [each for each in times if seconds_in(each.unit)] or [clock]
        times = [each for each in times if seconds_in(each.unit)] or times
        if len(times) < 2:
            return times[0] if times else None
        even = {
            at: rate
            for at, each in enumerate(times)
            if np.isfinite(each.values).all()
            and (rate := even_rate("", each.values, seconds_in(each.unit) or 1, self._place, []))
        }
        rates = {f"{times[at].name} #{at + 1}": rate for at, rate in even.items()}
        if rates and common_rate(rates, notices) is None:
            return None
        return times[next(iter(even), 0)]

    def _index_as_time(self, index: Column, time: Column | None, size: int) -> Column:
        """An index that jumps shows lost rows, also where the time is too coarse for that."""
        counts = index.values[:size]
        if time is None:
            return replace(index, name=index.name or "The index", values=counts, unit="samples")
        if not even_rate("", time.values, 1, self._place, []) or counts[-1] <= counts[0]:
            return time
        step = (time.values[-1] - time.values[0]) / (counts[-1] - counts[0])
        values = time.values[0] + step * (counts - counts[0])
        return replace(time, name=index.name or "The index", values=values, is_clock=False)

    def _timing(
        self, time: Column, channels: list[Column], notices: list[Notice], *, is_only: bool
    ) -> tuple[Timing, Repair | None]:
        label, values = f"{time.name or 'The time'} in {self._name}", time.values
        if (missing := np.flatnonzero(~np.isfinite(values))).size:
            fault = time.fault or f"{label} is missing or infinite at {self._place(missing[0])}"
            if is_only:
                raise InputError(fault)
            self._note(Notice("no-rate", f"{fault}."), ())
            return Timing(times=values, fault=fault), None
        unit_s = seconds_in(time.unit)
        measured, repair = None, None
        if is_only or not _is_short_log(values):
            measured, repair = judge(
                label,
                values,
                [each.values for each in channels],
                self._place,
                notices,
                unit_s=unit_s or 1,
                is_clock=time.is_clock,
            )
        stated = self._stated_hz
        nominal = measured or 1 / usual_step(values) / (unit_s or 1)
        if unit_s is None and stated:
            _compare_without_unit(time, nominal, stated, notices)
        elif unit_s is None and _counts_seconds(time, notices):
            unit_s = 1
        if measured is None:
            fault = unevenness(label, values, self._place)
            way_out = "" if np.diff(values).min() < 0 else f" Analyse it with {RESAMPLE}."
            self._note(Notice("no-rate", f"{fault}.{way_out}"), ())
            times = values * unit_s if unit_s else (values - values[0]) * nominal / (stated or 1)
            return Timing(times=times, in_seconds=bool(unit_s or stated), fault=fault), None
        if unit_s is None:
            return Timing(stated), repair
        if stated and not math.isclose(measured, stated, rel_tol=1e-2):
            text = f"Took {measured:g} Hz from the times, though the file also says {stated:g} Hz."
            notices.append(Notice("other-rate", text))
        rate = stated if stated and math.isclose(measured, stated, rel_tol=1e-5) else measured
        return Timing(rate if 0 < rate < math.inf else None, float(values[0]) * unit_s), repair


def _is_short_log(times: Floats) -> bool:
    """A few changes of a setting may be nearly even by chance."""
    if times.size >= _FEW_TIMES:
        return False
    return times.size < MIN_SAMPLES or bool(np.ptp(np.diff(times)) > 0.1 * usual_step(times))


def _with_over_range(column: Column) -> Column:
    values = column.values
    if not values.size or (values.max() < 9e37 and values.min() > -9e37):
        return column
    marked = np.any([np.isclose(np.abs(values), mark, 1e-6, 0) for mark in _OVER_RANGE], axis=0)
    return replace(column, values=np.where(marked, np.copysign(np.inf, values), values))


def _without_empty_end(time: Column, channels: list[Column]) -> tuple[Column, list[Column]]:
    """Of several runs side by side, the shorter ones end in empty cells."""
    if not np.isnan(time.values[-1]):
        return time, channels
    filled = np.any([~np.isnan(each.values) for each in (time, *channels)], axis=0)
    end = filled.size - int(np.argmax(filled[::-1]))
    time, *channels = (replace(each, values=each.values[:end]) for each in (time, *channels))
    return time, channels


def _with_unit_from(clock: Column, time: Column) -> Column:
    if not time.unit and np.ptp(time.values) > 0:
        ratio = tidy(float(np.ptp(clock.values) / np.ptp(time.values)))
        for unit in ("s", "ms", "us"):
            if math.isclose(ratio, seconds_in(unit) or 0, rel_tol=0.2):
                return replace(time, unit=unit)
    return time


def _compare_without_unit(
    time: Column, measured: float, stated_hz: float, notices: list[Notice]
) -> None:
    # It may count seconds, a fraction of them, or samples.
    possible = (measured, measured * 1e3, measured * 1e6, measured * 1e9, measured * stated_hz)
    if not any(math.isclose(each, stated_hz, rel_tol=1e-2) for each in possible):
        label = time.name or "the first column"
        text = f"Took the stated {stated_hz:g} Hz; in seconds, {label} gives {measured:g} Hz."
        notices.append(Notice("other-rate", text))


def _counts_seconds(time: Column, notices: list[Notice]) -> bool:
    label = time.name or "The first column"
    is_measure = time.has_decimals and usual_step(time.values) <= _LONGEST_WHOLE_STEP_S
    if time.unit:
        text = f"{label} is in {time.unit!r}, no known unit of time, so it gives no rate."
    elif np.all(time.values == np.round(time.values)) and not is_measure:
        text = f"{label} holds whole numbers without a unit, so the rate was not taken from it."
    elif 30_000 < time.values[0] < 60_000:  # the years 1982 to 2064
        text = f"{label} may count days, as a spreadsheet does, or seconds: name its unit."
    else:
        notices.append(Notice("assumed-seconds", f"Took {label} to be the time in seconds."))
        return True
    notices.append(Notice("no-rate", text))
    return False
