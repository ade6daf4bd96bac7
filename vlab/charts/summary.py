"""The tables of an analysis as plain text, shared by the report, the command and the app."""

from __future__ import annotations

import cmath
import math
from collections.abc import Collection, Mapping
from itertools import groupby
from typing import NamedTuple

from vlab.analysis.as_json import levels_dict
from vlab.analysis.model_units import parameter_units
from vlab.analysis.result import Analysis
from vlab.core.power import decibels
from vlab.core.units import amount, gain_unit, gain_units
from vlab.core.words import counted
from vlab.nonparametric.distortions import Distortions, Levels
from vlab.nonparametric.frf import FrequencyResponse
from vlab.nonparametric.loop import LoopAnalysis
from vlab.nonparametric.sweep import Sweep
from vlab.parametric.blocks.scan import StructureScan
from vlab.parametric.linear_model import has_bounds, has_jackknife
from vlab.parametric.model import MAX_PARAMETERS_SHOWN, TransferFunction
from vlab.parametric.orders import OrderScan
from vlab.parametric.state_space.diagram import StabilizationDiagram
from vlab.parametric.state_space.model import StateSpace
from vlab.parametric.validation import Validation
from vlab.studies.study import Study
from vlab.theory.truth import Truth

LEVELS_TITLE = "Distortion and noise, in dB against the output"
_MOST_OUTPUTS_SHOWN = 8  # in a table of shapes; more do not fit the width of a page
_LEVEL_NAMES = {
    "odd": "Odd",
    "even": "Even",
    "total": "Total",
    "noise": "Noise",
}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def experiment_text(analysis: Analysis) -> str:
    units = gain_units(analysis.data.outputs, analysis.data.inputs)
    known = dict.fromkeys(unit for row in units for unit in row if unit)
    return _design_text(analysis) + f" The gain is in {' and '.join(known)}." * bool(known)


def _design_text(analysis: Analysis) -> str:
    data, frf = analysis.data, analysis.frf
    band = f"from {frf.frequency_hz[0]:.5g} to {frf.frequency_hz[-1]:.5g} Hz"
    if analysis.distortions is None:
        up_to = "" if getattr(data, "lengths", None) is None else "up to "
        return (
            f"{counted(len(data.u), 'record')} of {up_to}{data.u.shape[-1]} samples at "
            f"{data.fs_hz:g} Hz, taken as not periodic. The response is estimated at "
            f"{counted(frf.frequency_hz.size, 'line')} {band}."
        )
    lines, condition = analysis.distortions.lines, frf.condition_number
    text = (
        f"{counted(frf.realizations, 'realization')} of "
        f"{counted(analysis.distortions.periods, 'period')}, with {data.u.shape[-1]} samples in a "
        f"period at {data.fs_hz:g} Hz. {counted(lines.excited.size, 'excited line')} {band}, "
        f"{counted(lines.odd_detection.size, 'odd detection line')} and "
        f"{counted(lines.even.size, 'even line')}."
    )
    if frf.zipper is not None:
        return f"{text} The {len(data.inputs)} inputs are zippered."
    return (
        text
        if condition is None
        else f"{text} The condition number is at most {condition.max():.3g}."
    )


def comparison_table(
    title: str,
    results: Mapping[str, Levels],
    errors: Mapping[str, Levels | None] | None = None,
    true: Collection[str] = (),
) -> Table:
    """A row for each result, with its standard errors. Those named in `true` have no noise."""
    rows = []
    for label, levels in results.items():
        values = levels_dict(levels)
        spread = levels_dict(error) if (error := (errors or {}).get(label)) else {}
        cell = _true_level if label in true else _measured_level
        rows.append([label, *(cell(values[name], spread.get(name)) for name in _LEVEL_NAMES)])
    return Table(title, ["", *_LEVEL_NAMES.values()], rows)


def levels_table(analysis: Analysis, truth: Truth | None = None) -> Table:
    results, errors, true = {}, {}, []
    for at, channel in enumerate(analysis.data.outputs):
        label = (
            f"{channel.name}, {'measured' if analysis.sweep is None else 'all rms values pooled'}"
        )
        results[label] = analysis.levels[at]
        errors[label] = analysis.level_errors[at] if analysis.level_errors else None
        if truth is not None:
            true.append(label := f"{channel.name}, true without noise")
            results[label] = truth.levels[at]
            errors[label] = truth.level_errors[at] if truth.level_errors else None
    return comparison_table(LEVELS_TITLE, results, errors, true)


