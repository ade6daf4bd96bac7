"""Where a nonlinearity puts power, and what spectral estimates converge to."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.theory.static import MAX_DEGREE, centred


def reachable_lines(excited: ArrayLike, degree: int) -> Integers:
    """The lines, from DC up, on which a term of this `degree` can put power.

    They are all sums of `degree` of the `excited` lines, each with either sign.

    Source: the paper, "The response of a nonlinear system to a periodic excitation", equation (1).
    """
    lines = check.lines("excited", excited, check.MAX_SAMPLES)
    degree = check.count("degree", degree, maximum=MAX_DEGREE)
    length = 2 * degree * int(lines[-1]) + 2
    check.total_samples(degree=degree, lines=length // degree)
    picks, reached = np.zeros(length), np.zeros(length)
    picks[lines] = picks[-lines] = reached[0] = 1
    for _ in range(degree):
        reached[:] = np.fft.irfft(np.fft.rfft(reached) * np.fft.rfft(picks), length) > 0.5
    return np.flatnonzero(reached[: length // 2])


def sine_harmonics(polynomial: Polynomial, amplitude: float, *, offset: float = 0.0) -> Floats:
    """The coefficient of cos kωt, from k = 0, in `polynomial`(`offset` + `amplitude` cos ωt).

    Source: the paper, "The response of a nonlinear system to a periodic excitation", works out u³.
    """
    check.instance("polynomial", polynomial, Polynomial, "use numpy.polynomial.Polynomial")
    terms = centred(polynomial, check.number("offset", offset))
    scaled = terms * check.number("amplitude", amplitude) ** np.arange(terms.size)
    return np.asarray(np.polynomial.chebyshev.poly2cheb(scaled))


def dip_loss_db(averages: int, *, probability: float = 0.95) -> float:
    """How far the power spectrum of noise, estimated from so many `averages`, may dip at a line.

    The loss in dB is not exceeded with this `probability`. The estimate is χ²(2P)/2P.

        loss = −10 log₁₀ (the 1 − probability quantile of χ²(2P) / 2P),    P = averages

    Source: the paper, "Avoiding dips in the observed input power spectrum".
    """
    from scipy.special import gammaincinv

    averages = check.count("averages", averages)
    if not 0 < check.number("probability", probability) < 1:
        raise InputError(f"probability={probability} must lie between 0 and 1")
    return -10 * math.log10(gammaincinv(averages, 1 - probability) / averages)


def direct_estimate_limit(
    *,
    plant: ArrayLike,
    controller: ArrayLike,
    reference_power: ArrayLike,
    disturbance_power: ArrayLike,
) -> Complexes:
    """What cross- over auto-spectrum tends to in the loop u = r − C y, y = G u + v.

    That is G where the reference dominates, and −1/C where the disturbance does.

        limit = (G S_RR − conj(C) S_VV) / (S_RR + |C|² S_VV)

    Source: the paper, Sidebar 3, after equation (16); Wellstead (1977).

    Args:
        plant: G at each frequency.
        controller: C at each frequency.
        reference_power: The power spectrum of r.
        disturbance_power: That of v.
    """
    g, c = check.complex_array("plant", plant), check.complex_array("controller", controller)
    rr = check.real_array("reference_power", reference_power)
    vv = check.real_array("disturbance_power", disturbance_power)
    try:
        np.broadcast(g, c, rr, vv)
    except ValueError:
        raise InputError(
            f"plant, controller and the two powers have the shapes {g.shape}, {c.shape}, "
            f"{rr.shape} and {vv.shape}: give each one value, or one for each frequency"
        ) from None
    input_power = rr + np.abs(c) ** 2 * vv
    if min(rr.min(), vv.min()) < 0 or not input_power.all():
        raise InputError(
            "reference_power and disturbance_power must be 0 or more, and give the input power"
        )
    return np.asarray((g * rr - c.conj() * vv) / input_power)


def filtered_uniform_bla(taps: ArrayLike, frequency: ArrayLike) -> Complexes:
    """The BLA of y = u³ when u is uniform white noise of unit variance through a FIR filter.

    Gaussian noise would give the constant 3σ². The rest comes from the fourth cumulant, −1.2.

        G = 3 Σ bₙ² − 1.2 Σ bₙ³ z⁻ⁿ / Σ bₙ z⁻ⁿ,    b = taps

    Source: the paper shows the case in "A toy example", after Enqvist (2005). The closed form is
    our own addition.

    Args:
        taps: The impulse response of the filter.
        frequency: In cycles per sample.
    """
    b = check.real_array("taps", taps).ravel()
    delay = np.exp(-2j * np.pi * check.real_array("frequency", frequency))
    if not np.all(response := Polynomial(b)(delay)):
        raise InputError("taps pass nothing at a frequency, so it has no BLA: leave that one out")
    return np.asarray(3 * np.sum(b**2) - 1.2 * Polynomial(b**3)(delay) / response)
