"""Least squares for a gain and for a polynomial."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import Answer, Array, Case, count, orthogonal_to


def _line(rng: Generator) -> tuple[Array, Array, float, float]:
    """Input, output, the best gain, and the power that it leaves over the power it explains."""
    samples, gain, left = count(rng, 40, 90), rng.uniform(1.3, 3), rng.uniform(0.05, 0.4)
    # Both means are zero, so a fit with an offset is right too.
    u = rng.uniform(12, 20) * orthogonal_to(rng, np.ones((samples, 1)))
    error = orthogonal_to(rng, np.column_stack([np.ones(samples), u]))
    return u, gain * (u + np.sqrt(left) * np.linalg.norm(u) * error), gain, left


def best_gain(rng: Generator) -> Case:
    u, y, gain, left = _line(rng)
    mistakes = {
        "Take the ratio of two sums, not the mean of y/u.": np.mean(y / u),
        "This is the ratio of the rms values, which counts the error too.": (
            gain * np.sqrt(1 + left)
        ),
        "You fitted u to y. Divide by the sum of u**2.": 1 / (gain * (1 + left)),
        "A factor 1/N is missing: use two sums or two means.": gain * u.size,
        "You divided by N once too often: use two sums or two means.": gain / u.size,
    }
    return Case({"u": u, "y": y}, [Answer("gain", gain, mistakes=mistakes)])


def error_level_db(rng: Generator) -> Case:
    u, y, gain, left = _line(rng)
    level = 10 * np.log10(left / (1 + left))
    mistakes = {
        "Divide by the power of y, not by that of the model.": 10 * np.log10(left),
        "A factor 1/N is missing: use two sums or two means.": level + 10 * np.log10(u.size),
    }
    answer = Answer("level", level, mistakes=mistakes, kind="level")
    return Case({"y": y, "y_model": gain * u}, [answer])


def best_polynomial(rng: Generator) -> Case:
    degree, u = count(rng, 2, 4), rng.uniform(-2, 2, count(rng, 40, 90))
    series = rng.uniform(0.3, 2, degree + 1) * rng.choice([-1, 1], degree + 1)
    error = orthogonal_to(rng, np.polynomial.legendre.legvander(u, degree))
    y = np.polynomial.Polynomial(series)(u) + 3 * error
    mistakes = {"The order is reversed. Start with the constant term.": series[::-1]}
    answer = Answer("coefficients", series, "(degree + 1,)", mistakes)
    return Case({"u": u, "y": y, "degree": degree}, [answer])


PARTS = (best_gain, error_level_db, best_polynomial)
