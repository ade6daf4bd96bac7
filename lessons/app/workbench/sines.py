"""The workbench's other methods: single sines, a swept sine, and the classical tests."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import streamlit as st

import systems
import vlab
from lessons.app import jobs
from lessons.app.board.keeping import offer_to_keep
from lessons.app.controls import Controls, parse_numbers
from lessons.app.effort import MAX_SAMPLES, QUICK_SAMPLES, require_affordable, within_time
from lessons.app.recipe import as_call, plant_line
from lessons.app.results.models import show_notices
from lessons.app.results.panes import Panes
from lessons.app.widgets import as_text, show_code, show_panels, show_table
from lessons.app.workbench.following import Follower, Wish, follower
from lessons.app.workbench.traces import show_traced, traced
from systems.entry import Entry
from systems.system import Progress
from vlab.charts.panel import Panel
from vlab.charts.plot import panels_of
from vlab.charts.report import sines_html
from vlab.charts.sine_summary import SineResult, sine_summary
from vlab.charts.summary import Table


@dataclass(frozen=True)
class Plan:
    """An experiment as the arguments of vlab's functions, which can be run or written out."""

    entry: Entry
    settings: dict[str, float | str]
    about: str
    function: str
    arguments: dict[str, Any]
    generator: str | None = None
    signal: dict[str, Any] | None = None

    def _arguments(self) -> dict[str, Any]:
        typed = self.arguments.get("amplitude")
        return self.arguments | ({} if typed is None else {"amplitude": parse_numbers(typed)})

    def _joint(self) -> dict[str, Any]:
        return dict(
            zip(("quantity", "output", "relative_to"), self.entry.sines.joint or (), strict=False)
        )

    def _largest_sine(self) -> vlab.Signal:
        given = self._arguments()
        samples = given["fs_hz"] / max(min(given["frequency_hz"]), 1e-9)
        time = np.arange(np.clip(round(samples), 512, MAX_SAMPLES))
        wave = max(given["amplitude"]) * np.sin(2 * np.pi * time / max(samples, 4))
        return vlab.Signal(samples=given["offset"] + wave, fs_hz=given["fs_hz"])

    def _records(self, played: vlab.Signal) -> int:
        if self.generator is None:
            return len(self.arguments["frequency_hz"]) * len(self._arguments()["amplitude"])
        return len(played.samples) * (4 if self.function == "measure_linearity" else 1)

    def played(self) -> vlab.Signal:
        """The signal, or the largest of the single sines."""
        design = self.signal or {}
        if design.get("duration_s", 0) * design.get("fs_hz", 0) > MAX_SAMPLES / 8:
            raise vlab.InputError(
                "This sweep is too long for the workbench: shorten it, or use Python"
            )
        if self.generator is None:
            return self._largest_sine()
        signal: vlab.Signal = getattr(vlab, self.generator)(**design)
        return signal

    def size(self) -> float:
        """As that of a `Recipe`."""
        played, plant = self.played(), self.entry.build(self.settings)
        samples, records = played.samples.shape[-1], self._records(played)
        on_all = np.broadcast_to(played.samples[:1], (1, len(plant.inputs), samples))
        signal = vlab.Signal(samples=on_all, fs_hz=played.fs_hz)
        return max(require_affordable(plant, signal, records), samples * records / QUICK_SAMPLES)

    def run(self, job: jobs.Job, progress: Progress) -> list[SineResult]:
        signals = [self.played()] if self.generator else []
        with job.using(self.entry.build(self.settings)) as plant:
            progress = within_time(progress, plant)
            if self.function != "analyze_swept_sine":
                return [
                    getattr(vlab, self.function)(
                        plant, *signals, **self._arguments(), seed=1, progress=progress
                    )
                ]
            sweep = vlab.analyze_swept_sine(plant.measure(signals[0], seed=1, progress=progress))
        return [sweep, *([vlab.restoring_force(sweep, **self._joint())] if self._joint() else [])]

    def code(self) -> list[str]:
        lines = [plant_line(self.entry.name, self.settings)]
        if self.generator:
            lines.append(f"signal = {as_call(f'vlab.{self.generator}', **(self.signal or {}))}")
        if self.function == "analyze_swept_sine":
            lines.append("result = vlab.analyze_swept_sine(plant.measure(signal, seed=1))")
            if self._joint():
                lines.append(
                    f"joint = {as_call('vlab.restoring_force', 'result', **self._joint())}"
                )
        else:
            given = ["plant", "signal"] if self.generator else ["plant"]
            lines.append(
                f"result = {as_call(f'vlab.{self.function}', *given, **self._arguments(), seed=1)}"
            )
        ending = 'vlab.write_report(result, "report.html")\nvlab.plot(result)  # for a notebook'
        return ["import systems\nimport vlab", "\n".join(lines), ending]


def _unit(plant: systems.System) -> str:
    return plant.inputs[0].unit or "units"


def _offset(entry: Entry, ask: Controls, plant: systems.System) -> float:
    return ask.number(
        f"Offset ({_unit(plant)})",
        float(entry.defaults.offset),
        help="The operating point.",
    )


