"""The tables of an analysis as plain text, shared by the report, the command and the app."""

from __future__ import annotations

from typing import NamedTuple

from vlab._analysis import Analysis, levels_dict
from vlab._errors import InputError
from vlab.nonparametric._distortions import Distortions
from vlab.nonparametric._truth import Truth
from vlab.parametric._model import TransferFunction

_LEVEL_NAMES = {
    "odd": "Odd distortion",
    "even": "Even distortion",
    "total": "Total distortion",
    "noise": "Noise",
}


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]


def experiment_text(analysis: Analysis) -> str:
    data, lines, frequency_hz = analysis.data, analysis.distortions.lines, analysis.frf.frequency_hz
    return (
        f"M = {data.realizations} realization(s) of P = {data.periods} period(s), {data.period} "
        f"samples each at {data.fs_hz:g} Hz. {lines.excited.size} excited lines from "
        f"{frequency_hz[0]:.4g} to {frequency_hz[-1]:.4g} Hz, {lines.odd_detection.size} odd "
        f"detection lines and {lines.even.size} even lines."
    )


def levels_table(distortions: Distortions, truth: Truth | None = None) -> Table:
    header = ["Level", *(f"Measured, {channel.name}" for channel in distortions.outputs)]
    columns = [
        {
            name: "not available" if value is None else f"{value:.1f} dB"
            for name, value in measured.items()
        }
        for measured in map(levels_dict, distortions.levels)
    ]
    if truth is not None:
        for output, channel in enumerate(truth.outputs):
            header.append(f"True, {channel.name}, without noise")
            errors = levels_dict(truth.level_errors[output]) if truth.level_errors else {}
            true = levels_dict(truth.levels[output])
            columns.append({name: _true_level(true[name], errors.get(name)) for name in true})
    rows = [[label, *(column[name] for column in columns)] for name, label in _LEVEL_NAMES.items()]
    return Table("Levels against the output at the excited lines", header, rows)


def _true_level(level: float | None, error: float | None) -> str:
    if level is None:
        return "–"
    if level < -150:
        return "none"
    return f"{level:.1f} dB" if error is None else f"{level:.1f} ± {error:.2f} dB"


def model_text(model: TransferFunction) -> str:
    orders = f"{model.numerator.shape[-1] - 1} zero(s) and {model.denominator.size - 1} pole(s)"
    stability = "stable" if model.stable else "unstable"
    cost = "" if model.cost is None else f" Its cost is {model.cost:.2f}; about 1 is a full fit."
    return f"The model in {model.domain} has {orders}, and is {stability}.{cost}"


def model_tables(model: TransferFunction) -> list[Table]:
    header = ["Parameter", "Value"]
    rows = [
        [name, f"{value:.6g}"]
        for name, value in zip(model.parameter_names, model.parameters, strict=True)
    ]
    try:
        bounds = model.confidence_interval(0.95)
    except InputError:
        pass  # the warnings of the analysis say why there are no bounds
    else:
        header.append("95 % interval (jackknife)")
        rows = [
            [*row, f"{low:.6g} to {high:.6g}"]
            for row, (low, high) in zip(rows, bounds, strict=True)
        ]
    modes = [[f"{mode.frequency_hz:.5g}", f"{mode.damping:.4g}"] for mode in model.modes]
    tables = [
        Table("Modes", ["Frequency (Hz)", "Damping ratio"], modes),
        Table("Parameters", header, rows),
    ]
    return [table for table in tables if table.rows]
