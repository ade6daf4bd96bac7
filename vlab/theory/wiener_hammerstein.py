"""What a polynomial does to a periodic random signal, line by line.

Powers are E|X|² for X = rfft(x)/N. Between two filters, these give a Wiener-Hammerstein
system's BLA and distortion.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.hermite_e import poly2herme
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.theory.static import centred


def multisine_gain(polynomial: Polynomial, amplitudes: ArrayLike, *, offset: float = 0.0) -> Floats:
    """The exact BLA of a polynomial at each line of a random-phase multisine.

    For x³ it is 6 Σ|X|² − 3 |X(k)|², which tends to Bussgang's 3 σ² for many lines. Between
    filters R and S, give |R U| and multiply the result by R S.

        gain(k) = E[p(offset + x) at line k / X(k)], over the random phases

    Source: the paper, Sidebar 2, "Example: a Wiener-Hammerstein system", for x³. It prints S in the
    sum and in the correction, where R belongs. Other degrees are our own addition.

    Args:
        polynomial: A `numpy.polynomial.Polynomial` of any degree.
        amplitudes: |X| at the excited lines, with X = rfft(x)/N.
        offset: The mean of x.
    """
    check.instance("polynomial", polynomial, Polynomial, "use numpy.polynomial.Polynomial")
    powers = check.real_array("amplitudes", amplitudes).ravel() ** 2
    if not powers.any():
        raise InputError("amplitudes are all 0")
    coefficients = centred(polynomial, check.number("offset", offset))[1::2]
    terms = range(coefficients.size)
    # E[exp(t x)] is a product of Bessel functions I₀(2 t |X|), one for each line. The gain at a
    # line has I₁ in place of its own I₀. Work with their series in t², on which logs add.
    orders = np.array(terms)[:, None]
    factorials = np.array([float(math.factorial(n)) for n in terms])[:, None]
    bessel_0 = powers**orders / factorials**2
    log_0, log_1 = _log_series(bessel_0), _log_series(bessel_0 / (orders + 1))
    series = _exp_series(log_0.sum(axis=1, keepdims=True) - log_0 + log_1)
    weights = coefficients * [float(math.factorial(2 * n + 1)) for n in terms]
    return np.asarray(weights @ series)


def _log_series(series: Floats) -> Floats:
    """The log of power series [coefficient, line] that start with 1."""
    logs = np.zeros_like(series)
    for n in range(1, len(series)):
        logs[n] = series[n] - sum(k * logs[k] * series[n - k] for k in range(1, n)) / n
    return logs


def _exp_series(logs: Floats) -> Floats:
    series = np.ones_like(logs)
    for n in range(1, len(logs)):
        series[n] = sum(k * logs[k] * series[n - k] for k in range(1, n + 1)) / n
    return series


def multisine_distortion(
    polynomial: Polynomial, powers: Floats, offset: float, length: int
) -> Floats | None:
    """Distortion power at the lines of `powers`, for random phases. None above degree 3.

    The polynomial acts on `length` samples per period, which decides what aliases.
    """
    coefficients = np.trim_zeros(centred(polynomial, offset), "b")
    if coefficients.size > 4:
        return None
    square, cube = np.pad(coefficients, (0, 4 - coefficients.size))[2:]

    def correlation(exponent: int) -> Floats:
        """Of the lines taken `exponent` times each, which moves line k to exponent × k."""
        values = np.fft.irfft(powers**exponent, length, norm="forward")
        return np.asarray(values[exponent * np.arange(length) % length])

    # Count the ways to pick two or three lines. A line picked twice has fewer orderings.
    once, twice, thrice = correlation(1), correlation(2), correlation(3)
    products = square**2 * (2 * once**2 - twice)
    products += cube**2 * (6 * once**3 - 9 * twice * once + 4 * thrice)
    spectrum = np.fft.rfft(products, norm="forward").real[: powers.size]
    # Picks of the form (l, −l, k) keep the phase of line k: they belong to the BLA.
    coherent = cube**2 * powers * (36 * np.sum(powers**2) - 27 * powers**2)
    return np.asarray(np.maximum(spectrum - coherent, 0))


def gaussian_distortion(
    polynomial: Polynomial, powers: Floats, offset: float, length: int
) -> Floats:
    """Like `multisine_distortion`, for Gaussian noise and any degree, by the Hermite expansion."""
    correlation = np.fft.irfft(powers, length, norm="forward")
    coefficients = centred(polynomial, offset)
    hermite = poly2herme(coefficients * np.sqrt(correlation[0]) ** np.arange(coefficients.size))
    products = np.zeros(length)
    for n in range(2, hermite.size):
        products += hermite[n] ** 2 * math.factorial(n) * (correlation / correlation[0]) ** n
    return np.maximum(np.fft.rfft(products, norm="forward").real[: powers.size], 0)
