"""Implicit steps for the operational amplifier, whose loop is too stiff for Runge-Kutta."""

from __future__ import annotations

import math

from systems.simulation.stepping import Steps
from vlab.core.compiled import compiled
from vlab.core.frozen import Floats

# The backward differentiation formula of order five.
_HISTORY = (300 / 137, -300 / 137, 200 / 137, -75 / 137, 12 / 137)
_SLOPE = 60 / 137


@compiled
def _saturate(x: float, limit: float) -> tuple[float, float]:
    """The output stage, and its slope."""
    excess = 1 + (x / limit) ** 4
    root = math.sqrt(math.sqrt(excess))
    return x / root, 1 / (root * excess)


@compiled
def _solve(past: float, guess: float, r: float, step: float, parameters: Floats) -> float:
    """Newton's method, kept inside a bracket. The equation rises with x, so it has one root."""
    gain, rate, span, skew, limit, beta = parameters[:6]
    rest = parameters[6]  # tanh(skew)
    own = 1 + _SLOPE * step * rate
    push = _SLOPE * step * rate * gain * span / (1 - rest**2)
    low, high = (past - push * (1 + rest)) / own, (past + push * (1 - rest)) / own
    x = min(max(guess, low), high)
    for _ in range(200):
        y, slope = _saturate(x, limit)
        stage = math.tanh((r - beta * y) / span + skew)
        miss = own * x - past - push * (stage - rest)
        low, high = (low, x) if miss > 0 else (x, high)
        change = miss / (own + push * (1 - stage**2) * beta * slope / span)
        if abs(change) < 1e-7 * span:  # the error that remains is the square of this
            return float(x - change)
        x = x - change if low < x - change < high else (low + high) / 2
    return float(x)


@compiled
def integrate(steps: Steps) -> None:
    """The state is the last five values of the inner voltage, and the channels are u and y."""
    state, drive, held, step, parameters, y, peak = steps
    limit, beta = parameters[4], parameters[5]
    for record in range(state.shape[1]):
        x0, x1, x2, x3, x4 = state[:, record]
        largest = 0.0
        for n in range(y.shape[0]):
            out = _saturate(x0, limit)[0]
            y[n, 0, record] = drive[2 * n, 0, record] - beta * out
            y[n, 1, record] = out
            r = drive[2 * n if held else (2 * n + 2) % drive.shape[0], 0, record]
            a0, a1, a2, a3, a4 = _HISTORY
            past = a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3 + a4 * x4
            guess = 5 * (x0 - x3) + 10 * (x2 - x1) + x4
            x0, x1, x2, x3, x4 = _solve(past, guess, r, step, parameters), x0, x1, x2, x3
            largest = max(largest, abs(x0))
        state[:, record] = (x0, x1, x2, x3, x4)
        peak[:, record] = largest
