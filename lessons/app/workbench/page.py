"""The workbench: any plant, any signal, and the whole analysis against the truth."""

from __future__ import annotations

import streamlit as st

import systems
import vlab
from lessons.app import jobs, links
from lessons.app.controls import (
    Controls,
    choose_plant,
    choose_settings,
    design_experiment,
    own_settings,
)
from lessons.app.recipe import Recipe
from lessons.app.widgets import SETTINGS_CHANGED, as_text, show_chart, show_schematic
from lessons.app.workbench.results import Run, show_results
from lessons.app.workbench.sines import EXPERIMENTS, show_sine_experiment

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
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.title("Workbench", anchor=False)
        sharing = st.popover("Link", type="tertiary")
    st.markdown(f"**{as_text(entry.title)}.** {as_text(entry.summary)}")
    show_schematic(entry.schematic)
    if entry.equation:
        st.latex(entry.equation)
    try:
        if isinstance(plan, Recipe):
            _broadband(plan)
        else:
            show_sine_experiment(plan)
    except vlab.VlabError as error:
        st.error(as_text(str(error)))
    with sharing:
        links.show_box(links.show({"plant": entry.name, **own_settings(entry.name)}))


def _broadband(recipe: Recipe) -> None:
    if st.button("Measure", type="primary"):
        signal = recipe.make_signal()
        jobs.start(recipe.system, lambda job: Run(recipe, signal, recipe.measure(signal, job)))
    jobs.collect(recipe.system, lambda run: st.session_state.update({_RUN: run}))
    run: Run | None = st.session_state.get(_RUN)
    if run is None or run.recipe.system != recipe.system:
        st.markdown("Design the signal in the panel on the left, then press **Measure**.")
        preview = {"realizations": 1} if "realizations" in recipe.signal else {}
        signal, system = recipe.make_signal(**preview), recipe.make_system()
        if isinstance(system, systems.Device):
            one_s = system.duration_s(signal, periods=recipe.periods)
            minutes = one_s * recipe.signal.get("realizations", 1) / 60
            st.caption(f"A real instrument takes about {minutes:.1f} minutes for this.")
        show_chart(signal, input=0)
        return
    if run.recipe != recipe:
        st.info(SETTINGS_CHANGED)
    show_results(run)
