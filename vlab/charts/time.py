"""Charts of signals and of measured data."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from vlab.charts.panel import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    Panel,
    Series,
    as_line_spectrum,
    category,
    is_logarithmic,
    panel,
    quantity,
    thin,
    with_unit,
)
from vlab.core.data import Channel, Measurement, Record
from vlab.core.frozen import Floats
from vlab.core.power import decibels, power
from vlab.periods.layout import Layout, layout_summary
from vlab.signals.signal import PeriodicSignal, Signal

RANGE = "range"  # the name of the selection that a drag makes
_PARTS = {
    "used": ("Used", GREEN),
    "settling": ("Repeats, but skipped", ORANGE),
    "pause": ("Pause", GREY),
    "other": ("Left out", RED),
}
_POINTS = 2400  # a highest and a lowest value for each pixel
_MOST_MARKS, _MOST_NUMBERS = 150, 30  # more would hide the signal


def _trace(samples: Floats, fs_hz: float, channel: Channel, title: str) -> Panel:
    series = Series(channel.name, np.arange(samples.size) / fs_hz, samples, BLUE)
    y_title = with_unit(channel.name, channel.unit)
    return panel(
        [series], x_title="Time (s)", y_title=y_title, title=title, height=150, legend=False
    )


def signal_chart(signal: Signal, channels: list[int]) -> list[Panel]:
    panels = []
    for channel in channels:
        samples = signal.samples[0, channel]
        name = "u" if signal.samples.shape[1] == 1 else f"u{channel + 1}"
        periodic = isinstance(signal, PeriodicSignal)
        lines = (
            signal.excited
            if isinstance(signal, PeriodicSignal)
            else np.arange(1, samples.size // 2)
        )
        if isinstance(signal, PeriodicSignal) and signal.zipper is not None:
            lines = lines[signal.zipper == channel]
        frequency_hz = lines * (signal.fs_hz / samples.size)
        level = decibels(power(np.fft.rfft(samples, norm="forward")[lines]))
        panels += [
            _trace(
                samples,
                signal.fs_hz,
                Channel(name, "input units"),
                "One period" if periodic else "One record",
            ),
            panel(
                as_line_spectrum([Series(name, frequency_hz, level, BLACK, "circle")]),
                x_title="Frequency (Hz)",
                y_title=f"DFT of {name} (dB)",
                title="Excited lines" if periodic else "Spectrum",
                height=150,
                log_x=is_logarithmic(frequency_hz),
                y_span=100,
                legend=False,
            ),
        ]
    return panels


def data_chart(data: Measurement | Record, outputs: list[int], inputs: list[int]) -> list[Panel]:
    data = data.split()[0] if isinstance(data, Record) else data
    roles = (("Input", data.u, data.inputs, inputs), ("Output", data.y, data.outputs, outputs))
    return [
        _trace(values[0, ..., at, :].ravel(), data.fs_hz, channels[at], f"{role}, first record")
        for role, values, channels, chosen in roles
        for at in chosen
    ]


def recording_chart(
    channels: Mapping[str, Floats],
    units: Mapping[str, str],
    fs_hz: float | None,
    layout: Layout | None,
    *,
    can_drag: bool,
) -> list[Panel]:
    """Each channel over the parts of the layout, against the time or else the sample number."""
    rate = fs_hz or 1.0
    behind, before = _layout_layers(layout, rate) if layout else ([], [])
    shown = {name: x for name, x in channels.items() if np.isfinite(x).any()}
    scale = {"domain": [0, max(x.size for x in channels.values()) / rate], "nice": False}
    panels = []
    for at, (name, samples) in enumerate(shown.items()):
        usable = np.flatnonzero(np.isfinite(samples))
        kept, is_last = usable[thin(samples[usable], _POINTS)], at == len(shown) - 1
        x_title = ("Time (s)" if fs_hz else "Sample") if is_last else None
        y_title = with_unit(name, units.get(name, ""))
        line: dict[str, Any] = {
            "mark": {"type": "line", "color": BLUE, "strokeWidth": 1, "clip": True},
            "encoding": {
                "x": quantity("x", x_title, scale=scale, axis={"title": x_title, "grid": False}),
                "y": quantity(
                    "y",
                    y_title,
                    scale={"zero": False, "padding": 4},
                    axis={"minExtent": 50, "maxExtent": 50},
                ),
            },
        }
        if can_drag:
            box = {"fill": BLACK, "fillOpacity": 0.25}
            select = {"type": "interval", "encodings": ["x"], "zoom": False, "mark": box}
            line["params"] = [{"name": RANGE, "select": select}]
        bands = [_with_legend(each) if is_last else each for each in behind]
        layers = [*bands, line, *(before[:1] if at else before)]
        layers += _crosshair(line["encoding"], "Time (s)" if fs_hz else "Sample", y_title)
        end = f"{samples.size / rate:.4g} s" if fs_hz else f"{samples.size} samples"
        description = (
            f"{y_title} over {end}, from {samples[kept].min():.3g} up to {samples[kept].max():.3g}."
            + (f" {layout_summary(layout)}" if layout else "")
        )
        spec = {
            "layer": layers,
            "width": 640,
            "height": 85,
            "title": "",
            "description": description,
        }
        panels.append(Panel(spec, pd.DataFrame({"x": kept / rate, "y": samples[kept]})))
    return panels


def _crosshair(axes: dict[str, Any], x_title: str, y_title: str) -> list[dict[str, Any]]:
    nearest = {"type": "point", "nearest": True, "encodings": ["x"], "toggle": False}
    rule = {
        "transform": [{"filter": {"param": "near", "empty": False}}],
        "mark": {"type": "rule", "color": BLACK, "strokeDash": [3, 3]},
        "encoding": {"x": axes["x"]},
    }
    tooltip = [quantity("x", x_title, format=".6~g"), quantity("y", y_title, format=".4~g")]
    points = {
        "mark": {"type": "point", "opacity": 0, "clip": True},
        "encoding": axes | {"tooltip": tooltip},
        "params": [
            {"name": "near", "select": nearest | {"on": "pointerover", "clear": "pointerout"}}
        ],
    }
    return [rule, points]


def _with_legend(bands: dict[str, Any]) -> dict[str, Any]:
    legend = {"orient": "bottom", "symbolOpacity": 0.5, "offset": 2}
    color = bands["encoding"]["color"] | {"legend": legend}
    return bands | {"encoding": bands["encoding"] | {"color": color}}


def _layout_layers(layout: Layout, rate: float) -> tuple[list[Any], list[Any]]:
    """The coloured parts; and the lines between periods, and the number of each realization."""
    parts, period = layout["parts"], layout["period"]
    looks = [look for kind, look in _PARTS.items() if any(x["kind"] == kind for x in parts)]
    colors = {"domain": [label for label, _ in looks], "range": [color for _, color in looks]}
    rows = [
        {"x": each["start"] / rate, "end": each["stop"] / rate, "part": _PARTS[each["kind"]][0]}
        for each in parts
    ]
    x = {"field": "x", "type": "quantitative"}
    color = category("part", scale=colors, legend=None)
    bands = {
        "data": {"values": rows},
        "mark": {"type": "rect", "opacity": 0.22, "clip": True},
        "encoding": {"x": x, "x2": {"field": "end"}, "color": color},
    }
    if period is None:
        return [bands], []
    used = [(each["start"], each["stop"]) for each in parts if each["kind"] == "used"]
    edges = [at for start, stop in used for at in np.arange(start, stop + period / 2, period)]
    edges = edges if len(edges) <= _MOST_MARKS else np.ravel(used)[:_MOST_MARKS].tolist()
    lines = {
        "data": {"values": [{"x": float(at / rate)} for at in edges]},
        "mark": {"type": "rule", "color": BLACK, "opacity": 0.7},
        "encoding": {"x": x},
    }
    middles = [{"x": sum(span) / 2 / rate, "number": at + 1} for at, span in enumerate(used)]
    numbers = {
        "data": {"values": middles[:: -(-len(middles) // _MOST_NUMBERS)]},
        "mark": {"type": "text", "y": -7, "color": BLACK, "fontSize": 12},
        "encoding": {"x": x, "text": category("number")},
    }
    return [bands], [lines, numbers]
