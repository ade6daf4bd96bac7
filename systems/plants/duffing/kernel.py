"""Runge-Kutta steps for the Duffing plant, with all records side by side for speed."""

from __future__ import annotations

from systems.simulation.stepping import Steps
from vlab.core.compiled import compiled


@compiled
def integrate(steps: Steps) -> None:
    """The parameters are 1, d, k1, k2 and k3, each over m."""
    state, drive, held, step, parameters, y, peak = steps
    b, d, k1, k2, k3 = parameters[0], parameters[1], parameters[2], parameters[3], parameters[4]
    half = step / 2
    position, velocity = state[0], state[1]
    for n in range(y.shape[0]):
        start, middle, out = drive[2 * n, 0], drive[2 * n + 1, 0], y[n, 0]
        end = middle if held else drive[(2 * n + 2) % drive.shape[0], 0]
        for m in range(out.size):
            x1, v1 = position[m], velocity[m]
            out[m] = x1
            a1 = b * start[m] - d * v1 - x1 * (k1 + x1 * (k2 + x1 * k3))
            x2, v2 = x1 + half * v1, v1 + half * a1
            a2 = b * middle[m] - d * v2 - x2 * (k1 + x2 * (k2 + x2 * k3))
            x3, v3 = x1 + half * v2, v1 + half * a2
            a3 = b * middle[m] - d * v3 - x3 * (k1 + x3 * (k2 + x3 * k3))
            x4, v4 = x1 + step * v3, v1 + step * a3
            a4 = b * end[m] - d * v4 - x4 * (k1 + x4 * (k2 + x4 * k3))
            position[m] = x1 + step / 6 * (v1 + 2 * (v2 + v3) + v4)
            velocity[m] = v1 + step / 6 * (a1 + 2 * (a2 + a3) + a4)
        if n % 4 == 0:
            for m in range(out.size):
                peak[0, m] = max(peak[0, m], abs(position[m]))
                peak[1, m] = max(peak[1, m], abs(velocity[m]))
