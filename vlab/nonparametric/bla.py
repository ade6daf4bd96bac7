"""The robust method: the best linear approximation and its variances from M realizations."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from vlab.core.data import Measurement
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.interpolation import interpolate_linearly
from vlab.core.power import power
from vlab.nonparametric import _regression as regression
from vlab.nonparametric._feedback import (
    Method,
    bias_against,
    bias_from_disturbances,
    uses_reference,
)
from vlab.nonparametric._regression import Bias, Estimate
from vlab.nonparametric.frf import FrequencyResponse, estimates_without, origin_of
from vlab.spectra.experiment import Experiment
from vlab.spectra.periodic import ONE_PERIOD, Spectra, residual_noise

_ILL_CONDITIONED = 30
_SILENT = 1e-24  # of the power at the strongest line
_MOST_GROUPS = 32  # of the jackknife
_Solver = Callable[[Complexes, Complexes, Complexes], Estimate]

_ONE_REALIZATION = Notice(
    "one-realization",
    "There is no total variance: it is what differs between realizations, and there is only one "
    "(M = 1). Measure several realizations with different random phases.",
)
_SAME_REALIZATIONS = Notice(
    "same-realizations",
    "There is no total variance: the realizations repeat one excitation, so they share their "
    "distortion. Use random phases, or analyse them as periods of one realization.",
)


def estimate_bla(data: Measurement, *, method: Method = None) -> FrequencyResponse:
    """Estimate the best linear approximation, with its noise and total variance.

    Periods give the noise variance, with input noise and its covariance with the output
    included. Realizations give the total variance.

    Args:
        data: A periodic measurement. Several inputs may be zippered, or share their lines.
        method: "indirect" correlates with the reference, and stays unbiased under feedback. It
            is the default when the data has a reference. "direct" is the plain cross- over
            auto-spectrum. Without a reference, the default also guards against input noise.
    """
    return bla_of(Experiment(data), method)


def bla_of(experiment: Experiment, method: Method = None) -> FrequencyResponse:
    data, excited, zipper = experiment.data, experiment.lines.excited, experiment.zipper
    indirect = uses_reference(method, data.r)
    frequency_hz = excited * (data.fs_hz / data.period)
    u, y = _blocks(experiment, experiment.u), _blocks(experiment, experiment.y)
    r = None if experiment.r is None else _blocks(experiment, experiment.r)
    input_power = _input_power(experiment, u)
    spectra = u, y, r if indirect and r is not None else u
    solve = _solver(experiment, u, plain=indirect or method == "direct")
    estimate = solve(*spectra)

    warnings = list(experiment.warnings)
    if r is None:
        warnings += bias_from_disturbances(experiment, estimate)
    elif not indirect:
        unbiased = _solver(experiment, u, plain=True)(u, y, r).response
        warnings += bias_against(estimate.response, unbiased, frequency_hz)
    condition = None
    if u.shape[-1] > 1:
        condition = regression.condition_number(np.concatenate(list(u), axis=-1))
        warnings += conditioning_notices(condition, frequency_hz)
    noise = residual_noise(experiment.u, experiment.y, estimate.response, excited)
    if noise is None:
        warnings.append(ONE_PERIOD)
    first = slice(None) if zipper is None else zipper == 0
    driving = (u if r is None else r)[:4, first]
    if len(u) == 1 or _repeats_one_excitation(driving, np.diff(excited[first])):
        warnings.append(_ONE_REALIZATION if len(u) == 1 else _SAME_REALIZATIONS)
        estimate = estimate._replace(total_variance=None)
    return FrequencyResponse(
        frequency_hz=frequency_hz,
        response=estimate.response,
        noise_variance_of_mean=None if noise is None else noise.T[:, :, None] * estimate.gain,
        total_variance_of_mean=estimate.total_variance,
        input_power=input_power,
        realizations=len(u),
        **origin_of(data, experiment.offsets),
        warnings=tuple(warnings),
        condition_number=condition,
        zipper=zipper,
        _freedom=max(len(u) - 1, 1),
        _resample=None
        if estimate.total_variance is None
        else partial(estimates_without, solve, spectra, min(len(u), _MOST_GROUPS)),
    )


def conditioning_notices(condition: Floats, frequency_hz: Floats) -> list[Notice]:
    # Random inputs are badly conditioned at a line here and there, and the variance shows that.
    if (usual := np.median(condition)) < _ILL_CONDITIONED:
        return []
    text = (
        f"The inputs are nearly dependent: the condition number is typically {usual:.0f}, and "
        f"highest at {frequency_hz[np.argmax(condition)]:.3g} Hz. That magnifies the noise; "
        "orthogonal multisines do not."
    )
    return [Notice("ill-conditioned", text)]


def _blocks(experiment: Experiment, spectra: Spectra) -> Complexes:
    """The excited lines as [realization, line, channel, record of the realization]."""
    chosen = spectra.mean_at(experiment.lines.excited)
    size = len(experiment.data.inputs) if experiment.zipper is None else 1
    if len(chosen) % size:
        raise InputError(
            f"The input matrix is singular: {size} inputs on the same lines need {size} records "
            f"for each realization, but there are {len(chosen)}. Measure those, or zipper the lines"
        )
    return chosen.reshape(-1, size, *chosen.shape[1:]).transpose(0, 3, 2, 1)


def _solver(experiment: Experiment, u: Complexes, *, plain: bool) -> _Solver:
    """The estimator that suits the data. It takes u, y and the instrument."""
    if experiment.zipper is not None:
        return partial(
            regression.from_zipper, lines=experiment.lines.excited, zipper=experiment.zipper
        )
    if len(u) > 1 and plain:
        return regression.from_cross_spectra
    if _amplitudes_vary(u):
        return partial(regression.from_cross_spectra, bias=_noise_bias(experiment))
    return regression.from_ratios


def _input_power(experiment: Experiment, u: Complexes) -> Floats:
    excited, zipper = experiment.lines.excited, experiment.zipper
    powers: Floats = power(u).mean(axis=(0, 3))
    for channel in range(powers.shape[1]) if zipper is not None else ():
        own = zipper == channel
        powers[:, channel] = interpolate_linearly(powers[own, channel], excited[own], excited)
    if np.all(powers > _SILENT * experiment.u.power_bound()):
        return powers
    silent = np.argwhere(powers <= _SILENT * experiment.u.mean_power().max(axis=-1))
    if silent.size:
        line, channel = silent[0]
        raise InputError(
            f"{experiment.data.inputs[channel].name} has no power at line {excited[line]}, which "
            "is given as excited: line k lies at k × fs_hz / period, counted from 0"
        )
    return powers


def _noise_bias(experiment: Experiment) -> Bias:
    """What input noise adds to Y Uᴴ and U Uᴴ of each realization."""
    periods, inputs = experiment.data.periods, len(experiment.data.inputs)
    if periods < 2:
        return 0.0, 0.0
    lines, scale = (
        experiment.lines.excited,
        inputs / (experiment.u.records * periods * (periods - 1)),
    )

    def covariance_with_input(spectra: Spectra) -> Complexes:
        sums = (
            np.einsum("mpak,mpbk->kab", left.deviation, u.deviation.conj())
            for left, u in zip(spectra.batches(lines), experiment.u.batches(lines), strict=True)
        )
        return np.asarray(scale * sum(sums))

    return covariance_with_input(experiment.y), covariance_with_input(experiment.u)


def _amplitudes_vary(u: Complexes) -> bool:
    """True for periodic noise and for a change of level; false for a multisine, even if noisy."""
    if len(u) < 2:
        return False
    powers = power(u).sum(axis=(2, 3))
    return bool(np.mean(powers.var(axis=0, ddof=1) / powers.mean(axis=0) ** 2) > 0.3 / u[0, 0].size)


def _repeats_one_excitation(u: Complexes, spacing: Integers) -> bool:
    """Whether the realizations have the phases of the first, but for a shift in time."""
    turn = u[1:4, :, 0, 0] * u[0, :, 0, 0].conj()
    if spacing.size < 16:
        return bool(np.abs(np.angle(turn)).max() < 1e-2)
    usual = spacing == np.bincount(spacing).argmax()
    if usual.sum() < 16:
        return bool(np.cos(np.angle(turn)).mean() > 0.95)
    steps = np.exp(1j * np.angle(turn[:, 1:] * turn[:, :-1].conj()))[:, usual]
    return bool(np.abs(steps.mean(axis=1)).min() > 0.9)
