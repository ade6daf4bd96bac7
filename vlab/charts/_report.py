"""One HTML file that holds an analysis, its charts and the code that draws them."""

from __future__ import annotations

import json
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

from vlab import _checks as check
from vlab._analysis import Analysis
from vlab.charts._plot import plot
from vlab.charts._summary import (
    Table,
    experiment_text,
    levels_table,
    loop_table,
    model_tables,
    model_text,
    sweep_table,
)
from vlab.files._atomic import FilePath, write_atomically
from vlab.nonparametric._sweep import Sweep
from vlab.nonparametric._truth import Truth

_TITLE = "Nonlinear distortion analysis"


def report_html(
    analysis: Analysis,
    *,
    truth: Truth | None = None,
    sweep: Sweep | None = None,
    title: str = _TITLE,
) -> str:
    """The report on an `analysis`, with a `title`, and a `truth` and a `sweep` if given."""
    import vl_convert

    check.instance("analysis", analysis, Analysis, "call vlab.analyze first")
    charts: list[dict[str, Any]] = []

    def chart(result: Any, **overlays: Any) -> str:
        charts.append(plot(result, **overlays).to_dict())
        return f'<div class="chart" id="chart{len(charts) - 1}"></div>'

    named = zip(analysis.data.outputs, analysis.verdicts, strict=True)
    parts = [
        _paragraph(experiment_text(analysis)),
        "<h2>Verdict</h2>",
        *(
            f"<p><b>{escape(channel.name)}:</b> {escape(verdict.text)}</p>"
            for channel, verdict in named
        ),
        *(f'<p class="warning">{escape(warning)}</p>' for warning in analysis.warnings),
        "<h2>Distortion and noise</h2>",
        _table(levels_table(analysis, truth)),
        *([_paragraph(f"The truth. {truth.method}")] if truth else []),
        *([chart(analysis.distortions, truth=truth)] if analysis.distortions else []),
        "<h2>Best linear approximation</h2>",
        _paragraph("The deviations are standard deviations of the averaged response."),
        chart(analysis.frf, truth=truth, model=analysis.model),
    ]
    if analysis.loop is not None:
        parts += ["<h2>Feedback</h2>", _table(loop_table(analysis.loop)), chart(analysis.loop)]
    if sweep is not None:
        for output in range(len(sweep.outputs)):
            parts += [
                "<h2>Sweep</h2>",
                _table(sweep_table(sweep, output)),
                chart(sweep, output=output),
            ]
    if analysis.model is not None:
        tables = map(_table, model_tables(analysis.model))
        parts += ["<h2>Model</h2>", _paragraph(model_text(analysis.model)), *tables]
    parts += ["<h2>Data</h2>", chart(analysis.data)]
    if analysis.data.source:
        source = json.dumps(analysis.data.source, indent=2, default=str, ensure_ascii=False)
        parts.append(f"<details><summary>Source</summary><pre>{escape(source)}</pre></details>")
    page = Template(files("vlab.charts").joinpath("report.html").read_text(encoding="utf-8"))
    return page.substitute(
        title=escape(title),
        body="\n".join(parts),
        library=vl_convert.javascript_bundle(),  # type: ignore[call-arg]
        charts=json.dumps(charts).replace("<", "\\u003c"),  # no text may close the script
    )


def write_report(
    analysis: Analysis,
    path: FilePath,
    *,
    truth: Truth | None = None,
    sweep: Sweep | None = None,
    title: str = _TITLE,
) -> None:
    """Write `report_html` of the `analysis`, with its `truth`, `sweep` and `title`, to `path`."""
    write_atomically(path, report_html(analysis, truth=truth, sweep=sweep, title=title).encode())


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(table: Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in table.rows)
    return f"<table><caption>{escape(table.title)}</caption>{row(table.header, 'th')}{body}</table>"
