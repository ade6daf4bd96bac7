"""The analysis of any data, one tab for each part."""

from __future__ import annotations

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import streamlit as st

import vlab
from lessons.app.controls import Controls
from lessons.app.effort import require_quick_fit, require_quick_states, within_scan_time
from lessons.app.widgets import as_text, show_chart, show_table, show_verdict
from vlab.analysis.chain import with_models
from vlab.analysis.state_space import with_state_space
from vlab.charts import summary
from vlab.core.power import level_db
from vlab.parametric.linear_model import has_jackknife
from vlab.store.export import to_csv, to_mat, zipped
from vlab.store.own import to_bytes
from vlab.store.results import result_files, result_paths

_Value = TypeVar("_Value")
_STATE_SPACE = "State space"
_ESTIMATORS = {
    "The one that predicts best": "auto",
    "Windowed segments": "average",
    "Local polynomial": "lpm",
    "Ratio of spectra": "ratio",
    "Model fitted in time": "model",
}


@dataclass
class Memory:
    """The latest of each thing that was worked out from one measurement."""

    _latest: dict[str, tuple[object, Any]] = field(default_factory=dict, kw_only=True)

    def worked_out(self, name: str, choices: object, work: Callable[[], _Value]) -> _Value:
        if name not in self._latest or self._latest[name][0] != choices:
            with st.spinner(f"Finding the {name}…"):
                self._latest[name] = choices, work()
        result: _Value = self._latest[name][1]
        return result


