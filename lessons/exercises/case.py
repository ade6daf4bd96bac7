"""The data for one call of a student's function, and what the function must return."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_ROUNDING = 1e-5  # lets single precision and the normal equations pass


@dataclass(frozen=True)
class Answer:
    """One returned value. `mistakes` has what each known mistake gives, under its advice."""

    name: str
    value: Any
    shape: str = ""  # in the letters of the text; empty for a single number
    mistakes: Mapping[str, Any] = field(default_factory=dict)
    kind: Literal["number", "level", "phase", "lines"] = "number"
    tolerance: float = _ROUNDING  # relative to the largest value


@dataclass(frozen=True)
class Case:
    arguments: Mapping[str, Any]
    answers: list[Answer]


Part = Callable[[np.random.Generator], Case]


def count(rng: np.random.Generator, low: int, high: int) -> int:
    return int(rng.integers(low, high, endpoint=True))


def phasors(rng: np.random.Generator, *shape: int) -> Array:
    """Complex values of magnitude 1."""
    return np.asarray(np.exp(2j * np.pi * rng.random(shape)))


def spectrum(rng: np.random.Generator, *shape: int) -> Array:
    """Complex values that are safe to divide by."""
    return np.asarray(rng.uniform(0.5, 2, shape) * phasors(rng, *shape))


def orthogonal_to(rng: np.random.Generator, columns: Array) -> Array:
    """Unit vectors [..., row] that no combination of `columns` [..., row, column] can explain."""
    shape = (*columns.shape[:-1], 1)
    extra = spectrum(rng, *shape) if np.iscomplexobj(columns) else rng.normal(size=shape)
    return np.asarray(np.linalg.qr(np.concatenate([columns, extra], axis=-1)).Q[..., -1])


def scatter(rng: np.random.Generator, repeats: int, variance_of_mean: Array) -> Array:
    """Complex deviations [repeat, ...] of mean zero, from which exactly this variance follows."""
    directions = orthogonal_to(rng, np.ones((*variance_of_mean.shape, repeats, 1), complex))
    length = np.sqrt(repeats * (repeats - 1) * variance_of_mean)
    return np.asarray(length * np.moveaxis(directions, -1, 0))


def variance_mistakes(variance: Array, repeats: int, letter: str) -> dict[str, Array]:
    """Those in the variance of a mean over `repeats` values."""
    biased = f"Divide the sum of squares by {letter} - 1, not by {letter} (ddof=1 in np.var)."
    single = f"A factor 1/{letter} is missing: a mean of {letter} values varies less than one does."
    return {
        biased: variance * (repeats - 1) / repeats,
        single: variance * repeats,
        f"{single} Also: {biased}": variance * (repeats - 1),
        f"You divided by {letter} once too often.": variance / repeats,
        "This is the standard deviation. The variance is its square.": np.sqrt(variance),
    }
