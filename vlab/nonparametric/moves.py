"""Inputs that mostly stand still: steps, staircases, pulses and hammer hits."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vlab.core.data import Record
from vlab.core.frozen import Floats, Integers

_DEVIATIONS_PER_MEDIAN = 1.483  # of the magnitude of Gaussian noise
_CLEAR = 5  # standard deviations, which noise does not reach
_LEAST_CHANGE = 0.02  # of the largest; a smaller one is a flickering digit or a ripple
_STANDS_OUT = 6.5  # standard deviations, of the largest change
_MOSTLY_STILL = 0.25  # the largest share of samples that move
_PAUSE = 4  # samples; a shorter one lies within a move, as at the top of a hit
_EDGE = 3  # standard deviations; a sample further off belongs to the move beside it
_ONLY_NOISE = 1.3  # times the noise's variance, for a stretch that holds nothing else
_TWO_LEVELS = 0.06  # of the variance; a sine leaves 0.19, and three even levels 0.25
_RICH_MOVE = 32  # samples; a longer move is a burst, which holds many levels
_OTHER_SIZE = 1.3  # a cubic term then changes by 70 % against the linear one
_MANY_MOVES = 4  # up and down twice, so that the plant is met in different states


class Move(NamedTuple):
    record: int
    start: int  # the first sample that differs
    stop: int
    size: float  # the furthest that it goes, in units of its input's largest change


def changes(record: Record) -> Floats:
    """[record, input, sample]: each input sample less the one before it."""
    before = record.u[..., 0] if record.input_before is None else record.input_before
    return np.diff(record.u, prepend=before[..., None])


def noise_of_changes(steps: Floats) -> Floats:
    """For each input, the standard deviation of its `changes` while it stands still."""
    return np.asarray(_DEVIATIONS_PER_MEDIAN * np.median(np.abs(steps), axis=(0, 2)))


def find_moves(record: Record) -> list[Move] | None:
    """None for an input that keeps moving, such as noise or a chirp."""
    steps = changes(record)
    largest, noise = np.abs(steps).max(axis=(0, 2)), noise_of_changes(steps)
    moving = (np.abs(steps) > np.maximum(_CLEAR * noise, _LEAST_CHANGE * largest)[:, None]).any(1)
    if np.any(largest <= _STANDS_OUT * noise) or moving.mean() > _MOSTLY_STILL:
        return None
    moves = []
    for at, row in enumerate(moving):
        places = np.flatnonzero(row)
        for run in np.split(places, 1 + np.flatnonzero(np.diff(places) > _PAUSE)):
            if run.size:
                start, stop = int(run[0]), int(run[-1]) + 1
                path = (steps[at, :, start:stop].cumsum(axis=-1) / largest[:, None]).ravel()
                moves.append(Move(at, start, stop, float(path[np.argmax(np.abs(path))])))
    return moves


def can_show_nonlinearity(moves: list[Move] | None) -> bool:
    """Some linear system gives any response to one step or hit, or to copies of it."""
    if moves is None or any(move.stop - move.start > _RICH_MOVE for move in moves):
        return True
    sizes = np.array([move.size for move in moves])
    both_ways = sizes.size >= _MANY_MOVES and sizes.min() < 0 < sizes.max()
    return bool(both_ways or np.abs(sizes).max() > _OTHER_SIZE * np.abs(sizes).min())


def steadied(record: Record, moves: list[Move] | None) -> Record:
    """With the input's noise taken off wherever it stands still, as a force window does.

    Noise on a measured input biases every estimate towards 0. If the noise did drive the plant, it
    now counts as a disturbance, which biases nothing.
    """
    deviations = noise_of_changes(changes(record)) / np.sqrt(2)
    if not moves or not deviations.any():
        return record
    u = record.u.copy()
    for at, channel in np.ndindex(u.shape[:2]):
        edges = [edge for move in moves if move.record == at for edge in (move.start, move.stop)]
        end = u.shape[-1] if record.lengths is None else record.lengths[at]
        for still in np.split(u[at, channel, :end], edges)[::2]:
            _flatten(still, deviations[channel])
        u[at, channel, end:] = u[at, channel, end - 1]
    return replace(record, u=u)


def input_error(record: Record, moves: list[Move] | None, lines: Integers, length: int) -> Floats:
    """[line, input]: the noise that `steadied` leaves in rfft(u)/length, summed over the records.

    That is the noise within the moves, and in the mean level of each stretch between them.
    """
    total, widest = np.zeros(lines.size), np.sin(np.pi * lines / length) ** -2
    for at, part in enumerate(record.split() if moves else ()):
        own = [
            edge for move in moves or () if move.record == at for edge in (move.start, move.stop)
        ]
        sizes = np.diff([0, *own, part.u.shape[-1]])
        total += sizes[1::2].sum() + _PAUSE * len(own)
        for size in sizes[::2][sizes[::2] > 0]:
            total += np.minimum(size**2, widest) / size
    return np.outer(total, noise_of_changes(changes(record)) ** 2 / 2) / length**2


def _flatten(values: Floats, deviation: float) -> None:
    if values.size < _PAUSE:
        return
    inside = np.flatnonzero(np.abs(values - np.median(values)) <= _EDGE * deviation)
    flat = values[inside[0] : inside[-1] + 1] if inside.size else values[:0]
    if flat.size and flat.var() <= (_ONLY_NOISE + 4 / np.sqrt(flat.size)) * deviation**2:
        flat[:] = flat.mean()


def has_two_levels(u: Floats) -> bool:
    """Whether one channel's samples lie near two values, noise allowed."""
    return two_level_noise(u) < _TWO_LEVELS * float(u.var())


def two_level_noise(u: Floats) -> float:
    """The variance about the nearer of two levels."""
    high = u > (u.min() + u.max()) / 2
    return float(sum(part.var() * part.size for part in (u[high], u[~high]) if part.size) / u.size)
