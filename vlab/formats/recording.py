"""The channels of a file, before anyone has said which is the input."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Channel, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, Frozen, frozen
from vlab.formats.grid import Track, on_one_grid
from vlab.formats.roles import input_and_output
from vlab.formats.timing import Timing

_NUMBERED = re.compile(r"(?:column|channel)_(\d+)")
_FILE_NAME = re.compile(r"\.(npy|npz|csv|txt|mat|wav)$")

Names = str | Sequence[str]

Periods = tuple[int, int, int]  # records, periods in each, and samples in one


@dataclass(frozen=True)
class Origin:
    """What a reader knows of a channel besides its samples."""

    timing: Timing | None = None
    fault: str = ""  # its first bad cell
    before: float | None = None  # its value in an extra row at the first time
    periods: Periods | None = None
    path: str = ""  # where it lies in a MAT file, which names it too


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
    _origins: Mapping[str, Origin] = field(default_factory=dict)
    # Channels that are not listed, as their time is uneven while the others' is not.
    _aside: Mapping[str, Floats] = field(default_factory=dict)
    # Warnings that reach a record only with one of these channels.
    _concerns: Mapping[Notice, frozenset[str]] = field(default_factory=dict)
    _time_names: tuple[str, ...] = ()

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
        resample: bool = False,
    ) -> Record:
        """Give the channels their roles. For periodic data, `cut` the result into periods.

        Args:
            input: A channel, or several. With just two channels, by default the first, unless
                names such as y and u say otherwise.
            output: A channel, or several. A matrix variable's name stands for all its rows.
            reference: The generator's signal, in which the excited lines are clearest.
            fs_hz: The sampling rate. By default the file's.
            resample: Interpolate uneven times, different rates and missing values to even times,
                at `fs_hz` if that is given. A warning gives the error that this adds.
        """
        warnings = []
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
        return self._record(inputs, outputs, references, fs_hz, resample, warnings)

    def _record(
        self,
        inputs: list[str],
        outputs: list[str],
        references: list[str],
        fs_hz: float | None,
        resample: bool,
        warnings: list[Notice],
    ) -> Record:
        check.instance("resample", resample, bool, "give True or False")
        used = list(dict.fromkeys([*inputs, *outputs, *references]))
        why = "".join(f" {each}" for each in self.warnings if each.kind == "no-rate")
        with np.errstate(all="ignore"):  # Record refuses values that overflow
            grid = on_one_grid(
                self.name,
                [self._track(name, is_output=name in outputs) for name in used],
                None if fs_hz is None else check.positive("fs_hz", fs_hz),
                resample=resample,
                no_rate=f"{self.name} does not give its sampling rate: give fs_hz.{why}",
            )
        rows = dict(zip(used, grid.rows, strict=True))
        own = [x for x in self.warnings if not self._concerns.get(x, {*used}).isdisjoint(used)]
        before = [self._origin(name).before for name in inputs]
        if starts_on_step := None not in before and before != [rows[x][0] for x in inputs]:
            levels = ", ".join(f"{x} = {level:g}" for x, level in zip(inputs, before, strict=True))
            text = f"Took the extra first row to mean that the system rested at {levels}."
            own.append(Notice("assumed-data", text))

        def stacked(names: list[str]) -> Floats:
            return np.stack([rows[name] for name in names])

        return Record(
            u=stacked(inputs) if inputs else np.zeros_like(rows[outputs[0]]),
            y=stacked(outputs),
            r=stacked(references) if references else None,
            fs_hz=grid.fs_hz,
            inputs=tuple(Channel(name, self.units.get(name, "")) for name in inputs),
            outputs=tuple(Channel(name, self.units.get(name, "")) for name in outputs),
            source={"file": self.name},
            warnings=(*own, *warnings, *grid.notices),
            input_before=np.array(before) if starts_on_step else None,
        )

    def _origin(self, name: str) -> Origin:
        return self._origins.get(name, Origin())

    def _track(self, name: str, *, is_output: bool) -> Track:
        origin = self._origin(name)
        timing = origin.timing
        if timing is None or (timing.fs_hz is None and timing.times is None):
            timing = Timing(self.fs_hz)
        values = self.channels[name] if name in self.channels else self._aside[name]
        return Track(name, values, timing, is_output, origin.fault)

    def _default_roles(self, input: Names | None, output: Names | None) -> tuple[str, str]:
        if len(self.channels) != 2:
            apart = ". If the input has a file of its own, give that as input_file"
            is_array = all(_NUMBERED.fullmatch(name) for name in self.channels)
            over_frequency = next(iter(self.channels)).casefold().startswith("freq")
            raise InputError(
                f"Name the input and the output: {self.name} has {', '.join(self.channels)}"
                + (apart if is_array or len(self.channels) == 1 else "")
                + ". For a frequency response, use import_frf (vlab fit)" * over_frequency
            )
        first, second = self.channels
        if input is None and output is None:
            return input_and_output(first, second, has_order=not self._origin(first).path)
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
        names = [*self.channels, *self._aside]
        if wanted in names:
            return [wanted]
        folded = wanted.strip().casefold()
        spellings = {name: (name.casefold(), self._origin(name).path.casefold()) for name in names}
        alike = [name for name in names if folded and folded in spellings[name]]
        rows = [
            name
            for name in names
            if any(each.rstrip("0123456789") == f"{folded}_" for each in spellings[name])
        ]
        if len(alike) == 1 or (rows and not alike):
            return alike or rows
        # A field without its struct, or a struct with one signal.
        for start, end in (("", f".{folded}"), (f"{folded}.", "")):
            parts = [
                x for x in names if x.casefold().startswith(start) and x.casefold().endswith(end)
            ]
            if len(parts) == 1:
                return parts
        word = re.compile(rf"Left out (.*, )?{re.escape(wanted)}[ ,:]")
        left_out = [each.rstrip(".") for each in self.warnings if word.match(each)]
        is_time = folded in (name.casefold() for name in self._time_names)
        fault = "is the time, not a channel, in" if is_time else "is not in"
        apart = ". To take the input from a file of its own, give that as input_file"
        raise InputError(
            f"{role}={wanted!r} {fault} {self.name}: choose from {', '.join(self.channels)}"
            + (apart if _FILE_NAME.search(folded) else "".join(f". {x}" for x in left_out[:1]))
        )


def outputs_alone(
    recording: Recording,
    output: Names | None = None,
    fs_hz: float | None = None,
    resample: bool = False,
) -> Record:
    """A record whose input is still to be filled in. By default every channel is an output."""
    outputs = recording._find("output", output or list(recording.channels))
    return recording._record([], outputs, [], fs_hz, resample, [])


def stored_periods(recording: Recording, record: Record) -> Periods | None:
    """The axes of the arrays from which `record` came, if they had records and periods."""
    names = [each.name for each in (*record.inputs, *record.outputs)]
    shapes = {shape: name for name in names if (shape := recording._origin(name).periods)}
    if len(shapes) > 1:
        listed = ", ".join(f"{name} has {shape}" for shape, name in shapes.items())
        raise InputError(f"The channels differ in (records, periods, samples): {listed}")
    return next(iter(shapes), None)


def merged(name: str, parts: Sequence[tuple[Recording, Mapping[str, str]]]) -> Recording:
    """Some channels of each recording, under new names. Each keeps its own time base."""
    channels, origins = {}, {}
    units: dict[str, str] = {}
    concerns: dict[Notice, frozenset[str]] = {}
    for part, new_names in parts:
        for old, new in new_names.items():
            track = part._track(old, is_output=False)
            channels[new] = track.values
            origins[new] = replace(part._origin(old), timing=track.timing)
            units |= {new: part.units[old]} if old in part.units else {}
        for notice in part.warnings:
            own = {new_names[x] for x in part._concerns.get(notice, new_names) if x in new_names}
            concerns[notice] = concerns.get(notice, frozenset()) | own
    rates = {part.fs_hz for part, _ in parts if part.fs_hz}
    return Recording(
        name=name,
        channels=channels,
        units=units,
        fs_hz=rates.pop() if len(rates) == 1 else None,
        warnings=tuple(concerns),
        _origins=origins,
        _concerns=concerns,
    )


def paired(
    of_input: Recording, of_output: Recording, roles: Mapping[str, Names]
) -> tuple[Recording, dict[str, list[str]]]:
    """One recording from two files, with its roles. By default all channels are used."""
    references = of_input._find("reference", roles.get("reference", []))
    inputs = of_input._find(
        "input", roles.get("input", [x for x in of_input.channels if x not in references])
    )
    outputs = of_output._find("output", roles.get("output", list(of_output.channels)))

    def renamed(role: str, names: list[str], others: list[str]) -> dict[str, str]:
        return {
            name: f"{role}_{numbered[1]}"
            if (numbered := _NUMBERED.fullmatch(name))
            else (f"{role}.{name}" if name in others else name)
            for name in names
        }

    first = renamed("input", inputs + references, outputs)
    second = renamed("output", outputs, inputs + references)
    both = merged(f"{of_input.name} and {of_output.name}", [(of_input, first), (of_output, second)])
    named = {"input": [first[x] for x in inputs], "output": [second[x] for x in outputs]}
    return both, named | ({"reference": [first[x] for x in references]} if references else {})
