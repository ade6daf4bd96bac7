"""Fitting a transfer function to a measured frequency response."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from vlab.core import checks as check
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power
from vlab.nonparametric.aperiodic import running_mean
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric._delayed_rational import DelayedFit, best_whole_delay, fit_any_delay
from vlab.parametric._rational import RationalFit
from vlab.parametric.base import point_fields
from vlab.parametric.bounds import Bounds, Refit, Scatter
from vlab.parametric.linear_model import OVERFITTED, LinearModel, cancellation_notices
from vlab.parametric.model import (
    NOT_CONVERGED,
    Domain,
    TransferFunction,
    basis,
    is_estimate,
    stability_notices,
)
from vlab.parametric.polynomials import order

TOO_LITTLE = "needs two or more different realizations, or a longer record"
_ROUNDING = 1e-24  # of the output power; a smaller variance is no noise, and cannot be a weight
_SMOOTHING_LINES = 5  # on each side: enough to steady a variance, and few enough to follow it
_START_DAMPING = 0.05  # light, as at a resonance, but enough to keep the first weights bounded
_MISFIT_COST = 3  # a correct model gives about 1; the rest is room for an estimated variance
_TEXTBOOK = Notice(
    "noise-bounds",
    "The default bounds are the textbook's, as an imported response has no separate realizations "
    "for a jackknife. They cover noise, but not nonlinearity or too low an order.",
)


def fit_transfer_function(
    frf: FrequencyResponse,
    *,
    zeros: int,
    poles: int,
    domain: Domain = "s",
    band_hz: tuple[float, float] | None = None,
    delay_s: float | Literal["estimate"] = 0.0,
) -> TransferFunction:
    """Fit a rational model by least squares, each line weighted by its inverse variance.

    No starting values are needed. The variance is the total one or, failing that, the noise
    variance; without either, the output error is minimized.

        V = (1/F) Σ |G(k) − exp(−jω delay_s) B(k)/A(k)|² / σ²_G(k)

    Σ runs over the F lines, and B and A are polynomials in s or 1/z. In the weights, σ²_G |U|² is
    first averaged over up to 11 neighbouring lines. Sanathanan and Koerner's iteration gives the
    start, and Levenberg-Marquardt the minimum.

    Source: the paper, "Plant model estimation", equation (11). The smoothing of the variance and
    the jackknife bounds are our own additions.

    Args:
        frf: From `estimate_bla`. Several outputs and inputs get one common denominator.
        zeros: The order of the numerator.
        poles: The order of the denominator.
        domain: "s" for continuous time, "z" for discrete time.
        band_hz: Fit only the lines from the first to the second frequency.
        delay_s: A known transport delay, which the model then includes, or "estimate". In z an
            estimate is whole samples.
    """
    check.instance("frf", frf, FrequencyResponse, "call estimate_bla first")
    require_domain(domain, frf)
    zeros, poles = order("zeros", zeros), order("poles", poles)
    band_hz = (0, np.inf) if band_hz is None else check.band("band_hz", band_hz)
    in_band, _, variance_known = weights_of(frf, band_hz)
    frequency_hz = frf.frequency_hz[in_band]
    lines = frf.measured[in_band].sum(axis=0).min()
    if 2 * lines < zeros + poles + 1:
        raise InputError(
            f"zeros={zeros} and poles={poles} need {(zeros + poles + 2) // 2} lines or more, but "
            f"the band has {lines}: lower the orders or widen the band"
        )
    # Powers of s in rad/s span too many decades to solve for.
    unit_rad_s = float(np.sqrt(np.mean(frequency_hz**2))) * 2 * np.pi if domain == "s" else 1.0
    estimated = is_estimate("delay_s", delay_s)
    delayed = partial(_problem, domain, (zeros, poles), band_hz, unit_rad_s)
    guesses = _denominator_guesses(domain, frequency_hz / unit_rad_s, frf.fs_hz, poles)

    def fit_known(problem: RationalFit) -> tuple[Floats, bool]:
        fits = [problem.refine(problem.linearized(guess)) for guess in guesses]
        return min(fits, key=lambda fit: problem.cost(fit[0]))

    if estimated:
        parameters, converged = fit_any_delay(delayed(frf), guesses, frf._delay_s)
        delay = max(float(parameters[-1]), 0.0)
        if domain == "z":
            delay = best_whole_delay(delayed(frf), delay, frf.fs_hz, lambda x: fit_known(x)[0])
    else:
        delay = check.not_negative("delay_s", delay_s)
    # A delay that can take any value is refitted too, so that the other bounds allow for it.
    free = estimated and domain == "s" and delay > 0
    pose = delayed if free else partial(_with_known_delay, delayed, delay)
    problem = pose(frf)
    if not free:
        parameters, converged = fit_known(problem)

    exponents = [*np.tile(np.arange(poles - zeros, poles + 1), len(problem.response))]
    scale = unit_rad_s ** np.array([*exponents, *range(1, poles + 1)], dtype=float)
    numerator, denominator = problem.split(parameters[: scale.size] * scale)
    # A response from a model lacks the scatter that each line would have had.
    cost = problem.cost(parameters) + problem.values * (frf._line_variance is not None)
    covariance = problem.covariance(parameters, cost)
    refit: Refit = TOO_LITTLE if frf._resample is None else partial(_refit, pose, frf, parameters)
    if frf._trusts_variances and covariance is not None:
        refit = partial(Scatter.of_covariance, covariance)
    bounds = Bounds(covariance, refit, from_noise=not frf._is_split)
    notices = [_delay_notice(delay, bounds if free else None)] if estimated else []
    bounds = bounds.mapped(np.eye(parameters.size, scale.size) * scale)
    model = TransferFunction(
        domain=domain,
        numerator=numerator.reshape(*frf.response.shape[1:], -1),
        denominator=denominator,
        delay_s=delay,
        **point_fields(frf._point),
        fs_hz=frf.fs_hz,
        band_hz=(float(frequency_hz[0]), float(frequency_hz[-1])),
        cost=cost / problem.values if variance_known else None,
        linear_covariance=bounds.covariance,
        inputs=frf.inputs,
        outputs=frf.outputs,
        warnings=(),
        _refit=bounds.refit,
    )
    notices += [*bound_notices(bounds, frf), *([] if converged else [NOT_CONVERGED])]
    return replace(model, warnings=(*doubts_about(model, frf), *notices))


def require_domain(domain: Domain, frf: FrequencyResponse) -> None:
    check.choice("domain", domain, ("s", "z"))
    if domain == "z" and not frf._has_rate:
        raise InputError("A model in z needs the sampling rate: import the response with fs_hz")


def _with_known_delay(
    delayed: Callable[[FrequencyResponse], DelayedFit], delay_s: float, frf: FrequencyResponse
) -> RationalFit:
    return delayed(frf).at(delay_s)


def _delay_notice(delay_s: float, bounds: Bounds | None) -> Notice:
    spread = ""
    if bounds is not None and bounds.covariance is not None:
        spread = f" ± {2 * np.sqrt(bounds.covariance[-1, -1]):.2g}"
    text = f"The delay was estimated as {delay_s:.4g}{spread} s. It depends on the orders."
    return Notice("delay", text)


def _problem(
    domain: Domain,
    orders: tuple[int, int],
    band_hz: tuple[float, float],
    unit_rad_s: float,
    frf: FrequencyResponse,
) -> DelayedFit:
    in_band, weight, _ = weights_of(frf, band_hz)
    frequency_hz = frf.frequency_hz[in_band]
    numerator_basis, denominator_basis = (
        basis(domain, frequency_hz / unit_rad_s, frf.fs_hz, degree) for degree in orders
    )
    return DelayedFit(
        numerator_basis,
        denominator_basis,
        _by_entry(frf.response[in_band]),
        _by_entry(weight).real,
        2 * np.pi * frequency_hz,
    )


def weights_of(
    frf: FrequencyResponse, band_hz: tuple[float, float]
) -> tuple[NDArray[np.bool_], Floats, bool]:
    """The lines in the band, their weights, and whether those are true inverse deviations."""
    in_band = (frf.frequency_hz >= band_hz[0]) & (frf.frequency_hz <= band_hz[1])
    variance, known = _variance(frf, in_band)
    return in_band, frf.measured[in_band, None] * variance**-0.5, known


def _by_entry(values: Complexes | Floats) -> Complexes:
    return np.asarray(values.reshape(len(values), -1).T)


def _variance(frf: FrequencyResponse, in_band: NDArray[np.bool_]) -> tuple[Floats, bool]:
    """The variance to weight with, and whether its size is known or only its shape."""
    if frf._line_variance is not None:
        return frf._line_variance[in_band], True
    input_power = frf.input_power[:, None]
    output_power = (power(frf.response) * input_power).sum(axis=-1, keepdims=True).mean(axis=0)
    for variance in (frf.total_variance_of_mean, frf.noise_variance_of_mean):
        if variance is not None and np.all(
            (variance * input_power).mean(0) > _ROUNDING * output_power
        ):
            # The disturbance has a smooth spectrum; the input's may have dips.
            disturbance = np.maximum(_smooth(variance * input_power), _ROUNDING * output_power)
            return (disturbance / input_power)[in_band], True
    return (output_power / input_power)[in_band], False


def _smooth(values: Floats) -> Floats:
    """A running mean over lines. Raw variances as weights would add their own scatter."""
    return running_mean(values, min(_SMOOTHING_LINES, len(values) // 8))


def _denominator_guesses(
    domain: Domain, frequency: Floats, fs_hz: float, poles: int
) -> list[Complexes]:
    """A flat denominator, and two with damped poles spread over the band."""
    guesses = [np.ones(frequency.size, dtype=complex)]
    s = 2j * np.pi * frequency[:, None]
    for spread in (np.linspace, np.geomspace) if poles else ():
        centres = 2 * np.pi * spread(frequency[0], frequency[-1], (poles + 1) // 2 + 2)[1:-1]
        pairs = centres[: poles // 2] * (-_START_DAMPING + 1j)
        roots = np.concatenate([pairs, pairs.conj(), -centres[poles // 2 :]])
        factors = s - roots if domain == "s" else 1 - np.exp((roots - s) / fs_hz)
        guesses.append(factors.prod(axis=1))
    return guesses


def _refit(
    pose: Callable[[FrequencyResponse], RationalFit],
    frf: FrequencyResponse,
    start: Floats,
) -> Scatter:
    assert frf._resample is not None
    return Scatter.of_refits(np.array([pose(part).refine(start)[0] for part in frf._resample(frf)]))


def bound_notices(bounds: Bounds, frf: FrequencyResponse) -> list[Notice]:
    return [_TEXTBOOK] if frf._trusts_variances and callable(bounds.refit) else bounds.notices


def _share_missed(model: LinearModel, frf: FrequencyResponse) -> float:
    """The rms error over the rms response, weighted as in the fit, at the worst output."""
    in_band, weight, _ = weights_of(frf, model.band_hz)
    response = frf.response[in_band]
    error = model.evaluate(frf.frequency_hz[in_band]) - response
    missed, whole = (power(weight * each).sum(axis=(0, 2)) for each in (error, response))
    return float(np.sqrt(np.max(missed / (whole + np.finfo(float).tiny))))


def doubts_about(model: LinearModel, frf: FrequencyResponse) -> list[Notice]:
    """Those that any model fitted to a frequency response can raise."""
    # A pole far under the lowest line is one that the data cannot tell from an integrator.
    doubts = stability_notices(model, frf.fs_hz / frf.frequency_hz[0])
    doubts += [OVERFITTED] if model._linear is None else []
    doubts += cancellation_notices(model)
    if model.cost is None:
        text = (
            "The data gives no variance to judge the fit by, so the fit minimizes the output "
            f"error. That error is {100 * _share_missed(model, frf):.3g} % of the output, in rms."
        )
        doubts.append(Notice("unweighted", text))
    elif model.cost > _MISFIT_COST:
        advice = "Try higher orders, a delay or a narrower band."
        if frf.total_variance_of_mean is None:
            advice = (
                "With one realization the deviation counts noise alone, so distortion may explain "
                "the misfit."
            )
        text = (
            f"The model misses the BLA by {np.sqrt(model.cost):.1f} standard deviations. A correct "
            f"model gives about 1. {advice}"
        )
        doubts.append(Notice("misfit", text))
    return doubts
