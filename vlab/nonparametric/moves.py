"""Inputs that mostly stand still: steps, staircases, pulses and hammer hits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlab.core.data import Record
from vlab.core.frozen import Floats

_DEVIATIONS_PER_MEDIAN = 1.483  # of the magnitude of Gaussian noise
_CLEAR = 6  # standard deviations, which noise does not reach
_LEAST_CHANGE = 0.02  # of the largest; a smaller one is a flickering digit or a ripple
_STANDS_OUT = 10  # standard deviations, of the largest change
_MOSTLY_STILL = 0.25  # the largest share of samples that move
_PAUSE = 4  # samples; a shorter one lies within a move, as at the top of a hit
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
