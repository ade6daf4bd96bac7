"""The output spectrum with its distortion and noise."""

from __future__ import annotations

import numpy as np

from vlab.charts import panel as style
from vlab.charts.panel import (
    Panel,
    Series,
    as_line_spectrum,
    dft_title,
    is_logarithmic,
    panel,
)
from vlab.core.frozen import Floats, Integers
from vlab.core.power import decibels
from vlab.nonparametric.distortions import Distortions
from vlab.theory.truth import Truth


def distortion_chart(result: Distortions, outputs: list[int], truth: Truth | None) -> list[Panel]:
    return [distortion_panel(result, output, truth) for output in outputs]


def distortion_panel(
    result: Distortions, output: int, truth: Truth | None, remark: str = ""
) -> Panel:
    lines, frequency_hz = result.lines, result.frequency_hz

    def at(chosen: Integers, powers: Floats = result.output_power) -> tuple[Floats, Floats]:
        return frequency_hz[chosen], decibels(powers[chosen, output])

    series = [
        Series("Output at excited lines", *at(lines.excited), style.BLACK, "circle", size=10),
        Series("Odd distortion", *at(lines.odd_detection), style.RED, "diamond", size=40),
        Series("Even distortion", *at(lines.even), style.BLUE, style.STAR, size=40),
    ]
    total = result.total_variance_per_realization
    # A logarithmic grid has no detection lines at its low end.
    log_x = is_logarithmic(frequency_hz[lines.excited])
    if total is not None and (log_x or not lines.odd_detection.size):
        excited_hz, level = frequency_hz[lines.excited], decibels(total[:, output])
        series.append(Series("Total distortion", excited_hz, level, style.RED, "triangle-up"))
    if result.noise_variance_of_mean is not None:
        series.append(
            Series("Noise", *at(lines.excited, result.noise_variance_of_mean), style.GREEN)
        )
    if truth is not None and truth.distortion_power is not None:
        level = decibels(truth.distortion_power[:, output])
        if np.max(level) > np.max(series[0].y) - 200:
            label = "True distortion at excited lines"
            series.append(Series(label, truth.frequency_hz, level, style.ORANGE, dash="dashed"))
    channel = result.outputs[output]
    return panel(
        as_line_spectrum(series),
        x_title="Frequency (Hz)",
        y_title=dft_title(channel.unit),
        title=f"Spectrum of {channel.name}{remark}",
        log_x=log_x,
        y_span=180,
        height=320 if len(result.outputs) == 1 and not remark else 220,
    )
