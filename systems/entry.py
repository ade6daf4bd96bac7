"""A system as the command and the workbench offer it: its settings and its usual experiment."""

from __future__ import annotations

import inspect
import runpy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import vlab
from systems.simulation.disturbances import Hum
from systems.simulation.plant import Plant
from systems.system import System
from vlab.core import checks as check
from vlab.signals.grids import Grid
from vlab.signals.multisine import Design
from vlab.sines.restoring_force import Motion


@dataclass(frozen=True)
class Setting:
    """A parameter that can be set by name: a number, or one of `choices`."""

    name: str
    label: str
    default: float | str
    choices: tuple[str, ...] = ()
    any_case: bool = False  # as the nodes of a netlist, which may also be numbers

    def parse(self, value: float | str) -> float | str:
        if self.any_case:
            value = f"{value:g}" if isinstance(value, float) else str(value).lower()
        if self.choices:
            check.choice(self.name, value, self.choices)
            return value
        try:
            number = float(value)
        except (ValueError, TypeError, OverflowError):
            raise vlab.InputError(f"{self.name}={value} must be a number, such as 0.5") from None
        return check.number(self.name, number)


def own_settings(plant: type[Plant], **labels: str) -> tuple[Setting, ...]:
    """Settings that are arguments of the plant, with its defaults."""
    return tuple(Setting(name, label, getattr(plant, name)) for name, label in labels.items())


def disturbance_settings(
    output_noise: Any, input_noise: Any = 0.0, process_noise: float = 0.0
) -> tuple[Setting, ...]:
    return (
        Setting("output_noise", "Output noise (rms)", output_noise),
        Setting("input_noise", "Input noise (rms)", input_noise),
        Setting("process_noise", "Process noise (rms)", process_noise),
        Setting("hum", "Mains hum on the output (rms)", 0.0),
        Setting("mains_hz", "Mains frequency (Hz)", 50.0),
    )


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
    design: Design = "orthogonal"
    truth_realizations: int | None = None  # fewer for a plant that is slow to simulate


@dataclass(frozen=True)
class Sines:
    """Experiments with one sine that suit a system."""

    band_hz: tuple[float, float]
    amplitudes: tuple[float, ...]  # of the plant's own input
    sweep_amplitude: float  # of the signal
    sweep_s: float
    fs_hz: float
    joint: tuple[Motion, int, int | None] | None = None  # the arguments of `restoring_force`

    @classmethod
    def suiting(cls, defaults: Defaults) -> Sines:
        top_hz, rms = defaults.band_hz[1] / 2, defaults.rms
        return cls(
            (top_hz / 8, top_hz), (rms / 4, rms / 2, rms, 2 * rms), rms, 1000 / top_hz, 12 * top_hz
        )


@dataclass(frozen=True)
class Schematic:
    """Blocks from input to output, and perhaps a path back that is subtracted from the input.

    A label that starts with ~ is that of a nonlinear block, and | breaks its line.
    """

    forward: tuple[str, ...]
    back: str | None = None
    signals: tuple[str, str] = ("u", "y")
    inner: tuple[int, str] | None = None  # a measured signal, and the block that it enters


@dataclass(frozen=True)
class Pairing:
    """The simulated plant that a device stands for."""

    kind: str
    plant: str
    emulated: bool
    slower: float  # how many times


@dataclass(frozen=True)
class Entry:
    name: str
    title: str
    summary: str
    equation: str  # LaTeX
    schematic: Schematic
    defaults: Defaults
    settings: tuple[Setting, ...]
    factory: Callable[..., System]
    own_sines: Sines | None = None
    pairing: Pairing | None = None  # of a device
    inputs: int | None = None  # their number, if it may not build without settings

    @property
    def is_real(self) -> bool:
        """As `System._is_real`, without building it."""
        return self.pairing is not None and not self.pairing.emulated

    @property
    def sines(self) -> Sines:
        return self.own_sines or Sines.suiting(self.defaults)

    def multisine(self, **changes: Any) -> vlab.Multisine:
        """The usual signal, with these arguments of `vlab.multisine` changed."""
        names = ("fs_hz", "period", "band_hz", "rms", "offset", "grid", "design", "realizations")
        usual = {name: getattr(self.defaults, name) for name in names}
        usual["inputs"] = self.inputs or len(self.build({}).inputs)
        return vlab.multisine(**usual | changes)

    def build(self, changes: Mapping[str, float | str]) -> System:
        known = {setting.name: setting for setting in self.settings}
        if unknown := [name for name in changes if name not in known]:
            way_out = f"choose from {', '.join(known)}" if known else "edit its file"
            raise vlab.InputError(f"{self.name} has no setting {unknown[0]!r}: {way_out}")
        values: dict[str, Any] = {
            name: setting.parse(changes.get(name, setting.default))
            for name, setting in known.items()
        }
        if {"hum", "mains_hz"} <= values.keys():
            rms, frequency_hz = check.not_negative("hum", values["hum"]), values.pop("mains_hz")
            values["hum"] = Hum(output_rms=rms, frequency_hz=frequency_hz) if rms else None
        return self.factory(**values)


