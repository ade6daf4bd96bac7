"""Tones from the mains, at multiples of 50 or 60 Hz."""

from __future__ import annotations

from functools import reduce

import numpy as np
from numpy.typing import NDArray

from vlab.core.frozen import Floats, Integers

_HARMONICS_HZ = np.unique(np.outer([50, 60], np.arange(1, 10)))
_WANDER = 0.002  # the grid keeps its frequency within about 0.2 %
_NEIGHBOURS = 12  # lines on each side: enough for a median, and near enough to share a level
_SKIRT = 2  # lines on each side, into which a tone between two lines leaks
_ABOVE_RIVALS = 8  # 9 dB over the highest neighbour, which a peak in a comb of distortion is not
_ABOVE_MEDIAN = 30  # 15 dB, which noise alone practically never reaches


def near_mains(frequency_hz: Floats, spacing_hz: float) -> NDArray[np.bool_]:
    reach = spacing_hz + _WANDER * _HARMONICS_HZ
    return np.asarray((np.abs(frequency_hz[:, None] - _HARMONICS_HZ) <= reach).any(axis=1))


def find_tones(powers: Floats, lines: Integers, spacing_hz: float, floor: float) -> set[int]:
    """Mains harmonics, in Hz, where one of `lines` stands 15 dB above those on both sides."""
    powers, margin = powers[lines], _NEIGHBOURS // 2
    if powers.size <= 2 * margin:
        return set()
    # A first sieve over all lines at once: a tone must at least top these four of its rivals.
    inner = powers[margin:-margin]
    shifts = (-margin, -_SKIRT - 1, _SKIRT + 1, margin)
    rivals = reduce(np.maximum, (powers[margin + shift :][: inner.size] for shift in shifts))
    places = margin + np.flatnonzero(inner > np.maximum(_ABOVE_RIVALS * rivals, floor))
    if not places.size:
        return set()
    tones = set()
    for at in places[near_mains(lines[places] * spacing_hz, spacing_hz)]:
        lower_side, upper_side = (
            powers[max(0, at - _NEIGHBOURS) : at],
            powers[at + 1 : at + 1 + _NEIGHBOURS],
        )
        # Sparse distortion makes a comb of peaks. A tone stands alone, but for its skirt.
        rival = max(lower_side[:-_SKIRT].max(), upper_side[_SKIRT:].max())
        median = max(np.median(lower_side), np.median(upper_side))
        if powers[at] > _ABOVE_RIVALS * rival and powers[at] > _ABOVE_MEDIAN * median:
            tones.add(int(_HARMONICS_HZ[np.argmin(np.abs(_HARMONICS_HZ - lines[at] * spacing_hz))]))
    return tones
