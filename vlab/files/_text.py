"""Tables of numbers in text: CSV and its relatives."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from vlab._errors import InputError, Notice
from vlab._frozen import Floats
from vlab.files._columns import assemble
from vlab.files._recording import Recording

_NAME_AND_UNIT = re.compile(r"(.*?\S)\s*[(\[]([^()\[\]]*)[)\]]")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[nuµμmk]?(s|V|A|N|m|g|W|Pa|Hz|K|rad)(/s\S*)?|°C|%|(?i:seconds?|volts?|deg)|-"
)
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]|##))")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_MAX_TITLE_LINES = 200

_Row = tuple[int, list[str]]  # the line number, from 1, and the cells


def read_text(name: str, content: bytes) -> Recording:
    lines = _decode(name, content).splitlines()
    delimiter = _delimiter(lines)
    try:
        rows = list(_rows(lines, delimiter))
    except csv.Error as error:
        raise InputError(f"{name} is not a table of numbers: {error}") from None
    first = next(
        (at for at, (_, cells) in enumerate(rows[:_MAX_TITLE_LINES]) if _is_data(cells)), None
    )
    if first is None or len(rows) - first < 4:
        raise InputError(
            f"{name} holds no table of numbers with at least 4 rows. vlab reads MAT files, and "
            "text with one column for each channel"
        )
    head, rows = rows[:first], rows[first:]
    width = max(len(cells) for _, cells in rows[:2])
    names, units = _header(name, head, width)
    is_text = [
        all(at < len(cells) and _number(cells[at]) is None for _, cells in rows)
        for at in range(width)
    ]
    kept = [at for at in range(width) if not is_text[at]]
    table = _numbers(name, rows, width, kept, decimal_comma=delimiter != ",")
    notices = []
    if len(kept) < width:
        left_out = ", ".join(names[at] for at in range(width) if is_text[at])
        notices.append(Notice("left-out", f"Left out {left_out}: no numbers."))
    if gaps := [a for (a, _), (b, _) in pairwise(rows) if b > a + 1]:
        text = f"Skipped empty or comment lines inside the data, the first after line {gaps[0]}."
        notices.append(Notice("skipped-lines", text))
    columns = {names[at]: values.copy() for at, values in zip(kept, table.T, strict=True)}
    return assemble(name, columns, dict(zip(names, units, strict=True)), None, notices)


def _decode(name: str, content: bytes) -> str:
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not marked and b"\0" in content[:4096]:
        raise InputError(f"{name} is not plain text or a MAT file: save it as CSV in UTF-8")
    try:
        return content.decode("utf-16" if marked else "utf-8-sig").rstrip("\x1a")
    except UnicodeDecodeError:
        if marked:
            raise InputError(f"{name} is cut off or damaged: it is not valid UTF-16") from None
        return content.decode("cp1252", errors="replace")  # this affects names, never numbers


def _is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def _delimiter(lines: list[str]) -> str | None:
    """Judged on the last lines, which are data. None stands for runs of spaces."""
    sample = [line.strip(" ") for line in lines[-20:] if line.strip() and not _is_comment(line)]
    for delimiter in (";", "\t", "|"):
        if 2 * sum(delimiter in line for line in sample) > len(sample):
            return delimiter
    # Spaces part the cells, unless they only follow commas.
    spaced = sum(bool(re.search(r"[^,\s] +[^,\s]", line)) for line in sample)
    return None if 2 * spaced > len(sample) else ","


def _rows(lines: list[str], delimiter: str | None) -> Iterator[_Row]:
    reader = csv.reader(
        ("" if _is_comment(line) else line if delimiter else line.strip() for line in lines),
        delimiter=delimiter or " ",
        skipinitialspace=True,
    )
    for cells in reader:
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield reader.line_num, cells


def _number(cell: str, *, decimal_comma: bool = True) -> float | None:
    text = cell.replace("−", "-").strip()
    try:
        return None if "_" in text else float(text.replace(",", ".") if decimal_comma else text)
    except ValueError:
        return None


def _is_data(cells: list[str]) -> bool:
    """Whether a row is mostly numbers. One with a bad cell is then refused, not skipped."""
    numbers = [_number(cell) is not None for cell in cells if cell.strip()]
    return 2 * sum(numbers) > len(numbers)


def _numbers(
    name: str, rows: list[_Row], width: int, kept: list[int], *, decimal_comma: bool
) -> Floats:
    table = np.empty((len(rows), len(kept)))
    for at, (line, cells) in enumerate(rows):
        if len(cells) != width:
            raise InputError(
                f"Line {line} of {name} has {len(cells)} value(s) where others have {width}: "
                "the file may be cut off, or a value is missing"
            )
        values = [_number(cells[column], decimal_comma=decimal_comma) for column in kept]
        if None in values:
            column = kept[values.index(None)]
            hint = " Write decimals with a point." if "," in cells[column] else ""
            raise InputError(
                f"Line {line} of {name} has {cells[column].strip()!r} in column {column + 1}, "
                f"which is not a number.{hint}"
            )
        table[at] = values
    if decimal_comma:
        _require_one_decimal_mark(
            name, [(line, [cells[at] for at in kept]) for line, cells in rows]
        )
    return table


def _require_one_decimal_mark(name: str, rows: list[_Row]) -> None:
    commas = [(line, cell) for line, cells in rows for cell in cells if "," in cell]
    if not commas:
        return
    points = any("." in cell for _, cells in rows for cell in cells)
    if points or all(_THOUSANDS.fullmatch(cell.strip()) for _, cell in commas):
        raise InputError(
            f"Line {commas[0][0]} of {name} has {commas[0][1].strip()!r}, where the comma may "
            "mark decimals or thousands: save it with decimal points and no thousands marks"
        )


def _are_units(cells: list[str]) -> bool:
    known = any(_UNIT.fullmatch(cell.strip()) for cell in cells)
    return known and all(_number(cell) is None for cell in cells)


def _header(name: str, rows: list[_Row], width: int) -> tuple[list[str], list[str]]:
    """Names and units, from the one or two rows above the data. Titles above those are skipped."""
    if not rows:
        return [f"column_{number + 1}" for number in range(width)], [""] * width
    line, cells = rows[-1]
    units = [""] * width
    if len(rows) > 1 and len(rows[-2][1]) == width >= len(cells) and _are_units(cells):
        units = [cell.strip(" ()[]") for cell in cells] + [""] * (width - len(cells))
        line, cells = rows[-2]
    if len(cells) != width:
        raise InputError(
            f"Line {line} of {name} names {len(cells)} column(s), but the data has {width}. "
            "Keep one row of names above the numbers, and check the decimal mark"
        )
    if any(_number(cell) is not None for cell in cells):
        raise InputError(f"Line {line} of {name} mixes text and numbers: is it names or data?")
    names = [cell.strip() for cell in cells]
    for at, cell in enumerate(names):
        if match := _NAME_AND_UNIT.fullmatch(cell):
            names[at], units[at] = match[1], match[2].strip()
    if twice := [each for each in names if names.count(each) > 1]:
        raise InputError(f"Line {line} of {name} has two columns named {twice[0]!r}: rename one")
    return names, units
