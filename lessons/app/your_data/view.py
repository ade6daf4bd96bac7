"""The results of the files that were read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import streamlit as st

import vlab
from lessons.app.board.keeping import offer_to_keep
from lessons.app.result_tabs import ResultTabs
from lessons.app.results.memory import Memory
from lessons.app.widgets import show_chart, show_code, show_table
from lessons.app.your_data.file_recipe import FileRecipe
from vlab.charts.summary import sweep_table
from vlab.parametric.base import Model


class DataView(ResultTabs):
    def __init__(
        self, data: vlab.Measurement | vlab.Record, memory: Memory, recipe: FileRecipe, scope: str
    ) -> None:
        self.recipe = recipe
        first, *others = recipe.files
        title = f"{first} to {others[-1]}" if others else first
        super().__init__(data, memory, scope=scope, title=title)

    def further_tabs(self) -> dict[str, Callable[[], None]]:
        return {} if self.analysis.sweep is None else {"By rms value": self.by_level}

    def by_level(self) -> None:
        sweep = self.analysis.sweep
        assert sweep is not None
        show_chart(sweep, output=self.output, input=self.input)
        with self.panes.notes:
            st.markdown(
                "The realizations differ in rms value, so each group is analysed by itself."
            )
            show_table(sweep_table(sweep, self.output))

    def offer_to_keep(self, value: vlab.Measurement | vlab.Record | Model) -> None:
        offer_to_keep(value, self.title, self.choices, self.analysis)

    def fit_band(self) -> dict[str, Any]:
        lowest, highest = map(float, self.analysis.frf.frequency_hz[[0, -1]])
        low, high = (
            st.number_input(
                f"Fit {word} (Hz)",
                value=None,
                format="%g",
                placeholder=f"{edge:.4g}",
                key=f"{self.ask.scope}/fit {word}",
                persist_state="session",
            )
            for word, edge in (("from", lowest), ("to", highest))
        )
        if low is None and high is None:
            return {}
        return {"fit_band_hz": (low or 0.0, highest if high is None else high)}

    def show_recipe(self, choices: dict[str, Any]) -> None:
        st.markdown("**The same as a command**, in the folder that holds the files")
        st.code(self.recipe.command(choices), language=None, wrap_lines=True)
        st.markdown("**The same in Python**")
        show_code("The analysis of a measurement", self.recipe.code(choices), "analysis")
