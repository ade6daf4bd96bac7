"""A workbench experiment as plain values, which can be run or written out as Python."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import systems
import vlab
from lessons.app.effort import MAX_SAMPLES, QUICK_SAMPLES, require_affordable, within_time
from lessons.app.jobs import Job
from systems.lookup import find
from systems.system import Progress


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

    def _length(self) -> int:
        sizes = (self.signal.get(name, 1) for name in ("period", "samples", "realizations"))
        length: int = math.prod(sizes) * self.signal.get("inputs", 1) ** 2 * self.periods
        if length > MAX_SAMPLES:
            raise vlab.InputError(
                f"This experiment has {length:,} samples, and the workbench takes {MAX_SAMPLES:,}. "
                "Use a shorter period, fewer realizations or fewer periods, or use Python"
            )
        return length

    def make_signal(self, **changes: Any) -> vlab.Signal:
        self._length()
        signal: vlab.Signal = getattr(vlab, self.generator)(**self.signal | changes, seed=self.seed)
        return signal

    def first_realization(self, **changes: Any) -> vlab.Signal:
        one = {"realizations": 1} if "realizations" in self.signal else {}
        return self.make_signal(**one | changes)

    def size(self) -> float:
        """An estimate of the work, with 1 for about a second. It refuses what would take long.

        The long run that finds the truth counts too, as the results start it unasked.
        """
        long_run = find(self.system).defaults.truth_realizations or 256
        if self.generator == "noise":
            return self._size(long_run * min(1, 4096 / self.signal["samples"]))
        return self._size(long_run)

    def sweep_size(self, **values: list[float]) -> float:
        ((name, each),) = values.items()
        return self._size(0, len(each), **{name: max(each, key=abs)})

    def _size(self, long_run: float, runs: int = 1, **changes: Any) -> float:
        signal = self.first_realization(**changes)
        realizations = runs * self.signal.get("realizations", 1) * self.periods + long_run
        records = math.ceil(len(signal.samples) * realizations)
        simulation = require_affordable(self.make_system(), signal, records)
        return max(simulation, runs * self._length() / QUICK_SAMPLES)

    def make_system(self) -> systems.System:
        return find(self.system).build(self.settings)

    def measure(
        self, signal: vlab.Signal, job: Job, progress: Progress
    ) -> vlab.Measurement | vlab.Record:
        """If a device stops early, its finished records, with the reason among their warnings."""
        system = job.using(self.make_system())
        progress = within_time(progress, system)
        try:
            return system.measure(signal, seed=self.seed, progress=progress, **self.repeats)
        except systems.DeviceError as error:
            if not isinstance(system, systems.Device) or (kept := system.finished) is None:
                raise
            others = (each for each in kept.warnings if each.kind != "incomplete")
            return replace(kept, warnings=(vlab.Notice("incomplete", str(error)), *others))

    def sweep(
        self, signal: vlab.PeriodicSignal, job: Job, progress: Progress, **values: Any
    ) -> vlab.Sweep:
        with job.using(self.make_system()) as system:
            return vlab.measure_sweep(
                system,
                signal,
                periods=self.periods,
                seed=self.seed,
                progress=within_time(progress, system),
                **values,
            )

    def code(self, choices: dict[str, Any]) -> list[str]:
        """Cells that repeat the experiment, and its analysis with these arguments."""
        return [
            "import systems\nimport vlab",
            f"signal = {as_call(f'vlab.{self.generator}', **self.signal, seed=self.seed)}\n"
            f"{plant_line(self.system, self.settings)}\n"
            f"data = {as_call('plant.measure', 'signal', **self.repeats, seed=self.seed)}",
            f"analysis = {as_call('vlab.analyze', 'data', **choices)}\n"
            "print(analysis.levels)\n"
            "print(analysis.verdicts[0])\n"
            'vlab.write_report(analysis, "report.html", truth=plant.truth(signal))\n'
            "vlab.plot(analysis.frf, model=analysis.model)  # a notebook shows this chart",
        ]


def plant_line(name: str, settings: dict[str, float | str]) -> str:
    function = "systems.create" if find(name).pairing is None else "systems.device"
    return f"plant = {as_call(function, repr(name), **settings)}"


def as_call(function: str, /, *positional: str, **named: object) -> str:
    arguments = [*positional, *(f"{name}={value!r}" for name, value in named.items())]
    if len(line := f"{function}({', '.join(arguments)})") < 60:
        return line
    return f"{function}(\n" + "".join(f"    {argument},\n" for argument in arguments) + ")"
