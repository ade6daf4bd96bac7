"""Recordings of our plants, as a recorder would have written them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

import systems
import vlab
from lessons.app.uploads import Upload
from vlab.core.frozen import Floats
from vlab.store.export import table_to_csv

_NOISE = 2e-3  # of each output's rms value
_MARGIN = 500  # samples before and after the recording, so that the plant starts at rest


@dataclass(frozen=True)
class Example:
    file: str
    plant: str
    fs_hz: float
    drive: Callable[[float], Floats]
    about: str


def _multisines(fs_hz: float) -> Floats:
    signal = vlab.multisine(
        fs_hz=fs_hz,
        period=2048,
        band_hz=(0, 200),
        rms=0.022,
        grid="odd-random",
        realizations=6,
        seed=1,
    )
    pauses = np.random.default_rng(1).integers(500, 1500, signal.realizations)
    bursts = (np.resize(wave, 2 * signal.period + 600) for (wave,) in signal.samples)
    return np.concatenate([np.pad(x, (n, 200)) for x, n in zip(bursts, pauses, strict=True)])


def _step(fs_hz: float) -> Floats:
    return np.repeat([2.5, 3.5], [round(4 * fs_hz), round(16 * fs_hz)])


def _hits(fs_hz: float) -> Floats:
    pulse = np.pad(np.hanning(7), (round(0.1 * fs_hz), round(0.6 * fs_hz)))
    return np.concatenate([peak * pulse for peak in (0.02, 0.035, 0.015, 0.03)])


def _sweep(fs_hz: float) -> Floats:
    sweep = vlab.swept_sine(fs_hz=fs_hz, start_hz=50, stop_hz=110, duration_s=20, amplitude=0.06)
    return np.pad(sweep.samples[0, 0], round(fs_hz / 2))


EXAMPLES = {
    "Multisines with pauses": Example(
        "multisines.csv", "duffing", 1250, _multisines, "Six realizations on the Duffing oscillator"
    ),
    "Step test": Example("step.csv", "heater", 12.5, _step, "One step on the hot-air device"),
    "Hammer hits": Example(
        "hits.csv", "duffing", 1250, _hits, "Four light hits on the Duffing oscillator"
    ),
    "Sine sweep": Example(
        "sweep.csv", "duffing", 1250, _sweep, "A sweep that makes the Duffing oscillator jump"
    ),
}


@cache
def example_file(name: str) -> Upload:
    example = EXAMPLES[name]
    plant, u = systems.create(example.plant), example.drive(example.fs_hz)
    y = plant.simulate(np.pad(u, _MARGIN, "edge"), fs_hz=example.fs_hz)[_MARGIN:-_MARGIN]
    y = y + np.random.default_rng(1).normal(0, _NOISE * y.std(), y.size)
    header = ["time (s)", *(f"{x.name} ({x.unit})" for x in (*plant.inputs, *plant.outputs))]
    table = np.column_stack([np.arange(u.size) / example.fs_hz, u, y])
    return Upload(example.file, table_to_csv(header, table.round(8).tolist()))
