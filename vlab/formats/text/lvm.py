"""LabVIEW measurement files: text in segments, each of which may have its own header."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.formats.assembly import assemble
from vlab.formats.cells import cell_at, filled_width, number
from vlab.formats.columns import Column
from vlab.formats.rate import common_rate, rate_from_step
from vlab.formats.recording import Recording
from vlab.formats.text._body import Body
from vlab.formats.text._header import Label, split_label
from vlab.formats.text._layout import Layout
from vlab.formats.text._sparse import fill_or_leave_out
from vlab.formats.text.delimited import add_text, note_cut_number
from vlab.store.limits import require_channels, require_values

_NAMES_ROW = re.compile(r"(?im)^X_Value([\t,;]).*\n")
_NEXT_HEADER = re.compile(r"(?im)^(?:Channels|Notes|Test_\w+|UUT_\w+|LabVIEW Measurement)\b")
_SPECIAL = re.compile(r"(?ims)^\*{3}Start_Special\*{3}.*?(?:^\*{3}End_Special\*{3}[^\n]*|\Z)")


@dataclass(frozen=True)
class _Segment:
    settings: dict[str, list[str]]
    columns: list[Column]
    lines: NDArray[np.int64]


def is_lvm(text: str) -> bool:
    return text[:100].lstrip().casefold().startswith("labview measurement")


def read_lvm(name: str, text: str) -> Recording:
    notices: list[Notice] = []
    segments = list(_segments(name, text, notices))
    if not segments:
        raise InputError(f"{name} is cut off or damaged: no line starts with X_Value")
    first = segments[0]
    for segment in segments[1:]:
        if _description(segment) != _description(first):
            raise InputError(
                f"The channels or the time step of {name} change at line {segment.lines[0]}: "
                "save each segment in a file of its own"
            )
    if "frequency" in (each.casefold() for each in first.settings.get("x_dimension", [])):
        raise InputError(f"{name} holds a spectrum, not a time record: export the waveforms")
    lines = np.concatenate([segment.lines for segment in segments])
    columns = [
        replace(
            column,
            values=np.concatenate([each.columns[at].values for each in segments]),
            fault=next(filter(None, (each.columns[at].fault for each in segments)), ""),
        )
        for at, column in enumerate(first.columns)
    ]
    columns, _ = fill_or_leave_out(columns, notices)
    note_cut_number(name, text, notices)
    _note_short_block(name, segments[-1], notices)
    fs_hz = None
    if first.columns[0].name != "time":
        fs_hz = _stated_rate(first, notices)
        if len(segments) > 1:
            joint = (
                f"Joined {len(segments)} segments, the second from line {segments[1].lines[0]}. "
                "Without a time column, a pause between them cannot be seen."
            )
            notices.append(Notice("joined-segments", joint))
    return assemble(name, columns, fs_hz, notices, lines=lines)


def _segments(name: str, text: str, notices: list[Notice]) -> Iterator[_Segment]:
    text = _SPECIAL.sub(lambda match: "\n" * match[0].count("\n"), text)
    start, line, values = 0, 1, 0
    decimal_comma = bool(re.search(r"(?im)^Decimal_Separator.,", text[:5000]))
    while names := _NAMES_ROW.search(text, start):
        delimiter = names[1]
        rows = (each.split(delimiter) for each in text[start : names.start()].split("\n"))
        settings = {cells[0].casefold(): [each.strip() for each in cells] for cells in rows}
        line += text.count("\n", start, names.end())
        following = _NEXT_HEADER.search(text, names.end())
        start = following.start() if following else len(text)
        data = text[names.end() : start]
        labels = names[0].rstrip("\n").split(delimiter)
        layout = _layout(name, labels, data.lstrip("\n")[:1] != delimiter)
        counts = settings.get("samples", [])
        empty = {at for at in layout.numeric if at and cell_at(counts, at) == "0"}
        if empty and len(empty) < len(layout.numeric):
            told = ", ".join(labels[at].strip() for at in sorted(empty))
            notices.append(Notice("left-out", f"Left out {told}: no samples."))
            numeric = tuple(at for at in layout.numeric if at not in empty)
            layout = Layout(numeric, text=layout.text | empty)
        body = Body(name, layout, decimal_comma=decimal_comma)
        add_text(body, data, 0, line, delimiter)
        units = settings.get("y_unit_label", [])
        lines, columns = body.finish(
            {at: _label(labels, units, at) for at in layout.numeric}, notices
        )
        values += lines.size * len(columns)
        require_values(name, values)
        # Only for the channels that were read.
        own = {
            key: [cell_at(settings.get(key, []), at) for at in layout.numeric if at]
            for key in ("delta_x", "samples")
        }
        yield _Segment(settings | own, columns, lines)
        line += data.count("\n")
    if start and text[start:].strip():
        notices.append(Notice("cut-off", f"{name} is cut off in the header from line {line}."))


def _is_x(label: str) -> bool:
    return label.strip().casefold() == "x_value"


def _label(labels: list[str], units: list[str], at: int) -> Label:
    if _is_x(labels[at]):
        return "time", "s"
    stated = cell_at(units, at)
    label, unit = split_label(labels[at])
    if stated and unit != stated:  # then the brackets are a part of the name
        label, unit = " ".join(labels[at].split()), stated
    return label, unit


def _layout(name: str, labels: list[str], has_times: bool) -> Layout:
    width = filled_width(labels)
    require_channels(name, width)
    width -= labels[width - 1].strip().casefold() == "comment"
    if width < 2:
        raise InputError(f"{name} is damaged: it names no channel after X_Value")
    # A comment may hold the delimiter.
    return Layout(
        tuple(range(0 if has_times else 1, width)), text=frozenset(range(width, width + 64))
    )


def _description(segment: _Segment) -> tuple[list[str], list[str] | None]:
    return [column.name for column in segment.columns], segment.settings.get("delta_x")


def _stated_rate(segment: _Segment, notices: list[Notice]) -> float | None:
    rates = {}
    for column, step in zip(segment.columns, segment.settings.get("delta_x", []), strict=False):
        if number(step) and (rate := rate_from_step(step.replace(",", "."), 1.0, notices)):
            rates[column.name] = rate
    return common_rate(rates, notices)


def _note_short_block(name: str, segment: _Segment, notices: list[Notice]) -> None:
    """One header may stand for many blocks, each of the stated length."""
    block = number(cell_at(segment.settings.get("samples", []), 0))
    if block and segment.lines.size % block:
        text = (
            f"{name} may be cut off: it announces blocks of {block:.0f} samples, but ends after "
            f"{segment.lines.size}, at line {segment.lines[-1]}."
        )
        notices.append(Notice("cut-off", text))