def signal_of_kind(kind: str, multisine: vlab.Multisine, samples: int, seed: int) -> vlab.Signal:
    """The multisine, or noise with its spectrum: of `samples` a record if it is not periodic."""
    check.choice("signal", kind, ("multisine", "periodic-noise", "noise"))
    if kind == "noise":
        return multisine.equivalent_noise(
            samples=samples, realizations=len(multisine.samples), seed=seed
        )
    if kind == "periodic-noise":
        return multisine.equivalent_periodic_noise(realizations=multisine.realizations, seed=seed)
    return multisine


def run_file(path: Path) -> dict[str, Any]:
    """The names that a Python file of the user's defines."""
    try:
        return runpy.run_path(str(path))
    except Exception as error:  # whatever the user's code raises
        raise vlab.InputError(f"{path} does not run: {type(error).__name__}: {error}") from error


def _settings_of(function: Callable[..., object], path: Path) -> tuple[Setting, ...]:
    defaults = {name: each.default for name, each in inspect.signature(function).parameters.items()}
    for name, default in defaults.items():
        if isinstance(default, bool) or not isinstance(default, int | float):
            raise vlab.InputError(
                f"In {path}, each argument of plant needs a number as its default, such as "
                f"{name}=1.0"
            )
    return tuple(Setting(name, name, float(default)) for name, default in defaults.items())


def _factory_of(given: Any, path: Path) -> Callable[..., Plant]:
    def factory(**settings: float) -> Plant:
        try:
            plant = given(**settings) if inspect.isfunction(given) else given
        except Exception as error:  # whatever the user's code raises
            raise vlab.InputError(
                f"plant in {path.name} fails: {type(error).__name__}: {error}"
            ) from error
        if not isinstance(plant, Plant):
            raise vlab.InputError(
                f"{path} must set plant, such as plant = systems.Ode(...), or define a function "
                "plant that returns one"
            )
        return plant

    return factory


def entry_from_file(path: Path) -> Entry:
    """A user's own plant: a Python file that sets `plant`, and may set `defaults`.

    If `plant` is a function that returns one, its arguments are the settings.
    """
    names = run_file(path)
    named, given = names.get("plant"), names.get("defaults", {})
    settings = _settings_of(named, path) if inspect.isfunction(named) else ()
    plant = (factory := _factory_of(named, path))()
    return Entry(
        name=str(path),
        title=path.name,
        summary="Your own plant.",
        equation="",
        schematic=Schematic((type(plant).__name__,)),
        defaults=own_defaults(path, given, truth_realizations=plant._usual_long_run),
        settings=settings,
        factory=factory,
    )


def own_defaults(path: Path, given: Any, **changes: Any) -> Defaults:
    """The experiment that a user's file gives. `changes` apply where it is silent."""
    known = [item.name for item in fields(Defaults)]
    if not isinstance(given, dict) or given.keys() - set(known):
        raise vlab.InputError(
            f"defaults in {path} must be a dict with keys from {', '.join(known)}"
        )
    fs_hz = check.positive("fs_hz", given.get("fs_hz", 1000))
    usual: dict[str, Any] = {
        "fs_hz": fs_hz,
        "period": 1024,
        "band_hz": (0, fs_hz / 5),
        "rms": 1.0,
        "fit": (0, 2),
    }
    defaults = Defaults(**usual | changes | given)
    check.band("band_hz", defaults.band_hz)
    return defaults
