"""Holding a model against data: its simulation error, and what is left in its residuals."""

from __future__ import annotations

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Frozen, Integers, frozen
from vlab.core.power import level_db
from vlab.parametric.box_jenkins import BoxJenkins
from vlab.parametric.model import TransferFunction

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
        error: Measured minus simulated output, [record, sample].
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

    model: TransferFunction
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
    model: TransferFunction,
    data: Record | Measurement,
    *,
    skip: int | None = None,
    lags: int = 25,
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
        skip: Samples to leave out at the start of each record, where the model begins from rest.
            By default as long as its transient lasts, up to a third of the record.
        lags: The largest lag of the correlations.
        output: The output to compare.
        input: The input to correlate with.
    """
    from scipy.special import chdtrc, ndtri

    check.instance("model", model, TransferFunction, "fit one first")
    record = model._require_same_channels(data)
    output, input = (
        check.index("output", output, len(model.outputs)),
        check.index("input", input, len(model.inputs)),
    )
    length, lags = record.u.shape[-1], check.count("lags", lags)
    skip = (
        min(model._settling_samples // 3, length // 3)
        if skip is None
        else check.count("skip", skip, 0)
    )
    if length - skip < _SAMPLES_PER_LAG * lags:
        raise InputError(
            f"lags={lags} needs {_SAMPLES_PER_LAG * lags} samples after skip={skip}, of {length}"
        )
    error = (record.y - model.simulate(record.u))[:, output, skip:]
    residuals, noise_parameters = error, 0
    if isinstance(model, BoxJenkins):
        residuals = (record.y - model.predict(record))[:, 0, skip:]
        noise_parameters = model.noise_numerator.size + model.noise_denominator.size - 2

    u, count, span = record.u[:, input, skip:], residuals.size, np.arange(-lags, lags + 1)
    auto, cross = _correlation(residuals, residuals), _correlation(residuals, u)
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

    factor, rms = ndtri((1 + _LEVEL) / 2), float(np.sqrt(np.mean(error**2)))
    return Validation(
        model=model,
        data=Record(
            u=record.u[..., skip:],
            y=record.y[..., skip:],
            fs_hz=record.fs_hz,
            inputs=record.inputs,
            outputs=record.outputs,
        ),
        output=output,
        error=error,
        error_rms=rms,
        error_db=level_db(rms**2 / record.y[:, output, skip:].var()),
        lags=span,
        autocorrelation=auto[span],
        autocorrelation_bound=float(factor / np.sqrt(count)),
        cross_correlation=cross[span],
        cross_correlation_bound=float(factor * np.sqrt(covariance[0])),
        whiteness_p=float(
            chdtrc(max(lags - noise_parameters, 1), count * np.sum(auto[1 : lags + 1] ** 2))
        ),
        past_input_p=independence(span[lags:]),
        future_input_p=independence(span[:lags]),
    )


def _correlation(later: Floats, earlier: Floats) -> Floats:
    """Of signals [record, sample], at lags that index it as Python does."""
    a, b = (signal - signal.mean(axis=-1, keepdims=True) for signal in (later, earlier))
    length = 2 * a.shape[-1]
    sums = np.fft.irfft((np.fft.rfft(a, length) * np.fft.rfft(b, length).conj()).sum(axis=0))
    scale = np.sqrt(np.sum(a**2)) * np.sqrt(np.sum(b**2))
    return np.asarray(sums / scale if scale else np.eye(1, length)[0] * (later is earlier))
