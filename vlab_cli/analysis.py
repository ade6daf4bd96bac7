"""`vlab analyze`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from vlab_cli import options
from vlab_cli.outcome import analysis_choices, present, require_free_files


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
    export: options.Export = None,
    as_json: options.Json = False,
) -> None:
    """Analyse a measurement in a file. With --period, it is taken as periodic."""
    import vlab
    from vlab.files._data import read_data

    choices = analysis_choices(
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
    require_free_files([file], report=report, export=export)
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
    present(analysis, None, None, file.name, report, export, as_json=as_json)
