"""Where an exported signal lies in one recording, and on which clock."""

from __future__ import annotations

import math

import numpy as np

from vlab.core.data import Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, Integers
from vlab.core.power import power
from vlab.periods._two_clocks import (
    PASSBAND,
    delay_in,
    fast_length,
    find_repetition,
    resample,
    resample_record,
    whiten,
)
from vlab.signals.signal import PeriodicSignal
from vlab.store.description import Description

_CLOCK_REACH = 0.003  # how far the rate of a recorder may be from what its file says
_DRIFT_BLOCKS = 8


def lines_with_power(rows: Floats) -> Integers:
    """The DFT lines of [channel, sample] that are strong enough to have a phase."""
    powers = power(np.fft.rfft(rows)).sum(axis=0)[1:-1]
    return 1 + np.flatnonzero(powers > 0.01 * powers.mean())


class Search:
    """One recording, brought to the generator's clock.

    Attributes:
        record: The recording at the rate of the signal.
        step: The samples of the file for each of those.
        doubt: How far, in samples a sample, the clocks may still differ.
        white: The channels that are most like the signal, whitened.
    """

    def __init__(self, record: Record, plan: Description, *, has_input: bool) -> None:
        self.plan, self.has_input = plan, has_input
        signal = plan.signal
        self.length = signal.samples.shape[-1]
        self.step = record.fs_hz / signal.fs_hz
        if math.isclose(self.step, 1, rel_tol=1e-9):
            self.step = 1.0
        self.is_periodic = isinstance(signal, PeriodicSignal)
        energy = np.cumsum(power(np.fft.rfft(signal.samples[0])).sum(axis=0)[1:])
        highest = max(1 + int(np.searchsorted(energy, 0.999 * energy[-1])), 2) / self.length
        self.top = min(highest, PASSBAND * self.step)
        self.record, self._original = record, record
        self.doubt = 0.0
        self.notices: list[Notice] = []
        if not np.ptp(self.guide(record), axis=-1).any():
            raise InputError(
                f"The signal is not in {record.source['file']}: the chosen channels are constant"
            )
        self._look()

    def _look(self) -> None:
        rows = self.guide(self._original)[0]
        rows = rows if self.step == 1 else resample(rows, self.step)
        self._rows = rows
        self.white = whiten(rows, self.top, min(self.length, rows.shape[-1]))

    def guide(self, record: Record) -> Floats:
        if not self.has_input:
            return record.y
        return record.u if record.r is None else record.r

    def synchronize(self, records: Floats) -> None:
        """Measure the recorder's clock, on these records if the signal does not repeat."""
        original, nominal, name = self._original, self.step, self._original.source["file"]
        if self.is_periodic:
            reach = math.ceil(_CLOCK_REACH * self.length) + 1
            found = find_repetition(self._rows, self.length, self.top, reach)
            is_known = found is not None
            self.doubt = 0.0 if found is None else 5 * found.error / self.length
            if found is not None and found.differs_from(self.length):
                self.step *= found.lag / self.length
                self._look()
        else:
            # A sweep passes each frequency once, so drift cannot be told from the plant's phase.
            is_sweep = self.plan.signal.description.get("kind") == "swept sine"
            is_known = self.has_input if is_sweep else self._follow(self.plan.played(records))
        if not is_known:
            text = (
                f"The clock of {name} could not be checked against the generator's. If they "
                "differ, the result has leakage: use a periodic signal, and record two periods or "
                "more."
            )
            self.notices.append(Notice("unchecked-clock", text))
        if self.step != nominal:
            drift = (self.step / nominal - 1) * 1e6
            text = (
                f"The clock of {name} runs {round(abs(drift), 1):g} ppm "
                f"{'fast' if drift > 0 else 'slow'} against the generator's. The recording was "
                "resampled to the generator's clock."
            )
            self.notices.append(Notice("resampled", text))
        elif self.step != 1:
            text = f"Resampled from {original.fs_hz:.8g} Hz to the rate of the signal."
            self.notices.append(Notice("resampled", text))
        if self.step != 1:
            self.record = resample_record(original, self.step, self.plan.signal.fs_hz)

    def _follow(self, played: Floats) -> bool:
        """Correct the step by how the delay against noise changes from block to block."""
        size = played.shape[-1] // _DRIFT_BLOCKS
        if size < 64:
            return False
        window = np.hanning(size)
        known = played[:, : size * _DRIFT_BLOCKS].reshape(len(played), -1, size).swapaxes(0, 1)
        known = (known - played.mean(axis=-1, keepdims=True)) * window
        lines, known_spectra = lines_with_power(known.reshape(-1, size)), np.fft.rfft(known)
        for _ in range(6):
            places = self.locate(played) + np.arange(size * _DRIFT_BLOCKS).reshape(-1, size)
            seen = np.take(self.white, places, axis=-1, mode="clip").swapaxes(0, 1) * window
            cross = (np.fft.rfft(seen)[:, :, None] * known_spectra.conj()[:, None])[..., lines]
            against = (cross * cross[_DRIFT_BLOCKS // 2].conj()).sum(axis=(1, 2))
            delays = [delay_in(each, lines, size) for each in against]
            (drift, _), spread = np.polyfit(size * np.arange(_DRIFT_BLOCKS), delays, 1, cov=True)
            error = math.sqrt(spread[0, 0])
            if abs(drift) > _CLOCK_REACH or abs(drift) < max(5 * error, 0.01 / played.shape[-1]):
                return bool(error * played.shape[-1] * self.top < 0.05)
            self.step *= 1 + float(drift)
            self._look()
        return True

    def _match(self, played: Floats) -> Floats:
        """How well `played` fits at each start, from 1 − its length on."""
        size, available = played.shape[-1], self.white.shape[-1]
        total = fast_length(size + available)
        seen = np.fft.rfft(self.white, total)
        known = np.fft.rfft(played - played.mean(axis=-1, keepdims=True), total).conj()
        match = sum(np.fft.irfft(one * other, total) ** 2 for one in seen for other in known)
        return np.asarray(np.sqrt(np.roll(match, size - 1)[: size + available - 1]))

    def locate(self, played: Floats) -> int:
        """The sample at which `played` [channel, sample] starts. It may be before the first."""
        return int(self._match(played).argmax() + 1 - played.shape[-1])

    def periods_near(self, period: Floats, start: int) -> tuple[int, int]:
        """The first sample and the length in periods of the longest run in step with `start`."""
        offset = (start + self.length - 1) % self.length
        # The neighbours count, because a plant's response need not peak at `start`.
        matches = self._match(period)
        reach = self.length // 16
        near = np.arange(offset, matches.size, self.length)[:, None] + np.arange(-reach, reach + 1)
        match = np.take(matches, near, mode="clip").max(axis=1)
        edges = np.flatnonzero(np.diff(np.concatenate([[0], match >= 0.7 * match.max(), [0]])))
        first, stop = max(edges.reshape(-1, 2).tolist(), key=lambda run: run[1] - run[0])
        return offset + 1 + (first - 1) * self.length, stop - first
