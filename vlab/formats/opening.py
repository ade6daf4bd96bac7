"""Opening a file by what it holds."""

from __future__ import annotations

import io
import stat
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.formats.binary.hdf5 import read_hdf5
from vlab.formats.binary.mat import read_mat
from vlab.formats.binary.npy import read_npy, read_npz
from vlab.formats.binary.tdms import read_tdms
from vlab.formats.binary.uff import is_uff, read_uff
from vlab.formats.binary.wav import read_wav
from vlab.formats.recording import Recording
from vlab.formats.text.decode import decode
from vlab.formats.text.delimited import read_text
from vlab.formats.text.lvm import is_lvm, read_lvm
from vlab.formats.text.octave import is_octave, read_octave
from vlab.formats.text.serial import is_serial, read_serial
from vlab.formats.text.spice import is_stepped, read_stepped
from vlab.formats.text.xlsx import read_xlsx
from vlab.store import limits
from vlab.store.atomic import FilePath
from vlab.store.export import flat_channels
from vlab.store.own import is_own_format, load_data

_Read = TypeVar("_Read")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook: save it as XLSX or CSV",
    b"\x1f\x8b": "a gzip archive: unpack it first",
    b"%PDF": "a PDF document: export the samples as CSV",
    b"TDSh": "the index of a TDMS file: open the file that ends in .tdms",
    b"Octave-1-": "in Octave's binary format: save it with save -v7",
}


def read_file(path: FilePath, *, sheet: str | int | None = None) -> Recording:
    """Read the channels of the file at `path`, with its rate and units where it gives them.

    It may be CSV or other text, XLSX, MAT, HDF5, NPY, NPZ, WAV, TDMS, LVM, UFF 58 or a vlab file.
    The rows of a matrix variable become Name_1, Name_2 and so on, and columns without names
    become column_1, column_2 and so on. Small faults in the time are repaired, with a warning.

    Args:
        path: The file.
        sheet: The sheet of a workbook: its name, or its number from 1. By default the longest.
    """
    path = check.path("path", path)
    return guarded(path, partial(_read, path, content_of(path), sheet))


def guarded(path: Path, read: Callable[[], _Read]) -> _Read:
    """Whatever goes wrong in reading becomes a message."""
    try:
        with np.errstate(all="ignore"):  # values that overflow are reported as infinite
            return read()
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"{path.name} is damaged, or does not fit in memory: save a part of it"
        ) from None
    except Exception as error:  # the libraries raise all kinds on a damaged file
        cause = str(error)[:200] or type(error).__name__
        raise InputError(
            f"{path.name} is damaged, cut off or of a kind that vlab cannot read ({cause}): "
            "copy or export it again"
        ) from error


def content_of(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} cannot be read: it is a folder or a device, not a file")
        limits.require_within(path.name, status.st_size, limits.MAX_FILE_BYTES, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None


def _read(path: Path, content: bytes, sheet: str | int | None) -> Recording:
    name, suffix = path.name, path.suffix.lower()
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_archive(path, content, sheet)
    _require_no_sheet(name, sheet)
    if _HDF5 in (content[:8], content[512:520]):
        return read_hdf5(name, content, is_matlab=content.startswith(b"MATLAB") or suffix == ".mat")
    if content[124:128] in (b"\0\1IM", b"\1\0MI"):
        return read_mat(name, content)
    if content.startswith(b"\x93NUMPY"):
        return read_npy(name, content)
    if content.startswith((b"RIFF", b"RIFX", b"RF64")) and content[8:12] == b"WAVE":
        return read_wav(name, content)
    if content.startswith(b"TDSm"):
        return read_tdms(name, content)
    if is_uff(content):
        return read_uff(path, content)
    for start, kind in _NOT_READ.items():
        if content.startswith(start):
            raise InputError(f"{name} is {kind}")
    return _read_unmarked(path, content)


def _read_unmarked(path: Path, content: bytes) -> Recording:
    suffix = path.suffix.lower()
    if suffix == ".vlab":
        return _from_own_format(path)
    # Version 4 has no mark, and MATLAB's save -ascii writes text.
    if suffix == ".mat" and (0 in content[:4] or content.startswith(b"MATLAB")):
        return read_mat(path.name, content)
    text = decode(path.name, content)
    for is_of_kind, read in (
        (is_lvm, read_lvm),
        (is_octave, read_octave),
        (is_stepped, read_stepped),
        (is_serial, read_serial),
    ):
        if is_of_kind(text):
            return read(path.name, text)
    return read_text(path.name, text)


def _require_no_sheet(name: str, sheet: str | int | None) -> None:
    if sheet is not None:
        raise InputError(
            f"sheet={sheet!r} is for an XLSX workbook, and {name} is none: leave it out"
        )


def _read_archive(path: Path, content: bytes, sheet: str | int | None) -> Recording:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.require_unpacked(path.name, archive)
        members = archive.namelist()
        if any(each.startswith("xl/") and each.endswith("workbook.xml") for each in members):
            limits.require_unpacked(path.name, archive, limits.MAX_WORKBOOK_BYTES)
            return read_xlsx(path.name, content, sheet)
        _require_no_sheet(path.name, sheet)
        if is_own_format(path):
            return _from_own_format(path)
        if any(each.endswith(".npy") for each in members):
            return read_npz(path.name, archive)
    raise InputError(
        f"{path.name} is a zip archive, but neither XLSX nor NPZ: unpack it, or save the "
        "spreadsheet as XLSX or CSV"
    )


def _from_own_format(path: Path) -> Recording:
    """Periods and records follow each other, as in a long recording."""
    data = load_data(path)
    described, signals = flat_channels(data)
    return Recording(
        name=path.name,
        channels={each.name: row for each, row in zip(described, signals, strict=True)},
        units={each.name: each.unit for each in described if each.unit},
        fs_hz=data.fs_hz,
        warnings=data.warnings,
    )
