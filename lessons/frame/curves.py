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
_STYLES = ("line", "dashed", "dotted", "points", "joined", "stems", "path")


@dataclass(frozen=True)
class Curve:
    """One series of a chart. Points that are not finite are left out.

    Attributes:
        label: Its entry in the legend.
        x: The horizontal values.
        y: The vertical ones.
        style: A "line", which may be "dashed" or "dotted"; "points"; points that are "joined";
            "stems" for a line spectrum; or a "path" that may turn back, such as a loop.
        color: black, blue, green, orange, red, purple or grey. By default the next of these.
            Each has a marker shape of its own.
        bounds: The lower and upper ends of intervals: bars through points, or a band round a line.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    _: KW_ONLY
    style: Literal["line", "dashed", "dotted", "points", "joined", "stems", "path"] = "line"
    color: str | None = None
    bounds: tuple[ArrayLike, ArrayLike] | None = None


def as_series(curves: Sequence[Curve]) -> list[Series]:
    from vlab.charts.panel import LOOKS, Series

    series = []
    for curve, usual in zip(curves, cycle(_COLORS)):
        check.choice("style", curve.style, _STYLES)
        check.choice("color", curve.color or usual, _COLORS)
        color, shape = LOOKS[_COLORS.index(curve.color or usual)]
        bounds = () if curve.bounds is None else curve.bounds
        x, y, *ends = (
            np.asarray(each, dtype=float).ravel() for each in (curve.x, curve.y, *bounds)
        )
        if curve.bounds is not None and [each.size for each in ends] != [x.size] * 2:
            raise vlab.InputError(
                f"The curve {curve.label} needs bounds=(lower, upper), each with {x.size} values"
            )
        if x.size != y.size:
            raise vlab.InputError(f"The curve {curve.label} has {x.size} x and {y.size} y values")
        known = np.isfinite([x, y, *ends]).all(axis=0)
        series.append(
            Series(
                curve.label,
                x[known],
                y[known],
                color,
                shape if curve.style in ("points", "joined", "stems") else None,
                curve.style if curve.style in ("dashed", "dotted") else "solid",
                joined=curve.style == "joined",
                stems=curve.style == "stems",
                bounds=(ends[0][known], ends[1][known]) if ends else None,
                path=curve.style == "path",
            )
        )
    if not any(each.x.size for each in series):
        raise vlab.InputError("This run gives nothing to draw: try other settings")
    return series
