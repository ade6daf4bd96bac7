"""A response between the lines at which it was measured."""

from __future__ import annotations

from itertools import permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlab.core.frozen import Complexes, Floats, Integers

_CUBIC = 4


def _stencils(known: Integers, wanted: Integers, points: int) -> tuple[Integers, Floats]:
    """The nearest known lines, and their weights in the polynomial through them."""
    size = min(points, known.size)
    places = np.clip(wanted, known[0], known[-1])
    first = np.clip(np.searchsorted(known, places) - size // 2, 0, known.size - size)
    nearest = first[:, None] + np.arange(size)
    nodes, weights = known[nearest], np.ones(nearest.shape)
    for a, b in permutations(range(size), 2):
        weights[:, a] *= (places - nodes[:, b]) / (nodes[:, a] - nodes[:, b])
    return nearest, weights


def interpolate(
    values: Complexes, known: Integers, wanted: Integers, points: int = _CUBIC
) -> Complexes:
    """Along the first axis, by a polynomial through the nearest points. Constant past the ends."""
    nearest, weights = _stencils(known, wanted, points)
    return np.asarray(np.einsum("kn,kn...->k...", weights, values[nearest]))


def variance_of_interpolated(variances: Floats, known: Integers, wanted: Integers) -> Floats:
    nearest, weights = _stencils(known, wanted, _CUBIC)
    return np.asarray(np.einsum("kn,kn...->k...", weights**2, variances[nearest]))


def interpolate_linearly(
    values: NDArray[Any], known: NDArray[Any], wanted: NDArray[Any]
) -> NDArray[Any]:
    """Along the first axis by straight lines, so that a power cannot turn negative."""
    return np.apply_along_axis(lambda column: np.interp(wanted, known, column), 0, values)
