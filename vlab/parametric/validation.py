"""Holding a model against data: its simulation error, and what is left in its residuals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement, Record, stretch
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Frozen, Integers, frozen
from vlab.core.power import level_db
from vlab.nonparametric.aperiodic import as_record
from vlab.parametric.base import Model, Start
from vlab.parametric.box_jenkins import BoxJenkins
from vlab.parametric.linear_model import LinearModel
from vlab.parametric.model import TransferFunction

_LAGS = 25
_LEVEL = 0.95  # as in the paper's residual plots
_SAMPLES_PER_LAG = 4  # a correlation is poorly estimated past a quarter of the record
_BARTLETT_REACH = 20  # times the largest lag, so that the taper hardly changes the lags tested
_LEAST_EIGENVALUE = 1e-2  # of the largest: a band-limited input leaves some directions empty


@frozen
class Validation(Frozen):
    """How well a model explains one output of some data.

    The residuals are the prediction errors of a Box-Jenkins model, and the simulation errors of
    any other. A p-value under 0.05 rejects its hypothesis. These tests assume that residuals
    and input are independent, so distortion can fail them when the linear model is the best.

    Attributes:
        model: The model.
        data: The data, without the skipped samples.
        output: The output that was compared.
        error: Measured minus simulated output, [record, sample]. 0 after a shorter record ends.
        error_rms: Its rms value.
        error_db: That against the rms value of the output about its mean.
        lags: From negative to positive. At lag k the residual is paired with the input k
            samples before it.
        autocorrelation: Of the residuals, at those lags.
        autocorrelation_bound: What 95 % of it stays within, if they are white.
        cross_correlation: Of the residuals with the input. Positive lags show dynamics that the
            model lacks. Negative lags show feedback, or a BLA that is not causal.
        cross_correlation_bound: What 95 % of it stays within, if they are independent.
        whiteness_p: The p-value that the residuals are white.
        past_input_p: That they are independent of the present and past input.
        future_input_p: That they are independent of the future input.
    """

    model: Model
    data: Record
    output: int
    error: Floats
    error_rms: float
    error_db: float
    lags: Integers
    autocorrelation: Floats
    autocorrelation_bound: float
    cross_correlation: Floats
    cross_correlation_bound: float
    whiteness_p: float
    past_input_p: float
    future_input_p: float


def validate(
    model: Model,
    data: Record | Measurement | Sequence[Record],
    *,
    start: Start = "estimate",
    skip: int | None = None,
    lags: int = _LAGS,
    output: int = 0,
    input: int = 0,
) -> Validation:
    """Simulate a model on data, best on data that it was not fitted to, and test what is left.

    r_ee and r_eu are the normalized correlations of the N residuals, with themselves and with the
    input:

        whiteness = N (r_ee(1)² + … + r_ee(lags)²)
        independence = r_euᵀ C⁻¹ r_eu,    C(i, j) = (1/N) Σ r_ee(k) r_uu(i − j − k), summed over k

    Each is compared with χ². The first has `lags` degrees of freedom, less the noise model's
    parameters. The second has one for each direction of C that the input excites. C is Bartlett's
    covariance, from tapered correlations.

    Source: the paper shows both correlations with their 95 % bounds in "A motivational example".
    The p-values are our own addition.

    Args:
        model: Any fitted model.
        data: With the model's channels and sampling rate.
        start: "estimate" fits each record's initial state, and nothing else. Or as for `simulate`.
            An unstable model cannot be simulated, so it gets the error of its bounded solution.
        skip: Samples to leave out at the start of each record. By default only those that depend
            on the input before it, through a delay.
        lags: The largest lag of the correlations.
        output: The output to compare.
        input: The input to correlate with.
    """
    from scipy.special import chdtrc, ndtri

    check.instance("model", model, Model, "fit one first")
    record = model._require_same_channels(data, varying=False)
    output, input = (
        check.index("output", output, len(model.outputs)),
        check.index("input", input, len(model.inputs)),
    )
    length, lags = min(part.u.shape[-1] for part in record.split()), check.count("lags", lags)
    skip = model._blind_samples if skip is None else check.count("skip", skip, 0)
    if length - skip < _SAMPLES_PER_LAG * lags:
        raise InputError(
            f"lags={lags} needs {_SAMPLES_PER_LAG * lags} samples after skip={skip}, of {length}"
        )
    kept = stretch(record, skip, None)
    measured = np.concatenate([part.y[0, output] for part in kept.split()])
    if not np.ptp(measured):
        raise InputError(f"{record.outputs[output].name} is constant: is it the right channel?")
    errors = [_simulation_error(model, part, start)[output, skip:] for part in record.split()]
    residuals, noise_parameters = errors, 0
    if isinstance(model, BoxJenkins):
        ends = zip(model._innovations(record), errors, strict=True)
        residuals = [np.pad(each, (error.size, 0))[-error.size :] for each, error in ends]
        noise_parameters = model.noise_numerator.size + model.noise_denominator.size - 2

    error, count, span = _filled(errors), measured.size, np.arange(-lags, lags + 1)
    residual = _filled([each - each.mean() for each in residuals])
    u = _filled([part.u[0, input] - part.u[0, input].mean() for part in kept.split()])
    auto, cross = _correlation(residual, residual), _correlation(residual, u)
    # Bartlett's covariance of the cross-correlation, from lags that are still well estimated.
    most = min(error.shape[-1] // _SAMPLES_PER_LAG, _BARTLETT_REACH * lags)
    reach = np.arange(-most, most + 1)
    taper = 1 - np.abs(reach) / (most + 1)
    covariance = (
        np.convolve(auto[reach] * taper, _correlation(u, u)[reach] * taper)[2 * most :] / count
    )

    def independence(tested: Integers) -> float:
        eigenvalues, eigenvectors = np.linalg.eigh(covariance[np.abs(tested[:, None] - tested)])
        seen = eigenvalues > _LEAST_EIGENVALUE * eigenvalues.max()
        statistic = np.sum((cross[tested] @ eigenvectors)[seen] ** 2 / eigenvalues[seen])
        return float(chdtrc(seen.sum(), statistic))

    # A controller answers a residual within the same sample.
    in_loop = isinstance(model, LinearModel) and model._diverges_in(length)
    factor, rms = ndtri((1 + _LEVEL) / 2), float(np.sqrt(np.sum(error**2) / count))
    return Validation(
        model=model,
        data=replace(kept, r=None, warnings=()),
        output=output,
        error=error,
        error_rms=rms,
        error_db=level_db(rms**2 / measured.var()),
        lags=span,
        autocorrelation=auto[span],
        autocorrelation_bound=float(factor / np.sqrt(count)),
        cross_correlation=cross[span],
        cross_correlation_bound=float(factor * np.sqrt(covariance[0])),
        whiteness_p=float(
            chdtrc(max(lags - noise_parameters, 1), count * np.sum(auto[1 : lags + 1] ** 2))
        ),
        past_input_p=independence(span[lags + in_loop :]),
        future_input_p=independence(span[:lags]),
    )


def validate_briefly(
    model: Model,
    data: Record | Measurement,
    skip: int | None = None,
    output: int = 0,
    input: int = 0,
) -> Validation:
    """With as many of the usual lags as the data has room for."""
    skip = model._blind_samples if skip is None else skip
    shortest = min(part.u.shape[-1] for part in as_record(data, varying=False).split())
    lags = int(np.clip((shortest - skip) // _SAMPLES_PER_LAG, 1, _LAGS))
    return validate(model, data, skip=skip, lags=lags, output=output, input=input)


def _simulation_error(model: Model, record: Record, start: Start) -> Floats:
    """[output, sample], for one record."""
    if isinstance(start, str) and start == "estimate":
        if isinstance(model, LinearModel) and model._diverges_in(record.u.shape[-1]):
            return model._bounded_error(record)
        start = record
    return np.asarray((record.y - model.simulate(record.u, start=start))[0])


def _filled(rows: list[Floats]) -> Floats:
    longest = max(row.size for row in rows)
    return np.array([np.pad(row, (0, longest - row.size)) for row in rows])


def _correlation(later: Floats, earlier: Floats) -> Floats:
    """Of signals [record, sample] without a mean, at lags that index it as Python does."""
    length = 2 * later.shape[-1]
    cross = np.fft.rfft(later, length) * np.fft.rfft(earlier, length).conj()
    scale = np.sqrt(np.sum(later**2)) * np.sqrt(np.sum(earlier**2))
    if not scale:
        return np.asarray(np.eye(1, length)[0] * (later is earlier))
    return np.asarray(np.fft.irfft(cross.sum(axis=0)) / scale)


def with_fitted_offset(model: TransferFunction, record: Record) -> TransferFunction:
    """With the offsets that fit a record best. A response has no line at 0 Hz to give them."""
    if model.input_before is not None or any(
        each.kind in ("integrator", "unstable") for each in model.warnings
    ):
        return model
    raised = replace(model, output_offset=model.output_offset + 1)
    errors, moved = (
        np.hstack(
            [
                _simulation_error(each, part, "estimate")[:, model._blind_samples :]
                for part in record.split()
            ]
        )
        for each in (model, raised)
    )
    unit = errors - moved
    shift = np.sum(errors * unit, axis=1) / (np.sum(unit**2, axis=1) + np.finfo(float).tiny)
    return replace(model, output_offset=model.output_offset + shift)
