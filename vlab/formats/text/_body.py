"""The numbers of a table, gathered block by block."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.core.words import counted
from vlab.formats.cells import (
    GROUPED,
    THOUSANDS,
    WITH_UNIT,
    ClockTimes,
    Row,
    cell_at,
    is_value,
    number,
)
from vlab.formats.columns import Column
from vlab.formats.text._header import Label
from vlab.formats.text._layout import Layout
from vlab.store.limits import MIN_SAMPLES, require_values

_DAY_S = 86_400


class Body:
    """Takes whole columns where they are clean, and rows where a fault must be found.

    A bad cell spoils only its own column. A fault in the shape of a row stops the reading.
    """

    def __init__(self, name: str, layout: Layout, *, decimal_comma: bool = False) -> None:
        self.name, self.layout = name, layout
        self._clocks = {at: ClockTimes() for at in layout.clocks}
        self._allowed = {*layout.numeric, *layout.text}
        self._blocks: list[list[Floats]] = [[] for _ in layout.numeric]
        self._lines: list[NDArray[np.int64]] = []
        self._count = 0
        self._comma: tuple[int, str] | None = None
        self._comma_is_decimal, self._has_point = decimal_comma, False
        self._footer: Row | None = None  # a row of text, which only the end may hold
        self._bad_cells: dict[int, tuple[int, str]] = {}  # the first of each column
        self._with_text: set[int] = set()  # columns with a bad cell that is not empty
        self._with_decimals: set[int] = set()

    def add_columns(self, lines: Sequence[int], columns: Sequence[Sequence[str]]) -> bool:
        """Whether the block was clean. If not, nothing was added: pass its rows."""
        unused = (cells for at, cells in enumerate(columns) if at not in self._allowed)
        if len(columns) <= self.layout.numeric[-1] or any("".join(x).strip() for x in unused):
            return False
        bad: dict[int, list[int]] = {}
        try:
            block = [self._convert(at, lines, columns[at], bad) for at in self.layout.numeric]
        except ValueError:
            return False
        if len(bad) == len(block) and set.intersection(*map(set, bad.values())):
            return False
        for at, rows in bad.items():
            texts = [row for row in rows if columns[at][row].strip()]
            if at not in self._bad_cells or (texts and at not in self._with_text):
                first = (texts or rows)[0]
                self._bad_cells[at] = lines[first], columns[at][first].strip()
            self._with_text |= {at} if texts else set()
        self._require_unbroken()
        self._count += len(lines)
        require_values(self.name, self._count * len(block))
        self._lines.append(
            np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines)
        )
        for blocks, values in zip(self._blocks, block, strict=True):
            blocks.append(values)
        return True

    def add_rows(self, rows: Sequence[Row]) -> None:
        if not rows or self._add_rectangle(rows):
            return
        run: list[Row] = []
        for row in rows:
            if (fault := self._fault(row)) is None:
                run.append(row)
                continue
            self._add_rectangle(run)
            run = []
            if any(is_value(cell) for cell in row[1]):
                self._require_unbroken()
                raise fault
            self._footer = self._footer or row
        self._add_rectangle(run)

    def finish(
        self, labels: Mapping[int, Label], notices: list[Notice]
    ) -> tuple[NDArray[np.int64], list[Column]]:
        """The line of each sample, and the columns."""
        if not self._count:
            raise InputError(f"{self.name} holds no complete row of numbers")
        if self._comma and (self._has_point or not self._comma_is_decimal):
            raise InputError(
                f"Line {self._comma[0]} of {self.name} has {self._comma[1]!r}, where the comma may "
                "mark decimals or thousands: save it with decimal points and no thousands marks"
            )
        if self._footer:
            text = f"Skipped the text under the data, from line {self._footer[0]}."
            notices.append(Notice("skipped-lines", text))
        lines = np.concatenate(self._lines)
        columns = []
        for at, blocks in zip(self.layout.numeric, self._blocks, strict=True):
            values = np.concatenate(blocks)
            blocks.clear()
            if at in self._clocks and not self._clocks[at].has_dates:  # past midnight
                values[1:] += _DAY_S * np.cumsum(np.diff(values) < -_DAY_S / 2)
            columns.append(self._column(at, labels[at], values))
        kept = self._filled_rows(columns)
        if skipped := lines.size - lines[kept].size:
            lines, columns = lines[kept], [replace(x, values=x.values[kept]) for x in columns]
            text = f"Skipped {counted(skipped, 'row')} without values outside lines "
            notices.append(Notice("skipped-lines", f"{text}{lines[0]} to {lines[-1]}."))
            for at, (line, _) in self._bad_cells.items():
                if not lines[0] <= line <= lines[-1]:
                    position = self.layout.numeric.index(at)
                    columns[position] = replace(columns[position], fault="")
        return lines, columns

    def _column(self, at: int, label: Label, values: Floats) -> Column:
        return Column(
            label[0],
            values,
            label[1],
            is_clock=at in self._clocks,
            has_decimals=at in self._with_decimals,
            fault=str(self._bad_cell(at, *self._bad_cells[at])) if at in self._bad_cells else "",
            has_only_blanks=at not in self._with_text,
        )

    def _filled_rows(self, columns: list[Column]) -> slice:
        """An oscilloscope writes times without values before and after its record."""
        if len(columns) < 2 or self._with_text or not all(each.fault for each in columns[1:]):
            return slice(None)
        filled = np.flatnonzero(np.any([~np.isnan(each.values) for each in columns[1:]], axis=0))
        is_unbroken = filled.size >= MIN_SAMPLES and filled[-1] - filled[0] < filled.size
        return slice(filled[0], filled[-1] + 1) if is_unbroken else slice(None)

    def _add_rectangle(self, rows: Sequence[Row]) -> bool:
        if not rows:
            return True
        if min(len(cells) for _, cells in rows) <= self.layout.numeric[-1]:
            return False
        width = max(len(cells) for _, cells in rows)
        padded = (cells + [""] * (width - len(cells)) for _, cells in rows)
        return self.add_columns([line for line, _ in rows], list(zip(*padded, strict=True)))

    def _convert(
        self, column: int, lines: Sequence[int], cells: Sequence[str], bad: dict[int, list[int]]
    ) -> Floats:
        """Adds its bad cells to `bad`. Raises ValueError for one that spoils its whole row."""
        if column in self._clocks:
            return _all_numbers([self._clocks[column].seconds(cell) for cell in cells])
        joined = "\0".join(cells)
        plain = joined.replace(",", ".").split("\0") if "," in joined else cells
        try:
            if "_" in joined or len(plain) != len(cells):  # float() would skip the underscore
                raise ValueError
            values = np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            numbers = [number(cell) if cell else None for cell in cells]
            values = np.array(numbers, dtype=float)
            if rows := [row for row, each in enumerate(numbers) if each is None]:
                if any(self._spoils_row(column, cells[row].strip()) for row in rows):
                    raise
                bad[column] = rows
                # A number in another form is not missing, so it must never be interpolated.
                values[[row for row in rows if _is_dressed(cells[row].strip())]] = math.inf
                cells = ["" if x is None else cell for cell, x in zip(cells, numbers, strict=True)]
                joined = "".join(cells)
        if "." in joined or "," in joined:
            self._with_decimals.add(column)
        self._has_point |= "." in joined
        if "," in joined and not (self._comma and self._comma_is_decimal):
            commas = [(at, x.strip()) for at, x in zip(lines, cells, strict=True) if "," in x]
            self._comma = min(self._comma or commas[0], commas[0])
            self._comma_is_decimal |= not all(THOUSANDS.fullmatch(cell) for _, cell in commas)
        return values

    def _spoils_row(self, column: int, cell: str) -> bool:
        """Text in the first column may label a row of means, which is no sample."""
        if column in self._clocks:
            return self._clocks[column].seconds(cell) is None
        return column == self.layout.numeric[0] and bool(cell) and number(cell) is None

    def _require_unbroken(self) -> None:
        if self._footer is not None and (fault := self._fault(self._footer)) is not None:
            raise fault

    def _bad_cell(self, column: int, line: int, cell: str) -> InputError:
        kind = "a clock time" if column in self._clocks else "a number"
        return InputError(
            f"Line {line} of {self.name} has {cell[:60]!r} in column {column + 1}, which is not "
            f"{kind}: {_way_out(cell)}"
        )

    def _fault(self, row: Row) -> InputError | None:
        line, cells = row
        where, width = f"Line {line} of {self.name}", self.layout.numeric[-1] + 1
        for at in self.layout.numeric:
            if at >= len(cells):
                return InputError(
                    f"{where} has {counted(len(cells), 'value')} where others have {width}: the "
                    "file may be cut off, or a value is missing"
                )
            if self._spoils_row(at, cell_at(cells, at)):
                return self._bad_cell(at, line, cell_at(cells, at))
        if not any(is_value(cells[at]) for at in self.layout.numeric):
            first = self.layout.numeric[0]
            return self._bad_cell(first, line, cell_at(cells, first))
        for at, cell in enumerate(cells):
            if at not in self._allowed and cell.strip():
                return InputError(
                    f"{where} has {cell.strip()[:60]!r} in column {at + 1}, where other lines have "
                    "nothing: check the separators and the decimal mark"
                )
        return None


def _is_dressed(cell: str) -> bool:
    return any(map(str.isdigit, cell)) and not cell.startswith("#")  # as #DIV/0! does


def _way_out(cell: str) -> str:
    if GROUPED.fullmatch(cell):
        return "save it without thousands marks"
    return (
        "move the unit to the row of names" if WITH_UNIT.fullmatch(cell) else "repair or cut it out"
    )


def _all_numbers(values: list[float | None]) -> Floats:
    if None in values:
        raise ValueError
    return np.array(values, dtype=float)
