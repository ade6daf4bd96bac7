"""Harmonics, and the lines on which products land."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import Answer, Case, count


def harmonics(rng: Generator) -> Case:
    # The Chebyshev polynomial of degree k turns a cosine into its k-th harmonic.
    amplitude, highest = rng.uniform(1.3, 3), count(rng, 4, 7)
    series = rng.uniform(0.2, 1, highest + 1) * (-1) ** (np.arange(highest + 1) // 2)
    curve = np.polynomial.Chebyshev(series, domain=[-amplitude, amplitude])
    truth = abs(series[1:])
    mistakes = {
        "The DFT divided by N gives A/2, so double it.": truth / 2,
        "Divide the DFT by N.": 64 * truth,
        "Divide the DFT by N, and then double it.": 32 * truth,
        "Take abs: an amplitude is never negative.": series[1:],
        "Line 0 is the mean value. The first harmonic is line 1.": np.r_[
            2 * abs(series[0]), truth[:-1]
        ],
    }
    arguments = {"f": lambda u: curve(np.asarray(u)), "A": amplitude, "H": highest}
    return Case(arguments, [Answer("amplitudes", truth, "(H,)", mistakes)])


def _products(rng: Generator, degree: int) -> Case:
    lines = np.sort(rng.choice(np.arange(3, 40), count(rng, 2, 4), replace=False))
    # A product in time is a convolution of spectra.
    one_sided = np.isin(np.arange(lines[-1] + 1), lines).astype(float)
    two_sided = np.r_[one_sided[:0:-1], one_sided]
    power = np.polynomial.polynomial.polypow
    signed = np.flatnonzero(power(two_sided, degree)) - degree * lines[-1]
    truth = signed[signed >= 0]
    mistakes = {
        "Each line also enters with a minus sign, which gives differences.": np.flatnonzero(
            power(one_sided, degree)
        ),
        "Leave out the negative lines: they mirror the positive ones.": signed,
        "Line 0 counts too: it is the mean value.": truth[truth > 0],
        "The excited lines count too, because k + l - l = k.": np.setdiff1d(truth, lines),
    }
    return Case({"lines": lines}, [Answer("reached", truth, mistakes=mistakes, kind="lines")])


def square_lines(rng: Generator) -> Case:
    return _products(rng, 2)


def cube_lines(rng: Generator) -> Case:
    return _products(rng, 3)


PARTS = (harmonics, square_lines, cube_lines)
