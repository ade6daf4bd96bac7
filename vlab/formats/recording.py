"""The channels of a file, before anyone has said which is the input."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import field

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Channel, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, Frozen, frozen

Names = str | Sequence[str]


@frozen
class Recording(Frozen):
    """What `read_file` found.

    Attributes:
        name: The name of the file.
        channels: The samples of each channel, without the time or index column.
        units: The unit of each channel for which the file gives one.
        fs_hz: The sampling rate, if the file gives it.
        warnings: What was left out or assumed.
    """

    name: str
    channels: Mapping[str, Floats]
    units: Mapping[str, str] = field(default_factory=dict)
    fs_hz: float | None = None
    warnings: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        if not self.channels:
            raise InputError(f"{self.name} holds no channel of real numbers")
        for samples in self.channels.values():
            samples.flags.writeable = False

    def to_record(
        self,
        *,
        input: Names | None = None,
        output: Names | None = None,
        reference: Names | None = None,
        fs_hz: float | None = None,
    ) -> Record:
        """Give the channels their roles. For periodic data, `cut` the result into periods.

        Args:
            input: A channel, or several. With just two channels, by default the first.
            output: A channel, or several. A matrix variable's name stands for all its rows.
            reference: The generator's signal, in which the excited lines are clearest.
            fs_hz: The sampling rate. By default the file's.
        """
        warnings = list(self.warnings)
        if input is None or output is None:
            input, output = self._default_roles(input, output)
            text = f"Took {input} as the input and {output} as the output."
            warnings.append(Notice("assumed-channels", text))
        inputs, outputs = self._find("input", input), self._find("output", output)
        references = [] if reference is None else self._find("reference", reference)
        for role, names in (("input", inputs), ("output", outputs)):
            if not names or len(set(names)) < len(names):
                raise InputError(f"{role}={names} must name one channel or more, each once")
        if shared := set(inputs) & set(outputs):
            raise InputError(f"{shared.pop()} is named as both input and output")
        return self._record(inputs, outputs, references, fs_hz, warnings)

    def _record(
        self,
        inputs: list[str],
        outputs: list[str],
        references: list[str],
        fs_hz: float | None,
        warnings: list[Notice],
    ) -> Record:
        self._require_usable([*inputs, *outputs, *references])
        if fs_hz is None and self.fs_hz is None:
            why = "".join(f" {each}" for each in self.warnings if each.kind == "no-rate")
            raise InputError(f"{self.name} does not give its sampling rate: give fs_hz.{why}")
        rate = check.positive("fs_hz", self.fs_hz if fs_hz is None else fs_hz)
        if self.fs_hz is not None and not math.isclose(rate, self.fs_hz, rel_tol=1e-3):
            text = f"Used the given rate of {rate:g} Hz, though the file says {self.fs_hz:g} Hz."
            warnings.append(Notice("other-rate", text))

        def stacked(names: list[str]) -> Floats:
            return np.stack([self.channels[name] for name in names])

        return Record(
            u=stacked(inputs) if inputs else np.zeros_like(self.channels[outputs[0]]),
            y=stacked(outputs),
            r=stacked(references) if references else None,
            fs_hz=rate,
            inputs=tuple(Channel(name, self.units.get(name, "")) for name in inputs),
            outputs=tuple(Channel(name, self.units.get(name, "")) for name in outputs),
            source={"file": self.name},
            warnings=tuple(warnings),
        )

    def _default_roles(self, input: Names | None, output: Names | None) -> tuple[str, str]:
        if len(self.channels) != 2:
            over_frequency = next(iter(self.channels)).casefold().startswith("freq")
            raise InputError(
                f"Name the input and the output: {self.name} has {', '.join(self.channels)}"
                + ". For a frequency response, use import_frf (vlab fit)" * over_frequency
            )
        first, second = self.channels
        swapped = (input is not None and self._find("input", input) == [second]) or (
            output is not None and self._find("output", output) == [first]
        )
        return (second, first) if swapped else (first, second)

    def _find(self, role: str, wanted: Names) -> list[str]:
        if not isinstance(wanted, Iterable):
            raise InputError(
                f"{role}={wanted!r} must name a channel: choose from {', '.join(self.channels)}"
            )
        if not isinstance(wanted, str):
            return [name for each in wanted for name in self._find(role, each)]
        if wanted in self.channels:
            return [wanted]
        folded = wanted.strip().casefold()
        alike = [name for name in self.channels if name.casefold() == folded]
        rows = [
            name for name in self.channels if name.casefold().rstrip("0123456789") == f"{folded}_"
        ]
        if len(alike) == 1 or (rows and not alike):
            return alike or rows
        raise InputError(
            f"{role}={wanted!r} is not in {self.name}: choose from {', '.join(self.channels)}"
        )

    def _require_usable(self, names: list[str]) -> None:
        if len({self.channels[name].size for name in names}) > 1:
            sizes = ", ".join(f"{name} has {self.channels[name].size}" for name in names)
            raise InputError(f"The channels differ in their number of samples: {sizes}")
        for name in names:
            if (bad := np.flatnonzero(~np.isfinite(self.channels[name]))).size:
                raise InputError(
                    f"{name} in {self.name} has {bad.size} missing or infinite value(s), the "
                    f"first at sample {bad[0]}: repair or cut out that part"
                )


def outputs_alone(
    recording: Recording, output: Names | None = None, fs_hz: float | None = None
) -> Record:
    """A record whose input is still to be filled in. By default every channel is an output."""
    outputs = recording._find("output", output or list(recording.channels))
    return recording._record([], outputs, [], fs_hz, list(recording.warnings))
