"""Charts of the sine methods and of the classical tests."""

from __future__ import annotations

from dataclasses import replace
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from vlab.charts import panel as style
from vlab.charts.bode import magnitude_title
from vlab.charts.panel import Panel, Series, amplitude_title, panel, with_unit
from vlab.charts.phase import aligned, measured_phase, smooth_phase
from vlab.charts.sine_summary import SineResult, outputs_of
from vlab.core import checks as check
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import decibels, power
from vlab.core.units import displacement_unit, gain_unit
from vlab.diagnosis.linearity import LinearityTests
from vlab.sines.describing import DescribingFunctions
from vlab.sines.restoring_force import RestoringForce
from vlab.sines.swept import SweptResponse

_MAP_ROWS, _MAP_SPAN_DB = 60, 70
_95_PERCENT = 1.96  # standard deviations
_SWEEP_AXIS = "Instantaneous frequency (Hz)"


def sine_panels(result: SineResult, output: int) -> list[Panel]:
    output = check.index("output", output, len(outputs_of(result)))
    if isinstance(result, DescribingFunctions):
        return _describing(result, output)
    if isinstance(result, SweptResponse):
        return _swept(result, output)
    return _restoring(result) if isinstance(result, RestoringForce) else _linearity(result)


def _describing(result: DescribingFunctions, output: int) -> list[Panel]:
    """Order 1, and the higher orders that stand clear of the noise: against the longer axis."""
    values, deviation = result.per_amplitude[..., output], result.per_amplitude_deviation
    noise = np.zeros(values.shape) if deviation is None else deviation[..., output]
    axes = [
        (result.frequency_hz, "Frequency", "Hz"),
        (result.amplitude, "Amplitude", result.input.unit),
    ]
    if result.amplitude.size > result.frequency_hz.size:
        values, noise, axes = values.swapaxes(0, 1), noise.swapaxes(0, 1), axes[::-1]
    (x, x_name, x_unit), (others, _, other_unit) = axes
    clear = np.abs(values) > 3 * noise + 1e-6 * np.abs(values[..., :1])
    options: dict[str, Any] = {"x_title": with_unit(x_name, x_unit), "log_x": x_name == "Amplitude"}
    panels = []
    for k in [0, *(k for k in range(1, values.shape[2]) if clear[..., k].mean() > 0.1)][:3]:
        sizes, phases = [], []
        for at, (other, look) in enumerate(zip(others, cycle(style.LOOKS))):
            known, seen, curve = np.isfinite(values[:, at, k]), clear[:, at, k], values[:, at, k]
            level = decibels(power(curve))
            bars = _bars(curve[known], np.where(seen, noise[:, at, k], 0)[known])
            label = f"{other:.4g} {other_unit}"
            sizes.append(Series(label, x[known], level[known], *look, joined=True, bounds=bars))
            rising = np.flatnonzero(seen)[np.argsort(x[seen])]
            unwrapped = measured_phase if x_name == "Frequency" else smooth_phase
            phases.append(unwrapped(replace(sizes[-1], x=x[rising]), curve[rising]))
        highest = np.fmax.reduce(noise[..., k], axis=1)
        if k and np.any(highest > 0):
            sizes.append(
                Series(
                    "Noise deviation",
                    x[highest > 0],
                    decibels(highest[highest > 0] ** 2),
                    style.GREY,
                    dash="dashed",
                )
            )
        y_title = magnitude_title(result.outputs[output], result.input)
        panels.append(
            panel(
                sizes,
                y_title=y_title,
                title=f"Order {k + 1}, over the input's amplitude",
                height=200,
                y_span=120,
                **options,
            )
        )
        if any(each.x.size for each in phases):
            panels.append(
                panel(
                    aligned(phases), y_title="Phase (degrees)", height=110, legend=False, **options
                )
            )
    return panels


def _bars(values: Complexes, deviation: Floats) -> tuple[Floats, Floats] | None:
    """95 % bounds on the magnitudes in dB. Half of the variance lies along the value."""
    half = np.nan_to_num(_95_PERCENT * deviation / np.sqrt(2))
    low, high = (decibels((np.abs(values) + sign * half) ** 2) for sign in (-1, 1))
    return (low, high) if half.any() else None


def _swept(result: SweptResponse, output: int) -> list[Panel]:
    channel, x = result.data.outputs[output], result.frequency_hz
    envelope = [
        Series("Envelope", x, each[:, output], style.BLUE)
        for each in (result.upper_envelope, result.lower_envelope)
    ]
    harmonics = []
    for k, (color, shape) in zip(range(result.harmonics.shape[1]), style.LOOKS, strict=False):
        known = np.isfinite(values := result.harmonics[:, k, output])
        harmonics.append(
            Series(f"Order {k + 1}", x[known], decibels(power(values[known])), color, shape, size=8)
        )
    direction = "up" if x[-1] > x[0] else "down"
    return [
        panel(
            envelope,
            x_title=_SWEEP_AXIS,
            y_title=with_unit(channel.name, channel.unit),
            title=f"Envelope, sweeping {direction}",
            height=200,
            legend=False,
        ),
        panel(
            harmonics,
            x_title=_SWEEP_AXIS,
            y_title=amplitude_title(channel.unit),
            title="Harmonics",
            height=200,
            y_span=100,
        ),
        _map(result, output),
    ]


