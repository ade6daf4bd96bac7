"""Which lines were excited, and which are left to show distortion."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vlab.core import checks as check
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Frozen, Integers, frozen
from vlab.core.power import decibels, power
from vlab.spectra._mains import near_mains

_VALLEY_DB = 6.0  # a nearly empty stretch of levels this wide parts two groups of lines
_FEW = 8  # lines; fewer say nothing about the shape of a spectrum
_ROUNDING_DB = -200.0  # lower levels are rounding, and count as equal
_STRAY_SHARE = 0.02  # of the smaller group may lie in a valley, as noise has outliers
_SMOOTH_DB = 1  # between neighbours; noise jumps by several dB
_SAME_LEVEL_DB = 6  # lines within a factor 2 in amplitude count as equally strong
_SEPARATE_DB = 12  # groups within a factor 4 in amplitude may be parts of one design
_FEW_SINES_GAP_DB = 25  # a few sines may differ widely by design; weaker ones are distortion
_DEEPEST_SLOPE_DB = 40  # a smooth spectrum that falls further is the skirt of leakage
_SLOPE_PERCENTILE = 90  # of the steps must be smooth, which leaves room for the band's edges
_NEIGHBOURS = 6  # lines on each side, which hold several excited ones on an odd grid too
_LEAKED_DB = 15  # under its neighbours; a designed spectrum has no such dips
_ODD_GRID_DB = 10  # odd lines over the even ones beside them; a full grid gives 0
_STRAY_EVEN_SHARE = 0.1  # of the odd lines; so few strong even lines are disturbances
_ZIPPER_RATIO = 30  # 15 dB: inputs that share their lines do not differ so much at every line
_BAND_GAP = 4  # line spacings; detection lines leave smaller gaps
# A mains line is too weak to be excited when it lies this far under its neighbours, plus so many
# of their typical steps. That keeps the dips of periodic noise.
_WEAK_DB, _WEAK_STEPS = 4, 10


@frozen
class Lines(Frozen):
    """DFT line numbers by their role. Line k lies at k × fs_hz / period.

    Attributes:
        excited: The lines that the excitation puts power on.
        odd_detection: Unexcited odd lines inside the band. They show odd distortion.
        even: Even lines inside the band. They show even distortion.

    The last two are empty unless only odd lines are excited: otherwise parity says nothing.
    """

    excited: Integers
    odd_detection: Integers
    even: Integers

    @classmethod
    def from_excited(cls, excited: Integers) -> Lines:
        """Sort the other lines between the lowest and highest `excited` line by their role."""
        excited = check.lines("excited", excited, 2 * check.MAX_SAMPLES)
        return sort_lines(excited, 2 * int(excited[-1]) + 2)[0]


def sort_lines(excited: Integers, period: int) -> tuple[Lines, Integers]:
    """The lines by their role, and all those that are not excited."""
    is_empty = np.ones((period + 1) // 2, dtype=bool)
    is_empty[0] = is_empty[excited] = False
    empty = np.flatnonzero(is_empty)
    between = empty[(excited[0] < empty) & (empty < excited[-1]) & np.all(excited & 1)]
    odd = (between & 1).astype(bool)
    return Lines(excited=excited, odd_detection=between[odd], even=between[~odd]), empty


def find_excited(spectra: Complexes, period: int, fs_hz: float) -> tuple[Integers, list[Notice]]:
    """The excited lines in the spectra [record, channel, line] of an input or a reference."""
    powers = power(spectra[..., 1 : (period + 1) // 2])
    strongest = powers.mean(axis=0).max(axis=-1, keepdims=True)
    if not strongest.all():
        raise InputError("The input has no power between DC and half of fs_hz: check the period")
    scaled = powers / strongest
    level = np.maximum(decibels(scaled.mean(axis=0).max(axis=0)), _ROUNDING_DB)
    threshold = _threshold_in_valley(level, decibels(scaled[0].max(axis=0)))
    clear = threshold is not None
    strong = level > (_threshold_by_spread(level) if threshold is None else threshold)
    notices = [] if clear or (strong.all() and _is_smooth(level)) else [_UNCLEAR]
    # What leaks into a detection line can be above the threshold, but is far below its neighbours.
    neighbours = sliding_window_view(
        np.pad(level, _NEIGHBOURS, constant_values=_ROUNDING_DB), 2 * _NEIGHBOURS + 1
    )
    strong &= level > np.sort(neighbours, axis=-1)[:, -3] - _LEAKED_DB
    lines = _keep_one_parity(1 + np.flatnonzero(strong), level)
    return _drop_mains(lines, level[lines - 1], fs_hz / period), notices


def find_zipper(powers: Floats) -> Integers | None:
    """The input of each line, if one stands 15 dB above the others at all: [input, line]."""
    scaled = powers / np.maximum(powers.mean(axis=1, keepdims=True), np.finfo(float).tiny)
    second, first = np.sort(scaled, axis=0)[-2:]
    owners: Integers = scaled.argmax(axis=0)
    zippered = np.all(first > _ZIPPER_RATIO * second) and np.unique(owners).size == len(powers)
    return owners if zippered else None


_UNCLEAR = Notice(
    "unclear-lines",
    "The excited lines are not clearly stronger than the others, so some may be taken for empty "
    "lines. Check the period and the start, and name the reference channel or give the excited "
    "lines.",
)


def _is_smooth(level: Floats) -> bool:
    """Designed amplitudes vary smoothly; noise and distortion jump from line to line."""
    return level.size < 2 or bool(np.median(np.abs(np.diff(level))) < _SMOOTH_DB)


def _valleys(level: Floats) -> list[float]:
    """Levels, from the top, that have almost no line near them and some on both sides."""
    ordered = np.sort(level)
    centres = np.arange(ordered[-1], ordered[0], -0.5)
    weaker = np.searchsorted(ordered, centres - _VALLEY_DB / 2)
    stronger = ordered.size - np.searchsorted(ordered, centres + _VALLEY_DB / 2)
    inside = ordered.size - weaker - stronger
    smaller = np.minimum(stronger, weaker)
    empty = (smaller > 0) & (inside <= _STRAY_SHARE * smaller)
    edges = np.flatnonzero(np.diff(np.concatenate([[0], empty, [0]])))
    stretches = zip(edges[::2], edges[1::2], strict=True)
    # A stretch may tolerate a few stray lines, so cut at its first emptiest place.
    return [float(centres[a + np.argmin(inside[a:b])]) for a, b in stretches]


def _threshold_in_valley(level: Floats, one_record: Floats) -> float | None:
    """Walk down the groups of lines, for as long as they look designed."""
    # Noise has stragglers at its low end, and the gaps between those are no valleys.
    valleys = [
        valley
        for valley in _valleys(level)
        if np.sum(level < valley) >= min(_FEW, level.size // 4)
        or np.ptp(level[level > valley]) < _SAME_LEVEL_DB
    ]
    for upper, lower in pairwise([*valleys, _ROUNDING_DB]):
        taken, group = level > upper, (level <= upper) & (level > lower)
        if not group.any():
            return upper
        smooth = group.sum() >= _FEW and _is_smooth(one_record[group])
        is_floor = lower == _ROUNDING_DB and level.min() > _ROUNDING_DB
        gap = level[taken].min() - level[group].max()
        if taken.sum() < _FEW:
            is_slope = level[group].max() > np.median(level[group]) + _DEEPEST_SLOPE_DB
            if is_floor and is_slope and not smooth and gap < _SEPARATE_DB:
                return None  # the first lines of a falling spectrum, as that of a trajectory
            designed = smooth or (not is_floor and gap < _FEW_SINES_GAP_DB)
        elif group.sum() < _FEW:
            designed = not is_floor and gap < _SEPARATE_DB  # the last lines of a steep slope
        else:
            # A weaker part of the band lies beside the rest; leakage lies between its lines.
            beside = np.count_nonzero(np.diff(taken[taken | group])) <= _FEW
            designed = smooth and beside and not is_floor and np.sum(level <= lower) >= _FEW
        if not designed:
            return upper
    return _ROUNDING_DB if valleys else None


def _threshold_by_spread(level: Floats) -> float:
    """Otsu's split into two classes, or all lines when they make one class or a smooth slope."""
    if level.size < _FEW or np.ptp(level) < _SEPARATE_DB:
        return -np.inf
    ordered = np.sort(level)
    lower = np.arange(1, ordered.size)
    sums = np.cumsum(ordered)[:-1]
    distance = (ordered.sum() - sums) / (ordered.size - lower) - sums / lower
    best = np.argmax(lower * (ordered.size - lower) * distance**2)
    is_slope = (
        np.percentile(np.abs(np.diff(level)), _SLOPE_PERCENTILE) < _SMOOTH_DB
        and np.ptp(level) < _DEEPEST_SLOPE_DB
    )
    return float(ordered[best]) if distance[best] > _SEPARATE_DB and not is_slope else -np.inf


