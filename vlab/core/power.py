"""Powers and decibels."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vlab.core.frozen import Complexes, Floats

# Double precision resolves no smaller ratio of powers, and a floor keeps every level finite.
FLOOR_DB = -320.0


def power(values: NDArray[Any]) -> Floats:
    """The squared magnitude."""
    squared: Floats = values.real**2 + values.imag**2
    return squared


def summed_power(values: Complexes) -> Floats:
    """The squared magnitude, summed over the first axis without an array of their size."""
    parts = np.ascontiguousarray(values, dtype=complex).reshape(len(values), -1).view(float)
    sums: Floats = np.einsum("ij,ij->j", parts, parts)
    return (sums[::2] + sums[1::2]).reshape(values.shape[1:])


def real_parts(values: NDArray[Any]) -> Floats:
    """The real parts, followed by the imaginary ones."""
    return np.concatenate([values.real, values.imag])


def decibels(powers: ArrayLike) -> Floats:
    """10 log₁₀ of `powers`, finite for a power of zero."""
    levels: Floats = 10 * np.log10(np.maximum(powers, np.finfo(float).tiny))
    return levels


def level_db(ratio: float) -> float:
    return max(float(decibels(ratio)), FLOOR_DB)


def percent(level: float) -> str:
    """A level in dB as a share of the rms value, in words."""
    share = 100 * 10 ** (level / 20)
    return f"{share:.0f} %" if share >= 10 else f"{share:.2g} %"
