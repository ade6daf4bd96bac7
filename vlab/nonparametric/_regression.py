"""Solving Y = G U at each line. Spectra are [realization, line, channel, record]."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.interpolation import interpolate, variance_of_interpolated
from vlab.core.power import power, summed_power

Bias = tuple[Complexes | float, Complexes | float]
_SINGULAR = 1e7  # a condition number whose square, in U Uᴴ, leaves two digits of double precision
_LEAST_EIGENVALUE = 1e-4  # of the largest; a smaller one has lost over four digits


class Estimate(NamedTuple):
    response: Complexes  # [line, output, input]
    gain: Floats  # variance of the response per unit of output disturbance, [line, 1, input]
    total_variance: Floats | None


def condition_number(matrices: Complexes) -> Floats:
    """With each row scaled to unit length, because inputs differ in their units."""
    scaled = matrices / np.maximum(_row_lengths(matrices), np.finfo(float).tiny)[..., None]
    squares = np.linalg.eigvalsh(scaled @ adjoint(scaled))
    # Eigenvalues come far quicker than singular values, but they lose twice the digits.
    poor = ~(squares[..., 0] > _LEAST_EIGENVALUE * squares[..., -1])
    numbers = np.sqrt(squares[..., -1] / np.where(poor, 1, squares[..., 0]))
    if poor.any():
        numbers[poor] = np.linalg.cond(scaled[poor])
    return np.asarray(numbers)


def _row_lengths(matrices: Complexes) -> Floats:
    return np.asarray(np.sqrt(np.vecdot(matrices, matrices).real))


def inverse(matrices: Complexes, limit: float = _SINGULAR) -> Complexes:
    size = matrices.shape[-1]
    if size == 1 and np.all(matrices != 0):
        return np.asarray(1 / matrices)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        inverted = np.linalg.inv(matrices)
        # Frobenius norms bound the condition number, so few matrices need it computed.
        scaled = inverted * _row_lengths(matrices)[..., None, :]
        doubtful = ~(size * power(scaled).sum(axis=(-2, -1)) < (limit / 10) ** 2)
        if np.all(condition_number(matrices[doubtful]) < limit):
            return inverted
    raise InputError(
        "The input matrix is singular: an input is silent, or the inputs move together, so "
        "their effects cannot be told apart. Give each input an excitation of its own"
    )


def product(left: Complexes, right: Complexes) -> Complexes:
    return left * right if left.shape[-1] == 1 else left @ right


def adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def from_ratios(u: Complexes, y: Complexes, instrument: Complexes | None = None) -> Estimate:
    """Divide each realization, then average. Input noise does little harm, so no instrument."""
    realizations = len(u)
    inverses = inverse(u)
    ratios = product(y, inverses)
    response = ratios.mean(axis=0)
    gain = summed_power(inverses).sum(axis=1)[:, None] / realizations**2
    if realizations == 1:
        return Estimate(response, gain, None)
    ratios -= response
    variance = summed_power(ratios) / (realizations * (realizations - 1))
    return Estimate(response, gain, variance)


def from_cross_spectra(
    u: Complexes,
    y: Complexes,
    instrument: Complexes,
    bias: Bias = (0.0, 0.0),
) -> Estimate:
    """Average Y Zᴴ and U Zᴴ, then divide: a dip in one realization does no harm."""
    realizations, _, inputs, records = u.shape
    conjugate = adjoint(instrument)
    inverted = inverse((product(u, conjugate) - bias[1]).sum(axis=0), _SINGULAR**2)
    response = product((product(y, conjugate) - bias[0]).sum(axis=0), inverted)
    gain = power(product(conjugate, inverted)).sum(axis=(0, 2))[:, None]
    if (freedom := realizations * records - inputs) == 0:
        return Estimate(response, gain, None)
    disturbance = power(y - product(response, u)).sum(axis=(0, 3)) / freedom
    return Estimate(response, gain, disturbance[:, :, None] * gain)


def from_zipper(
    u: Complexes, y: Complexes, instrument: Complexes, lines: Integers, zipper: Integers
) -> Estimate:
    """Measure all channels against each line's own input, interpolate, and divide.

    Dividing removes what reaches the other inputs by cross-talk or feedback.
    """
    realizations, _, inputs, _ = u.shape
    driver = instrument[:, np.arange(lines.size), zipper][:, :, None]
    both = np.concatenate([u, y], axis=2)
    columns = from_ratios(driver, both)
    owned = [zipper == channel for channel in range(inputs)]

    filled = [interpolate(columns.response[own], lines[own], lines) for own in owned]
    matrix = np.concatenate(filled, axis=-1)
    inverted = inverse(matrix[:, :inputs])
    response, spread = matrix[:, inputs:] @ inverted, power(inverted)

    def propagated(variance: Floats) -> Floats:
        parts = [variance_of_interpolated(variance[own], lines[own], lines) for own in owned]
        return np.asarray(np.concatenate(parts, axis=-1) @ spread)

    gain = propagated(columns.gain)
    if realizations == 1:
        return Estimate(response, gain, None)
    disturbance = power(y - response @ u).sum(axis=0) / (realizations - 1)
    return Estimate(response, gain, propagated(disturbance * columns.gain))
