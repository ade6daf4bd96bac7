"""Columns of a table that are mostly or wholly empty."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.core.errors import Notice
from vlab.formats.columns import Column, is_time_name
from vlab.formats.interpolation import is_stepwise
from vlab.formats.settings import Setting, is_known, plain_key

_MOST_FILLED = 0.6  # a random binary input changes in half of the rows; a fuller column has holes
_FEW_LEVELS = 16  # evenly spaced entries with more are a slower channel, not a log of changes


def fill_or_leave_out(
    columns: list[Column], notices: list[Notice]
) -> tuple[list[Column], list[Setting]]:
    """Hold what is logged only on change. A column such as Ts with one value is a setting."""
    kept, settings, left_out = [], [], []
    for column in columns:
        if not column.fault:
            kept.append(column)
            continue
        rows = np.flatnonzero(~np.isnan(column.values))
        if rows.size < 2:
            value = repr(float(column.values[rows[0]])) if rows.size else ""
            setting = Setting(plain_key(column.name), value, column.unit)
            if value and is_known(setting):
                settings.append(setting)
            else:
                left_out.append(column.name)
        elif column.has_only_blanks and not is_time_name(column.name) and _logs_changes(column):
            text = (
                f"{column.name} is logged only when it changes, at samples "
                f"{', '.join(map(str, rows[:5]))}{' and more' * (rows.size > 5)}. It was held in "
                "between."
            )
            last = np.searchsorted(rows, np.arange(column.values.size), side="right") - 1
            values = column.values[rows[last]]
            kept.append(replace(column, values=values, fault="", notice=Notice("repaired", text)))
        else:
            kept.append(column)
    if left_out:
        notices.append(Notice("left-out", f"Left out {', '.join(left_out)}: text, or empty cells."))
    return kept, settings


def _logs_changes(column: Column) -> bool:
    rows = np.flatnonzero(~np.isnan(column.values))
    entries, spacing = column.values[rows], np.diff(rows)
    if rows.size > _MOST_FILLED * column.values.size:
        return False
    # A channel that merely ends early has no empty cells between its values.
    if rows[0] or np.mean(spacing > 1) < 0.3 or np.any(np.diff(entries)[:-1] == 0):
        return False
    if np.unique(entries).size <= min(_FEW_LEVELS, max(4, rows.size / 2)):
        return True
    # A sensor that reports at its own pace moves by small, unequal amounts: it has not rested.
    moves = np.abs(np.diff(entries))
    is_stairs = np.mean(np.isclose(moves, np.median(moves), rtol=0.1)) > 0.5
    return bool(np.ptp(spacing) > 1 and (is_stairs or is_stepwise(np.repeat(entries, 2))))
