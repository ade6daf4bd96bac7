"""Charts that set results side by side: a loop open and closed, and a sweep."""

from __future__ import annotations

from itertools import cycle

import numpy as np

from vlab.charts import panel as style
from vlab.charts._distortions import distortion_panel
from vlab.charts.bode import magnitude_title
from vlab.charts.panel import Panel, Series, is_logarithmic, panel, with_unit
from vlab.core import checks as check
from vlab.nonparametric.frf import FrequencyResponse
from vlab.nonparametric.loop import LoopAnalysis
from vlab.nonparametric.sweep import Sweep

_LEVELS = {
    "odd_db": ("Odd distortion", style.RED, "diamond"),
    "even_db": ("Even distortion", style.BLUE, style.STAR),
    "total_db": ("Total distortion", style.ORANGE, "triangle-up"),
    "noise_db": ("Noise", style.GREEN, "square"),
}


def _magnitude(
    frf: FrequencyResponse, output: int, input: int, label: str, look: tuple[str, str]
) -> Series:
    own = frf.measured[:, input]
    return Series(label, frf.frequency_hz[own], frf.magnitude_db[own, output, input], *look)


def comparison_panels(result: LoopAnalysis | Sweep, output: int, input: int) -> list[Panel]:
    sizes = (result.indirect if isinstance(result, LoopAnalysis) else result.frfs[0]).response.shape
    pair = check.index("output", output, sizes[1]), check.index("input", input, sizes[2])
    return _sweep_chart(result, *pair) if isinstance(result, Sweep) else _loop_chart(result, *pair)


def _loop_chart(loop: LoopAnalysis, output: int, input: int) -> list[Panel]:
    frf = loop.indirect
    series = [
        _magnitude(loop.direct, output, input, "Direct estimate", (style.ORANGE, "square")),
        _magnitude(frf, output, input, "Indirect estimate", (style.BLACK, "circle")),
    ]
    if loop.inverse_feedback is not None:
        label = "Y/U at the detection lines"
        series.append(_magnitude(loop.inverse_feedback, 0, 0, label, (style.GREEN, "cross")))
    responses = panel(
        series,
        x_title="Frequency (Hz)",
        y_title=magnitude_title(frf.outputs[output], frf.inputs[input]),
        title=f"From {frf.inputs[input].name} to {frf.outputs[output].name}",
        height=220,
        log_x=is_logarithmic(frf.frequency_hz),
        y_span=140,
    )
    closed = distortion_panel(loop.output, output, None, ", as the loop shows it")
    opened = distortion_panel(loop.plant, output, None, ", with the feedback taken out")
    return [responses, closed, opened]


def _sweep_chart(sweep: Sweep, output: int, input: int) -> list[Panel]:
    above, below, unit = sweep.outputs[output], sweep.inputs[input], sweep.inputs[0].unit
    responses = [
        _magnitude(frf, output, input, f"{sweep.quantity} {value:g} {unit}", look)
        for value, frf, look in zip(sweep.values, sweep.frfs, cycle(style.LOOKS))
    ]
    levels = []
    for name, (label, color, shape) in _LEVELS.items():
        values = np.array([getattr(each.levels[output], name) for each in sweep.distortions], float)
        known = np.isfinite(values)
        errors = [each.level_errors[output] for each in sweep.distortions]
        half = 2 * np.nan_to_num(np.array([getattr(each, name, None) for each in errors], float))
        bars = ((values - half)[known], (values + half)[known]) if half.any() else None
        x, y = sweep.values[known], values[known]
        levels.append(Series(label, x, y, color, shape, joined=True, bounds=bars))
    panels = [
        panel(
            responses,
            x_title="Frequency (Hz)",
            y_title=magnitude_title(above, below),
            title=f"BLA from {below.name} to {above.name}",
            height=260,
            log_x=is_logarithmic(sweep.frfs[0].frequency_hz),
        )
    ]
    if any(each.x.size for each in levels):
        panels.append(
            panel(
                levels,
                x_title=with_unit(f"Input {sweep.quantity}", unit),
                y_title="Level against the output (dB)",
                title=f"Distortion in {above.name}, ± 2 standard errors",
                height=220,
                log_x=sweep.quantity == "rms",
                y_span=140,
            )
        )
    return panels