class ResultTabs(ABC):
    """Draws what stands above the tabs, and then the tab that is asked for."""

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

    def show(self) -> None:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            self.choose()
        self.analysis = self.memory.worked_out(
            "BLA", self.choices, lambda: vlab.analyze(self.data, **self.choices)
        )
        self.summarize()
        tabs: dict[str, Callable[[], None]] = {"Distortions": self.distortions, "BLA": self.bla}
        if self.analysis.loop is not None:
            tabs["Feedback"] = self.feedback
        tabs["Model"] = self.model
        if self.analysis.frf.response[0].size == 1:
            tabs["Nonlinear"] = self.nonlinear
        tabs |= self.further_tabs() | {"Signals": self.signals, "Download": self.download}
        opened = st.tabs(list(tabs), key=f"{self.tabs_key}/{len(tabs)}", on_change="rerun")
        for tab, show in zip(opened, tabs.values(), strict=True):
            if tab.open:
                with tab:
                    show()

    def choose(self) -> None:
        accuracy_db = self.ask.number("Wanted accuracy (dB)", -30, -120, -1, "−40 dB is 1 %.")
        self.choices: dict[str, Any] = {"accuracy_db": accuracy_db}
        if isinstance(self.data, vlab.Record):
            chosen = self.ask.choice("Estimator", list(_ESTIMATORS), next(iter(_ESTIMATORS)))
            self.choices["estimator"] = _ESTIMATORS[chosen]
        if self.ask.switch("Remove a trend", on=False):
            self.choices["detrend"] = True
        self.output = self.ask.channel("Output", self.data.outputs)
        self.input = self.ask.channel("Input", self.data.inputs)

    def summarize(self) -> None:
        st.caption(summary.experiment_text(self.analysis))
        name = self.data.outputs[self.output].name if len(self.data.outputs) > 1 else ""
        show_verdict(self.analysis.verdicts[self.output], name)
        for warning in self.analysis.warnings:
            st.info(as_text(warning))

    def further_tabs(self) -> dict[str, Callable[[], None]]:
        return {}

    def fit_band(self) -> dict[str, Any]:
        """Asks for the band of a fit, where a model need not cover all of it."""
        return {}

    @abstractmethod
    def show_recipe(self, choices: dict[str, Any]) -> None:
        """The code that repeats the analysis with these arguments of `vlab.analyze`."""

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
        methods += ["Box-Jenkins", "Output error"] if len(self.data.outputs) == 1 else []
        with st.container(horizontal=True, vertical_alignment="bottom"):
            method = self.ask.choice("Fit", [*methods, _STATE_SPACE], methods[0])
            choices = self._ask_states() if method == _STATE_SPACE else self._ask_orders(method)
        if "states" in choices:
            in_time = isinstance(self.data, vlab.Record)
            values = self.data.y.size if in_time else self.analysis.frf.response.size
            require_quick_states(values, choices["states"])
        elif "noise_model" in choices:
            require_quick_fit(self.data.y.size, "samples")
        else:
            require_quick_fit(self.analysis.frf.frequency_hz.size, "lines")
        fit: Callable[..., vlab.Analysis] = with_state_space if "states" in choices else with_models
        fitted = self.memory.worked_out(
            "model", choices | self.choices, lambda: fit(self.analysis, **choices)
        )
        return fitted, choices | self.choices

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
        states = self.ask.number("States", max(self.usual_fit[1], 1), 1, 30, "Two for a resonance.")
        choices = self.fit_band() | {"delay_s": self.ask.number("Known delay (s)", 0.0, 0.0)}
        if self.ask.switch("Allow unstable poles", on=False):
            choices["stable"] = False
        about = "Fits every second order up to this one, and draws the stabilization diagram."
        scan = self.ask.switch("Find the best order", about, on=False)
        return choices | {"states": list(range(2 - states % 2, states + 1, 2)) if scan else states}

    def model(self) -> None:
        fitted, _ = self._fit()
        model = fitted.model
        assert model is not None
        st.markdown(summary.model_text(model))
        diagram = fitted.stabilization
        for warning in (*model.warnings, *(diagram.warnings if diagram else ())):
            st.info(as_text(warning))
        if diagram is not None:
            show_chart(diagram)
        tables = self.memory.worked_out("error bounds", model, lambda: summary.model_tables(model))
        show_chart(fitted.frf, model=model, truth=self.truth, output=self.output, input=self.input)
        if has_jackknife(model):
            st.caption(
                "Under distortion the textbook's bounds can be too narrow. The jackknife's hold."
            )
        for table in tables:
            show_table(table)
        self._read_off(model, fitted.frf)
        if fitted.validation is not None:
            st.markdown(summary.validation_text(fitted.validation))
            show_chart(fitted.validation)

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
        st.markdown(
            "Is a nonlinear model worth it? A linear and a nonlinear model are fitted to two "
            "thirds of the data and compared on the rest. The nonlinear one has a polynomial "
            "feedback branch, or is the best of a scan over Hammerstein, Wiener and feedback."
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            poles = self.ask.number("Order of both", self.usual_fit[1], 0, 6)
            degree: Any = "scan"
            if not self.ask.switch("Scan structures", "Up to the order given.", on=False):
                degree = self.ask.number("Degree of the polynomial", 3, 2, 7)
        require_quick_fit(self.data.y.size, "samples")
        found = self.memory.worked_out(
            "nonlinear model", (poles, degree, self.choices), lambda: self._compare(poles, degree)
        )
        if isinstance(found, str):
            raise vlab.InputError(found)
        st.markdown(f"**{as_text(str(found))}**")
        for warning in found.warnings:
            st.info(as_text(warning))
        if found.scan is not None:
            show_table(summary.scan_table(found.scan))
        show_chart(found)

    def _compare(self, poles: int, degree: Any) -> vlab.Comparison | str:
        """A refusal is an answer too, so that a rerun does not spend the time again."""
        place = st.empty()
        # Streamlit ends a run at such a call, so a change on the page stops the scan.
        progress = within_scan_time(lambda done, total: place.progress(done / total, "Scanning…"))
        try:
            found: vlab.Comparison | str = vlab.compare_models(
                self.analysis.data, poles=poles, degree=degree, progress=progress
            )
        except vlab.InputError as error:
            found = str(error)
        place.empty()
        return found

    def signals(self) -> None:
        if self.signal is not None:
            st.markdown(f"The crest factor of the signal is {self.signal.crest_factor.mean():.2f}.")
        show_chart(self.data, output=self.output, input=self.input)

    def download(self) -> None:
        with_model = self.ask.switch("Include a model")
        analysis, choices = self._fit() if with_model else (self.analysis, self.choices)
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
        self.show_recipe(choices)


def _zipped_tables(analysis: vlab.Analysis) -> bytes:
    names = (path.name for path in result_paths(Path("results.csv")))
    return zipped(dict(zip(names, result_files(analysis, ".csv"), strict=True)))
