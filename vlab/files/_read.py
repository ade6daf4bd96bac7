"""Opening a file by what it holds."""

from __future__ import annotations

from pathlib import Path

from vlab._errors import InputError
from vlab.files._atomic import FilePath
from vlab.files._export import flat_channels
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


def _from_own_format(path: Path) -> Recording:
    """Periods and records follow each other, as in a long recording."""
    data = load(path)
    described, signals = flat_channels(data)
    return Recording(
        name=path.name,
        channels={each.name: row for each, row in zip(described, signals, strict=True)},
        units={each.name: each.unit for each in described if each.unit},
        fs_hz=data.fs_hz,
        warnings=data.warnings,
    )
