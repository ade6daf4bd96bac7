"""The workbench: any plant, any signal, and the whole analysis against the truth."""

from __future__ import annotations

import streamlit as st

import vlab
from lessons.app.controls import Controls, choose_plant, choose_settings, design_experiment
from lessons.app.recipe import Recipe
from lessons.app.results import Run, show_results
from lessons.app.schematic import draw
from lessons.app.sines import EXPERIMENTS, show_sine_experiment
from lessons.app.widgets import SETTINGS_CHANGED, as_text, progress_bar, show_chart

_RUN = "workbench/run"


def show_workbench() -> None:
    with st.sidebar:
        entry = choose_plant()
        ask = Controls(entry.name)
        method = ask.choice("Method", ["Broadband", *EXPERIMENTS], "Broadband")
        settings = choose_settings(entry)
        plan = (
            design_experiment(entry, settings)
            if method == "Broadband"
            else EXPERIMENTS[method](entry, settings, ask)
        )
    st.title("Workbench", anchor=False)
    st.markdown(f"**{as_text(entry.title)}.** {entry.summary}")
    st.image(draw(entry.schematic), width="stretch")
    if entry.equation:
        st.latex(entry.equation)
    try:
        if isinstance(plan, Recipe):
            _broadband(plan)
        else:
            show_sine_experiment(plan)
    except vlab.VlabError as error:
        st.error(as_text(str(error)))


def _broadband(recipe: Recipe) -> None:
    if st.button("Measure", type="primary"):
        st.session_state[_RUN] = _measure(recipe)
    run: Run | None = st.session_state.get(_RUN)
    if run is None or run.recipe.system != recipe.system:
        st.markdown("Design the signal in the panel on the left, then press **Measure**.")
        preview = {"realizations": 1} if "realizations" in recipe.signal else {}
        show_chart(recipe.make_signal(**preview), input=0)
        return
    if run.recipe != recipe:
        st.info(SETTINGS_CHANGED)
    show_results(run)


def _measure(recipe: Recipe) -> Run:
    with progress_bar("records") as advance:
        signal = recipe.make_signal()
        return Run(recipe, signal, recipe.measure(signal, advance))