def _keep_one_parity(lines: Integers, level: Floats) -> Integers:
    """Drop the even lines when the band shows an odd grid."""
    odd = lines[lines % 2 == 1]
    between = odd[:-1][np.diff(odd) == 2] + 1
    if between.size < _FEW or np.median(level[between - 2] - level[between - 1]) < _ODD_GRID_DB:
        return lines
    # A sparse grid has empty lines between its odd ones too, but its even lines are as strong.
    strong_even = level[lines[lines % 2 == 0] - 1] > np.median(level[odd - 1]) - _SAME_LEVEL_DB
    return odd if strong_even.sum() < _STRAY_EVEN_SHARE * odd.size else lines


def _drop_mains(lines: Integers, level: Floats, spacing_hz: float) -> Integers:
    """Drop lines at a mains harmonic that do not fit in with the excited lines around them."""
    suspect = near_mains(lines * spacing_hz, spacing_hz)
    others, other_level = lines[~suspect], level[~suspect]
    if others.size < _FEW:
        return lines
    reach = _BAND_GAP * np.diff(others)[[0, 1, -2, -1]].max()
    # A band can end on a harmonic, so only a gap puts a line outside it.
    stretch = np.cumsum(np.diff(lines, prepend=lines[0]) > reach)
    outside = (stretch < stretch[~suspect][0]) | (stretch > stretch[~suspect][-1])
    scatter = np.median(np.abs(np.diff(other_level)))
    expected = np.interp(lines, others, other_level, -np.inf, -np.inf)
    weak = level < expected - _WEAK_DB - _WEAK_STEPS * scatter
    wrong_parity = np.all(others % 2) & (lines % 2 == 0)
    return np.asarray(lines[~(suspect & (outside | weak | wrong_parity))])
