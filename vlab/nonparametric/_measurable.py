"""What the methods that run experiments need of a system."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from vlab._data import Channel, Measurement
from vlab.signals._signal import PeriodicSignal

Progress = Callable[[float, int], object]


class Measurable(Protocol):
    @property
    def inputs(self) -> tuple[Channel, ...]: ...

    @property
    def outputs(self) -> tuple[Channel, ...]: ...

    def nearest(self, signal: PeriodicSignal) -> PeriodicSignal: ...

    def measure(
        self, signal: PeriodicSignal, *, periods: int | None, seed: int | None
    ) -> Measurement: ...
