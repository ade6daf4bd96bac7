"""A static nonlinearity between two linear filters."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.polynomial import Polynomial

from systems.entry import (
    Defaults,
    Entry,
    Schematic,
    Setting,
    disturbance_settings,
)
from systems.plants import benchmark_circuit
from systems.plants.static import FUNCTION_SETTINGS, take_function
from systems.simulation.plant import Plant
from systems.simulation.sandwich import Sandwich
from vlab.core import checks as check
from vlab.core.filters import Filter
from vlab.theory.static import StaticFunction


def low_pass(corner_hz: float, damping: float | None = None) -> Filter:
    """Of first order, or of second order if it has a damping. The static gain is 1."""
    rate = 2 * math.pi * corner_hz
    below = [1, rate] if damping is None else [1, 2 * damping * rate, rate**2]
    return Filter(numerator=np.array(below[-1:]), denominator=np.array(below), discrete=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class WienerHammerstein(Sandwich):
    """u → first filter → static function → second filter → y.

    A filter is a stable python-control or SciPy system in continuous or discrete time, digital
    coefficients (b, a), or None. Process noise enters just before the function.

    Attributes:
        first: By default a first-order low-pass filter at 150 Hz. None gives a Hammerstein plant.
        nonlinearity: Any function of an array. A `numpy.polynomial.Polynomial` has an exact
            truth for multisines too.
        second: By default a resonance at 80 Hz with damping 0.2. None gives a Wiener plant.
    """

    first: Any = field(default_factory=lambda: low_pass(150))
    nonlinearity: StaticFunction = field(default_factory=lambda: Polynomial([0, 1, 0.05, 0.1]))
    second: Any = field(default_factory=lambda: low_pass(80, 0.2))

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._filters  # refuse a bad filter now, not at the first measurement

    @classmethod
    def benchmark(cls, **settings: Any) -> Self:
        """A twin of the benchmark circuit of J. Schoukens, J. Suykens and L. Ljung, 2009.

        Two third-order filters stand around a diode's curve, and the output has the circuit's
        noise. It is fitted at 51.2 kHz, to an input of 0.68 V rms up to 10 kHz. `settings` are
        further arguments of the class, such as `output_noise=0`.
        """
        twin: dict[str, Any] = {
            "first": benchmark_circuit.first_filter(*benchmark_circuit.FIRST),
            "nonlinearity": benchmark_circuit.Curve(
                benchmark_circuit.KNOTS_V, benchmark_circuit.VALUES_V
            ),
            "second": benchmark_circuit.second_filter(*benchmark_circuit.SECOND),
            "output_noise": benchmark_circuit.NOISE_V,
        }
        return cls(**twin | settings)

    @cached_property
    def _filters(self) -> tuple[Filter | None, Filter | None]:
        return (
            None if self.first is None else Filter.of("first", self.first),
            None if self.second is None else Filter.of("second", self.second),
        )

    @property
    def _curve(self) -> StaticFunction:
        return self.nonlinearity


def _wiener_hammerstein(
    corner_hz: float, resonance_hz: float, damping: float, **values: Any
) -> Plant:
    return WienerHammerstein(
        first=low_pass(check.positive("corner_hz", corner_hz)),
        nonlinearity=take_function(values),
        second=low_pass(
            check.positive("resonance_hz", resonance_hz), check.positive("damping", damping)
        ),
        **values,
    )


ENTRY = Entry(
    name="wiener-hammerstein",
    title="Wiener-Hammerstein system",
    summary="A static function between a low-pass filter R and a resonance S. "
    "The level changes the gain of its BLA, but not the shape.",
    equation=r"y = S\,\bigl[f(R\,u)\bigr]",
    schematic=Schematic(("Low-pass|filter R", "~Static|function f", "Resonance S")),
    defaults=Defaults(fs_hz=2000, period=2048, band_hz=(0, 300), rms=1.0, fit=(0, 3)),
    settings=(
        Setting("corner_hz", "Corner of R (Hz)", 150.0),
        *FUNCTION_SETTINGS,
        Setting("resonance_hz", "Resonance of S (Hz)", 80.0),
        Setting("damping", "Damping ratio of S", 0.2),
        *disturbance_settings(0.005),
    ),
    factory=_wiener_hammerstein,
)
