"""From rows of cells, in text or in a workbook, to a recording."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.formats.assembly import assemble
from vlab.formats.cells import Row, cell_at, filled_width, is_value
from vlab.formats.columns import Column
from vlab.formats.recording import Recording
from vlab.formats.settings import Setting, settings_in, settings_under, stated_rate, stated_samples
from vlab.formats.text._body import Body
from vlab.formats.text._header import Label, find_labels, labels_beside
from vlab.formats.text._layout import find_layout
from vlab.formats.text._sparse import fill_or_leave_out


class Table:
    """Judges the first rows. Add the others to `body`, and then ask for the `recording`."""

    def __init__(self, name: str, head: list[Row], comments: Sequence[Row] = ()) -> None:
        self.name = name
        self.notices: list[Notice] = []
        first, layout = find_layout(name, head)
        self._above, self._data = head[:first], head[first:]
        self._comments = [row for row in comments if row[0] < self._data[0][0]]
        self.width = max(len(cells) for _, cells in self._data)
        self._layout = layout
        named = find_labels(name, self._above, layout, self.width) or self._commented_labels()
        self.has_names = named is not None
        self._labels = named or labels_beside(self._data, layout)
        # A named column that starts empty may hold remarks further down.
        self._unread = [at for at in sorted(named or layout.text) if at not in layout.numeric]
        self.body = Body(name, replace(layout, text=layout.text | set(self._unread)))
        self.body.add_rows(self._data)

    def refuse_split_decimals(self) -> None:
        """In text parted by commas, 0,05 without names above it looks like two columns."""
        cells = [cell.strip() for _, row in self._data for cell in row if cell.strip()]
        if self.has_names or not all(re.fullmatch(r"[+-]?\d+([eE][+-]?\d+)?", x) for x in cells):
            return
        for line, row in self._data:
            if len(row) > 1 and (self._above or any(re.match(r"-0$|0\d", x) for x in row)):
                raise InputError(
                    f"Line {line} of {self.name} has {','.join(row)[:60]!r}, where a comma may "
                    "separate columns or mark decimals: name each column, or use decimal points"
                )

    def columns(self) -> tuple[NDArray[np.int64], list[Column]]:
        """With the line of each row."""
        return self.body.finish(self._labels, self.notices)

    def recording(self) -> Recording:
        lines, columns = self.columns()
        columns, settings = fill_or_leave_out(columns, self.notices)
        settings += self._settings()
        if (stated := stated_samples(settings)) and stated > lines.size:
            text = (
                f"{self.name} may be cut off: it announces {stated:.0f} samples, but ends after "
                f"{lines.size}, at line {lines[-1]}."
            )
            self.notices.append(Notice("cut-off", text))
        self._note_doubts(lines.size)
        fs_hz = stated_rate(settings, self.notices)
        recording = assemble(self.name, columns, fs_hz, self.notices, lines=lines, is_table=True)
        # An unbroken time or index column shows that no sample is missing at an empty line.
        gaps = np.flatnonzero(np.diff(lines) > 1)
        if gaps.size and len(recording.channels) == len(columns):
            text = "Skipped empty or comment lines inside the data, the first after line "
            notice = Notice("skipped-lines", f"{text}{lines[gaps[0]]}.")
            return replace(recording, warnings=(*recording.warnings, notice))
        return recording

    def _commented_labels(self) -> dict[int, Label] | None:
        """NumPy and Octave write the names as a comment."""
        if not self._comments or filled_width(self._comments[-1][1]) < 2:
            return None
        if any(mark in cell for cell in self._comments[-1][1] for mark in ":="):
            return None
        try:
            return find_labels(self.name, self._comments[-2:], self._layout, self.width)
        except InputError:  # then it is a remark
            return None

    def _settings(self) -> Iterator[Setting]:
        for _, cells in (*self._comments, *self._above):
            yield from settings_in(cells)
        for _, cells in self._comments:
            yield from settings_in([" ".join(cells)])
        for (_, labels), (_, values) in pairwise(self._above):
            if not any(map(is_value, labels)):
                yield from settings_under(labels, values)
        if beside := sorted(self._layout.beside):
            for _, cells in self._data:
                yield from settings_in([cell_at(cells, at) for at in beside])

    def _note_doubts(self, samples: int) -> None:
        unread = [at for at in self._unread if at not in self._layout.beside]
        if unread:
            names = (self._labels.get(at, (f"column {at + 1}",))[0] for at in unread)
            self.notices.append(
                Notice("left-out", f"Left out {', '.join(names)}: text, or empty cells.")
            )
        line, cells = self._data[0]
        count = len(self._layout.numeric)
        if not self.has_names and count > 1 and cells == [str(at) for at in range(count)]:
            text = f"Took line {line} as data. If it numbers the columns, delete it."
            self.notices.append(Notice("assumed-data", text))
        if count > max(samples, 16):
            text = "There are more columns than rows. Each column was taken as a channel."
            self.notices.append(Notice("assumed-data", text))
