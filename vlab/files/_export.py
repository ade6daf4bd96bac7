"""A measurement as a plain table, for spreadsheets and other programs."""

from __future__ import annotations

import csv
import io
from pathlib import Path

import numpy as np

from vlab._data import Measurement
from vlab.files._atomic import write_atomically
from vlab.files._own import save


def as_spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def to_csv(data: Measurement) -> bytes:
    """Time and every channel, with periods and then records following each other."""
    signals = np.concatenate([data.u, data.y], axis=2)
    table = np.moveaxis(signals, 2, -1).reshape(-1, signals.shape[2])
    text = io.StringIO()
    writer = csv.writer(text)
    names = (as_spreadsheet_text(channel.name) for channel in (*data.inputs, *data.outputs))
    writer.writerow(["time_s", *names])
    writer.writerows(np.column_stack([np.arange(len(table)) / data.fs_hz, table]).tolist())
    return text.getvalue().encode()


def save_by_suffix(data: Measurement, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        write_atomically(path, to_csv(data))
    else:
        save(data, path)
