"""Fitting a transfer function to a measured frequency response."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from vlab.core import checks as check
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric._rational import RationalFit
from vlab.parametric._time_data import order
from vlab.parametric.model import NOT_CONVERGED, Domain, TransferFunction, basis, bounds_notices

_ROUNDING = 1e-24  # of the output power; a smaller variance is no noise, and cannot be a weight
_SMOOTHING_LINES = 5  # on each side: enough to steady a variance, and few enough to follow it
_START_DAMPING = 0.05  # light, as at a resonance, but enough to keep the first weights bounded
_MISFIT_COST = 3  # a correct model gives about 1; the rest is room for an estimated variance


def fit_transfer_function(
    frf: FrequencyResponse,
    *,
    zeros: int,
    poles: int,
    domain: Domain = "s",
    band_hz: tuple[float, float] | None = None,
    delay_s: float = 0.0,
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
        delay_s: A known transport delay, which the model then includes.
    """
    check.instance("frf", frf, FrequencyResponse, "call estimate_bla first")
    check.choice("domain", domain, ("s", "z"))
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
    delay_s = check.not_negative("delay_s", delay_s)
    pose = partial(_problem, domain, (zeros, poles), band_hz, unit_rad_s, delay_s)
    problem = pose(frf)
    guesses = _denominator_guesses(domain, frequency_hz / unit_rad_s, frf.fs_hz, poles)
    fits = [problem.refine(problem.linearized(guess)) for guess in guesses]
    parameters, converged = min(fits, key=lambda fit: problem.cost(fit[0]))

    exponents = [*np.tile(np.arange(poles - zeros, poles + 1), len(problem.response))]
    scale = unit_rad_s ** np.array([*exponents, *range(1, poles + 1)], dtype=float)
    numerator, denominator = problem.split(parameters * scale)
    covariance = problem.covariance(parameters)
    too_little = "needs two or more different realizations, or a longer record"
    model = TransferFunction(
        domain=domain,
        numerator=numerator.reshape(*frf.response.shape[1:], -1),
        denominator=denominator,
        delay_s=delay_s,
        input_offset=np.zeros(len(frf.inputs)) if frf.input_offset is None else frf.input_offset,
        output_offset=np.zeros(len(frf.outputs))
        if frf.output_offset is None
        else frf.output_offset,
        fs_hz=frf.fs_hz,
        band_hz=(float(frequency_hz[0]), float(frequency_hz[-1])),
        cost=problem.cost(parameters) / problem.values if variance_known else None,
        linear_covariance=None if covariance is None else covariance * np.outer(scale, scale),
        inputs=frf.inputs,
        outputs=frf.outputs,
        warnings=(),
        _refit=too_little
        if frf._resample is None
        else partial(_refit, pose, frf, parameters, scale),
    )
    return replace(model, warnings=_doubts(model, frf, converged=converged))


def _problem(
    domain: Domain,
    orders: tuple[int, int],
    band_hz: tuple[float, float],
    unit_rad_s: float,
    delay_s: float,
    frf: FrequencyResponse,
) -> RationalFit:
    in_band, weight, _ = weights_of(frf, band_hz)
    frequency_hz = frf.frequency_hz[in_band]
    advance = np.exp(2j * np.pi * frequency_hz * delay_s)[:, None, None]
    numerator_basis, denominator_basis = (
        basis(domain, frequency_hz / unit_rad_s, frf.fs_hz, degree) for degree in orders
    )
    return RationalFit(
        numerator_basis,
        denominator_basis,
        _by_entry(frf.response[in_band] * advance),
        _by_entry(weight).real,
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
    window = np.ones(2 * min(_SMOOTHING_LINES, len(values) // 8) + 1)
    sums = np.apply_along_axis(np.convolve, 0, values, window, "same")
    return np.asarray(sums / np.convolve(np.ones(len(values)), window, "same")[:, None, None])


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
    scale: Floats,
) -> Floats:
    assert frf._resample is not None
    return np.array([pose(part).refine(start)[0] * scale for part in frf._resample(frf)])


def _doubts(
    model: TransferFunction, frf: FrequencyResponse, *, converged: bool
) -> tuple[Notice, ...]:
    doubts = bounds_notices(model._refit)
    if not converged:
        doubts.append(NOT_CONVERGED)
    if not model.stable:
        text = "The model is unstable. If the system is not, try other orders or a narrower band."
        doubts.append(Notice("unstable", text))
    if model.linear_covariance is None:
        text = "The data does not fix all parameters, so they have no bounds. Lower the orders."
        doubts.append(Notice("overfitted", text))
    if model.cost is None:
        text = "The fit has no cost: the data gives no variance, so it minimizes the output error."
        doubts.append(Notice("unweighted", text))
    elif model.cost > _MISFIT_COST:
        advice = "Try higher orders or a narrower band."
        if frf.total_variance_of_mean is None:
            advice = "With one realization that scatter is noise alone, so it may be distortion."
        text = f"The model misses the BLA by {np.sqrt(model.cost):.1f} times its scatter. {advice}"
        doubts.append(Notice("misfit", text))
    return tuple(doubts)
