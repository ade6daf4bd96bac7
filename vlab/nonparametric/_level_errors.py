"""The standard error of a level: how far it moves with other phases and other noise."""

from __future__ import annotations

import numpy as np

from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power, summed_power
from vlab.spectra.experiment import Experiment

_Errors = list[float] | list[None]
_TINY = np.finfo(float).tiny
_DB_PER_RELATIVE_ERROR = 10 / np.log(10)
_FEWEST_REALIZATIONS = 3  # to see distortion rise and fall between them
# With F excited lines, the power of cubic distortion has a relative variance of about this over F,
# beyond that of independent lines. It is from simulations of Wiener-Hammerstein plants.
_CUBIC_SPREAD = 10


def standard_errors(
    experiment: Experiment,
    on_odd: Complexes,
    on_even: Complexes,
    on_excited: Complexes | None,
    noise: Floats | None,
    noise_in_total: Floats | None,
) -> tuple[_Errors, _Errors, _Errors, _Errors]:
    """Of the odd, even, noise and total levels, in dB for each output.

    The residuals that make the levels are [record, output, line], and the noise is [line, output].
    """
    data, lines = experiment.data, experiment.lines
    records, outputs = len(data.y), len(data.outputs)
    size = len(data.inputs) if experiment.zipper is None else 1
    different = 1 if on_excited is None else records // size  # copies share their distortion

    def by_realization(spectra: Complexes) -> Floats:
        return np.asarray(np.vecdot(spectra, spectra).real.reshape(-1, size, outputs).sum(axis=1))

    reference = by_realization(experiment.y.mean_at(lines.excited))

    def error(residual: Complexes | None, floor: Floats | None = None, fitted: int = 0) -> _Errors:
        """`floor` is the part that is not odd distortion, for a level that can hold some."""
        if residual is None or not residual.size:
            return [None] * outputs
        averages = (different - fitted) * size
        powers = summed_power(residual).T / (records - fitted * size)
        variance = _over_lines(powers, averages)
        if floor is not None:
            share = 1 - floor / np.maximum(np.maximum(powers.mean(axis=0), floor), _TINY)
            variance = variance + _unseen(share, lines.excited.size, different)
        between = _over_realizations(by_realization(residual), reference, fitted)
        return _in_db(variance, between)

    of_noise: _Errors = [None] * outputs
    if noise is None or noise_in_total is None:  # the even level is then a ceiling on the noise
        under_odd = under_total = power(on_even).sum(axis=(0, 2)) / max(on_even[:, 0].size, 1)
    else:
        under_odd = noise[lines.odd_detection].sum(axis=0) / max(lines.odd_detection.size, 1)
        under_total = noise_in_total.mean(axis=0)
        of_noise = _in_db(
            _over_lines(noise[lines.excited], records * (data.periods - 1))
            + _over_realizations(np.ones_like(reference), reference)
        )
    odd, even, total = error(on_odd, under_odd), error(on_even), error(on_excited, under_total, 1)
    return odd, even, of_noise, total


def _shares(powers: Floats) -> Floats:
    return np.asarray(powers / np.maximum(powers.sum(axis=0), _TINY))


def _over_lines(powers: Floats, averages: int) -> Floats:
    """The relative variance of the mean of `powers` [line, output], for independent lines.

    Each is the mean of so many squared complex Gaussian values. The square of such a mean is too
    large by a factor 1 + 1/averages.
    """
    return np.asarray((_shares(powers) ** 2).sum(axis=0) / (averages + 1))


def _over_realizations(powers: Floats, reference: Floats, fitted: int = 0) -> Floats:
    """The relative variance of Σ powers / Σ reference, both as [realization, output].

    This also sees that distortion rises and falls at all lines together. `fitted` is the number
    of realizations that were used up to form the powers.
    """
    count = len(powers)
    if count < 2 + fitted:
        return np.zeros(powers.shape[1])
    squares = ((_shares(powers) - _shares(reference)) ** 2).sum(axis=0)
    return np.asarray(squares * (count / (count - 1 - fitted)) ** (1 + fitted))


def _unseen(share: Floats, lines: int, realizations: int) -> Floats:
    """What `_over_realizations` would add for this `share` of distortion, if they are too few."""
    return share**2 * _CUBIC_SPREAD / lines / realizations * (realizations < _FEWEST_REALIZATIONS)


def _in_db(*relative_variances: Floats) -> list[float]:
    """The largest counts, as each estimate misses a part and few realizations scatter widely."""
    return list((_DB_PER_RELATIVE_ERROR * np.sqrt(np.max(relative_variances, axis=0))).tolist())
