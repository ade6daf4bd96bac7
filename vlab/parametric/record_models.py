"""Linear models of a record that nobody gave orders for, found within a bounded time."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from vlab.core.data import Record, one_output, stretch
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.parametric.in_time.operating_point import trend_of
from vlab.parametric.in_time.search import Search, search_linear
from vlab.parametric.in_time.time_data import TimeData

_MOST_SAMPLES = 12_000  # in a search, over all outputs; it then takes about a second
_FEWEST_SAMPLES = 2_000  # for each output
_MOST_PATHS = 12  # inputs times outputs
_SLOW = 1e-4  # of the output's power may be lost in averaging, beside white noise
_NOISE_ALLOWANCE = 1.2  # for the scatter of a noise level


def _budget(data: Record) -> int:
    return max(_MOST_SAMPLES // len(data.outputs), _FEWEST_SAMPLES)


def averaged_if_slow(data: Record) -> tuple[Record, int]:
    """Block means of a long record whose outputs lose only noise by that, and their size."""
    factor = -(-data.y[:, 0].size // _budget(data))
    shortest = min(part.y.shape[-1] for part in data.split())
    factor = min(factor, shortest // _FEWEST_SAMPLES * 4)
    while factor > 1 and not _is_slow(data.split()[0].y[0], factor):
        factor //= 2
    if factor <= 1:
        return data, 1
    parts = [
        replace(
            part,
            u=_block_means(part.u, factor),
            y=_block_means(part.y, factor),
            r=None if part.r is None else _block_means(part.r, factor),
            fs_hz=data.fs_hz / factor,
        )
        for part in data.split()
    ]
    return Record.join(parts), factor


def _block_means(values: Floats, factor: int) -> Floats:
    blocks = values[..., : values.shape[-1] // factor * factor]
    return np.asarray(blocks.reshape(*values.shape[:-1], -1, factor).mean(axis=-1))


def _is_slow(y: Floats, factor: int) -> bool:
    """Whether straight lines over two blocks leave no more than noise."""
    bend = y[:, : -2 * factor] - 2 * y[:, factor:-factor] + y[:, 2 * factor :]
    noise = np.diff(y, 2).var(axis=-1)
    return bool(np.all(bend.var(axis=-1) <= _NOISE_ALLOWANCE * noise + _SLOW * y.var(axis=-1)))


def strongest_part(data: Record) -> Record:
    """All of it, or as much as a search takes, from where the input does the most."""
    budget, parts = _budget(data), data.split()
    if sum(part.y.shape[-1] for part in parts) <= 1.5 * budget:
        return data
    parts = parts[:: -(-len(parts) * _FEWEST_SAMPLES // (4 * budget))]
    size, kept = budget // len(parts), []
    for part in parts:
        start = 0
        if part.input_before is None and part.u.shape[-1] > size:
            energy = np.cumsum(
                (np.diff(part.u[0]) ** 2 / (data.u.var(axis=(0, 2))[:, None])).sum(0)
            )
            sums = energy[size - 1 :] - np.append(0, energy[:-size])
            # The latest of equals leaves room for the response, and the margin for a baseline.
            start = max(int(np.flatnonzero(sums >= 0.98 * sums.max())[-1]) - size // 10, 0)
        kept.append(stretch(part, start, start + size))
    return Record.join(kept)


def search_outputs(data: Record, *, trend: bool = False) -> list[Search] | None:
    """One for each output. None if the data is too short, or has too many channels."""
    if len(data.inputs) * len(data.outputs) <= _MOST_PATHS:
        with suppress(InputError, np.linalg.LinAlgError):
            outputs = (one_output(data, at) for at in range(len(data.outputs)))
            return [search_linear(TimeData(output), trend=trend) for output in outputs]
    return None


def drift_of(data: Record) -> Floats:
    """[record, output]: the change for each sample that the input does not explain.

    A straight line through a step response would take the response with it. So the line is fitted
    together with a model, unless the record is too long for one, and then too long to mislead it.
    """
    small, factor = averaged_if_slow(data)
    if strongest_part(small) is small and (searches := search_outputs(small, trend=True)):
        return np.column_stack([trend_of(search.best) for search in searches]) / factor
    return np.array([_plain_slopes(part) for part in data.split()])


def _plain_slopes(part: Record) -> Floats:
    """With the inputs' static effect fitted too, as they may drift themselves."""
    size = max(part.u.shape[-1] // 64, 1)
    u, y = _block_means(part.u[0], size), _block_means(part.y[0], size)
    design = np.vstack([size * np.arange(u.shape[-1]), np.ones(u.shape[-1]), u])
    return np.asarray(np.linalg.lstsq(design.T, y.T)[0][0])


def without_drift(data: Record, slopes: Floats) -> Record:
    """Each record keeps its first level."""
    parts = [
        replace(part, y=part.y - np.outer(slope, np.arange(part.y.shape[-1])))
        for part, slope in zip(data.split(), slopes, strict=True)
    ]
    return Record.join(parts)
