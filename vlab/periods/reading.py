"""From files to the data that an analysis takes."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.data import Measurement, Record, stretch
from vlab.core.errors import InputError, Notice
from vlab.formats.opening import read_file
from vlab.formats.recording import Names, outputs_alone, stored_periods
from vlab.formats.sources import Source, find_sources
from vlab.periods._alignment import align
from vlab.periods._cutting import arranged, laid_out, mapped, narrowed, noted, part_of, stacked
from vlab.store.atomic import FilePath
from vlab.store.description import read_description
from vlab.store.export import named_references
from vlab.store.own import load_data

_Given = dict[str, Any]


def read_data(
    paths: FilePath | Sequence[FilePath],
    *,
    input: Names | None = None,
    output: Names | None = None,
    reference: Names | None = None,
    fs_hz: float | None = None,
    signal: FilePath | None = None,
    period: int | Literal["auto"] | None = "auto",
    start: int | None = None,
    stop: int | None = None,
    stride: int | None = None,
    realizations: int | None = None,
    periods: int | None = None,
    skip_periods: int | None = None,
    input_before: ArrayLike | None = None,
    input_file: FilePath | Sequence[FilePath] | None = None,
    sheet: str | int | None = None,
    resample: bool = False,
) -> Measurement | Record:
    """Read an experiment from any files: a `Measurement` if it is periodic, or else a `Record`.

    Whatever was assumed, proposed or corrected is among the result's warnings. Its
    `source["layout"]` says which samples of the first file were used.

    Args:
        paths: A file, or one for each realization. A wildcard gives its files in natural order.
        input: A channel, or several. With just two channels, by default the first, unless
            names such as y and u say otherwise.
        output: A channel, or several. A matrix variable's name stands for all its rows.
        reference: The generator's signal, if it was recorded.
        fs_hz: The sampling rate of the files. By default their own.
        signal: The description that `export_signal` wrote. It gives the period and the lines,
            and the recording is aligned with it. Without `input`, and with `output` or a single
            channel, the exported signal stands in for the input.
        period: Samples in one period. "auto" looks for it in the input, and None takes the data
            as not periodic. If it does not fit from `start`, the realizations are searched for.
        start: The first sample of the first period in each file, from 0. With `signal`, the
            sample at which that begins, if the latency is known.
        stop: Samples from here on are left out.
        stride: Samples from one realization to the next, within a file.
        realizations: How many to take from each file. With `signal`, how many in all.
        periods: How many to keep of each, after the skipped ones. By default all that fit.
        skip_periods: Periods to drop at the start of each realization, for its transient. With
            `signal`, beyond its settling periods.
        input_before: For a record that starts on its step: the input, or each input, at which the
            system rested before it. The data is then taken as not periodic.
        input_file: The file that holds the input and the reference, or one for each of `paths`,
            which then hold the outputs. By default all channels of both are used.
        sheet: The sheet of a workbook: its name, or its number from 1. By default the longest.
        resample: Interpolate uneven times, different rates and missing values to even times, at
            `fs_hz` if that is given. A warning gives the error that this adds.
    """
    sources = find_sources(paths, input_file, sheet)
    files = [each.path for each in sources]
    roles = _given(input=input, output=output, reference=reference, fs_hz=fs_hz)
    roles |= {} if resample is False else {"resample": resample}
    layout = _given(start=start, stride=stride, realizations=realizations)
    layout |= _given(periods=periods, skip_periods=skip_periods)
    if isinstance(period, str):
        check.choice("period", period, ("auto",))
    elif period is not None:
        period = check.count("period", period, minimum=4)
    if input_before is not None:
        if signal is not None or period not in ("auto", None):
            raise InputError("input_before is for data that is not periodic: leave it out")
        period = None
    if signal is not None:
        if period != "auto" or stride is not None:
            raise InputError("The signal's description gives period and stride: leave them out")
        data = _read_with_signal(sources, signal, roles, layout, stop)
    else:
        data = _join(files, [_read_one(each, roles, period, layout, stop) for each in sources])
    if input_before is not None and isinstance(data, Record):
        data = replace(data, input_before=check.real_array("input_before", input_before))
    if len(files) == 1 and sources[0].is_own:
        return data
    names = [file.name for each in sources for file in each.files]
    named = {"file": names[0]} if len(names) == 1 else {"files": names}
    others = {name: value for name, value in data.source.items() if name != "file"}
    return replace(data, source=named | others)


def _given(**values: object) -> _Given:
    return {name: value for name, value in values.items() if value is not None}


def _read_one(
    source: Source, roles: _Given, period: int | str | None, layout: _Given, stop: int | None
) -> Measurement | Record:
    file = source.path
    if not source.is_own:
        recording, roles = source.read(roles)
        record = recording.to_record(**roles)
        _, count, size = stored_periods(recording, record) or (0, 0, 0)
        if size and period in ("auto", size):
            kept = max(count - layout.get("skip_periods", 0), 1)
            return arranged(record, size, {"stride": count * size, "periods": kept} | layout, stop)
        return laid_out(record, period, layout, stop)
    stored = load_data(file)
    keeps_kind = period == "auto" or (period is None and isinstance(stored, Record))
    if keeps_kind and not roles and not layout and stop is None:
        return stored
    record = _with_roles(file, stored, roles)
    if isinstance(stored, Record):
        return arranged(record, None if period == "auto" else period, layout, stop)
    if period not in {"auto", stored.period}:
        return arranged(record, period, layout, stop)
    kept = max(stored.periods - layout.get("skip_periods", 0), 1)
    own = {"stride": stored.periods * stored.period, "periods": kept, "excited": stored.excited}
    return arranged(record, stored.period, own | layout, stop)


def _with_roles(file: Path, stored: Measurement | Record, roles: _Given) -> Record:
    """Stored data with other channels. The records of a measurement follow each other."""
    own: _Given = {
        "input": [each.name for each in stored.inputs],
        "output": [each.name for each in stored.outputs],
    }
    if stored.r is not None and "input" not in roles:
        own["reference"] = [each.name for each in named_references(stored)]
    record = read_file(file).to_record(**own | roles)
    if isinstance(stored, Measurement):
        return replace(record, source=stored.source)
    ends = np.cumsum([part.u.shape[-1] for part in stored.split()]).tolist()
    apart = Record.join([stretch(record, *pair) for pair in pairwise([0, *ends])])
    before = stored.input_before if apart.inputs == stored.inputs else None
    return replace(apart, source=stored.source, input_before=before)


def _read_with_signal(
    sources: list[Source], signal: FilePath, roles: _Given, layout: _Given, stop: int | None
) -> Measurement | Record:
    if not isinstance(signal, str | os.PathLike):
        raise InputError(
            f"signal must be the path of a description, not a {type(signal).__name__}: "
            "vlab.export_signal writes one"
        )
    plan = read_description(signal)
    files, opened = [each.path for each in sources], [each.read(roles) for each in sources]
    recordings, roles = [recording for recording, _ in opened], opened[0][1]
    has_input = "input" in roles or ("output" not in roles and len(recordings[0].channels) > 1)
    if "reference" in roles and not has_input:
        raise InputError("reference needs input. If only the generator was recorded, name it input")
    records = []
    for recording in recordings:
        if recording.fs_hz is None and "fs_hz" not in roles:
            text = f"The file gives no rate, so the signal's {plan.signal.fs_hz:.8g} Hz was taken."
            warnings = (*recording.warnings, Notice("assumed-rate", text))
            recording = replace(recording, fs_hz=plan.signal.fs_hz, warnings=warnings)
        record = recording.to_record(**roles) if has_input else outputs_alone(recording, **roles)
        records.append(part_of(record, 0, stop))
    _require_same_channels(files, records)
    start = check.count("start", layout["start"], minimum=0) if "start" in layout else None
    data = align(records, plan, has_input=has_input, start=start)
    return narrowed(data, layout)


def _require_same_channels(files: list[Path], parts: Sequence[Measurement | Record]) -> None:
    def channels(data: Measurement | Record) -> str:
        named = (*data.inputs, *data.outputs, *named_references(data))
        return ", ".join(f"{each.name} ({each.unit})" if each.unit else each.name for each in named)

    for file, part in zip(files, parts, strict=True):
        if channels(part) != channels(parts[0]):
            raise InputError(
                f"{file.name} gives {channels(part)}, but {files[0].name} {channels(parts[0])}: "
                "the files of one experiment need the same channels and units"
            )


def _join(files: list[Path], parts: list[Measurement | Record]) -> Measurement | Record:
    """One experiment from its files. Periodic ones each give as many periods as the shortest."""
    if len(parts) == 1:
        return parts[0]
    _require_same_channels(files, parts)

    def period_of(data: Measurement | Record) -> str:
        return (
            f"a period of {data.period} samples" if isinstance(data, Measurement) else "no period"
        )

    first = parts[0]
    for file, part in zip(files, parts, strict=True):
        if not math.isclose(part.fs_hz, first.fs_hz, rel_tol=1e-4):
            raise InputError(
                f"{file.name} is sampled at {part.fs_hz:.8g} Hz, but {files[0].name} at "
                f"{first.fs_hz:.8g} Hz: analyse them apart"
            )
        if period_of(part) != period_of(first):
            raise InputError(
                f"{file.name} has {period_of(part)}, but {files[0].name} {period_of(first)}: "
                "give period, or analyse them apart"
            )
        if not np.array_equal(*(vars(each).get("excited", ()) for each in (part, first))):
            raise InputError(
                f"{file.name} has other lines than {files[0].name}: analyse them apart"
            )
    if isinstance(first, Record):
        records = [part for part in parts if isinstance(part, Record)]
        if any(each.input_before is None for each in records):  # only some files told it
            records = [replace(each, input_before=None) for each in records]
        return Record.join(records)
    sizes = [part.u.shape[1] for part in parts]
    shortest = min(sizes)
    joined = stacked([mapped(x, lambda rows: rows[:, :shortest]) for x in parts])
    text = (
        f"The files differ in length, so each gave its first {shortest} periods, as "
        f"{files[sizes.index(shortest)].name} has no more."
    )
    return noted(joined, *([Notice("left-out", text)] if max(sizes) > shortest else []))
