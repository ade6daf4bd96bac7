"""`vlab inspect` and `vlab systems`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from vlab_cli import options


def inspect_file(
    file: Annotated[
        Path,
        typer.Argument(help="CSV or text, XLSX, MAT, HDF5, NPY, NPZ, WAV, TDMS, LVM, UFF or vlab."),
    ],
    as_json: options.Json = False,
    sheet: options.Sheet = None,
) -> None:
    """Show the channels and the sampling rate of a file."""
    import numpy as np

    import vlab
    from vlab_cli.printing import Table, print_json, print_table, print_text, print_warnings

    recording = vlab.read_file(file, sheet=sheet)
    channels = [
        {"name": name, "samples": samples.size, "unit": recording.units.get(name)}
        for name, samples in recording.channels.items()
    ]
    if as_json:
        print_json({"fs_hz": recording.fs_hz, "channels": channels, "warnings": recording.warnings})
        return
    rate = "not in the file" if recording.fs_hz is None else f"{recording.fs_hz:.10g} Hz"
    print_text(f"Sampling rate: {rate}")
    rows = [
        [name, str(x.size), recording.units.get(name, "")]
        + [f"{extreme.reduce(x):.4g}" for extreme in (np.fmin, np.fmax)]  # these skip NaN
        for name, x in recording.channels.items()
    ]
    print_table(Table(recording.name, ["Channel", "Samples", "Unit", "Lowest", "Highest"], rows))
    print_warnings(recording.warnings)


def list_systems(as_json: options.Json = False) -> None:
    """List the systems that `vlab run` can measure, with their settings."""
    from systems.catalog import CATALOG
    from systems.plants.circuit.netlist import OUR_CIRCUITS
    from vlab_cli.printing import Table, print_json, print_table, print_text

    if as_json:
        print_json(
            [
                {
                    "name": entry.name,
                    "title": entry.title,
                    "summary": entry.summary,
                    "defaults": asdict(entry.defaults),
                    "settings": {setting.name: setting.default for setting in entry.settings},
                }
                for entry in CATALOG.values()
            ]
        )
        return
    for entry in CATALOG.values():
        print_text(f"{entry.name}: {entry.title}", style="bold")
        print_text(entry.summary)
        rows = [
            [each.name, str(each.default), ", ".join(each.choices) or each.label]
            for each in entry.settings
        ]
        print_table(Table("", ["--set", "Default", "Meaning"], rows))
    print_text("Circuits, which need ngspice", style="bold")
    print_text(f"{', '.join(OUR_CIRCUITS)}, or your own netlist FILE.cir.")
