"""One set of axes with its series, legend, tooltips and zoom."""

from __future__ import annotations

import copy
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from vlab.core.frozen import Floats, Integers

if TYPE_CHECKING:
    import altair as alt

    Chart = alt.LayerChart | alt.FacetChart | alt.VConcatChart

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
class Panel:
    """Plain Vega-Lite and its table. Building Altair's objects would be most of a page's time."""

    spec: dict[str, Any]
    data: pd.DataFrame

    @property
    def is_grid(self) -> bool:
        return "facet" in self.spec

    def titled(self, title: str) -> Panel:
        return Panel(self.spec | {"title": title}, self.data)


def quantity(field: str, title: str | None, **more: Any) -> dict[str, Any]:
    return {"field": field, "type": "quantitative", "title": title, **more}


def category(field: str, title: str | None = None, **more: Any) -> dict[str, Any]:
    return {"field": field, "type": "nominal", "title": title, **more}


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


def _table(series: Sequence[Series]) -> pd.DataFrame:
    kept = [thin(each.y, _ROWS_PER_PANEL // len(series)) for each in series]
    piece = np.repeat(np.arange(len(series)), [each.size for each in kept])
    columns = {
        axis: np.concatenate(
            [getattr(each, axis)[at] for each, at in zip(series, kept, strict=True)]
        )
        for axis in "xy"
    }
    labels, cells = np.array([(each.label, each.cell) for each in series], dtype=object)[piece].T
    return pd.DataFrame(columns | {"series": labels, "cell": cells, "piece": piece})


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
    drawn = [each for each in series if each.x.size]
    data, shown = _table(drawn), list({each.label: each for each in drawn}.values())
    cells = list(dict.fromkeys(each.cell for each in series))

    y_scale: dict[str, Any] = {"zero": False}
    if y_span is not None:
        top = float(data["y"].max())
        # A few deep dips should not squeeze the rest.
        bottom = max(float(data.groupby("piece")["y"].quantile(0.01).min()), top - y_span)
        y_scale = {"domain": [5 * np.floor(bottom / 5 - 0.3), 5 * np.ceil(top / 5 + 0.3)]}
    x_scale = {"type": "log"} if log_x else {"zero": False}
    key = {"orient": "bottom", "columns": 3, "symbolSize": 110, "symbolOpacity": 1}

    def by_series(values: list[str]) -> dict[str, Any]:
        scale = {"domain": [each.label for each in shown], "range": values}
        return category("series", scale=scale, legend=key if legend else None)

    axes = {
        "x": quantity(
            "x",
            x_title,
            scale=x_scale | {"nice": False, "padding": 8},
            axis={"tickCount": max(2, 8 // len(cells))},
        ),
        "y": quantity("y", y_title, scale=y_scale),
        "tooltip": [
            category("series", "Series"),
            quantity("x", x_title, format=".5~g"),
            quantity("y", y_title, format=".4~g"),
        ],
    }
    looks = {
        "color": by_series([each.color for each in shown]),
        "shape": by_series([each.shape or _LEGEND_SHAPES[each.dash] for each in shown]),
    }
    sparse = min(2000 / len(data), 100)  # few markers may be larger
    layers: list[dict[str, Any]] = []
    for each in shown:
        own = {"transform": [{"filter": {"field": "series", "equal": each.label}}]}
        if each.shape is None or each.joined:
            line = {"color": each.color, "strokeWidth": 1.6, "strokeDash": _DASHES[each.dash]}
            mark = {"type": "line", "clip": True, **line}
            layers.append({**own, "mark": mark, "encoding": axes | {"detail": category("piece")}})
        # A line gets unseen points, which carry its tooltips and its entry in the legend.
        size, opacity = (each.size + sparse, 0.85) if each.shape else (30, 0)
        mark = {"type": "point", "clip": True, "filled": True, "size": size, "opacity": opacity}
        layers.append({**own, "mark": mark, "encoding": axes | looks})
    name = f"zoom_{zlib.crc32(title.encode() + shown[-1].y.tobytes()):x}"
    # With the shift key, so that the wheel alone still scrolls the page.
    select = {"type": "interval", "zoom": "wheel![event.shiftKey]"}
    layers[0]["params"] = [{"name": name, "bind": "scales", "select": select}]
    if len(cells) == 1:
        return Panel({"layer": layers, "width": 640, "height": height, "title": title}, data)
    cell = {"layer": layers, "width": 600 // len(cells) - 8, "height": height}
    facet = {"column": category("cell", sort=cells)}
    return Panel({"facet": facet, "spec": cell, "spacing": 8, "title": title}, data)


# A white ground, because the paper's colours include black. Explicit text colours, or a dark page
# would lend its pale ones.
_TEXT = {"labelFontSize": 12, "labelColor": BLACK, "titleColor": BLACK}
FINISH: dict[str, Any] = {
    "config": {
        "axis": {**_TEXT, "titleFontSize": 13, "titleFontWeight": "normal", "gridColor": "#e8e8e8"},
        "legend": {**_TEXT, "labelLimit": 260},
        "title": {"fontSize": 14, "anchor": "start", "color": BLACK},
        "header": _TEXT,
    },
    "background": "white",
    "padding": {"left": 10, "right": 14, "top": 10, "bottom": 10},
    "usermeta": {"embedOptions": {"renderer": "canvas"}},  # quick with thousands of markers
}
_APART = {"scale": {"color": "independent", "shape": "independent"}}


def stacked_spec(panels: Sequence[Panel]) -> dict[str, Any]:
    """The finished chart as Vega-Lite, with its data."""
    specs = [each.spec | {"data": {"values": each.data.to_dict("records")}} for each in panels]
    return FINISH | (specs[0] if len(specs) == 1 else {"vconcat": specs, "resolve": _APART})


def stack(panels: Sequence[Panel]) -> Chart:
    """The finished chart for Altair."""
    import altair as alt

    def layer(spec: dict[str, Any]) -> Any:
        parts = {name: copy.deepcopy(spec[name]) for name in ("mark", "transform") if name in spec}
        chart = alt.Chart(encoding=alt.FacetedEncoding(**copy.deepcopy(spec["encoding"])), **parts)
        for zoom in spec.get("params", ()):
            options = {"name": zoom["name"], "bind": "scales", "zoom": zoom["select"]["zoom"]}
            chart = chart.add_params(alt.selection_interval(**options))
        return chart

    def layered(spec: dict[str, Any]) -> Any:
        sizes = {name: spec[name] for name in ("width", "height") if name in spec}
        return alt.layer(*map(layer, spec["layer"])).properties(**sizes)

    def converted(each: Panel) -> Any:
        if not each.is_grid:
            return layered(each.spec).properties(data=each.data, title=each.spec["title"])
        column = alt.Column(**each.spec["facet"]["column"])
        grid = layered(each.spec["spec"]).facet(column=column, data=each.data)
        return grid.properties(title=each.spec["title"], spacing=each.spec["spacing"])

    charts = [converted(each) for each in panels]
    chart = charts[0] if len(charts) == 1 else alt.vconcat(*charts, resolve=_APART)
    return cast("Chart", chart.properties(**copy.deepcopy(FINISH)))
