"""The air path of a turbocharged diesel engine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

import vlab
from systems.entry import (
    Defaults,
    Entry,
    Schematic,
    Setting,
    own_settings,
)
from systems.simulation.disturbances import Noise
from systems.simulation.equations import FromEquations
from systems.simulation.plant import Plant
from vlab.core import checks as check
from vlab.core.frozen import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Diesel(FromEquations):
    """Our own teaching model of a heavy engine at a fixed speed and fuelling. It fits no real one.

    Two manifolds fill and empty, and a turbocharger with a lag links them. The inputs close the
    turbine's vanes (VGT) and open the valve that recirculates exhaust (EGR), in percent of their
    travel from the operating point. The outputs are NOx, the air-fuel ratio λ, and the pressure
    difference between the manifolds, in which even distortion dominates.

    Attributes:
        intake_kpa: The absolute intake pressure at the operating point.
        exhaust_kpa: The same in the exhaust manifold.
        charge_kg_s: The flow into the cylinders there.
        fuel_kg_s: The fuel flow.
        egr_fraction: The share of exhaust in the charge there.
        nox_ppm: The NOx there.
        nox_slope: NOx falls as exp(−nox_slope × the share of exhaust).
        intake_m3: The volume of the intake manifold.
        exhaust_m3: The volume of the exhaust manifold.
        turbo_s: The time constant of the turbocharger.
        valve_s: That of the two actuators.
        sensor_s: That of the NOx and λ sensors.
        play_percent: Commands smaller than this lose half their effect, which is odd distortion.
    """

    intake_kpa: float = 200.0
    exhaust_kpa: float = 204.0
    charge_kg_s: float = 0.3
    fuel_kg_s: float = 0.0087
    egr_fraction: float = 0.2
    nox_ppm: float = 500.0
    nox_slope: float = 3.0
    intake_m3: float = 0.06
    exhaust_m3: float = 0.04
    turbo_s: float = 0.8
    valve_s: float = 0.1
    sensor_s: float = 0.4
    play_percent: float = 0.6
    output_noise: Noise = (0.1, 1e-4, 0.005)

    _kernel_module: ClassVar[str] = f"{__name__}.kernel"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("charge_kg_s", "fuel_kg_s", "nox_ppm", "nox_slope", "intake_m3")
        self._require_positive("exhaust_m3", "turbo_s", "valve_s", "sensor_s")
        check.within("intake_kpa", self.intake_kpa, 110, 500)
        check.within("exhaust_kpa", self.exhaust_kpa, self.intake_kpa + 1, 600)
        check.within("egr_fraction", self.egr_fraction, 0.01, 0.6)
        check.not_negative("play_percent", self.play_percent)

    @property
    def inputs(self) -> tuple[vlab.Channel, ...]:
        return vlab.Channel("VGT", "%"), vlab.Channel("EGR", "%")

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        return vlab.Channel("NOx", "ppm"), vlab.Channel("lambda"), vlab.Channel("pressure", "kPa")

    @property
    def _rest(self) -> Floats:
        ratio = self.charge_kg_s * (1 - self.egr_fraction) / (14.5 * self.fuel_kg_s)
        return np.array([0, 0, self.intake_kpa, self.exhaust_kpa, 1, self.nox_ppm, ratio], float)

    @property
    def _parameters(self) -> Floats:
        from systems.plants.diesel.kernel import operating_constants

        pressures = float(self.intake_kpa), float(self.exhaust_kpa)
        flows = self.charge_kg_s, self.fuel_kg_s, self.egr_fraction, self.nox_ppm, self.nox_slope
        lags = self.intake_m3, self.exhaust_m3, self.turbo_s, self.valve_s, self.sensor_s
        return np.array(
            [*pressures, *flows, *lags, self.play_percent, *operating_constants(*pressures)]
        )


def _diesel(noise_factor: float, **values: Any) -> Plant:
    noise = check.not_negative("noise_factor", noise_factor) * np.asarray(Diesel.output_noise)
    return Diesel(output_noise=tuple(noise.tolist()), **values)


ENTRY = Entry(
    name="diesel",
    title="Diesel engine air path",
    summary="Our own teaching model, with two inputs and three outputs. Even distortion "
    "dominates the pressure difference.",
    equation=r"\dot p = \frac{RT}{V}\,(W_\mathrm{in} - W_\mathrm{out}),\quad "
    r"W_\mathrm{EGR} \propto A_\mathrm{EGR}\sqrt{\Delta p},\quad \tau\dot P_c = P_t - P_c",
    schematic=Schematic(
        ("~Valves|with play", "~Manifolds and|turbocharger", "Sensor lags"),
        signals=("VGT, EGR", "NOx, λ, Δp"),
    ),
    defaults=Defaults(
        fs_hz=20,
        period=2048,
        band_hz=(0, 2),
        rms=3.0,
        realizations=6,
        design="zippered",
        fit=(3, 5),
        truth_realizations=64,
    ),
    settings=(
        *own_settings(
            Diesel,
            intake_kpa="Intake pressure (kPa)",
            exhaust_kpa="Exhaust pressure (kPa)",
            egr_fraction="Share of exhaust in the charge",
            turbo_s="Turbocharger time constant (s)",
            valve_s="Actuator time constant (s)",
            play_percent="Play of the actuators (%)",
        ),
        Setting("noise_factor", "Sensor noise, times the usual", 1.0),
    ),
    factory=_diesel,
)
