"""Box-Jenkins and output-error models, fitted in the time domain by the prediction-error method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, frozen
from vlab.core.power import level_db, power
from vlab.parametric.base import point_fields
from vlab.parametric.bounds import bounds_from_residuals
from vlab.parametric.in_time.delay import estimate_delay, longest_delay
from vlab.parametric.in_time.fitting import Fit, is_better, minimize
from vlab.parametric.in_time.operating_point import operating_point
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.stability import has_feedback, stable_unless_needed
from vlab.parametric.in_time.start import with_best_start
from vlab.parametric.in_time.time_data import Part, TimeData, require_room
from vlab.parametric.linear_model import cancellation_notices
from vlab.parametric.model import (
    NOT_CONVERGED,
    TransferFunction,
    basis,
    is_estimate,
    stability_notices,
)
from vlab.parametric.polynomials import memory, order

_FEEDBACK = Notice(
    "feedback",
    "The input reacts to the output, as under feedback. The fit is then biased unless it has a "
    "noise model and a delay of at least one sample.",
)


@frozen
class BoxJenkins(TransferFunction):
    """y = G(z) u + H(z) e, with e white. An output-error model has H = 1.

    `simulate` uses the input alone. `predict` also uses the past outputs, and so looks better
    than the model is.

    Attributes:
        noise_numerator: Of H, in rising powers of 1/z. Its first coefficient is 1.
        noise_denominator: The same.
        innovation_variance: The variance of e, which is the cost that was minimized.
    """

    noise_numerator: Floats
    noise_denominator: Floats
    innovation_variance: float

    @property
    def _further(self) -> dict[str, float]:
        named = {"c": self.noise_numerator, "d": self.noise_denominator}
        return {
            f"{name}{lag}": value
            for name, polynomial in named.items()
            for lag, value in enumerate(polynomial)
            if lag
        }

    def _is_consistent(self) -> bool:
        leading = [each[:1].tolist() for each in (self.noise_numerator, self.noise_denominator)]
        return leading == [[1], [1]] and self.innovation_variance >= 0 and super()._is_consistent()

    def noise_spectrum(self, frequency_hz: ArrayLike) -> Floats:
        """The variance of e times |H|² at each `frequency_hz`. Its mean is the noise's variance."""
        frequency_hz = check.real_array("frequency_hz", frequency_hz).ravel()
        numerator, denominator = (
            power(basis("z", frequency_hz, self.fs_hz, polynomial.size - 1) @ polynomial)
            for polynomial in (self.noise_numerator, self.noise_denominator)
        )
        return np.asarray(self.innovation_variance * numerator / denominator)

    def error_bound(self, frequency_hz: ArrayLike, *, samples: int, level: float = 0.95) -> Floats:
        """The amplitude that the spectrum of the simulation error stays under, by the noise model.

        It holds at each `frequency_hz` with probability `level`, for rfft(error)/`samples`.
        """
        share = -np.log1p(-check.within("level", level, 0, 1 - 1e-12))
        return np.asarray(
            np.sqrt(share * self.noise_spectrum(frequency_hz) / check.count("samples", samples))
        )

    def predict(self, data: Measurement | Record) -> Floats:
        """Each output sample of `data` from the inputs and the outputs before it.

        The axes are [record, channel, sample]. Each record's start and offset are estimated.
        """
        record = self._require_same_channels(data, varying=False)
        predicted = record.y.copy()
        for row, errors in zip(predicted[:, 0], self._innovations(record), strict=True):
            row[self._structure.delay :][: errors.size] -= errors
        return predicted

    @property
    def _structure(self) -> Structure:
        return Structure(
            zeros=self.numerator.shape[-1] - 1,
            poles=self.denominator.size - 1,
            noise_zeros=self.noise_numerator.size - 1,
            noise_poles=self.noise_denominator.size - 1,
            delay=round(self._lag),
            inputs=len(self.inputs),
        )

    def _innovations(self, record: Record) -> list[Floats]:
        """Of each record, after the samples that the delay leaves without a known input."""
        shortest = min(part.y.shape[-1] for part in record.split())
        require_room(shortest, self._structure.size, self._structure.delay)
        parts = [
            Part(part.u[0] - part.u[0].mean(-1, keepdims=True), part.y[0, 0] - part.y.mean())
            for part in record.split()
        ]
        return self._structure.errors(self.parameters, parts)


