"""Proposing the period of a recording, from the stretches in which its input repeats."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlab.core.data import Record
from vlab.core.frozen import Floats
from vlab.core.power import power
from vlab.periods._two_clocks import autocorrelation, find_repetition, resample_record
from vlab.spectra.quantization import find_step

_SHORTEST = 15  # samples
_MISMATCH = 0.1  # the power of the difference between two periods, over that of one
_RESAMPLING_ERROR = 1e-9
_COARSEST = 0.01  # of the power; a larger step belongs to a signal that was designed with it
_OTHER_LEVEL = 1.26  # 1 dB; the same waveform at another level is a realization of its own
_MOST_TRIED = 24
_FEWEST_LINES = 5  # fewer may be a hum on top of something that does not repeat


@dataclass(frozen=True)
class Proposal:
    """Whole periods of `record`, which is resampled if `lag` is not `period`."""

    record: Record
    period: int
    lag: float  # the period in samples of the file
    stretches: tuple[tuple[int, int], ...]  # the end and the periods of each realization
    mismatch: float


def propose_period(record: Record) -> Proposal | None:
    """None unless at least half of the input's energy lies in whole periods that repeat."""
    rows = _excitation(record)
    # Only the numbers are kept, as each candidate holds two arrays as long as the record.
    rounding = _rounding(rows)
    tried = (_Repeats(rows, lag, rounding) for lag in _candidates(rows))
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


def _running_mean(values: Floats, size: int) -> Floats:
    sums = np.concatenate([[0], np.cumsum(values)])
    return np.asarray((sums[size:] - sums[:-size]) / size)


class _Repeats:
    """The stretches (start, stop) of at least two periods in which `rows` repeats after `lag`."""

    def __init__(self, rows: Floats, lag: int, rounding: float = 0.0) -> None:
        self.rows, self.lag, self.rounding = rows, lag, rounding
        self.energy = (rows**2).mean(axis=0)
        self.change = ((rows[:, lag:] - rows[:, :-lag]) ** 2).mean(axis=0)
        self.block = min(max(lag // 16, 8), self.change.size)
        level = _running_mean(self.energy, lag) - (self._means() ** 2).mean(axis=0)
        self.level = float(np.percentile(level, 90))
        alike = _running_mean(self.change, self.block) < _MISMATCH * self.level
        # Silence repeats too.
        alike &= level[: alike.size] > 0.01 * self.level
        edges = np.flatnonzero(np.diff(np.concatenate([[0], alike, [0]]))).reshape(-1, 2)
        edges[:, 1] += self.block - 1
        self.rough = edges[edges[:, 1] - edges[:, 0] >= 0.9 * lag]
        self.is_plausible = self.covers([(start, stop + lag) for start, stop in self.rough])

    def _means(self) -> Floats:
        return np.stack([_running_mean(row, self.lag) for row in self.rows])

    def covers(self, stretches: list[tuple[int, int]]) -> bool:
        inside = np.zeros(self.energy.size, bool)
        for start, stop in stretches:
            inside[start:stop] = True
        return bool(self.energy[inside].sum() > 0.5 * self.energy.sum())

    @property
    def mismatch(self) -> float:
        changes = np.concatenate([self.change[start:stop] for start, stop in self.rough])
        return float(max(np.median(changes), 1e-14 * self.level, self.rounding))

    def stretches(self) -> list[tuple[int, int]]:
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
        if again is not None and again.is_plausible and again.mismatch < 0.7 * repeats.mismatch:
            record, repeats, lag = moved, again, exact.lag
    stretches = [each for each in repeats.stretches() if _is_periodic(repeats.periods(*each))]
    stretches = _one_for_each_waveform(repeats, stretches)
    if not repeats.covers(stretches):
        return None
    ends = tuple((stop, (stop - start) // period) for start, stop in stretches)
    return Proposal(record, period, lag, ends, repeats.mismatch)


def _is_periodic(periods: Floats) -> bool:
    """A slow sweep is like its next cycle too, but not like its last, and it has few lines."""
    if np.var(periods[:, -1] - periods[:, 0]) > 2 * _MISMATCH * np.var(periods):
        return False
    spectra = np.fft.rfft(periods)[..., 1:]
    repeated = power(spectra.mean(axis=1)).sum(axis=0)
    scatter = spectra.var(axis=1, ddof=1).sum(axis=0)
    clear = (repeated > 30 * scatter) & (repeated > 1e-4 * repeated.max())
    return bool(clear.sum() >= _FEWEST_LINES and repeated[clear].sum() > 0.5 * repeated.sum())


def _one_for_each_waveform(
    repeats: _Repeats, stretches: list[tuple[int, int]]
) -> list[tuple[int, int]]:
    """A glitch or a pause parts a stretch in two, which must not count as two realizations."""
    kept: list[tuple[int, int]] = []
    for stretch in stretches:
        if kept:
            one, other = (np.fft.rfft(repeats.periods(*x)[:, -1]) for x in (kept[-1], stretch))
            one[:, 0] = other[:, 0] = 0
            cross = np.fft.irfft((one * other.conj()).sum(axis=0), 4 * repeats.lag, norm="forward")
            weaker, stronger = sorted((power(one).sum(), power(other).sum()))
            same_shape = cross.max() / 2 > 0.97 * np.sqrt(weaker * stronger)
            if same_shape and stronger < _OTHER_LEVEL * weaker:
                stretch = max(kept.pop(), stretch, key=lambda each: each[1] - each[0])
        kept.append(stretch)
    return kept
