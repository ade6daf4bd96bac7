"""Bussgang's gain, and the BLA from cross-spectra."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import Answer, Array, Case, count, orthogonal_to, spectrum

# Seven standard errors of a mean over 100 000 random samples, which is a right method too.
_SAMPLING_ERROR = 0.03


def bussgang_gain(rng: Generator) -> Case:
    rms = rng.uniform(1.5, 3) ** rng.choice([-1, 1])
    limit, slope = rms * rng.uniform(0.3, 0.7), rng.uniform(0.5, 3)

    def curve(u: Array) -> Array:
        return np.asarray(slope * (np.clip(u, -limit, limit) + 0.02 * np.square(u) / rms))

    # The gain of a clipper is the probability that it does not clip. An even term adds nothing.
    gain = slope * math.erf(limit / rms / 2**0.5)
    share = limit / rms / 3**0.5
    mistakes = {
        "Divide by the variance, rms**2, not by rms.": gain * rms,
        "Divide by the variance, rms**2.": gain * rms**2,
        "The weights must add up to 1.": gain * np.sqrt(2 * np.pi),
        "This is the slope at zero. The gain is a mean over the whole input.": slope,
        "This is the gain for an rms value of 1. Use rms.": slope * math.erf(limit / 2**0.5),
        "The input must be Gaussian, not uniform.": slope * (1.5 * share - 0.5 * share**3),
    }
    answer = Answer("gain", gain, mistakes=mistakes, tolerance=_SAMPLING_ERROR)
    return Case({"f": curve, "rms": rms}, [answer])


def _spectra(rng: Generator) -> tuple[Array, Array, Array, Array]:
    """U and Y, with their BLA and the summed power that it leaves."""
    realizations, lines = count(rng, 5, 9), count(rng, 12, 30)
    u, bla, left = (
        spectrum(rng, realizations, lines),
        spectrum(rng, lines),
        rng.uniform(1, 3, lines),
    )
    return u, bla * u + np.sqrt(left) * orthogonal_to(rng, u.T[..., None]).T, bla, left


def bla(rng: Generator) -> Case:
    u, y, truth, _ = _spectra(rng)
    cross, auto = (y * u).sum(axis=0), np.linalg.norm(u, axis=0) ** 2
    mistakes = {
        "The conjugate of U is missing in the numerator.": cross / auto,
        "The conjugate of U is missing in both sums.": cross / (u * u).sum(axis=0),
        "The conjugate is missing in the denominator: use abs(U)**2.": (
            truth * auto / (u * u).sum(axis=0)
        ),
        "Sum first, and then divide. A mean of Y/U suffers where U is small.": (y / u).mean(axis=0),
        "Multiply by conj(U) before you sum: the phases differ.": y.sum(axis=0) / u.sum(axis=0),
        "A factor 1/M is missing: use two sums or two means.": truth * len(u),
        "You divided by M once too often: use two sums or two means.": truth / len(u),
    }
    return Case({"U": u, "Y": y}, [Answer("G", truth, "(F,)", mistakes)])


def distortion_power(rng: Generator) -> Case:
    u, y, response, left = _spectra(rng)
    truth = left / (len(u) - 1)
    mistakes = {
        "Divide by M - 1, not by M: G was fitted to the same data.": left / len(u),
        "Divide the sum by M - 1.": left,
        "You divided by M once too often.": truth / len(u),
        "This is an rms value. The power is its square.": np.sqrt(truth),
    }
    return Case({"U": u, "Y": y, "G": response}, [Answer("power", truth, "(F,)", mistakes)])


PARTS = (bussgang_gain, bla, distortion_power)
