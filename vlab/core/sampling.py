"""Between samples and the finer grid that stands for continuous time. Signals are periodic."""

from __future__ import annotations

import numpy as np

from vlab.core.frozen import Floats

# A transform of fewer takes less time than the call.
_FEW_VALUES = 4096


def interpolate(values: Floats, factor: int) -> Floats:
    """The band-limited signal through the samples, on a grid `factor` times as fine."""
    if factor == 1:
        return values
    length = values.shape[-1]
    spectrum = np.fft.rfft(values, norm="forward")
    if length % 2 == 0:
        spectrum[..., -1] /= 2  # the Nyquist line splits into a positive and a negative one
    return np.fft.irfft(spectrum, length * factor, norm="forward")


def interpolate_by_rows(values: Floats, factor: int) -> Floats:
    """`interpolate(values, factor).T`, laid out in that order.

    Each place between two samples has a transform of its own. Those stay in the processor's cache,
    and one long transform does not.
    """
    if values.size < _FEW_VALUES:
        return np.ascontiguousarray(interpolate(values, factor).T)
    length = values.shape[-1]
    spectrum = np.fft.rfft(values)
    advance = np.exp(2j * np.pi / (length * factor) * np.arange(spectrum.shape[-1]))
    rows = np.empty((length, factor, *values.shape[-2::-1]))
    for place in range(factor):
        np.fft.irfft(spectrum, length, out=rows[:, place].T)
        spectrum *= advance
    return rows.reshape(-1, *rows.shape[2:])


def anti_alias(values: Floats, factor: int) -> Floats:
    """Every `factor`-th sample, after an ideal low-pass filter at half the new rate."""
    if factor == 1:
        return values
    length = values.shape[-1] // factor
    spectrum = np.fft.rfft(values, norm="forward")[..., : length // 2 + 1]
    if length % 2 == 0:
        spectrum[..., -1] *= 2
    return np.fft.irfft(spectrum, length, norm="forward")


def anti_alias_by_rows(rows: Floats, factor: int) -> Floats:
    """`anti_alias(rows.T, factor)`, from short transforms as in `interpolate_by_rows`."""
    if factor == 1 or rows.size < _FEW_VALUES * factor:
        return anti_alias(rows.T, factor)
    length = len(rows) // factor
    delay = np.exp(-2j * np.pi / len(rows) * np.arange(length // 2 + 1))
    spectrum = np.zeros((*rows.shape[:0:-1], delay.size), complex)
    for place in reversed(range(factor)):
        spectrum *= delay
        spectrum += np.fft.rfft(rows[place::factor].T.copy())
    if length % 2 == 0:
        spectrum[..., -1] *= 2
    return np.fft.irfft(spectrum / factor, length)


def fade(length: int) -> Floats:
    """Goes smoothly from 1 to 0, so that it adds no high frequencies."""
    return np.asarray(0.5 + 0.5 * np.cos(np.linspace(0, np.pi, length)))


def pad_to_rest(values: Floats, silence: int) -> Floats:
    """Continue a signal that is not periodic until it can be treated as if it were.

    It fades out, because a sudden end would ring back into the last samples, and at least
    `silence` zeros follow.
    """
    from scipy.fft import next_fast_len

    length, tail = values.shape[-1], 64
    widths = [(0, 0)] * (values.ndim - 1)
    continued = np.pad(values, [*widths, (0, tail)], mode="reflect", reflect_type="odd")
    continued[..., length:] *= fade(tail)
    total = next_fast_len(length + tail + max(silence, tail), real=True)
    return np.pad(continued, [*widths, (0, total - length - tail)])
