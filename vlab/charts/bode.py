"""Frequency responses: measured, modelled and true."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vlab.charts import panel as style
from vlab.charts.panel import Drawing, Panel, Series, is_logarithmic, panel, with_unit
from vlab.charts.phase import aligned, measured_phase, smooth_phase
from vlab.core.data import Channel
from vlab.core.power import decibels, power
from vlab.core.units import gain_unit
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric.bounds import BoundsMethod
from vlab.parametric.linear_model import LinearModel, has_bounds, has_jackknife
from vlab.theory.truth import Truth

_ROUND_A_PEAK = np.array([-4, -2, -1, -0.5, 0, 0.5, 1, 2, 4])  # half widths


def measured_curves(
    look: Series, frf: FrequencyResponse, output: int, input: int
) -> tuple[Series, Series]:
    """The magnitude and the phase."""
    own = frf.measured[:, input]
    values = frf.response[own, output, input]
    magnitude = replace(look, x=frf.frequency_hz[own], y=decibels(power(values)))
    variances = frf.total_variance_of_mean, frf.noise_variance_of_mean
    variance = next((each[own, output, input] for each in variances if each is not None), None)
    return magnitude, measured_phase(magnitude, values, variance)


def model_curves(
    look: Series, model: LinearModel, output: int, input: int
) -> tuple[Series, Series]:
    """The magnitude and the phase, with enough points for the sharpest peak."""
    low, high = model.band_hz
    low = low or high / 1000
    peaks = [mode.frequency_hz * (1 + mode.damping * _ROUND_A_PEAK) for mode in model.modes]
    points = np.concatenate([np.linspace(low, high, 500), np.geomspace(low, high, 100), *peaks])
    frequency_hz = np.unique(points.clip(low, high))
    values = model.evaluate(frequency_hz)[:, output, input]
    magnitude = replace(look, x=frequency_hz, y=decibels(power(values)))
    return magnitude, smooth_phase(magnitude, values, model.delay_s)


def phase_panel(
    phases: Sequence[Series], magnitudes: Sequence[Series], title: str, log_x: bool
) -> Panel:
    """With the same frequency axis as the magnitudes, also where it leaves lines out."""
    drawing = Drawing(
        tuple(aligned(phases)), "Frequency (Hz)", "Phase (degrees)", title, 150, log_x, legend=False
    )
    if sum(each.x.size for each in phases) < sum(each.x.size for each in magnitudes):
        along = replace(drawing, series=tuple(magnitudes)).needed_reach()[0]
        reach = along, drawing.needed_reach()[1]
        drawing = replace(drawing, title=f"{title}, where the noise allows", reach=reach)
    return drawing.panel()


@dataclass(frozen=True)
class Curves:
    frf: FrequencyResponse | None
    model: LinearModel | None
    truth: Truth | None

    def responses(self, output: int, input: int) -> list[tuple[Series, Series]]:
        """The magnitude and the phase of each."""
        curves, line = [], Series("Model", np.zeros(0), np.zeros(0), style.BLUE)
        if self.frf is not None:
            dots = replace(line, label="Measured BLA", color=style.BLACK, shape="circle", size=12)
            curves.append(measured_curves(dots, self.frf, output, input))
        if self.model is not None:
            curves.append(model_curves(line, self.model, output, input))
        if self.truth is not None:
            label = "True BLA (exact)" if self.truth.exact else "True BLA (long run)"
            dashes = replace(line, label=label, color=style.ORANGE, dash="dashed")
            values = self.truth.response[:, output, input]
            magnitude = replace(dashes, x=self.truth.frequency_hz, y=decibels(power(values)))
            curves.append((magnitude, measured_phase(magnitude, values)))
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
    responses, phases = zip(*curves.responses(output, input), strict=True)
    route, log_x = f"from {below.name} to {above.name}", is_logarithmic(responses[0].x)
    axes = partial(panel, x_title="Frequency (Hz)", log_x=log_x)
    magnitudes = [*responses, *curves.errors(output, input)]
    y_title = magnitude_title(above, below)
    panels = [
        axes(magnitudes, y_title=y_title, title=f"Magnitude {route}", height=300, y_span=140),
        phase_panel(phases, responses, f"Phase {route}", log_x),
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


def cells_apart(row: Panel) -> list[Panel]:
    """A panel for each cell in a row of a grid, all on the same axes."""
    if (whole := row.drawing) is None or not row.is_grid:
        return [row]
    return [
        replace(
            whole,
            series=tuple(each for each in whole.series if each.cell == cell),
            title=f"{whole.title}, {cell}",
            reach=whole.needed_reach(),
        ).panel()
        for cell in dict.fromkeys(each.cell for each in whole.series)
    ]
