"""One set of axes with its series, legend, crosshair and zoom."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vlab.core.frozen import Floats, Integers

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
_MOST_STEMS = 130  # more would merge into a block
_GRID_WIDTH = 490  # with its axis, it fits beside the tables on a laptop
_FAINT = 0.2
_MOST_DESCRIBED = 8
Reach = tuple[tuple[float, float], tuple[float, float]]  # the ends of the two axes


@dataclass(frozen=True)
class Panel:
    """Plain Vega-Lite and its table. Building Altair's objects would be most of a page's time."""

    spec: dict[str, Any]
    data: pd.DataFrame
    drawing: Drawing | None = None  # what it was made from, if `panel` made it

    @property
    def is_grid(self) -> bool:
        return "facet" in self.spec

    def titled(self, title: str) -> Panel:
        drawing = self.drawing and replace(self.drawing, title=title)
        return Panel(self.spec | {"title": title}, self.data, drawing)

    @property
    def height(self) -> int:
        return int(self.spec.get("spec", self.spec).get("height", 200))

    def resized(self, height: int) -> Panel:
        if self.is_grid:
            return replace(self, spec=self.spec | {"spec": self.spec["spec"] | {"height": height}})
        return replace(self, spec=self.spec | {"height": height})

    @property
    def description(self) -> str:
        """A text alternative. A panel that is made by hand has it in its spec."""
        if self.drawing is not None:
            return self.drawing.description
        return str(self.spec.get("description", self.spec["title"]))


def quantity(field: str, title: str | None, **more: Any) -> dict[str, Any]:
    return {"field": field, "type": "quantitative", "title": title, **more}


def category(field: str, title: str | None = None, **more: Any) -> dict[str, Any]:
    return {"field": field, "type": "nominal", "title": title, **more}


@dataclass(frozen=True)
class Series:
    """Points if it has a `shape`, else a line.

    `bounds` are drawn as bars through points, and as a band round a line. A line runs from left
    to right, unless it is a `path`.
    """

    label: str
    x: Floats
    y: Floats
    color: str
    shape: str | None = None
    dash: str = "solid"
    size: float = 16
    joined: bool = False
    cell: str = ""
    stems: bool = False
    bounds: tuple[Floats, Floats] | None = None
    path: bool = False
    faint: bool = False


def as_line_spectrum(series: Sequence[Series]) -> list[Series]:
    """With stems under the points, if they are few enough to stand apart."""
    few = sum(each.x.size for each in series if each.shape) <= _MOST_STEMS
    return [replace(each, stems=few and each.shape is not None) for each in series]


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


def dft_title(unit: str) -> str:
    """For the DFT divided by N, in which a sine of amplitude A has the magnitude A/2."""
    return f"DFT magnitude (dB re 1 {unit})" if unit else "DFT magnitude (dB)"


def is_logarithmic(frequency_hz: Floats) -> bool:
    """Whether lines thin out so much that only a logarithmic axis shows them."""
    steps = np.diff(frequency_hz)
    return bool(steps.size > 8 and np.median(steps[-4:]) > 8 * np.median(steps[:4]))


def table_of(series: Sequence[Series], most_rows: int = _ROWS_PER_PANEL) -> pd.DataFrame:
    kept = [thin(each.y, most_rows // len(series)) for each in series]
    piece = np.repeat(np.arange(len(series)), [each.size for each in kept])

    def column(values: Sequence[Floats]) -> Floats:
        return np.concatenate([each[at] for each, at in zip(values, kept, strict=True)])

    columns = {axis: column([getattr(each, axis) for each in series]) for axis in "xy"}
    if any(each.bounds for each in series):
        ends = [each.bounds or (each.y, each.y) for each in series]
        columns["low"], columns["high"] = map(column, zip(*ends, strict=True))
    labels, cells = np.array([(each.label, each.cell) for each in series], dtype=object)[piece].T
    faint = np.array([each.faint for each in series])[piece]
    return pd.DataFrame(columns | {"series": labels, "cell": cells, "piece": piece, "faint": faint})


@dataclass(frozen=True)
class Drawing:
    """Series on their axes. See `panel`. With a `reach`, the axes stand still."""

    series: tuple[Series, ...]
    x_title: str
    y_title: str
    title: str = ""
    height: int = 320
    log_x: bool = False
    y_span: float | None = None
    legend: bool = True
    reach: Reach | None = None

    @property
    def drawn(self) -> list[Series]:
        return [each for each in self.series if each.x.size]

    @property
    def description(self) -> str:
        def course(each: Series) -> str:
            name = " ".join(filter(None, [each.label, each.cell]))
            low, high, at = each.y.min(), each.y.max(), each.x[each.y.argmax()]
            if f"{low:.3g}" == f"{high:.3g}":
                return f"{name}: {high:.3g}"
            return f"{name}: from {low:.3g} up to {high:.3g}, which it reaches at {at:.4g}"

        shown = [each for each in self.drawn if not each.faint][:_MOST_DESCRIBED]
        parts = [self.title, f"{self.y_title} against {self.x_title}", *map(course, shown)]
        return ". ".join(filter(None, parts)) + "."

    def needed_reach(self) -> Reach:
        drawn = self.drawn
        x = np.concatenate([each.x for each in drawn])
        x = x[x > 0] if self.log_x and x.max() > 0 else x
        y = np.concatenate([part for each in drawn for part in (each.y, *(each.bounds or ()))])
        y = y[np.isfinite(y)] if np.isfinite(y).any() else np.zeros(1)
        bottom, top = float(y.min()), float(y.max())
        if self.y_span is not None:
            # A few deep dips should not squeeze the rest.
            dips = [np.quantile(each.y, 0.01, method="higher") for each in drawn]
            bottom = max(float(np.nanmin(dips)), top - self.y_span)
            bottom, top = 5 * np.floor(bottom / 5 - 0.3), 5 * np.ceil(top / 5 + 0.3)
        elif any(each.stems for each in drawn) and self._stems_start_at_zero:
            bottom, top = min(bottom, 0), max(top, 0)
        return (float(x.min()), float(x.max())), (float(bottom), float(top))

    @property
    def _stems_start_at_zero(self) -> bool:
        return "dB" not in self.y_title

    def panel(self) -> Panel:
        data = table_of(self.drawn)
        layers = self.layers(len(data) - int(data["faint"].sum()))
        cells = self._cells
        if len(cells) == 1:
            spec = {"layer": layers, "width": 640, "height": self.height, "title": self.title}
            return Panel(spec, data, self)
        cell = {"layer": layers, "width": _GRID_WIDTH // len(cells) - 8, "height": self.height}
        facet = {"column": category("cell", sort=cells)}
        return Panel({"facet": facet, "spec": cell, "spacing": 8, "title": self.title}, data, self)

    @property
    def _cells(self) -> list[str]:
        return list(dict.fromkeys(each.cell for each in self.series))

    def _axes(self) -> dict[str, Any]:
        x_scale: dict[str, Any] = {"type": "log"} if self.log_x else {"zero": False}
        y_scale: dict[str, Any] = {"zero": False}
        if self.reach or self.y_span is not None or any(each.stems for each in self.series):
            along, upward = self.reach or self.needed_reach()
            y_scale = {"domain": list(upward), "padding": 6 * (self.y_span is None), "nice": False}
            x_scale |= {"domain": list(along)} if self.reach else {}
        x_scale |= {"nice": False, "padding": 8}
        ticks = {"tickCount": max(2, 8 // len(self._cells)), "labelSeparation": 6}
        return {
            "x": quantity("x", self.x_title, scale=x_scale, axis=ticks),
            "y": quantity("y", self.y_title, scale=y_scale),
        }

    def layers(self, points: int) -> list[dict[str, Any]]:
        """For a table as `table_of` gives it, of which so many `points` are seen at once."""
        shown = list({each.label: each for each in self.drawn}.values())
        # As many entries in a row as the page has room for. A file has no page.
        entries_px = [26 + min(260, 6.2 * len(each.label)) for each in shown]
        # The term with the width has it worked out again after a resize.
        page = "((containerSize()[0] || 700) - 70 + 0 * width)"
        room = _GRID_WIDTH if len(self._cells) > 1 else page
        fitting = f"max(1, floor({room} / {max(entries_px):.0f}))"
        columns = {"expr": f"{room} > {sum(entries_px):.0f} ? {len(shown)} : {fitting}"}
        key = {"orient": "bottom", "columns": columns, "symbolSize": 110, "symbolOpacity": 1}

        def by_series(values: list[str]) -> dict[str, Any]:
            scale = {"domain": [each.label for each in shown], "range": values}
            return category("series", scale=scale, legend=key if self.legend else None)

        axes = self._axes()
        marked = axes | {
            "color": by_series([each.color for each in shown]),
            "shape": by_series([each.shape or _LEGEND_SHAPES[each.dash] for each in shown]),
        }
        sparse = min(2000 / points, 100)  # few markers may be larger
        layers = [
            {"transform": [{"filter": {"field": "series", "equal": each.label}}], **layer}
            for each in shown
            for layer in self._marks(each, axes, marked, each.size + sparse)
        ]
        name = f"{zlib.crc32(self.title.encode() + shown[-1].y.tobytes()):x}"
        return [*layers, *self._crosshair(axes, marked, name)]

    def _marks(
        self, series: Series, axes: dict[str, Any], marked: dict[str, Any], size: float
    ) -> list[dict[str, Any]]:
        def layer(kind: str, encoding: dict[str, Any], opacity: float, **look: Any) -> Any:
            fading = {"test": "datum.faint", "value": _FAINT * opacity}
            encoding = encoding | {"opacity": {"condition": fading, "value": opacity}}
            return {"mark": {"type": kind, "clip": True, **look}, "encoding": encoding}

        layers, color, pieces = [], series.color, {"detail": category("piece")}
        if series.bounds is not None:
            ends = axes | {"y": axes["y"] | {"field": "low"}, "y2": {"field": "high"}}
            if series.shape:
                layers.append(layer("rule", ends, 0.8, color=color, strokeWidth=2))
            else:
                layers.append(layer("area", ends | pieces, 0.25, color=color))
        if series.stems:
            foot = {"datum": 0} if self._stems_start_at_zero else {"value": "height"}
            layers.append(layer("rule", axes | {"y2": foot}, 0.8, color=color, strokeWidth=1.5))
        if series.shape is None or series.joined:
            look = {"color": color, "strokeWidth": 1.6, "strokeDash": _DASHES[series.dash]}
            order = {"order": False} if series.path else {}
            layers.append(layer("line", axes | pieces, 1, **look, **order))
        if series.shape:
            layers.append(layer("point", marked, 0.85, filled=True, size=size))
        return layers

    def _crosshair(
        self, axes: dict[str, Any], marked: dict[str, Any], name: str
    ) -> list[dict[str, Any]]:
        """Unseen points, which also carry the legend, and a rule along each axis."""
        values = {"y": self.y_title}
        if any(each.bounds for each in self.series):
            values |= {"low": "Lower bound", "high": "Upper bound"}
        tooltip = [
            category("series", "Series"),
            quantity("x", self.x_title, format=".5~g"),
            *(quantity(field, title, format=".4~g") for field, title in values.items()),
        ]
        nearest = {"type": "point", "nearest": True, "fields": ["x", "y", "cell"]}
        pointer = {"on": "pointerover", "clear": "pointerout", "toggle": False}
        # With the shift key, so that the wheel alone still scrolls the page.
        zoom = {"type": "interval", "zoom": "wheel![event.shiftKey]"}
        points = {
            "transform": [{"filter": "!datum.faint"}],
            "mark": {"type": "point", "clip": True, "filled": True, "opacity": 0},
            "encoding": marked | {"tooltip": tooltip},
            "params": [
                {"name": f"zoom_{name}", "bind": "scales", "select": zoom},
                {"name": f"near_{name}", "select": nearest | pointer},
            ],
        }
        picked = [{"filter": {"param": f"near_{name}", "empty": False}}]
        rule = {"type": "rule", "clip": True, "color": GREY, "strokeDash": [3, 3]}
        rules = [{"transform": picked, "mark": rule, "encoding": {a: axes[a]}} for a in "xy"]
        return [*rules, points]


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
    return Drawing(tuple(series), x_title, y_title, title, height, log_x, y_span, legend).panel()
