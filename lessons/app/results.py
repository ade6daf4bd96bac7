"""The results of a workbench measurement, one tab each."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

import vlab
from lessons.app.controls import Controls, parse_numbers
from lessons.app.recipe import Recipe
from lessons.app.widgets import (
    as_text,
    progress_bar,
    show_chart,
    show_code,
    show_table,
    show_verdict,
)
from systems._catalog import CATALOG
from vlab.charts import _summary as summary
from vlab.files._export import to_csv
from vlab.files._own import to_bytes

_Value = TypeVar("_Value")
_ESTIMATORS = {"Windowed segments": "average", "Local polynomial": "lpm"}


@dataclass
class Run:
    """One measurement, with the latest of each thing that was worked out from it."""

    recipe: Recipe
    signal: vlab.Signal
    data: vlab.Measurement | vlab.Record
    sweep: vlab.Sweep | None = None
    _latest: dict[str, tuple[object, Any]] = field(default_factory=dict)

    def worked_out(self, name: str, choices: object, work: Callable[[], _Value]) -> _Value:
        if name not in self._latest or self._latest[name][0] != choices:
            with st.spinner(f"Finding the {name}…"):
                self._latest[name] = choices, work()
        result: _Value = self._latest[name][1]
        return result


def show_results(run: Run) -> None:
    view = _View(run)
    tabs: dict[str, Callable[[], None]] = {"Distortions": view.distortions, "BLA": view.bla}
    if view.analysis.loop is not None:
        tabs["Feedback"] = view.feedback
    tabs["Model"] = view.model
    if view.analysis.frf.response[0].size == 1:
        tabs["Nonlinear"] = view.nonlinear
    if isinstance(run.data, vlab.Measurement):
        tabs["Sweep"] = view.sweep
    tabs |= {"Signals": view.signals, "Download": view.download}
    opened = st.tabs(list(tabs), key=f"workbench/tab/{len(tabs)}", on_change="rerun")
    for tab, show in zip(opened, tabs.values(), strict=True):
        if tab.open:
            with tab:
                show()


class _View:
    """Draws what stands above the tabs, and then the tab that is asked for."""

    def __init__(self, run: Run) -> None:
        self.run, self.ask, self.entry = (
            run,
            Controls(run.recipe.system),
            CATALOG[run.recipe.system],
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            accuracy_db = self.ask.number("Wanted accuracy (dB)", -30, -120, -1, "−40 dB is 1 %.")
            self.choices: dict[str, Any] = {"accuracy_db": accuracy_db}
            if isinstance(run.data, vlab.Record):
                chosen = self.ask.choice("Estimator", list(_ESTIMATORS), "Windowed segments")
                self.choices["estimator"] = _ESTIMATORS[chosen]
            self.output = self.ask.channel("Output", run.data.outputs)
            self.input = self.ask.channel("Input", run.data.inputs)
            compare = self.ask.switch("Compare with the truth")
        self.analysis = run.worked_out(
            "BLA", self.choices, lambda: vlab.analyze(run.data, **self.choices)
        )
        st.caption(summary.experiment_text(self.analysis))
        name = run.data.outputs[self.output].name if len(run.data.outputs) > 1 else ""
        show_verdict(self.analysis.verdicts[self.output], name)
        for warning in self.analysis.warnings:
            st.info(as_text(warning))
        self.truth = self._truth() if compare else None

    def _truth(self) -> vlab.Truth | None:
        def find() -> vlab.Truth | str:
            length = self.entry.defaults.truth_realizations
            try:
                return self.run.recipe.make_plant().truth(self.run.signal, realizations=length)
            except vlab.VlabError as error:
                return str(error)

        found = self.run.worked_out("truth", None, find)
        if isinstance(found, str):
            st.warning(f"There is no truth for this experiment. {as_text(found)}")
            return None
        st.caption(f"The truth. {found.method}")
        return found

    def distortions(self) -> None:
        if self.analysis.distortions is not None:
            show_chart(self.analysis.distortions, truth=self.truth, output=self.output)
        show_table(summary.levels_table(self.analysis, self.truth))

    def bla(self) -> None:
        st.markdown(
            "The **best linear approximation**, with the standard deviation of this average. Where "
            "the total lies above the noise, distortion limits the accuracy."
        )
        if self.analysis.frf.response[0].size > 1 and self.ask.switch(
            "Show all inputs and outputs"
        ):
            show_chart(self.analysis.frf, truth=self.truth)
        else:
            show_chart(self.analysis.frf, truth=self.truth, output=self.output, input=self.input)

    def feedback(self) -> None:
        loop = self.analysis.loop
        assert loop is not None
        st.markdown(
            "Feedback brings distortion and noise back to the input. The **indirect** estimate "
            "uses the reference to avoid them. The last chart has the plant's own distortion."
        )
        for warning in loop.direct.warnings:
            if warning.kind == "biased":
                st.warning(as_text(warning))
        show_chart(loop, output=self.output, input=self.input)
        show_table(summary.loop_table(loop))

    def _fit(self) -> tuple[vlab.Analysis, dict[str, Any]]:
        """The analysis with a model, and the arguments of `vlab.analyze` that give it."""
        methods = ["BLA, in s", "BLA, in z"]
        methods += (
            ["Box-Jenkins", "Output error"] if self.analysis.frf.response[0].size == 1 else []
        )
        with st.container(horizontal=True):
            method = self.ask.choice("Fit", methods, methods[0])
            usual, sampled = self.entry.defaults.fit, method != methods[0]
            # A model in z needs as many zeros as poles to stand for one in s.
            zeros = self.ask.number("Zeros in z" if sampled else "Zeros", usual[sampled], 0, 14)
            poles = self.ask.number("Poles", usual[1], 0, 14)
            choices: dict[str, Any] = {"fit": (zeros, poles), "domain": "z" if sampled else "s"}
            if method in {"Box-Jenkins", "Output error"}:
                order = self.ask.number("Noise order", 4, 1, 10) if method == "Box-Jenkins" else 0
                choices["noise_model"] = order, order
            choices["delay_s"] = self.ask.number("Known delay (s)", 0.0, 0.0)
        choices |= self.choices
        return self.run.worked_out(
            "model", choices, lambda: vlab.analyze(self.run.data, **choices)
        ), choices

    def model(self) -> None:
        fitted, _ = self._fit()
        model = fitted.model
        assert model is not None
        st.markdown(summary.model_text(model))
        for warning in model.warnings:
            st.info(as_text(warning))
        tables = self.run.worked_out("error bounds", model, lambda: summary.model_tables(model))
        show_chart(fitted.frf, model=model, truth=self.truth, output=self.output, input=self.input)
        st.caption(
            "Under distortion the textbook's bounds can be too narrow. The jackknife's hold."
        )
        for table in tables:
            show_table(table)
        if fitted.validation is not None:
            st.markdown(summary.validation_text(fitted.validation))
            show_chart(fitted.validation)

    def nonlinear(self) -> None:
        st.markdown(
            "Is a nonlinear model worth it? A linear model, and one with a polynomial feedback "
            "branch, are fitted to two thirds of the data and compared on the rest."
        )
        with st.container(horizontal=True):
            poles = self.ask.number("Order of both", self.entry.defaults.fit[1], 0, 6)
            degree = self.ask.number("Degree of the polynomial", 3, 2, 7)
        found = self.run.worked_out(
            "nonlinear model",
            (poles, degree),
            lambda: vlab.compare_models(self.run.data, poles=poles, degree=degree),
        )
        st.markdown(f"**{as_text(str(found))}**")
        for warning in found.warnings:
            st.info(as_text(warning))
        show_chart(found)

    def sweep(self) -> None:
        run, recipe = self.run, self.run.recipe
        assert isinstance(run.signal, vlab.PeriodicSignal)
        st.markdown("Repeat this experiment at other levels or operating points.")
        quantity = self.ask.choice("Vary the", ["rms", "offset"], "rms")
        rms, offset = self.entry.defaults.rms, self.entry.defaults.offset
        usual = (
            [rms / 4, rms / 2, rms, 2 * rms]
            if quantity == "rms"
            else [offset + n * rms for n in (-2, 0, 2, 4)]
        )
        typed = self.ask.text(
            f"Values of the {quantity}, parted by spaces", " ".join(f"{x:g}" for x in usual)
        )
        if st.button("Run the sweep"):
            values: dict[str, Any] = {quantity: parse_numbers(typed)}
            with recipe.make_plant() as plant, progress_bar("values") as advance:
                run.sweep = vlab.measure_sweep(
                    plant,
                    run.signal,
                    periods=recipe.periods,
                    seed=recipe.seed,
                    progress=advance,
                    **values,
                )
        if run.sweep is not None:
            for warning in run.sweep.warnings:
                if warning not in self.analysis.warnings:
                    st.info(as_text(warning))
            show_chart(run.sweep, output=self.output, input=self.input)
            show_table(summary.sweep_table(run.sweep, self.output))

    def signals(self) -> None:
        st.markdown(f"The crest factor of the signal is {self.run.signal.crest_factor.mean():.2f}.")
        show_chart(self.run.data, output=self.output, input=self.input)

    def download(self) -> None:
        recipe, title, data, sweep = (
            self.run.recipe,
            self.entry.title,
            self.run.data,
            self.run.sweep,
        )
        with_model = self.ask.switch("Include a model")
        analysis, choices = self._fit() if with_model else (self.analysis, self.choices)
        truth = self.truth
        files: dict[str, tuple[str, Callable[[], str | bytes]]] = {
            "Report (HTML)": (
                "html",
                lambda: vlab.report_html(analysis, truth=truth, sweep=sweep, title=title),
            ),
            "Data (vlab)": ("vlab", lambda: to_bytes(data)),
            "Data (CSV)": ("csv", lambda: to_csv(data)),
        }
        with st.container(horizontal=True):
            for label, (suffix, make) in files.items():
                st.download_button(label, make, f"experiment.{suffix}", on_click="ignore")
        st.markdown("**The same in Python**")
        show_code(title, recipe.code(choices), "experiment")
