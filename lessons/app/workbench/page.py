"""The workbench: any plant, any signal, and the whole analysis against the truth."""

from __future__ import annotations

import streamlit as st

import vlab
from lessons.app import links
from lessons.app.controls import (
    Controls,
    choose_plant,
    choose_settings,
    design_experiment,
    own_settings,
)
from lessons.app.recipe import Recipe
from lessons.app.results.models import show_latex
from lessons.app.results.panes import Panes, header
from lessons.app.widgets import as_text, show_schematic
from lessons.app.workbench.following import Wish
from lessons.app.workbench.results import show_broadband
from lessons.app.workbench.sines import EXPERIMENTS, show_sine_experiment
from systems.entry import Entry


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
    with header("Workbench"):
        st.markdown(as_text(entry.title), width="content")
        st.space("stretch")
        about = "Measure again at each change in the side panel, if that is quick."
        follows = entry.pairing is None and Controls("all").switch("Follow the controls", about)
        wish = Wish(st.button("Measure", type="primary"), follows)
        sharing = st.popover("Link", type="tertiary")
    panes = Panes("workbench")
    with panes.below:
        _describe(entry)
    try:
        if isinstance(plan, Recipe):
            show_broadband(plan, wish, panes)
        else:
            show_sine_experiment(plan, wish, panes)
    except vlab.VlabError as error:
        panes.lead.error(as_text(str(error)))
    with sharing:
        links.show_box(links.show({"plant": entry.name, **own_settings(entry.name)}))


def _describe(entry: Entry) -> None:
    st.markdown(f"**{as_text(entry.title)}.** {as_text(entry.summary)}")
    show_schematic(entry.schematic)
    if entry.equation:
        show_latex([entry.equation], "plant")
