"""The statistics of the classical tests, each with its threshold. Spectra are [record, line].

Under a linear system with Gaussian noise, each line gives an exact p-value whatever the noise's
colour, and Fisher's method combines them into a number that is near 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import power

# What a causal model of limited order may miss of a linear system's response.
_CAUSAL_MISFIT = 0.01


class Statistic(NamedTuple):
    value: float
    threshold: float


def from_ratios(
    ratios: Floats, numerator_freedom: float, denominator_freedom: float, false_alarm: float
) -> Statistic:
    """For variance ratios that follow an F distribution with these real degrees of freedom."""
    from scipy.special import chdtri, fdtrc

    surprise = -np.log(np.maximum(fdtrc(numerator_freedom, denominator_freedom, ratios), 1e-300))
    return Statistic(
        float(surprise.mean()), float(chdtri(2 * ratios.size, false_alarm)) / (2 * ratios.size)
    )


def _without(values: Complexes, u: Complexes) -> Complexes:
    """What is left at each line when the best multiple of the input is taken off."""
    return np.asarray(values - u * (values * u.conj()).sum(axis=0) / power(u).sum(axis=0))


def unexplained(u: Complexes, y: Complexes) -> Floats:
    return np.asarray(power(_without(y, u)).sum(axis=0) / (len(u) - 1))


def partial_coherency(u: Complexes, y: Complexes, term: Complexes, floor: Floats) -> Complexes:
    """Between the output and a nonlinear term of the input, once the input is taken off both."""
    output_residual, term_residual = _without(y, u), _without(term, u)
    powers = (power(output_residual).sum(axis=0) + len(u) * floor) * power(term_residual).sum(
        axis=0
    )
    return np.asarray(
        (output_residual * term_residual.conj()).sum(axis=0)
        / np.sqrt(powers + np.finfo(float).tiny)
    )


def bicoherence(coherency: Complexes, records: int, false_alarm: float) -> Statistic:
    squared = np.minimum(power(coherency), 1 - 1e-12)
    return from_ratios((records - 2) * squared / (1 - squared), 2, 2 * (records - 2), false_alarm)


def peak_correlation(
    coherencies: Complexes, lines: Integers, records: int, false_alarm: float
) -> Statistic:
    """The largest envelope of whitened correlations [term, line], in standard deviations."""
    spectra = np.zeros((len(coherencies), 2 * (lines[-1] - lines[0] + 1)), dtype=complex)
    spectra[:, lines - lines[0]] = coherencies
    variances = np.maximum(
        power(coherencies).sum(axis=1, keepdims=True), lines.size / (records - 1)
    )
    envelopes = np.abs(np.fft.fft(spectra)) / np.sqrt(variances)
    # Bonferroni's bound covers all lags.
    return Statistic(float(envelopes.max()), float(np.sqrt(np.log(spectra.size / false_alarm))))


def noncausal_share(
    frequency_hz: Floats,
    response: Complexes,
    variance: Floats,
    poles: Complexes,
    false_alarm: float,
) -> Statistic:
    """The rms distance from the Hilbert transform, which is the response's causal part.

    On a limited band that part is found from poles, as the best fit with all of them made stable.
    """
    from scipy.special import ndtri

    s = 2j * np.pi * frequency_hz[:, None]
    stable = -np.abs(poles.real) - 1e-9 * np.abs(poles) + 1j * poles.imag
    basis = np.hstack([1 / (s - stable), (s / np.abs(s).max()) ** np.arange(3)])
    basis /= np.linalg.norm(basis, axis=0)
    misfit = power(response - basis @ np.linalg.lstsq(basis, response)[0]).sum()
    # The noise's share is a sum of exponentials, and its variance is itself an estimate.
    spread = np.sqrt(2 * np.sum(variance**2)) / max(variance.sum(), np.finfo(float).tiny)
    noise, size = variance.sum() * np.exp(-ndtri(false_alarm) * spread), power(response).sum()
    return Statistic(float(np.sqrt(misfit / size)), float(np.sqrt(noise / size)) + _CAUSAL_MISFIT)
