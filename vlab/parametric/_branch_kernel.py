"""The compiled simulation of the nonlinear model. Numba is slow to import, so this loads late."""

from __future__ import annotations

import numpy as np

from vlab.core.compiled import compiled
from vlab.core.frozen import Floats


@compiled
def _branch(z: float, terms: Floats) -> tuple[float, float]:
    """The polynomial, which starts at z², and its slope."""
    value = slope = 0.0
    for k in range(terms.size - 1, -1, -1):
        value = value * z + terms[k]
        slope = slope * z + (k + 2) * terms[k]
    return value * z * z, slope * z


@compiled
def simulate(parameters: Floats, start: Floats, u: Floats, y: Floats, derivatives: Floats) -> None:
    """Fill in the output from the state `start`, and its derivatives if there is room.

    Those are [sample, parameter], with the start's after the others.

    The parameters are b0…bn, a1…an, e0…en, g1…gn, h, the polynomial's terms and the offset:

        z = g·x + h u,    w = p(z),    v = x1 + b0 u + e0 w,    y = v + offset,
        next xi = x(i+1) + bi u + ei w − ai v.
    """
    n, size, columns = start.size, parameters.size, derivatives.shape[1]
    at_a, at_e, at_g, at_h = n, 2 * n + 1, 3 * n + 2, 4 * n + 2  # ai is at at_a + i
    b, a, e, g = (
        parameters[: n + 1],
        parameters[n:at_e],
        parameters[at_e:at_g],
        parameters[at_g:at_h],
    )
    h, terms = parameters[at_h], parameters[at_h + 1 : size - 1]
    x, dx = np.append(start, 0.0), np.zeros((n + 1, columns))
    for i in range(n):
        dx[i, size + i] = 1.0
    dw, dv = np.zeros(columns), np.zeros(columns)
    for t in range(u.size):
        z = h * u[t]
        for i in range(n):
            z += g[i] * x[i]
        w, slope = _branch(z, terms)
        v = x[0] + b[0] * u[t] + e[0] * w
        y[t] = v + parameters[size - 1]
        if len(derivatives):
            dw[:] = 0.0
            for i in range(n):
                _add(dw, slope * g[i], dx[i])
                dw[at_g + i] += slope * x[i]
            dw[at_h] += slope * u[t]
            for k in range(terms.size):
                dw[at_h + 1 + k] += z ** (k + 2)
            dv[:] = dx[0]
            _add(dv, e[0], dw)
            dv[0] += u[t]
            dv[at_e] += w
            derivatives[t] = dv
            derivatives[t, size - 1] = 1.0
            for i in range(1, n + 1):
                for j in range(columns):
                    dx[i - 1, j] = dx[i, j] + e[i] * dw[j] - a[i] * dv[j]
                dx[i - 1, i] += u[t]
                dx[i - 1, at_a + i] -= v
                dx[i - 1, at_e + i] += w
        for i in range(1, n + 1):
            x[i - 1] = x[i] + b[i] * u[t] + e[i] * w - a[i] * v


@compiled
def _add(total: Floats, factor: float, values: Floats) -> None:
    for j in range(total.size):
        total[j] += factor * values[j]
