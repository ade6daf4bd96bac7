"""A response between the lines at which it was measured."""

from __future__ import annotations

import numpy as np

from vlab._frozen import Complexes, Floats, Integers


def interpolate(values: Complexes, known: Integers, wanted: Integers, points: int = 4) -> Complexes:
    """Along the first axis, by a polynomial through the nearest points. Constant past the ends."""
    size = min(points, known.size)
    places = np.clip(wanted, known[0], known[-1])
    first = np.clip(np.searchsorted(known, places) - size // 2, 0, known.size - size)
    nearest = first[:, None] + np.arange(size)
    nodes, weights = known[nearest], np.ones(nearest.shape)
    for a in range(size):
        for b in set(range(size)) - {a}:
            weights[:, a] *= (places - nodes[:, b]) / (nodes[:, a] - nodes[:, b])
    return np.asarray(np.einsum("kn,kn...->k...", weights, values[nearest]))


def interpolate_power(values: Floats, known: Integers, wanted: Integers) -> Floats:
    """Along the first axis by straight lines, which cannot turn negative."""
    return np.apply_along_axis(lambda column: np.interp(wanted, known, column), 0, values)
