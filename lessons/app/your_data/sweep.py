"""The analysis of a recording whose input is a swept sine."""

from __future__ import annotations

import streamlit as st

import vlab
from lessons.app.board.keeping import offer_to_keep
from lessons.app.controls import Controls
from lessons.app.results.memory import Memory
from lessons.app.results.models import show_notices
from lessons.app.results.panes import Panes, row
from lessons.app.widgets import as_text, show_chart, show_code
from lessons.app.your_data.file_recipe import FileRecipe
from vlab.charts.sine_summary import sine_summary
from vlab.sines.recognizing import is_swept_sine

_VIEWS = ("Envelope and harmonics", "Frequency response and model")


def wants_sweep(data: vlab.Record, memory: Memory, scope: str) -> bool:
    """Asks, if the input is a sweep."""
    if not memory.worked_out("kind of input", None, lambda: is_swept_sine(data)):
        return False
    label = "The input is a swept sine. Show its"
    return st.radio(label, _VIEWS, horizontal=True, key=f"{scope}/sweep") == _VIEWS[0]


def show_sweep(data: vlab.Record, memory: Memory, recipe: FileRecipe, panes: Panes) -> None:
    with panes.lead:
        sweep = memory.worked_out("envelope", None, lambda: vlab.analyze_swept_sine(data))
        output = Controls(panes.scope).channel("Output", data.outputs)
        st.markdown(as_text(sine_summary(sweep, output)[1]))
        show_notices(each for each in sweep.warnings if each.kind != "no-period")
    with panes.charts:
        show_chart(sweep, output=output)
    with panes.notes:
        with row():
            offer_to_keep(data, recipe.files[0], {})
            st.download_button(
                "Report (HTML)",
                lambda: vlab.report_html(sweep, title=recipe.files[0]),
                "sweep.html",
                on_click="ignore",
            )
        with st.expander("The same in Python"):
            show_code("The analysis of a swept sine", recipe.sweep_code(), "sweep")
