"""What a lesson's experiments measure with."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar, overload

import systems
import vlab
from vlab.signals.adapt import stretched

_Signal = TypeVar("_Signal", bound=vlab.Signal)


@dataclass(frozen=True)
class Bench:
    """The student's seed, and the lesson's plant or the device that stands in for it.

    Attributes:
        seed: Draw every signal from it, so that a link or a reload gives the same run.
        plant: The one that lesson.md names, or its device.
        progress: Call it with the work done and the work in all, in a long experiment.
    """

    seed: int
    plant: systems.System
    progress: Callable[[float, int], object] = lambda done, total: None
    _slower: float = 1

    def fit(self, signal: _Signal) -> _Signal:
        """`signal` as the plant gets it. A device may need another pace, rate or level."""
        paced = signal if self._slower == 1 else stretched(signal, signal.fs_hz / self._slower)
        return self.plant.nearest(paced)

    @overload
    def measure(  # type: ignore[overload-overlap]
        self, signal: vlab.PeriodicSignal, *, periods: int = 2
    ) -> vlab.Measurement: ...

    @overload
    def measure(self, signal: vlab.Signal) -> vlab.Record: ...

    def measure(self, signal: vlab.Signal, *, periods: int = 2) -> vlab.Measurement | vlab.Record:
        """Fit `signal` to the plant, and measure it: so many `periods`, if it is periodic."""
        played = self.fit(signal)
        if isinstance(played, vlab.PeriodicSignal):
            repeats = periods if isinstance(signal, vlab.PeriodicSignal) else 1
            data = self.plant.measure(
                played, periods=repeats, seed=self.seed, progress=self.progress
            )
            if isinstance(signal, vlab.PeriodicSignal):
                return data
            # The device could only repeat it.
            r = None if data.r is None else data.r[:, 0]
            kept = ("inputs", "outputs", "source", "warnings")
            names = {name: getattr(data, name) for name in kept}
            return vlab.Record(u=data.u[:, 0], y=data.y[:, 0], r=r, fs_hz=data.fs_hz, **names)
        return self.plant.measure(played, seed=self.seed, progress=self.progress)

    def truth(self, signal: vlab.Signal, *, realizations: int | None = None) -> vlab.Truth | None:
        """As `Plant.truth` gives it for `signal`, from so many `realizations`. None on a device."""
        return self.plant.truth(self.fit(signal), realizations=realizations)
