"""The local polynomial method."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import Answer, Array, Case, count, orthogonal_to, spectrum

_UNKNOWNS = 6  # two parabolas


def _window(rng: Generator) -> tuple[Array, int, int]:
    """An input spectrum, a line and a half-width."""
    return spectrum(rng, count(rng, 40, 60)), count(rng, 12, 25), count(rng, 4, 8)


def _matrix(u: Array, line: int, offsets: Array, shift: int = 0) -> Array:
    return np.array([np.kron([u[line + r], 1], (r + shift) ** np.arange(3)) for r in offsets])


def regressors(rng: Generator) -> Case:
    u, line, half = _window(rng)
    offsets = np.arange(-half, half + 1)
    truth = _matrix(u, line, offsets)
    mistakes = {
        "The three columns with U come first.": np.roll(truth, 3, axis=1),
        "The powers of r must rise: 1, r, r**2.": truth[:, [2, 1, 0, 5, 4, 3]],
        "r is the distance from line k, not the line number.": _matrix(u, line, offsets, line),
        "r runs from -n to n, not from 0.": _matrix(u, line, offsets, half),
        "Each row takes its own U[k + r], not U[k].": _matrix(0 * u + u[line], line, offsets),
    }
    return Case({"U": u, "k": line, "n": half}, [Answer("K", truth, "(2n + 1, 6)", mistakes)])


def local_fit(rng: Generator) -> Case:
    u, line, half = _window(rng)
    offsets = np.arange(-half, half + 1)
    matrix, spare = _matrix(u, line, offsets), offsets.size - _UNKNOWNS
    theta, variance = (
        spectrum(rng, _UNKNOWNS) / half ** np.tile([0, 1, 2], 2),
        rng.uniform(0.1, 0.5),
    )
    y = spectrum(rng, u.size)  # outside the window, nothing fits
    y[line + offsets] = matrix @ theta + np.sqrt(spare * variance) * orthogonal_to(rng, matrix)
    transposed = np.linalg.pinv(matrix.T @ matrix) @ matrix.T @ y[line + offsets]
    of_response = {
        "A conjugate is missing: the normal equations need K.conj().T, not K.T.": transposed[0],
        "This is the transient t0. G is the first unknown.": theta[3],
        "This is g1. Python counts from 0, so G is theta[0].": theta[1],
        "This is Y/U at one line, which still holds the transient.": y[line] / u[line],
    }
    of_variance = {
        "Divide by 2n + 1 - 6, not by 2n + 1: the fit used up six values.": (
            variance * spare / offsets.size
        ),
        "Divide by 2n + 1 - 6, not by 2n: the fit used up six values.": variance * spare / half / 2,
        "Divide the sum by 2n + 1 - 6.": variance * spare,
        "This is the standard deviation. The variance is its square.": np.sqrt(variance),
    }
    return Case(
        {"U": u, "Y": y, "k": line, "n": half},
        [
            Answer("G", theta[0], mistakes=of_response),
            Answer("variance", variance, mistakes=of_variance),
        ],
    )


def true_error_db(rng: Generator) -> Case:
    lines, level = count(rng, 20, 40), rng.uniform(-50, -10)
    truth, direction = spectrum(rng, lines), spectrum(rng, lines)
    relative = 10 ** (level / 20) * lines**0.5 * direction / np.linalg.norm(direction)
    estimate = truth * (1 + relative)
    mistakes = {
        "A factor 1/F is missing: take the mean, not the sum.": level + 10 * np.log10(lines),
        "Subtract the complex values, not their magnitudes: phase errors count too.": (
            10 * np.log10(np.mean((abs(1 + relative) - 1) ** 2))
        ),
        "Divide at each line, and then take the mean.": (
            20 * np.log10(np.linalg.norm(estimate - truth) / np.linalg.norm(truth))
        ),
        "Square first, and then take the mean.": 20 * np.log10(abs(relative).mean()),
    }
    answer = Answer("level", level, mistakes=mistakes, kind="level")
    return Case({"G": estimate, "G_true": truth}, [answer])


PARTS = (regressors, local_fit, true_error_db)
