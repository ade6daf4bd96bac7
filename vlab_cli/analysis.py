"""`vlab run` and `vlab analyze`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar, cast

import typer
from typer import Option

from vlab_cli import options

if TYPE_CHECKING:
    import vlab

_Value = TypeVar("_Value")


def _given(value: _Value | None, default: _Value) -> _Value:
    return default if value is None else value


def run(
    system: Annotated[str, typer.Argument(help="A name from `vlab systems`.")],
    fs: Annotated[float | None, Option(metavar="HZ", help="The sampling rate.")] = None,
    period: Annotated[int | None, Option(metavar="N", help="Samples in one period.")] = None,
    fmin: Annotated[float | None, Option(metavar="HZ", help="The lowest frequency.")] = None,
    fmax: Annotated[float | None, Option(metavar="HZ", help="The highest frequency.")] = None,
    rms: Annotated[float | None, Option(metavar="X", help="The level of the input.")] = None,
    offset: Annotated[float | None, Option(metavar="X", help="The mean of the input.")] = None,
    grid: Annotated[
        str | None, Option(metavar="G", help="full, odd, odd-random, log or odd-log.")
    ] = None,
    realizations: Annotated[int | None, Option(metavar="M", help="Sets of phases.")] = None,
    periods: Annotated[int | None, Option(metavar="P", help="Periods of each.")] = None,
    seed: Annotated[int, Option(metavar="S", help="Fixes the phases and the noise.")] = 1,
    settings: Annotated[
        list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a parameter.")
    ] = None,
    fit: options.Fit = None,
    fit_band: options.FitBand = None,
    domain: options.Domain = "s",
    accuracy: options.Accuracy = -30.0,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Store the data: NAME.vlab, or NAME.csv.")
    ] = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Measure a system with a multisine, and analyse it. Each system has its own defaults."""
    import systems
    import vlab
    from systems._catalog import find
    from vlab.files._export import save_by_suffix
    from vlab_cli.printing import progress_bar

    choices = _choices(fit, fit_band, domain, accuracy)
    options.require_free_targets(None, save=save, report=report)
    entry = find(system)
    usual = entry.defaults
    fs = _given(fs, usual.fs_hz)
    signal = vlab.multisine(
        fs_hz=fs,
        period=_given(period, usual.period),
        band_hz=(_given(fmin, usual.band_hz[0]), _given(fmax, min(usual.band_hz[1], 0.4 * fs))),
        rms=_given(rms, usual.rms),
        offset=_given(offset, usual.offset),
        grid=cast(Any, _given(grid, usual.grid)),
        realizations=_given(realizations, usual.realizations),
        seed=seed,
    )
    with entry.build(options.parse_settings(settings)) as plant, progress_bar() as progress:
        data = plant.measure(
            signal, periods=_given(periods, usual.periods), seed=seed, progress=progress
        )
    if save is not None:
        save_by_suffix(data, save)
    analysis = vlab.analyze(data, **choices)
    try:
        truth = plant.truth(signal) if report or not as_json else None
    except systems.SteadyStateError as error:
        truth = None
        typer.echo(f"There is no truth, because other realizations fail. {error}", err=True)
    _present(analysis, truth, entry.title, report, as_json=as_json)


def analyze(
    file: Annotated[Path, typer.Argument(help="A MAT, CSV or vlab file.")],
    input: Annotated[list[str] | None, Option(metavar="CH", help="The input channel.")] = None,
    output: Annotated[
        list[str] | None, Option(metavar="CH", help="An output channel; may be repeated.")
    ] = None,
    reference: Annotated[
        list[str] | None, Option(metavar="CH", help="The generator's signal.")
    ] = None,
    fs: Annotated[float | None, Option(metavar="HZ", help="The sampling rate.")] = None,
    period: Annotated[int | None, Option(metavar="N", help="Samples in one period.")] = None,
    start: Annotated[
        int | None, Option(metavar="I", help="The first sample of the first period, from 0.")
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
    accuracy: options.Accuracy = -30.0,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Analyse a periodic measurement in a file."""
    import vlab
    from vlab.files._read import read_measurement

    choices = _choices(fit, fit_band, domain, accuracy)
    options.require_free_targets(file, report=report)
    data = read_measurement(
        file,
        roles={"input": input, "output": output, "reference": reference, "fs_hz": fs},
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
    _present(analysis, None, file.name, report, as_json=as_json)


def _choices(fit: str | None, band: str | None, domain: str, accuracy: float) -> dict[str, Any]:
    if fit is None and (band is not None or domain != "s"):
        raise typer.BadParameter("--fit-band and --domain need --fit ZEROS/POLES")
    return {
        "fit": options.parse_fit(fit),
        "fit_band_hz": options.parse_band(band),
        "domain": domain,
        "accuracy_db": accuracy,
    }


def _present(
    analysis: vlab.Analysis,
    truth: vlab.Truth | None,
    title: str,
    report: Path | None,
    *,
    as_json: bool,
) -> None:
    import vlab
    from vlab_cli.printing import print_analysis, print_json

    if as_json:
        print_json(analysis.to_dict())
    else:
        print_analysis(analysis, truth, title)
    if report is not None:
        vlab.write_report(analysis, report, truth=truth, title=title)
        typer.echo(f"Wrote the report to {report}", err=True)
