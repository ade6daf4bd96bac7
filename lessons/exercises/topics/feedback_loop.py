"""The indirect estimate, and the correction of the detection lines."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import Answer, Case, count, orthogonal_to, spectrum


def indirect_frf(rng: Generator) -> Case:
    realizations, lines = count(rng, 5, 9), count(rng, 12, 30)
    # A loop u = r - y, y = G u + v, whose disturbance is exactly uncorrelated with the reference.
    r, plant = spectrum(rng, realizations, lines), 3 + spectrum(rng, lines)
    r = r / abs(r)  # as for a multisine, so that means of Y/R and U/R are right too
    y = (plant * r + 3 * orthogonal_to(rng, r.T[..., None]).T) / (1 + plant)
    u = r - y
    mistakes = {
        "The conjugate of R is missing.": (y * r).sum(axis=0) / (u * r).sum(axis=0),
        "This is the direct estimate, which feedback biases. Correlate with R, not with U.": (
            np.vecdot(u.T, y.T) / np.vecdot(u.T, u.T)
        ),
        "Sum first, and then divide. In a mean of Y/U the reference cancels.": (y / u).mean(axis=0),
        "Take two sums, and then divide. In a sum of ratios R cancels.": (y / u).sum(axis=0),
        "This is the closed loop, from R to Y. Divide by the response from R to U.": (
            plant / (1 + plant)
        ),
        "A factor 1/M is missing: use two sums or two means.": plant * realizations,
        "The ratio is upside down.": 1 / plant,
    }
    return Case({"R": r, "U": u, "Y": y}, [Answer("G", plant, "(F,)", mistakes)])


def interpolate_frf(rng: Generator) -> Case:
    excited = 1 + np.cumsum(rng.choice([2, 4], count(rng, 12, 20)))
    response = spectrum(rng, excited.size)
    before = np.sort(rng.choice(excited.size - 1, count(rng, 5, 9), replace=False))
    before = np.union1d(before, np.diff(excited).argmax())  # a wide gap, whose weights differ
    lines, share = excited[before] + 1, 1 / np.diff(excited)[before]
    low, high = response[before], response[before + 1]
    truth = low + share * (high - low)
    mistakes = {
        "Interpolate between both neighbours. Do not copy one.": low,
        "The nearer neighbour must weigh more: a plain mean is not enough.": (low + high) / 2,
        "The two weights are swapped.": high + share * (low - high),
        "Interpolate the complex values, not their magnitudes.": (
            abs(low) + share * (abs(high) - abs(low))
        ),
    }
    arguments = {"G": response, "excited": excited, "lines": lines}
    return Case(arguments, [Answer("G_between", truth, "(D,)", mistakes)])


def corrected_power(rng: Generator) -> Case:
    realizations, lines = count(rng, 5, 9), count(rng, 12, 30)
    plant, power = 3 + spectrum(rng, lines), rng.uniform(2, 5, lines)
    shares = rng.dirichlet(np.full(realizations, 2), lines).T
    phases = np.exp(2j * np.pi * rng.random(shares.shape))
    # At a detection line the reference is zero, so the distortion alone drives the loop.
    back = rng.uniform(0.4, 0.7)  # not 1, or swapping U and Y would pass
    y = np.sqrt(realizations * shares * power) * phases / (1 + back * plant)
    seen = power / abs(1 + back * plant) ** 2
    mistakes = {
        "This is the output as the loop shows it. Subtract G U first.": seen,
        "Subtract G U, do not add it.": seen * abs(1 - back * plant) ** 2,
        "U and Y are swapped: G multiplies the input U.": seen * abs(back + plant) ** 2,
        "G needs no conjugate here.": seen * abs(1 + back * plant.conj()) ** 2,
        "A factor 1/M is missing: take the mean, not the sum.": power * realizations,
        "Divide by the number of rows M, not by the number of lines.": power * realizations / lines,
        "Divide by M, not by M - 1: G was not fitted at these lines.": (
            power * realizations / (realizations - 1)
        ),
        "Square first, and then average: the phases differ between realizations.": (
            abs(((1 + back * plant) * y).mean(axis=0)) ** 2
        ),
        "This is an rms value. The power is its square.": np.sqrt(power),
    }
    return Case({"U": -back * y, "Y": y, "G": plant}, [Answer("power", power, "(D,)", mistakes)])


PARTS = (indirect_frf, interpolate_frf, corrected_power)
