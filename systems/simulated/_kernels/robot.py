"""The equations of the robot. Everything is referred to the motor side of the gears."""

from __future__ import annotations

import math

from systems.simulated._kernels.runge_kutta import runge_kutta
from vlab._compiled import compiled
from vlab._frozen import Floats

_AXES = 6


@compiled
def equations(x: Floats, r: Floats, p: Floats, rates: Floats, y: Floats) -> None:
    """The state is the angles and speeds of the motors, then of the links.

    The parameters are rows of six: 1/(motor inertia), stiffness, joint damping, the controller's
    two gains, the inverse of the links' inertia matrix, and a last row of scalars. The channels
    are the motor torques, then the motor accelerations.
    """
    coulomb, slip, viscous, hardening = p[66], p[67], p[68], p[69]
    for link in range(_AXES):
        rates[18 + link] = 0.0
    for axis in range(_AXES):
        angle, speed, link_speed = x[axis], x[6 + axis], x[18 + axis]
        twist = angle - x[12 + axis]
        joint = p[6 + axis] * twist * (1 + hardening * twist * twist) + p[12 + axis] * (
            speed - link_speed
        )
        torque = r[axis] - p[18 + axis] * angle - p[24 + axis] * speed
        friction = speed * (viscous + coulomb / math.sqrt(speed * speed + slip * slip))
        acceleration = (torque - friction - joint) * p[axis]
        rates[axis], rates[6 + axis], rates[12 + axis] = speed, acceleration, link_speed
        for link in range(_AXES):
            rates[18 + link] += p[30 + 6 * axis + link] * joint
        y[axis], y[6 + axis] = torque, acceleration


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
