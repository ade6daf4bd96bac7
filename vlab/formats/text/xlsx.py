"""Excel workbooks."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from vlab.core.errors import InputError, Notice
from vlab.formats.cells import Row
from vlab.formats.extra import import_extra
from vlab.formats.recording import Recording
from vlab.formats.text._layout import HEAD_ROWS, NoTableError
from vlab.formats.text._table import Table
from vlab.store.limits import MAX_SHEET_ROWS, require_values, require_within


def read_xlsx(name: str, content: bytes, sheet: str | int | None) -> Recording:
    openpyxl = import_extra("openpyxl", name, "an Excel workbook")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        try:
            return _first_table(name, book.worksheets, sheet)
        finally:
            book.close()


def _chosen(name: str, sheets: list[Any], wanted: str | int) -> Any:
    for sheet in sheets:  # Excel does not tell letter cases apart
        if isinstance(wanted, str) and sheet.title.strip().casefold() == wanted.strip().casefold():
            return sheet
    numbered = {str(at + 1): sheet for at, sheet in enumerate(sheets)}
    if str(wanted) not in numbered:
        titles = ", ".join(sheet.title for sheet in sheets)
        raise InputError(f"sheet={wanted!r} is not in {name}: choose from {titles}")
    return numbered[str(wanted)]


def _first_table(name: str, every_sheet: list[Any], wanted: str | int | None) -> Recording:
    # A cover sheet may hold a few numbers too, so the sheet with the most rows is tried first.
    sheets = [sheet for sheet in every_sheet if sheet.sheet_state == "visible"]
    hidden = [sheet.title for sheet in every_sheet if sheet not in sheets]
    if wanted is not None:
        sheets, hidden = [_chosen(name, every_sheet, wanted)], []
    heads = [list(islice(_rows(name, sheet), HEAD_ROWS)) for sheet in sheets]
    for at in sorted(range(len(sheets)), key=lambda at: -len(heads[at])):
        try:
            table = Table(name, heads[at])
        except NoTableError:
            continue
        rest = islice(_rows(name, sheets[at]), HEAD_ROWS, None)
        while rows := list(islice(rest, 5000)):
            table.body.add_rows(rows)
        others = [each.title for each, head in zip(sheets, heads, strict=True) if head] + hidden
        others.remove(sheets[at].title)
        if others:
            text = f"Read the sheet {sheets[at].title}, and left out {', '.join(others)}."
            table.notices.append(Notice("left-out", text))
        return table.recording()
    raise NoTableError(name)


def _rows(name: str, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    count = width = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        count += len(values)
        require_values(name, count)
        require_within(name, line, MAX_SHEET_ROWS, "rows in a sheet")
        cells = [_as_text(value) for value in values]
        if "".join(cells).strip():
            width = max(width, len(cells))  # a row does not store its last empty cells
            yield line, cells + [""] * (width - len(cells))


def _as_text(value: object) -> str:
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)
