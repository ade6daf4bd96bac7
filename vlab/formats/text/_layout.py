"""Where the numbers of a table start, and which columns hold them."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

from vlab.core.errors import InputError
from vlab.formats.cells import GROUPED, WITH_UNIT, Row, cell_at, filled_width, is_stamp, is_value
from vlab.formats.columns import is_axis_name
from vlab.formats.settings import is_known, settings_in
from vlab.store.limits import MIN_SAMPLES, require_channels

HEAD_ROWS = 500  # the layout is judged on these
_BAD_VALUE = re.compile(r"(?i)#?n/?a|null|none|#[a-z/0]+[!?]|#{3,}|[+-]?\d+(?:[.,'\s]\d+)+")


class NoTableError(InputError):
    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} holds no table of numbers with at least {MIN_SAMPLES} rows. vlab reads time "
            "records with one column for each channel and one row for each sample"
        )


@dataclass(frozen=True)
class Layout:
    numeric: tuple[int, ...]  # the columns that are read
    clocks: frozenset[int] = frozenset()  # those of them with clock times
    text: frozenset[int] = frozenset()  # columns that may hold anything
    beside: frozenset[int] = frozenset()  # those of them with settings


def find_layout(name: str, rows: list[Row]) -> tuple[int, Layout]:
    """The position in `rows` of the first row of data, and the layout from there on."""
    require_channels(name, max((filled_width(cells) for _, cells in rows), default=0))
    valued = [{at for at, cell in enumerate(cells) if is_value(cell)} for _, cells in rows]
    # The last rows are data, whatever stands above them.
    last = Counter([frozenset(each) for each in valued if each][-15:][::-1])
    if not last:
        if len(rows) >= MIN_SAMPLES and _holds_dressed_numbers([row for _, row in rows[-9:]], 0):
            line, cells = rows[-1]
            raise InputError(
                f"Line {line} of {name} has {cells[0][:60]!r}, which is not a number: save the "
                "cells without units and thousands marks"
            )
        raise NoTableError(name)
    core = sorted(next((each for each, count in last.items() if count >= 3), next(iter(last))))
    first = _first_row(rows, valued, core)
    if len(rows) - first < MIN_SAMPLES:
        raise NoTableError(name)
    data = [cells for (_, cells), at in zip(rows[first:], valued[first:], strict=True) if at]
    filled = {at for cells in data for at, cell in enumerate(cells) if cell.strip()}
    numeric = set().union(*valued[first:])
    beside = _settings_columns(data, filled - numeric, set(core))
    clocks = {at for at in core if 2 * sum(is_stamp(cell_at(row, at)) for row in data) > len(data)}
    # A remark that happens to be a number does not make a channel, nor does a stray value.
    numeric -= {at for at in numeric - set(core) if _is_mostly_text(data, at)} | beside
    # Numbers in a form that is not read are refused by line, so that no channel goes missing.
    numeric |= {at for at in filled - beside if _holds_dressed_numbers(data, at)}
    stray = {at for at in numeric - set(core) if at > core[-1] and not cell_at(data[0], at)}
    return first, Layout(
        tuple(sorted(numeric - stray)),
        frozenset(clocks),
        frozenset(filled - numeric | beside),
        frozenset(beside),
    )


def is_numbered_header(cells: list[str]) -> bool:
    """Whether the channels are named by their numbers, as in x-axis,1,2."""
    first, *rest = (cell.strip() for cell in cells[: max(filled_width(cells), 1)])
    numbers = [int(cell) for cell in rest if re.fullmatch(r"\d\d?", cell)]
    return (
        is_axis_name(re.sub(r"\s*[(\[].*", "", first))
        and 0 < len(numbers) == len(rest)
        and numbers == sorted(set(numbers))
    )


def _first_row(rows: list[Row], valued: list[set[int]], core: list[int]) -> int:
    def is_names(at: int) -> bool:
        cells = rows[at][1]
        return not valued[at] & set(core) and all(cell_at(cells, each) for each in core)

    full = [at for at, columns in enumerate(valued) if columns.issuperset(core)]
    names = [at for at in range(full[-1]) if is_names(at)]
    # A labelled row of numbers above the names is a setting for each channel.
    first = next(
        at for at in full if 0 in core or not cell_at(rows[at][1], 0) or not names or at > names[0]
    )
    # A first row with a bad cell is data too, so that it is refused and not skipped.
    while first and _is_damaged_data(rows[first - 1][1], valued[first - 1], core):
        first -= 1
    return first


def _is_damaged_data(cells: list[str], valued: set[int], core: list[int]) -> bool:
    if is_numbered_header(cells) or any(map(is_known, settings_in(cells[: core[-1] + 1]))):
        return False
    marked = {at for at in core if at in valued or _BAD_VALUE.fullmatch(cell_at(cells, at))}
    return core[0] in marked or 2 * len(marked) > len(core)


def _is_mostly_text(data: list[list[str]], column: int) -> bool:
    cells = [cell for row in data if (cell := cell_at(row, column))]
    return 10 * sum(map(is_value, cells)) < len(cells)


def _holds_dressed_numbers(data: list[list[str]], column: int) -> bool:
    cells = [cell_at(row, column) for row in data]
    dressed = [cell for cell in cells if GROUPED.fullmatch(cell) or WITH_UNIT.fullmatch(cell)]
    return 2 * len(dressed) > len(cells) and len(set(dressed)) > 1


def _settings_columns(data: list[list[str]], text: set[int], core: set[int]) -> set[int]:
    """A column of labels that ends early, with a value and a unit only beside a label."""
    found: set[int] = set()
    for label in sorted(text):
        if label in found or cell_at(data[-1], label):
            continue
        unlabelled = [row for row in data if not cell_at(row, label)]
        for at in (label + 1, label + 2):
            if at in core or any(cell_at(row, at) for row in unlabelled):
                break
            if found >= {label} or any(cell_at(row, at) for row in data):
                found |= {label, at}
    return found
