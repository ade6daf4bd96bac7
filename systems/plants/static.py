"""A nonlinearity without memory."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from systems.entry import (
    Defaults,
    Entry,
    Schematic,
    Setting,
    disturbance_settings,
)
from systems.simulation.functions import DeadZone, Saturation
from systems.simulation.plant import Plant
from systems.simulation.sandwich import Sandwich
from vlab.theory.static import StaticFunction


@dataclass(frozen=True, eq=False)
class Static(Sandwich):
    """y = f(u). Process noise is added to u.

    Attributes:
        nonlinearity: f, any function of an array. A `numpy.polynomial.Polynomial` has an exact
            truth for multisines too.
        oversampling: By default f acts on the samples themselves, so harmonics above half the
            sampling rate alias. Above 1, f acts on a grid this much finer, between ideal
            reconstruction and anti-alias filters.
    """

    nonlinearity: StaticFunction = field(default_factory=lambda: Polynomial([0, 1, 0.05, 0.1]))

    @property
    def _filters(self) -> tuple[None, None]:
        return None, None

    @property
    def _curve(self) -> StaticFunction:
        return self.nonlinearity


_FUNCTIONS: dict[str, Callable[[list[float], float], StaticFunction]] = {
    "polynomial": lambda coefficients, limit: Polynomial(coefficients),
    "saturation": lambda coefficients, limit: Saturation(limit),
    "dead-zone": lambda coefficients, limit: DeadZone(limit),
    "relay": lambda coefficients, limit: np.sign,
    "tanh": lambda coefficients, limit: np.tanh,
    "atan": lambda coefficients, limit: np.arctan,
}
FUNCTION_SETTINGS = (
    Setting("nonlinearity", "Static function f", "polynomial", tuple(_FUNCTIONS)),
    Setting("a1", "Polynomial: linear term a1", 1.0),
    Setting("a2", "Polynomial: quadratic term a2 (1/V)", 0.05),
    Setting("a3", "Polynomial: cubic term a3 (1/V²)", 0.1),
    Setting("limit", "Saturation or dead zone: limit (V)", 1.0),
)


def take_function(values: dict[str, Any]) -> StaticFunction:
    coefficients = [0.0, *(values.pop(name) for name in ("a1", "a2", "a3"))]
    return _FUNCTIONS[values.pop("nonlinearity")](coefficients, values.pop("limit"))


def _static(**values: Any) -> Plant:
    return Static(take_function(values), **values)


ENTRY = Entry(
    name="static",
    title="Static nonlinearity",
    summary="A function without memory. For a Gaussian input its BLA is a plain gain.",
    equation="y = f(u)",
    schematic=Schematic(("~Static|function f",)),
    defaults=Defaults(fs_hz=2000, period=2048, band_hz=(0, 300), rms=1.0, fit=(0, 0)),
    settings=(*FUNCTION_SETTINGS, *disturbance_settings(0.005)),
    factory=_static,
)
