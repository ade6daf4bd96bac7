"""What `vlab run` and `vlab analyze` share: delivering an analysis."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from vlab_cli import options
from vlab_cli.writing import Files

if TYPE_CHECKING:
    import vlab
    from vlab_cli.analysis_flags import AnalysisFlags


def require_free_files(
    sources: Sequence[Path], *, report: Path | None, export: Path | None, save: Path | None = None
) -> None:
    """Refuse, before the work starts, what could not be written afterwards."""
    from vlab.store.export import require_data_suffix
    from vlab.store.results import result_paths

    if save is not None:
        require_data_suffix(save)
    for source in (None, *sources):
        for exported in (None, *(result_paths(export) if export else ())):
            options.require_free_targets(source, save=save, report=report, export=exported)


def present(
    analysis: vlab.Analysis,
    truth: vlab.Truth | None,
    sweep: vlab.Sweep | None,
    title: str,
    flags: AnalysisFlags,
    files: Files | None = None,
) -> None:
    import vlab
    from vlab.analysis.as_json import sweep_dict
    from vlab_cli.printing import print_analysis, print_json

    report, export = flags.report, flags.export
    if flags.as_json:
        print_json(analysis.to_dict() | ({} if sweep is None else {"sweep": sweep_dict(sweep)}))
    else:
        print_analysis(analysis, truth, sweep, title)
    files = files or Files()
    if report is not None:
        files.write(
            "Wrote the report to",
            report,
            lambda path: vlab.write_report(analysis, path, truth=truth, sweep=sweep, title=title),
        )
    if export is not None:
        files.write("Wrote the results to", export, lambda path: vlab.export(analysis, path))
    files.finish()
