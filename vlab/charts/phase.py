"""Phase curves that do not jump by 360°."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vlab.charts.panel import Series
from vlab.core.frozen import Complexes, Floats

_CLEAR, _SURE = 2, 4  # standard deviations; noise alone passes the first at 2 % of the lines
_NEIGHBOURS = 9
_ROUGH_LINES, _SMOOTH = 21, 0.5  # over so many lines, the steps of noise have a lower mean cosine
_FEWEST_STEPS, _MOST_STEPS, _MOST_DELAYS = 8, 300, 4000  # to look for a delay
_DELAY_FITS, _DELAY_GAINS = 0.7, 0.02  # the mean cosine of the steps, and its rise
_HIGHEST_START = 135  # degrees; midway between the usual asymptotes, so that noise cannot flip it


def measured_phase(series: Series, values: Complexes, variance: Floats | None = None) -> Series:
    """Against the frequency `series.x`. Lines lost in noise would add false turns, so they go."""
    x, kept = series.x, np.ones(values.size, bool)
    if variance is not None:
        clear = np.abs(values) > _CLEAR * np.sqrt(variance)
        kept = clear & (_local_mean(clear * 1.0, _NEIGHBOURS) > 0.5)
        # A variance from a few realizations is often far too low, so its neighbours count too.
        steadied = np.maximum(variance, _local_mean(variance, _NEIGHBOURS))
        kept |= np.abs(values) > _SURE * np.sqrt(steadied)
    elif values.size > 4 * _ROUGH_LINES:
        steps = np.diff(np.angle(values)) + 2 * np.pi * _delay_s(x, values) * np.diff(x)
        smooth = _local_mean(np.cos(steps), _ROUGH_LINES) > _SMOOTH
        kept = np.append(smooth[0], smooth)
    if kept.sum() > 1:
        x, values = x[kept], values[kept]
    return smooth_phase(replace(series, x=x), values, _delay_s(x, values))


def smooth_phase(series: Series, values: Complexes, delay_s: float = 0) -> Series:
    """For values that turn by less than 180° from one to the next, apart from this delay."""
    lag = 2 * np.pi * delay_s * series.x
    phase = np.degrees(np.unwrap(np.angle(values) + lag) - lag)
    turns = np.ceil((phase[:1] - _HIGHEST_START) / 360)
    return replace(series, y=phase - 360 * turns, bounds=None)


def aligned(phases: Sequence[Series]) -> list[Series]:
    """Each curve moved as a whole, by full turns, to lie nearest to the one that starts first."""
    drawn = [each for each in phases if each.x.size]
    if not drawn:
        return []
    guide = min(drawn, key=lambda each: each.x[0])

    def moved(series: Series) -> Series:
        shared = series.x <= guide.x[-1]
        apart = (series.y - np.interp(series.x, guide.x, guide.y))[shared]
        # Curves that part ways should agree where they begin.
        turns = np.round(np.median(apart[:_NEIGHBOURS]) / 360) if apart.size else 0
        return replace(series, y=series.y - 360 * turns)

    return [moved(each) for each in drawn]


def _local_mean(values: Floats, width: int) -> Floats:
    padded = np.pad(values, width // 2, mode="reflect")
    return np.convolve(padded, np.ones(width) / width, "valid")


def _delay_s(frequency_hz: Floats, values: Complexes) -> float:
    """The delay that explains the steps between lines, if they are too large to unwrap plainly."""
    steps, gaps_hz = np.angle(values[1:] * values[:-1].conj()), np.diff(frequency_hz)
    if steps.size < _FEWEST_STEPS or np.abs(steps).max() < np.pi / 2 or gaps_hz.min() <= 0:
        return 0.0
    some = np.s_[:: -(-steps.size // _MOST_STEPS)]
    steps, gaps_hz = steps[some], gaps_hz[some]
    # Delays that differ by 1/gap look alike. Of those, a lag is more likely than a lead.
    count = int(min(16 * gaps_hz.max() / gaps_hz.min(), _MOST_DELAYS))
    delays_s = np.linspace(-0.25, 0.75, count, endpoint=False) / gaps_hz.min()
    fits = np.cos(steps + 2 * np.pi * np.outer(delays_s, gaps_hz)).mean(axis=1)
    helps = fits.max() > max(_DELAY_FITS, np.cos(steps).mean() + _DELAY_GAINS)
    return float(delays_s[fits.argmax()]) if helps else 0.0
