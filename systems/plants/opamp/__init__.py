"""An operational amplifier in its feedback network."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from systems.entry import (
    Defaults,
    Entry,
    Schematic,
    Sines,
    disturbance_settings,
    own_settings,
)
from systems.simulation.disturbances import Noise
from systems.simulation.integrated import Integrated, input_angle
from vlab.core import checks as check
from vlab.core.filters import TIME_CONSTANTS_TO_SETTLE
from vlab.core.frozen import Floats

_STEP_OF_INPUT = 0.12  # radians, for an error under −100 dB


@dataclass(frozen=True, kw_only=True, eq=False)
class OpAmp(Integrated):
    """A non-inverting amplifier: the signal is r, and u = r − y R1/(R1 + R2).

    The plant is the bare amplifier from u to y: a differential pair, one pole and an output
    stage that saturates. A measurement holds r, u and y. Process noise is added to u.

    Attributes:
        gain: The open-loop gain at DC.
        corner_hz: The open-loop corner frequency.
        input_range_v: The differential pair follows tanh(u / input_range_v).
        imbalance: Shifts the pair along that curve, which causes even distortion.
        saturation_v: The limit of the output.
        r1_ohm: The resistor from the inverting input to ground.
        r2_ohm: The resistor from the output to the inverting input.
    """

    gain: float = 20_000.0
    corner_hz: float = 200.0
    input_range_v: float = 0.022
    imbalance: float = 0.01
    saturation_v: float = 14.0
    r1_ohm: float = 1000.0
    r2_ohm: float = 9000.0
    input_noise: Noise = 2e-7
    output_noise: Noise = 2e-6

    _in_loop: ClassVar[bool] = True

    _kernel_module: ClassVar[str] = f"{__name__}.kernel"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("gain", "corner_hz", "input_range_v", "saturation_v", "r1_ohm")
        check.not_negative("r2_ohm", self.r2_ohm)
        check.within("imbalance", self.imbalance, -2, 2)

    @property
    def _rest(self) -> Floats:
        return np.zeros(5)

    @property
    def _parameters(self) -> Floats:
        rate, beta = 2 * math.pi * self.corner_hz, self.r1_ohm / (self.r1_ohm + self.r2_ohm)
        stages = [self.input_range_v, self.imbalance, self.saturation_v]
        return np.array([self.gain, rate, *stages, beta, math.tanh(self.imbalance)])

    @property
    def _settling_s(self) -> float:
        # The loop is far quicker, but saturation opens it.
        return TIME_CONSTANTS_TO_SETTLE / (2 * math.pi * self.corner_hz)

    def _needed_substeps(self, u: Floats, fs_hz: float) -> int:
        return max(
            8 if self._held else 2,
            math.ceil(input_angle(np.diff(u, prepend=u[..., -1:]), 5) / _STEP_OF_INPUT),
        )


ENTRY = Entry(
    name="opamp",
    title="Operational amplifier",
    summary="An amplifier that can only be measured inside its feedback network. The loop "
    "hides how nonlinear it is.",
    equation=r"y = \mathrm{sat}\Bigl[\frac{A}{1 + s/\omega_0}\,V_T \tanh\frac{u}{V_T}\Bigr],"
    r"\quad u = r - \frac{R_1}{R_1 + R_2}\,y",
    schematic=Schematic(
        ("~Input|stage", "Gain and|one pole", "~Output|stage"),
        back="R₁ / (R₁ + R₂)",
        signals=("r", "y"),
        inner=(0, "u"),
    ),
    defaults=Defaults(
        fs_hz=163_840,
        period=8192,
        band_hz=(0, 25_000),
        rms=0.2,
        grid="odd-log",
        realizations=8,
        fit=(0, 1),
        truth_realizations=64,
    ),
    settings=(
        *own_settings(
            OpAmp,
            gain="Open-loop gain A",
            corner_hz="Open-loop corner (Hz)",
            input_range_v="Range of the input stage (V)",
            imbalance="Imbalance of the input stage",
            saturation_v="Output limit (V)",
            r1_ohm="R1 (Ω)",
            r2_ohm="R2 (Ω)",
        ),
        *disturbance_settings(OpAmp.output_noise, OpAmp.input_noise),
    ),
    factory=OpAmp,
    own_sines=Sines((100, 2000), (1e-4, 2e-4, 4e-4, 7e-4), 1.0, 0.5, 163_840),
)
