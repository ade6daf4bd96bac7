"""The best linear approximation of a static nonlinearity."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.frozen import Floats

StaticFunction = Callable[[Floats], ArrayLike]
MAX_DEGREE = 1000

# For each distribution of unit variance: the range of t, the value x(t) and the density of t.
_DISTRIBUTIONS: dict[str, tuple[float, Callable[[float], float], Callable[[float], float]]] = {
    "gaussian": (12.0, lambda t: t, lambda t: math.exp(-t * t / 2) / math.sqrt(2 * math.pi)),
    "uniform": (math.sqrt(3), lambda t: t, lambda t: 1 / math.sqrt(12)),
    "sine": (math.pi / 2, lambda t: math.sqrt(2) * math.sin(t), lambda t: 1 / math.pi),
}


def gaussian_moment(order: int) -> int:
    """E[xⁿ] for unit variance."""
    return 0 if order % 2 else math.prod(range(order - 1, 0, -2))


def centred(polynomial: Polynomial, offset: float) -> Floats:
    """Rising coefficients of p(offset + x)."""
    return np.asarray(polynomial.convert()(Polynomial([offset, 1])).coef, dtype=float)


def static_gain(
    function: StaticFunction,
    *,
    rms: float = 1.0,
    offset: float = 0.0,
    distribution: Literal["gaussian", "uniform", "sine"] = "gaussian",
) -> float:
    """The gain E[x f(offset + x)] / E[x²] that fits a static function best, by quadrature.

    Source: the paper, "A toy example" and "Impact of the choice of the excitation signal".

    Args:
        function: Maps an array of inputs to an array of outputs.
        rms: The rms value of x.
        offset: The operating point.
        distribution: That of x.
    """
    from scipy.integrate import quad

    check.function("function", function)
    rms, offset = check.positive("rms", rms), check.number("offset", offset)
    check.choice("distribution", distribution, _DISTRIBUTIONS)
    limit, value, density = _DISTRIBUTIONS[distribution]

    def integrand(t: float) -> float:
        x = value(t)
        at_plus, at_minus = np.asarray(function(np.array([offset + rms * x, offset - rms * x])))
        return float(x * (at_plus - at_minus) * density(t))

    # Splitting the range keeps the quadrature from stepping over a narrow feature.
    edges = np.union1d(np.linspace(0, limit, 49), limit * np.logspace(-8, -2, 13))[1:-1]
    result = quad(
        integrand, 0, limit, points=edges, limit=800, epsabs=0, epsrel=1e-11, full_output=1
    )
    return check.number("the gain of function", result[0] / rms)


def bussgang_gain(function: StaticFunction, *, rms: float = 1.0, offset: float = 0.0) -> float:
    """The BLA of a static `function` for Gaussian input of any spectrum, `rms` and `offset`.

        gain = E[x f(offset + x)] / σ²,    which is n!! σⁿ⁻¹ for xⁿ with n odd

    Source: the paper, "A toy example"; Bussgang (1952).
    """
    if not isinstance(function, Polynomial):
        return static_gain(function, rms=rms, offset=offset)
    rms = check.positive("rms", rms)
    terms = enumerate(centred(function, check.number("offset", offset)))
    return float(sum(c * gaussian_moment(n + 1) * rms ** (n - 1) for n, c in terms))


def variance_ratio(degree: int) -> float:
    """The true variance of the fitted gain of y = u**`degree`, over what linear theory reports.

    For white Gaussian noise, from its moments. The result is 2 × degree + 1.

        ratio = (μ(2n + 2) − 2 a μ(n + 3) + 3 a²) / (μ(2n) − a²),    a = μ(n + 1),    μ(k) = E[uᵏ]

    Source: the paper, "Variance estimate of the plant model", gives the result 2n + 1.
    """
    n = check.count("degree", degree, minimum=2, maximum=MAX_DEGREE)
    gain = gaussian_moment(n + 1)
    true = gaussian_moment(2 * n + 2) - 2 * gain * gaussian_moment(n + 3) + 3 * gain**2
    return true / (gaussian_moment(2 * n) - gain**2)
