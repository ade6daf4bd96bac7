"""Is a nonlinear model worth it? The gain that the distortion promises, and the gain it brings."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from vlab.core import checks as check
from vlab.core.data import Measurement, Record, stretch
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Frozen, frozen
from vlab.diagnosis.gain import predict_gain_db
from vlab.nonparametric.aperiodic import as_record
from vlab.nonparametric.distortions import analyze_distortions
from vlab.nonparametric.moves import can_show_nonlinearity, changes, find_moves
from vlab.parametric.box_jenkins import BoxJenkins, as_model, fit_output_error
from vlab.parametric.in_time.fitting import is_better
from vlab.parametric.in_time.operating_point import trend_of
from vlab.parametric.in_time.start import refitted
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.model import TransferFunction
from vlab.parametric.nonlinear import NonlinearModel, fit_nonlinear
from vlab.parametric.record_models import search_outputs, strongest_part, without_drift
from vlab.parametric.validation import Validation, validate_briefly

_SHORTFALL_DB = 3  # the model then leaves twice the error power that a perfect one would

_NOTICEABLE_DB = 0.5
_NO_EVIDENCE = Notice(
    "no-evidence",
    "No gain is counted: the nonlinear model fits its own data no better than chance allows, so "
    "its lower error on the other data is luck.",
)
_ONE_MOVE = Notice(
    "no-evidence",
    "No gain is counted: the fitted data holds one step or hit, or copies of it, and those always "
    "fit some linear system. Add one of another size.",
)
_NO_PREDICTION = Notice(
    "no-prediction",
    "There is no predicted gain: it takes two or more periods for the noise, and detection lines "
    "or two realizations for the distortion.",
)


@frozen
class Comparison(Frozen):
    """A linear and a nonlinear model of the same order, on data that neither was fitted to.

    Attributes:
        predicted_gain_db: From the distortion analysis alone. None if the data cannot give it.
        achieved_gain_db: How far the nonlinear model's simulation error is under the linear one's.
            0 if that may be luck.
        linear: The validation of the output-error model, which is its `model`.
        nonlinear: The same for the nonlinear model.
        warnings: Those of the nonlinear fit, and why something is None.
    """

    predicted_gain_db: float | None
    achieved_gain_db: float
    linear: Validation
    nonlinear: Validation
    warnings: tuple[Notice, ...]

    def __str__(self) -> str:
        errors = f"from {self.linear.error_db:.1f} to {self.nonlinear.error_db:.1f} dB"
        text = (
            f"On validation data the nonlinear model takes the simulation error {errors}, a gain "
            f"of {self.achieved_gain_db:.1f} dB."
        )
        if self.achieved_gain_db <= 0:
            text = f"The nonlinear model gains nothing. On validation data the error goes {errors}."
        if self.predicted_gain_db is None:
            return text
        text += f" The distortion analysis predicted {self.predicted_gain_db:.1f} dB."
        if self.achieved_gain_db < self.predicted_gain_db - _SHORTFALL_DB:
            text += " One polynomial branch of this order does not capture all of the distortion."
        return text


def compare_models(
    data: Measurement | Record,
    *,
    poles: int,
    degree: int = 3,
    validation: Measurement | Record | None = None,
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
        poles: The order of both models.
        degree: That of the polynomial.
        validation: By default the last third of the records of `data`, which is then not fitted;
            or of the samples, for one record that is not periodic.
    """
    if isinstance(data, Measurement):
        training, held_out = _split(data) if validation is None else (data, validation)
        predicted = predict_gain_db(analyze_distortions(data))
        model = fit_nonlinear(training, poles=poles, degree=degree)
        comparison = _compared(
            model, fit_output_error(training, zeros=poles, poles=poles), held_out
        )
    else:
        check.instance("data", data, Record, "give a Measurement or a Record")
        predicted, comparison = None, _compare_on_record(as_record(data), poles, degree, validation)
    warnings = (*comparison.warnings, *([_NO_PREDICTION] if predicted is None else []))
    return replace(comparison, predicted_gain_db=predicted, warnings=warnings)


def _compared(
    model: NonlinearModel, rival: TransferFunction, data: Measurement | Record
) -> Comparison:
    linear, warnings = (
        validate_briefly(rival, data),
        tuple(x for x in model.warnings if x.kind != "noise-bounds"),
    )
    try:
        nonlinear = validate_briefly(model, data, rival._blind_samples)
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
    data: Record, poles: int, degree: int, validation: Measurement | Record | None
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
    if not (varied := _is_varied(training)) and validation is None:
        training = held_out = data  # a split would leave one part with nothing in it
    model = fit_nonlinear(training, poles=poles, degree=degree)
    rivals = [fit_output_error(training, zeros=poles, poles=poles)]
    with suppress(InputError):  # the part that is fitted may be too short for it
        rivals += [as_model(refitted(each.best, TimeData(training))) for each in searches or ()]
    same_order, *others = (_compared(model, rival, held_out) for rival in rivals)
    result = same_order
    if others and others[0].achieved_gain_db < same_order.achieved_gain_db - _NOTICEABLE_DB:
        result = others[0]
        notices.append(_other_rival(rivals[1], poles))
    if not varied or (result.achieved_gain_db > 0 and not _beats(model, rivals, training)):
        result = replace(result, achieved_gain_db=min(result.achieved_gain_db, 0.0))
        notices.append(_NO_EVIDENCE if varied else _ONE_MOVE)
    return replace(result, warnings=(*notices, *result.warnings))


def _beats(model: NonlinearModel, rivals: list[BoxJenkins], training: Record) -> bool:
    """Whether it fits its own data better than all of them, by more than chance."""
    more = model.parameters.size - rivals[0].parameters.size
    for rival in rivals:
        both, scale = _compared(model, rival, training), training.y.std()
        if not is_better(list(both.linear.error / scale), list(both.nonlinear.error / scale), more):
            return False
    return True


def _is_varied(record: Record) -> bool:
    return bool(changes(record).any()) and can_show_nonlinearity(find_moves(record))


def _other_rival(model: TransferFunction, poles: int) -> Notice:
    text = (
        f"A linear model of order {model.denominator.size - 1} with a delay of {model.delay_s:.4g} "
        f"s does better than one of order {poles}, so the gain is counted from that."
    )
    return Notice("other-rival", text)


def _split(data: Measurement | Record) -> tuple[Measurement | Record, Measurement | Record]:
    cut = len(data.u) - max(1, len(data.u) // 3)
    if isinstance(data, Record):
        if cut:
            return Record.join(data.split()[:cut]), Record.join(data.split()[cut:])
        cut = 2 * data.u.shape[-1] // 3
        return stretch(data, 0, cut), stretch(data, cut, None)
    if not cut:
        raise InputError(
            "One realization leaves nothing fresh to validate on: measure two, or give validation"
        )
    return replace(data, u=data.u[:cut], y=data.y[:cut], r=None), replace(
        data, u=data.u[cut:], y=data.y[cut:], r=None
    )
