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

_ILL_CONDITIONED = 30  # a condition number that can magnify the noise by 30 dB
_SILENT = 1e-24  # of the power at the strongest line; less is rounding
_MOST_GROUPS = 32  # of the jackknife, in which each group costs a refit
# The relative variance of |U|² between realizations is 0 for a multisine and 1 for Gaussian noise.
# This leaves room for the noise on a measured multisine.
_AMPLITUDES_VARY = 0.3
_REALIZATIONS_COMPARED = 4  # a repeated excitation shows in the first few
_FEWEST_PHASES = 16  # the mean of fewer random phases can be large by chance
_SAME_PHASE_RAD = 1e-2  # so strict that even a few random phases seldom pass
# Both means are 1 for a repeated excitation and near 0 for random phases. The rest is room for
# noise, of which a step between two lines has more.
_SAME_PHASES = 0.95  # the mean cosine of the phase differences
_SAME_PHASE_STEPS = 0.9  # the mean direction of their steps, which a time shift makes equal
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

    U and Y are spectra averaged over the P periods, and Σ runs over the M realizations. The
    instrument Z is the reference R for the indirect method, and U otherwise. The first case that
    applies gives the estimate. The formulas are for one input; several make them matrices.

    Zippered inputs: divide all channels by the Z that owns the line, and interpolate to the other
    lines.

        G = G_YZ G_UZ⁻¹,    G_YZ = (1/M) Σ Y/Z,    G_UZ = (1/M) Σ U/Z

    M > 1, with a reference or with `method="direct"`: divide the cross-spectra.

        G = Σ Y conj(Z) / Σ U conj(Z),    c = Σ |Z|² / |Σ U conj(Z)|²
        total variance = c Σ |Y − G U|² / (M − 1)

    |U| varies between realizations, as for periodic noise: the same, with the input noise
    subtracted in G and in the denominator of c.

        G = Σ (Y conj(U) − σ²_YU/P) / Σ (|U|² − σ²_U/P)

    Otherwise, as for a multisine or for M = 1: average the ratios, which is the robust method.

        G = (1/M) Σ Y/U,    c = Σ |U|⁻² / M²
        total variance = Σ |Y/U − G|² / (M (M − 1))

    With the (co)variances of `period_statistics`, averaged over realizations:

        noise variance = c (σ²_Y + |G|² σ²_U − 2 Re(conj(G) σ²_YU)) / P

    Source: the paper, "Nonparametric identification of the best linear approximation", equations
    (9) and (10), with the robust method under "Ground vibration test on a fighter jet"; Sidebar 3,
    equation (16); and "The indirect FRF-measurement method". The choice among the cases, the
    subtraction of input noise and the interpolation are our own additions.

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
    driving = (u if r is None else r)[:_REALIZATIONS_COMPARED, first]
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
    means = spectra.mean_at(experiment.lines.excited)
    size = len(experiment.data.inputs) if experiment.zipper is None else 1
    if len(means) % size:
        raise InputError(
            f"The input matrix is singular: {size} inputs on the same lines need {size} records "
            f"for each realization, but there are {len(means)}. Measure those, or zipper the lines"
        )
    return means.reshape(-1, size, *means.shape[1:]).transpose(0, 3, 2, 1)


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
    relative_variance = np.mean(powers.var(axis=0, ddof=1) / powers.mean(axis=0) ** 2)
    return bool(relative_variance > _AMPLITUDES_VARY / u[0, 0].size)


def _repeats_one_excitation(u: Complexes, spacing: Integers) -> bool:
    """Whether the realizations have the phases of the first, but for a shift in time."""
    cross_spectrum = u[1:_REALIZATIONS_COMPARED, :, 0, 0] * u[0, :, 0, 0].conj()
    if spacing.size < _FEWEST_PHASES:
        return bool(np.abs(np.angle(cross_spectrum)).max() < _SAME_PHASE_RAD)
    usual = spacing == np.bincount(spacing).argmax()
    if usual.sum() < _FEWEST_PHASES:
        return bool(np.cos(np.angle(cross_spectrum)).mean() > _SAME_PHASES)
    steps = np.exp(1j * np.angle(cross_spectrum[:, 1:] * cross_spectrum[:, :-1].conj()))[:, usual]
    return bool(np.abs(steps.mean(axis=1)).min() > _SAME_PHASE_STEPS)
