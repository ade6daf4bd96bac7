"""`vlab fit`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from vlab_cli import analysis_flags as flags
from vlab_cli import options
from vlab_cli.outcome import require_free_files
from vlab_cli.writing import Files


def fit(
    file: Annotated[Path, typer.Argument(help="A table in text, or a universal file.")],
    fit: flags.Fit = None,
    states: flags.States = None,
    allow_unstable: flags.AllowUnstable = False,
    fit_band: flags.FitBand = None,
    domain: flags.Domain = "s",
    delay: flags.Delay = "0",
    columns: Annotated[
        str | None,
        Option(metavar="WORD,...", help="What each column holds, such as hz,db,deg."),
    ] = None,
    relative_error: Annotated[
        float | None,
        Option(metavar="SHARE", help="The error of each line against its magnitude, such as 0.02."),
    ] = None,
    input: Annotated[
        list[str] | None, Option(metavar="CH", help="An input to keep; may be repeated.")
    ] = None,
    output: Annotated[
        list[str] | None, Option(metavar="CH", help="An output to keep; may be repeated.")
    ] = None,
    fs: options.Rate = None,
    report: options.Report = None,
    export: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write the model: NAME.vlab, .csv, .mat, or .py for control."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Fit a model to a frequency response that was measured elsewhere."""
    import vlab
    from vlab.analysis.as_json import model_dict, stabilization_dict
    from vlab.analysis.state_space import fit_or_scan
    from vlab.charts.report import fit_html
    from vlab.charts.summary import response_text
    from vlab.store.atomic import write_atomically
    from vlab_cli import printing

    orders, scanned = options.parse_fit(fit), flags.parse_states(states, allow_unstable)
    if (orders is None) == (states is None):
        raise typer.BadParameter("give --fit ZEROS/POLES or --states N, and only one of them")
    settings: dict[str, Any] = {
        "domain": domain,
        "band_hz": options.parse_band(fit_band),
        "delay_s": flags.parse_delay(delay),
    }
    require_free_files([file], report=report, export=export)
    frf = vlab.import_frf(
        file, relative_error=relative_error, fs_hz=fs, columns=columns, input=input, output=output
    )
    model: vlab.TransferFunction | vlab.StateSpace
    if orders is None:
        model, diagram = fit_or_scan(frf, **scanned, **settings)
    else:
        model = vlab.fit_transfer_function(frf, zeros=orders[0], poles=orders[1], **settings)
        diagram = None
    warnings = [*model.warnings, *(diagram.warnings if diagram else ()), *frf.warnings]
    if as_json:
        printing.print_json(
            {"warnings": [str(each) for each in warnings], "model": model_dict(model)}
            | ({} if diagram is None else {"stabilization": stabilization_dict(diagram)})
        )
    else:
        printing.print_text(file.name, style="bold")
        printing.print_text(response_text(frf))
        printing.print_model(model, diagram)
        printing.print_warnings(warnings)
    files = Files()
    if report is not None:
        page = fit_html(frf, model, diagram, warnings, file.name).encode()
        files.write("Wrote the report to", report, lambda path: write_atomically(path, page))
    if export is not None:
        files.write("Wrote the model to", export, lambda path: vlab.export(model, path))
    files.finish()
