"""The analysis of any data, one tab for each part."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st

import vlab
from lessons.app.controls import Controls
from lessons.app.effort import require_quick_fit, require_quick_states
from lessons.app.results.memory import Memory
from lessons.app.results.models import POLES, RESIDUALS, STEP, ModelViews, show_notices
from lessons.app.results.panes import Panes, key_of, row
from lessons.app.widgets import as_text, show_chart, show_panels, show_table, show_verdict
from vlab.analysis.scans import scan_fit_delays, scan_fit_orders, with_any_model
from vlab.charts import summary
from vlab.charts.bode import cells_apart
from vlab.charts.inspection.dynamics import delay_chart
from vlab.charts.panel import Panel
from vlab.charts.plot import panels_of
from vlab.core.power import level_db
from vlab.parametric.base import Model
from vlab.parametric.linear_model import has_jackknife
from vlab.parametric.validation import validate_briefly
from vlab.store.export import to_csv, to_mat, zipped
from vlab.store.own import to_bytes
from vlab.store.results import result_files, result_paths

Drawer = Callable[[vlab.Analysis], list[Panel]]
_STATE_SPACE = "State space"
_ORDERS, _DELAYS, _STRUCTURES = "Order scan", "Delay scan", "Structure scan"
_OF_MODELS = ("Model", "Nonlinear")  # these tabs put the model before the verdict
_MORE_STATES = 4  # in a scan: room for two more resonances
_CELLS_IN_A_ROW = 2
_LONE_CHART = 400  # pixels
_ESTIMATORS = {
    "The one that predicts best": "auto",
    "Windowed segments": "average",
    "Local polynomial": "lpm",
    "Ratio of spectra": "ratio",
    "Model fitted in time": "model",
}


class ResultTabs(ABC):
    """Draws the tab that is asked for, and beside it the verdict and that tab's tables."""

    def __init__(
        self,
        data: vlab.Measurement | vlab.Record,
        memory: Memory,
        *,
        scope: str,
        title: str,
        usual_fit: tuple[int, int] = (0, 2),
    ) -> None:
        self.data, self.memory, self.title, self.usual_fit = data, memory, title, usual_fit
        self.ask, self.tabs_key = Controls(scope), f"{scope}/tab"
        self.signal: vlab.Signal | None = None
        self.swept: vlab.Sweep | None = None
        self.truth: vlab.Truth | None = None
        self.usual_estimator = "auto"

    def show(self, panes: Panes | None = None) -> None:
        self.panes = panes = panes or Panes(self.ask.scope)
        self.memory.used_s.clear()
        with panes.lead:
            channels, verdict = row(), st.container()
            with channels:
                self.output = self.ask.channel("Output", self.data.outputs)
                self.input = self.ask.channel("Input", self.data.inputs)
            with st.expander("Settings of the analysis"), row():
                self.choose()
            self.analyze()
            self._keeping = row()
        tabs = self._tabs()
        with panes.charts:
            opened = st.tabs(list(tabs), key=f"{self.tabs_key}/{len(tabs)}", on_change="rerun")
        label, tab = next(
            (pair for pair in zip(tabs, opened, strict=True) if pair[1].open),
            (next(iter(tabs)), opened[0]),
        )
        if label not in _OF_MODELS:
            with verdict:
                self.judge()
        with self._keeping:
            self.offer_to_keep(self.analysis.data)
        with tab:
            try:
                tabs[label]()
            except vlab.VlabError as error:
                st.error(as_text(str(error)))
        with panes.notes:
            if label in _OF_MODELS:
                self.judge()
            self.describe()

    def _tabs(self) -> dict[str, Callable[[], None]]:
        tabs: dict[str, Callable[[], None]] = {}
        if self.analysis.distortions is not None:
            tabs["Distortions"] = self.distortions
        tabs["BLA"] = self.bla
        if self.analysis.loop is not None:
            tabs["Feedback"] = self.feedback
        tabs["Model"] = self.model
        if self.analysis.frf.response[0].size == 1:
            tabs["Nonlinear"] = self.nonlinear
        return tabs | self.further_tabs() | {"Signals": self.signals, "Download": self.download}

    def choose(self) -> None:
        accuracy_db = self.ask.number("Wanted accuracy (dB)", -30, -120, -1, "−40 dB is 1 %.")
        self.choices: dict[str, Any] = {"accuracy_db": accuracy_db}
        if isinstance(self.data, vlab.Record):
            usual = next(name for name, each in _ESTIMATORS.items() if each == self.usual_estimator)
            chosen = self.ask.choice("Estimator", list(_ESTIMATORS), usual)
            self.choices["estimator"] = _ESTIMATORS[chosen]
        if self.ask.switch("Remove a trend", on=False):
            self.choices["detrend"] = True

    def analyze(self) -> None:
        self.analysis = self.memory.worked_out(
            "BLA", self.choices, lambda: vlab.analyze(self.data, **self.choices)
        )

    def judge(self) -> None:
        name = self.data.outputs[self.output].name if len(self.data.outputs) > 1 else ""
        show_verdict(self.analysis.verdicts[self.output], name)
        show_notices(self.analysis.warnings)

    def describe(self) -> None:
        st.caption(as_text(summary.experiment_text(self.analysis)))

    def further_tabs(self) -> dict[str, Callable[[], None]]:
        return {}

    def fit_band(self) -> dict[str, Any]:
        """Asks for the band of a fit, where a model need not cover all of it."""
        return {}

    def offer_to_keep(self, value: vlab.Measurement | vlab.Record | Model) -> None:
        """On the pages whose results may go on the board."""
        return

    def draw(
        self,
        name: str,
        panels: Callable[[], list[Panel]],
        of_another: Drawer | None = None,
        shown: object = None,
    ) -> None:
        """`panels` depend on the analysis, the truth, the channels and what else is `shown`.

        `of_another` gives the same chart for the analysis of an earlier run.
        """
        show_panels(panels())

    @abstractmethod
    def show_recipe(self, choices: dict[str, Any]) -> None:
        """The code that repeats the analysis with these arguments of `vlab.analyze`."""

    def _show_levels(self) -> None:
        with self.panes.notes:
            show_table(summary.levels_table(self.analysis, self.truth))

    def distortions(self) -> None:
        def panels(analysis: vlab.Analysis, truth: vlab.Truth | None = None) -> list[Panel]:
            if analysis.distortions is None:
                return []
            chart = panels_of(analysis.distortions, truth=truth, output=self.output)
            return [each.resized(_LONE_CHART) for each in chart]

        self.draw("distortions", lambda: panels(self.analysis, self.truth), panels)
        self._show_levels()

    def bla(self) -> None:
        is_narrow = len(self.data.inputs) <= _CELLS_IN_A_ROW
        shows_all = self.analysis.frf.response[0].size > 1 and self.ask.switch(
            "Show all inputs and outputs", on=is_narrow
        )

        def panels(analysis: vlab.Analysis, truth: vlab.Truth | None = None) -> list[Panel]:
            if not shows_all:
                return panels_of(analysis.frf, truth=truth, output=self.output, input=self.input)
            rows = panels_of(analysis.frf, truth=truth)
            # A grid has a fixed width, whereas separate charts fit any page.
            return [cell for each in rows for cell in cells_apart(each)] if is_narrow else rows

        is_tiled = shows_all and len(self.data.inputs) == _CELLS_IN_A_ROW
        with st.container(key=key_of("pane-tiles" if is_tiled else "pane-bla", self.panes.scope)):
            self.draw(
                "all BLAs" if shows_all else "BLA",
                lambda: panels(self.analysis, self.truth),
                panels,
            )
        self.panes.notes.markdown(
            "The **best linear approximation** (BLA), with its standard deviation. Where the total "
            "deviation lies above that of the noise, distortion limits the accuracy."
        )
        if self.analysis.distortions is None:
            self._show_levels()

    def feedback(self) -> None:
        loop = self.analysis.loop
        assert loop is not None
        self.draw("loop", lambda: panels_of(loop, output=self.output, input=self.input))
        with self.panes.notes:
            st.markdown(
                "Feedback brings distortion and noise back to the input. The **indirect** estimate "
                "uses the reference to avoid them. The last chart has the plant's own distortion."
            )
            for warning in loop.direct.warnings:
                if warning.kind == "biased":
                    st.warning(as_text(warning))
            show_table(summary.loop_table(loop))

    def _ask_fit(self) -> dict[str, Any]:
        """The arguments of `vlab.analyze` that describe a model."""
        methods = ["BLA, in s", "BLA, in z"]
        methods += ["Box-Jenkins", "Output error"] if len(self.data.outputs) == 1 else []
        with row():
            method = self.ask.choice("Fit", [*methods, _STATE_SPACE], methods[0])
            return self._ask_states() if method == _STATE_SPACE else self._ask_orders(method)

    def _fit(self, choices: dict[str, Any], name: str = "model") -> vlab.Analysis:
        if "states" in choices:
            in_time = isinstance(self.data, vlab.Record)
            values = self.data.y.size if in_time else self.analysis.frf.response.size
            require_quick_states(values, choices["states"])
        elif "noise_model" in choices:
            require_quick_fit(self.data.y.size, "samples")
        else:
            require_quick_fit(self.analysis.frf.frequency_hz.size, "lines")
        return self.memory.worked_out(
            name, choices | self.choices, lambda: with_any_model(self.analysis, choices)
        )

    def _ask_orders(self, method: str) -> dict[str, Any]:
        usual, sampled = self.usual_fit, method != "BLA, in s"
        # A model in z needs as many zeros as poles to stand for one in s.
        zeros = self.ask.number("Zeros in z" if sampled else "Zeros", usual[sampled], 0, 14)
        poles = self.ask.number("Poles", usual[1], 0, 14)
        choices: dict[str, Any] = {"fit": (zeros, poles), "domain": "z" if sampled else "s"}
        if method in {"Box-Jenkins", "Output error"}:
            order = self.ask.number("Noise order", 4, 1, 10) if method == "Box-Jenkins" else 0
            choices["noise_model"] = order, order
        else:
            choices |= self.fit_band()
        choices["delay_s"] = self.ask.number("Known delay (s)", 0.0, 0.0)
        if self.ask.switch("Estimate the delay", on=False):
            choices["delay_s"] = "estimate"
        return choices

    def _ask_states(self) -> dict[str, Any]:
        states = self.ask.number(
            "States", max(self.usual_fit[1], 1), 1, 30, "Each resonance takes two."
        )
        choices = self.fit_band() | {"delay_s": self.ask.number("Known delay (s)", 0.0, 0.0)}
        if self.ask.switch("Allow unstable poles", on=False):
            choices["stable"] = False
        about = "Fits every second order up to this one, and draws the stabilization diagram."
        scan = self.ask.switch("Find the best order", about, on=False)
        return choices | {"states": _every_second(states) if scan else states}

    def _views(self, model: Model) -> ModelViews:
        with self._keeping:
            self.offer_to_keep(model)
        views = ModelViews(model, self.panes, self.output, self.input)
        views.formula()
        return views

    def model(self) -> None:
        choices = self._ask_fit()
        view = self.ask.view("View", ["Response", POLES, STEP, RESIDUALS, _ORDERS, _DELAYS])
        fitted = self._fit(choices)
        model = fitted.model
        assert model is not None
        views = self._views(model)
        with self.panes.notes:
            show_notices(model.warnings)
        shows: dict[str, Callable[[], None]] = {
            "Response": lambda: self._response(fitted),
            POLES: views.poles,
            STEP: lambda: views.step(self.ask),
            RESIDUALS: lambda: self._residuals(views),
            _ORDERS: lambda: self._scan_orders(fitted, choices),
            _DELAYS: lambda: self._scan_delays(fitted, choices),
        }
        shows[view]()

    def _response(self, fitted: vlab.Analysis) -> None:
        model, channels = fitted.model, {"output": self.output, "input": self.input}
        assert model is not None
        tables = self.memory.worked_out("error bounds", model, lambda: summary.model_tables(model))
        self.draw(
            "model",
            lambda: panels_of(fitted.frf, model=model, truth=self.truth, **channels),
            shown=model,
        )
        if fitted.stabilization is not None:
            self._show_diagram(fitted.stabilization)
        with self.panes.notes:
            for table in tables:
                show_table(table)
            self._read_off(model, fitted.frf)
            if has_jackknife(model):
                st.caption(
                    "Under distortion the textbook's bounds can be too narrow. The jackknife's "
                    "bounds allow for it."
                )
            if fitted.validation is not None:
                st.markdown(as_text(summary.validation_text(fitted.validation)))

    def _residuals(self, views: ModelViews) -> None:
        model, channels = views.model, {"output": self.output, "input": self.input}
        validation = self.memory.worked_out(
            "residuals",
            (model, channels),
            lambda: validate_briefly(model, self.analysis.data, None, **channels),
        )
        views.residuals(validation, "This is the fitted data, so other data is a stricter test.")

    def _show_diagram(self, diagram: vlab.StabilizationDiagram) -> None:
        show_chart(diagram)
        with self.panes.notes:
            show_notices(diagram.warnings)
            show_table(summary.stabilization_table(diagram))

    def _scan_orders(self, fitted: vlab.Analysis, choices: dict[str, Any]) -> None:
        if "states" in choices:
            if fitted.stabilization is None:
                orders = _every_second(choices["states"] + _MORE_STATES)
                fitted = self._fit(choices | {"states": orders}, "best order")
            assert fitted.stabilization is not None
            self._show_diagram(fitted.stabilization)
            return
        scan = self.memory.scanned(
            "best orders", fitted, lambda progress: scan_fit_orders(fitted, choices, progress)
        )
        show_chart(scan)
        st.markdown(
            "The best model has the shortest description length, which weighs its cost against its "
            "number of parameters. Under strong distortion, choose where the cost stops falling."
        )
        show_table(summary.order_table(scan))
        show_notices(scan.warnings)

    def _scan_delays(self, fitted: vlab.Analysis, choices: dict[str, Any]) -> None:
        scan = self.memory.scanned(
            "best delay", fitted, lambda progress: scan_fit_delays(fitted, choices, progress)
        )
        show_panels(delay_chart(scan))
        st.markdown(
            f"With these orders, the best delay is {scan.best_s:.6g} s. Too few poles can look "
            "like a delay, so check it with other orders."
        )

    def _read_off(
        self, model: vlab.TransferFunction | vlab.StateSpace, frf: vlab.FrequencyResponse
    ) -> None:
        """A chart gives too few digits, and only at its own frequencies."""
        with st.container(horizontal=True, vertical_alignment="bottom"):
            at_hz = st.number_input(
                "Read the model at (Hz)",
                0.0,
                value=None,
                format="%.6g",
                key=f"{self.tabs_key}/at",
                width=200,
            )
            if at_hz is None:
                return
            value = model.evaluate([at_hz])[0, self.output, self.input]
            inside = 0.999 * frf.frequency_hz[0] <= at_hz <= 1.001 * frf.frequency_hz[-1]
            st.markdown(
                f"The gain is **{level_db(abs(value) ** 2):.3f} dB**, and the phase is "
                f"**{math.degrees(cmath.phase(value)):.3f}°**."
                + ("" if inside else " That is outside the measured band.")
            )

    def nonlinear(self) -> None:
        with row():
            poles = self.ask.number("Order of both", self.usual_fit[1], 0, 6)
            degree: Any = "scan"
            about = "Tries Hammerstein, Wiener and feedback models, up to the order given."
            if not self.ask.switch("Scan structures", about, on=False):
                degree = self.ask.number("Degree of the polynomial", 3, 2, 7)
        view = self.ask.view("Nonlinear view", ["Errors", POLES, STEP, RESIDUALS, _STRUCTURES])
        degree = "scan" if view == _STRUCTURES else degree
        require_quick_fit(self.data.y.size, "samples")
        found = self.memory.scanned(
            "structures" if degree == "scan" else "nonlinear model",
            (poles, degree, self.choices),
            lambda progress: vlab.compare_models(
                self.analysis.data, poles=poles, degree=degree, progress=progress
            ),
        )
        with self.panes.notes:
            st.markdown(f"**Is a nonlinear model worth it?** {as_text(str(found))}")
            st.caption("Both models are fitted to two thirds of the data, and tested on the rest.")
            show_notices(found.warnings)
            if found.scan is not None:
                show_table(summary.scan_table(found.scan))
        views = self._views(found.nonlinear.model)
        shows: dict[str, Callable[[], None]] = {
            "Errors": lambda: show_chart(found),
            POLES: views.poles,
            STEP: lambda: views.step(self.ask),
            RESIDUALS: lambda: views.residuals(found.nonlinear, "This data was not fitted."),
            _STRUCTURES: lambda: show_chart(found.scan),
        }
        shows[view]()

    def signals(self) -> None:
        self.draw("signals", lambda: panels_of(self.data, output=self.output, input=self.input))
        if self.signal is not None:
            crest_factor = self.signal.crest_factor.mean()
            self.panes.notes.markdown(f"The crest factor of the signal is {crest_factor:.2f}.")

    def download(self) -> None:
        with_model = self.ask.switch("Include a model")
        choices = self._ask_fit() if with_model else {}
        analysis = self._fit(choices) if with_model else self.analysis
        extras: dict[str, Any] = {"truth": self.truth, "sweep": self.swept, "title": self.title}
        files: dict[str, tuple[str, Callable[[], str | bytes]]] = {
            "Report (HTML)": ("experiment.html", lambda: vlab.report_html(analysis, **extras)),
            "Results (CSV)": ("results.zip", lambda: _zipped_tables(analysis)),
            "Results (MAT)": ("results.mat", lambda: result_files(analysis, ".mat")[0]),
            "Results (python-control)": ("results.py", lambda: result_files(analysis, ".py")[0]),
            "Data (vlab)": ("experiment.vlab", lambda: to_bytes(self.data, self.signal)),
            "Data (CSV)": ("experiment.csv", lambda: to_csv(self.data)),
            "Data (MAT)": ("experiment.mat", lambda: to_mat(self.data)),
        }
        if with_model:
            files["Model (vlab)"] = "model.vlab", lambda: result_files(analysis, ".vlab")[0]
        with st.container(horizontal=True):
            for label, (name, make) in files.items():
                st.download_button(label, make, name, on_click="ignore")
        self.show_recipe(choices | self.choices)


def _zipped_tables(analysis: vlab.Analysis) -> bytes:
    names = (path.name for path in result_paths(Path("results.csv")))
    return zipped(dict(zip(names, result_files(analysis, ".csv"), strict=True)))


def _every_second(states: int) -> list[int]:
    return list(range(2 - states % 2, states + 1, 2))
