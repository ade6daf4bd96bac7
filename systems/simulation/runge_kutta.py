"""Runge-Kutta steps for any equations."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from systems.simulation.stepping import Kernel, Steps
from vlab.core.compiled import inlined
from vlab.core.frozen import Floats

# Takes the state, the input and the parameters, and fills in the derivative and the channels.
Equations = Callable[[Floats, Floats, Floats, Floats, Floats], None]


@inlined
def runge_kutta(equations: Equations, steps: Steps) -> None:
    state, drive, held, step, parameters, y, peak = steps
    size = state.shape[0]
    x, trial, slope, total = np.empty(size), np.empty(size), np.zeros(size), np.empty(size)
    u, out = np.empty(drive.shape[1]), np.empty(y.shape[1])
    for record in range(state.shape[1]):
        x[:] = state[:, record]
        for n in range(y.shape[0]):
            for stage in range(4):
                halves = (stage + 1) // 2  # 0, 1, 1, 2
                row = 2 * n if held else (2 * n + halves) % drive.shape[0]
                for i in range(u.size):
                    u[i] = drive[row, i, record]
                for i in range(size):
                    trial[i] = x[i] + 0.5 * halves * step * slope[i]
                equations(trial, u, parameters, slope, out)
                weight = 2.0 if halves == 1 else 1.0
                for i in range(size):
                    total[i] = weight * slope[i] + (total[i] if stage else 0.0)
                for i in range(0 if stage else out.size):
                    y[n, i, record] = out[i]
            for i in range(size):
                x[i] += step / 6 * total[i]
                peak[i, record] = max(peak[i, record], abs(x[i]))
        state[:, record] = x


def side_by_side(kernel: Kernel) -> Kernel:
    """Gives a kernel all records as one, so that the processor works on several at a time.

    Its equations must take each of their numbers once for each record.
    """

    def integrate(steps: Steps) -> None:
        def merged(values: Floats) -> Floats:
            return values.reshape(*values.shape[:-2], -1, 1)  # a view, as they are contiguous

        state, drive, held, step, parameters, y, peak = steps
        repeated = np.repeat(parameters, state.shape[1])
        kernel(Steps(merged(state), merged(drive), held, step, repeated, merged(y), merged(peak)))

    return integrate
