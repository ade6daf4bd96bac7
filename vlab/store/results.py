"""The results of an analysis, for spreadsheets, MATLAB and python-control."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from vlab.analysis.result import Analysis
from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.units import gain_unit, gain_units, raised
from vlab.nonparametric.distortions import Levels
from vlab.parametric.base import Model
from vlab.parametric.box_jenkins import BoxJenkins
from vlab.parametric.linear_model import LinearModel
from vlab.parametric.model import TransferFunction
from vlab.parametric.state_space.model import StateSpace
from vlab.store._model_export import model_rows, model_script, model_struct
from vlab.store.atomic import FilePath, write_atomically
from vlab.store.export import save_by_suffix, table_to_csv, variables_to_mat
from vlab.store.own import to_bytes

_VERSION = 1
_TABLES = ("", "_distortions", "_summary")
_Columns = dict[str, Any]


def export(result: Analysis | Measurement | Record | Model, path: FilePath) -> tuple[Path, ...]:
    """Write results or data for other programs, and return the files that were written.

    Args:
        result: What `analyze` gave, measured data, or a fitted model.
        path: Its suffix picks the format. For an analysis, NAME.mat holds everything, NAME.py
            builds the python-control objects, and NAME.csv holds the response, beside
            NAME_distortions.csv and NAME_summary.csv. NAME.vlab holds its model alone. For
            data, .csv, .mat or .vlab. For a linear model any of the four, and for another .vlab.
    """
    path = check.path("path", path)
    if isinstance(result, Measurement | Record):
        save_by_suffix(result, path)
        return (path,)
    if isinstance(result, Model):
        result_paths(path)  # refuses another suffix
        write_atomically(path, _model_file(result, path.suffix.lower()))
        return (path,)
    if not isinstance(result, Analysis):
        raise InputError(
            f"result must be an Analysis, data or a model, not {type(result).__name__}: "
            "use vlab.analyze"
        )
    paths = result_paths(path)
    for target, content in zip(paths, result_files(result, path.suffix.lower()), strict=True):
        write_atomically(target, content)
    return paths


def result_paths(path: Path) -> tuple[Path, ...]:
    if path.suffix.lower() not in {".csv", ".mat", ".py", ".vlab"}:
        raise InputError(
            f"Results cannot be exported as {path.name}: name it .csv, .mat, or .py for "
            "python-control. A model alone can be saved as .vlab"
        )
    endings = _TABLES if path.suffix.lower() == ".csv" else ("",)
    return tuple(path.with_stem(path.stem + ending) for ending in endings)


def result_files(analysis: Analysis, suffix: str) -> list[bytes]:
    """The contents of the files that `result_paths` names."""
    if suffix == ".vlab":
        if analysis.model is None:
            raise InputError("Results as .vlab hold a model, and there is none: fit one first")
        return [to_bytes(analysis.model)]
    if suffix == ".csv":
        return [_frf_csv(analysis), _distortions_csv(analysis), _summary_csv(analysis)]
    return [_mat(analysis) if suffix == ".mat" else _control_script(analysis)]


def _model_file(model: Model, suffix: str) -> bytes:
    if suffix == ".vlab":
        return to_bytes(model)
    if type(model) not in (TransferFunction, BoxJenkins, StateSpace):
        raise InputError(f"A {type(model).__name__} cannot be exported as {suffix}: name it .vlab")
    assert isinstance(model, LinearModel)
    names = {role: [str(x.name) for x in getattr(model, role)] for role in ("inputs", "outputs")}
    names["input_units"] = [str(each.unit) for each in model.inputs]
    names["output_units"] = [str(each.unit) for each in model.outputs]
    names["warnings"] = [str(each) for each in model.warnings]
    if suffix == ".csv":
        head: list[list[object]] = [["version", "", _VERSION], ["fs_hz", "", model.fs_hz]]
        head += [["unit", each.name, each.unit] for each in (*model.inputs, *model.outputs)]
        return _summary_table(head + model_rows(model), model.warnings)
    if suffix == ".mat":
        texts = {role: _cells(each) for role, each in names.items()}
        struct = _or_empty(model_struct(model))
        point = {x: getattr(model, x) for x in ("fs_hz", "input_offset", "output_offset")}
        return variables_to_mat({"version": float(_VERSION), **point, **texts, "model": struct})
    lines = [
        '"""A model from vlab, for python-control."""\n',
        "import control\nfrom numpy import array, pi\n",
        f"version = {_VERSION}",
        *(f"{role} = {each!a}" for role, each in names.items()),
    ]
    return "\n".join([*lines, *model_script(model), ""]).encode()


def _frf_columns(analysis: Analysis) -> _Columns:
    """Each is [line, output, input], or None."""
    frf = analysis.frf
    coherence = None if frf.coherence is None else frf.coherence[..., None]
    return {
        "noise_variance_of_mean": frf.noise_variance_of_mean,
        "total_variance_of_mean": frf.total_variance_of_mean,
        "coherence": None if coherence is None else np.broadcast_to(coherence, frf.response.shape),
        "measured": np.broadcast_to(frf.measured[:, None], frf.response.shape).astype(np.uint8),
    }


def _frf_csv(analysis: Analysis) -> bytes:
    frf = analysis.frf
    columns = {
        "real": frf.response.real,
        "imaginary": frf.response.imag,
        "magnitude_db": frf.magnitude_db,
        "phase_deg": frf.phase_deg,
        **_frf_columns(analysis),
    }
    rows = (
        [*row, gain_unit(output, input)]
        for at_output, output in enumerate(frf.outputs)
        for at_input, input in enumerate(frf.inputs)
        for row in _rows(
            [output.name, input.name],
            frf.frequency_hz,
            [None if each is None else each[:, at_output, at_input] for each in columns.values()],
        )
    )
    return table_to_csv(["output", "input", "frequency_hz", *columns, "unit"], rows)


def _rows(labels: list[str], first: Any, columns: Iterable[Any]) -> Iterator[list[object]]:
    listed = ([None] * len(first) if each is None else each.tolist() for each in columns)
    return ([*labels, *cells] for cells in zip(first.tolist(), *listed, strict=True))


def _distortion_columns(analysis: Analysis) -> tuple[Any, Any, _Columns]:
    """The frequency and role of each line in the band, and powers [line, output] or None."""
    found, frf = analysis.distortions, analysis.frf
    if found is None:
        roles = np.full(frf.frequency_hz.size, "excited")
        return frf.frequency_hz, roles, {"disturbance_power": frf.disturbance_power}
    by_role = vars(found.lines)
    lines = np.concatenate(list(by_role.values()))
    roles = np.repeat(list(by_role), [each.size for each in by_role.values()])
    lines, roles = np.sort(lines), roles[np.argsort(lines)]
    noise, total = found.noise_variance_of_mean, None
    if found.total_variance_per_realization is not None:
        total = np.full((lines.size, len(found.outputs)), np.nan)
        total[roles == "excited"] = found.total_variance_per_realization
    powers = {
        "output_power": found.output_power[lines],
        "noise_variance_of_mean": None if noise is None else noise[lines],
        "total_variance_per_realization": total,
    }
    return found.frequency_hz[lines], roles, powers


def _distortions_csv(analysis: Analysis) -> bytes:
    frequency_hz, roles, powers = _distortion_columns(analysis)
    blanked = [
        None if each is None else np.where(np.isnan(each), np.array(None), each)
        for each in powers.values()
    ]
    rows = (
        [*row, raised(output.unit, 2)]
        for at, output in enumerate(analysis.frf.outputs)
        for row in _rows(
            [output.name],
            frequency_hz,
            [roles, *(None if each is None else each[:, at] for each in blanked)],
        )
    )
    return table_to_csv(["output", "frequency_hz", "line", *powers, "unit"], rows)


def _summary_csv(analysis: Analysis) -> bytes:
    frf = analysis.frf
    rows: list[list[object]] = [
        ["version", "", _VERSION],
        ["fs_hz", "", frf.fs_hz],
        ["realizations", "", frf.realizations],
    ]
    rows += [["unit", each.name, each.unit] for each in (*frf.inputs, *frf.outputs)]
    rows += [
        ["gain_unit", f"{output.name}/{input.name}", gain_unit(output, input)]
        for output in frf.outputs
        for input in frf.inputs
    ]
    for output, levels, verdict in zip(
        frf.outputs, analysis.levels, analysis.verdicts, strict=True
    ):
        rows += [[name, output.name, level] for name, level in asdict(levels).items()]
        rows.append(["verdict", output.name, verdict.text])
    for output, errors in zip(frf.outputs, _level_errors(analysis), strict=True):
        rows += [[name.replace("_db", "_error_db"), output.name, x] for name, x in errors.items()]
    rows += [] if analysis.model is None else model_rows(analysis.model)
    return _summary_table(rows, analysis.warnings)


def _summary_table(rows: list[list[object]], warnings: Iterable[Notice]) -> bytes:
    rows = rows + [["warning", each.kind, str(each)] for each in warnings]
    header = ["quantity", "of", "value", "low_95", "high_95"]
    return table_to_csv(header, (row + [None] * (len(header) - len(row)) for row in rows))


def _level_errors(analysis: Analysis) -> list[dict[str, float | None]]:
    unknown = [Levels(None, None, None, None)] * len(analysis.levels)
    return [asdict(each) for each in analysis.level_errors or unknown]


def _by_name(levels: list[dict[str, float | None]]) -> _Columns:
    return {name: np.array([each[name] for each in levels], float) for name in levels[0]}


def _cells(texts: Iterable[str]) -> Any:
    return np.array([str(text) for text in texts], dtype=object)


def _or_empty(columns: _Columns) -> _Columns:
    return {name: np.zeros((0, 0)) if each is None else each for name, each in columns.items()}


def _mat(analysis: Analysis) -> bytes:
    frf, levels = analysis.frf, [asdict(each) for each in analysis.levels]
    frequency_hz, roles, powers = _distortion_columns(analysis)
    # MATLAB's frd takes (output, input, line).
    matrices = {
        name: None if each is None else np.moveaxis(each, 0, -1)
        for name, each in {"response": frf.response, **_frf_columns(analysis)}.items()
    }
    variables = {
        "version": float(_VERSION),
        "fs_hz": frf.fs_hz,
        "realizations": float(frf.realizations),
        "inputs": _cells(each.name for each in frf.inputs),
        "outputs": _cells(each.name for each in frf.outputs),
        "input_units": _cells(each.unit for each in frf.inputs),
        "output_units": _cells(each.unit for each in frf.outputs),
        "gain_units": np.array(gain_units(frf.outputs, frf.inputs), dtype=object),
        "frf": {"frequency_hz": frf.frequency_hz, **_or_empty(matrices)},
        "distortions": {"frequency_hz": frequency_hz, "line": _cells(roles), **_or_empty(powers)},
        "levels": _by_name(levels),
        "level_errors": _by_name(_level_errors(analysis)),
        "verdicts": _cells(each.text for each in analysis.verdicts),
        "warnings": _cells(analysis.warnings),
    }
    if analysis.model is not None:
        variables["model"] = _or_empty(model_struct(analysis.model))
    return variables_to_mat(variables)


def _control_script(analysis: Analysis) -> bytes:
    """Names and warnings enter as literals only, so that none of them can become code."""
    frf = analysis.frf

    def array(values: Any) -> str:
        listed = None if values is None else repr(np.moveaxis(values, 0, -1).tolist())
        return "None" if listed is None else f"array({listed})"

    lines = [
        '"""Results from vlab, for python-control. Arrays are [output, input, line]."""\n',
        "import control\nfrom numpy import array, inf, nan, pi\n",
        f"version = {_VERSION}",
        f"inputs = {[str(each.name) for each in frf.inputs]!a}",
        f"outputs = {[str(each.name) for each in frf.outputs]!a}",
        f"input_units = {[str(each.unit) for each in frf.inputs]!a}",
        f"output_units = {[str(each.unit) for each in frf.outputs]!a}",
        f"gain_units = {gain_units(frf.outputs, frf.inputs)!a}",
        f"levels = {[_floats(asdict(each)) for each in analysis.levels]!a}",
        f"level_errors = {[_floats(each) for each in _level_errors(analysis)]!a}",
        f"warnings = {[str(each) for each in analysis.warnings]!a}",
        f"frequency_hz = {array(frf.frequency_hz)}",
        f"response = {array(frf.response)}",
        f"noise_variance_of_mean = {array(frf.noise_variance_of_mean)}",
        f"total_variance_of_mean = {array(frf.total_variance_of_mean)}",
        "frf = control.frd(response, 2 * pi * frequency_hz)",
    ]
    lines += [] if analysis.model is None else model_script(analysis.model)
    return "\n".join([*lines, ""]).encode()


def _floats(values: dict[str, float | None]) -> dict[str, float | None]:
    return {name: None if value is None else float(value) for name, value in values.items()}
