"""The forced Duffing oscillator."""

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
    Setting,
    Sines,
    disturbance_settings,
    own_settings,
)
from systems.simulation.disturbances import Noise
from systems.simulation.finding_truth import ClosedForm
from systems.simulation.integrated import Integrated, input_angle
from vlab.core import checks as check
from vlab.core.filters import TIME_CONSTANTS_TO_SETTLE
from vlab.core.frozen import Floats

# Phase advance per step, in radians, that keeps the integration error under −100 dB.
_STEP_OF_RESONANCE = 0.065
_STEP_OF_INPUT = 0.2


@dataclass(frozen=True, kw_only=True, eq=False)
class Duffing(Integrated):
    """m ÿ + d ẏ + k1 y + k2 y² + k3 y³ = u, in volts and seconds.

    The defaults make it a twin of the Silverbox circuit of Wigren and Schoukens, with its
    resonance near 68 Hz.

    Attributes:
        m: The mass.
        d: The damping.
        k1: The linear stiffness.
        k2: The quadratic stiffness, which causes even distortion.
        k3: The cubic stiffness. Above 0 the spring hardens, and below 0 it softens.
        output_noise: By default about what the real circuit shows.
    """

    m: float = 5.3755e-6
    d: float = 2.2528e-4
    k1: float = 0.99060
    k2: float = -0.0265
    k3: float = 3.9166
    output_noise: Noise = 2e-4

    _kernel_module: ClassVar[str] = f"{__name__}.kernel"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("m", "d")
        for name in ("k1", "k2", "k3"):
            check.number(name, getattr(self, name))

    @property
    def _rest(self) -> Floats:
        return np.zeros(2)

    @property
    def _parameters(self) -> Floats:
        return np.divide([1, self.d, self.k1, self.k2, self.k3], self.m)

    @property
    def _settling_s(self) -> float:
        decay = self.d / (2 * self.m)
        if self.k1 > 0:
            decay = min(decay, self.k1 / self.d)  # an overdamped spring creeps
        return TIME_CONSTANTS_TO_SETTLE / decay

    def _needed_substeps(self, u: Floats, fs_hz: float) -> int:
        # A hardening spring resonates faster the further it swings. At low levels the resonance
        # amplifies the force, and at high levels the cubic term limits the swing.
        force = float(np.abs(u).max())
        swing = 3 * force / self.k1 if self.k1 > 0 else math.inf
        if self.k3 > 0:
            swing = min(swing, (2 * force / self.k3) ** (1 / 3) + math.sqrt(abs(self.k1) / self.k3))
        hardening = 3 * self.k3 * swing**2 if self.k3 > 0 else 0.0
        rate = max(math.sqrt((abs(self.k1) + hardening) / self.m), self.d / self.m)
        return math.ceil(max(rate / fs_hz / _STEP_OF_RESONANCE, input_angle(u, 4) / _STEP_OF_INPUT))

    def _closed_form(self, signal: vlab.PeriodicSignal) -> ClosedForm | None:
        if self.k2 or self.k3 or self.k1 <= 0 or self._held:
            return None
        response = 1 / np.polyval([self.m, self.d, self.k1], 2j * np.pi * signal.frequency_hz)
        return ClosedForm.of_linear(response[:, None, None], signal)


ENTRY = Entry(
    name="duffing",
    title="Duffing oscillator",
    summary="A mass on a hardening spring, tuned to match the Silverbox circuit. "
    "Its resonance rises with the level.",
    equation=r"m\ddot y + d\dot y + k_1 y + k_2 y^2 + k_3 y^3 = u",
    schematic=Schematic(("Linear mass|and spring",), back="~k₂ y² + k₃ y³"),
    defaults=Defaults(fs_hz=1220, period=4096, band_hz=(0, 200), rms=0.022, fit=(0, 2)),
    settings=(
        *own_settings(
            Duffing,
            m="Mass m (s²)",
            d="Damping d (s)",
            k1="Linear stiffness k1",
            k2="Quadratic stiffness k2 (1/V)",
            k3="Cubic stiffness k3 (1/V²)",
        ),
        Setting("hold", "Input between samples", Duffing.hold, ("band-limited", "zero-order")),
        *disturbance_settings(Duffing.output_noise),
    ),
    factory=Duffing,
    own_sines=Sines(
        (50, 110), (0.005, 0.01, 0.02, 0.04), 0.06, 30, 1220, ("displacement", 0, None)
    ),
)
