"""A straight line in time under periodic data, found from what does not repeat."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.core.data import Measurement
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import power
from vlab.spectra.experiment import Experiment, find_lines
from vlab.spectra.faults import clipping_notices
from vlab.spectra.lines import sort_lines
from vlab.spectra.periodic import require_measurement
from vlab.spectra.quantization import source_with_steps

_BLOCK = 8  # empty lines: enough to estimate their scatter, and near enough to share it
_MOST_BLOCKS = 32  # a ramp falls as 1/k, so higher lines add little
_REWEIGHTINGS = 3  # the weights hardly move after that
_SIGNIFICANT = 6**2  # standard deviations, with room for weights that are estimates too
_EXPLAINED = 0.5  # of the power at the lowest empty lines; a transient fits a ramp less well


def remove_periodic_trend(data: Measurement) -> Measurement:
    """Subtract a straight line in time from each record and channel, and keep its mean.

    A line fitted to the samples would take some of the periodic signal along. With two or more
    periods, the slope comes from the means of the first and the last:

        slope = (last mean − first mean) / ((P − 1) N)

    With one period, the spectrum of a ramp is fitted to the lines that are not excited.
    """
    require_measurement(data)
    length = data.periods * data.period
    empty = None if data.periods > 1 else _lowest_empty(find_lines(data).excited, data.period)
    if empty is not None and not empty.size:
        raise InputError(
            f"A trend cannot be told from the signal: there is one period, and fewer than {_BLOCK} "
            "of its lines are empty. Measure two or more periods, or leave out detrend"
        )
    time = (np.arange(length) - (length - 1) / 2).reshape(data.periods, 1, data.period)

    def slopes(samples: Floats) -> Floats:
        if empty is None:
            return _between_periods(samples)
        spectra = np.fft.rfft(samples[:, 0], norm="forward")[..., empty]
        return _fit_ramp(spectra, ramp_spectrum(empty, data.period))[0]

    def straightened(samples: Floats, slope: Floats) -> Floats:
        return samples - slope[:, None, :, None] * time

    on_u, on_y = slopes(data.u), slopes(data.y)
    rises = length * np.concatenate([on_u, on_y], axis=1)
    sizes = ", ".join(
        f"{rise[np.abs(rise).argmax()]:.3g} {channel.unit}".strip() + f" in {channel.name}"
        for channel, rise in zip((*data.inputs, *data.outputs), rises.T, strict=True)
    )
    over = "the record" if len(rises) == 1 else "a record, at most"
    notice = Notice("detrended", f"A straight line was removed. Its change over {over}: {sizes}.")
    return replace(
        data,
        u=straightened(data.u, on_u),
        y=straightened(data.y, on_y),
        r=None if data.r is None else straightened(data.r, slopes(data.r)),
        source=source_with_steps(data),
        # Clipped samples no longer share one value after this.
        warnings=(*data.warnings, *clipping_notices(data), notice),
    )


def ramp_spectrum(lines: Integers, period: int) -> Complexes:
    """That of a signal that rises by 1 in each sample."""
    return np.asarray(1 / (np.exp(-2j * np.pi * lines / period) - 1))


def evident_slopes(experiment: Experiment) -> tuple[Floats, Floats]:
    """Of the inputs and the outputs, as [record, channel]. Zero where no trend shows."""
    data = experiment.data
    if data.periods > 1 and experiment.faults:
        return _between_periods(data.u), _between_periods(data.y)
    empty = _lowest_empty(experiment.lines.excited, data.period)
    if data.periods > 1 or not empty.size:
        return np.zeros(data.u.shape[::2]), np.zeros(data.y.shape[::2])
    ramp = ramp_spectrum(empty, data.period)

    def evident(spectra: Complexes) -> Floats:
        slope, precision = _fit_ramp(spectra, ramp)
        explained = (slope**2).sum(axis=0) * power(ramp[:_BLOCK]).sum()
        left = power(spectra - slope[..., None] * ramp)[..., :_BLOCK].sum(axis=(0, 2))
        significant = (slope**2 * precision).mean(axis=0) > _SIGNIFICANT
        return np.where(significant & (explained > _EXPLAINED * (explained + left)), slope, 0)

    return evident(experiment.u.mean_at(empty)), evident(experiment.y.mean_at(empty))


def _between_periods(samples: Floats) -> Floats:
    # The rise from end to end is what leaks into the mean period, also if the trend is curved.
    rise = samples[:, -1].mean(axis=-1) - samples[:, 0].mean(axis=-1)
    return np.asarray(rise / ((samples.shape[1] - 1) * samples.shape[3]))


def _lowest_empty(excited: Integers, period: int) -> Integers:
    empty = sort_lines(excited, period)[1]
    return empty[: _BLOCK * min(empty.size // _BLOCK, _MOST_BLOCKS)]


def _fit_ramp(spectra: Complexes, ramp: Complexes) -> tuple[Floats, Floats]:
    """The slope and the inverse of its variance. Lines with much distortion count less."""
    scale = np.maximum(np.abs(spectra).max(axis=-1), np.finfo(float).tiny ** 0.25)
    spectra = spectra / scale[..., None]
    weights = np.ones(spectra.shape)
    for _ in range(_REWEIGHTINGS):
        slope = (weights * (spectra * ramp.conj()).real).sum(axis=-1) / (weights @ power(ramp))
        left = power(spectra - slope[..., None] * ramp).reshape(*slope.shape, -1, _BLOCK)
        weights = np.repeat(1 / (left.mean(axis=-1) + np.finfo(float).eps ** 2), _BLOCK, axis=-1)
    return slope * scale, 2 * (weights @ power(ramp)) / scale**2
