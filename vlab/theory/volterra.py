"""The best linear approximation of a Volterra system."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats
from vlab.theory.static import gaussian_moment

_MAX_DEGREE = 7  # a kernel of degree n is averaged over n! orders of its lags


def symmetric_kernels(kernels: Sequence[ArrayLike | None]) -> dict[int, Floats]:
    """Each kernel by its degree, averaged over the orders of its lags, which changes no output."""
    if not isinstance(kernels, Iterable):
        raise InputError(f"kernels={kernels!r} must be a list, with a kernel for each degree")
    symmetric = {}
    for degree, kernel in enumerate(kernels, start=1):
        if kernel is None:
            continue
        values = check.real_array(f"kernels[{degree - 1}]", kernel)
        if values.ndim != degree or len(set(values.shape)) > 1 or degree > _MAX_DEGREE:
            raise InputError(
                f"kernels[{degree - 1}] has shape {values.shape}: the kernel of degree n, up to "
                f"{_MAX_DEGREE}, needs n axes of equal length. Use None for an absent one"
            )
        orders = list(permutations(range(degree)))
        symmetric[degree] = np.asarray(sum(values.transpose(order) for order in orders)) / len(
            orders
        )
    if not symmetric:
        raise InputError("kernels is empty: give at least one")
    return symmetric


def volterra_bla(
    kernels: Sequence[ArrayLike | None],
    *,
    frequency: ArrayLike,
    powers: ArrayLike,
    multisine: bool = False,
) -> Complexes:
    """The BLA of a discrete-time Volterra system, for a random input with zero mean.

    Only picks of lines that pair up as (l, −l), leaving k, keep the phase of line k. So only
    odd kernels contribute.

    For the symmetric kernel Gₙ of odd degree n, with Σ over the positive and negative lines:

        G(k) = n!! Σ … Σ Gₙ(k, l₁, −l₁, l₂, −l₂, …) E|U(l₁)|² E|U(l₂)|² …

    The degrees add. For a multisine, 3 G₃(k, k, −k) |U(k)|² is subtracted.

    Source: the paper, Sidebar 2, equations (14) and (15) and the sum after them.

    Args:
        kernels: The impulse responses of degree 1, 2, 3 and so on; None for an absent one.
        frequency: Of each line that has power, in cycles per sample, between 0 and 0.5.
        powers: E|U|² at those lines, for U = rfft(u)/N.
        multisine: False is exact for Gaussian noise. True is exact for a random-phase multisine,
            up to degree 4; with many lines the two agree.
    """
    frequency = check.real_array("frequency", frequency).ravel()
    powers = check.per_channel("powers", powers, frequency.size)
    odd = {degree: kernel for degree, kernel in symmetric_kernels(kernels).items() if degree % 2}
    if check.switch("multisine", multisine) and max(odd, default=1) > 3:
        raise InputError("multisine=True is exact up to degree 4 only: use multisine=False")
    response = np.zeros(frequency.size, dtype=complex)
    for degree, kernel in odd.items():
        delays = np.exp(-2j * np.pi * np.outer(frequency, np.arange(len(kernel))))
        correlation = 2 * ((delays.T * powers) @ delays.conj()).real
        paired = kernel
        while paired.ndim > 1:
            paired = np.tensordot(paired, correlation)
        response += gaussian_moment(degree + 1) * (delays @ paired)
        if multisine and degree == 3:
            # The pick (k, k, −k) has three orderings, where the sum above has counted six.
            own = np.einsum("abc,ka,kb,kc->k", kernel, delays, delays, delays.conj(), optimize=True)
            response -= 3 * powers * own
    return response
