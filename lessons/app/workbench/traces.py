"""The run before, as a faint trace on axes that stand still."""

from __future__ import annotations

from dataclasses import replace
from itertools import zip_longest

from lessons.app.widgets import show_chart_hint, show_panels
from vlab.charts.motion import after
from vlab.charts.panel import Panel

_LEAST_SHARE = 0.3  # of an axis, which the data must fill; the axes start afresh under that


def traced(panels: list[Panel], before: list[Panel]) -> list[Panel]:
    """The next run takes these as its `before`."""
    return [_traced(now, old) for now, old in zip_longest(panels, before[: len(panels)])]


def show_traced(panels: list[Panel]) -> None:
    show_panels(panels, hint=False)
    has_trace = any(x.faint for each in panels if each.drawing for x in each.drawing.series)
    show_chart_hint(has_trace=has_trace)


def _traced(panel: Panel, before: Panel | None) -> Panel:
    now, old = panel.drawing, before.drawing if before else None
    if before is None or now is None or old is None or not (now.drawn and old.drawn):
        return panel
    last = replace(old, series=tuple(each for each in old.series if not each.faint), reach=None)
    if not _fills(now.needed_reach()[:1], last.needed_reach()[:1]):
        return panel  # another band or length, beside which this run would be a sliver
    both = replace(now, series=(*now.series, *last.series)).needed_reach()
    keeps_axes = old.reach is not None and _fills(both, old.reach)
    joined = after(panel, replace(before, drawing=old if keeps_axes else last))
    return joined.resized(panel.height)


def _fills(own: tuple[tuple[float, float], ...], other: tuple[tuple[float, float], ...]) -> bool:
    return all(
        high - low >= _LEAST_SHARE * (max(high, top) - min(low, bottom))
        for (low, high), (bottom, top) in zip(own, other, strict=True)
    )
