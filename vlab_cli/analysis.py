"""`vlab run` and `vlab analyze`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer import Option

from vlab_cli import options

if TYPE_CHECKING:
    import vlab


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
    fit: options.Fit = None,
    fit_band: options.FitBand = None,
    domain: options.Domain = "s",
    delay: options.Delay = 0.0,
    noise_model: options.NoiseModel = None,
    nonlinear: options.Nonlinear = None,
    estimator: options.Estimator = "average",
    segment: options.Segment = None,
    accuracy: options.Accuracy = -30.0,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Store the data: NAME.vlab, or NAME.csv.")
    ] = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Measure a system and analyse it. Each system has its own defaults."""
    import systems
    import vlab
    from systems._catalog import find
    from systems._entry import signal_of_kind
    from vlab.files._export import save_by_suffix
    from vlab_cli.printing import progress_bar

    choices = _choices(
        fit,
        fit_band,
        domain,
        delay,
        accuracy_db=accuracy,
        estimator=estimator,
        segment=segment,
        noise_model=options.parse_fit(noise_model, "--noise-model"),
        nonlinear_degree=nonlinear,
    )
    options.require_free_targets(None, save=save, report=report)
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
    with plant, progress_bar("Measuring") as progress:
        repeats: dict[str, Any] = {"periods": periods} if kind != "noise" else {}
        data = plant.measure(signal, seed=seed, progress=progress, **repeats)
        sweep = None
        if any(swept.values()):
            sweep = vlab.measure_sweep(
                plant, cast(Any, signal), periods=periods, seed=seed, progress=progress, **swept
            )
    if save is not None:
        save_by_suffix(data, save)
    analysis = vlab.analyze(data, **choices)
    try:
        truth = (
            plant.truth(signal, realizations=usual.truth_realizations)
            if report or not as_json
            else None
        )
    except systems.SteadyStateError as error:
        truth = None
        typer.echo(f"There is no truth, because other realizations fail. {error}", err=True)
    _present(analysis, truth, sweep, entry.title, report, as_json=as_json)


def analyze(
    file: Annotated[Path, typer.Argument(help="A MAT, CSV or vlab file.")],
    input: Annotated[list[str] | None, Option(metavar="CH", help="The input channel.")] = None,
    output: Annotated[
        list[str] | None, Option(metavar="CH", help="An output channel; may be repeated.")
    ] = None,
    reference: Annotated[
        list[str] | None, Option(metavar="CH", help="The generator's signal.")
    ] = None,
    fs: options.Rate = None,
    period: Annotated[int | None, Option(metavar="N", help="Samples in one period.")] = None,
    start: Annotated[
        int | None, Option(metavar="I", help="The first sample of the first period, from 0.")
    ] = None,
    stop: Annotated[
        int | None, Option(metavar="I", help="Leave out the samples from here on.")
    ] = None,
    stride: Annotated[
        int | None, Option(metavar="N", help="Samples from one realization to the next.")
    ] = None,
    realizations: Annotated[
        int | None, Option(metavar="M", help="By default 1, or with --stride all that fit.")
    ] = None,
    periods: Annotated[
        int | None, Option(metavar="P", help="Periods to keep of each; by default all that fit.")
    ] = None,
    skip_periods: Annotated[
        int | None, Option(metavar="K", help="Periods to drop before the kept ones.")
    ] = None,
    input_correction: Annotated[
        bool, Option(help="Take the response to stray input off the detection lines.")
    ] = True,
    fit: options.Fit = None,
    fit_band: options.FitBand = None,
    domain: options.Domain = "s",
    delay: options.Delay = 0.0,
    noise_model: options.NoiseModel = None,
    nonlinear: options.Nonlinear = None,
    estimator: options.Estimator = "average",
    segment: options.Segment = None,
    accuracy: options.Accuracy = -30.0,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Analyse a measurement in a file. With --period, it is taken as periodic."""
    import vlab
    from vlab.files._data import read_data

    choices = _choices(
        fit,
        fit_band,
        domain,
        delay,
        accuracy_db=accuracy,
        estimator=estimator,
        segment=segment,
        noise_model=options.parse_fit(noise_model, "--noise-model"),
        nonlinear_degree=nonlinear,
    )
    options.require_free_targets(file, report=report)
    data = read_data(
        file,
        roles={"input": input, "output": output, "reference": reference, "fs_hz": fs},
        stop=stop,
        layout={
            "period": period,
            "start": start,
            "stride": stride,
            "realizations": realizations,
            "periods": periods,
            "skip_periods": skip_periods,
        },
    )
    analysis = vlab.analyze(data, correct_input=input_correction, **choices)
    _present(analysis, None, None, file.name, report, as_json=as_json)


def _choices(
    fit: str | None, band: str | None, domain: str, delay: float, **others: Any
) -> dict[str, Any]:
    if fit is None and (band is not None or domain != "s" or delay):
        raise typer.BadParameter("--fit-band, --domain and --delay need --fit ZEROS/POLES")
    return {
        "fit": options.parse_fit(fit),
        "fit_band_hz": options.parse_band(band),
        "domain": domain,
        "delay_s": delay,
        **others,
    }


def _present(
    analysis: vlab.Analysis,
    truth: vlab.Truth | None,
    sweep: vlab.Sweep | None,
    title: str,
    report: Path | None,
    *,
    as_json: bool,
) -> None:
    import vlab
    from vlab._json import sweep_dict
    from vlab_cli.printing import print_analysis, print_json

    if as_json:
        print_json(analysis.to_dict() | ({} if sweep is None else {"sweep": sweep_dict(sweep)}))
    else:
        print_analysis(analysis, truth, sweep, title)
    if report is not None:
        vlab.write_report(analysis, report, truth=truth, sweep=sweep, title=title)
        typer.echo(f"Wrote the report to {report}", err=True)
