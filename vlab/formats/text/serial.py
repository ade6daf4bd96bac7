"""What a serial monitor shows: lines after a stamp such as `12:00:01.250 ->`, or as `u:1,y:2`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import dropwhile, islice

from vlab.core.errors import InputError, Notice
from vlab.formats.cells import Row, is_value
from vlab.formats.recording import Recording
from vlab.formats.text._layout import HEAD_ROWS
from vlab.formats.text._table import Table
from vlab.store.limits import MAX_LINE_CHARACTERS, require_within

_STAMP = re.compile(r"\s*(\d\d?:\d\d:\d\d[.:]\d{1,6}) ?-?> ?")
_PAIR = re.compile(
    r"[\s,;|>]*([^\W\d][^:=,;|\t]{0,40})[:=] {0,20}"
    r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|nan|inf|ovf)"
    r"(?: ?((?:[^\W\d_]|[°%])(?:[^\W_]|/){0,7})(?= {0,20}(?:[,;|\t]|$)))?(?![^\s,;|])"
)
_JUDGED_LINES = 200
_BLOCK_ROWS = 5000


def is_serial(text: str) -> bool:
    lines = [line for line in text[:20_000].split("\n")[:_JUDGED_LINES] if line.strip()][-10:]
    return 2 * sum(bool(_STAMP.match(line) or _pairs(line)) for line in lines) > max(len(lines), 6)


def read_serial(name: str, text: str) -> Recording:
    first = list(islice(_lines(name, text), HEAD_ROWS))
    labelled = [pairs for _, _, rest in first if (pairs := _pairs(rest))]
    notices: list[Notice] = []
    labels: list[str] = []
    if 2 * len(labelled) > len(first):
        # A label that comes only in the first line is a setting, or has lost its start.
        labels = list(dict.fromkeys(label for pairs in labelled[1:] for label in pairs))
    stamped = 2 * sum(bool(stamp) for _, stamp, _ in first) > len(first)
    rows = _whole(_rows(name, text, labels, stamped=stamped), bool(labels), notices)
    head = list(islice(rows, HEAD_ROWS))
    if labels:
        head = [(0, ["clock"] * stamped + labels), *dropwhile(_is_text, head)]
    table = Table(name, head)
    while block := list(islice(rows, _BLOCK_ROWS)):
        table.body.add_rows(block)
    table.notices += notices
    return table.recording()


def _is_text(row: Row) -> bool:
    return not any(map(is_value, row[1]))


def _lines(name: str, text: str) -> Iterator[tuple[int, str, str]]:
    """The number, the stamp and the rest of each line that holds more than a stamp."""
    for number, match in enumerate(re.finditer(r"(?m)^.*$", text), start=1):
        line = match[0]
        require_within(name, len(line), MAX_LINE_CHARACTERS, "characters in a line")
        stamp = _STAMP.match(line)
        if rest := line[stamp.end() if stamp else 0 :].strip():
            yield number, stamp[1] if stamp else "", rest


def _pairs(line: str) -> dict[str, str]:
    """Empty unless the line holds nothing else."""
    pairs, at, line = {}, 0, line.rstrip(" \t,;|")
    while match := _PAIR.match(line, at):
        if (label := match[1].strip() + (f" ({match[3]})" if match[3] else "")) in pairs:
            return {}
        pairs[label], at = "inf" if match[2] == "ovf" else match[2], match.end()
    return pairs if at == len(line) else {}


def _rows(name: str, text: str, labels: list[str], *, stamped: bool) -> Iterator[Row]:
    has_data = False
    for number, stamp, rest in _lines(name, text):
        if not labels:
            # A board prints decimal points, so a comma parts values unless something else does.
            mark = next((each for each in ";\t," if each in rest), None)
            cells = [cell.strip() for cell in rest.rstrip(";,").split(mark)]
        elif (pairs := _pairs(rest)) and pairs.keys() <= set(labels):
            cells = [pairs.get(label, "") for label in labels]
        elif pairs and has_data:
            raise InputError(
                f"Line {number} of {name} has {rest[:60]!r}, with a label that the first lines "
                "lack: repair or cut it out"
            )
        else:
            cells = [f"…{rest}" if is_value(rest) else rest]  # the end of a line is no sample
        if not any(map(is_value, cells)):
            yield number, ["clock"] * (stamped and len(cells) > 1) + cells
            continue
        has_data = True
        yield number, [stamp] * stamped + cells


def _whole(rows: Iterator[Row], has_labels: bool, notices: list[Notice]) -> Iterator[Row]:
    """Without a first or last line that the monitor caught only in part."""

    def width(row: Row) -> int:
        return sum(map(bool, row[1])) if has_labels else len(row[1])

    def skip(row: Row) -> None:
        notices.append(Notice("skipped-lines", f"Skipped line {row[0]}, which is not complete."))

    head = list(islice(rows, HEAD_ROWS))
    data = [row for row in head if not _is_text(row)]
    usual = Counter(map(width, data)).most_common(1)[0][0] if data else 0
    if data and width(data[0]) < usual:
        skip(data[0])
        head.remove(data[0])
    if not head:
        return
    *start, last = head
    yield from start
    for row in rows:
        yield last
        last = row
    if _is_text(last) or width(last) >= usual:
        yield last
    else:
        skip(last)
