"""The BLA of the robust method, with its total and noise variance."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import (
    Answer,
    Array,
    Case,
    count,
    phasors,
    scatter,
    spectrum,
    variance_mistakes,
)


def _experiment(rng: Generator) -> tuple[Array, Array, Array, Array]:
    """U and Y, with the FRF of each realization and the noise variance of that FRF."""
    realizations, periods, lines = count(rng, 6, 9), count(rng, 3, 5), count(rng, 12, 30)
    u = rng.uniform(0.5, 2, lines) * phasors(rng, realizations, lines)
    frfs, noise = spectrum(rng, realizations, lines), rng.uniform(0.01, 0.04, u.shape)
    return u, np.swapaxes((frfs + scatter(rng, periods, noise)) * u, 0, 1), frfs, noise


def frf_of_each(rng: Generator) -> Case:
    u, y, frfs, _ = _experiment(rng)
    mistakes = {
        "A factor 1/P is missing: take the mean over the periods, not the sum.": frfs * y.shape[1],
        "You divided by M. The mean is over P periods.": frfs * y.shape[1] / len(u),
        "Use all periods, not only the first.": y[:, 0] / u,
        "The ratio is upside down: divide Y by U.": 1 / frfs,
    }
    return Case({"U": u, "Y": y}, [Answer("G_each", frfs, "(M, F)", mistakes)])


def bla_and_total_variance(rng: Generator) -> Case:
    realizations, lines = count(rng, 5, 9), count(rng, 12, 30)
    bla, variance = spectrum(rng, lines), rng.uniform(0.01, 0.04, lines)
    summed = {"A factor 1/M is missing: take the mean, not the sum.": bla * realizations}
    return Case(
        {"G_each": bla + scatter(rng, realizations, variance)},
        [
            Answer("G", bla, "(F,)", summed),
            Answer("total", variance, "(F,)", variance_mistakes(variance, realizations, "M")),
        ],
    )


def noise_variance(rng: Generator) -> Case:
    u, y, _, noise = _experiment(rng)
    realizations, periods, _ = y.shape
    truth = noise.mean(axis=0) / realizations
    mistakes = variance_mistakes(truth, periods, "P") | {
        "A factor 1/M is missing: the BLA is a mean of M realizations.": truth * realizations,
        "The factors 1/M and 1/P are missing.": truth * realizations * periods,
        "Divide by M**2 without subtracting 1: no mean over M was fitted here.": (
            truth * realizations / (realizations - 1)
        ),
        "Divide by abs(U)**2, to go from the output to the FRF.": truth * abs(u[0]) ** 2,
        "Divide by abs(U)**2, not by abs(U).": truth * abs(u[0]),
    }
    return Case({"U": u, "Y": y}, [Answer("noise", truth, "(F,)", mistakes)])


def distortion_variance(rng: Generator) -> Case:
    realizations, lines = count(rng, 5, 9), count(rng, 12, 30)
    excess, noise = rng.uniform(0.5, 2, lines), rng.uniform(0.2, 0.4, lines)
    excess[rng.choice(lines, 3, replace=False)] = -0.5
    truth = excess * (excess > 0)
    mistakes = {
        "Multiply by M, to go from the mean to one realization.": truth / realizations,
        "Multiply by M, not by M - 1.": truth * (realizations - 1) / realizations,
        "A variance cannot be negative: give 0 where the noise exceeds the total.": excess,
        "Give 0, not abs, where the noise exceeds the total.": abs(excess),
    }
    arguments = {"total": noise + excess / realizations, "noise": noise, "M": realizations}
    return Case(arguments, [Answer("distortion", truth, "(F,)", mistakes)])


PARTS = (frf_of_each, bla_and_total_variance, noise_variance, distortion_variance)
