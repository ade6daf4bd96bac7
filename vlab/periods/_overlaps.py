"""Finding a period from a short repeat: the part of it that was played first, to settle the plant.

If the samples before a window equal its last ones for as long as the plant remembers, the window
holds one period of the steady state, whatever lies further away.
"""

from __future__ import annotations

import numpy as np

from vlab.core.frozen import Floats, Integers
from vlab.core.power import power
from vlab.periods._two_clocks import refine_delay

Span = tuple[int, int]  # the first sample, and the one after the last

_BITS = 24  # of a fingerprint: few share one by chance, and noise at -20 dB spoils only half
_MOST_SEARCHED = 2**20  # samples, to bound the time that a long record without a period costs
_FEWEST_VOTES = 6  # above four times those of the lags nearby
_MOST_LAGS = 8
_MOST_STEPS = 4  # towards the period; each leaves about a tenth of the distance
_BLOCK = 16  # samples over which a change is averaged
_ABOVE_NOISE = 6  # times the usual change; the mean of a block hardly gets there by chance
_EXACT = 1e-8  # of the power; a smaller change is as good as none
_SWING = 0.3  # of the rms value; smaller swings may be noise on a level that stands still
# Two random binary signals share a swing one time in three. So a long record has a dozen in a row
# at any lag, and 16 more at none.
_CHANCE_SWINGS, _FURTHER_SWINGS = 12, 16
_LINES_OF_A_SINE, _SWINGS_PER_LINE = 2, 3  # as `_swings` counts them, for a sine and for noise


def running_mean(values: Floats, size: int) -> Floats:
    sums = np.concatenate([[0], np.cumsum(values)])
    return np.asarray((sums[size:] - sums[:-size]) / size)


def runs(flags: np.ndarray) -> Integers:
    """[run, (start, stop)] of the true values."""
    return np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]]))).reshape(-1, 2)


def likely_lags(row: Floats) -> list[int]:
    """Roughly the distances at which a pattern of rises and falls comes back most often.

    The autocorrelation would not do: a short repeat drowns in all that does not repeat.
    """
    first = max((row.size - _MOST_SEARCHED) // 2, 0)
    row = row[first : first + _MOST_SEARCHED]
    votes: dict[int, int] = {}
    spacing = 1
    while 4 * _BITS * spacing < row.size:
        lags = _recurrences(row, spacing)
        counts = np.bincount(lags // spacing, minlength=1)
        for at in np.argsort(-counts)[:3].tolist():
            if counts[at] >= _FEWEST_VOTES + 4 * np.median(counts[max(at - 16, 0) : at + 17]):
                lag = int(np.median(lags[np.abs(lags // spacing - at) <= 1]))
                votes[lag] = votes.get(lag, 0) + int(counts[at])
        spacing *= 3
    return sorted(votes, key=lambda lag: -votes[lag])[:_MOST_LAGS]


def _recurrences(row: Floats, spacing: int) -> Integers:
    """The distance from each fingerprint to the next that is the same."""
    rises = (row[spacing:] > row[:-spacing]).astype(np.uint32)
    prints = np.zeros(rises.size - (_BITS - 1) * spacing, np.uint32)
    for bit in range(_BITS):
        prints |= rises[bit * spacing :][: prints.size] << np.uint32(bit)
    places = np.flatnonzero(np.diff(prints)) + 1
    # Sorted by fingerprint and then by place, as one number, which is several times as quick.
    lags = np.diff(np.sort(prints[places].astype(np.int64) << 32 | places))
    lags = lags[lags < row.size]
    return np.asarray(lags[lags > _BITS * spacing])


def find_overlaps(rows: Floats, lag: int, mismatch: float, rounding: float = 0.0) -> list[Span]:
    """The parts that come back `lag` samples later, if they are more than chance would give.

    `mismatch` is the most that they may change, against the power of the period that follows.
    """
    if rows.shape[-1] < lag + 2 * _BLOCK:
        return []
    change = running_mean(((rows[:, lag:] - rows[:, :-lag]) ** 2).mean(axis=0), _BLOCK)
    variances = [running_mean(row**2, lag) - running_mean(row, lag) ** 2 for row in rows]
    level = np.mean(variances, axis=0)[: change.size]
    alike = runs(change < mismatch * (level - _EXACT))
    swings: dict[Span, float] = {}
    for start, stop in alike[alike[:, 1] - alike[:, 0] >= _BLOCK].tolist():
        inside, own = change[start:stop], level[(start + stop) // 2]
        limit = _ABOVE_NOISE * max(np.median(inside), _EXACT * own, rounding)
        first, last = (start + np.flatnonzero(inside <= limit)[[0, -1]]).tolist()
        part = rows[:, first : last + _BLOCK]
        count = max(_swings(row, own) for row in part)
        # Against a loud period, any weak signal is like a pause.
        if (
            count >= _CHANCE_SWINGS
            and change[first : last + 1].mean() < mismatch * part.var(axis=-1).mean()
        ):
            swings[first, last + _BLOCK] = count
    if sum(count - _CHANCE_SWINGS for count in swings.values()) < _FURTHER_SWINGS:
        return []
    return list(swings)


def _swings(values: Floats, level: float) -> float:
    """How often the values swing through their mean in a way that could not be foreseen."""
    values = values - values.mean()
    crossings = np.count_nonzero(np.diff(values[values**2 > _SWING**2 * level] > 0))
    if crossings < _CHANCE_SWINGS:
        return 0
    spectrum = power(np.fft.rfft(values * np.hanning(values.size)))
    lines = spectrum.sum() ** 2 / (spectrum**2).sum()
    return float(min(crossings, _SWINGS_PER_LINE * (lines - _LINES_OF_A_SINE)))


def nearest_period(
    rows: Floats, lag: int, mismatch: float, rounding: float
) -> tuple[int, list[Span]]:
    """The whole lag near this one at which the overlaps come back best, and those."""
    overlaps = find_overlaps(rows, lag, mismatch, rounding)
    for _ in range(_MOST_STEPS):
        if not overlaps or (better := max(round(exact_lag(rows, lag, overlaps)), 1)) == lag:
            break
        lag, overlaps = better, find_overlaps(rows, better, mismatch, rounding)
    return lag, overlaps


def exact_lag(rows: Floats, lag: int, overlaps: list[Span]) -> float:
    """The lag, to a fraction of a sample, at which the overlaps come back best."""
    delays = []
    for start, stop in overlaps:
        here, later = (
            np.fft.rfft((x - x.mean(axis=-1, keepdims=True)) * np.hanning(stop - start))
            for x in (rows[:, start:stop], rows[:, start + lag : stop + lag])
        )
        energy = np.cumsum(power(here).sum(axis=0))
        lines = np.arange(1, max(int(np.searchsorted(energy, 0.99 * energy[-1])), 2))
        cross = (later * here.conj()).sum(axis=0)[lines]
        delays.append(refine_delay(cross, lines, stop - start, 0.0))
    return lag + float(np.average(delays, weights=[stop - start for start, stop in overlaps]))


def overlap_mismatch(rows: Floats, lag: int, overlaps: list[Span]) -> float:
    changes = [rows[:, start + lag : stop + lag] - rows[:, start:stop] for start, stop in overlaps]
    return float(np.mean(np.concatenate(changes, axis=-1) ** 2))
