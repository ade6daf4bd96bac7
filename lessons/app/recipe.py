"""A workbench experiment as plain values, which can be run or written out as Python."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import systems
import vlab

# A shared server has to stay responsive. Scripts have the library's far higher limit.
MAX_SAMPLES = 4_000_000


@dataclass(frozen=True)
class Recipe:
    system: str
    settings: dict[str, float | str]
    generator: str  # the name of a function in vlab
    signal: dict[str, Any]  # its arguments
    periods: int
    seed: int

    @property
    def repeats(self) -> dict[str, Any]:
        return {} if self.generator == "noise" else {"periods": self.periods}

    def make_signal(self, **changes: Any) -> vlab.Signal:
        design = self.signal | changes
        sizes = (design.get(name, 1) for name in ("period", "samples", "realizations", "inputs"))
        length = math.prod(sizes) * design.get("inputs", 1) * self.periods
        if length > MAX_SAMPLES:
            raise vlab.InputError(
                f"This experiment has {length:,} samples, and the workbench takes {MAX_SAMPLES:,}. "
                "Lower N, M or P, or use Python"
            )
        signal: vlab.Signal = getattr(vlab, self.generator)(**design, seed=self.seed)
        return signal

    def make_plant(self) -> systems.Plant:
        return systems.create(self.system, **self.settings)

    def measure(
        self, signal: vlab.Signal, progress: Callable[[int, int], object]
    ) -> vlab.Measurement | vlab.Record:
        with self.make_plant() as plant:
            return plant.measure(signal, seed=self.seed, progress=progress, **self.repeats)

    def code(self, choices: dict[str, Any]) -> list[str]:
        """Cells that repeat the experiment, and its analysis with these arguments."""
        return [
            "import systems\nimport vlab",
            f"signal = {as_call(f'vlab.{self.generator}', **self.signal, seed=self.seed)}\n"
            f"plant = {as_call('systems.create', repr(self.system), **self.settings)}\n"
            f"data = {as_call('plant.measure', 'signal', **self.repeats, seed=self.seed)}",
            f"analysis = {as_call('vlab.analyze', 'data', **choices)}\n"
            "print(analysis.levels)\n"
            "print(analysis.verdicts[0])\n"
            'vlab.write_report(analysis, "report.html", truth=plant.truth(signal))\n'
            "vlab.plot(analysis.frf, model=analysis.model)  # a notebook shows this chart",
        ]


def as_call(function: str, /, *positional: str, **named: object) -> str:
    arguments = [*positional, *(f"{name}={value!r}" for name, value in named.items())]
    if len(line := f"{function}({', '.join(arguments)})") < 60:
        return line
    return f"{function}(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"
