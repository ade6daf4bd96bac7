"""The compiled simulation of a network. Numba is slow to import, so this loads late.

Plain loops keep the time to compile short.
"""

from __future__ import annotations

import math

import numpy as np

from vlab.core.compiled import compiled
from vlab.core.frozen import Floats, Integers

_POLYNOMIAL, _SPLINE = 0, 1  # places in curves.KINDS
_NEGLIGIBLE = 1e-100  # a fading derivative would go on into subnormal numbers, which are slow
# A curve's value, and its slopes along p and q. Its derivatives by the coefficients go in by_c.
_Point = tuple[float, float, float]


@compiled
def _polynomial(signals: int, c: Floats, p: float, q: float, by_c: Floats) -> _Point:
    value = by_p = by_q = 0.0
    by_c[0], by_p = p, c[0]
    if signals == 2:
        by_c[1], by_q = q, c[1]
    below, at, degree = 0, signals, 2
    while at < c.size:
        count = at - below
        for j in range(count):
            by_c[at + j] = p * by_c[below + j]
            by_p += (degree - j) * c[at + j] * by_c[below + j]
            if signals == 2:
                by_q += (j + 1) * c[at + j + 1] * by_c[below + j]
        if signals == 2:
            by_c[at + count] = q * by_c[at - 1]
        below, at, degree = at, at + count + signals - 1, degree + 1
    for j in range(c.size):
        value += c[j] * by_c[j]
    return value, by_p, by_q


@compiled
def _spline(c: Floats, p: float, by_c: Floats) -> tuple[float, float]:
    value = by_p = 0.0
    pieces = c.size - 3
    place = (p + 1) * pieces / 2
    inside = place if 0 < place < pieces else float(pieces) if place > 0 else 0.0
    at = int(inside) if inside < pieces else pieces - 1
    t, beyond = inside - at, place - inside
    s = 1 - t
    shapes = s * s * s / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2), t**3 / 6
    slopes = -s * s / 2, t * (1.5 * t - 2), s * (2 - 1.5 * s), t * t / 2
    for j in range(c.size):
        by_c[j] = 0.0
    for j in range(4):
        by_c[at + j] = shapes[j] + beyond * slopes[j]
        value += c[at + j] * by_c[at + j]
        by_p += c[at + j] * slopes[j] * pieces / 2
    return value, by_p


@compiled
def _sigmoids(signals: int, c: Floats, p: float, q: float, by_c: Floats) -> _Point:
    value = by_p = by_q = 0.0
    for at in range(0, c.size, signals + 2):
        across = c[at + 3] if signals == 2 else 0.0
        step = 1 - 2 / (1 + math.exp(2 * (c[at + 1] + c[at + 2] * p + across * q)))  # tanh
        slope = c[at] * (1 - step * step)
        by_c[at], by_c[at + 1], by_c[at + 2] = step, slope, slope * p
        if signals == 2:
            by_c[at + 3] = slope * q
        value += c[at] * step
        by_p += slope * c[at + 2]
        by_q += slope * across
    return value, by_p, by_q


@compiled
def simulate(  # noqa: C901 (a call for each link would be slower)
    values: Floats,
    columns: Integers,
    sources: Integers,
    nodes: Integers,
    scales: Floats,
    start: Floats,
    u: Floats,
    traces: Floats,
    derivatives: Floats,
) -> None:
    """Fill in the signals, and the output's derivatives if there is room.

    Args:
        values: The weights of the links, then the coefficients of the curves.
        columns: The column of `derivatives` for each value, or −1. The start has the last ones.
        sources: The signal that each link comes from.
        nodes: For each signal, the range of its values, and its curve's kind and signals (or 0).
        scales: For each signal, the centre and half width with which a curve takes it.
        start: The first state.
        u: The input.
        traces: [sample, signal]. With one column, the output alone.
        derivatives: [sample, column], or empty.
    """
    n, count, width = start.size, len(nodes), derivatives.shape[1]
    output = count - n - 1
    v, dv, by_c = np.zeros(count), np.zeros((count, width)), np.zeros(values.size)
    v[n + 1] = 1.0
    for i in range(n):
        v[i] = start[i]
        if width:
            dv[i, width - n + i] = 1.0
    for t in range(u.size):
        v[n] = u[t]
        for k in range(n + 2, count):
            low, high, signals = nodes[k, 0], nodes[k, 1], nodes[k, 3]
            if signals:
                i, m = k - signals, k - 1
                p, q = (v[i] - scales[i, 0]) / scales[i, 1], (v[m] - scales[m, 0]) / scales[m, 1]
                if nodes[k, 2] == _POLYNOMIAL:
                    v[k], by_p, by_q = _polynomial(signals, values[low:high], p, q, by_c)
                elif nodes[k, 2] == _SPLINE:
                    v[k], by_p = _spline(values[low:high], p, by_c)
                else:
                    v[k], by_p, by_q = _sigmoids(signals, values[low:high], p, q, by_c)
                if width:
                    by_p, by_q = by_p / scales[i, 1], by_q / scales[m, 1]
                    for j in range(width):
                        dv[k, j] = by_p * dv[i, j] + by_q * dv[m, j]
                    for at in range(low, high):
                        if columns[at] >= 0:
                            dv[k, columns[at]] += by_c[at - low]
                continue
            total = 0.0
            for at in range(low, high):
                total += values[np.uint64(at)] * v[sources[np.uint64(at)]]
            v[k] = total
            if width:
                for j in range(width):
                    dv[k, j] = 0.0
                for at in range(low, high):
                    i, weight = sources[at], values[at]
                    if i < n or i > n + 1:
                        for j in range(width):
                            dv[k, j] += weight * dv[i, j]
                    if columns[at] >= 0:
                        dv[k, columns[at]] += v[i]
        if traces.shape[1] == 1:
            traces[t, 0] = v[output]
        else:
            for k in range(count):
                traces[t, k] = v[k]
        for j in range(width):
            derivatives[t, j] = dv[output, j]
        for i in range(n):
            v[i] = v[output + 1 + i]
            for j in range(width):
                change = dv[output + 1 + i, j]
                dv[i, j] = 0.0 if abs(change) < _NEGLIGIBLE else change