def _map(result: SweptResponse, output: int) -> Panel:
    rows = result.map_frequency_hz
    starts = np.unique(np.linspace(0, rows.size - 1, _MAP_ROWS + 1).astype(np.int64))
    levels = decibels(
        np.maximum.reduceat(result.map_amplitude[..., output], starts[:-1], axis=1) ** 2
    )
    centres = result.map_sweep_hz
    columns = np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
    at_x, at_y = np.indices(levels.shape).reshape(2, -1)
    cells = {
        "x": columns[at_x],
        "x2": columns[at_x + 1],
        "y": rows[starts[at_y]],
        "y2": rows[starts[at_y + 1]],
        "level": levels.ravel(),
    }
    span = [float(levels.max()) - _MAP_SPAN_DB, float(levels.max())]
    colors, tight = (
        {"scheme": "viridis", "domain": span, "clamp": True},
        {"zero": False, "nice": False},
    )
    encoding = {
        "x": style.quantity("x", _SWEEP_AXIS, scale=tight),
        "x2": {"field": "x2"},
        "y": style.quantity("y", "Frequency in the output (Hz)", scale=tight),
        "y2": {"field": "y2"},
        "color": style.quantity(
            "level", "Amplitude (dB)", scale=colors, legend={"orient": "bottom"}
        ),
        "stroke": style.quantity("level", None, scale=colors, legend=None),
        "tooltip": [
            style.quantity("x", _SWEEP_AXIS, format=".4~g"),
            style.quantity("y", "Frequency (Hz)", format=".4~g"),
            style.quantity("level", "dB", format=".1f"),
        ],
    }
    layer = {"mark": {"type": "rect", "strokeWidth": 0.7}, "encoding": encoding}
    spec = {"layer": [layer], "width": 580, "height": 260, "title": "Time-frequency map"}
    column, row = np.unravel_index(levels.argmax(), levels.shape)
    description = (
        f"Time-frequency map of {result.data.outputs[output].name}: its spectrum up to "
        f"{rows[-1]:.4g} Hz, while the sweep goes from {centres[0]:.4g} to {centres[-1]:.4g} Hz. "
        f"Each harmonic is a rising ridge. The highest amplitude is {levels.max():.0f} dB, near "
        f"{rows[starts[row]]:.4g} Hz, when the sweep is at {centres[column]:.4g} Hz."
    )
    return Panel(spec | {"description": description}, pd.DataFrame(cells))


def _restoring(result: RestoringForce) -> list[Panel]:
    length = displacement_unit(result.output.unit, result.quantity)
    speed, acceleration = (f"{length}/s" if length else ""), (f"{length}/s²" if length else "")
    y_title = with_unit("Minus acceleration", acceleration)

    def curve(x: np.ndarray, chosen: np.ndarray, x_title: str, title: str) -> Panel:
        every = max(1, int(chosen.sum()) // 2500)
        dots = Series(
            title,
            x[chosen][::every],
            -result.acceleration[chosen][::every],
            style.BLUE,
            "circle",
            size=6,
        )
        return panel(
            [dots], x_title=x_title, y_title=y_title, title=title, height=220, legend=False
        )

    secant = Series("Stiffness", result.amplitude, result.secant_stiffness, style.RED, "diamond")
    return [
        curve(
            result.displacement,
            result.at_rest,
            with_unit("Relative displacement", length),
            "Stiffness curve",
        ),
        panel(
            [secant],
            x_title=with_unit("Amplitude of the displacement", length),
            y_title="Stiffness over mass (1/s²)",
            title="Stiffness of each few cycles",
            height=160,
            legend=False,
        ),
        curve(
            result.velocity,
            result.at_centre,
            with_unit("Relative velocity", speed),
            "Damping curve",
        ),
    ]


def _linearity(result: LinearityTests) -> list[Panel]:
    x = result.frequency_hz
    shares = [
        Series("Coherence", x, result.coherence, style.BLACK, "circle", size=8),
        Series("Bicoherence", x, result.bicoherence, style.BLUE, style.STAR),
    ]
    panels = [
        panel(
            shares,
            x_title="Frequency (Hz)",
            y_title="Share of power (0 to 1)",
            title="Coherence and bicoherence",
            height=200,
        )
    ]
    if not result.overlays:
        return panels
    looks = (("Full amplitude", style.RED, "diamond"), ("Half amplitude", style.BLACK, "circle"))
    named = list(zip(result.overlays, looks, strict=True))
    first = result.overlays[0]
    unit = gain_unit(first.outputs[0], first.inputs[0])
    bode = [
        Series(label, x, frf.magnitude_db.ravel(), color, shape)
        for frf, (label, color, shape) in named
    ]
    nyquist = [
        Series(label, frf.response.real.ravel(), frf.response.imag.ravel(), color, shape)
        for frf, (label, color, shape) in named
    ]
    return [
        panel(
            bode,
            x_title="Frequency (Hz)",
            y_title=magnitude_title(first.outputs[0], first.inputs[0]),
            title="Overlaid Bode plots",
            height=220,
        ),
        panel(
            nyquist,
            x_title=with_unit("Real part", unit),
            y_title=with_unit("Imaginary part", unit),
            title="Overlaid Nyquist plots",
            height=260,
        ),
        *panels,
    ]
