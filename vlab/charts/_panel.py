"""One set of axes with its series, legend, tooltips and zoom."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import altair as alt
import numpy as np
import pandas as pd

from vlab._frozen import Floats, Integers

Panel = alt.LayerChart | alt.FacetChart
Chart = Panel | alt.VConcatChart

# The paper's colours. Shapes and dashes repeat the distinction for those who cannot see it.
BLACK, RED, BLUE, GREEN = "#1a1a1a", "#d62728", "#1f5fd0", "#1b9a3c"
ORANGE, PURPLE, GREY = "#e68a00", "#8e44ad", "#777777"
STAR = "M0,-1L.25,-.35L.95,-.31L.4,.13L.59,.81L0,.42L-.59,.81L-.4,.13L-.95,-.31L-.25,-.35Z"
LOOKS = (
    (BLACK, "circle"),
    (BLUE, "square"),
    (GREEN, "diamond"),
    (ORANGE, "triangle-up"),
    (RED, "cross"),
    (PURPLE, "triangle-down"),
    (GREY, STAR),
)
_DASHES = {"solid": [1, 0], "dashed": [7, 4], "dotted": [2, 3]}
_LEGEND_SHAPES = {
    "solid": "M-1.4,-.15H1.4V.15H-1.4Z",
    "dashed": "M-1.4,-.15H-.3V.15H-1.4ZM.3,-.15H1.4V.15H.3Z",
    "dotted": "M-1.4,-.15H-1V.15H-1.4ZM-.2,-.15H.2V.15H-.2ZM1,-.15H1.4V.15H1Z",
}
_ROWS_PER_PANEL = 4800  # Altair refuses more than 5000


@dataclass(frozen=True)
class Series:
    """Points if it has a `shape`, else a line."""

    label: str
    x: Floats
    y: Floats
    color: str
    shape: str | None = None
    dash: str = "solid"
    size: float = 16
    joined: bool = False
    cell: str = ""


def thin(values: Floats, most: int) -> Integers:
    """Indexes of at most `most` values that keep the highest and lowest of each stretch."""
    if values.size <= most:
        return np.arange(values.size)
    width = -(-values.size // (most // 2))
    stretches = np.pad(values, (0, -values.size % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    return np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))


def with_unit(quantity: str, unit: str) -> str:
    return f"{quantity} ({unit})" if unit else quantity


def amplitude_title(unit: str) -> str:
    return f"Amplitude (dB re 1 {unit})" if unit else "Amplitude (dB)"


def is_logarithmic(frequency_hz: Floats) -> bool:
    """Whether lines thin out so much that only a logarithmic axis shows them."""
    steps = np.diff(frequency_hz)
    return bool(steps.size > 8 and np.median(steps[-4:]) > 8 * np.median(steps[:4]))


def _table(series: Sequence[Series], rows: int) -> list[pd.DataFrame]:
    frames: list[pd.DataFrame] = []
    for each in series:
        kept = thin(each.y, rows // len(series))
        columns = {"x": each.x[kept], "y": each.y[kept], "series": each.label, "cell": each.cell}
        frames.append(pd.DataFrame(columns | {"piece": len(frames)}))
    return frames


def panel(
    series: Sequence[Series],
    *,
    x_title: str,
    y_title: str,
    title: str = "",
    height: int = 320,
    log_x: bool = False,
    y_span: float | None = None,
    legend: bool = True,
) -> Panel:
    """Draw the series in order. `y_span` limits how far below the highest value the axis starts.

    Series with different cells get axes of their own, side by side.
    """
    frames = _table([each for each in series if each.x.size], _ROWS_PER_PANEL)
    data = pd.concat(frames, ignore_index=True)
    shown = list({each.label: each for each in series if each.x.size}.values())
    labels = [each.label for each in shown]
    cells = list(dict.fromkeys(each.cell for each in series))

    y_scale = alt.Scale(zero=False)
    if y_span is not None:
        top = data["y"].max()
        # A few deep dips should not squeeze the rest.
        bottom = max(min(frame["y"].quantile(0.01) for frame in frames), top - y_span)
        y_scale = alt.Scale(domain=[5 * np.floor(bottom / 5 - 0.3), 5 * np.ceil(top / 5 + 0.3)])
    x_scale = (
        alt.Scale(type="log", nice=False, padding=8)
        if log_x
        else alt.Scale(zero=False, nice=False, padding=8)
    )
    key = alt.Legend(title=None, orient="bottom", columns=3, symbolSize=110, symbolOpacity=1)
    shapes = [each.shape or _LEGEND_SHAPES[each.dash] for each in shown]

    def by_series(channel: Any, values: list[str]) -> Any:
        scale = alt.Scale(domain=labels, range=values)
        return channel("series:N", scale=scale, legend=key if legend else None)

    base = alt.Chart().encode(
        x=alt.X(
            "x:Q", title=x_title, scale=x_scale, axis=alt.Axis(tickCount=max(2, 8 // len(cells)))
        ),
        y=alt.Y("y:Q", title=y_title, scale=y_scale),
        tooltip=[
            alt.Tooltip("series:N", title="Series"),
            alt.Tooltip("x:Q", title=x_title, format=".5~g"),
            alt.Tooltip("y:Q", title=y_title, format=".4~g"),
        ],
    )
    colors = by_series(alt.Color, [each.color for each in shown])
    sparse = min(2000 / len(data), 100)  # few markers may be larger
    layers = []
    for each in shown:
        own = base.transform_filter(alt.FieldEqualPredicate(field="series", equal=each.label))
        if each.shape is None or each.joined:
            line = own.mark_line(
                color=each.color, strokeWidth=1.6, strokeDash=_DASHES[each.dash], clip=True
            )
            layers.append(line.encode(detail="piece:N"))
        # A line gets unseen points, which carry its tooltips and its entry in the legend.
        size, opacity = (each.size + sparse, 0.85) if each.shape else (30, 0)
        points = own.mark_point(filled=True, size=size, opacity=opacity, clip=True)
        layers.append(points.encode(color=colors, shape=by_series(alt.Shape, shapes)))
    # With the shift key, so that the wheel alone still scrolls the page.
    zoom = alt.selection_interval(
        name=f"zoom_{zlib.crc32(title.encode() + shown[-1].y.tobytes()):x}",
        bind="scales",
        zoom="wheel![event.shiftKey]",
    )
    layers[0] = layers[0].add_params(zoom)
    chart = alt.layer(*layers, data=data).properties(height=height)
    if len(cells) == 1:
        return chart.properties(width=640, title=title)
    columns = alt.Column("cell:N", title=None, sort=cells)
    grid = chart.properties(width=600 // len(cells) - 8).facet(column=columns, spacing=8)
    return grid.properties(title=title)


def stack(panels: Sequence[Panel]) -> Chart:
    """The finished chart. It keeps a white ground, because the paper's colours include black."""
    chart: Any = panels[0]
    if len(panels) > 1:
        chart = alt.vconcat(*panels).resolve_scale(color="independent", shape="independent")
    # Explicit text colours, or a dark page would lend its pale ones.
    text = {"labelFontSize": 12, "labelColor": BLACK, "titleColor": BLACK}
    config = {
        "axis": {**text, "titleFontSize": 13, "titleFontWeight": "normal", "gridColor": "#e8e8e8"},
        "legend": {**text, "labelLimit": 260},
        "title": {"fontSize": 14, "anchor": "start", "color": BLACK},
        "header": text,
    }
    finished = chart.configure(**config).properties(
        background="white",
        padding={"left": 10, "right": 14, "top": 10, "bottom": 10},
        usermeta={"embedOptions": {"renderer": "canvas"}},  # quick with thousands of markers
    )
    return cast(Chart, finished)
