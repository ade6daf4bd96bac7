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
from vlab.parametric.model import TransferFunction, has_bounds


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
    }


def model_dict(model: TransferFunction) -> dict[str, Any]:
    bounded = has_bounds(model)
    return {
        "domain": model.domain,
        "numerator": model.numerator.tolist(),
        "denominator": model.denominator.tolist(),
        "delay_s": model.delay_s,
        "modes": [asdict(mode) for mode in model.modes],
        "parameters": dict(zip(model.parameter_names, model.parameters.tolist(), strict=True)),
        "parameter_units": dict(zip(model.parameter_names, parameter_units(model), strict=True)),
        "gain": listed(model._gain if model.stable else None),
        "gain_units": gain_units(model.outputs, model.inputs),
        "intervals": listed(model.confidence_interval() if bounded else None),
        "mode_intervals": listed(model.mode_intervals() if bounded else None),
        "input_offset": model.input_offset.tolist(),
        "output_offset": model.output_offset.tolist(),
        "input_before": listed(model.input_before),
        "stable": model.stable,
        "cost": model.cost,
    }
