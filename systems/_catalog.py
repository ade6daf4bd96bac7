"""The systems that the command and the workbench offer, with defaults that show their point."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

import vlab
from systems.simulated._disturbances import Hum
from systems.simulated._duffing import Duffing
from systems.simulated._functions import DeadZone, Saturation
from systems.simulated._plant import Plant
from systems.simulated._static import Static
from systems.simulated._wiener_hammerstein import WienerHammerstein, low_pass
from vlab import _checks as check
from vlab.signals._grids import Grid
from vlab.theory._static import StaticFunction


@dataclass(frozen=True)
class Setting:
    """A parameter that can be set by name: a number, or one of `choices`."""

    name: str
    label: str
    default: float | str
    choices: tuple[str, ...] = ()

    def parse(self, value: float | str) -> float | str:
        if self.choices:
            check.choice(self.name, value, self.choices)
            return value
        try:
            return check.number(self.name, float(value))
        except ValueError:
            raise vlab.InputError(f"{self.name}={value} must be a number, such as 0.5") from None


@dataclass(frozen=True)
class Defaults:
    """An experiment that suits a system."""

    fs_hz: float
    period: int
    band_hz: tuple[float, float]
    rms: float
    fit: tuple[int, int]
    offset: float = 0.0
    grid: Grid = "odd-random"
    realizations: int = 10
    periods: int = 2


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    summary: str
    equation: str  # LaTeX
    defaults: Defaults
    settings: tuple[Setting, ...]
    factory: Callable[..., Plant]

    def build(self, changes: Mapping[str, float | str]) -> Plant:
        known = {setting.name: setting for setting in self.settings}
        if unknown := [name for name in changes if name not in known]:
            raise vlab.InputError(
                f"{self.name} has no setting {unknown[0]!r}: choose from {', '.join(known)}"
            )
        values: dict[str, Any] = {
            name: setting.parse(changes.get(name, setting.default))
            for name, setting in known.items()
        }
        rms, frequency_hz = check.not_negative("hum", values.pop("hum")), values.pop("mains_hz")
        hum = Hum(output_rms=rms, frequency_hz=frequency_hz) if rms else None
        return self.factory(hum=hum, **values)


def _disturbances(output_noise: float) -> tuple[Setting, ...]:
    return (
        Setting("output_noise", "Output noise (rms)", output_noise),
        Setting("input_noise", "Input noise (rms)", 0.0),
        Setting("process_noise", "Process noise (rms)", 0.0),
        Setting("hum", "Mains hum on the output (rms)", 0.0),
        Setting("mains_hz", "Mains frequency (Hz)", 50.0),
    )


_FUNCTIONS: dict[str, Callable[[list[float], float], StaticFunction]] = {
    "polynomial": lambda coefficients, limit: Polynomial(coefficients),
    "saturation": lambda coefficients, limit: Saturation(limit),
    "dead-zone": lambda coefficients, limit: DeadZone(limit),
    "relay": lambda coefficients, limit: np.sign,
    "tanh": lambda coefficients, limit: np.tanh,
    "atan": lambda coefficients, limit: np.arctan,
}
_FUNCTION_SETTINGS = (
    Setting("nonlinearity", "Static function f", "polynomial", tuple(_FUNCTIONS)),
    Setting("a1", "Polynomial: linear term a1", 1.0),
    Setting("a2", "Polynomial: quadratic term a2 (1/V)", 0.05),
    Setting("a3", "Polynomial: cubic term a3 (1/V²)", 0.1),
    Setting("limit", "Saturation or dead zone: limit (V)", 1.0),
)


def _take_function(values: dict[str, Any]) -> StaticFunction:
    coefficients = [0.0, *(values.pop(name) for name in ("a1", "a2", "a3"))]
    return _FUNCTIONS[values.pop("nonlinearity")](coefficients, values.pop("limit"))


def _static(**values: Any) -> Plant:
    return Static(_take_function(values), **values)


def _wiener_hammerstein(
    corner_hz: float, resonance_hz: float, damping: float, **values: Any
) -> Plant:
    return WienerHammerstein(
        first=low_pass(check.positive("corner_hz", corner_hz)),
        nonlinearity=_take_function(values),
        second=low_pass(
            check.positive("resonance_hz", resonance_hz), check.positive("damping", damping)
        ),
        **values,
    )


_ENTRIES = (
    Entry(
        name="duffing",
        title="Duffing oscillator",
        summary="A mass on a hardening spring, tuned to match the Silverbox circuit. "
        "Its resonance rises with the level.",
        equation=r"m\ddot y + d\dot y + k_1 y + k_2 y^2 + k_3 y^3 = u",
        defaults=Defaults(fs_hz=1220, period=4096, band_hz=(0, 200), rms=0.022, fit=(0, 2)),
        settings=(
            Setting("m", "Mass m (s²)", Duffing.m),
            Setting("d", "Damping d (s)", Duffing.d),
            Setting("k1", "Linear stiffness k1", Duffing.k1),
            Setting("k2", "Quadratic stiffness k2 (1/V)", Duffing.k2),
            Setting("k3", "Cubic stiffness k3 (1/V²)", Duffing.k3),
            Setting("hold", "Input between samples", Duffing.hold, ("band-limited", "zero-order")),
            *_disturbances(check.number("output_noise", Duffing.output_noise)),
        ),
        factory=Duffing,
    ),
    Entry(
        name="wiener-hammerstein",
        title="Wiener-Hammerstein system",
        summary="A static function between a low-pass filter R and a resonance S. "
        "The level changes the gain of its BLA, but not the shape.",
        equation=r"y = S\,\bigl[f(R\,u)\bigr]",
        defaults=Defaults(fs_hz=2000, period=2048, band_hz=(0, 300), rms=1.0, fit=(0, 3)),
        settings=(
            Setting("corner_hz", "Corner of R (Hz)", 150.0),
            *_FUNCTION_SETTINGS,
            Setting("resonance_hz", "Resonance of S (Hz)", 80.0),
            Setting("damping", "Damping ratio of S", 0.2),
            *_disturbances(0.005),
        ),
        factory=_wiener_hammerstein,
    ),
    Entry(
        name="static",
        title="Static nonlinearity",
        summary="A function without memory. For a Gaussian input its BLA is a plain gain.",
        equation="y = f(u)",
        defaults=Defaults(fs_hz=2000, period=2048, band_hz=(0, 300), rms=1.0, fit=(0, 0)),
        settings=(*_FUNCTION_SETTINGS, *_disturbances(0.005)),
        factory=_static,
    ),
)
CATALOG = {entry.name: entry for entry in _ENTRIES}


def find(name: str) -> Entry:
    check.choice("system", name, CATALOG)
    return CATALOG[name]


def create(name: str, **settings: float | str) -> Plant:
    """The plant that `vlab run` measures under this `name`. `vlab systems` lists its `settings`."""
    return find(name).build(settings)
