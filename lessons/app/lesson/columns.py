"""The text of a step, beside its figures. page.css lays the three containers out."""

from __future__ import annotations

from typing import NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lessons.app.live import show_live
from lessons.app.widgets import show_chart_hint, show_panels, show_table
from lessons.frame.picture import Film
from vlab.charts.motion import after
from vlab.charts.panel import Panel
from vlab.charts.summary import Table

_ROOM = 610  # pixels under the header of a 768-pixel window
_FRAME_OF_A_PANEL = 112  # its title, axis and legend
_LOWEST, _HIGHEST, _BESIDE_A_TABLE = 150, 400, 290


class _Drawn(NamedTuple):
    place: str
    runs: str
    panels: list[Panel]
    before: list[Panel]


class Columns:
    """On a phone, the figures come at the point in the text where the first was added."""

    def __init__(self, place: str) -> None:
        self._place = place
        self.text = st.container(key="text-before")
        self._figures, self._after = st.container(key="figures"), st.container(key="text-after")
        self._panels: list[Panel] = []
        self._tables: list[tuple[Table, DeltaGenerator]] = []
        self._has_figure = False

    @property
    def is_empty(self) -> bool:
        return not (self._has_figure or self._panels or self._tables)

    def figure(self) -> DeltaGenerator:
        self.text, self._has_figure = self._after, True
        return self._figures.container()

    def add_picture(self, name: str, caption: str, frames: Film) -> None:
        with self.figure():
            show_live(name, caption, frames)

    def add_panels(self, panels: list[Panel]) -> None:
        self.text = self._after
        self._panels += panels

    def add_table(self, table: Table, place_in_text: DeltaGenerator) -> None:
        self.text = self._after
        self._tables.append((table, place_in_text))

    def wait(self, picture: tuple[str, str, Film] | None) -> None:
        """In place of a result."""
        with self._figures, st.container(key="waiting"):
            if picture is None:
                st.caption("Your result will appear here.")
            else:
                name, _, frames = picture
                show_live(name, "Your result will appear here. Until then, explore.", frames)

    def draw(self, runs: str) -> None:
        """Last, because all charts share the height. Other `runs` make the old charts faint."""
        has_room = len(self._panels) <= 1 and not self._has_figure
        panels = self._with_traces(runs)
        with self._figures:
            if panels:
                most = _BESIDE_A_TABLE if has_room and self._tables else _HIGHEST
                show_panels(_fitted(panels, most), hint=False)
            for table, place in self._tables:
                with st.container() if has_room else place:
                    show_table(table)
            if panels:
                traced = any(now is not own for now, own in zip(panels, self._panels, strict=True))
                show_chart_hint(has_trace=traced)

    def _with_traces(self, runs: str) -> list[Panel]:
        last: _Drawn | None = st.session_state.get("lesson/drawn")
        before: list[Panel] = []
        if last is not None and last.place == self._place:
            before = last.before if last.runs == runs else last.panels
        panels = [
            after(panel, before[at] if at < len(before) else None)
            for at, panel in enumerate(self._panels)
        ]
        if panels:
            st.session_state["lesson/drawn"] = _Drawn(self._place, runs, panels, before)
        return panels


def _fitted(panels: list[Panel], most: int) -> list[Panel]:
    share = (_ROOM - _FRAME_OF_A_PANEL * len(panels)) / sum(each.height for each in panels)
    return [
        each.resized(round(min(max(share * each.height, min(each.height, _LOWEST)), most)))
        for each in panels
    ]
