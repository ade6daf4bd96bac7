"""A part of the paper: its claims, and how to draw its figures."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import vlab
from systems.catalog import CATALOG
from vlab.charts import panel as style
from vlab.charts.panel import Panel, Series, panel
from vlab.charts.plot import panels_of
from vlab.core.frozen import Floats
from vlab.core.power import decibels

_LOOKS = (
    (style.BLACK, "solid"),
    (style.RED, "dashed"),
    (style.BLUE, "dotted"),
    (style.GREEN, "solid"),
    (style.ORANGE, "dashed"),
    (style.PURPLE, "dotted"),
)


@dataclass(frozen=True)
class Claim:
    name: str
    expected: float
    measured: float
    tolerance: float

    def __post_init__(self) -> None:
        vars(self).update(
            {name: float(getattr(self, name)) for name in ("expected", "measured", "tolerance")}
        )

    @property
    def passed(self) -> bool:
        return abs(self.measured - self.expected) <= self.tolerance


@dataclass(frozen=True)
class Section:
    title: str
    claims: list[Claim]
    figures: Callable[[], list[Panel]]
    not_checked: str = ""  # why it has no claims on this computer


def db(ratio: Any) -> float:
    return float(decibels(ratio))


def usual_signal(system: str, **changes: Any) -> vlab.Multisine:
    return CATALOG[system].multisine(**{"seed": 1, **changes})


def curves(
    title: str,
    x_title: str,
    y_title: str,
    named: Mapping[str, tuple[Floats, Floats]],
    **options: Any,
) -> Panel:
    series = [
        Series(label, x, y, color, dash=dash)
        for (label, (x, y)), (color, dash) in zip(named.items(), _LOOKS, strict=False)
    ]
    return panel(
        series, x_title=x_title, y_title=y_title, title=title, **{"height": 220, **options}
    )


def titled(title: str, result: Any, which: int = 0, **overlays: Any) -> Panel:
    """One panel of a result's usual chart, under another title."""
    return panels_of(result, **overlays)[which].titled(title)
