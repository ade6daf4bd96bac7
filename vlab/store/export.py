"""A measurement as CSV or MAT, for spreadsheets and other programs."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path

import numpy as np

from vlab.core.data import Channel, Measurement, Record
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.signals.signal import Signal
from vlab.store.atomic import write_atomically
from vlab.store.own import save


def as_spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def named_references(data: Measurement | Record) -> tuple[Channel, ...]:
    return tuple(Channel(f"{each.name}_reference") for each in data.inputs if data.r is not None)


def flat_channels(data: Measurement | Record) -> tuple[tuple[Channel, ...], Floats]:
    """Every channel as a row, with periods and then records following each other."""
    signals = np.concatenate([data.u, data.y, *([] if data.r is None else [data.r])], axis=-2)
    rows = np.moveaxis(signals, -2, 0).reshape(signals.shape[-2], -1)
    if isinstance(data, Record) and data.lengths is not None:
        rows = rows[:, (np.arange(data.u.shape[-1]) < data.lengths[:, None]).ravel()]
    return (*data.inputs, *data.outputs, *named_references(data)), rows


def table_to_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(
        [as_spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row]
        for row in chain([header], rows)
    )
    return text.getvalue().encode()


def to_csv(data: Measurement | Record) -> bytes:
    channels, rows = flat_channels(data)
    table = np.vstack([np.arange(rows.shape[1]) / data.fs_hz, rows]).T
    return table_to_csv(["time_s", *(channel.name for channel in channels)], table.tolist())


def variables_to_mat(variables: Mapping[str, object]) -> bytes:
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, variables, oned_as="column", long_field_names=True)
    return buffer.getvalue()


def to_mat(data: Measurement | Record) -> bytes:
    """A column for each channel, under the nearest name that MATLAB allows."""
    variables: dict[str, object] = {"fs": data.fs_hz}
    for channel, row in zip(*flat_channels(data), strict=True):
        name = re.sub(r"[^A-Za-z0-9]+", "_", channel.name).strip("_")[:50]
        name = name if name[:1].isalpha() else f"x{name}"
        while name in variables:
            name += "x"
        variables[name] = row
    return variables_to_mat(variables)


def require_data_suffix(path: Path) -> None:
    if path.suffix.lower() not in {".vlab", ".csv", ".mat"}:
        raise InputError(f"Data cannot be saved as {path.name}: name it .vlab, .csv or .mat")


def save_by_suffix(data: Measurement | Record, path: Path, signal: Signal | None = None) -> None:
    require_data_suffix(path)
    if path.suffix.lower() == ".vlab":
        save(data, path, signal=signal)
    else:
        write_atomically(path, to_csv(data) if path.suffix.lower() == ".csv" else to_mat(data))


def zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()
