"""Is a nonlinear model worth it? The gain that the distortion promises, and the gain it brings."""

from __future__ import annotations

from dataclasses import replace

from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Frozen, frozen
from vlab.diagnosis.gain import predict_gain_db
from vlab.nonparametric.distortions import analyze_distortions
from vlab.parametric.box_jenkins import fit_output_error
from vlab.parametric.nonlinear import fit_nonlinear
from vlab.parametric.validation import Validation, validate

_SHORTFALL_DB = 3  # the model then leaves twice the error power that a perfect one would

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

    Source: our own addition. It tests the gain that the paper's introduction asks about.

    Args:
        data: One input and one output.
        poles: The order of both models.
        degree: That of the polynomial.
        validation: By default the last third of the records of `data`, which is then not fitted;
            or of the samples, for one record that is not periodic.
    """
    training, validation = _split(data) if validation is None else (data, validation)
    predicted = (
        predict_gain_db(analyze_distortions(data)) if isinstance(data, Measurement) else None
    )
    model = fit_nonlinear(training, poles=poles, degree=degree)
    linear = validate(fit_output_error(training, zeros=poles, poles=poles), validation)
    skipped = model._require_same_channels(validation).u.shape[-1] - linear.error.shape[-1]
    nonlinear = validate(model, validation, skip=skipped)
    return Comparison(
        predicted_gain_db=predicted,
        achieved_gain_db=linear.error_db - nonlinear.error_db,
        linear=linear,
        nonlinear=nonlinear,
        warnings=(*model.warnings, *([_NO_PREDICTION] if predicted is None else [])),
    )


def _split(data: Measurement | Record) -> tuple[Measurement | Record, Measurement | Record]:
    if not isinstance(data, Measurement | Record):
        raise InputError(f"data must be a Measurement or a Record, not {type(data).__name__}")
    if len(data.u) > 1:
        cut = len(data.u) - max(1, len(data.u) // 3)
        return replace(data, u=data.u[:cut], y=data.y[:cut], r=None), replace(
            data, u=data.u[cut:], y=data.y[cut:], r=None
        )
    if isinstance(data, Measurement):
        raise InputError(
            "One realization leaves nothing fresh to validate on: measure two, or give validation"
        )
    cut = 2 * data.u.shape[-1] // 3
    return replace(data, u=data.u[..., :cut], y=data.y[..., :cut], r=None), replace(
        data, u=data.u[..., cut:], y=data.y[..., cut:], r=None
    )
