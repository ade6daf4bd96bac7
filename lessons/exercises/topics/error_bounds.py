"""The textbook variance of a gain, and the jackknife."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import Answer, Case, count, orthogonal_to


def textbook_variance(rng: Generator) -> Case:
    samples, gain, variance = count(rng, 12, 30), rng.uniform(1.3, 3), rng.uniform(0.01, 0.04)
    length = rng.uniform(6, 9)
    u = length * orthogonal_to(rng, np.ones((samples, 1)))
    error = orthogonal_to(rng, np.column_stack([np.ones(samples), u]))
    y = gain * u + length * np.sqrt((samples - 1) * variance) * error
    mistakes = {
        "Divide by N - 1, not by N: the gain was fitted to the same data.": (
            variance * (samples - 1) / samples
        ),
        "Divide the sum of the squared residuals by N - 1.": variance * (samples - 1),
        "A factor 1/N is missing: divide by the sum of u**2, not its mean.": variance * samples,
        "This is the variance of the residuals. Divide it by the sum of u**2.": (
            variance * length**2
        ),
        "Put brackets round N - 1.": variance * (samples - 1) / samples - 1 / length**2,
        "This is the standard deviation. The variance is its square.": np.sqrt(variance),
    }
    return Case(
        {"u": u, "y": y},
        [Answer("gain", gain), Answer("variance", variance, mistakes=mistakes)],
    )


def leave_one_out(rng: Generator) -> Case:
    realizations, samples = count(rng, 5, 9), count(rng, 12, 30)
    own, energy = rng.uniform(1, 3, realizations), rng.uniform(10, 60, realizations)
    u = np.sqrt(energy)[:, None] * orthogonal_to(rng, np.ones((realizations, samples, 1)))
    y = own[:, None] * u + orthogonal_to(rng, u[..., None])
    # A gain from several realizations is the mean of their own gains, weighted by input energy.
    others = 1 - np.eye(realizations)
    truth = others @ (energy * own) / (others @ energy)
    mistakes = {
        "Each gain must use all realizations except m, not m alone.": own,
        "Nothing was left out. np.delete returns a new array.": (
            np.full(realizations, np.average(own, weights=energy))
        ),
        "Fit one gain to all the other samples. Do not average separate gains.": (
            others @ own / (realizations - 1)
        ),
        "The wrong axis, or none: np.delete needs axis=0 to leave out a whole realization.": (
            (energy @ own - (u * y).flat[:realizations])
            / (energy.sum() - u.flat[:realizations] ** 2)
        ),
    }
    return Case({"u": u, "y": y}, [Answer("gains", truth, "(M,)", mistakes)])


def jackknife_variance(rng: Generator) -> Case:
    # For a mean, the jackknife gives exactly the usual variance of that mean.
    size = count(rng, 5, 12)
    values = rng.normal(3, 2, size)
    truth = values.var(ddof=1) / size
    close = "The estimates share most of their data, so multiply the sum by (M - 1)/M."
    mistakes = {
        f"You divided the sum by M. {close}": truth / (size - 1),
        f"You divided the sum by M - 1. {close}": truth * size / (size - 1) ** 2,
        f"This is the formula for independent values. {close}": truth / (size - 1) ** 2,
        "The factor (M - 1)/M is missing: check M against M - 1.": truth * size / (size - 1),
        "A factor 1/M is missing.": truth * size,
        "The formula has the sum of the squares, but np.var or np.mean divides it by M.": (
            truth / size
        ),
        "Put brackets round M - 1.": size - truth / (size - 1),
        "This is the standard deviation. The variance is its square.": np.sqrt(truth),
    }
    estimates = (values.sum() - values) / (size - 1)
    return Case({"estimates": estimates}, [Answer("variance", truth, mistakes=mistakes)])


PARTS = (textbook_variance, leave_one_out, jackknife_variance)
