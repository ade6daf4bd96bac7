"""Finding a plant or a device by its name."""

from __future__ import annotations

from pathlib import Path
from typing import cast

from systems.catalog import CATALOG
from systems.entry import Entry, entry_from_file
from systems.hardware.device import Device
from systems.plants.circuit.entries import circuit_entry, names_a_netlist
from systems.plants.circuit.netlist import OUR_CIRCUITS
from systems.simulation.plant import Plant
from vlab.core import checks as check


def devices(file: str | Path | None = None) -> dict[str, Entry]:
    from systems.device_file import device_entries

    return device_entries(None if file is None else check.path("file", file))


def is_plant_file(name: str) -> bool:
    """Such a file is code, so its name must never come from a visitor."""
    return name.endswith(".py") or names_a_netlist(name)


def load_plant(name: str) -> Entry:
    return circuit_entry(name) if names_a_netlist(name) else entry_from_file(Path(name))


def find_plant(name: str) -> Entry:
    if isinstance(name, str) and name not in CATALOG and is_plant_file(name):
        return load_plant(name)
    check.choice("system", name, [*CATALOG, *OUR_CIRCUITS])
    return CATALOG[name]


def find(name: str) -> Entry:
    if name in CATALOG or is_plant_file(name):
        return find_plant(name)
    known = devices()
    check.choice("system", name, [*CATALOG, *OUR_CIRCUITS, *known])
    return known[name]


def create(name: str, **settings: float | str) -> Plant:
    """The plant that `vlab run` measures under this `name`. `vlab systems` lists its `settings`."""
    return cast(Plant, find_plant(name).build(settings))


def device(name: str, *, file: str | Path | None = None) -> Device:
    """The device or emulator with this `name`, as `vlab devices` lists them.

    Args:
        name: Such as "emulated-duffing", or one from the operator's file.
        file: That file. By default the one that VLAB_DEVICES names, or else devices.toml in the
            current folder.
    """
    known = devices(file)
    check.choice("name", name, known)
    return cast(Device, known[name].build({}))
