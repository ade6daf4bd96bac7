"""The steps of a recorder with few levels, which pass for distortion."""

from __future__ import annotations

from typing import Any

import numpy as np

from vlab.core.data import Channel, Measurement, Record
from vlab.core.frozen import Floats

_SAMPLES_LOOKED_AT = 8192  # they visit most levels of a coarse recorder, and sort quickly
_SAME_VALUE = 1e-9  # of the range; samples that are closer differ only by rounding
_FEWEST_LEVELS = 4  # two or three are a binary signal or a relay, not a recorder
_SMALL_GAPS = 0.1  # the share of the gaps between values that must be a single step
_OFF_GRID = 0.15  # of a step; a file that prints few digits moves a level by less
_ON_GRID = 0.95  # of the gaps; values without a grid reach a third
_NOTED = "quantizer_steps"
# The error of a signal that moves by s steps a sample has 0.3/s times the density of white noise.
_SLOW = 0.3


def find_step(values: Floats) -> float | None:
    """The distance between the levels, if the samples of one channel lie on four or more even ones.

    A staircase that was designed with even levels has a step too.
    """
    flat = np.ravel(values)
    levels = np.unique(flat[:: max(flat.size // _SAMPLES_LOOKED_AT, 1) | 1])
    gaps = np.diff(levels)
    gaps = np.sort(gaps[gaps > _SAME_VALUE * gaps.sum()])
    if gaps.size < _FEWEST_LEVELS - 1:
        return None
    small = gaps[int(_SMALL_GAPS * gaps.size)]
    step = gaps[np.round(gaps / small) == 1].mean()
    counts = np.round(gaps / step)
    on_grid = (np.abs(gaps / step - counts) < _OFF_GRID) & (counts > 0)
    if on_grid.mean() < _ON_GRID:
        return None
    return float(gaps[on_grid].sum() / counts[on_grid].sum())


def step_of(data: Measurement | Record, channel: Channel, samples: Floats) -> float | None:
    """The step of a channel with these `samples` [record, ...], or the one that was noted."""
    noted = data.source.get(_NOTED)
    step = noted.get(channel.name) if isinstance(noted, dict) else None
    # One record only, as each may have had its own mean taken off.
    return step if isinstance(step, float) and 0 < step < np.inf else find_step(samples[0])


def source_with_steps(data: Measurement | Record) -> dict[str, Any]:
    """The source for a processed copy of `data`, whose samples no longer show their steps."""
    steps = {
        channel.name: step
        for channels, samples in ((data.inputs, data.u), (data.outputs, data.y))
        for at, channel in enumerate(channels)
        if (step := step_of(data, channel, samples[..., at, :]))
    }
    return {**data.source, **({_NOTED: steps} if steps else {})}


def repeating_error(step: float, samples: Floats) -> float:
    """At most this much of the error's variance is the same in each period [period, sample].

    Noise of about half a step makes the error random, and the noise level then holds it.
    """
    whole = step**2 / 12
    scatter = samples.var(axis=0, ddof=1).mean() if len(samples) > 1 else 0.0
    return float(whole * np.exp(-scatter / whole))


def crowding(step: float, rms_slope: float) -> float:
    """How much denser than white noise the error is in the band of a slow signal."""
    return max(1.0, _SLOW * step / max(rms_slope, _SAME_VALUE * step))
