"""The robust method: the best linear approximation and its variances from M realizations."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlab._data import Measurement
from vlab._errors import InputError, Notice
from vlab._frozen import Complexes, Floats, Integers
from vlab._power import power
from vlab.nonparametric._experiment import Experiment
from vlab.nonparametric._frf import FrequencyResponse
from vlab.nonparametric._spectra import ONE_PERIOD, residual_noise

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


class _Estimate(NamedTuple):
    response: Complexes  # [line, output, input]
    gain: Floats  # variance of the response per unit of output disturbance, [line, 1, input]
    total_variance: Floats | None
    leave_one_out: Complexes | None


def estimate_bla(data: Measurement) -> FrequencyResponse:
    """Estimate the best linear approximation of `data`, with its noise and total variance.

    Periods give the noise variance, with input noise and its covariance with the output
    included. Realizations give the total variance. With a reference in the data the estimate is
    the indirect one, which stays unbiased under feedback.
    """
    return bla_of(Experiment(data))


def bla_of(experiment: Experiment) -> FrequencyResponse:
    data, excited = experiment.data, experiment.lines.excited
    records, inputs = data.u.shape[0], len(data.inputs)
    if records % inputs:
        raise InputError(
            f"{inputs} inputs need {inputs} records for each realization, but there are {records}"
        )

    def blocks(mean: Complexes) -> Complexes:
        """[realization, line, channel, record of the realization]."""
        chosen = mean[..., excited]
        return chosen.reshape(-1, inputs, *chosen.shape[1:]).transpose(0, 3, 2, 1)

    u, y = blocks(experiment.u.mean), blocks(experiment.y.mean)
    input_power = power(u).mean(axis=(0, 3))
    _require_input(experiment, input_power)
    if experiment.r is not None and len(u) > 1:
        estimate = _from_cross_spectra(u, y, blocks(experiment.r.mean))
    elif _amplitudes_vary(u):
        estimate = _from_cross_spectra(u, y, u, _noise_bias(experiment))
    else:
        estimate = _from_ratios(u, y)

    noise = residual_noise(experiment.u, experiment.y, estimate.response, excited)
    warnings = [*experiment.warnings, *([ONE_PERIOD] if noise is None else [])]
    if len(u) == 1 or _repeats_one_excitation(u, np.diff(excited)):
        warnings.append(_ONE_REALIZATION if len(u) == 1 else _SAME_REALIZATIONS)
        estimate = estimate._replace(total_variance=None, leave_one_out=None)
    return FrequencyResponse(
        frequency_hz=excited * (data.fs_hz / data.period),
        response=estimate.response,
        noise_variance_of_mean=None if noise is None else noise.T[:, :, None] * estimate.gain,
        total_variance_of_mean=estimate.total_variance,
        input_power=input_power,
        realizations=data.realizations,
        fs_hz=data.fs_hz,
        inputs=data.inputs,
        outputs=data.outputs,
        warnings=tuple(warnings),
        _leave_one_out=estimate.leave_one_out,
    )


def _require_input(experiment: Experiment, input_power: Floats) -> None:
    silent = np.argwhere(input_power <= 1e-24 * experiment.u.mean_power().max(axis=-1))
    if silent.size:
        line, channel = silent[0]
        raise InputError(
            f"{experiment.data.inputs[channel].name} has no power at line "
            f"{experiment.lines.excited[line]}, which is given as excited: line k lies at "
            "k × fs_hz / period, counted from 0"
        )


def _inverse(matrices: Complexes) -> Complexes:
    if matrices.shape[-1] == 1 and np.all(matrices != 0):
        return np.asarray(1 / matrices)
    rows = np.linalg.norm(matrices, axis=-1, keepdims=True)  # inputs differ in their units
    if not np.all(rows > 0) or not np.all(np.linalg.cond(matrices / rows) < 1e12):
        raise InputError(
            "The input matrix is singular: in some realization an input is silent, or the "
            "inputs move together. Give each input an excitation of its own"
        )
    return np.linalg.inv(matrices)


def _product(left: Complexes, right: Complexes) -> Complexes:
    return left * right if left.shape[-1] == 1 else left @ right


def _adjoint(matrices: Complexes) -> Complexes:
    return matrices.conj().swapaxes(-1, -2)


def _from_ratios(u: Complexes, y: Complexes) -> _Estimate:
    """Divide each realization, then average: input noise leaves almost no bias."""
    count = len(u)
    inverse = _inverse(u)
    ratios = _product(y, inverse)
    response = ratios.mean(axis=0)
    gain = power(inverse).sum(axis=(0, 2))[:, None] / count**2
    if count == 1:
        return _Estimate(response, gain, None, None)
    ratios -= response
    variance = power(ratios).sum(axis=0) / (count * (count - 1))
    return _Estimate(response, gain, variance, response - ratios / (count - 1))


def _from_cross_spectra(
    u: Complexes,
    y: Complexes,
    instrument: Complexes,
    bias: tuple[Complexes | float, Complexes | float] = (0.0, 0.0),
) -> _Estimate:
    """Average Y Zᴴ and U Zᴴ, then divide: a dip in one realization does no harm."""
    count, inputs = len(u), u.shape[-1]
    adjoint = _adjoint(instrument)
    yz, uz = _product(y, adjoint) - bias[0], _product(u, adjoint) - bias[1]
    yz_sum, uz_sum = yz.sum(axis=0), uz.sum(axis=0)
    inverse = _inverse(uz_sum)
    response = _product(yz_sum, inverse)
    gain = power(_product(adjoint, inverse)).sum(axis=(0, 2))[:, None]
    disturbance = power(y - _product(response, u)).sum(axis=(0, 3)) / ((count - 1) * inputs)
    leave_one_out = _product(yz_sum - yz, _inverse(uz_sum - uz))
    return _Estimate(response, gain, disturbance[:, :, None] * gain, leave_one_out)


def _noise_bias(experiment: Experiment) -> tuple[Complexes | float, Complexes | float]:
    """What input noise adds to Y Uᴴ and U Uᴴ of each realization."""
    periods, inputs = experiment.data.periods, len(experiment.data.inputs)
    if periods < 2:
        return 0.0, 0.0
    u = experiment.u.deviation[..., experiment.lines.excited]
    y = experiment.y.deviation[..., experiment.lines.excited]
    scale = inputs / (len(u) * periods * (periods - 1))
    yu, uu = (scale * np.einsum("mpak,mpbk->kab", left, u.conj()) for left in (y, u))
    return yu, uu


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
