"""What every excitation has in common."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field
from typing import Any

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Frozen, Integers, frozen
from vlab.core.power import power


@frozen
class Signal(Frozen):
    """An excitation that is played once.

    Attributes:
        samples: [record, channel, sample]. Leading axes may be left out when it is built.
        fs_hz: The sampling rate.
        description: How it was made, in values that JSON can hold.
    """

    samples: Floats
    fs_hz: float
    description: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check.instance("description", self.description, Mapping, "give a dict, or leave it out")
        self._normalize(
            samples=check.records("samples", self.samples),
            fs_hz=check.positive("fs_hz", self.fs_hz),
        )

    @property
    def realizations(self) -> int:
        """M, how many independent experiments the records make."""
        return len(self.samples)

    @property
    def crest_factor(self) -> Floats:
        """Peak over rms with the mean removed, [record, channel]."""
        centred = self.samples - self.samples.mean(axis=-1, keepdims=True)
        if not np.ptp(self.samples, axis=-1).any():
            raise InputError("samples is constant, so it has no crest factor")
        return np.asarray(np.abs(centred).max(axis=-1) / centred.std(axis=-1))


@frozen
class PeriodicSignal(Signal):
    """An excitation that is repeated: `samples` holds one period of each record.

    Attributes:
        excited: The DFT lines with power. By default all within 100 dB of the strongest.
        zipper: If the channels have lines of their own, the channel of each excited line.
    """

    excited: Integers = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    zipper: Integers | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        given = check.rectangular("excited", self.excited)
        given = given if given.size else self._lines_with_power()
        if self.zipper is not None:
            self._normalize(zipper=check.zipper(self.zipper, given, self.samples.shape[1]))
        self._normalize(excited=check.lines("excited", given, self.period))

    @property
    def realizations(self) -> int:
        """M. Channels that share their lines need a record each for one realization."""
        return len(self.samples) // (self.samples.shape[1] if self.zipper is None else 1)

    def _lines_with_power(self) -> Integers:
        powers = power(np.fft.rfft(self.samples)).sum(axis=(0, 1))
        inner = powers[1 : (self.period + 1) // 2]
        if inner.max() <= 1e-26 * powers.max():
            raise InputError("samples has no power between DC and half of fs_hz: it is constant")
        return 1 + np.flatnonzero(inner > 1e-10 * inner.max())

    @property
    def period(self) -> int:
        """N, the samples in one period."""
        return int(self.samples.shape[-1])

    @property
    def frequency_hz(self) -> Floats:
        """The frequencies of the excited lines."""
        return self.excited * (self.fs_hz / self.period)
