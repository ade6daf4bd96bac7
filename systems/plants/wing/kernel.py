"""The equations of the wing."""

from __future__ import annotations

import math

from systems.simulation.runge_kutta import runge_kutta, side_by_side
from systems.simulation.stepping import Steps
from vlab.core.compiled import compiled
from vlab.core.frozen import Floats


@compiled
def equations(x: Floats, r: Floats, p: Floats, rates: Floats, y: Floats) -> None:
    """The state is the positions of three masses, then their speeds.

    The parameters are the masses, the stiffness and damping matrices, the stiffness that the joint
    can lose, the slip at which it does, and the shaker's mass and damping. The channels are the
    force, then the accelerations. Each number comes once for each of the n records.
    """
    n = r.size
    lost, slip, armature, back_emf = p[21 * n], p[22 * n], p[23 * n], p[24 * n]
    for i in range(n):
        stretch = x[2 * n + i] - x[n + i]
        relief = lost * stretch * (1 - slip / math.sqrt(stretch * stretch + slip * slip))
        coil = r[i] - back_emf * x[3 * n + i]
        for mass in range(3):
            force = coil if mass == 0 else relief if mass == 2 else -relief
            for other in range(3):
                entry = (3 * mass + other) * n
                spring = p[3 * n + entry] * x[other * n + i]
                force -= spring + p[12 * n + entry] * x[(3 + other) * n + i]
            acceleration = force / (p[mass * n] + (armature if mass == 0 else 0.0))
            rates[mass * n + i] = x[(3 + mass) * n + i]
            rates[(3 + mass) * n + i] = y[(1 + mass) * n + i] = acceleration
        y[i] = coil - armature * rates[3 * n + i]


@side_by_side
@compiled
def integrate(steps: Steps) -> None:
    runge_kutta(equations, steps)
