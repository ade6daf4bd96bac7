"""What the methods that run experiments need of a system."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from vlab.core import checks as check
from vlab.core.data import Channel, Measurement
from vlab.core.errors import InputError
from vlab.signals.signal import PeriodicSignal

Progress = Callable[[float, int], object]


class Measurable(Protocol):
    @property
    def inputs(self) -> tuple[Channel, ...]: ...

    @property
    def outputs(self) -> tuple[Channel, ...]: ...

    def measure(
        self, signal: PeriodicSignal, *, periods: int | None, seed: int | None
    ) -> Measurement: ...


def require_measurable(system: object, progress: object) -> None:
    if not hasattr(system, "measure"):
        raise InputError(
            f"system must be a plant or a device, such as systems.Duffing(), not "
            f"{type(system).__name__}"
        )
    check.function("progress", progress, optional=True)
