"""`vlab run`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, cast

import typer
from typer import Option

from vlab_cli import options
from vlab_cli.analysis_flags import AnalysisFlags, with_analysis_flags
from vlab_cli.outcome import present, require_free_files
from vlab_cli.writing import Files


@with_analysis_flags
def run(
    system: options.System,
    fs: options.Rate = None,
    period: Annotated[int | None, Option(metavar="N", help="Samples in one period.")] = None,
    fmin: Annotated[float | None, Option(metavar="HZ", help="The lowest frequency.")] = None,
    fmax: Annotated[float | None, Option(metavar="HZ", help="The highest frequency.")] = None,
    rms: Annotated[float | None, Option(metavar="X", help="The level of the input.")] = None,
    offset: options.Offset = None,
    grid: Annotated[
        str | None, Option(metavar="G", help="full, odd, odd-random, log or odd-log.")
    ] = None,
    kind: Annotated[
        str,
        Option(
            "--signal",
            metavar="KIND",
            help="multisine, periodic-noise, or noise of the same spectrum and duration.",
        ),
    ] = "multisine",
    design: Annotated[
        str | None, Option(metavar="orthogonal|zippered", help="For several inputs.")
    ] = None,
    sweep_rms: Annotated[
        str | None, Option(metavar="X,X,...", help="Repeat at these levels too.")
    ] = None,
    sweep_offset: Annotated[
        str | None, Option(metavar="X,X,...", help="Repeat at these offsets too.")
    ] = None,
    realizations: Annotated[int | None, Option(metavar="M", help="Sets of phases.")] = None,
    periods: Annotated[int | None, Option(metavar="P", help="Periods of each.")] = None,
    seed: options.Seed = 1,
    settings: options.Settings = None,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Store the data: NAME.vlab, .csv or .mat.")
    ] = None,
    *,
    flags: AnalysisFlags,
) -> None:
    """Measure a system and analyse it. Each system has its own defaults."""
    import systems
    import vlab
    from systems.entry import signal_of_kind
    from systems.lookup import find
    from vlab_cli.measuring import measure_and_keep, measuring

    choices = flags.choices()
    require_free_files([], save=save, report=flags.report, export=flags.export)
    entry = find(system)
    usual = entry.defaults
    plant = entry.build(options.parse_settings(settings))
    fs, periods = options.given(fs, usual.fs_hz), options.given(periods, usual.periods)
    changes = {
        "period": period,
        "rms": rms,
        "offset": offset,
        "grid": grid,
        "design": design,
        "realizations": realizations,
    }
    multisine = entry.multisine(
        fs_hz=fs,
        band_hz=(
            options.given(fmin, usual.band_hz[0]),
            options.given(fmax, min(usual.band_hz[1], 0.4 * fs)),
        ),
        seed=seed,
        **{name: value for name, value in changes.items() if value is not None},
    )
    signal = signal_of_kind(kind, multisine, periods * multisine.period, seed)
    swept: dict[str, Any] = {
        "rms": options.parse_values(sweep_rms, "--sweep-rms"),
        "offset": options.parse_values(sweep_offset, "--sweep-offset"),
    }
    files = Files()
    data, sweep = measure_and_keep(plant, entry.name, signal, periods, seed, save, files), None
    if any(swept.values()):
        with measuring(plant) as progress:
            sweep = vlab.measure_sweep(
                plant, cast(Any, signal), periods=periods, seed=seed, progress=progress, **swept
            )
    with flags.scanning() as advance:
        analysis = vlab.analyze(data, progress=advance, **choices)
    try:
        truth = (
            plant.truth(signal, realizations=usual.truth_realizations)
            if flags.report or not flags.as_json
            else None
        )
    except systems.SteadyStateError as error:
        truth = None
        typer.echo(f"There is no truth, because other realizations fail. {error}", err=True)
    present(analysis, truth, sweep, entry.title, flags, files)
