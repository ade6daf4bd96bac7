"""Results on the terminal. Text from files is never taken for markup."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import zip_longest

import rich.box
import rich.table
from rich.console import Console
from rich.progress import Progress
from rich.text import Text

import vlab
from vlab.charts.summary import (
    Table,
    experiment_text,
    levels_table,
    loop_table,
    model_tables,
    model_text,
    scan_table,
    stabilization_table,
    sweep_table,
    validation_text,
)

__all__ = ["Table"]

_LONGEST_NUMBER = len("-1.23456e-100")


def _plain(text: str, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text), style=style)


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def print_text(text: str, style: str = "") -> None:
    Console().print(_plain(text, style))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_text(f"Warning: {warning}", style="yellow")


def _least_width(cells: Iterable[str]) -> int:
    """A number must not be folded: -4.1e-06 would read as -4.1e-0. Long names may be."""
    longest = max((len(word) for cell in cells for word in cell.split()), default=1)
    return min(longest, _LONGEST_NUMBER)


def print_table(table: Table) -> None:
    if table.title:
        print_text(f"\n{table.title}", style="bold")
    console = Console()
    least = [_least_width(column) for column in zip(table.header, *table.rows, strict=False)]
    tight = sum(least) + 3 * len(least) > console.width
    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, padding=(0, 0 if tight else 1)
    )
    for cell, width in zip_longest(table.header, least):
        drawn.add_column(_plain(cell), overflow="fold", min_width=width)
    for row in table.rows:
        drawn.add_row(*map(_plain, row))
    console.print(drawn, "", crop=False)


def print_model(
    model: vlab.TransferFunction | vlab.StateSpace, diagram: vlab.StabilizationDiagram | None
) -> None:
    if diagram is not None:
        print_table(stabilization_table(diagram))
    print_text(model_text(model))
    for table in model_tables(model):
        print_table(table)


def _print_comparison(comparison: vlab.Comparison) -> None:
    if comparison.scan is not None:
        print_table(scan_table(comparison.scan))
    print_text(f"{comparison}\n")


def print_analysis(
    analysis: vlab.Analysis, truth: vlab.Truth | None, sweep: vlab.Sweep | None, title: str
) -> None:
    others = sweep.warnings if sweep else ()
    print_text(title, style="bold")
    print_text(experiment_text(analysis))
    print_table(levels_table(analysis, truth))
    if truth is not None:
        print_text(f"The truth. {truth.method}\n")
    if analysis.loop is not None:
        print_table(loop_table(analysis.loop))
    if sweep := sweep or analysis.sweep:
        for output in range(len(sweep.outputs)):
            print_table(sweep_table(sweep, output))
    if analysis.model is not None:
        print_model(analysis.model, analysis.stabilization)
    if analysis.validation is not None:
        print_text(f"{validation_text(analysis.validation)}\n")
    if analysis.comparison is not None:
        _print_comparison(analysis.comparison)
    for channel, verdict in zip(analysis.data.outputs, analysis.verdicts, strict=True):
        print_text(f"Verdict on {channel.name}", style="bold")
        print_text(f"{verdict.text}\n")
    print_warnings(dict.fromkeys([*analysis.warnings, *others]))


@contextmanager
def progress_bar(doing: str, *, always: bool = False) -> Iterator[Callable[[float, int], None]]:
    """A bar on a terminal. With `always`, a log gets a line for every tenth."""
    console = Console(stderr=True)
    tenths: set[float] = set()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(doing, total=None)

        def advance(done: float, total: int) -> None:
            bar.update(task, completed=done, total=total)
            if always and not console.is_terminal and 10 * done // total not in tenths:
                tenths.add(10 * done // total)
                console.print(f"{doing}: {int(done)} of {total}")

        yield advance
