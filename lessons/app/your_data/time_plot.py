"""The time plot of a recording, on which a range can be dragged out."""

from __future__ import annotations

import math
from functools import partial

import streamlit as st

import vlab
from lessons.app.widgets import show_panel
from vlab.charts.time import RANGE, recording_chart
from vlab.periods.layout import Layout

_FEWEST_SAMPLES = 16  # a shorter range is a slip of the mouse


def show_time_plot(
    recording: vlab.Recording,
    names: list[str],
    fs_hz: float | None,
    layout: Layout | None,
    scope: str,
    *,
    can_drag: bool,
) -> None:
    """A dragged range becomes the value of the widgets `start` and `stop` in this `scope`."""
    channels = {name: recording.channels[name] for name in names}
    panels = recording_chart(channels, recording.units, fs_hz, layout, can_drag=can_drag)
    length = min(each.size for each in channels.values())
    # A new key takes the dragged box away, and the colours then show the range.
    drags = st.session_state.get(f"{scope}/drags", 0)
    with st.container(gap=None):
        for at, panel in enumerate(panels):
            key = f"{scope}/plot/{at}/{drags}"
            take = partial(_take_range, scope, key, fs_hz or 1.0, length)
            dragging = {"key": key, "on_select": take, "selection_mode": RANGE}
            show_panel(panel, **(dragging if can_drag else {}))
    if can_drag:
        with st.container(horizontal=True, vertical_alignment="center"):
            start, stop = (st.session_state.get(f"{scope}/{end}") for end in ("start", "stop"))
            now = f" Now: samples {start or 0} to {stop or length}." if start or stop else ""
            st.caption(f"Drag across a plot to use only that range.{now}")
            if now:
                st.button(
                    "Use the whole recording",
                    key=f"{scope}/whole",
                    on_click=partial(set_range, scope, None, None),
                )


def _take_range(scope: str, key: str, fs_hz: float, length: int) -> None:
    ends = st.session_state[key]["selection"].get(RANGE, {}).get("x", ())
    if len(ends) == 2 and all(isinstance(x, int | float) and math.isfinite(x) for x in ends):
        start, stop = sorted(round(min(max(x * fs_hz, 0), length)) for x in ends)
        if stop - start >= _FEWEST_SAMPLES:
            set_range(scope, start or None, stop if stop < length else None)


def set_range(scope: str, start: int | None, stop: int | None) -> None:
    st.session_state[f"{scope}/start"], st.session_state[f"{scope}/stop"] = start, stop
    st.session_state[f"{scope}/drags"] = st.session_state.get(f"{scope}/drags", 0) + 1
