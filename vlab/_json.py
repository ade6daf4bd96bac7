"""Results in values that JSON can hold."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from vlab._data import Measurement
from vlab._frozen import Floats
from vlab.nonparametric._distortions import Levels
from vlab.nonparametric._loop import LoopAnalysis
from vlab.nonparametric._sweep import Sweep
from vlab.parametric._comparison import Comparison
from vlab.parametric._model import TransferFunction, has_bounds

if TYPE_CHECKING:
    from vlab._analysis import Analysis


def analysis_dict(analysis: Analysis) -> dict[str, Any]:
    outputs = [
        {"name": channel.name, "levels_db": levels_dict(levels), "verdict": asdict(verdict)}
        for channel, levels, verdict in zip(
            analysis.data.outputs, analysis.levels, analysis.verdicts, strict=True
        )
    ]
    periodic = analysis.data if isinstance(analysis.data, Measurement) else None
    lines = {"excited": analysis.frf.frequency_hz.size, "odd_detection": 0, "even": 0}
    if analysis.distortions is not None:
        lines = {role: len(numbers) for role, numbers in vars(analysis.distortions.lines).items()}
    return {
        "fs_hz": analysis.data.fs_hz,
        "period": periodic and periodic.period,
        "realizations": analysis.frf.realizations,
        "periods": periodic and periodic.periods,
        "warnings": [str(warning) for warning in analysis.warnings],
        "lines": lines,
        "levels_db": outputs[0]["levels_db"],
        "verdict": analysis.verdicts[0].text,
        "outputs": outputs,
        "frf": {
            "frequency_hz": analysis.frf.frequency_hz.tolist(),
            "magnitude_db": analysis.frf.magnitude_db.tolist(),
            "phase_deg": analysis.frf.phase_deg.tolist(),
            "coherence": _listed(analysis.frf.coherence),
            "condition_number": _listed(analysis.frf.condition_number),
        },
        **({} if analysis.loop is None else {"loop": _loop_dict(analysis.loop)}),
        **(
            {}
            if analysis.comparison is None
            else {"nonlinear": _comparison_dict(analysis.comparison)}
        ),
        **({} if analysis.model is None else {"model": _model_dict(analysis.model)}),
    }


def levels_dict(levels: Levels) -> dict[str, float | None]:
    return {name.removesuffix("_db"): value for name, value in asdict(levels).items()}


def _listed(values: Floats | None) -> list[Any] | None:
    return None if values is None else list(values.tolist())


def _loop_dict(loop: LoopAnalysis) -> dict[str, Any]:
    parts = {"output_levels_db": loop.output, "input_levels_db": loop.input}
    return {name: [levels_dict(each) for each in part.levels] for name, part in parts.items()}


def sweep_dict(sweep: Sweep) -> dict[str, Any]:
    return {
        "quantity": sweep.quantity,
        "values": sweep.values.tolist(),
        "levels_db": [[levels_dict(each) for each in step.levels] for step in sweep.distortions],
        "warnings": [str(warning) for warning in sweep.warnings],
    }


def _comparison_dict(comparison: Comparison) -> dict[str, Any]:
    return {
        "predicted_gain_db": comparison.predicted_gain_db,
        "achieved_gain_db": comparison.achieved_gain_db,
        "linear_error_rms": comparison.linear.error_rms,
        "nonlinear_error_rms": comparison.nonlinear.error_rms,
    }


def _model_dict(model: TransferFunction) -> dict[str, Any]:
    bounded = has_bounds(model)
    return {
        "domain": model.domain,
        "numerator": model.numerator.tolist(),
        "denominator": model.denominator.tolist(),
        "delay_s": model.delay_s,
        "modes": [asdict(mode) for mode in model.modes],
        "parameters": dict(zip(model.parameter_names, model.parameters.tolist(), strict=True)),
        "intervals": _listed(model.confidence_interval() if bounded else None),
        "mode_intervals": _listed(model.mode_intervals() if bounded else None),
        "stable": model.stable,
        "cost": model.cost,
    }