def _table_of(title: str, rows: Mapping[str, tuple[Distortions, int]]) -> Table:
    """A row for one output of each result."""
    levels = {label: part.levels[at] for label, (part, at) in rows.items()}
    errors = {label: part.level_errors[at] for label, (part, at) in rows.items()}
    return comparison_table(title, levels, errors)


def scan_table(scan: StructureScan) -> Table:
    rows = zip(scan.descriptions, scan.parameter_counts, scan.errors_db, strict=True)
    return Table(
        "Structures, with the best first",
        ["Model", "Parameters", "Error on data left out (dB)"],
        [[text, str(count), f"{error_db:.1f}"] for text, count, error_db in rows],
    )


def order_table(scan: OrderScan) -> Table:
    ranked = sorted(zip(scan.description_lengths, scan.orders, decibels(scan.costs), strict=True))
    return Table(
        "Orders, with the best first",
        ["Zeros", "Poles", "Cost (dB)", "Description length, over the best"],
        [[*map(str, orders), f"{db:.2f}", f"{length:.0f}"] for length, orders, db in ranked],
    )


def ranking_table(errors_db: Mapping[str, float | None]) -> Table:
    """None stands for a model that does not suit the data."""
    ranked = sorted((error, name) for name, error in errors_db.items() if error is not None)
    rows = [[name, f"{error:.1f}"] for error, name in ranked]
    rows += [[name, "cannot run on it"] for name, error in errors_db.items() if error is None]
    return Table("All models on this data", ["Model", "Simulation error (dB)"], rows)


def loop_table(loop: LoopAnalysis) -> Table:
    parts = {"the plant's own": loop.plant, "against the reference": loop.output}
    rows = {
        f"{channel.name}, {remark}": (part, at)
        for remark, part in (*parts.items(), ("against the reference", loop.input))
        for at, channel in enumerate(part.outputs)
    }
    return _table_of("Levels in the loop, in dB", rows)


def sweep_table(sweep: Sweep, output: int) -> Table:
    rows = {
        f"{sweep.quantity} {value:g} {sweep.inputs[0].unit}": (each, output)
        for value, each in zip(sweep.values, sweep.distortions, strict=True)
    }
    return _table_of(f"Levels of {sweep.outputs[output].name}, in dB", rows)


def _measured_level(level: float | None, error: float | None) -> str:
    if level is None:
        return "–"
    return f"{level:.1f}" if error is None else f"{level:.1f} ± {max(error, 0.1):.1f}"


def _true_level(level: float | None, error: float | None) -> str:
    if level is None:
        return "–"
    if level < -120:
        return "none"
    return f"{level:.1f}" if error is None else f"{level:.1f} ± {error:.2f}"


def response_text(frf: FrequencyResponse) -> str:
    inputs, outputs = (", ".join(x.name for x in each) for each in (frf.inputs, frf.outputs))
    return (
        f"The response from {inputs} to {outputs} has {frf.frequency_hz.size} lines from "
        f"{frf.frequency_hz[0]:.5g} to {frf.frequency_hz[-1]:.5g} Hz."
    )


def model_text(model: TransferFunction | StateSpace) -> str:
    if isinstance(model, StateSpace):
        orders = counted(len(model.A), "state")
    else:
        zeros, poles = model.numerator.shape[-1] - 1, model.denominator.size - 1
        orders = f"{counted(zeros, 'zero')} and {counted(poles, 'pole')}"
    stability = "stable" if model.stable else "unstable"
    sentences = [f"The model in {model.domain} has {orders}, and is {stability}."]
    if model.delay_s:
        sentences.append(f"Its delay is {model.delay_s:.4g} s.")
    if model.cost is not None:
        sentences.append(
            f"It misses the data by {model.cost**0.5:.1f} standard deviations; a correct model "
            "gives about 1."
        )
    if model.input_before is not None and model.stable and model._gain.size == 1:
        (u,), (y,), gain = model.inputs, model.outputs, model._gain.item()
        before = model.input_before[0]
        rest = model.output_offset[0] + gain * (before - model.input_offset[0])
        level = f"{before:.4g} {u.unit}".strip() + f" and {y.name} = {rest:.4g} {y.unit}".rstrip()
        static = amount(gain, gain_unit(y, u))
        sentences.append(f"It starts at rest with {u.name} = {level}, and its gain is {static}.")
    elif model.stable and model._gain.size == 1:
        static = amount(model._gain.item(), gain_unit(*model.outputs, *model.inputs))
        sentences.append(f"Its gain at 0 Hz is {static}.")
    return " ".join(sentences)


def _half_width(low: float, high: float) -> str:
    two_digits = float(f"{(high - low) / 2:.2g}")
    return f"± {two_digits:g}"


