"""Frequency responses: measured, modelled and true."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vlab.charts import panel as style
from vlab.charts.panel import Panel, Series, is_logarithmic, panel, with_unit
from vlab.core.data import Channel
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import decibels, power
from vlab.core.units import gain_unit
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric.bounds import BoundsMethod
from vlab.parametric.linear_model import LinearModel, has_bounds, has_jackknife
from vlab.theory.truth import Truth


@dataclass(frozen=True)
class Curves:
    frf: FrequencyResponse | None
    model: LinearModel | None
    truth: Truth | None

    def responses(self, output: int, input: int) -> list[tuple[Series, Complexes]]:
        """Each magnitude curve, with the complex values behind it."""
        curves = []

        def add(label: str, frequency_hz: Floats, response: Complexes, look: Series) -> None:
            values = response[:, output, input]
            level = decibels(power(values))
            curves.append((replace(look, label=label, x=frequency_hz, y=level), values))

        line = Series("", np.zeros(0), np.zeros(0), style.BLUE)
        if self.frf is not None:
            dots = replace(line, color=style.BLACK, shape="circle", size=12)
            own = self.frf.measured[:, input]
            add("Measured BLA", self.frf.frequency_hz[own], self.frf.response[own], dots)
        if self.model is not None:
            band_hz = self.model.band_hz
            frequency_hz = np.union1d(np.linspace(*band_hz, 500), np.geomspace(*band_hz, 100))
            add("Model", frequency_hz, self.model.evaluate(frequency_hz), line)
        if self.truth is not None:
            label = "True BLA (exact)" if self.truth.exact else "True BLA (long run)"
            dashes = replace(line, color=style.ORANGE, dash="dashed")
            add(label, self.truth.frequency_hz, self.truth.response, dashes)
        return curves

    def errors(self, output: int, input: int) -> list[Series]:
        if (frf := self.frf) is None:
            return self._model_deviations(output, input)
        own = frf.measured[:, input]
        frequency_hz, response = frf.frequency_hz[own], frf.response[own, output, input]
        series = []
        if frf.total_variance_of_mean is not None:
            level = decibels(frf.total_variance_of_mean[own, output, input])
            series.append(Series("Total deviation", frequency_hz, level, style.RED, "triangle-up"))
        if frf.noise_variance_of_mean is not None:
            level = decibels(frf.noise_variance_of_mean[own, output, input])
            series.append(Series("Noise deviation", frequency_hz, level, style.GREEN))
        if self.model is not None:
            low, high = self.model.band_hz
            fitted = (frequency_hz >= low) & (frequency_hz <= high)
            level = decibels(power(self.model.evaluate(frequency_hz)[:, output, input] - response))
            series.append(
                Series("Model error", frequency_hz[fitted], level[fitted], style.GREY, "cross")
            )
        return [*series, *self._model_deviations(output, input)]

    def _model_deviations(self, output: int, input: int) -> list[Series]:
        if (model := self.model) is None or not has_bounds(model):
            return []
        frequency_hz = np.linspace(*model.band_hz, 300)

        def curve(method: BoundsMethod, name: str, dash: str) -> Series:
            deviation = model.response_deviation(frequency_hz, method=method)[:, output, input]
            return Series(
                f"Model deviation, {name}",
                frequency_hz,
                decibels(deviation**2),
                style.PURPLE,
                dash=dash,
            )

        default = "jackknife" if has_jackknife(model) else "from the residuals"
        return [curve("jackknife", default, "solid"), curve("linear", "textbook", "dotted")]


def magnitude_title(above: Channel, below: Channel) -> str:
    unit = gain_unit(above, below)
    return f"Magnitude (dB re 1 {unit})" if unit else "Magnitude (dB)"


def bode_chart(
    curves: Curves, outputs: dict[int, Channel], inputs: dict[int, Channel]
) -> list[Panel]:
    if len(outputs) * len(inputs) > 1:
        return _grid(curves, outputs, inputs)
    ((output, above),), ((input, below),) = outputs.items(), inputs.items()
    responses = curves.responses(output, input)
    route = f"from {below.name} to {above.name}"
    axes = partial(panel, x_title="Frequency (Hz)", log_x=is_logarithmic(responses[0][0].x))
    magnitudes = [*(series for series, _ in responses), *curves.errors(output, input)]
    y_title = magnitude_title(above, below)
    panels = [
        axes(magnitudes, y_title=y_title, title=f"Magnitude {route}", height=300, y_span=140),
        axes(
            _phases(responses),
            y_title="Phase (degrees)",
            title=f"Phase {route}",
            height=150,
            legend=False,
        ),
    ]
    if curves.frf is not None and curves.frf.coherence is not None:
        coherence = Series(
            "Coherence", curves.frf.frequency_hz, curves.frf.coherence[:, output], style.PURPLE
        )
        panels.append(axes([coherence], y_title="Coherence (0 to 1)", height=110, legend=False))
    return panels


def _grid(curves: Curves, outputs: dict[int, Channel], inputs: dict[int, Channel]) -> list[Panel]:
    """Magnitudes, with a row for each output and a column for each input."""
    rows = []
    units = {channel.unit for channel in inputs.values()}
    for output, above in outputs.items():
        # Inputs with different units cannot share one on the axis.
        cells = {
            input: with_unit(f"from {below.name}", gain_unit(above, below) * (len(units) > 1))
            for input, below in inputs.items()
        }
        series = [
            replace(each, cell=cells[input], size=each.size / (2 if len(inputs) > 2 else 1))
            for input, below in inputs.items()
            for each in (
                *(curve for curve, _ in curves.responses(output, input)),
                *curves.errors(output, input),
            )
        ]
        rows.append(
            panel(
                series,
                x_title="Frequency (Hz)",
                y_title=magnitude_title(above, Channel("", min(units) if len(units) == 1 else "")),
                title=f"To {above.name}" + (f", {series[0].cell}" if len(inputs) == 1 else ""),
                height=190,
                log_x=is_logarithmic(series[0].x),
                y_span=120,
                legend=output == max(outputs),
            )
        )
    return rows


def _phases(responses: list[tuple[Series, Complexes]]) -> list[Series]:
    """Unwrapped along one smooth curve, so that all agree and noise adds no whole turns."""
    guide, values = max(responses, key=lambda curve: curve[0].x[-1] - curve[0].x[0])
    window = np.ones(min(7, 1 + values.size // 40))
    course = np.unwrap(np.angle(np.convolve(np.exp(1j * np.angle(values)), window, "same")))
    phases = []
    for series, response in responses:
        near = np.interp(series.x, guide.x, course)
        phases.append(replace(series, y=np.degrees(near + np.angle(response * np.exp(-1j * near)))))
    return phases
