"""Which samples of a file were used, and what the others are."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, TypedDict

import numpy as np

from vlab.core.frozen import Floats
from vlab.core.words import counted

Kind = Literal["used", "settling", "pause", "other"]
_QUIET = 0.1  # of the rms value in the parts that are used
_MOSTLY = 0.6  # of a pause is quiet; its ends hold the fades
_MOST_NAMED = 3
_LEFT_OUT: dict[Kind, str] = {
    "other": "outside these realizations",
    "settling": "before their periods",
    "pause": "in pauses",
}


class Part(TypedDict):
    kind: Kind
    start: int
    stop: int


class Layout(TypedDict):
    """In samples of the file. Each part that is used is a realization, or the one record."""

    period: float | None
    parts: list[Part]


def lay_out(
    drive: Floats,
    period: float | None,
    used: Sequence[tuple[int, int]],
    repeating: Sequence[tuple[int, int]] = (),
) -> Layout:
    """The parts of a file whose input is `drive` [channel, sample]."""
    length = drive.shape[-1]
    edges = np.unique(np.clip([0, length, *np.ravel([*used, *repeating])], 0, length)).tolist()
    rms = np.mean([drive[:, start:stop].std(axis=-1) for start, stop in used], axis=0)

    def kind_of(start: int, stop: int) -> Kind:
        if any(first <= start < end for first, end in used):
            return "used"
        if any(first <= start < end for first, end in repeating):
            return "settling"
        values = drive[:, start:stop]
        away = np.abs(values - np.median(values, axis=-1, keepdims=True)) > _QUIET * rms[:, None]
        return "pause" if period and np.mean(~away.any(axis=0)) > _MOSTLY else "other"

    starts = {start for start, _ in used}
    parts: list[Part] = []
    for start, stop in pairwise(edges):
        kind = kind_of(start, stop)
        if parts and parts[-1]["kind"] == kind and start not in starts:
            parts[-1]["stop"] = stop
        else:
            parts.append({"kind": kind, "start": start, "stop": stop})
    return {"period": period, "parts": parts}


def _parts(layout: Layout, kind: Kind) -> list[Part]:
    return [part for part in layout["parts"] if part["kind"] == kind]


def _size(part: Part) -> int:
    return part["stop"] - part["start"]


def _count(layout: Layout, period: float) -> str:
    used = _parts(layout, "used")
    periods = round(_size(used[0]) / period)
    return f"{counted(len(used), 'realization')} of {counted(periods, 'period')}"


def layout_summary(layout: Layout) -> str:
    """One line to stand above a plot of it."""
    share = sum(map(_size, _parts(layout, "used"))) / layout["parts"][-1]["stop"]
    if (period := layout["period"]) is None:
        return f"Taken as not periodic, with {100 * share:.3g} % of the samples."
    return (
        f"{_count(layout, period)} of {period:.8g} samples, which is {100 * share:.3g} % of the "
        "recording."
    )


def layout_text(layout: Layout, file: str) -> str:
    """What was used of periodic data, and what was left out."""
    assert layout["period"] is not None
    starts = [str(part["start"]) for part in _parts(layout, "used")]
    if len(starts) > _MOST_NAMED:
        starts[_MOST_NAMED - 1 : -1] = ["…"]
    text = (
        f"Used {_count(layout, layout['period'])} in {file}, from sample{'s' * (len(starts) > 1)} "
        f"{', '.join(starts)}."
    )
    left_out = []
    for kind, what in _LEFT_OUT.items():
        if parts := _parts(layout, kind):
            longest = max(parts, key=_size)
            where = f"from {longest['start']} to {longest['stop']}"
            place = f", {'the longest part ' * (len(parts) > 1)}{where}" if kind == "other" else ""
            left_out.append(f"{sum(map(_size, parts))} samples {what}{place}")
    return f"{text} Left out: {'; '.join(left_out)}." if left_out else text