def _describing(entry: Entry, settings: dict[str, float | str], ask: Controls) -> Plan:
    usual, plant = entry.sines, entry.build({})
    typed = ask.text(
        f"Amplitudes ({_unit(plant)}), with spaces between",
        " ".join(f"{x:g}" for x in usual.amplitudes),
        was=f"Amplitudes ({_unit(plant)}), parted by spaces",
    )
    low, high = (
        ask.number(f"{name} sine (Hz)", float(value), usual.band_hz[0] / 10)
        for name, value in zip(("Lowest", "Highest"), usual.band_hz, strict=True)
    )
    count = ask.number("Frequencies", 3 if len(usual.amplitudes) > 4 else 13, 1, 41)
    arguments = {
        "fs_hz": usual.fs_hz,
        "frequency_hz": [float(f"{each:.4g}") for each in np.linspace(low, high, count)],
        "amplitude": typed,
        "offset": _offset(entry, ask, plant),
        "input": ask.channel("Input to drive", plant.inputs),
    }
    about = "Play one sine at a time, and see which harmonics come out."
    return Plan(entry, settings, about, "measure_describing_functions", arguments)


def _swept(entry: Entry, settings: dict[str, float | str], ask: Controls) -> Plan:
    usual, plant = entry.sines, entry.build({})
    signal = {
        "fs_hz": usual.fs_hz,
        "amplitude": ask.number(f"Amplitude ({_unit(plant)})", float(usual.sweep_amplitude)),
        "start_hz": ask.number(
            "From (Hz)", float(usual.band_hz[0]), help="Swap the two to sweep down."
        ),
        "stop_hz": ask.number("To (Hz)", float(usual.band_hz[1])),
        "duration_s": ask.number("Duration (s)", float(usual.sweep_s)),
        "spacing": ask.choice("Spacing", ["linear", "log"], "linear"),
        "offset": _offset(entry, ask, plant),
        "inputs": len(plant.inputs),
        "input": ask.channel("Input to drive", plant.inputs),
    }
    about = "Sweep a sine through the band. A peak that leans or jumps shows a nonlinearity."
    return Plan(entry, settings, about, "analyze_swept_sine", {}, "swept_sine", signal)


def _classical(entry: Entry, settings: dict[str, float | str], ask: Controls) -> Plan:
    usual, plant = entry.defaults, entry.build({})
    signal = {
        **{name: getattr(usual, name) for name in ("fs_hz", "period", "band_hz")},
        "rms": ask.rms(_unit(plant), usual.rms),
        "offset": _offset(entry, ask, plant),
        "realizations": ask.number("Realizations", 8, 4, 32),
        "seed": 1,
    }
    arguments = {
        "input": ask.channel("Input to drive", plant.inputs),
        "output": ask.channel("Output to judge", plant.outputs),
    }
    about = "Run eight classical tests for nonlinearity, and compare what each one finds."
    return Plan(entry, settings, about, "measure_linearity", arguments, "multisine", signal)


EXPERIMENTS = {
    "One sine at a time": _describing,
    "Swept sine": _swept,
    "Classical tests": _classical,
}


@dataclass
class _Measured:
    plan: Plan
    results: list[SineResult]
    drawn: dict[int, list[Panel]] = field(default_factory=dict)  # by output


def show_sine_experiment(plan: Plan, wish: Wish, panes: Panes) -> None:
    entry, code = plan.entry, plan.code()
    runs: Follower[_Measured] = follower(f"{entry.name}/{plan.function}", entry.pairing is not None)
    with panes.lead, st.container():
        runs.update(code, lambda *job: _Measured(plan, plan.run(*job)), plan.size, wish)
        runs.show_state(code, wish)
    panes.lead.markdown(plan.about)
    if runs.result is not None:
        _show_results(runs.result, runs.earlier, panes)
    elif not runs.has_failed(code):
        with panes.charts:
            _preview(plan)


def _preview(plan: Plan) -> None:
    panels = panels_of(plan.played(), input=(plan.signal or {}).get("input", 0))
    if plan.generator is None:  # it has no whole number of cycles, so its spectrum would leak
        panels = [panels[0].titled("The slowest sine, at the largest amplitude").resized(300)]
    show_panels(panels)


def _show_tests(table: Table) -> None:
    """Its last column is too long to stand beside the charts."""
    show_table(Table("", table.header[:-1], [row[:-1] for row in table.rows]))
    with st.expander("What each test detects"):
        show_table(Table("", ["Test", table.header[-1]], [[x[0], x[-1]] for x in table.rows]))


def _show_results(measured: _Measured, earlier: _Measured | None, panes: Panes) -> None:
    plan, entry, output = measured.plan, measured.plan.entry, 0
    if plan.function != "measure_linearity":
        with panes.lead:
            output = Controls(entry.name).channel("Output", entry.build({}).outputs)
    panels = []
    for result in measured.results:
        at = 0 if isinstance(result, vlab.RestoringForce) else output
        heading, text, table = sine_summary(result, at)
        panels += panels_of(result, output=at)
        with panes.lead:
            st.subheader(as_text(heading), anchor=False)
            st.markdown(as_text(text))
            show_notices(getattr(result, "warnings", ()))
        with panes.notes:
            if isinstance(result, vlab.LinearityTests) and table is not None:
                _show_tests(table)
            if isinstance(result, vlab.SweptResponse):
                offer_to_keep(result.data, f"{entry.name}, swept sine", {})
    with panes.charts:
        measured.drawn[output] = traced(panels, earlier.drawn.get(output, []) if earlier else [])
        show_traced(measured.drawn[output])
    with panes.notes, st.expander("Download, and the same in Python"):
        st.download_button(
            "Report (HTML)",
            lambda: sines_html(measured.results, entry.title),
            "experiment.html",
            on_click="ignore",
        )
        show_code(entry.title, plan.code(), "experiment")
