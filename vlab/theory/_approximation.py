"""Two polynomials for one function: best at a point, and best on an interval."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Legendre, Polynomial

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.theory.static import MAX_DEGREE, StaticFunction

_POINTS = 2048  # on the circle or the interval; far more than any useful degree
_LARGEST_FLAW = 1e-9  # of the largest coefficient; more is no rounding, but a singularity
_ROUNDING = 1e-15  # of the largest coefficient; smaller ones are set to 0


def taylor_polynomial(
    function: Callable[[Any], Any], degree: int, *, centre: float = 0.0, radius: float = 0.5
) -> Polynomial:
    """The Taylor polynomial, by Cauchy's integral. It diverges past the nearest singularity.

        coefficient n = the mean over θ of f(centre + radius exp(jθ)) exp(−jnθ) / radiusⁿ

    Source: the paper, "Approximation methods", compares this polynomial with least squares.

    Args:
        function: Must take complex arrays, as `numpy.arctan` and `numpy.tanh` do.
        degree: That of the polynomial.
        centre: The point to expand at.
        radius: Of a circle round it, in the complex plane, that holds no singularity.
    """
    check.function("function", function)
    degree, centre = check.count("degree", degree, minimum=0), check.number("centre", centre)
    circle = check.positive("radius", radius) * np.exp(2j * np.pi * np.arange(_POINTS) / _POINTS)
    try:
        with np.errstate(all="ignore"):
            series = np.fft.fft(function(centre + circle), norm="forward")
    except TypeError:
        raise InputError("function must take complex numbers to have a Taylor series") from None
    size = np.abs(series).max()
    # An analytic function has no negative powers, and its series holds on the real axis.
    inside = np.array([-0.5, 0.3])
    summed = Polynomial(series.real[: _POINTS // 2])(inside)
    flaw = np.abs([*series[_POINTS // 2 :], *(summed - function(centre + radius * inside))]).max()
    if degree >= _POINTS // 2 or not flaw <= _LARGEST_FLAW * size:
        raise InputError(
            f"function has no Taylor series within radius={radius:g} of {centre:g}: lower the "
            "radius, or use least_squares_polynomial, which needs no derivatives"
        )
    kept = np.where(np.abs(series) > _ROUNDING * size, series.real, 0)[: degree + 1]
    return Polynomial(kept, domain=[centre - radius, centre + radius]).convert()


def least_squares_polynomial(
    function: StaticFunction, degree: int, *, interval: tuple[float, float]
) -> Polynomial:
    """The polynomial of this `degree` with the least mean square error from `function`.

    It converges throughout the `interval`, except at a jump.

        p minimizes ∫ (f(x) − p(x))² dx

    Source: the paper, "Approximation methods", equation (5), with an integral for its sum.
    """
    from scipy.special import roots_legendre

    check.function("function", function)
    degree = check.count("degree", degree, minimum=0, maximum=MAX_DEGREE)
    ends = check.real_array("interval", interval)
    if ends.shape != (2,) or ends[0] >= ends[1]:
        raise InputError(f"interval={interval!r} must be a pair (lowest, highest)")
    nodes, weights = roots_legendre(max(_POINTS, 2 * degree))
    x = ends.mean() + nodes * (ends[1] - ends[0]) / 2
    values = check.real_array("function(x)", function(x))
    fitted = Legendre.fit(x, values, degree, domain=ends, w=np.sqrt(weights))
    return fitted.convert(kind=Polynomial)