def fit_box_jenkins(
    data: Record | Measurement | Sequence[Record],
    *,
    zeros: int,
    poles: int,
    noise_zeros: int,
    noise_poles: int,
    delay: int | Literal["estimate"] = 0,
) -> BoxJenkins:
    """Fit a plant model and a noise model by minimizing the one-step prediction error.

    No starting values are needed. Each record's initial state and offset are estimated too. If the
    input begins by standing still and the data allows it, the plant is taken to start at rest.

        y(t) = G(q) u(t) + H(q) e(t),    G = q^(−delay) B/F,    H = C/D
        V = (1/N) Σ (H⁻¹(q) (y(t) − G(q) u(t)))²

    B, F, C and D are polynomials in the delay q⁻¹, and the last three start with 1. Each input has
    its own B. V is minimized over the N samples whose input is known. F may be unstable: H then
    gains the all-pass factor F*/F, where F* has those roots mirrored into the unit circle. If
    that fits only a little better, the stable model is kept, and a warning says so.

    Source: the paper, "Plant model estimation", the cost V_pe after equation (11); Ljung (1999).
    The unstable case, the delay's estimate and the jackknife bounds are not in the paper.

    Args:
        data: One output and any inputs, in one or more records, which may differ in length.
        zeros: The order of the plant's numerator, which has one coefficient more.
        poles: The order of its denominator.
        noise_zeros: The order of the noise model's numerator.
        noise_poles: The order of its denominator.
        delay: Samples before the input has any effect, or "estimate".
    """
    named = {"zeros": zeros, "poles": poles, "noise_zeros": noise_zeros, "noise_poles": noise_poles}
    orders: dict[str, Any] = {name: order(name, value) for name, value in named.items()}
    estimated = is_estimate("delay", delay)
    prepared = TimeData(data)
    known = 0 if estimated else check.count("delay", delay, 0)
    structure = Structure(**orders, delay=known, inputs=prepared.inputs)
    require_room(prepared.shortest, structure.size, structure.delay)
    if not estimated:
        return _finished(with_best_start(partial(minimize, structure), prepared))
    plant = with_best_start(partial(estimate_delay, structure), prepared)
    structure = replace(structure, delay=plant.structure.delay, held=plant.structure.held)
    model = _finished(minimize(structure, plant.data, [plant.guess_for(structure)]))
    text = (
        f"The delay was estimated as {model.delay_s:.4g} s, or {structure.delay} samples. "
        "It depends on the orders, and the bounds take it as known."
    )
    if structure.delay >= longest_delay(structure, prepared):
        text += " That is the longest that this record can show, so it may be longer."
    return replace(model, warnings=(*model.warnings, Notice("delay", text)))


def _finished(fit: Fit) -> BoxJenkins:
    kept = stable_unless_needed(fit)
    model, structure = as_model(kept), fit.structure
    unbiased = structure.delay and structure.noise_zeros + structure.noise_poles
    if not unbiased and has_feedback(fit.data):
        model = replace(model, warnings=(_FEEDBACK, *model.warnings))
    if kept is fit or not is_better(kept.errors, fit.errors, 1):
        return model
    gain_db = level_db(kept.variance / fit.variance)
    text = (
        f"The model was kept stable. An unstable one fits {gain_db:.1f} dB better, but the data "
        "shows no controller that could stabilize it. Try other orders, a noise model or less "
        "delay."
    )
    return replace(model, warnings=(Notice("kept-stable", text), *model.warnings))


def as_model(fit: Fit) -> BoxJenkins:
    structure, data, record = fit.structure, fit.data, fit.data.record
    if not np.isfinite(fit.cost):
        raise InputError("No model of these orders was found: lower them")
    scale = np.ones(structure.size)
    scale[: structure.numerator_size] = np.repeat(data.y_rms / data.u_rms, structure.zeros + 1)
    b, f, c, d = structure.split(fit.parameters * scale)
    linearize = partial(structure.linearize, parts=data.parts)
    bounds = bounds_from_residuals(
        fit.parameters, linearize, memory=memory(f), periodic=data.periodic
    ).mapped(np.diag(scale))
    model = BoxJenkins(
        domain="z",
        numerator=b[None],
        denominator=f,
        delay_s=structure.delay / record.fs_hz,
        noise_numerator=c,
        noise_denominator=d,
        innovation_variance=fit.variance * data.y_rms**2,
        **point_fields(operating_point(fit)),
        fs_hz=record.fs_hz,
        band_hz=data.band_hz,
        cost=None,
        linear_covariance=bounds.covariance,
        inputs=record.inputs,
        outputs=record.outputs,
        warnings=(*([] if fit.converged else [NOT_CONVERGED]), *bounds.notices),
        _refit=bounds.refit,
    )
    doubts = *stability_notices(model, record.u.shape[-1]), *cancellation_notices(model)
    return replace(model, warnings=(*doubts, *model.warnings))


def fit_output_error(
    data: Record | Measurement | Sequence[Record],
    *,
    zeros: int,
    poles: int,
    delay: int | Literal["estimate"] = 0,
) -> BoxJenkins:
    """Fit a plant model by minimizing the simulation error. Under feedback that is biased.

    `data`, `zeros`, `poles` and `delay` are as for `fit_box_jenkins`. The textbook bounds take
    the error to be white; the jackknife's do not.

        V = (1/N) Σ (y(t) − G(q) u(t))²,    G = q^(−delay) B/F

    Source: the paper, "Plant model estimation", the cost V_pe with H = 1.
    """
    return fit_box_jenkins(
        data, zeros=zeros, poles=poles, noise_zeros=0, noise_poles=0, delay=delay
    )
