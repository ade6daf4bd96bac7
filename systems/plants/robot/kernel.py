"""The equations of the robot. Everything is referred to the motor side of the gears."""

from __future__ import annotations

import math

from systems.simulation.runge_kutta import runge_kutta, side_by_side
from systems.simulation.stepping import Steps
from vlab.core.compiled import compiled
from vlab.core.frozen import Floats

_AXES = 6


@compiled
def equations(x: Floats, r: Floats, p: Floats, rates: Floats, y: Floats) -> None:
    """The state is the angles and speeds of the motors, then of the links.

    The parameters are rows of six: 1/(motor inertia), stiffness, joint damping, the controller's
    two gains, the wrapped diagonals of the links' inverse inertia matrix, and a last row of
    scalars. The channels are the motor torques, then the motor accelerations.

    Records may lie side by side, with each of these numbers once for each record. The loops are
    then long enough for vector instructions. Slices would take three times as long.
    """
    n, records = r.size, r.size // _AXES
    coulomb, slip = p[11 * n], p[11 * n + records]
    viscous, hardening = p[11 * n + 2 * records], p[11 * n + 3 * records]
    # Until the last loops, `rates` begins with the joint torques, twice so that they wrap round.
    for i in range(n):
        twist = x[i] - x[2 * n + i]
        spring = p[n + i] * twist * (1 + hardening * twist * twist)
        rates[i] = rates[n + i] = spring + p[2 * n + i] * (x[n + i] - x[3 * n + i])
    for i in range(n):
        y[i] = r[i] - p[3 * n + i] * x[i] - p[4 * n + i] * x[n + i]
    for i in range(n):
        speed = x[n + i]
        friction = speed * (viscous + coulomb / math.sqrt(speed * speed + slip * slip))
        y[n + i] = (y[i] - friction - rates[i]) * p[i]
    for i in range(n):
        link_acceleration = 0.0
        for shift in range(_AXES):
            link_acceleration += p[(5 + shift) * n + i] * rates[shift * records + i]
        rates[3 * n + i] = link_acceleration
    for i in range(n):
        rates[i] = x[n + i]
    for i in range(n):
        rates[n + i] = y[n + i]
    for i in range(n):
        rates[2 * n + i] = x[3 * n + i]


@side_by_side
@compiled
def integrate(steps: Steps) -> None:
    runge_kutta(equations, steps)
