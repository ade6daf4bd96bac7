"""vlab's own format: a NumPy .npz archive with a JSON header, and never a pickle."""

from __future__ import annotations

import io
import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from vlab._data import Channel, Measurement, Record
from vlab._errors import InputError, Notice
from vlab.files._atomic import FilePath, write_atomically

_VERSION = 1
_HEADER = "vlab.json"
_ARRAYS = ("u", "y", "r", "excited", "zipper")
_KINDS: dict[str, type[Measurement | Record]] = {"measurement": Measurement, "record": Record}


def to_bytes(data: Measurement | Record) -> bytes:
    if not isinstance(data, Measurement | Record):
        raise InputError(f"data must be a Measurement or a Record, not {type(data).__name__}")
    header = {
        "version": _VERSION,
        "kind": "measurement" if isinstance(data, Measurement) else "record",
        "fs_hz": data.fs_hz,
        "inputs": [asdict(channel) for channel in data.inputs],
        "outputs": [asdict(channel) for channel in data.outputs],
        "source": data.source,
        "warnings": [{"kind": notice.kind, "text": str(notice)} for notice in data.warnings],
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(_HEADER, json.dumps(header, indent=1, default=_plain))
        for name in _ARRAYS:
            if (array := getattr(data, name, None)) is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise InputError(f"source holds a {type(value).__name__}, which JSON cannot store")


def save(data: Measurement | Record, path: FilePath) -> None:
    """Store `data` exactly, with its units and its source, at `path` (by custom NAME.vlab)."""
    if (suffix := Path(path).suffix.lower()) in {".csv", ".txt", ".mat", ".xlsx", ".wav"}:
        raise InputError(f"{path} would be in vlab's own format, not {suffix}: name it .vlab")
    write_atomically(path, to_bytes(data))


def is_own_format(path: FilePath) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _HEADER in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return Path(path).suffix.lower() == ".vlab"


def load(path: FilePath) -> Measurement | Record:
    """Read what `save` stored at `path`. For other files, see `read_file`."""
    try:
        with zipfile.ZipFile(path) as archive:
            header = json.loads(archive.read(_HEADER))
            if header["version"] > _VERSION:
                raise InputError(
                    f"it has format version {header['version']}, and this vlab reads up to "
                    f"{_VERSION}: update vlab"
                )
            arrays = {
                name: np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False)
                for name in _ARRAYS
                if f"{name}.npy" in archive.namelist()
            }
        settings: dict[str, Any] = {
            "fs_hz": header["fs_hz"],
            "inputs": tuple(Channel(**channel) for channel in header["inputs"]),
            "outputs": tuple(Channel(**channel) for channel in header["outputs"]),
            "source": header["source"],
            "warnings": tuple(Notice(**notice) for notice in header["warnings"]),
            **arrays,
        }
        return _KINDS[header["kind"]](**settings)
    except InputError as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except (zipfile.BadZipFile, EOFError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is not a vlab file: {error}") from None
