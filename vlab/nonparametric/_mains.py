"""Tones from the mains, at multiples of 50 or 60 Hz."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from vlab._frozen import Floats, Integers

_HARMONICS_HZ = np.unique(np.outer([50, 60], np.arange(1, 10)))
_WANDER = 0.002  # the grid keeps its frequency within about 0.2 %
_NEIGHBOURS = 12


def near_mains(frequency_hz: Floats, spacing_hz: float) -> NDArray[np.bool_]:
    reach = spacing_hz + _WANDER * _HARMONICS_HZ
    return np.asarray((np.abs(frequency_hz[:, None] - _HARMONICS_HZ) <= reach).any(axis=1))


def find_tones(powers: Floats, lines: Integers, spacing_hz: float, floor: float) -> set[int]:
    """Mains harmonics, in Hz, where one of `lines` stands 15 dB above those on both sides."""
    tones = set()
    for at in np.flatnonzero(near_mains(lines * spacing_hz, spacing_hz)):
        sides = [lines[max(0, at - _NEIGHBOURS) : at], lines[at + 1 : at + 1 + _NEIGHBOURS]]
        if min(side.size for side in sides) < _NEIGHBOURS // 2:
            continue
        around = max(float(np.median(powers[side])) for side in sides)
        # Sparse distortion makes a comb of peaks. A tone stands alone, but for its skirt.
        rival = powers[np.concatenate([sides[0][:-2], sides[1][2:]])].max()
        if powers[lines[at]] > max(30 * around, 8 * rival, floor):
            tones.add(int(_HARMONICS_HZ[np.argmin(np.abs(_HARMONICS_HZ - lines[at] * spacing_hz))]))
    return tones
