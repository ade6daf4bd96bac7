"""The compiled integrator of the Duffing plant. Importing Numba is slow, so this loads late."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numba

from vlab._frozen import Floats

_Function = TypeVar("_Function", bound=Callable[..., object])


def _compiled(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


@_compiled
def integrate_duffing(
    state: Floats,
    force: Floats,
    held: bool,
    step: float,
    coefficients: Floats,
    y: Floats,
    peak: Floats,
) -> None:
    """Take a Runge-Kutta step for each row of `y`, for all records side by side.

    Args:
        state: Position and velocity, [2, record]. It is advanced in place.
        force: u/m at each half step, [half step, record]. It wraps round at its end.
        held: Whether the force is constant during each step.
        step: In seconds.
        coefficients: d, k1, k2 and k3, over m.
        y: Receives the position before each step.
        peak: Is raised to the largest magnitude of the state.
    """
    d, k1, k2, k3 = coefficients[0], coefficients[1], coefficients[2], coefficients[3]
    half = step / 2
    position, velocity = state[0], state[1]
    for n in range(y.shape[0]):
        start, middle = force[2 * n], force[2 * n + 1]
        end = middle if held else force[(2 * n + 2) % force.shape[0]]
        for m in range(y.shape[1]):
            x1, v1 = position[m], velocity[m]
            y[n, m] = x1
            a1 = start[m] - d * v1 - x1 * (k1 + x1 * (k2 + x1 * k3))
            x2, v2 = x1 + half * v1, v1 + half * a1
            a2 = middle[m] - d * v2 - x2 * (k1 + x2 * (k2 + x2 * k3))
            x3, v3 = x1 + half * v2, v1 + half * a2
            a3 = middle[m] - d * v3 - x3 * (k1 + x3 * (k2 + x3 * k3))
            x4, v4 = x1 + step * v3, v1 + step * a3
            a4 = end[m] - d * v4 - x4 * (k1 + x4 * (k2 + x4 * k3))
            position[m] = x1 + step / 6 * (v1 + 2 * (v2 + v3) + v4)
            velocity[m] = v1 + step / 6 * (a1 + 2 * (a2 + a3) + a4)
        if n % 4 == 0:
            for m in range(y.shape[1]):
                peak[0, m] = max(peak[0, m], abs(position[m]))
                peak[1, m] = max(peak[1, m], abs(velocity[m]))
