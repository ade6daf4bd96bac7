"""A hot-air device whose heater is fed through a thyristor."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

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
from systems.simulation.sandwich import Sandwich
from vlab.core import checks as check
from vlab.core.filters import Filter
from vlab.core.frozen import Floats
from vlab.theory.static import StaticFunction


def thyristor_share(command: Floats) -> Floats:
    """The share of full power, for a command from 0 to 1."""
    conduction = np.pi * np.clip(command, 0, 1)
    return np.asarray((conduction - np.sin(2 * conduction) / 2) / np.pi)


@dataclass(frozen=True, kw_only=True, eq=False)
class Heater(Sandwich):
    """A command in volts sets a thyristor's firing angle, and a sensor reads the air downstream.

    The power follows an S-curve. At a quarter and at three quarters of full scale, even
    distortion dominates. At half scale the curve is symmetric, and odd distortion does. The
    offset of the signal sets this operating point. Process noise is added to the command.

    Attributes:
        full_scale_v: The command for full power. At 0 V the thyristor never fires.
        power_w: The power of the heater.
        air_flow_kg_s: The flow of air over it.
        ambient_c: The temperature of the air that comes in.
        heater_s: The thermal time constant of the heater.
        sensor_s: That of the sensor.
        delay_s: The time that the air takes to reach the sensor.
    """

    full_scale_v: float = 10.0
    power_w: float = 400.0
    air_flow_kg_s: float = 0.008
    ambient_c: float = 20.0
    heater_s: float = 0.45
    sensor_s: float = 0.12
    delay_s: float = 0.2
    output_noise: Noise = 0.03

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_positive("full_scale_v", "power_w", "air_flow_kg_s", "heater_s", "sensor_s")
        check.number("ambient_c", self.ambient_c)
        check.not_negative("delay_s", self.delay_s)

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        return (vlab.Channel("temperature", "°C"),)

    @property
    def _full_rise_c(self) -> float:
        heat_capacity = 1005  # of air, in J/(kg K)
        return self.power_w / (self.air_flow_kg_s * heat_capacity)

    def _temperature(self, command: Floats) -> Floats:
        """Where the air would settle."""
        return self.ambient_c + self._full_rise_c * thyristor_share(command / self.full_scale_v)

    @property
    def _curve(self) -> StaticFunction:
        return self._temperature

    @cached_property
    def _filters(self) -> tuple[None, Filter]:
        lags = np.convolve([self.heater_s, 1], [self.sensor_s, 1])
        return None, Filter(
            numerator=np.ones(1), denominator=lags, discrete=False, delay_s=self.delay_s
        )


ENTRY = Entry(
    name="heater",
    title="Hot-air device",
    summary="A thyristor feeds a heater in a stream of air. Even distortion dominates at an "
    "offset of 2.5 V, and odd distortion at 5 V.",
    equation=r"T = T_0 + \frac{P}{\dot m c_p}\,\frac{e^{-s\tau_d}}{(1 + s\tau_h)(1 + s\tau_s)}"
    r"\Bigl[\frac{\beta}{\pi} - \frac{\sin 2\beta}{2\pi}\Bigr],"
    r"\quad \beta = \frac{\pi u}{10\,\mathrm{V}}",
    schematic=Schematic(
        ("~Thyristor", "Heater lag", "Transport|delay", "Sensor lag"), signals=("u", "T")
    ),
    defaults=Defaults(fs_hz=12.5, period=1024, band_hz=(0, 2), rms=0.6, offset=2.5, fit=(2, 4)),
    settings=(
        *own_settings(
            Heater,
            full_scale_v="Command for full power (V)",
            power_w="Heater power (W)",
            air_flow_kg_s="Air flow (kg/s)",
            ambient_c="Ambient temperature (°C)",
            heater_s="Heater time constant (s)",
            sensor_s="Sensor time constant (s)",
            delay_s="Transport delay (s)",
        ),
        *disturbance_settings(Heater.output_noise),
    ),
    factory=Heater,
)
