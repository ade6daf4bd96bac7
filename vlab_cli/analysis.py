"""`vlab analyze`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from vlab_cli import options
from vlab_cli.analysis_flags import AnalysisFlags, with_analysis_flags
from vlab_cli.outcome import present, require_free_files


@with_analysis_flags
def analyze(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A file, or one for each realization.")
    ],
    input: Annotated[
        list[str] | None, Option(metavar="CH", help="An input channel; may be repeated.")
    ] = None,
    output: Annotated[
        list[str] | None, Option(metavar="CH", help="An output channel; may be repeated.")
    ] = None,
    reference: Annotated[
        list[str] | None, Option(metavar="CH", help="The generator's signal.")
    ] = None,
    input_file: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="The input's own file; one for each FILE of outputs."),
    ] = None,
    sheet: options.Sheet = None,
    fs: options.Rate = None,
    resample: Annotated[
        bool, Option("--resample", help="Interpolate uneven times and missing values.")
    ] = False,
    signal: Annotated[
        Path | None,
        Option(metavar="DESCRIPTION", help="The NAME.signal.json that `vlab signal` wrote."),
    ] = None,
    period: Annotated[
        int | None, Option(metavar="N", help="Samples in one period; by default proposed.")
    ] = None,
    no_period: Annotated[
        bool, Option("--no-period", help="Take the data as not periodic.")
    ] = False,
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
    input_before: Annotated[
        list[float] | None,
        Option(metavar="VALUE", help="The input before a record that starts on its step."),
    ] = None,
    input_correction: Annotated[
        bool, Option(help="Correct the detection lines for input power that lands on them.")
    ] = True,
    *,
    flags: AnalysisFlags,
) -> None:
    """Analyse a measurement in one file or several."""
    import vlab

    choices = flags.choices()
    if no_period and period is not None:
        raise typer.BadParameter("give --period or --no-period, not both")
    files, input_files = _in_order(files), _in_order(input_file) if input_file else []
    read = [*files, *input_files, *([signal] if signal else [])]
    require_free_files(read, report=flags.report, export=flags.export)
    is_aperiodic = no_period or (flags.segment is not None and signal is None)
    data = vlab.read_data(
        files,
        input=input,
        output=output,
        reference=reference,
        fs_hz=fs,
        signal=signal,
        period=period if period is not None or is_aperiodic else "auto",
        start=start,
        stop=stop,
        stride=stride,
        realizations=realizations,
        periods=periods,
        skip_periods=skip_periods,
        input_before=input_before or None,
        input_file=input_files or None,
        sheet=sheet,
        resample=resample,
    )
    with flags.scanning() as advance:
        analysis = vlab.analyze(data, correct_input=input_correction, progress=advance, **choices)
    title = files[0].name + (f" to {files[-1].name}" if len(files) > 1 else "")
    present(analysis, None, None, title, flags)


def _in_order(paths: list[Path]) -> list[Path]:
    from vlab.store.paths import expand, natural_key

    files = expand(paths)
    if len({re.sub(r"[0-9]+", "", str(file)) for file in files}) == 1:
        # A shell's wildcard puts run_10 before run_2.
        files.sort(key=lambda file: natural_key(str(file)))
    return files
