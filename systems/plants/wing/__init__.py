"""A wing that carries a payload on a bolted joint, under a shaker."""

from __future__ import annotations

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
from vlab.core import checks as check
from vlab.core.frozen import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Wing(FromEquations):
    """Our own teaching model of a ground vibration test. It fits no real aircraft.

    Three masses in a chain stand for the drive point, the tip and the payload, and give three
    lightly damped modes, the second near 7 Hz. The joint between tip and payload softens as it
    slips. The signal r is the force that the shaker would give to a fixed wall; the wing loads
    it, so the measured force u dips at the resonances. The outputs are the three accelerations.

    Attributes:
        masses_kg: Of the drive point, the tip and the payload.
        springs_n_m: From the ground to the drive point, from there to the tip, and of the joint.
        damping: The damping ratio of each mode.
        softening: The share of its stiffness that the joint loses in full slip.
        slip_m: The stretch at which it does so.
        armature_kg: The moving mass of the shaker.
        shaker_n_s_m: The damping of its coil.
    """

    masses_kg: tuple[float, ...] = (60.0, 30.0, 12.0)
    springs_n_m: tuple[float, ...] = (9e4, 7e4, 2.0e4)
    damping: float = 0.015
    softening: float = 0.3
    slip_m: float = 1e-3
    armature_kg: float = 1.0
    shaker_n_s_m: float = 20.0
    input_noise: Noise = 0.005
    output_noise: Noise = 5e-4

    _in_loop: ClassVar[bool] = True
    _kernel_module: ClassVar[str] = f"{__name__}.kernel"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("masses_kg", "springs_n_m"):
            check.positive(name, check.per_channel(name, getattr(self, name), 3).min())
        self._require_positive("damping", "slip_m")
        check.within("softening", self.softening, 0, 0.95)
        check.not_negative("armature_kg", self.armature_kg)
        check.not_negative("shaker_n_s_m", self.shaker_n_s_m)

    @property
    def inputs(self) -> tuple[vlab.Channel, ...]:
        return (vlab.Channel("force", "N"),)

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        return tuple(vlab.Channel(name, "m/s²") for name in ("drive", "tip", "payload"))

    @property
    def _rest(self) -> Floats:
        return np.zeros(6)

    @property
    def _parameters(self) -> Floats:
        masses, springs = (
            check.per_channel("", each, 3) for each in (self.masses_kg, self.springs_n_m)
        )
        stretches = np.eye(3) - np.eye(3, k=-1)
        stiffness = stretches.T * springs @ stretches
        scale = np.sqrt(np.outer(masses, masses))
        squares, shapes = np.linalg.eigh(stiffness / scale)
        damping = scale * (shapes * 2 * self.damping * np.sqrt(squares) @ shapes.T)
        rest = [self.softening * springs[2], self.slip_m, self.armature_kg, self.shaker_n_s_m]
        return np.concatenate([masses, stiffness.ravel(), damping.ravel(), rest])


ENTRY = Entry(
    name="wing",
    title="Wing with a bolted joint",
    summary="Our own teaching model of a ground vibration test. The joint to the payload "
    "softens, so the resonance near 7 Hz falls with the level.",
    equation=r"M\ddot x + C\dot x + K x + f_\mathrm{joint}(x_3 - x_2) = u,\quad "
    r"u = r - m_a\ddot x_1 - c_a\dot x_1",
    schematic=Schematic(
        ("Drive point|and tip", "~Bolted|joint", "Payload"),
        back="Mass and damping of the shaker",
        signals=("r", "accelerations"),
        inner=(0, "u"),
    ),
    defaults=Defaults(
        fs_hz=100,
        period=4096,
        band_hz=(2, 15),
        rms=5.0,
        realizations=6,
        fit=(6, 6),
        truth_realizations=48,
    ),
    settings=(
        *own_settings(
            Wing,
            damping="Damping ratio of the modes",
            softening="Share of stiffness lost in slip",
            slip_m="Stretch at which the joint slips (m)",
            armature_kg="Moving mass of the shaker (kg)",
            shaker_n_s_m="Damping of the shaker (N·s/m)",
        ),
        *disturbance_settings(Wing.output_noise, Wing.input_noise),
    ),
    factory=Wing,
    own_sines=Sines((6, 8), (0.5, 2, 6), 6.0, 400, 100, ("acceleration", 2, 1)),
)
