"""Holding a system while a command measures, so that an early end loses nothing."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

import systems
import vlab
from systems.system import Progress
from vlab.store.export import save_by_suffix
from vlab_cli.printing import progress_bar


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
) -> vlab.Measurement | vlab.Record:
    """What a real device measured is always saved, and so is what any device left unfinished."""
    repeats = {"periods": periods} if isinstance(signal, vlab.PeriodicSignal) else {}
    spare = Path(f"{name}-{time.strftime('%Y%m%d-%H%M%S')}.vlab")
    if isinstance(system, systems.Device) and system._is_real:
        system._require_fit(signal)
        minutes = system.duration_s(signal, periods=periods) / 60
        typer.echo(f"This takes about {minutes:.1f} min. Ctrl+C stops it safely.", err=True)
        save = save or spare
    try:
        with measuring(system) as progress:
            data = system.measure(signal, seed=seed, progress=progress, **repeats)
    except BaseException:
        if isinstance(system, systems.Device) and system.finished is not None:
            save_by_suffix(system.finished, save or spare, signal)
            typer.echo(f"Saved the finished records in {save or spare}", err=True)
        raise
    if save is not None:
        save_by_suffix(data, save, signal)
        if save is spare:
            typer.echo(f"Saved the data in {save}", err=True)
    return data
