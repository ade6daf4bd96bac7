"""What the emulators share: a plant, a clock that skips waits, and faults on request."""

from __future__ import annotations

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager
from typing import Literal

import vlab
from systems.hardware.clock import SkippingClock
from systems.simulation.plant import Plant
from vlab.core import checks as check

Fault = Literal["unplugged", "time-out", "garbled"]


class Emulator(ABC):
    address = ""

    def __init__(self, plant: Plant) -> None:
        check.instance("plant", plant, Plant, "use one such as systems.Duffing()")
        if (len(plant.inputs), len(plant.outputs)) != (1, 1):
            raise vlab.InputError("A device takes a plant with one input and one output")
        self.plant = plant
        self.clock = SkippingClock()
        self.next_fault: Fault | None = None  # strikes the next reply
        self.plant_error: vlab.VlabError | None = None  # such as a simulation that diverged
        self.reseed(None)

    def reseed(self, seed: int | None) -> None:
        self._rng = check.generator(seed, "emulator")

    @property
    @abstractmethod
    def driving(self) -> bool:
        """Whether an output is on."""

    @abstractmethod
    def running(self) -> AbstractContextManager[object]: ...
