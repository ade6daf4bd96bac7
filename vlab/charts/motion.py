"""Charts that change: the axes stand still, and the state before stays as a faint trace."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vlab.charts.panel import Drawing, Panel, Reach, Series, thin
from vlab.core.frozen import Floats

FRAME, FRAME_BEFORE = "frame", "frame_before"  # the inputs of a moving chart
_POINTS_OF_A_SERIES = 600  # a highest and a lowest value for every other pixel
_STEPS_OF_AN_AXIS = 10_000


def _union(reaches: Sequence[Reach]) -> Reach:
    (left, _), (bottom, _) = np.min(reaches, axis=0).tolist()
    (_, right), (_, top) = np.max(reaches, axis=0).tolist()
    return (left, right), (bottom, top)


def after(panel: Panel, before: Panel | None) -> Panel:
    """With a faint trace of the panel `before`, if that has the same axes."""
    now, old = panel.drawing, before.drawing if before else None
    if now is None or old is None or not _share_axes(now, old):
        return panel
    by_label = {each.label: each for each in now.drawn}
    by_look = {(each.color, each.shape, each.dash): each for each in now.drawn}
    traces: list[Series] = []
    for each in old.drawn:
        twin = by_label.get(each.label) or by_look.get((each.color, each.shape, each.dash))
        if twin is not None and not each.faint:
            traces.append(replace(each, label=twin.label, faint=True))
    reach = _union([now.needed_reach(), old.reach or old.needed_reach()])
    return replace(now, series=(*traces, *now.series), reach=reach).panel()


def _share_axes(one: Drawing, other: Drawing) -> bool:
    axes = [
        (each.x_title, each.y_title, each.log_x, {series.cell for series in each.series})
        for each in (one, other)
    ]
    return axes[0] == axes[1]


def moving_spec(frames: Sequence[Drawing], start: int) -> dict[str, Any]:
    """Vega-Lite that holds every frame, and shows those that its two inputs name."""
    reach = _union([each.needed_reach() for each in frames])
    every = {series.label: series for each in frames for series in each.drawn}
    whole = replace(frames[start], series=tuple(every.values()), reach=reach)
    fields = ["x", "y", *(["low", "high"] if any(each.bounds for each in every.values()) else [])]
    rows: list[dict[str, Any]] = []
    for number, frame in enumerate(frames):
        for each in frame.drawn:
            kept = thin(each.y, _POINTS_OF_A_SERIES)
            columns = zip(
                fields, (each.x, each.y, *(each.bounds or (each.y, each.y))), strict=False
            )
            values = {
                name: _rounded(column[kept], reach[name != "x"], whole.log_x and name == "x")
                for name, column in columns
            }
            rows.append({"number": number, "piece": len(rows), "series": each.label, **values})
    body = {
        # As text, which a page passes on without looking at each number.
        "data": {"values": json.dumps(rows, separators=(",", ":")), "format": {"type": "json"}},
        "transform": [
            {"filter": f"datum.number == {FRAME} || datum.number == {FRAME_BEFORE}"},
            {"calculate": f"datum.number != {FRAME}", "as": "faint"},
            {"flatten": fields},
        ],
        "layer": whole.layers(max(sum(each.x.size for each in frame.drawn) for frame in frames)),
    }
    inputs = [
        {"name": name, "value": start, "bind": {"input": "number"}}
        for name in (FRAME, FRAME_BEFORE)
    ]
    return {"params": inputs, "layer": [body], "height": whole.height, "title": whole.title}


def _rounded(values: Floats, ends: tuple[float, float], is_logarithmic: bool) -> list[float]:
    """To far less than a pixel, which halves the text."""
    smallest = ends[0] if is_logarithmic else ends[1] - ends[0]
    step = (smallest if smallest > 0 else abs(ends[1]) or 1) / _STEPS_OF_AN_AXIS
    rounded: list[float] = np.round(values, -int(np.floor(np.log10(step)))).tolist()
    return rounded
