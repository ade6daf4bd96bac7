"""Polynomials in 1/z, as filters and by their roots."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Floats

MAX_ORDER = 40  # the roots of longer polynomials are too sensitive to rounding
_WELL_CONDITIONED = 1e-9  # the normal equations then keep enough digits
_RANK_TOLERANCE = 1e-13  # weaker directions would only magnify rounding
_LONGEST_AUTOREGRESSION = 16  # enough for a few peaks, and quick


def order(name: str, value: object, minimum: int = 0) -> int:
    if (checked := check.count(name, value, minimum)) > MAX_ORDER:
        raise InputError(f"{name}={checked} cannot be fitted: use {MAX_ORDER} or fewer")
    return checked


def run(numerator: ArrayLike, denominator: ArrayLike, values: Floats) -> Floats:
    """Filter along the last axis, from rest."""
    from scipy.signal import lfilter

    if np.size(denominator) == 1:  # SciPy is far quicker with a recursion, even an empty one
        if np.size(numerator) == 1:
            return np.asarray(values * np.divide(numerator, denominator))
        denominator = np.append(denominator, 0.0)
    return np.asarray(lfilter(numerator, denominator, values))


def monic(coefficients: Floats) -> Floats:
    return np.concatenate([[1.0], coefficients])


def delayed(values: Floats, lags: range) -> Floats:
    """[lag, sample], with zeros before the start."""
    rows = np.zeros((len(lags), values.size))
    for row, lag in zip(rows, lags, strict=True):
        row[lag:] = values[: max(values.size - lag, 0)]
    return rows


def radius(polynomial: Floats) -> float:
    """The largest magnitude of its roots."""
    return float(np.abs(np.roots(polynomial)).max(initial=0)) if polynomial.size > 1 else 0.0


def memory(polynomial: Floats) -> float:
    """Samples in which the response of 1/polynomial falls to 5 %."""
    slowest = np.clip(radius(mirrored(polynomial)), 1e-3, 1 - 1e-12)
    return polynomial.size - 3 / float(np.log(slowest))


def has_roots_within(polynomial: Floats, largest: float) -> bool:
    """Schur and Cohn's test, which is far quicker than finding the roots."""
    terms = [value / largest**lag for lag, value in enumerate(polynomial.tolist())]
    while len(terms) > 1:
        if not abs(terms[-1]) < abs(terms[0]):
            return False
        reflection = terms[-1] / terms[0]
        terms = [a - reflection * b for a, b in zip(terms[:-1], terms[:0:-1], strict=True)]
    return True


def mirrored(polynomial: Floats, largest: float = 1.0) -> Floats:
    """With its roots mirrored into the unit circle, and none beyond the `largest` radius."""
    if has_roots_within(polynomial, largest):
        return polynomial
    roots = np.roots(polynomial)
    radii = np.abs(roots)
    if not np.any(radii > largest):
        return polynomial
    moved = np.minimum(np.minimum(radii, 1 / np.maximum(radii, 1e-300)), largest)
    return np.asarray(np.poly(moved * np.exp(1j * np.angle(roots))).real)


def regress(rows: Floats, target: Floats) -> Floats:
    """The weights with which the rows come nearest to the target."""
    products = rows @ rows.T
    norms = np.sqrt(np.diag(products))
    norms[norms == 0] = 1
    eigenvalues, eigenvectors = np.linalg.eigh(products / np.outer(norms, norms))
    if eigenvalues[0] > _WELL_CONDITIONED * eigenvalues[-1]:
        along = eigenvectors.T @ (rows @ target / norms)
        return np.asarray(eigenvectors @ (along / eigenvalues) / norms)
    return np.asarray(np.linalg.lstsq(rows.T / norms, target, rcond=_RANK_TOLERANCE)[0] / norms)


def whitening(noise: Floats) -> tuple[Floats, float]:
    """The filter that makes this noise white, and the variance that it leaves.

    It is the autoregression with the shortest description, by Burg's method.
    """
    forward, backward = noise[1:], noise[:-1]
    polynomial: Floats = np.ones(1)
    variance = float(np.mean(noise**2) + np.finfo(float).tiny ** 0.5)
    fits = [(polynomial, variance)]
    for _ in range(min(_LONGEST_AUTOREGRESSION, noise.size // 10)):
        energy = forward @ forward + backward @ backward + np.finfo(float).tiny ** 0.5
        reflection = np.clip(-2 * (forward @ backward) / energy, -1 + 1e-12, 1 - 1e-12)
        forward, backward = (
            (forward + reflection * backward)[1:],
            (backward + reflection * forward)[:-1],
        )
        longer = np.append(polynomial, 0)
        polynomial = longer + reflection * longer[::-1]
        variance *= float(1 - reflection**2)
        fits.append((polynomial, variance))
    return min(fits, key=lambda fit: noise.size * np.log(fit[1]) + fit[0].size * np.log(noise.size))


def noise_density(noise: Floats, length: int) -> Floats:
    """Its spectrum on the lines of an rfft of this length. The mean is its variance."""
    polynomial, variance = whitening(noise)
    return np.asarray(variance / np.abs(np.fft.rfft(polynomial, length)) ** 2)
