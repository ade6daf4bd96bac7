"""Tables of numbers in text: CSV and its relatives."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator

from vlab.core.errors import InputError, Notice
from vlab.formats.cells import Row, is_value
from vlab.formats.columns import Column
from vlab.formats.recording import Recording
from vlab.formats.text._body import Body
from vlab.formats.text._layout import HEAD_ROWS
from vlab.formats.text._table import Table
from vlab.store.limits import MAX_LINE_CHARACTERS, require_within

# A spreadsheet's #N/A or #DIV/0! is a bad cell, and # alone heads an index: neither is a comment.
_COMMENT = re.compile(r"\s*(%|//|#(?!N/A|[A-Z/0]+[!?]|##+[,;\t]|#{3,}$|[,;\t]))")
_BLOCK_CHARACTERS = 200_000
_SPACES = " "  # as a delimiter, any run of white space


def read_text(name: str, text: str) -> Recording:
    return _table_in(name, text).recording()


def read_columns(name: str, text: str) -> tuple[list[Column], list[Notice]]:
    """Every column of numbers, for a table that is not over time."""
    table = _table_in(name, text)
    return table.columns()[1], table.notices


def _table_in(name: str, text: str) -> Table:
    head, end = _head(name, text)
    delimiter = _delimiter(head)
    comments = [
        (number, _cells(name, number, line.lstrip("#%/ \t"), delimiter))
        for number, line in enumerate(head, start=1)
        if _COMMENT.match(line)
    ]
    table = Table(name, list(_rows(name, head, 1, delimiter)), comments)
    if delimiter == ",":
        table.refuse_split_decimals()
    add_text(table.body, text, end, len(head) + 1, delimiter)
    note_cut_number(name, text, table.notices)
    return table


def add_text(body: Body, text: str, start: int, first_line: int, delimiter: str) -> None:
    """Add the lines from the character `start` on, in blocks so that memory stays low."""
    while start < len(text):
        end = _line_end(body.name, text, start + _BLOCK_CHARACTERS)
        block = text[start:end].removesuffix("\n")
        lines = block.split("\n")
        columns = _plain_columns(block, lines, delimiter)
        if not (columns and body.add_columns(range(first_line, first_line + len(lines)), columns)):
            body.add_rows(list(_rows(body.name, lines, first_line, delimiter)))
        start, first_line = end, first_line + len(lines)


def note_cut_number(name: str, text: str, notices: list[Notice]) -> None:
    """A last number without a line end, and with fewer decimals than all before it."""
    if text.endswith("\n"):
        return
    *before, last = (
        re.split(r"[;,\t ]", x)[-1].lstrip("+-") for x in text[-9000:].split("\n")[-11:]
    )
    widths = {len(cell.partition(".")[2]) for cell in before}
    if len(before) == 10 and len(widths) == 1 and len(last.partition(".")[2]) < widths.pop():
        line = text.count("\n") + 1
        notices.append(Notice("cut-off", f"{name} may be cut off in the last value, line {line}."))


def _line_end(name: str, text: str, start: int) -> int:
    end = text.find("\n", start) + 1 or len(text)
    require_within(name, end - start, MAX_LINE_CHARACTERS, "characters in a line")
    return end


def _head(name: str, text: str) -> tuple[list[str], int]:
    lines: list[str] = []
    start = rows = 0
    while start < len(text) and rows < HEAD_ROWS and len(lines) < 20 * HEAD_ROWS:
        end = _line_end(name, text, start)
        lines.append(text[start:end].removesuffix("\n"))
        rows += bool(lines[-1].strip()) and not _COMMENT.match(lines[-1])
        start = end
        if start > 20 * MAX_LINE_CHARACTERS:
            break
    return lines, start


def _delimiter(head: list[str]) -> str:
    """Judged on the last lines with digits, which are data."""
    sample = [x for x in head if re.search(r"\d", x) and not _COMMENT.match(x)][-7:]
    for delimiter in (";", "\t", "|"):
        parted = [_loosely(line, delimiter) for line in sample if delimiter in line]
        if 2 * sum(any(map(is_value, cells)) for cells in parted) > len(sample):
            return delimiter

    def share_of_values(delimiter: str) -> float:
        cells = [cell for line in sample for cell in _loosely(line, delimiter)]
        return sum(is_value(cell) and cell[-1] != "," for cell in cells) / max(len(cells), 1)

    return max((",", _SPACES), key=share_of_values)


def _loosely(line: str, delimiter: str) -> list[str]:
    return [bare for cell in line.split(delimiter) if (bare := cell.strip().strip('"'))]


def _plain_columns(block: str, lines: list[str], delimiter: str) -> list[list[str]] | None:
    """The cells by column, if every line has as many and none is quoted or a comment."""
    if any(mark in block for mark in ('"', "#", "%", "//")):
        return None
    if delimiter == _SPACES:
        widths, cells = {len(line.split()) for line in lines}, block.split()
    else:
        widths = {line.count(delimiter) + 1 for line in lines}
        cells = block.replace("\n", delimiter).split(delimiter)
    width = widths.pop()
    return None if widths else [cells[at::width] for at in range(width)]


def _rows(name: str, lines: Iterable[str], first_line: int, delimiter: str) -> Iterator[Row]:
    for number, line in enumerate(lines, start=first_line):
        if not _COMMENT.match(line):
            cells = _cells(name, number, line, delimiter)
            if "".join(cells).strip():
                yield number, cells


def _cells(name: str, number: int, line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACES:
        # A unit in brackets belongs to the name before it.
        cells = re.findall(r'"[^"]*"|[(\[]\S*|\S+(?: [(\[][^\s()\[\]]*[)\]])?', line)
        return [cell.strip('"') for cell in cells]
    if '"' not in line:
        return line.split(delimiter)
    try:  # line by line, so that a stray quote cannot swallow the rows after it
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"Line {number} of {name} is no row of a table: {error}") from None
