"""The run before, as a faint trace on axes that stand still."""

from __future__ import annotations

from dataclasses import replace
from itertools import zip_longest

import streamlit as st

from lessons.app.widgets import CHART_HINT, show_panels
from vlab.charts.motion import after
from vlab.charts.panel import Panel

_LEAST_SHARE = 0.3  # of an axis, which the data must fill; the axes start afresh under that


def show_after(panels: list[Panel], before: list[Panel]) -> list[Panel]:
    """Gives the panels as drawn, which the next run takes as its `before`."""
    drawn = [_traced(now, old) for now, old in zip_longest(panels, before[: len(panels)])]
    show_panels(drawn, hint=False)
    has_trace = any(now is not own for now, own in zip(drawn, panels, strict=True))
    st.caption("The faint trace is the run before. " * has_trace + CHART_HINT)
    return drawn


def _traced(panel: Panel, before: Panel | None) -> Panel:
    now, old = panel.drawing, before.drawing if before else None
    if before is None or now is None or old is None or not (now.drawn and old.drawn):
        return panel
    last = replace(old, series=tuple(each for each in old.series if not each.faint), reach=None)
    if not _fills(now.needed_reach()[:1], last.needed_reach()[:1]):
        return panel  # another band or length, beside which this run would be a sliver
    both = replace(now, series=(*now.series, *last.series)).needed_reach()
    keeps_axes = old.reach is not None and _fills(both, old.reach)
    traced = after(panel, replace(before, drawing=old if keeps_axes else last))
    return traced if traced is panel else traced.resized(panel.height)


def _fills(own: tuple[tuple[float, float], ...], other: tuple[tuple[float, float], ...]) -> bool:
    return all(
        high - low >= _LEAST_SHARE * (max(high, top) - min(low, bottom))
        for (low, high), (bottom, top) in zip(own, other, strict=True)
    )
