"""`vlab study` and `vlab reproduce`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from vlab_cli import options
from vlab_cli.writing import Files


def study(
    file: Annotated[Path, typer.Argument(help="A TOML file. Python files that it names are run.")],
    runs: Annotated[int | None, Option(metavar="N", help="In place of the file's.")] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="By default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster.")
    ] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="FILE", help="By default FILE.runs, beside the study.")
    ] = None,
    resume: Annotated[
        bool, Option(help="Keep finished runs in the checkpoint, and reuse them.")
    ] = True,
    save: Annotated[Path | None, Option(metavar="FILE.csv", help="Store the table.")] = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Score estimators against the truth, over plants, signals and seeds."""
    import vlab
    from systems.study_file import read_study
    from vlab.charts.summary import study_tables, study_text
    from vlab.store.atomic import write_atomically
    from vlab.store.export import table_to_csv
    from vlab_cli.printing import print_json, print_table, print_text, print_warnings, progress_bar

    checkpoint = (checkpoint or file.with_name(f"{file.stem}.runs")) if resume else None
    arguments = read_study(file)
    if runs is not None:
        arguments["runs"] = runs
    options.require_free_targets(file, checkpoint=checkpoint, save=save, report=report)
    with progress_bar("Running", always=True) as progress:
        result = vlab.run_study(
            **arguments,
            workers=workers,
            scheduler=scheduler,
            checkpoint=checkpoint,
            progress=progress,
        )
    scores = [asdict(score) for score in result.scores]
    if as_json:
        print_json(
            {
                "runs": result.runs,
                "level": result.level,
                "scores": scores,
                "warnings": result.warnings,
            }
        )
    else:
        print_text(study_text(result))
        for table in study_tables(result):
            print_table(table)
        print_warnings(result.warnings)
    files = Files()
    if save is not None:
        sheet = table_to_csv(scores[0], (score.values() for score in scores))
        files.write("Saved the scores in", save, lambda path: write_atomically(path, sheet))
    if report is not None:
        files.write(
            "Wrote the report to",
            report,
            lambda path: vlab.write_report(result, path, title=file.name),
        )
    files.finish()


def reproduce(
    data: Annotated[
        Path | None,
        Option(
            metavar="FOLDER",
            envvar="VLAB_DATA",
            help="Also check the real Silverbox and F-16 records in it.",
        ),
    ] = None,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Recompute the quantitative claims of the paper. Exits with 1 if one fails."""
    from lessons.paper import claims_table, report_on, reproduce_paper
    from vlab.store.atomic import write_atomically
    from vlab_cli.printing import print_json, print_table, progress_bar

    options.require_free_targets(None, report=report)
    with progress_bar("Reproducing") as progress:
        sections = reproduce_paper(data, progress)
    claims = [claim for section in sections for claim in section.claims]
    if as_json:
        print_json([{**asdict(claim), "passed": claim.passed} for claim in claims])
    else:
        print_table(claims_table(claims))
    for section in sections:
        if section.not_checked:
            typer.echo(f"Not checked: {section.title}. {section.not_checked}", err=True)
    if report is not None:
        files, page = Files(), report_on(sections).encode()
        files.write("Wrote the report to", report, lambda path: write_atomically(path, page))
        files.finish()
    if not all(claim.passed for claim in claims):
        raise typer.Exit(1)
