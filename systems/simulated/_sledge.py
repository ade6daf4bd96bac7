"""A shaker that drives a mass with dry friction."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import vlab
from systems.simulated._disturbances import Noise
from systems.simulated._equations import FromEquations
from vlab._frozen import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Sledge(FromEquations):
    """Current in, acceleration out. While it sticks, the sledge is a mass on a stiff spring.

    With the defaults it resonates at 113 Hz, and starts to slip at about 0.2 A.

    Attributes:
        mass_kg: The moving mass.
        force_n_a: The shaker's force for each ampere.
        friction_n: The friction while it slips.
        contact_n_m: The stiffness of the contact while it sticks.
        contact_damping: The damping ratio while it sticks.
        viscous_n_s_m: The viscous friction of the guide and the coil.
    """

    mass_kg: float = 0.2
    force_n_a: float = 5.0
    friction_n: float = 1.0
    contact_n_m: float = 1e5
    contact_damping: float = 0.08
    viscous_n_s_m: float = 4.0
    output_noise: Noise = 0.002

    _module: ClassVar[str] = "sledge"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive(
            "mass_kg", "force_n_a", "friction_n", "contact_n_m", "contact_damping", "viscous_n_s_m"
        )

    @property
    def inputs(self) -> tuple[vlab.Channel, ...]:
        return (vlab.Channel("current", "A"),)

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        return (vlab.Channel("acceleration", "m/s²"),)

    @property
    def _rest(self) -> Floats:
        return np.zeros(2)

    @property
    def _parameters(self) -> Floats:
        damping = 2 * self.contact_damping * math.sqrt(self.contact_n_m * self.mass_kg)
        contact = self.friction_n, self.friction_n / self.contact_n_m, damping
        return np.array([self.mass_kg, self.force_n_a, *contact, self.viscous_n_s_m], float)
