"""A live picture on a page. The browser has every frame, so a drag needs no server."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import streamlit as st

from lessons.app.widgets import asset, show_spec
from lessons.frame.picture import Film, as_label
from vlab.charts.motion import moving_spec

_HEIGHTS = {1: 340, 2: 160, 3: 150, 4: 150}  # of each chart, so that all fit a laptop
_ROWS = {1: [1], 2: [1, 1], 3: [2, 1], 4: [2, 2]}


def show_live(name: str, caption: str, frames: Film) -> None:
    slider, charts = _prepared(frames)
    mount = st.components.v2.component(
        "vlab_live", html=asset("live.html"), css=asset("live.css"), js=asset("live.js")
    )
    key, left = f"live-{name.replace('_', '-')}", iter(charts)
    with st.container(key=key, gap="xsmall"):
        st.markdown(caption)
        mount(key=f"slider-{key}", data=slider)
        with st.container(gap=None):
            for count in _ROWS[len(charts)]:
                for column in st.columns(count, gap=None):
                    with column:
                        show_spec(*next(left))


@lru_cache(maxsize=64)
def _prepared(film: Film) -> tuple[dict[str, Any], list[tuple[dict[str, Any], str]]]:
    drawings = list(zip(*(frame._drawings for frame in film.frames), strict=True))
    charts = [
        (
            moving_spec(each, film.start) | {"height": _HEIGHTS[len(drawings)]},
            f"It follows the slider {film.label}. At the start: {each[film.start].description}",
        )
        for each in drawings
    ]
    slider = {
        "label": film.label,
        "values": [as_label(value) for value in film.values],
        "notes": [frame._note for frame in film.frames],
        "sounds": {
            label: [frame._sounds[label] for frame in film.frames]
            for label in film.frames[0]._sounds
        },
        "start": film.start,
    }
    return slider, charts
