"""The equations of the wing."""

from __future__ import annotations

import math

from systems.simulated._kernels.runge_kutta import runge_kutta
from vlab._compiled import compiled
from vlab._frozen import Floats


@compiled
def equations(x: Floats, r: Floats, p: Floats, rates: Floats, y: Floats) -> None:
    """The state is the positions of three masses, then their speeds.

    The parameters are the masses, the stiffness and damping matrices, the stiffness that the joint
    can lose, the slip at which it does, and the shaker's mass and damping. The channels are the
    force, then the accelerations.
    """
    lost, slip, armature, back_emf = p[21], p[22], p[23], p[24]
    stretch = x[2] - x[1]
    relief = lost * stretch * (1 - slip / math.sqrt(stretch * stretch + slip * slip))
    coil = r[0] - back_emf * x[3]
    for mass in range(3):
        force = coil if mass == 0 else relief if mass == 2 else -relief
        for other in range(3):
            force -= p[3 + 3 * mass + other] * x[other] + p[12 + 3 * mass + other] * x[3 + other]
        rates[mass], rates[3 + mass] = (
            x[3 + mass],
            force / (p[mass] + (armature if mass == 0 else 0.0)),
        )
        y[1 + mass] = rates[3 + mass]
    y[0] = coil - armature * rates[3]


@compiled
def integrate(
    state: Floats,
    drive: Floats,
    held: bool,
    step: float,
    parameters: Floats,
    y: Floats,
    peak: Floats,
) -> None:
    runge_kutta(equations, state, drive, held, step, parameters, y, peak)
