"""Measuring and undoing the difference between two clocks. Frequencies are in cycles a sample."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Record
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import power
from vlab.core.sampling import fade
from vlab.spectra.faults import clipping_notices
from vlab.spectra.quantization import source_with_steps

PASSBAND = 0.45  # of the lower rate: what resampling leaves as it is
_WHITENING_RANGE = 1e-3  # weaker parts of a spectrum may be mere noise, so they stay weak
_TINY = float(np.finfo(float).tiny)


def fast_length(length: float) -> int:
    from scipy.fft import next_fast_len

    return int(next_fast_len(math.ceil(length), real=True))


def _roll_off(frequency: Floats, start: float, stop: float) -> Floats:
    """From 1 to 0, so smoothly that its ringing dies within a few times 1 / (stop − start)."""
    from scipy.special import erfc

    return np.asarray(erfc(7 * (frequency - (start + stop) / 2) / (stop - start)) / 2)


def resample(rows: Floats, step: float) -> Floats:
    """The band-limited signal through `rows` [channel, sample], at 0, step, 2 step and so on."""
    from scipy.ndimage import map_coordinates

    length, coarsest = rows.shape[-1], max(step, 1)
    count = int((length - 1) / step) + 1
    check.total_samples(resampled=count)
    margin = min(math.ceil(256 * coarsest), length)
    total = fast_length(length + 2 * margin)
    fine = fast_length(4 * total / coarsest)  # on this grid a quintic spline is all but exact
    gain = _roll_off(np.fft.rfftfreq(total) * coarsest, PASSBAND, 0.5)
    places = (margin + step * np.arange(count)) * (fine / total)

    def resampled(row: Floats) -> Floats:
        padded = np.pad(row - row.mean(), margin, mode="reflect", reflect_type="odd")
        padded[:margin] *= fade(margin)[::-1]
        padded[-margin:] *= fade(margin)
        spectrum = np.fft.rfft(padded, total, norm="forward") * gain
        dense = np.fft.irfft(spectrum, fine, norm="forward")
        return np.asarray(row.mean() + map_coordinates(dense, [places], order=5, mode="grid-wrap"))

    return np.stack([resampled(row) for row in rows])


def resample_record(record: Record, step: float, fs_hz: float) -> Record:
    """A single record on another clock. Resampling hides clipping, so that is looked for first."""
    return replace(
        record,
        u=resample(record.u[0], step),
        y=resample(record.y[0], step),
        r=None if record.r is None else resample(record.r[0], step),
        fs_hz=fs_hz,
        source=source_with_steps(record),
        warnings=(*record.warnings, *clipping_notices(record)),
    )


def whiten(rows: Floats, top: float, period: int) -> Floats:
    """Level the spectrum up to `top` and drop the rest, so that a resonance blurs no match."""
    length = rows.shape[-1]
    total = fast_length(length + period)
    spectrum = np.fft.rfft(rows - rows.mean(axis=-1, keepdims=True), total)
    frequency, top = np.fft.rfftfreq(total), min(top, 0.4)
    width = max(top / 32, 8 / period)  # never so narrow that it follows single lines
    bins = np.array_split(np.flatnonzero(frequency <= top + width), max(int(top / width), 1))
    centres = [frequency[each].mean() for each in bins]
    for row in spectrum:
        levels = np.array([power(row[each]).mean() for each in bins])
        levels = np.log(np.maximum(levels, _WHITENING_RANGE * levels.max() + _TINY))
        row *= np.exp(-np.interp(frequency, centres, levels) / 2)
    spectrum *= _roll_off(frequency, top, min(1.25 * top, 0.5))
    return np.fft.irfft(spectrum, total)[..., :length]


def autocorrelation(rows: Floats) -> Floats:
    """Summed over the channels, and 1 at lag 0."""
    total = fast_length(2 * rows.shape[-1])
    sums = np.fft.irfft(power(np.fft.rfft(rows, total)).sum(axis=0), total)[: rows.shape[-1]]
    return np.asarray(sums / max(sums[0], _TINY))


@dataclass(frozen=True)
class Repetition:
    lag: float  # samples
    error: float  # its standard error

    def differs_from(self, period: int) -> bool:
        return abs(self.lag - period) > max(5 * self.error, 1e-4)


def find_repetition(rows: Floats, period: int, top: float, reach: int) -> Repetition | None:
    """The lag within `reach` of `period` after which a signal repeats, if it does."""
    size = max(period // 8, 8)
    blocks = (rows.shape[-1] - period - reach - 1) // size
    if blocks < 2:
        return None
    white, first = whiten(rows, top, period), max(period - reach, 1)
    likeness = autocorrelation(white)[first : period + reach + 1]
    if likeness.max() < 0.1:
        return None
    found = _refine_lag(white, float(first + likeness.argmax()), top, blocks, size)
    if found is None:
        return None
    # Whitening shortens a plant's transient but rings itself, so a gentle filter may do better.
    total, edge = fast_length(rows.shape[-1] + period), min(top, 0.4)
    gain = _roll_off(np.fft.rfftfreq(total), edge, min(max(2 * edge, edge + 64 / period), 0.5))
    spectrum = np.fft.rfft(rows - rows.mean(axis=-1, keepdims=True), total) * gain
    plain = _refine_lag(np.fft.irfft(spectrum, total), found.lag, top, blocks, size)
    return plain if plain is not None and plain.error < found.error else found


def _refine_lag(rows: Floats, lag: float, top: float, blocks: int, size: int) -> Repetition | None:
    """Each block votes by how well it repeats.

    That keeps transients, silence and the change of realization out of the estimate.
    """
    total = fast_length(rows.shape[-1] + 256)
    spectrum, turn = np.fft.rfft(rows, total), 2j * np.pi * np.fft.rfftfreq(total)

    def in_blocks(of: Complexes) -> Floats:
        parts = np.fft.irfft(of, total)[:, : blocks * size].reshape(len(rows), blocks, size)
        return parts.swapaxes(0, 1).reshape(blocks, -1)

    slope, level = in_blocks(spectrum * turn), (in_blocks(spectrum) ** 2).mean(axis=1)
    steepness = (slope**2).sum(axis=1) + _TINY
    active = level > 0.05 * np.percentile(level, 98)
    for _ in range(12):
        change = in_blocks(spectrum * (np.exp(turn * lag) - 1))
        steps = -(change * slope).sum(axis=1) / steepness
        left = ((change + steps[:, None] * slope) ** 2).mean(axis=1)
        votes = active & (left < level)
        if votes.sum() < max(2, 0.1 * active.sum()):
            return None
        weights = steepness[votes] / (left[votes] + 1e-20 * level[votes])
        step = np.average(steps[votes], weights=weights)
        scatter = np.average((steps[votes] - step) ** 2, weights=weights) / (votes.sum() - 1)
        error = math.sqrt(max(scatter, 1 / (2 * top * weights.sum())))
        lag += float(step)
        if abs(step) < max(0.1 * error, 1e-7):
            break
    return Repetition(lag, error)


def delay_in(cross: Complexes, lines: Integers, length: int) -> float:
    """The delay in samples that best explains the phase of a cross-spectrum at these DFT lines.

    All lines count alike, so that a resonance cannot decide it alone.
    """
    phasors = np.exp(1j * np.angle(cross)) * (cross != 0)
    grid = fast_length(16 * (lines[-1] + 1))
    spread = np.zeros(grid // 2 + 1, complex)
    spread[lines] = phasors
    delay = (np.fft.irfft(spread, grid).argmax() / grid + 0.5) % 1 * length - length / 2
    return refine_delay(phasors, lines, length, float(delay))


def refine_delay(cross: Complexes, lines: Integers, length: int, delay: float) -> float:
    """The least-squares delay near this one, in which strong lines count most."""
    turn, longest_step = 2 * np.pi * lines / length, length / (16 * lines[-1])
    for _ in range(6):
        left = cross * np.exp(1j * turn * delay)
        if (curvature := (left.real * turn**2).sum()) > 0:
            delay -= np.clip((left.imag * turn).sum() / curvature, -longest_step, longest_step)
    return float(delay)
