"""The local polynomial method for periodic data: removing a transient, so no period is lost."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import legvander

from vlab.core import checks as check
from vlab.core.data import Measurement
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Integers
from vlab.spectra.periodic import require_measurement
from vlab.spectra.quantization import source_with_steps


def remove_transient(
    data: Measurement, *, order: int = 2, half_width: int | None = None
) -> Measurement:
    """Estimate the transient of each record and subtract it, so that the first period counts.

    In the DFT of P periods, the steady state is on every P-th line. The lines between hold only
    noise and the transient, which is smooth: a local polynomial through them gives it. That
    adds some noise to the mean, and the periods of the result scatter to match.

        corrected X(k) = X(k) − T(k),    T(k) = Σ w(r) X(k + r)

    X is each channel in turn, and r runs over the nearest such lines other than k. The weights w
    give the value at k of the least-squares polynomial.

    Source: Pintelon, Barbé, Vandersteen and Schoukens (2011), which the paper cites under
    "Combining multiple realizations of the random input". Scaling the lines between, so that the
    scatter matches, is our own addition.

    Args:
        data: Two or more periods, which may start from rest.
        order: The degree of the polynomials.
        half_width: How many of those lines to use on each side. By default order + 2.
    """
    require_measurement(data)
    order = check.count("order", order, minimum=0)
    half = order + 2 if half_width is None else check.count("half_width", half_width)
    periods, length = data.periods, data.periods * data.period
    if periods < 2:
        raise InputError("data has one period, and it takes two to see a transient")
    lines = np.arange(length // 2 + 1)
    between = np.flatnonzero(np.arange(length) % periods)
    if not order < 2 * half < between.size:
        raise InputError(
            f"half_width={half} must be above half of order={order}, and below "
            f"{between.size // 2} for this period"
        )

    # The pattern of neighbours repeats every P lines, and the spectrum wraps round at its ends.
    stencils = [_stencil(place, periods, half, order) for place in range(periods)]
    growth = [1 + np.sum(weights**2) for _, weights in stencils]

    def cleaned(values: Floats) -> Floats:
        records, _, channels, period = values.shape
        spectrum = np.fft.fft(values.swapaxes(1, 2).reshape(records, channels, length))
        result = spectrum[..., lines]
        for place, (offsets, weights) in enumerate(stencils):
            own = lines[place::periods]
            for offset, weight in zip(offsets, weights, strict=True):
                result[..., place::periods] -= weight * spectrum[..., (own + offset) % length]
            result[..., place::periods] *= np.sqrt(growth[0] / growth[place])
        return (
            np.fft.irfft(result, length).reshape(records, channels, periods, period).swapaxes(1, 2)
        )

    source = {**source_with_steps(data), "transient_removed": {"order": order, "half_width": half}}
    r = None if data.r is None else cleaned(data.r)
    return replace(data, u=cleaned(data.u), y=cleaned(data.y), r=r, source=source)


def _stencil(place: int, periods: int, half: int, order: int) -> tuple[Integers, Floats]:
    """Offsets to the nearest lines without signal, and weights that predict a line from them."""
    steps = np.arange(1, 2 * half + 2)
    sides = [(sign * steps)[(place + sign * steps) % periods != 0][:half] for sign in (-1, 1)]
    offsets = np.concatenate(sides)
    basis = legvander(offsets / np.abs(offsets).max(), order)
    return offsets, legvander(np.zeros(1), order)[0] @ np.linalg.pinv(basis)
