"""Proposing the period of a recording, from the stretches in which its input repeats."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlab.core.data import Measurement, Record
from vlab.core.frozen import Floats
from vlab.core.power import power
from vlab.nonparametric.moves import has_two_levels
from vlab.periods._overlaps import (
    Span,
    exact_lag,
    find_overlaps,
    likely_lags,
    nearest_period,
    overlap_mismatch,
    running_mean,
    runs,
)
from vlab.periods._two_clocks import autocorrelation, find_repetition, resample_record
from vlab.spectra.quantization import find_step

_SHORTEST = 15  # samples
_MISMATCH = 0.1  # the power of the difference between two periods, over that of one
_RESAMPLING_ERROR = 1e-9
_COARSEST = 0.01  # of the power; a larger step belongs to a signal that was designed with it
_OTHER_LEVEL = 1.26  # 1 dB; the same waveform at another level is a realization of its own
_MOST_TRIED = 24
_FEWEST_LINES = 5  # fewer may be a hum on top of something that does not repeat
_WEAKEST_LINE = 1e-5  # of the strongest; the rounding of a sine makes weaker ones
_ROUGH_MISMATCH = 0.5  # what half a sample of lag does to a wide band
_CURED = 0.7  # of the mismatch; resampling that leaves more has not found its cause
# A repeat beyond chance is still no use if most of the experiment is something else.
_LEAST_ENERGY, _LEAST_TIME = 0.2, 0.3
_SETTLED = 1e-3  # of the output's power; a smaller transient hardly shows in a whole period


@dataclass(frozen=True)
class Proposal:
    """Whole periods of `record`, which is resampled if `lag` is not `period`."""

    record: Record
    period: int
    lag: float  # the period in samples of the file
    stretches: tuple[Span, ...]  # a realization each; its periods are counted back from its end
    mismatch: float
    has_settled: bool = True


def propose_period(record: Record, period: int | None = None) -> Proposal | None:
    """The period of the input, unless it is given, and the stretches in which it repeats."""
    rows = _excitation(record)
    rounding = _rounding(rows)
    lags = [period] * (2 * period <= rows.shape[-1]) if period else _candidates(rows)
    if proposal := _from_whole_periods(record, rows, lags, rounding):
        return proposal
    tried: set[int] = set()
    best = None
    for lag in [period] if period else sorted(likely_lags(rows[0])):
        found = _from_overlaps(record, rows, lag, rounding, tried)
        if found is None or period not in {None, found.period}:
            continue
        # A multiple covers as much, and a generator that starts its programme again a little more.
        if best is None or _covered(found) > 2 * _covered(best):
            best = found
    return best


def repeats_throughout(data: Measurement) -> bool:
    """Whether each part of each period of the input is like that of the next."""
    periods = data.u if data.r is None else data.r
    block = min(max(data.period // 16, 8), data.period)
    for record in periods:
        change = (np.diff(record, axis=0) ** 2).sum(axis=1).ravel()
        if running_mean(change, block).max() > _MISMATCH * record.var(axis=(0, 2)).sum():
            return False
    return True


def likeness_of_periods(data: Measurement) -> float:
    """The correlation of each period of the input with the next."""
    periods = data.u if data.r is None else data.r
    periods = periods - periods.mean(axis=-1, keepdims=True)
    level = np.mean(periods**2)
    return float(np.mean(periods[:, 1:] * periods[:, :-1]) / level) if level else 1.0


def _covered(proposal: Proposal) -> int:
    return sum(stop - start for start, stop in proposal.stretches)


def _from_overlaps(
    record: Record, rows: Floats, lag: int, rounding: float, tried: set[int]
) -> Proposal | None:
    """From repeats of any length that chance cannot explain, at about this lag."""
    if lag in tried:
        return None
    period, rough = nearest_period(rows, lag, _ROUGH_MISMATCH, rounding)
    if not rough or period in tried or period < _SHORTEST:
        return None
    tried.add(period)
    exact, mismatch = exact_lag(rows, period, rough), overlap_mismatch(rows, period, rough)
    overlaps, in_file = find_overlaps(rows, period, _MISMATCH, rounding), float(period)
    steepness = np.mean([np.mean(np.diff(rows[:, start:stop]) ** 2) for start, stop in rough])
    if (exact - period) ** 2 * steepness > max(0.1 * mismatch, _RESAMPLING_ERROR):
        moved = resample_record(record, exact / period, record.fs_hz * period / exact)
        moved_rows = _excitation(moved)
        again = find_overlaps(moved_rows, period, _MISMATCH)
        if again and overlap_mismatch(moved_rows, period, again) < _CURED * mismatch:
            record, rows, overlaps, in_file = moved, moved_rows, again, exact
    stretches = _one_for_each_waveform(rows, period, _apart(overlaps, period))
    energy = (rows**2).sum(axis=0)
    if sum(
        energy[start:stop].sum() for start, stop in stretches
    ) < _LEAST_ENERGY * energy.sum() and (
        sum(stop - start for start, stop in stretches) < _LEAST_TIME * energy.size
    ):
        return None
    mismatch = overlap_mismatch(rows, period, overlaps)
    settled = _has_settled(record.y[0], period, stretches)
    return Proposal(record, period, in_file, tuple(stretches), mismatch, settled)


def _apart(overlaps: list[Span], period: int) -> list[Span]:
    """The stretches that they give. Of two that share most of a period, the longer."""
    stretches: list[Span] = []
    for start, stop in overlaps:
        # A filter spreads the end of a signal over the samples before it.
        margin = min((stop - start) % period // 16, 16)
        stretch = start, stop + period - margin
        if stretches and stretches[-1][1] > start + period // 2:
            stretch = max(stretches.pop(), stretch, key=lambda each: each[1] - each[0])
        stretches.append(stretch)
    return stretches


def _has_settled(y: Floats, period: int, stretches: list[Span]) -> bool:
    """Whether the output repeats by the end of the overlaps, and no longer gets better at it."""
    quarters = []
    for start, stop in stretches:
        if stop - start < 2 * period:
            change = (y[:, start + period : stop] - y[:, start : stop - period]) ** 2
            level = np.maximum(y[:, stop - period : stop].var(axis=-1), 1e-300)
            quarters.append([x.mean(axis=-1) / level for x in np.array_split(change, 4, axis=-1)])
    if not quarters:
        return True
    _, second, third, last = np.mean(quarters, axis=0)
    # Noise does not fall. A transient does, and at this rate it ends well under the last quarter.
    is_falling = second > 2 * last
    left = last * np.minimum(last / np.maximum(third, 1e-300), 1)
    return bool(np.all(np.where(is_falling, left < _SETTLED, last < _ROUGH_MISMATCH)))


def _from_whole_periods(
    record: Record, rows: Floats, lags: list[int], rounding: float
) -> Proposal | None:
    """None unless at least half of the input's energy lies in whole periods that repeat."""
    # Only the numbers are kept, as each candidate holds two arrays as long as the record.
    tried = (_Repeats(rows, lag, rounding) for lag in lags)
    found = {each.lag: each.mismatch for each in tried if each.is_plausible}
    # Multiples of the period repeat as well as it does, and a near miss repeats worse.
    best = min(found.values(), default=0)
    fallback = None
    for lag in list(found)[:_MOST_TRIED]:
        if proposal := _confirm(record, _Repeats(rows, lag, rounding)):
            if proposal.mismatch <= max(4 * best, _RESAMPLING_ERROR):
                return proposal
            fallback = fallback or proposal
    return fallback


