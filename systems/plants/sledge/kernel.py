"""The equations of the sledge."""

from __future__ import annotations

import math

from systems.simulation.runge_kutta import runge_kutta
from systems.simulation.stepping import Steps
from vlab.core.compiled import compiled
from vlab.core.frozen import Floats


@compiled
def equations(x: Floats, u: Floats, p: Floats, rates: Floats, y: Floats) -> None:
    """The state is the speed, and the friction as a share of its limit.

    The contact follows Bouc and Wen's law: a spring, until the share nears 1 and it slips.
    """
    mass, force_constant, friction, deflection, contact_damping, viscous = (
        p[0],
        p[1],
        p[2],
        p[3],
        p[4],
        p[5],
    )
    speed, share = x[0], x[1]
    magnitude = math.sqrt(speed * speed + (10 * deflection) ** 2)  # |speed| without its corner
    stretching = speed - 0.5 * share**4 * (magnitude * share + speed * abs(share))
    force = (
        force_constant * u[0] - friction * share - contact_damping * stretching - viscous * speed
    )
    rates[0], rates[1] = force / mass, stretching / deflection
    y[0] = rates[0]


@compiled
def integrate(steps: Steps) -> None:
    runge_kutta(equations, steps)
