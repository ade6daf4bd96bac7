"""The report on an analysis or a study."""

from __future__ import annotations

import json
from collections.abc import Sequence

from vlab.analysis.result import Analysis
from vlab.charts import summary
from vlab.charts.page import Page
from vlab.charts.plot import panels_of
from vlab.charts.sine_summary import SineResult, outputs_of, sine_summary
from vlab.core import checks as check
from vlab.core.errors import InputError, Notice
from vlab.nonparametric.frf import FrequencyResponse
from vlab.nonparametric.sweep import Sweep
from vlab.parametric.model import TransferFunction
from vlab.parametric.state_space.diagram import StabilizationDiagram
from vlab.parametric.state_space.model import StateSpace
from vlab.store.atomic import FilePath, write_atomically
from vlab.studies.study import Study
from vlab.theory.truth import Truth


def report_html(
    result: Analysis | Study | SineResult,
    *,
    truth: Truth | None = None,
    sweep: Sweep | None = None,
    title: str = "",
) -> str:
    """A report on the `result` that works offline, with a `title`, and a `truth` and a `sweep`."""
    check.instance("title", title, str, "give a text")
    if truth is not None:
        check.instance("truth", truth, Truth, "use plant.truth(signal)")
    if sweep is not None:
        check.instance("sweep", sweep, Sweep, "use vlab.measure_sweep")
    if isinstance(result, Study):
        return _study_page(result, title or "Study").html()
    if isinstance(result, SineResult):
        return sines_html([result], title or "One sine at a time")
    if not isinstance(result, Analysis):
        raise InputError(f"A {type(result).__name__} has no report: give that of vlab.analyze")
    page = Page(title or "Nonlinear distortion analysis")
    _add_nonparametric(page, result, truth)
    if sweep := sweep or result.sweep:
        page.heading("Sweep")
        for output in range(len(sweep.outputs)):
            page.table(summary.sweep_table(sweep, output))
            page.chart(panels_of(sweep, output=output))
    _add_models(page, result)
    page.heading("Data")
    page.chart(panels_of(result.data))
    if result.data.source:
        page.details(
            "Source", json.dumps(result.data.source, indent=2, default=str, ensure_ascii=False)
        )
    return page.html()


def write_report(
    result: Analysis | Study | SineResult,
    path: FilePath,
    *,
    truth: Truth | None = None,
    sweep: Sweep | None = None,
    title: str = "",
) -> None:
    """Write `report_html` of the `result`, with its `truth`, `sweep` and `title`, to `path`."""
    write_atomically(path, report_html(result, truth=truth, sweep=sweep, title=title).encode())


def sines_html(results: list[SineResult], title: str) -> str:
    page = Page(title)
    for result in results:
        page.warnings(getattr(result, "warnings", ()))
        for output in outputs_of(result):
            heading, text, table = sine_summary(result, output)
            page.heading(heading)
            page.text(text)
            if table is not None:
                page.table(table)
            page.chart(panels_of(result, output=output))
    return page.html()


def _add_nonparametric(page: Page, analysis: Analysis, truth: Truth | None) -> None:
    page.text(summary.experiment_text(analysis))
    page.heading("Verdict")
    for channel, verdict in zip(analysis.data.outputs, analysis.verdicts, strict=True):
        page.text(verdict.text, lead=f"{channel.name}:")
    page.warnings(analysis.warnings)
    page.heading("Distortion and noise")
    page.table(summary.levels_table(analysis, truth))
    if truth is not None:
        page.text(truth.method, lead="The truth.")
    if analysis.distortions is not None:
        page.chart(panels_of(analysis.distortions, truth=truth))
    page.heading("Best linear approximation")
    page.text("The deviations are standard deviations of the averaged response.")
    page.chart(panels_of(analysis.frf, truth=truth, model=analysis.model))
    if analysis.loop is not None:
        page.heading("Feedback")
        page.table(summary.loop_table(analysis.loop))
        page.chart(panels_of(analysis.loop))


def fit_html(
    frf: FrequencyResponse,
    model: TransferFunction | StateSpace,
    diagram: StabilizationDiagram | None,
    warnings: Sequence[Notice],
    title: str,
) -> str:
    """The report on a model of a response that was measured elsewhere."""
    page = Page(title)
    page.text(summary.response_text(frf))
    page.warnings(tuple(warnings))
    page.chart(panels_of(frf, model=model))
    _add_model(page, model, diagram)
    return page.html()


def _add_model(
    page: Page, model: TransferFunction | StateSpace, diagram: StabilizationDiagram | None
) -> None:
    page.heading("Model")
    page.text(summary.model_text(model))
    for table in summary.model_tables(model):
        page.table(table)
    if diagram is not None:
        page.table(summary.stabilization_table(diagram))
        page.chart(panels_of(diagram))


def _add_models(page: Page, result: Analysis) -> None:
    if result.model is not None:
        _add_model(page, result.model, result.stabilization)
    if result.validation is not None:
        page.text(summary.validation_text(result.validation))
        page.chart(panels_of(result.validation))
    if result.comparison is not None:
        page.heading("Is a nonlinear model worth it?")
        page.text(str(result.comparison))
        if result.comparison.scan is not None:
            page.table(summary.scan_table(result.comparison.scan))
        page.chart(panels_of(result.comparison))


def _study_page(study: Study, title: str) -> Page:
    page = Page(title)
    page.text(summary.study_text(study))
    page.warnings(study.warnings)
    if any(each.runs > 1 for each in study.scores):
        page.chart(panels_of(study))
    for table in summary.study_tables(study):
        page.table(table)
    return page