def _excitation(record: Record) -> Floats:
    rows = (record.u if record.r is None else record.r)[0]
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return np.asarray(centred / np.maximum(centred.std(axis=-1, keepdims=True), 1e-300))


def _rounding(rows: Floats) -> float:
    """The least mismatch that a recorder's steps let one measure.

    Most changes are then no step or one, and chance decides which of them is the median.
    """
    return float(np.mean([min((find_step(row) or 0) ** 2 / 2, _COARSEST) for row in rows]))


def _candidates(rows: Floats) -> list[int]:
    """The two highest peaks of the autocorrelation in each octave of lags."""
    likeness = autocorrelation(rows)[: rows.shape[-1] // 2 + 3]
    inner = likeness[1:-1]
    has_fallen = np.minimum.accumulate(inner) < 0.1
    peaks = 1 + np.flatnonzero(
        (inner >= likeness[:-2]) & (inner > likeness[2:]) & (inner > 0.2) & has_fallen
    )
    peaks = peaks[peaks >= _SHORTEST]
    peaks = peaks[np.argsort(-likeness[peaks])]
    octaves = np.log2(peaks).astype(int)
    highest = {int(lag) for each in np.unique(octaves) for lag in peaks[octaves == each][:2]}
    return sorted({_closest(rows, lag) for lag in highest})


def _closest(rows: Floats, lag: int) -> int:
    """What does not repeat can pull a broad peak aside, but hardly moves the smallest changes."""

    def change(at: int) -> float:
        count = rows.shape[-1] - at
        places = np.arange(0, count, max(count // 20_000, 1))
        here, later = rows[:, places], rows[:, places + at]
        loud = (here**2).sum(axis=0) > 0.25
        return float(np.quantile(((later - here) ** 2).sum(axis=0)[loud], 0.2)) if loud.any() else 0

    for step in (-1, 1):
        while _SHORTEST <= lag + step <= rows.shape[-1] // 2 and change(lag + step) < change(lag):
            lag += step
    return lag


class _Repeats:
    """The stretches (start, stop) of at least two periods in which `rows` repeats after `lag`."""

    def __init__(self, rows: Floats, lag: int, rounding: float = 0.0) -> None:
        self.rows, self.lag, self.rounding = rows, lag, rounding
        self.energy = (rows**2).mean(axis=0)
        self.change = ((rows[:, lag:] - rows[:, :-lag]) ** 2).mean(axis=0)
        self.block = min(max(lag // 16, 8), self.change.size)
        level = running_mean(self.energy, lag) - (self._means() ** 2).mean(axis=0)
        self.level = float(np.percentile(level, 90))
        alike = running_mean(self.change, self.block) < _MISMATCH * self.level
        # Silence repeats too.
        alike &= level[: alike.size] > 0.01 * self.level
        edges = runs(alike)
        edges[:, 1] += self.block - 1
        self.rough = edges[edges[:, 1] - edges[:, 0] >= 0.9 * lag]
        self.is_plausible = self.covers([(start, stop + lag) for start, stop in self.rough])

    def _means(self) -> Floats:
        return np.stack([running_mean(row, self.lag) for row in self.rows])

    def covers(self, stretches: list[Span]) -> bool:
        inside = np.zeros(self.energy.size, bool)
        for start, stop in stretches:
            inside[start:stop] = True
        return bool(self.energy[inside].sum() > 0.5 * self.energy.sum())

    @property
    def mismatch(self) -> float:
        changes = np.concatenate([self.change[start:stop] for start, stop in self.rough])
        return float(max(np.median(changes), 1e-14 * self.level, self.rounding))

    def stretches(self) -> list[Span]:
        """To the sample: an edge moves in until the changes are no larger than the noise."""
        limit, found = 100 * self.mismatch, []
        for start, stop in self.rough.tolist():
            head = np.flatnonzero(self.change[start : start + self.block] > limit)
            tail = np.flatnonzero(self.change[stop - self.block : stop] > limit)
            start += int(head[-1]) + 1 if head.size else 0
            stop += int(tail[0]) - self.block if tail.size else 0
            if stop - start >= self.lag:
                found.append((start, stop + self.lag))
        return found

    def periods(self, start: int, stop: int) -> Floats:
        """[channel, period, sample], counted back from the end, where most has settled."""
        count = (stop - start) // self.lag
        return self.rows[:, stop - count * self.lag : stop].reshape(-1, count, self.lag)


def _confirm(record: Record, repeats: _Repeats) -> Proposal | None:
    period = repeats.lag
    lag = float(period)
    start, _ = max(repeats.rough.tolist(), key=lambda each: each[1] - each[0])
    spectrum = np.cumsum(power(np.fft.rfft(repeats.rows[:, start : start + period])).sum(axis=0))
    top = max(int(np.searchsorted(spectrum, 0.99 * spectrum[-1])), 2) / period
    exact = find_repetition(repeats.rows, period, top, reach=1)
    if exact is not None and exact.differs_from(period):
        moved = resample_record(record, exact.lag / period, record.fs_hz * period / exact.lag)
        again = _Repeats(_excitation(moved), period) if moved.u.shape[-1] >= 2 * period else None
        # A plant that changes can look like a clock that does, but is not cured by resampling.
        if again is not None and again.is_plausible and again.mismatch < _CURED * repeats.mismatch:
            record, repeats, lag = moved, again, exact.lag
    stretches = [each for each in repeats.stretches() if _is_periodic(repeats.periods(*each))]
    stretches = _one_for_each_waveform(repeats.rows, period, stretches)
    if not repeats.covers(stretches):
        return None
    # A few bits of a binary signal repeat here and there by chance.
    is_binary = len(stretches) > 1 and has_two_levels(repeats.rows[0])
    if is_binary and not find_overlaps(repeats.rows, period, _MISMATCH, repeats.rounding):
        return None
    return Proposal(record, period, lag, tuple(stretches), repeats.mismatch)


def _is_periodic(periods: Floats) -> bool:
    """A slow sweep is like its next cycle too, but not like its last, and it has few lines."""
    if np.var(periods[:, -1] - periods[:, 0]) > 2 * _MISMATCH * np.var(periods):
        return False
    spectra = np.fft.rfft(periods)[..., 1:]
    repeated = power(spectra.mean(axis=1)).sum(axis=0)
    scatter = spectra.var(axis=1, ddof=1).sum(axis=0)
    clear = (repeated > 30 * scatter) & (repeated > _WEAKEST_LINE * repeated.max())
    return bool(clear.sum() >= _FEWEST_LINES and repeated[clear].sum() > 0.5 * repeated.sum())


def _one_for_each_waveform(rows: Floats, period: int, stretches: list[Span]) -> list[Span]:
    """A glitch or a pause parts a stretch in two, which must not count as two realizations."""
    kept: list[Span] = []
    for stretch in stretches:
        if kept:
            one, other = (
                np.fft.rfft(rows[:, stop - period : stop]) for _, stop in (kept[-1], stretch)
            )
            one[:, 0] = other[:, 0] = 0
            cross = np.fft.irfft((one * other.conj()).sum(axis=0), 4 * period, norm="forward")
            weaker, stronger = sorted((power(one).sum(), power(other).sum()))
            same_shape = cross.max() / 2 > 0.97 * np.sqrt(weaker * stronger)
            if same_shape and stronger < _OTHER_LEVEL * weaker:
                stretch = max(kept.pop(), stretch, key=lambda each: each[1] - each[0])
        kept.append(stretch)
    return kept
