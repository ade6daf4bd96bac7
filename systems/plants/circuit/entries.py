"""A netlist as the command, the workbench and a study offer it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from systems.entry import Entry, Schematic, Setting, disturbance_settings, own_defaults
from systems.plants.circuit import Circuit
from systems.plants.circuit.cards import read_lines
from systems.plants.circuit.netlist import OUR_CIRCUITS, Netlist, ReadName, locate
from systems.toml_tables import DefaultsTable, parse_toml

# The last two are drawings, which get a message of their own.
_SUFFIXES = (".cir", ".ckt", ".net", ".sp", ".spi", ".spice", ".asc", ".kicad_sch")
_NOTE = re.compile(r"(?i)\s*\*\s*vlab:(.*)")
_AUDIO: dict[str, Any] = {"fs_hz": 48_000, "rms": 0.1, "realizations": 4}


class _Notes(DefaultsTable):
    """What a netlist says of itself, in comments such as `* vlab: rms = 0.2`."""

    title: str | None = None
    summary: str = "Your own circuit, simulated by ngspice."
    input: str | int = "in"
    output: str | int = "out"
    loop_input: str | int | None = None
    settle_s: float = 0.0
    input_noise: float = 0.0
    output_noise: float = 1e-5  # that of a good sound card


def names_a_netlist(name: str) -> bool:
    return name in OUR_CIRCUITS or name.lower().endswith(_SUFFIXES)


def _read_notes(path: Path) -> _Notes:
    # Other lines stay, empty, so that a mistake is reported with its line.
    lines = [match[1] if (match := _NOTE.match(line)) else "" for line in read_lines(path)]
    return parse_toml(f"A `* vlab:` comment in {path}", "\n".join(lines).encode(), _Notes)


def circuit_entry(name: str) -> Entry:
    """The file is read once: an edit must not put another circuit behind results that are kept."""
    path, read = locate(name), ReadName(name)
    read.netlist = Netlist.read(path)
    nodes, notes = read.netlist.nodes, _read_notes(path)

    def node(key: str, label: str) -> Setting:
        """A choice, so that no text of a visitor's reaches ngspice."""
        usual = str(getattr(notes, key)).lower()
        return Setting(key, label, usual, tuple(dict.fromkeys([usual, *nodes])), any_case=True)

    def build(**settings: Any) -> Circuit:
        return Circuit(read, loop_input=notes.loop_input, **settings)

    given = {
        key: value for key, value in notes.given().items() if key in DefaultsTable.model_fields
    }
    return Entry(
        name=name,
        title=notes.title or path.name,
        summary=notes.summary,
        equation="",
        schematic=Schematic(
            ("Circuit|in ngspice",), signals=("r" if notes.loop_input else "u", "y")
        ),
        defaults=own_defaults(path, _AUDIO | given, truth_realizations=Circuit._usual_long_run),
        settings=(
            node("input", "Input node"),
            node("output", "Output node"),
            Setting("settle_s", "Least settling time (s)", notes.settle_s),
            *disturbance_settings(notes.output_noise, notes.input_noise),
        ),
        factory=build,
        inputs=1,
    )
