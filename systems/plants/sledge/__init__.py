"""A shaker that drives a mass with dry friction."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import vlab
from systems.entry import (
    Defaults,
    Entry,
    Schematic,
    Sines,
    disturbance_settings,
    own_settings,
)
from systems.simulation.disturbances import Noise
from systems.simulation.equations import FromEquations
from vlab.core.frozen import Floats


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

    _kernel_module: ClassVar[str] = f"{__name__}.kernel"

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


ENTRY = Entry(
    name="sledge",
    title="Sledge with dry friction",
    summary="A shaker drives a mass that sticks at a low current and slips above about 0.2 A. "
    "The third harmonic shows the change.",
    equation=r"m\dot v = K i - F_c z - c\,v,\quad "
    r"\delta\dot z = v - \tfrac12 z^4\,(|v|\,z + v\,|z|)",
    schematic=Schematic(
        ("Mass",), back="~Friction that sticks and slips", signals=("K i", "acceleration")
    ),
    defaults=Defaults(
        fs_hz=4096,
        period=2048,
        band_hz=(10, 400),
        rms=0.06,
        realizations=8,
        fit=(2, 2),
        truth_realizations=64,
    ),
    settings=(
        *own_settings(
            Sledge,
            mass_kg="Mass (kg)",
            force_n_a="Force constant K (N/A)",
            friction_n="Sliding friction (N)",
            contact_n_m="Stiffness while it sticks (N/m)",
            viscous_n_s_m="Viscous friction (N·s/m)",
        ),
        *disturbance_settings(Sledge.output_noise),
    ),
    factory=Sledge,
    own_sines=Sines(
        (20, 80),
        (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5),
        0.2,
        10,
        4096,
        ("acceleration", 0, None),
    ),
)
