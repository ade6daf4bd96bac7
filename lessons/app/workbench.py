"""The workbench: any plant, any signal, and the whole analysis against the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

import vlab
from lessons.app.controls import Controls, choose_plant, design_experiment
from lessons.app.recipe import Recipe
from lessons.app.widgets import as_text, show_chart, show_code, show_table, show_verdict
from systems._catalog import CATALOG
from vlab.charts._summary import experiment_text, levels_table, model_tables, model_text
from vlab.files._export import to_csv
from vlab.files._own import to_bytes

_RUN = "workbench/run"


@dataclass
class _Run:
    """One measurement, with what has been worked out from it."""

    recipe: Recipe
    signal: vlab.PeriodicSignal
    analysis: vlab.Analysis
    truth: vlab.Truth | None = None
    models: dict[tuple[int, int, str], vlab.TransferFunction] = field(default_factory=dict)


def show_workbench() -> None:
    with st.sidebar:
        entry = choose_plant()
        recipe = design_experiment(entry)
    st.title("Workbench", anchor=False)
    st.markdown(f"**{entry.title}.** {entry.summary}")
    st.latex(entry.equation)
    try:
        if st.button("Measure", type="primary"):
            st.session_state[_RUN] = _measure(recipe)
        run: _Run | None = st.session_state.get(_RUN)
        if run is None or run.recipe.system != recipe.system:
            st.markdown("Design the signal in the panel on the left, then press **Measure**.")
            preview = {"realizations": 1} if "realizations" in recipe.signal else {}
            show_chart(replace(recipe, signal=recipe.signal | preview).make_signal())
            return
        if run.recipe != recipe:
            st.info("The settings have changed. Press **Measure** to update the results below.")
        _show_results(run)
    except vlab.VlabError as error:
        st.error(as_text(str(error)))


def _measure(recipe: Recipe) -> _Run:
    bar = st.progress(0.0, "Making the signal…")
    try:
        signal = recipe.make_signal()

        def advance(done: int, total: int) -> None:
            bar.progress(done / total, f"Measured {done} of {total} realizations")

        return _Run(recipe, signal, vlab.analyze(recipe.measure(signal, advance)))
    finally:
        bar.empty()


def _truth(run: _Run) -> vlab.Truth | None:
    if run.truth is None:
        try:
            with st.spinner("Finding the truth…"):
                run.truth = run.recipe.make_plant().truth(run.signal)
        except vlab.VlabError as error:
            st.warning(f"There is no truth for this experiment. {as_text(str(error))}")
            return None
    st.caption(f"The truth. {run.truth.method}")
    return run.truth


def _show_results(run: _Run) -> None:
    ask = Controls(run.recipe.system)
    st.caption(experiment_text(run.analysis))
    with st.container(horizontal=True, vertical_alignment="bottom"):
        accuracy_db = ask.number("Wanted accuracy (dB)", -30, -120, -1, "−40 dB is 1 %.")
        compare = ask.switch("Compare with the truth")
    verdict = vlab.judge_linearity(run.analysis.distortions, accuracy_db=accuracy_db)
    show_verdict(verdict)
    for warning in run.analysis.warnings:
        st.info(as_text(warning))
    truth = _truth(run) if compare else None

    distortions, bla, fit, signals, download = st.tabs(
        ["Distortions", "BLA", "Model", "Signals", "Download"],
        key="workbench/tab",
        on_change="rerun",
    )
    with fit:
        model, choices = _fit(run, ask)
        if fit.open and model is not None:
            _show_model(run, model, truth)
    if distortions.open:
        with distortions:
            show_chart(run.analysis.distortions, truth=truth)
            show_table(levels_table(run.analysis.distortions, truth))
    if bla.open:
        with bla:
            st.markdown(
                "The **best linear approximation**, with the standard deviation of this average "
                "from noise alone and in total. Where they differ, distortion limits the accuracy."
            )
            show_chart(run.analysis.frf, truth=truth)
    if signals.open:
        with signals:
            st.markdown(f"The crest factor of the input is {run.signal.crest_factor.mean():.2f}.")
            show_chart(run.analysis.data)
    if download.open:
        with download:
            analysis = replace(run.analysis, verdicts=(verdict,), model=model)
            _show_downloads(run.recipe, analysis, truth, {"accuracy_db": accuracy_db, **choices})


def _fit(run: _Run, ask: Controls) -> tuple[vlab.TransferFunction | None, dict[str, Any]]:
    """The model with the chosen orders, and the arguments of `vlab.analyze` that give it."""
    usual_zeros, usual_poles = CATALOG[run.recipe.system].defaults.fit
    with st.container(horizontal=True):
        zeros = ask.number("Zeros", usual_zeros, 0, 12)
        poles = ask.number("Poles", usual_poles, 0, 12)
        domain: Any = ask.choice("Domain", ["s", "z"], "s", "Continuous or discrete time.")
    if (zeros, poles, domain) not in run.models:
        try:
            model = vlab.fit_transfer_function(
                run.analysis.frf, zeros=zeros, poles=poles, domain=domain
            )
        except vlab.VlabError as error:
            st.error(as_text(str(error)))
            return None, {}
        run.models = {(zeros, poles, domain): model}
    return run.models[zeros, poles, domain], {"fit": (zeros, poles), "domain": domain}


def _show_model(run: _Run, model: vlab.TransferFunction, truth: vlab.Truth | None) -> None:
    st.markdown(model_text(model))
    for warning in model.warnings:
        st.info(as_text(warning))
    show_chart(run.analysis.frf, model=model, truth=truth)
    with st.spinner("Finding the error bounds…"):
        for table in model_tables(model):
            show_table(table)


def _show_downloads(
    recipe: Recipe, analysis: vlab.Analysis, truth: vlab.Truth | None, choices: dict[str, Any]
) -> None:
    title = CATALOG[recipe.system].title
    files: dict[str, tuple[str, Callable[[], str | bytes]]] = {
        "Report (HTML)": ("html", lambda: vlab.report_html(analysis, truth=truth, title=title)),
        "Data (vlab)": ("vlab", lambda: to_bytes(analysis.data)),
        "Data (CSV)": ("csv", lambda: to_csv(analysis.data)),
    }
    with st.container(horizontal=True):
        for label, (suffix, make) in files.items():
            st.download_button(label, make, f"{recipe.system}.{suffix}", on_click="ignore")
    st.markdown("**The same in Python**")
    show_code(title, recipe.code(choices), "experiment")
