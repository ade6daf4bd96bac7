"""Any measured responses and models on one set of axes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from vlab.charts import panel as style
from vlab.charts.bode import measured_curves, model_curves, phase_panel
from vlab.charts.panel import Panel, Series, is_logarithmic, panel, with_unit
from vlab.core.units import gain_unit
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric.base import Model
from vlab.parametric.dynamics import linear_part
from vlab.parametric.validation import Validation

_DASHES = ("solid", "dashed", "dotted")
_WIDEST_RATIO = 10  # of the tops of the bands; beyond it a linear axis hides the lowest
_SAMPLES_SEEN = 400  # more would merge into a block


def look_of(name: str, place: int) -> Series:
    """Points in a colour and a shape that only this place has. Without its shape, a line."""
    turn, at = divmod(place, len(style.LOOKS))
    color, shape = style.LOOKS[at][0], style.LOOKS[(at + turn) % len(style.LOOKS)][1]
    return Series(name, np.zeros(0), np.zeros(0), color, shape, _DASHES[turn % len(_DASHES)])


def units_of(results: Iterable[FrequencyResponse | Model], output: int, input: int) -> list[str]:
    """The different units of their gains."""
    return sorted({gain_unit(each.outputs[output], each.inputs[input]) for each in results})


def response_overlay(
    results: Mapping[str, FrequencyResponse | Model],
    looks: Mapping[str, Series],
    output: int,
    input: int,
) -> list[Panel]:
    curves = [
        measured_curves(looks[name], each, output, input)
        if isinstance(each, FrequencyResponse)
        else model_curves(replace(looks[name], shape=None), linear_part(each), output, input)
        for name, each in results.items()
    ]
    magnitudes, phases = zip(*curves, strict=True)
    tops = [each.x[-1] for each in magnitudes]
    log_x = max(tops) > _WIDEST_RATIO * min(tops) or any(
        is_logarithmic(each.x) for each in magnitudes if each.shape
    )
    unit, *others = units_of(results.values(), output, input)
    y_title = f"Magnitude (dB re 1 {unit})" if unit and not others else "Magnitude (dB)"
    axes = partial(panel, x_title="Frequency (Hz)", log_x=log_x)
    return [
        axes(magnitudes, y_title=y_title, title="Magnitude", height=250, y_span=140),
        phase_panel(phases, magnitudes, "Phase", log_x),
    ]


def simulation_chart(result: Validation) -> list[Panel]:
    """The measured and the simulated output, round the largest swing of the first record."""
    y, channel = result.data.split()[0].y[0, result.output], result.data.outputs[result.output]
    start = int(np.clip(np.abs(y - np.median(y)).argmax() - _SAMPLES_SEEN // 2, 0, None))
    # A slow response is smooth, so all of it can be seen.
    is_slow = np.count_nonzero(np.diff(y > y.mean())) < _SAMPLES_SEEN / 8
    part = np.s_[:] if is_slow else np.s_[start : start + _SAMPLES_SEEN]
    time_s, simulated = np.arange(y.size) / result.data.fs_hz, y - result.error[0, : y.size]
    series = [
        Series("Measured", time_s[part], y[part], style.BLACK),
        Series("Simulated", time_s[part], simulated[part], style.ORANGE, dash="dashed"),
    ]
    title = "Measured and simulated output" + ", in part" * (not is_slow)
    y_title = with_unit(channel.name, channel.unit)
    return [panel(series, x_title="Time (s)", y_title=y_title, title=title, height=200)]
