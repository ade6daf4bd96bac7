"""From files to the data that an analysis takes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from vlab._data import Measurement, Record
from vlab._errors import InputError, Notice
from vlab.files._atomic import FilePath
from vlab.files._export import named_references
from vlab.files._own import is_own_format, load
from vlab.files._read import read_file


def read_data(
    path: FilePath,
    *,
    roles: Mapping[str, Any],
    layout: Mapping[str, Any],
    stop: int | None = None,
    ask_for_period: bool = True,
) -> Measurement | Record:
    """Stored data as it is, any file cut into periods, or without a period a record.

    `roles` holds the arguments of `Recording.to_record`, and `layout` those of `Record.cut`.
    A value of None counts as not given. Samples from `stop` on are left out.
    """
    roles, layout = ({k: v for k, v in each.items() if v is not None} for each in (roles, layout))
    stored = load(path) if is_own_format(path) else None
    if stored is not None and not roles and not layout and stop is None:
        return stored
    if isinstance(stored, Measurement):
        kept = stored.periods - layout.get("skip_periods", 0)
        if layout.get("period", stored.period) == stored.period:
            own = {"period": stored.period, "stride": stored.periods * stored.period}
            layout = {**own, "periods": max(kept, 1), "excited": stored.excited, **layout}
    if stored is not None:
        references = [each.name for each in named_references(stored)]
        if references and "input" not in roles:
            roles.setdefault("reference", references)
        names = ([each.name for each in side] for side in (stored.inputs, stored.outputs))
        roles = {**dict(zip(("input", "output"), names, strict=True)), **roles}
    record = read_file(path).to_record(**roles)
    if "period" in layout:
        return _part(record, 0, stop).cut(**layout)
    if extra := [name for name in layout if name != "start"]:
        raise InputError(f"{extra[0]} is for periodic data: give period too, in samples")
    text = "No period was given. If the input repeats, give its period for the full analysis."
    if ask_for_period:
        record = replace(record, warnings=(*record.warnings, Notice("no-period", text)))
    return _part(record, layout.get("start", 0), stop)


def _part(record: Record, start: int, stop: int | None) -> Record:
    length = record.u.shape[-1]
    stop = length if stop is None else stop
    if not 0 <= start <= stop - 4 <= length - 4:
        raise InputError(f"start={start} and stop={stop} must mark a part of the {length} samples")
    r = None if record.r is None else record.r[..., start:stop]
    return replace(record, u=record.u[..., start:stop], y=record.y[..., start:stop], r=r)
