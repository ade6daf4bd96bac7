"""The operator's list of devices, and the emulators that are always there."""

from __future__ import annotations

import os
from dataclasses import MISSING, fields, replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, StringConstraints

import vlab
from systems.catalog import CATALOG
from systems.entry import Entry, Pairing
from systems.hardware.device import Device
from systems.hardware.red_pitaya import RedPitaya
from systems.hardware.sound_card import SoundCard
from systems.hardware.tclab import TCLab
from systems.toml_tables import DefaultsTable, Table, read_toml

Kind = Literal["sound-card", "tclab", "red-pitaya"]
_ADAPTERS: dict[Kind, Any] = {"sound-card": SoundCard, "tclab": TCLab, "red-pitaya": RedPitaya}
_SLOWER_ON_TCLAB = 100

# What differs from the plant's usual experiment, and the settings that suit its circuit.
_PAIRINGS: dict[tuple[Kind, str], tuple[dict[str, Any], dict[str, Any]]] = {
    ("sound-card", "duffing"): ({"realizations": 6}, {}),
    ("sound-card", "wiener-hammerstein"): (
        {"realizations": 6},
        {"drive_gain": 6.0, "input_gain": 0.125, "output_gain": 0.1},
    ),
    ("tclab", "heater"): ({"period": 128, "realizations": 4, "fit": (0, 2)}, {}),
    ("red-pitaya", "opamp"): (
        {"fs_hz": 122_070.3125, "period": 4096},
        {"input_gain": 20.0, "output_range_v": 20, "closed_loop": True},
    ),
    ("red-pitaya", "duffing"): ({"fs_hz": 953.67431640625, "period": 1024}, {}),
    ("red-pitaya", "wiener-hammerstein"): (
        {"fs_hz": 1907.3486328125, "period": 1024},
        {"drive_gain": 6.0, "input_range_v": 20, "output_range_v": 20},
    ),
}


class _Device(Table):
    model_config = ConfigDict(extra="allow")  # the adapter's settings, which it checks itself

    kind: Kind
    plant: str
    title: str | None = None
    emulated: bool = False
    calibrated: bool = False
    defaults: DefaultsTable = DefaultsTable()


class _File(Table):
    version: Literal[1]
    devices: dict[Annotated[str, StringConstraints(pattern=r"^[\w-]{1,40}$")], _Device] = {}


_EMULATORS = {
    f"emulated-{plant}": _Device(kind=kind, plant=plant, emulated=True)
    for kind, plant in list(_PAIRINGS)[:4]
}


def device_file() -> Path | None:
    if named := os.environ.get("VLAB_DEVICES"):
        return Path(named)
    return Path("devices.toml") if Path("devices.toml").exists() else None


def device_entries(path: Path | None = None) -> dict[str, Entry]:
    """The operator's devices first. Nothing is connected yet."""
    entries = {}
    if (path := path or device_file()) is not None:
        for name, table in read_toml(path, _File).devices.items():
            try:
                if name in CATALOG or name in _EMULATORS:
                    raise vlab.InputError("a simulated system has this name: choose another")
                entries[name] = _entry(name, table)
            except vlab.InputError as error:
                raise vlab.InputError(f"{path}, devices.{name}: {error}") from None
    return entries | _emulator_entries()


@cache
def _emulator_entries() -> dict[str, Entry]:
    """Each builds its emulator once, and a lesson asks for them at every click."""
    return {name: _entry(name, table) for name, table in _EMULATORS.items()}


def _settings(table: _Device) -> dict[str, Any]:
    given = dict(table.model_extra or {})
    known = {item.name: item for item in fields(_ADAPTERS[table.kind]) if item.init}
    if unknown := [name for name in given if name not in known]:
        raise vlab.InputError(f"{unknown[0]} is no setting: choose from {', '.join(known)}")
    missing = [name for name in known if known[name].default is MISSING and name not in given]
    if missing and not table.emulated:
        raise vlab.InputError(f"{missing[0]} is missing")
    return given


def _entry(name: str, table: _Device) -> Entry:
    if (table.kind, table.plant) not in _PAIRINGS:
        paired = ", ".join(plant for kind, plant in _PAIRINGS if kind == table.kind)
        raise vlab.InputError(f"plant={table.plant!r} has no pairing: choose from {paired}")
    adapter, plant = _ADAPTERS[table.kind], CATALOG[table.plant]
    changes, suited = _PAIRINGS[table.kind, table.plant]
    # The gains of a real bench are the operator's to state.
    assumed = suited if table.emulated else {n: suited[n] for n in suited if n == "closed_loop"}
    settings = assumed | _settings(table)
    if table.calibrated:
        if adapter is not TCLab or not table.emulated:
            raise vlab.InputError('calibrated needs kind = "tclab" and emulated = true')
        settings["calibrated"] = True

    def build() -> Device:
        behind = [] if adapter is TCLab else [plant.build({})]
        made: Device = (
            adapter.emulated(*behind, **settings) if table.emulated else adapter(**settings)
        )
        made._listed_as = None if name in _EMULATORS else name
        return made

    slower = _SLOWER_ON_TCLAB if adapter is TCLab else 1
    low_hz, high_hz = plant.defaults.band_hz
    pace: dict[str, Any] = {
        "fs_hz": plant.defaults.fs_hz / slower,
        "band_hz": (low_hz / slower, high_hz / slower),
    }
    instrument = f"{'an emulated' if table.emulated else 'a'} {build()._title}"
    return replace(
        plant,
        name=name,
        title=table.title
        or f"{plant.title} on {instrument}{'' if name in _EMULATORS else f' ({name})'}",
        summary=f"Measured through {instrument}, in place of the simulated plant.",
        equation="" if adapter is TCLab else plant.equation,
        defaults=replace(plant.defaults, **pace | changes | table.defaults.given()),
        settings=(),
        factory=build,
        own_sines=plant.own_sines if slower == 1 else None,
        pairing=Pairing(table.kind, table.plant, table.emulated, slower),
    )
