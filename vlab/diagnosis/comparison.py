"""Is a nonlinear model worth it? The gain that the distortion promises, and the gain it brings."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Frozen, frozen
from vlab.diagnosis.gain import predict_gain_db
from vlab.nonparametric.aperiodic import as_record
from vlab.nonparametric.distortions import analyze_distortions
from vlab.parametric.base import Model
from vlab.parametric.blocks.scan import StructureScan, is_varied, scan_structures, two_thirds
from vlab.parametric.box_jenkins import BoxJenkins, as_model, fit_output_error
from vlab.parametric.in_time.fitting import is_better
from vlab.parametric.in_time.operating_point import trend_of
from vlab.parametric.in_time.start import refitted
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.model import TransferFunction
from vlab.parametric.nonlinear import fit_nonlinear
from vlab.parametric.record_models import search_outputs, strongest_part, without_drift
from vlab.parametric.validation import Validation, validate_briefly

_SHORTFALL_DB = 3  # the model then leaves twice the error power that a perfect one would

_NOTICEABLE_DB = 0.5
_FEWEST_MORE = 7  # parameters, as one cubic branch adds to a model of order 2
_Fitted = tuple[Model, StructureScan | None]
_NO_EVIDENCE = Notice(
    "no-evidence",
    "No gain is counted: the nonlinear model fits its own data no better than chance allows, so "
    "its lower error on the other data is luck.",
)
_ONE_MOVE = Notice(
    "no-evidence",
    "No gain is counted: the fitted data holds one step or hit, or copies of it, and some linear "
    "system always fits such data. Add one of another size.",
)
_NO_PREDICTION = Notice(
    "no-prediction",
    "There is no predicted gain: it takes two or more periods for the noise, and detection lines "
    "or two realizations for the distortion.",
)


@frozen
class Comparison(Frozen):
    """A linear and a nonlinear model, on data that neither was fitted to.

    Attributes:
        predicted_gain_db: From the distortion analysis alone. None if the data cannot give it.
        achieved_gain_db: How far the nonlinear model's simulation error is under the linear one's.
            0 if that may be luck.
        linear: The validation of the output-error model, which is its `model`.
        nonlinear: The same for the nonlinear model.
        warnings: Those of the nonlinear fit, and why something is None.
        scan: The ranking that chose the nonlinear model, if one was asked for. If a linear model
            came first, it stands in for both.
    """

    predicted_gain_db: float | None
    achieved_gain_db: float
    linear: Validation
    nonlinear: Validation
    warnings: tuple[Notice, ...]
    scan: StructureScan | None = None

    def __str__(self) -> str:
        errors = f"from {self.linear.error_db:.1f} to {self.nonlinear.error_db:.1f} dB"
        text = (
            f"On validation data the nonlinear model takes the simulation error {errors}, a gain "
            f"of {self.achieved_gain_db:.1f} dB."
        )
        if self.achieved_gain_db <= 0:
            text = f"The nonlinear model gains nothing. On validation data the error goes {errors}."
        if self.scan is not None and self.scan.structures[0] == "linear":
            text = (
                "No nonlinear structure is worth it. On validation data a linear model leaves "
                f"{self.linear.error_db:.1f} dB."
            )
        elif self.scan is not None:
            text = f"The scan chose {self.scan.best}. {text}"
        if self.predicted_gain_db is None:
            return text
        text += f" The distortion analysis predicted {self.predicted_gain_db:.1f} dB."
        if self.achieved_gain_db < self.predicted_gain_db - _SHORTFALL_DB:
            text += (
                " One polynomial branch of this order does not capture all of the distortion."
                if self.scan is None
                else " These structures do not capture all of the distortion: try more poles."
            )
        return text


def compare_models(
    data: Measurement | Record,
    *,
    poles: int,
    degree: int | Literal["scan"] = 3,
    validation: Measurement | Record | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Comparison:
    """Fit a linear and a nonlinear model, and find what the nonlinear one gains on fresh data.

        achieved gain = 20 log₁₀ (rms error of the linear model / rms error of the nonlinear one)

    The models are from `fit_output_error` and `fit_nonlinear`, and are simulated on the same
    samples. The predicted gain is from `predict_gain_db`.

    Data that is not periodic has three safeguards. A plain drift is removed first. The linear model
    may have another order and a delay, if it then does better. And a gain counts only if the
    nonlinear model also fits its own data better than chance allows.

    Source: our own addition. It tests the gain that the paper's introduction asks about.

    Args:
        data: One input and one output.
        poles: The order of both models, or the highest that a scan tries.
        degree: That of the polynomial, or "scan" for the best model of `scan_structures`.
        validation: By default the last third of the records of `data`, which is then not fitted;
            or of the samples, for one record that is not periodic.
        progress: As for `scan_structures`.
    """
    check.function("progress", progress, optional=True)
    if isinstance(degree, str) and degree != "scan":
        raise InputError(f"degree={degree!r} must be a number, or 'scan'")

    def fit(training: Measurement | Record) -> _Fitted:
        if isinstance(degree, str):
            scan = scan_structures(training, poles=poles, progress=progress)
            return scan.best, scan
        return fit_nonlinear(training, poles=poles, degree=degree), None

    if isinstance(data, Measurement):
        training, held_out = _split(data) if validation is None else (data, validation)
        predicted, (model, scan) = predict_gain_db(analyze_distortions(data)), fit(training)
        rivals = [fit_output_error(training, zeros=poles, poles=poles), *_linear_of(scan)]
        comparison = _against_best((model, scan), rivals, held_out, poles)
    else:
        check.instance("data", data, Record, "give a Measurement or a Record")
        predicted, comparison = None, _compare_on_record(as_record(data), poles, fit, validation)
    warnings = (*comparison.warnings, *([_NO_PREDICTION] if predicted is None else []))
    return replace(comparison, predicted_gain_db=predicted, warnings=warnings)


def _linear_of(scan: StructureScan | None) -> list[BoxJenkins]:
    return [each for each in scan.models if isinstance(each, BoxJenkins)] if scan else []


def _against_best(
    fitted: _Fitted, rivals: list[BoxJenkins], held_out: Measurement | Record, poles: int
) -> Comparison:
    """The first rival, of the order that was asked for, counts unless another is clearly better."""
    model, scan = fitted
    same_order, *others = (_compared(model, rival, held_out) for rival in rivals)
    result = min(others, key=lambda each: each.achieved_gain_db, default=same_order)
    if result.achieved_gain_db >= same_order.achieved_gain_db - _NOTICEABLE_DB:
        result, notices = same_order, []
    else:
        notices = [_other_rival(rivals[1 + others.index(result)], poles)]
    if scan is not None and scan.structures[0] == "linear":
        result = replace(result, achieved_gain_db=0.0, nonlinear=result.linear, warnings=())
        notices = []
    of_scan = [each for each in scan.warnings if each not in model.warnings] if scan else []
    return replace(result, scan=scan, warnings=(*notices, *of_scan, *result.warnings))


def _compared(model: Model, rival: TransferFunction, data: Measurement | Record) -> Comparison:
    skip = max(rival._blind_samples, model._blind_samples)
    linear = validate_briefly(rival, data, skip)
    warnings = tuple(each for each in model.warnings if each.kind != "noise-bounds")
    try:
        nonlinear = validate_briefly(model, data, skip)
    except InputError as error:
        text = f"No gain is counted, and the linear model stands in for both. {error}."
        nonlinear, warnings = linear, (Notice("diverged", text), *warnings)
    return Comparison(
        predicted_gain_db=None,
        achieved_gain_db=linear.error_db - nonlinear.error_db,
        linear=linear,
        nonlinear=nonlinear,
        warnings=warnings,
    )


def _compare_on_record(
    data: Record,
    poles: int,
    fit: Callable[[Record], _Fitted],
    validation: Measurement | Record | None,
) -> Comparison:
    part, notices = strongest_part(data), []
    searches = search_outputs(part) if len(data.outputs) == len(data.inputs) == 1 else None
    # A nonlinear model could follow a drift better than a linear one, and gain by it.
    if searches and searches[0].best.structure.trend and part is data:
        data = without_drift(data, trend_of(searches[0].best)[:, None])
        text = f"A drift in {data.outputs[0].name} was removed before the models were compared."
        notices.append(Notice("detrended", text))
    training, held_out = _split(data) if validation is None else (data, validation)
    assert isinstance(training, Record)
    if not (varied := is_varied(training)) and validation is None:
        training = held_out = data  # a split would leave one part with nothing in it
    model, scan = fit(training)
    rivals = [fit_output_error(training, zeros=poles, poles=poles)]
    with suppress(InputError):  # the part that is fitted may be too short for it
        rivals += [as_model(refitted(each.best, TimeData(training))) for each in searches or ()]
    result = _against_best((model, scan), [*rivals, *_linear_of(scan)], held_out, poles)
    if scan is not None and scan.structures[0] == "linear":
        return replace(result, warnings=(*notices, *result.warnings))
    if not varied or (result.achieved_gain_db > 0 and not _beats((model, scan), rivals, training)):
        result = replace(result, achieved_gain_db=min(result.achieved_gain_db, 0.0))
        notices.append(_NO_EVIDENCE if varied else _ONE_MOVE)
    return replace(result, warnings=(*notices, *result.warnings))


def _beats(fitted: _Fitted, rivals: list[BoxJenkins], training: Record) -> bool:
    """Whether it fits its own data better than all of them, by more than chance."""
    model, scan = fitted
    if scan is None:
        assert isinstance(model, TransferFunction)
        more = model.parameters.size - rivals[0].parameters.size
    else:  # it has charged for its parameters, but may not have met a rival of so high an order
        more = _FEWEST_MORE
    for rival in rivals:
        both, scale = _compared(model, rival, training), training.y.std()
        if not is_better(list(both.linear.error / scale), list(both.nonlinear.error / scale), more):
            return False
    return True


def _other_rival(model: TransferFunction, poles: int) -> Notice:
    text = (
        f"A linear model of order {model.denominator.size - 1} with a delay of {model.delay_s:.4g} "
        f"s does better than one of order {poles}, so the gain is counted from that."
    )
    return Notice("other-rival", text)


def _split(data: Measurement | Record) -> tuple[Measurement | Record, Measurement | Record]:
    if isinstance(data, Record):
        return two_thirds(data)
    cut = len(data.u) - max(1, len(data.u) // 3)
    if not cut:
        raise InputError(
            "One realization leaves nothing fresh to validate on: measure two, or give validation"
        )
    return replace(data, u=data.u[:cut], y=data.y[:cut], r=None), replace(
        data, u=data.u[cut:], y=data.y[cut:], r=None
    )
