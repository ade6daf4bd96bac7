"""Values between unevenly spaced samples. Steps stay steps."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from vlab.core.frozen import Floats, Integers

_MOST_MOVING = 0.7  # a random binary signal changes at half of its samples
_LARGE_MOVE = 0.1  # of the range; smaller moves between plateaus may be a recorder's levels
_SMALLEST_OUTPUT_JUMP = 0.02  # of the range, for the same reason
_JUMP_SLOPE = 8  # times the slope on either side, which no smooth signal reaches
_SMOOTHER = 10  # how much smoother a cubic must be, to replace the centred one
_WILD = 0.5  # of the signal's deviation; a cubic with such an error is worse than a straight line
_EARLY = 0.1  # of a new step: a jump that is stamped so little late belongs to that sample
_SAME_TIME = 1e-9  # of a new step


def is_stepwise(values: Floats) -> bool:
    """Whether it rests on levels and jumps between them, as a step or a binary signal does."""
    moves = np.abs(np.diff(values))
    moves = moves[moves > 0]
    if moves.size > _MOST_MOVING * (values.size - 1):
        return bool(moves.min() == np.ptp(values))  # a square wave with no sample in between
    return not moves.size or bool(np.median(moves) >= _LARGE_MOVE * np.ptp(values))


def held(times: Floats, values: Floats, new_times: Floats, step: float) -> Floats:
    return values[_interval(times, new_times + _EARLY * step)]


def interpolate(
    times: Floats, values: Floats, new_times: Floats, step: float, *, is_output: bool = False
) -> tuple[Floats, float]:
    """The values at `new_times`, which lie `step` apart, and the energy of their likely error.

    Each comes from a cubic through four neighbours, chosen so that it crosses no jump. A spline
    would ring at each jump. The error is the next term of Newton's interpolation formula.
    """
    is_last = np.append(np.diff(times) > _SAME_TIME * step, True)
    times, values = times[is_last], values[is_last]
    if is_stepwise(values):
        return held(times, values, new_times, step), 0.0
    if times.size < 5:
        return np.interp(new_times, times, values), 0.0
    times, new_times = (times - times[0]) / step, (new_times - times[0]) / step
    at = np.minimum(_interval(times, new_times), times.size - 2)
    result, error = _cubic(times, values, new_times, at)

    widths, moves = np.diff(times), np.abs(np.diff(values))
    slopes = moves / widths
    least = _SMALLEST_OUTPUT_JUMP * np.ptp(values) * is_output
    is_jump = _jumps(slopes) & (moves > least)
    # A peak between two samples needs a slope on both sides.
    room = (_beside(np.where(is_jump, 0, slopes)).min(axis=0) * widths / 2)[at]
    ends = values[at], values[at + 1]
    cubic, result = result, np.clip(result, np.minimum(*ends) - room, np.maximum(*ends) + room)
    is_wild = np.isin(at, at[np.abs(error) > _WILD * values.std()])
    result[is_wild] = np.interp(new_times[is_wild], times, values)
    error = np.hypot(error, result - cubic)

    ahead, jumps_before = _interval(times, new_times + _EARLY), np.append(0, np.cumsum(is_jump))
    at_jump = is_jump[at] | (jumps_before[ahead] > jumps_before[at])
    result[at_jump], error[at_jump] = values[ahead[at_jump]], 0
    # No guess is worse than an unrelated sample of the signal.
    return result, float(np.minimum(error**2, 2 * values.var()).sum())


def error_db(energy: float, values: Floats) -> float:
    """Against the signal's own variation."""
    own = float(values.var()) * values.size
    return 10 * math.log10(energy / own) if energy > 0 and 0 < own < math.inf else -math.inf


def _interval(times: Floats, new_times: Floats) -> Integers:
    return np.maximum(np.searchsorted(times, new_times, side="right") - 1, 0)


def _beside(values: Floats) -> Floats:
    padded = np.pad(values, 1, mode="reflect")
    return np.stack([padded[:-2], padded[2:]])


def _jumps(slopes: Floats) -> NDArray[np.bool_]:
    """Two intervals on each side must be flat, or a fast sine would jump from peak to peak."""
    is_steep = slopes > _JUMP_SLOPE * _beside(slopes).max(axis=0)
    further = np.pad(np.where(is_steep, 0, slopes), 2)
    return np.asarray(is_steep & (slopes > _JUMP_SLOPE * np.maximum(further[:-4], further[4:])))


def _cubic(times: Floats, values: Floats, new_times: Floats, at: Integers) -> tuple[Floats, Floats]:
    differences = [values]
    for order in range(1, 5):
        differences.append(np.diff(differences[-1]) / (times[order:] - times[:-order]))
    third, fourth = np.abs(differences[3]), np.abs(differences[4])
    firsts = np.clip(at + np.array([[-1], [-2], [0]]), 0, times.size - 4)
    roughness = third[firsts] * np.array([[1], [_SMOOTHER], [_SMOOTHER]])
    first = np.choose(roughness.argmin(axis=0), firsts)
    result, product = np.zeros(at.size), np.ones(at.size)
    for order in range(4):
        result += differences[order][first] * product
        product *= new_times - times[first + order]
    before, after = fourth[np.maximum(first - 1, 0)], fourth[np.minimum(first, fourth.size - 1)]
    smaller = np.minimum(before, after)  # the larger may cross a jump
    return result, np.minimum((before + after) / 2, _SMOOTHER * smaller) * product
