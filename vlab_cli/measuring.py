"""Holding a system while a command measures, so that an early end loses nothing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

import systems
import vlab
from systems.system import Progress
from vlab.nonparametric.floor import SOURCE_KEY
from vlab.store.export import save_by_suffix
from vlab_cli.printing import progress_bar
from vlab_cli.writing import Files, dated


@contextmanager
def measuring(system: systems.System) -> Iterator[Progress]:
    try:
        with system, progress_bar("Measuring", always=system._is_real) as progress:
            yield progress
    except (KeyboardInterrupt, SystemExit) as stop:
        typer.echo(" ".join(getattr(stop, "__notes__", ["Interrupted."])), err=True)
        raise


def measure_and_keep(
    system: systems.System,
    name: str,
    signal: vlab.Signal,
    periods: int,
    seed: int,
    save: Path | None,
    files: Files,
) -> vlab.Measurement | vlab.Record:
    """What a real device measured is always saved, and so is what any device left unfinished."""
    repeats = {"periods": periods} if isinstance(signal, vlab.PeriodicSignal) else {}
    spare = dated(Path(f"{Path(name).name}.vlab"))

    def keep(what: str, data: vlab.Measurement | vlab.Record, path: Path) -> None:
        files.write(f"Saved {what} in", path, lambda target: save_by_suffix(data, target, signal))
        if SOURCE_KEY in data.source and path.suffix.lower() != ".vlab":
            keep(f"{what} with the instrument's floor, which {path.suffix} lacks,", data, spare)

    if isinstance(system, systems.Device) and system._is_real:
        system._require_fit(signal)
        minutes = system.duration_s(signal, periods=periods) / 60
        if isinstance(system, systems.SoundCard | systems.RedPitaya):
            _, hint = system._stored_checks()
            typer.echo(hint, err=True, nl=bool(hint))
        typer.echo(f"This takes about {minutes:.1f} min. Ctrl+C stops it safely.", err=True)
        save = save or spare
    try:
        with measuring(system) as progress:
            data = system.measure(signal, seed=seed, progress=progress, **repeats)
    except BaseException:
        if isinstance(system, systems.Device) and system.finished is not None:
            keep("the finished records", system.finished, save or spare)
        raise
    if save is not None:
        keep("the data", data, save)
    return data
