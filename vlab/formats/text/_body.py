"""The numbers of a table, gathered block by block."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.formats.cells import (
    GROUPED,
    THOUSANDS,
    WITH_UNIT,
    ClockTimes,
    Row,
    cell_at,
    filled_width,
    is_value,
    number,
)
from vlab.formats.text._layout import Layout
from vlab.store.limits import require_values

_DAY_S = 86_400


class Body:
    """Takes whole columns where they are clean, and rows where a fault must be found."""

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
        self._blanks: list[Row] = []  # times without values, which only the two ends may hold
        self._blank_count = 0

    def add_columns(self, lines: Sequence[int], columns: Sequence[Sequence[str]]) -> bool:
        """Whether the block was clean. If not, nothing was added: pass its rows."""
        unused = (cells for at, cells in enumerate(columns) if at not in self._allowed)
        if len(columns) <= self.layout.numeric[-1] or any("".join(x).strip() for x in unused):
            return False
        try:
            block = [self._convert(at, lines, columns[at]) for at in self.layout.numeric]
        except ValueError:
            return False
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
            cells = row[1]
            if not any(is_value(cell) for cell in cells):
                self._footer = self._footer or row
            elif self._is_blank(cells):
                self._blank_count += 1
                self._blanks = self._blanks or ([row] if self._count else [])
            else:
                self._require_unbroken()
                raise fault
        self._add_rectangle(run)

    def finish(self, notices: list[Notice]) -> tuple[NDArray[np.int64], list[Floats]]:
        """The line of each sample, and the values of each column."""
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
        if self._blank_count:
            text = f"Skipped {self._blank_count} row(s) without values outside lines "
            notices.append(Notice("skipped-lines", f"{text}{lines[0]} to {lines[-1]}."))
        columns = []
        for at, blocks in zip(self.layout.numeric, self._blocks, strict=True):
            values = np.concatenate(blocks)
            blocks.clear()
            if at in self._clocks and not self._clocks[at].has_dates:  # past midnight
                values[1:] += _DAY_S * np.cumsum(np.diff(values) < -_DAY_S / 2)
            columns.append(values)
        return lines, columns

    def _add_rectangle(self, rows: Sequence[Row]) -> bool:
        if not rows:
            return True
        width = max(len(cells) for _, cells in rows)
        padded = (cells + [""] * (width - len(cells)) for _, cells in rows)
        return self.add_columns([line for line, _ in rows], list(zip(*padded, strict=True)))

    def _convert(self, column: int, lines: Sequence[int], cells: Sequence[str]) -> Floats:
        if column in self._clocks:
            return _all_numbers([self._clocks[column].seconds(cell) for cell in cells])
        joined = "\0".join(cells)
        if "_" in joined:  # which float() would skip
            raise ValueError
        plain = joined.replace(",", ".").split("\0") if "," in joined else cells
        try:
            if len(plain) != len(cells):
                raise ValueError
            values = np.fromiter(map(float, plain), float, len(cells))
        except ValueError:
            values = _all_numbers([number(cell) for cell in cells])
        self._has_point |= "." in joined
        if "," in joined and not (self._comma and self._comma_is_decimal):
            commas = [(at, x.strip()) for at, x in zip(lines, cells, strict=True) if "," in x]
            self._comma = min(self._comma or commas[0], commas[0])
            self._comma_is_decimal |= not all(THOUSANDS.fullmatch(cell) for _, cell in commas)
        return values

    def _is_blank(self, cells: list[str]) -> bool:
        first, last = self.layout.numeric[0], self.layout.numeric[-1]
        only_first = filled_width(cells) == first + 1 and is_value(cells[first])
        return only_first and len(cells) > last > first

    def _require_unbroken(self) -> None:
        for row in (self._footer, *self._blanks):
            if row is not None and (fault := self._fault(row)) is not None:
                raise fault

    def _fault(self, row: Row) -> InputError | None:
        line, cells = row
        where, width = f"Line {line} of {self.name}", self.layout.numeric[-1] + 1
        for at in self.layout.numeric:
            if at >= len(cells):
                return InputError(
                    f"{where} has {len(cells)} value(s) where others have {width}: the file may "
                    "be cut off, or a value is missing"
                )
            cell = cell_at(cells, at)
            if (self._clocks[at].seconds(cell) if at in self._clocks else number(cell)) is None:
                kind = "a clock time" if at in self._clocks else "a number"
                way_out = _way_out(cell)
                return InputError(
                    f"{where} has {cell[:60]!r} in column {at + 1}, which is not {kind}: {way_out}"
                )
        for at, cell in enumerate(cells):
            if at not in self._allowed and cell.strip():
                return InputError(
                    f"{where} has {cell.strip()[:60]!r} in column {at + 1}, where other lines have "
                    "nothing: check the separators and the decimal mark"
                )
        return None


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
