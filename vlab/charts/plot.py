"""One entry point for every chart."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vlab.charts.sine_summary import SineResult
from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.diagnosis.comparison import Comparison
from vlab.nonparametric.distortions import Distortions
from vlab.nonparametric.frf import FrequencyResponse
from vlab.nonparametric.loop import LoopAnalysis
from vlab.nonparametric.sweep import Sweep
from vlab.parametric.blocks.model import BlockModel
from vlab.parametric.blocks.scan import StructureScan
from vlab.parametric.linear_model import LinearModel
from vlab.parametric.orders import OrderScan
from vlab.parametric.state_space.diagram import StabilizationDiagram
from vlab.parametric.validation import Validation
from vlab.signals.signal import Signal
from vlab.studies.study import Study
from vlab.theory.truth import Truth

if TYPE_CHECKING:
    from vlab.charts.finish import Chart
    from vlab.charts.panel import Panel

_Responses = FrequencyResponse | LinearModel | Truth
_Assessments = (
    Validation | Comparison | OrderScan | StabilizationDiagram | Study | BlockModel | StructureScan
)
Result = (
    Signal
    | Measurement
    | Record
    | Distortions
    | _Responses
    | LoopAnalysis
    | Sweep
    | _Assessments
    | SineResult
)


def plot(
    result: Result,
    *,
    truth: Truth | None = None,
    model: LinearModel | None = None,
    output: int | None = None,
    input: int | None = None,
) -> Chart:
    """Draw a result as an Altair chart, which a notebook shows and `.save("name.png")` stores.

    Args:
        result: A signal, measured data, or any result of vlab. A frequency response with several
            inputs or outputs gives a grid of magnitudes.
        truth: Drawn with distortions, a frequency response or a model.
        model: Drawn with a frequency response, together with its error.
        output: Draw only this output, from 0. A loop or a sweep shows one: by default the first.
        input: Draw only this input, from 0.
    """
    from vlab.charts.finish import stack

    return stack(panels_of(result, truth=truth, model=model, output=output, input=input))


def panels_of(
    result: Result,
    *,
    truth: Truth | None = None,
    model: LinearModel | None = None,
    output: int | None = None,
    input: int | None = None,
) -> list[Panel]:
    from vlab.charts import _comparisons, _curves, _distortions, _sines, bode, time

    if not isinstance(result, Result):
        raise InputError(
            f"A {type(result).__name__} has no chart: give a signal, data or a result of vlab"
        )
    for name, overlay, kind in (("truth", truth, Truth), ("model", model, LinearModel)):
        if overlay is not None:
            check.instance(name, overlay, kind, "use plant.truth, or a fitted model")
    if isinstance(result, SineResult):
        return _sines.sine_panels(result, output or 0)
    if isinstance(result, _Assessments):
        return _assessment_panels(result)
    if isinstance(result, Signal):
        return time.signal_chart(result, _chosen("input", input, result.samples.shape[1]))
    if isinstance(result, LoopAnalysis | Sweep):
        return _comparisons.comparison_panels(result, output or 0, input or 0)
    outputs = _chosen("output", output, len(result.outputs))
    if isinstance(result, Distortions):
        return _distortions.distortion_chart(result, outputs, truth)
    inputs = _chosen("input", input, len(result.inputs))
    if isinstance(result, Measurement | Record):
        return time.data_chart(result, outputs, inputs)
    curves = bode.Curves(
        frf=result if isinstance(result, FrequencyResponse) else None,
        model=result if isinstance(result, LinearModel) else model,
        truth=result if isinstance(result, Truth) else truth,
    )
    panels = bode.bode_chart(
        curves, {at: result.outputs[at] for at in outputs}, {at: result.inputs[at] for at in inputs}
    )
    return [*panels, *_curves.branch_panels(result)]


def _assessment_panels(result: _Assessments) -> list[Panel]:
    from vlab.charts import _curves, _models, _stabilization, _study

    if isinstance(result, StabilizationDiagram):
        return _stabilization.stabilization_chart(result)
    if isinstance(result, BlockModel):
        return _curves.curve_chart(result)
    if isinstance(result, StructureScan):
        return _curves.scan_chart(result)
    if isinstance(result, Study):
        return _study.study_chart(result)
    if isinstance(result, OrderScan):
        return _models.order_chart(result)
    if isinstance(result, Comparison):
        return _models.comparison_chart(result)
    return _models.validation_chart(result)


def _chosen(name: str, value: int | None, size: int) -> list[int]:
    return list(range(size)) if value is None else [check.index(name, value, size)]
