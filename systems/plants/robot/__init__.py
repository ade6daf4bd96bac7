"""An industrial robot with six flexible joints, under position control."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

import vlab
from systems.entry import (
    Defaults,
    Entry,
    Schematic,
    disturbance_settings,
    own_settings,
)
from systems.simulation.disturbances import Noise
from systems.simulation.equations import FromEquations
from vlab.core import checks as check
from vlab.core.frozen import Floats

_AXES = 6
# How strongly the links' inertias are coupled in this pose, as correlation coefficients.
_COUPLING = np.array(
    [
        [1.00, 0.10, 0.05, 0.15, 0.03, 0.05],
        [0.10, 1.00, 0.45, 0.04, 0.15, 0.03],
        [0.05, 0.45, 1.00, 0.06, 0.25, 0.04],
        [0.15, 0.04, 0.06, 1.00, 0.08, 0.30],
        [0.03, 0.15, 0.25, 0.08, 1.00, 0.06],
        [0.05, 0.03, 0.04, 0.30, 0.06, 1.00],
    ]
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Robot(FromEquations):
    """Our own teaching model of a six-axis arm that vibrates about one pose. It fits no real one.

    Each motor has friction, and drives its link through a gear that stiffens as it twists. The
    links are coupled by their inertia, and gravity is balanced. A PD controller holds each motor
    in place, and the signal r is added to its torque. The plant runs from the motor torques to
    the motor accelerations. All values are referred to the motors.

    Attributes:
        motor_kg_m2: The inertia of each motor.
        link_kg_m2: The inertia of each link.
        stiffness_nm_rad: The stiffness of each gear at no load.
        hardening_per_rad2: The gear's torque is stiffness × twist × (1 + hardening × twist²).
        joint_damping: The damping ratio of a link on its gear.
        coulomb_nm: The dry friction of each motor.
        slip_rad_s: The speed over which that friction changes sign.
        viscous_nm_s: The viscous friction of each motor.
        bandwidth_hz: That of the position loops.
    """

    motor_kg_m2: tuple[float, ...] = (0.008, 0.008, 0.006, 0.004, 0.004, 0.003)
    link_kg_m2: tuple[float, ...] = (0.014, 0.016, 0.008, 0.004, 0.003, 0.002)
    stiffness_nm_rad: tuple[float, ...] = (27.0, 45.0, 45.0, 35.0, 38.0, 35.0)
    hardening_per_rad2: float = 4.0
    joint_damping: float = 0.05
    coulomb_nm: float = 0.2
    slip_rad_s: float = 1.0
    viscous_nm_s: float = 0.01
    bandwidth_hz: float = 1.0
    input_noise: Noise = 0.002
    output_noise: Noise = 0.5

    _in_loop: ClassVar[bool] = True
    _kernel_module: ClassVar[str] = f"{__name__}.kernel"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("motor_kg_m2", "link_kg_m2", "stiffness_nm_rad"):
            check.positive(name, self._per_axis(name).min())
        self._require_positive("joint_damping", "slip_rad_s", "bandwidth_hz")
        for name in ("hardening_per_rad2", "coulomb_nm", "viscous_nm_s"):
            check.not_negative(name, getattr(self, name))

    def _per_axis(self, name: str) -> Floats:
        return check.per_channel(name, getattr(self, name), _AXES)

    @property
    def inputs(self) -> tuple[vlab.Channel, ...]:
        return tuple(vlab.Channel(f"torque{axis + 1}", "N·m") for axis in range(_AXES))

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        return tuple(vlab.Channel(f"acceleration{axis + 1}", "rad/s²") for axis in range(_AXES))

    @property
    def _rest(self) -> Floats:
        return np.zeros(4 * _AXES)

    @property
    def _parameters(self) -> Floats:
        motor, link, stiffness = map(
            self._per_axis, ("motor_kg_m2", "link_kg_m2", "stiffness_nm_rad")
        )
        damping = 2 * self.joint_damping * np.sqrt(stiffness * link)
        rate = 2 * np.pi * self.bandwidth_hz
        gains = (motor + link) * rate**2, 1.4 * (motor + link) * rate
        mobility = np.linalg.inv(_COUPLING * np.sqrt(np.outer(link, link)))
        diagonals = [np.roll(mobility, -shift, axis=0).diagonal() for shift in range(_AXES)]
        scalars = [self.coulomb_nm, self.slip_rad_s, self.viscous_nm_s, self.hardening_per_rad2]
        return np.concatenate([1 / motor, stiffness, damping, *gains, *diagonals, scalars])


ENTRY = Entry(
    name="robot",
    title="Six-axis robot",
    summary="Our own teaching model of an arm with friction and flexible joints, measured "
    "under position control with orthogonal multisines.",
    equation=r"J_m\ddot\theta = u - \tau_f(\dot\theta) - \tau_j(\theta - q),\quad "
    r"M\ddot q = \tau_j(\theta - q)",
    schematic=Schematic(
        ("~6 motors|with friction", "~Flexible gears|and links"),
        back="PD control of the motor angles",
        signals=("r", "acceleration"),
        inner=(0, "u"),
    ),
    defaults=Defaults(
        fs_hz=128,
        period=1024,
        band_hz=(1, 40),
        rms=2.0,
        grid="odd",
        realizations=4,
        fit=(12, 12),
        truth_realizations=16,
    ),
    settings=(
        *own_settings(
            Robot,
            coulomb_nm="Dry friction (N·m)",
            viscous_nm_s="Viscous friction (N·m·s)",
            hardening_per_rad2="Hardening of the gears (1/rad²)",
            joint_damping="Damping ratio of the joints",
            bandwidth_hz="Bandwidth of the controller (Hz)",
        ),
        *disturbance_settings(Robot.output_noise, Robot.input_noise),
    ),
    factory=Robot,
)
