"""From named arrays, as MAT, HDF5 and NPZ files hold them, to a recording."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.core.words import counted
from vlab.formats.assembly import assemble
from vlab.formats.columns import Column, looks_like_time, time_unit
from vlab.formats.rate import common_rate, tidy
from vlab.formats.recording import Recording
from vlab.formats.settings import RATE_KEY, STEP_KEY, Setting, plain_key, stated_rate
from vlab.formats.timing import usual_step
from vlab.formats.variables import SETTING, Found, Unread, Variable
from vlab.store.limits import MAX_CHANNELS, MIN_SAMPLES, require_channels, require_values

_MOST_NAMED = 40
_MOST_EXPLAINED = 8
_ALIKE = 0.5  # the share of the power that periods have in common, at least


def from_arrays(name: str, variables: Iterable[Found], notices: list[Notice]) -> Recording:
    kept: list[Variable] = []
    rates: dict[str, float] = {}
    left_out: list[tuple[str, Unread]] = []
    count = 0
    for found in variables:
        if not isinstance(found, Variable):
            left_out.append(found)
        elif found.array.dtype.kind not in "fiubc":
            left_out.append((found.name, SETTING))
        elif found.array.size == 1 and (rate := _as_rate(found)):
            rates[found.name] = rate
        elif not found.array.size or max(found.array.shape, default=1) < _least_samples(found):
            left_out.append((found.name, SETTING))
        else:
            count += found.array.size
            require_values(name, count)
            if reason := unfit(found.array):
                left_out.append((found.name, Unread(reason)))
            else:
                kept.append(found)
    stated_hz = common_rate(rates, notices)
    columns = _columns(name, kept, stated_hz, left_out, notices)
    told = _listed([x.told(path) for path, x in left_out if x != SETTING], _MOST_EXPLAINED)
    if not any(time_unit(each, leads=False) is None for each in columns):
        raise InputError(
            f"{name} holds no time record: save vectors or matrices of at least {MIN_SAMPLES} "
            f"real numbers{'. Left out ' if told else ''}{told}"
        )
    remarks = [Notice("left-out", f"Left out {told}.")] if told else []
    if settings := _listed([path for path, x in left_out if x == SETTING], _MOST_NAMED):
        remarks.append(Notice("left-out", f"Left out {settings}: {SETTING.what}."))
    return assemble(name, columns, stated_hz, notices, remarks=remarks)


def _least_samples(variable: Variable) -> int:
    return 2 if variable.group else MIN_SAMPLES  # a step that is logged on change has two


def _listed(texts: list[str], most: int) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")


def _columns(
    name: str,
    variables: list[Variable],
    stated_hz: float | None,
    left_out: list[tuple[str, Unread]],
    notices: list[Notice],
) -> list[Column]:
    require_channels(name, len(variables) // 2)
    uses = Counter(each.label or each.name for each in variables)
    lengths = {each.group: each.array.size for each in variables if each.is_time}
    taken: set[str] = set()
    sets: list[list[Column]] = []
    for each in variables:
        label = each.label if each.label and uses[each.label] == 1 else each.name
        rows = columns_of(label, each.array, notices, lengths.get(each.group))
        if taken & {row.name for row in rows}:
            left_out.append((each.name, Unread("a name used twice")))
            continue
        taken |= {row.name for row in rows}
        own: dict[str, Any] = {"unit": each.unit, "group": each.group, "is_time": each.is_time}
        sets.append([replace(x, path=each.name + x.name[len(label) :], **own) for x in rows])
    timed = {
        x[0].values.size for x in sets if len(x) == 1 and time_unit(x[0], leads=False) is not None
    }
    for at, rows in enumerate(sets):
        if len(rows) > 1 and rows[0].values.size not in timed and _leads_with_time(rows, stated_hz):
            group = rows[0].name
            sets[at] = [
                replace(
                    row,
                    group=group,
                    is_time=row is rows[0],
                    unit="" if row is rows[0] else row.unit,
                )
                for row in rows
            ]
    return [column for rows in sets for column in rows]


def _leads_with_time(rows: list[Column], stated_hz: float | None) -> bool:
    """As in Simulink's To File block, and many a logger. Against a stated rate, it is a ramp."""
    first = rows[0]
    if first.group or first.periods or not looks_like_time(first.values):
        return False
    samples = usual_step(first.values) * (stated_hz or 0)
    return not stated_hz or any(math.isclose(samples, x, rel_tol=0.02) for x in (1, 1e3, stated_hz))


