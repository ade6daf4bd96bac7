"""The results of a workbench measurement: the analysis, with the truth and sweeps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import streamlit as st

import vlab
from lessons.app import jobs
from lessons.app.controls import parse_numbers
from lessons.app.recipe import Recipe
from lessons.app.result_tabs import Memory, ResultTabs
from lessons.app.widgets import as_text, show_chart, show_code, show_table
from systems.lookup import find
from vlab.charts import summary


@dataclass
class Run(Memory):
    """One measurement in the workbench."""

    recipe: Recipe
    signal: vlab.Signal
    data: vlab.Measurement | vlab.Record
    sweep: vlab.Sweep | None = None
    token: str = field(default_factory=lambda: uuid4().hex)


def show_results(run: Run) -> None:
    _View(run).show()


class _View(ResultTabs):
    def __init__(self, run: Run) -> None:
        self.run, self.entry = run, find(run.recipe.system)
        title, fit = self.entry.title, self.entry.defaults.fit
        super().__init__(run.data, run, scope=run.recipe.system, title=title, usual_fit=fit)
        self.signal, self.swept = run.signal, run.sweep
        self.tabs_key = "workbench/tab"  # the open tab stays open for another plant

    def choose(self) -> None:
        super().choose()
        self.compare = not self.entry.is_real and self.ask.switch("Compare with the truth")

    def summarize(self) -> None:
        super().summarize()
        self.truth = self._truth() if self.compare else None

    def further_tabs(self) -> dict[str, Callable[[], None]]:
        return {"Sweep": self.sweep} if isinstance(self.data, vlab.Measurement) else {}

    def show_recipe(self, choices: dict[str, Any]) -> None:
        st.markdown("**The same in Python**")
        show_code(self.title, self.run.recipe.code(choices), "experiment")

    def _truth(self) -> vlab.Truth | None:
        def work() -> vlab.Truth | str | None:
            length = self.entry.defaults.truth_realizations
            try:
                return self.run.recipe.make_system().truth(self.run.signal, realizations=length)
            except vlab.VlabError as error:
                return str(error)

        found = self.run.worked_out("truth", None, work)
        if found is None:
            return None
        if isinstance(found, str):
            st.warning(f"There is no truth for this experiment. {as_text(found)}")
            return None
        st.caption(f"The truth. {found.method}")
        return found

    def sweep(self) -> None:
        run, recipe, signal = self.run, self.run.recipe, self.run.signal
        assert isinstance(signal, vlab.PeriodicSignal)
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
        job_key = f"workbench/sweep/{run.token}"  # a late sweep must not join a later run
        if st.button("Run the sweep"):
            values: dict[str, Any] = {quantity: parse_numbers(typed)}
            jobs.start(job_key, lambda job: recipe.sweep(signal, job, **values))
        jobs.collect(job_key, lambda sweep: setattr(run, "sweep", sweep))
        if run.sweep is not None:
            for warning in run.sweep.warnings:
                if warning not in self.analysis.warnings:
                    st.info(as_text(warning))
            show_chart(run.sweep, output=self.output, input=self.input)
            show_table(summary.sweep_table(run.sweep, self.output))
