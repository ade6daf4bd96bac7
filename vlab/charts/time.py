"""Charts of signals and of measured data."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from vlab.charts.panel import (
    BLACK,
    BLUE,
    Panel,
    Series,
    is_logarithmic,
    panel,
    with_unit,
)
from vlab.core.data import Channel, Measurement, Record
from vlab.core.frozen import Floats
from vlab.core.power import decibels, power
from vlab.signals.signal import PeriodicSignal, Signal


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
                [Series(name, frequency_hz, level, BLACK, "circle")],
                x_title="Frequency (Hz)",
                y_title=f"Amplitude of {name} (dB)",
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


def recording_chart(channels: Mapping[str, Floats], units: Mapping[str, str]) -> list[Panel]:
    """Against the sample number, in which a start and a stop are given."""
    panels = []
    for name, samples in channels.items():
        if (usable := np.flatnonzero(np.isfinite(samples))).size:
            series = Series(name, usable.astype(float), samples[usable], BLUE)
            y_title = with_unit(name, units.get(name, ""))
            panels.append(
                panel([series], x_title="Sample", y_title=y_title, height=90, legend=False)
            )
    return panels