def unfit(array: NDArray[Any]) -> str | None:
    """Why an array is no set of channels."""
    if np.iscomplexobj(array):
        return "complex numbers"
    shape = [size for size in array.shape if size != 1]
    if len(shape) > 2 and not _has_periods(array):
        return (
            f"more than two axes: {' × '.join(map(str, array.shape))}. For periodic data, save "
            "four: sample, channel, record, period"
        )
    if len(shape) >= 2 and sorted(shape)[-2] > MAX_CHANNELS:
        return f"more than {MAX_CHANNELS} channels"
    return None


def _has_periods(array: NDArray[Any]) -> bool:
    return array.ndim == 4 and max(array.shape) in (array.shape[0], array.shape[3])


def columns_of(
    variable: str, array: NDArray[Any], notices: list[Notice], samples: int | None = None
) -> list[Column]:
    """Time is the axis with that many `samples`, or else the longer one."""
    periods = None
    if _has_periods(array):
        ordered = _by_channel(array)
        channels, records, count, size = ordered.shape
        array = ordered.reshape(channels, -1)
        if records * count > 1:
            periods = records, count, size
            text = (
                f"Took an array with four axes as {counted(channels, 'channel')} in "
                f"{counted(records, 'record')}, each with {counted(count, 'period')} of {size} "
                "samples."
            )
            notices.append(Notice("assumed-data", text))
    array = np.squeeze(array)
    if array.ndim < 2:
        return [Column(variable, np.atleast_1d(array).astype(float), periods=periods)]
    is_by_row = (
        array.shape[1] == samples if samples in array.shape else array.shape[0] <= array.shape[1]
    )
    return [
        Column(f"{variable}_{at + 1}", row.astype(float), periods=periods)
        for at, row in enumerate(array if is_by_row or periods else array.T)
    ]


def _by_channel(array: NDArray[Any]) -> NDArray[Any]:
    """To [channel, record, period, sample].

    With the samples first, the order is that of MATLAB users: sample, channel, record, period.
    With the samples last it is vlab's own. If the data repeats along another axis, that is the
    period's.
    """
    samples_first = array.shape[0] > array.shape[3]
    ordered = array.transpose((1, 2, 3, 0) if samples_first else (2, 0, 1, 3))
    if ordered.shape[2] > 1 and not _repeats(ordered, 2):
        for axis in (1, 0):
            if ordered.shape[axis] > 1 and _repeats(ordered, axis):
                return np.moveaxis(ordered, axis, 2)
    return ordered


def _repeats(array: NDArray[Any], axis: int) -> bool:
    last, before = (np.take(array, at, axis).astype(float) for at in (-1, -2))
    power = last.var(axis=-1).sum() + before.var(axis=-1).sum()
    return bool((last - before).var(axis=-1).sum() < (1 - _ALIKE) * power)


def _as_rate(variable: Variable) -> float | None:
    if np.iscomplexobj(variable.array):
        return None
    name, value = variable.name.rpartition(".")[2], float(variable.array.item())
    if (rate := rate_of(name, value)) and variable.unit:
        return stated_rate([Setting(plain_key(name), repr(value), variable.unit)], [])
    return rate


def rate_of(name: str, value: float) -> float | None:
    """The rate that a single number gives, if it is named as a rate or a step."""
    key = plain_key(name)
    if not 0 < value < np.inf or any(map(str.isdigit, name)) or key == "inc":
        return None  # fs2 or t1 may be anything
    if RATE_KEY.fullmatch(key):
        return value
    return tidy(1 / value) if STEP_KEY.fullmatch(key) else None
