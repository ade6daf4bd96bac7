"""Charts of a lesson's own numbers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import cycle
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

import vlab
from vlab.core import checks as check

if TYPE_CHECKING:
    from vlab.charts.panel import Series

_COLORS = ("black", "blue", "green", "orange", "red", "purple", "grey")
_STYLES = ("line", "dashed", "dotted", "points", "joined")


@dataclass(frozen=True)
class Curve:
    """One series of a chart. Points that are not finite are left out.

    Attributes:
        label: Its entry in the legend.
        x: The horizontal values.
        y: The vertical ones.
        style: A "line", which may be "dashed" or "dotted"; "points"; or points that are "joined".
        color: black, blue, green, orange, red, purple or grey. By default the next of these.
            Each has a marker shape of its own.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    style: Literal["line", "dashed", "dotted", "points", "joined"] = "line"
    color: str | None = None


def as_series(curves: Sequence[Curve]) -> list[Series]:
    from vlab.charts.panel import LOOKS, Series

    series = []
    for curve, usual in zip(curves, cycle(_COLORS)):
        check.choice("style", curve.style, _STYLES)
        check.choice("color", curve.color or usual, _COLORS)
        color, shape = LOOKS[_COLORS.index(curve.color or usual)]
        x, y = (np.asarray(each, dtype=float).ravel() for each in (curve.x, curve.y))
        if x.size != y.size:
            raise vlab.InputError(f"The curve {curve.label} has {x.size} x and {y.size} y values")
        known = np.isfinite(x) & np.isfinite(y)
        marked = curve.style in ("points", "joined")
        dash = curve.style if curve.style in ("dashed", "dotted") else "solid"
        look = color, shape if marked else None, dash
        series.append(
            Series(curve.label, x[known], y[known], *look, joined=curve.style == "joined")
        )
    if not any(each.x.size for each in series):
        raise vlab.InputError("This run gives nothing to draw: try other settings")
    return series
