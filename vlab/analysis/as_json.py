"""Results in values that JSON can hold."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from vlab.analysis.model_units import parameter_units
from vlab.core.frozen import Floats
from vlab.core.units import gain_units
from vlab.diagnosis.comparison import Comparison
from vlab.nonparametric.distortions import Levels
from vlab.nonparametric.loop import LoopAnalysis
from vlab.nonparametric.sweep import Sweep
from vlab.parametric.blocks.scan import StructureScan
from vlab.parametric.linear_model import has_bounds
from vlab.parametric.model import TransferFunction
from vlab.parametric.state_space.diagram import StabilizationDiagram
from vlab.parametric.state_space.model import StateSpace


def levels_dict(levels: Levels) -> dict[str, float | None]:
    return {name.removesuffix("_db"): value for name, value in asdict(levels).items()}


def listed(values: Floats | None) -> list[Any] | None:
    return None if values is None else list(values.tolist())


def loop_dict(loop: LoopAnalysis) -> dict[str, Any]:
    parts = {"output_levels_db": loop.output, "input_levels_db": loop.input}
    return {name: [levels_dict(levels) for levels in part.levels] for name, part in parts.items()}


def sweep_dict(sweep: Sweep) -> dict[str, Any]:
    return {
        "quantity": sweep.quantity,
        "unit": sweep.inputs[0].unit,
        "values": sweep.values.tolist(),
        "levels_db": [
            [levels_dict(levels) for levels in step.levels] for step in sweep.distortions
        ],
        "level_errors_db": [
            [levels_dict(errors) for errors in step.level_errors] for step in sweep.distortions
        ],
        "warnings": [str(warning) for warning in sweep.warnings],
    }


def comparison_dict(comparison: Comparison) -> dict[str, Any]:
    return {
        "predicted_gain_db": comparison.predicted_gain_db,
        "achieved_gain_db": comparison.achieved_gain_db,
        "error_unit": comparison.linear.data.outputs[comparison.linear.output].unit,
        "linear_error_rms": comparison.linear.error_rms,
        "nonlinear_error_rms": comparison.nonlinear.error_rms,
        **({} if comparison.scan is None else {"scan": _ranking(comparison.scan)}),
    }


def _ranking(scan: StructureScan) -> list[dict[str, Any]]:
    names = "structure", "description", "parameters", "error_rms", "error_db"
    numbers = (each.tolist() for each in (scan.parameter_counts, scan.errors_rms, scan.errors_db))
    rows = zip(scan.structures, scan.descriptions, *numbers, strict=True)
    return [dict(zip(names, row, strict=True)) for row in rows]


def model_dict(model: TransferFunction | StateSpace) -> dict[str, Any]:
    bounded = has_bounds(model)
    modes: list[dict[str, Any]] = [
        {"frequency_hz": mode.frequency_hz, "damping": mode.damping} for mode in model.modes
    ]
    if isinstance(model, StateSpace):
        own: dict[str, Any] = {name: getattr(model, name).tolist() for name in "ABCD"}
        for values, mode in zip(modes, model.modes, strict=True):
            values["shape"] = [[each.real, each.imag] for each in mode.shape]
    else:
        own = {
            "numerator": model.numerator.tolist(),
            "denominator": model.denominator.tolist(),
            "parameters": dict(zip(model.parameter_names, model.parameters.tolist(), strict=True)),
            "parameter_units": dict(
                zip(model.parameter_names, parameter_units(model), strict=True)
            ),
            "intervals": listed(model.confidence_interval() if bounded else None),
        }
    return {
        "domain": model.domain,
        **own,
        "delay_s": model.delay_s,
        "modes": modes,
        "gain": listed(model._gain if model.stable else None),
        "gain_units": gain_units(model.outputs, model.inputs),
        "mode_intervals": listed(model.mode_intervals() if bounded else None),
        "input_offset": model.input_offset.tolist(),
        "output_offset": model.output_offset.tolist(),
        "input_before": listed(model.input_before),
        "stable": model.stable,
        "cost": model.cost,
    }


def stabilization_dict(diagram: StabilizationDiagram) -> dict[str, Any]:
    return {
        "orders": list(diagram.orders),
        "costs": diagram.costs.tolist(),
        "description_lengths": diagram.description_lengths.tolist(),
        "modes": [
            [
                {"frequency_hz": mode.frequency_hz, "damping": mode.damping, "status": status}
                for mode, status in zip(model.modes, row, strict=True)
            ]
            for model, row in zip(diagram.models, diagram.status, strict=True)
        ],
    }
