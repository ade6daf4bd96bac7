"""Measured data: what a plant, a device or a file gives to the analysis."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, Frozen, Integers, frozen
from vlab.core.words import counted


@dataclass(frozen=True)
class Channel:
    """The name of a measured signal, and its unit if that is known."""

    name: str
    unit: str = ""


@frozen
class _Data(Frozen):
    u: Floats
    y: Floats
    fs_hz: float
    r: Floats | None = None
    inputs: tuple[Channel, ...] = ()
    outputs: tuple[Channel, ...] = ()
    source: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()

    def _shaped(self, name: str, values: Floats) -> Floats:
        raise NotImplementedError

    def __post_init__(self) -> None:
        u, y = self._shaped("u", self.u), self._shaped("y", self.y)
        r = None if self.r is None else self._shaped("r", self.r)
        if (u.shape[:-2], u.shape[-1]) != (y.shape[:-2], y.shape[-1]):
            raise InputError(
                f"u has shape {u.shape} and y {y.shape}: only the number of channels may differ"
            )
        if r is not None and r.shape != u.shape:
            raise InputError(f"r has shape {r.shape} and u {u.shape}: give one reference per input")
        check.instance("source", self.source, Mapping, "give a dict, or leave it out")
        if not isinstance(self.warnings, tuple | list) or not all(
            isinstance(each, str) for each in self.warnings
        ):
            raise InputError(f"warnings={self.warnings!r} must be a list of vlab.Notice")
        self._normalize(
            u=u,
            y=y,
            r=r,
            fs_hz=check.positive("fs_hz", self.fs_hz),
            inputs=name_channels("inputs", self.inputs, "u", u.shape[-2]),
            outputs=name_channels("outputs", self.outputs, "y", y.shape[-2]),
            source=dict(self.source),
            warnings=tuple(self.warnings),
        )


def name_channels(
    argument: str, given: Sequence[Channel | str], letter: str, size: int
) -> tuple[Channel, ...]:
    if not isinstance(given, str | tuple | list | None):
        raise InputError(f"{argument}={given!r} must be a list of names, one for each channel")
    if not given:
        return tuple(Channel(f"{letter}{n + 1}" if size > 1 else letter) for n in range(size))
    given = [given] if isinstance(given, str) else given
    if len(given) != size:
        raise InputError(
            f"{argument} names {counted(len(given), 'channel')}, but {letter} has {size}"
        )
    return tuple(item if isinstance(item, Channel) else Channel(str(item)) for item in given)


@frozen
class Measurement(_Data):
    """Whole periods of a periodic experiment in steady state.

    Attributes:
        u: Inputs, [record, period, channel, sample]. With one input, a record is one realization
            of the excitation. With n inputs on the same lines, n consecutive records make one.
        y: Outputs, with the same axes.
        fs_hz: The sampling rate.
        excited: The DFT lines that the excitation puts power on. None has them found in the data.
        zipper: If the inputs have lines of their own, the input (from 0) of each excited line.
        r: The reference (the generator's signal) for each input, if it was kept.
        inputs: Names and units of the inputs.
        outputs: Names and units of the outputs.
        source: Where the data came from, in values that JSON can hold.
        warnings: What the source noticed. Every result passes them on.
    """

    excited: Integers | None = None
    zipper: Integers | None = None

    def _shaped(self, name: str, values: Floats) -> Floats:
        array = check.real_array(name, values)
        if array.ndim != 4:
            raise InputError(
                f"{name} has shape {array.shape}, but needs the axes (record, period, channel, "
                "sample). To cut a long recording into periods, use Record(...).cut(period=...)"
            )
        check.samples_last(name, array)
        return array

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.zipper is not None:
            self._normalize(zipper=check.zipper(self.zipper, self.excited, len(self.inputs)))
        if self.excited is not None:
            self._normalize(excited=check.lines("excited", self.excited, self.period))

    @property
    def period(self) -> int:
        """N, the samples in one period."""
        return int(self.u.shape[3])

    @property
    def periods(self) -> int:
        """P, the periods in each record."""
        return int(self.u.shape[1])

    @property
    def realizations(self) -> int:
        """M: the number of records, over the number of inputs unless they are zippered."""
        return len(self.u) // (len(self.inputs) if self.zipper is None else 1)


def from_reference(data: Measurement, role: Literal["input", "output"]) -> Measurement:
    """With the reference as the input, and these signals as the output. No sample is copied."""
    y, outputs = (data.u, data.inputs) if role == "input" else (data.y, data.outputs)
    inputs = tuple(Channel(f"the reference of {channel.name}") for channel in data.inputs)
    pair = copy(data)
    vars(pair).update(u=data.r, y=y, r=None, inputs=inputs, outputs=outputs)
    return pair


@frozen
class Record(_Data):
    """Data that is not periodic, or not yet cut into periods.

    Attributes:
        u: Inputs, [record, channel, sample]. Leading axes may be left out when it is built.
        y: Outputs, with the same axes.
        fs_hz: The sampling rate.
        r: The reference for each input, if it was kept.
        inputs: Names and units of the inputs.
        outputs: Names and units of the outputs.
        source: Where the data came from, in values that JSON can hold.
        warnings: What the source noticed. Every result passes them on.
        input_before: If the system was at rest before each record, the input at which it rested:
            one value, one for each input, or [record, input]. A record that starts on its step
            needs it.
        lengths: If the records differ in length, the samples of each. The arrays are filled up
            with each record's last value. `join` builds such a record, and `split` parts it.
    """

    input_before: Floats | None = None
    lengths: Integers | None = None

    def _shaped(self, name: str, values: Floats) -> Floats:
        return check.records(name, values)

    def __post_init__(self) -> None:
        super().__post_init__()
        records, inputs, length = self.u.shape
        if self.input_before is not None:
            before = check.real_array("input_before", self.input_before)
            if before.shape != (records, inputs):
                before = np.tile(check.per_channel("input_before", before, inputs), (records, 1))
            self._normalize(input_before=before)
        if self.lengths is not None:
            given = check.per_channel("lengths", self.lengths, records)
            lengths = np.array([check.count("lengths", each, 4, length) for each in given])
            if lengths.max() < length:
                raise InputError(f"lengths must reach the {length} samples of u in some record")
            self._normalize(lengths=None if lengths.min() == length else lengths)

    @classmethod
    def join(cls, records: Sequence[Record]) -> Record:
        """Several `records` of one system as one. They may differ in length."""
        if not isinstance(records, tuple | list) or not records:
            raise InputError("records must be a list of one Record or more")
        for record in records:
            check.instance("records", record, Record, "use vlab.Record(u=..., y=..., fs_hz=...)")
        parts = [part for record in records for part in record.split()]
        first: Record = records[0]
        for part in parts:
            if part._kind != first._kind or not np.isclose(part.fs_hz, first.fs_hz, 1e-4, 0):
                raise InputError(
                    "records must have the same rate and channels, and all or none of them r and "
                    "input_before: analyse them apart"
                )
        lengths = np.array([part.u.shape[-1] for part in parts])

        def filled(name: str) -> Any:
            arrays = [getattr(part, name) for part in parts]
            if arrays[0] is None or name == "input_before":
                return None if arrays[0] is None else np.concatenate(arrays)
            widths = [((0, 0), (0, 0), (0, lengths.max() - size)) for size in lengths]
            return np.concatenate(
                [np.pad(*pair, "edge") for pair in zip(arrays, widths, strict=True)]
            )

        warnings = tuple(dict.fromkeys(each for record in records for each in record.warnings))
        arrays = {name: filled(name) for name in ("u", "y", "r", "input_before")}
        return replace(first, **arrays, lengths=lengths, warnings=warnings)

    @property
    def _kind(self) -> tuple[object, ...]:
        return self.inputs, self.outputs, self.r is None, self.input_before is None

    def split(self) -> tuple[Record, ...]:
        """Each record on its own, at its own length."""
        parts = []
        for at in range(len(self.u)):
            part, own = copy(self), slice(at, at + 1)
            end = None if self.lengths is None else self.lengths[at]
            vars(part).update(
                u=self.u[own, :, :end],
                y=self.y[own, :, :end],
                r=None if self.r is None else self.r[own, :, :end],
                input_before=None if self.input_before is None else self.input_before[own],
                lengths=None,
            )
            parts.append(part)
        return tuple(parts)

    def cut(
        self,
        *,
        period: int,
        start: int = 0,
        stride: int | None = None,
        realizations: int | None = None,
        periods: int | None = None,
        skip_periods: int = 0,
        excited: Integers | None = None,
    ) -> Measurement:
        """Cut each record into realizations and periods.

        Args:
            period: Samples in one period.
            start: The first sample of the first period, from 0.
            stride: Samples from one realization to the next. By default they follow each other.
            realizations: How many to take. By default 1, or with `stride` as many as fit.
            periods: How many to keep of each, after the skipped ones. By default all that fit.
            skip_periods: Periods to drop at the start of each realization, for its transient.
            excited: The excited lines, if they are known.
        """
        period = check.count("period", period, minimum=4)
        start = check.count("start", start, minimum=0)
        skip_periods = check.count("skip_periods", skip_periods, minimum=0)
        length = self.u.shape[-1] if self.lengths is None else int(self.lengths.min())
        realizations, periods, stride = _layout(
            length - start, period, skip_periods, stride, realizations, periods
        )
        first = start + skip_periods * period
        needed = first + (realizations - 1) * stride + periods * period
        if needed > length:
            raise InputError(
                f"{counted(realizations, 'realization')} of {skip_periods} skipped and {periods} "
                f"kept periods of {period} samples, from sample {start}, need {needed} samples, "
                f"but the data has {length}: lower start, realizations or periods"
            )

        def split(values: Floats) -> Floats:
            starts = first + stride * np.arange(realizations)
            blocks = np.stack([values[..., at : at + periods * period] for at in starts], axis=1)
            return blocks.reshape(-1, values.shape[1], periods, period).swapaxes(1, 2)

        return Measurement(
            u=split(self.u),
            y=split(self.y),
            r=None if self.r is None else split(self.r),
            fs_hz=self.fs_hz,
            excited=excited,
            inputs=self.inputs,
            outputs=self.outputs,
            source=self.source,
            warnings=self.warnings,
        )


def _layout(
    available: int,
    period: int,
    skipped: int,
    stride: int | None,
    realizations: int | None,
    periods: int | None,
) -> tuple[int, int, int]:
    """Realizations, kept periods and stride, with those left open filled in."""
    realizations = None if realizations is None else check.count("realizations", realizations)
    periods = None if periods is None else check.count("periods", periods)
    if stride is None:
        realizations = realizations or 1
        periods = periods or max(1, available // realizations // period - skipped)
        return realizations, periods, (skipped + periods) * period
    stride = check.count("stride", stride)
    room = min(stride, available - ((realizations or 1) - 1) * stride)
    periods = periods or max(1, room // period - skipped)
    span = (skipped + periods) * period
    if stride < span:
        raise InputError(
            f"stride={stride} is shorter than the {span} samples of one realization, "
            "so realizations would overlap"
        )
    return realizations or max(1, (available - span) // stride + 1), periods, stride


def stretch(record: Record, start: int, stop: int | None) -> Record:
    """These samples of each record."""
    return Record.join(
        [
            replace(
                part,
                u=part.u[..., start:stop],
                y=part.y[..., start:stop],
                r=None if part.r is None else part.r[..., start:stop],
                input_before=None if start else part.input_before,
            )
            for part in record.split()
        ]
    )


def one_output(record: Record, output: int) -> Record:
    part = copy(record)
    vars(part).update(y=record.y[:, output : output + 1], outputs=(record.outputs[output],))
    return part
