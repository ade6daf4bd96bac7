"""Opening a file by what it holds."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from vlab._data import Measurement
from vlab._errors import InputError
from vlab.files._atomic import FilePath
from vlab.files._mat import read_mat
from vlab.files._own import is_own_format, load
from vlab.files._recording import Recording
from vlab.files._text import read_text


def read_file(path: FilePath) -> Recording:
    """Read the channels of the MAT, CSV or vlab file at `path`.

    The rows of a matrix variable become Name_1, Name_2 and so on, and columns without names
    become column_1, column_2 and so on.
    """
    path = Path(path)
    if is_own_format(path):
        return _from_own_format(path)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    if content.startswith(b"MATLAB ") or path.suffix.lower() == ".mat":
        return read_mat(path.name, content)
    return read_text(path.name, content)


def read_measurement(
    path: FilePath, *, roles: Mapping[str, Any], layout: Mapping[str, Any]
) -> Measurement:
    """A stored measurement as it is, or any file cut into periods.

    `roles` holds the arguments of `Recording.to_record`, and `layout` those of `Record.cut`.
    A value of None counts as not given.
    """
    roles, layout = ({k: v for k, v in each.items() if v is not None} for each in (roles, layout))
    stored = load(path) if is_own_format(path) else None
    if isinstance(stored, Measurement):
        if not roles and not layout:
            return stored
        kept = stored.periods - layout.get("skip_periods", 0)
        if layout.get("period", stored.period) == stored.period:
            own = {"period": stored.period, "stride": stored.periods * stored.period}
            layout = {**own, "periods": max(kept, 1), "excited": stored.excited, **layout}
        names = ([each.name for each in side] for side in (stored.inputs, stored.outputs))
        roles = {**dict(zip(("input", "output"), names, strict=True)), **roles}
    record = read_file(path).to_record(**roles)
    if "period" not in layout:
        raise InputError(f"{Path(path).name} does not give its period: give --period, in samples")
    return record.cut(**layout)


def _from_own_format(path: Path) -> Recording:
    """Periods and records follow each other, as in a long recording."""
    data = load(path)
    described = (*data.inputs, *data.outputs)
    signals = np.moveaxis(np.concatenate([data.u, data.y], axis=-2), -2, 0)
    return Recording(
        name=path.name,
        channels={each.name: row.ravel() for each, row in zip(described, signals, strict=True)},
        units={each.name: each.unit for each in described if each.unit},
        fs_hz=data.fs_hz,
        warnings=data.warnings,
    )
