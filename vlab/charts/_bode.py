"""Frequency responses: measured, modelled and true."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vlab._data import Channel
from vlab._frozen import Complexes, Floats
from vlab._power import decibels, power
from vlab.charts import _panel as style
from vlab.charts._panel import Chart, Series, is_logarithmic, panel, stack
from vlab.nonparametric._frf import FrequencyResponse
from vlab.nonparametric._truth import Truth
from vlab.parametric._model import TransferFunction


@dataclass(frozen=True)
class Curves:
    frf: FrequencyResponse | None
    model: TransferFunction | None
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
            add("Measured BLA", self.frf.frequency_hz, self.frf.response, dots)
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
            return []
        series = []
        if frf.total_variance_of_mean is not None:
            level = decibels(frf.total_variance_of_mean[:, output, input])
            series.append(
                Series("Total deviation", frf.frequency_hz, level, style.RED, "triangle-up")
            )
        if frf.noise_variance_of_mean is not None:
            level = decibels(frf.noise_variance_of_mean[:, output, input])
            series.append(Series("Noise deviation", frf.frequency_hz, level, style.GREEN))
        if self.model is not None:
            low, high = self.model.band_hz
            fitted = (frf.frequency_hz >= low) & (frf.frequency_hz <= high)
            miss = self.model.evaluate(frf.frequency_hz[fitted]) - frf.response[fitted]
            level = decibels(power(miss[:, output, input]))
            series.append(
                Series("Model error", frf.frequency_hz[fitted], level, style.GREY, "cross")
            )
        return series


def bode_chart(
    curves: Curves,
    pairs: list[tuple[int, int]],
    outputs: tuple[Channel, ...],
    inputs: tuple[Channel, ...],
) -> Chart:
    panels = []
    for output, input in pairs:
        responses = curves.responses(output, input)
        log_x = is_logarithmic(responses[0][0].x)
        above, below = outputs[output], inputs[input]
        unit = f"dB re 1 {above.unit}/{below.unit}" if above.unit and below.unit else "dB"
        route = f"from {below.name} to {above.name}"
        magnitude = panel(
            [*(series for series, _ in responses), *curves.errors(output, input)],
            x_title="Frequency (Hz)",
            y_title=f"Magnitude ({unit})",
            title=f"Magnitude {route}",
            height=300,
            log_x=log_x,
            y_span=140,
        )
        phase = panel(
            _phases(responses),
            x_title="Frequency (Hz)",
            y_title="Phase (degrees)",
            title=f"Phase {route}",
            height=150,
            log_x=log_x,
            legend=False,
        )
        panels += [magnitude, phase]
    return stack(panels)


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