def model_tables(model: TransferFunction | StateSpace) -> list[Table]:
    modes = [[f"{mode.frequency_hz:.5g}", f"{mode.damping:.4g}"] for mode in model.modes]
    remark = ", with 95 % bounds" if has_bounds(model) else ""
    for row, intervals in zip(modes, model.mode_intervals(), strict=True) if remark else ():
        row[:] = [
            f"{cell} {_half_width(low, high)}" if high > low else cell
            for cell, (low, high) in zip(row, intervals, strict=True)
        ]
    tables = [
        Table(f"Modes{remark}", ["Frequency (Hz)", "Damping ratio"], modes),
        _shape_table(model) if isinstance(model, StateSpace) else _parameter_table(model, remark),
    ]
    return [table for table in tables if table.rows]


def _parameter_table(model: TransferFunction, remark: str) -> Table:
    named = zip(model.parameter_names, model.parameters, strict=True)
    rows = [
        [name, f"{value:.6g}"]
        for name, value in named
        if model.parameters.size <= MAX_PARAMETERS_SHOWN
    ]
    header = ["Parameter", "Value"]
    if has_bounds(model):
        header += ["Jackknife" if has_jackknife(model) else "From the residuals", "Textbook"]
        for method in ("jackknife", "linear"):
            for row, (low, high) in zip(
                rows, model.confidence_interval(method=method), strict=True
            ):
                row.append(_half_width(low, high))
    if rows and any(units := parameter_units(model)):
        header = [*header, "Unit"]
        rows = [[*row, unit] for row, unit in zip(rows, units, strict=True)]
    return Table(f"Parameters{remark}", header, rows)


def _shape_table(model: StateSpace) -> Table:
    rows = [
        [
            f"{mode.frequency_hz:.5g}",
            *(
                f"{abs(x):.3g} at {180 - (180 - round(math.degrees(cmath.phase(x)))) % 360}°"
                for x in mode.shape
            ),
        ]
        for mode in model.modes
        if 1 < len(model.outputs) <= _MOST_OUTPUTS_SHOWN
    ]
    header = ["Frequency (Hz)", *(each.name for each in model.outputs)]
    return Table("Mode shapes: amplitude and phase at each output", header, rows)


def stabilization_table(diagram: StabilizationDiagram) -> Table:
    rows = [
        [
            f"{order}{' (best)' * (model is diagram.best)}",
            f"{cost:.3g}",
            ", ".join(
                f"{mode.frequency_hz:.4g}"
                for mode, status in zip(model.modes, row, strict=True)
                if status == "settled"
            )
            or "–",
        ]
        for order, model, cost, row in zip(
            diagram.orders, diagram.models, diagram.costs, diagram.status, strict=True
        )
    ]
    return Table("Orders", ["States", "Cost", "Modes that have settled (Hz)"], rows)


def validation_text(result: Validation) -> str:
    findings = [
        text
        for p, text in (
            (result.past_input_p, "still depend on the input, so the model misses some dynamics"),
            (result.future_input_p, "are related to later inputs, as under feedback"),
            (result.whiteness_p, "are not white, so the textbook's bounds do not hold"),
        )
        if p < 0.05
    ]
    sentences = (
        f"The residuals {text}." for text in findings or ["are white and independent of the input"]
    )
    rms = amount(result.error_rms, result.data.outputs[result.output].unit, 3)
    return " ".join(
        [f"The simulation error is {result.error_db:.1f} dB, or {rms} rms.", *sentences]
    )


def study_text(study: Study) -> str:
    return (
        f"{study.runs} runs of each case. Coverage is that of the default and the textbook's "
        f"{100 * study.level:g} % intervals. The errors of a response are relative."
    )


def study_tables(study: Study) -> list[Table]:
    header = ["Quantity", "True", "Bias", "Variance", "RMS error", "Coverage", "Textbook", "Failed"]
    tables = []
    for names, scores in groupby(
        study.scores, lambda each: (each.plant, each.signal, each.estimator)
    ):
        rows = [
            [
                each.quantity,
                "–" if each.true_value is None else f"{each.true_value:.4g}",
                *(
                    "–" if x is None else f"{x:.2g}"
                    for x in (each.bias, each.variance, each.rms_error)
                ),
                *(
                    "–" if x is None else f"{100 * x:.1f} %"
                    for x in (each.coverage, each.linear_coverage)
                ),
                str(each.failed),
            ]
            for each in scores
        ]
        tables.append(Table(" / ".join(names), header, rows))
    return tables
