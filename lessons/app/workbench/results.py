"""A broadband measurement in the workbench: its analysis, with the truth and sweeps."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from uuid import uuid4

import streamlit as st

import systems
import vlab
from lessons.app.board.keeping import offer_to_keep
from lessons.app.controls import parse_numbers
from lessons.app.jobs import Job
from lessons.app.recipe import Recipe
from lessons.app.result_tabs import Drawer, ResultTabs
from lessons.app.results.memory import Memory
from lessons.app.results.models import show_notices
from lessons.app.results.panes import Panes, row
from lessons.app.widgets import as_text, show_chart, show_code, show_table
from lessons.app.workbench.following import Follower, Wish, follower
from lessons.app.workbench.traces import show_traced, traced
from systems.lookup import find
from systems.plants.circuit.entries import names_a_netlist
from systems.system import Progress
from vlab.charts import summary
from vlab.charts.panel import Panel
from vlab.parametric.base import Model

_VARIED = {"rms": "rms value", "offset": "offset"}


@dataclass
class Run(Memory):
    """One measurement in the workbench."""

    recipe: Recipe
    signal: vlab.Signal
    data: vlab.Measurement | vlab.Record
    analysis: vlab.Analysis | None = None
    sweeps: Follower[vlab.Sweep] | None = None
    drawn: dict[object, list[Panel]] = field(default_factory=dict)
    sources: dict[object, tuple[object, ...]] = field(default_factory=dict)  # of what was drawn


def show_broadband(recipe: Recipe, wish: Wish, panes: Panes) -> None:
    def measure(job: Job, progress: Progress) -> Run:
        signal = recipe.make_signal()
        return Run(recipe, signal, recipe.measure(signal, job, progress))

    runs: Follower[Run] = follower(recipe.system, find(recipe.system).pairing is not None)
    with panes.lead, st.container():
        shown_s = sum(runs.result.used_s.values()) if runs.result else 0
        runs.update(recipe, measure, recipe.size, wish, shown_s)
        runs.show_state(recipe, wish)
    if runs.result is not None:
        _View(runs, wish).show(panes)
    elif not runs.has_failed(recipe):
        _preview(recipe, panes)


def _preview(recipe: Recipe, panes: Panes) -> None:
    signal, system = recipe.first_realization(), recipe.make_system()
    if isinstance(system, systems.Device):
        one_s = system.duration_s(signal, periods=recipe.periods)
        minutes = one_s * recipe.signal.get("realizations", 1) / 60
        panes.notes.caption(f"A real instrument takes about {minutes:.1f} minutes for this.")
    panes.notes.caption("The charts show the signal that will be played.")
    with panes.charts:
        show_chart(signal, input=0)


class _View(ResultTabs):
    def __init__(self, runs: Follower[Run], wish: Wish) -> None:
        run = runs.result
        assert run is not None
        self.run, self.runs, self.wish, self.entry = run, runs, wish, find(run.recipe.system)
        title, fit = self.entry.title, self.entry.defaults.fit
        super().__init__(run.data, run, scope=run.recipe.system, title=title, usual_fit=fit)
        self.signal, self.swept = run.signal, run.sweeps.result if run.sweeps else None
        self.tabs_key = "workbench/tab"  # the open tab stays open for another plant

    def choose(self) -> None:
        super().choose()
        is_quick = not names_a_netlist(self.entry.name)  # its truth takes ngspice long
        label = "Compare with the truth"
        self.compare = not self.entry.is_real and self.ask.switch(label, on=is_quick)

    def analyze(self) -> None:
        searches = self.choices.get("estimator") == "auto"
        self.is_quick_look = searches and not self.runs.was_asked
        if self.is_quick_look:
            self.choices["estimator"] = "average"
        super().analyze()
        if searches and self.runs.was_asked:
            del self.run.used_s["BLA"]  # a run that follows the controls will not need it
        self.run.analysis = self.analysis
        self.truth = self._truth() if self.compare else None

    def judge(self) -> None:
        if not self.is_quick_look:
            super().judge()
            return
        st.info(
            "This is a quick look, from windowed segments. Its total includes their leakage, so it "
            "gives no verdict. Press **Measure** for the estimator that predicts best, which takes "
            "some seconds."
        )

    def describe(self) -> None:
        super().describe()
        if self.truth is not None:
            st.caption(f"The truth. {self.truth.method}")

    def further_tabs(self) -> dict[str, Callable[[], None]]:
        return {"Sweep": self.sweep} if isinstance(self.data, vlab.Measurement) else {}

    def offer_to_keep(self, value: vlab.Measurement | vlab.Record | Model) -> None:
        rms = f"{self.run.recipe.signal['rms']:g} {self.data.inputs[0].unit}".strip()
        origin = f"{self.entry.name}, {rms} rms"
        if self.is_quick_look:  # the board would show its leakage as the total, and judge by it
            offer_to_keep(value, origin, {})
        else:
            offer_to_keep(value, origin, self.choices, self.analysis)

    def draw(
        self,
        name: str,
        panels: Callable[[], list[Panel]],
        of_another: Drawer | None = None,
        shown: object = None,
    ) -> None:
        run, earlier, place = self.run, self.runs.earlier, (name, self.output, self.input)
        sources = self.analysis, self.truth, shown
        if place not in run.drawn or any(map(operator.is_not, sources, run.sources[place])):
            before = earlier.drawn.get(place, []) if earlier else []
            if not before and of_another and earlier and earlier.analysis:
                before = of_another(earlier.analysis)
            run.drawn[place], run.sources[place] = traced(panels(), before), sources
        show_traced(run.drawn[place])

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
        if isinstance(found, str):
            st.warning(f"There is no truth for this experiment. {as_text(found)}")
            return None
        return found

    def sweep(self) -> None:
        run, recipe, signal = self.run, self.run.recipe, self.run.signal
        assert isinstance(signal, vlab.PeriodicSignal)
        rms, offset = self.entry.defaults.rms, self.entry.defaults.offset
        with row():
            quantity = self.ask.choice("Vary the", list(_VARIED), "rms")
            usual = (
                [rms / 4, rms / 2, rms, 2 * rms]
                if quantity == "rms"
                else [offset + n * rms for n in (-2, 0, 2, 4)]
            )
            typed = self.ask.text(
                "Values, with spaces between",
                " ".join(f"{x:g}" for x in usual),
                was=f"Values of the {quantity}, parted by spaces",
            )
            wish = self.wish._replace(pressed=st.button("Run the sweep"))
        values: dict[str, Any] = {quantity: parse_numbers(typed)}
        # A key of its own, as a late sweep must not join a later run.
        sweeps = run.sweeps = run.sweeps or Follower(
            f"sweep/{uuid4().hex}", self.runs.is_device, kind="sweep"
        )
        with st.container():
            sweeps.update(
                values,
                lambda job, progress: recipe.sweep(signal, job, progress, **values),
                lambda: recipe.sweep_size(**values),
                wish,
                sum(run.used_s.values()),
            )
            sweeps.show_state(values, wish, "Run the sweep")
        channels = {"output": self.output, "input": self.input}
        self.panes.notes.markdown(f"A sweep repeats this experiment at each {_VARIED[quantity]}.")
        if sweeps.result is None:
            show_chart(self.analysis.frf, **channels)
            return
        show_chart(sweeps.result, **channels)
        with self.panes.notes:
            show_notices(x for x in sweeps.result.warnings if x not in self.analysis.warnings)
            show_table(summary.sweep_table(sweeps.result, self.output))
