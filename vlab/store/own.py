"""vlab's own format: a NumPy .npz archive with a JSON header, and never a pickle."""

from __future__ import annotations

import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Channel, Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.parametric.base import Model
from vlab.signals.signal import Signal
from vlab.store._model_fields import model_fields, model_from
from vlab.store._signal_fields import require_version, signal_fields, signal_from, to_json
from vlab.store.atomic import FilePath, write_atomically
from vlab.store.limits import require_unpacked, require_values, require_within

_VERSION = 3
_MODEL = "model"
_HEADER = "vlab.json"
_MAX_HEADER_BYTES = 100_000_000
_ARRAYS = ("u", "y", "r", "excited", "zipper", "input_before", "lengths")
_DAMAGE = (
    TokenError,
    SyntaxError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    AttributeError,
    IndexError,
    OverflowError,
    KeyError,
    RuntimeError,
    TypeError,
    ValueError,
)
_KINDS: dict[str, type[Measurement | Record]] = {"measurement": Measurement, "record": Record}


def to_bytes(data: Measurement | Record | Model, signal: Signal | None = None) -> bytes:
    if isinstance(data, Model):
        if signal is not None:
            raise InputError("A model is saved without a signal: save that with the data")
        stored, named = model_fields(data)
        return _archive({"version": _VERSION, "kind": _MODEL, _MODEL: stored}, named)
    if not isinstance(data, Measurement | Record):
        raise InputError(
            f"data must be a Measurement, a Record or a model, not {type(data).__name__}"
        )
    arrays = {name: getattr(data, name, None) for name in _ARRAYS}
    header = {
        # Data that needs nothing of version 3 stays readable for earlier releases.
        "version": 2 if arrays["input_before"] is arrays["lengths"] is None else _VERSION,
        "kind": "measurement" if isinstance(data, Measurement) else "record",
        "fs_hz": data.fs_hz,
        "inputs": [asdict(channel) for channel in data.inputs],
        "outputs": [asdict(channel) for channel in data.outputs],
        "source": data.source,
        "warnings": [{"kind": notice.kind, "text": str(notice)} for notice in data.warnings],
        "signal": None if signal is None else signal_fields(signal),
    }
    arrays["signal"] = signal and signal.samples
    return _archive(header, arrays)


def _archive(header: dict[str, Any], arrays: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(_HEADER, to_json(header, indent=1))
        for name, array in arrays.items():
            if array is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)
    return buffer.getvalue()


def save(
    data: Measurement | Record | Model, path: FilePath, *, signal: Signal | None = None
) -> None:
    """Store `data` exactly, with its units and its source, at `path` (by custom NAME.vlab).

    The source names the design of the excitation. Give `signal` to keep its samples too, for
    `load_signal`.

    `data` may also be a fitted model. Its bounds are worked out and stored with it, so the loaded
    model gives the same intervals and simulations.
    """
    if (suffix := check.path("path", path).suffix.lower()) in {
        ".csv",
        ".txt",
        ".mat",
        ".xlsx",
        ".wav",
    }:
        raise InputError(
            f"{path} would be in vlab's own format, not {suffix}: name it .vlab, or use vlab.export"
        )
    write_atomically(path, to_bytes(data, signal))


def is_own_format(path: FilePath) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _HEADER in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return Path(path).suffix.lower() == ".vlab"


def load(path: FilePath) -> Any:
    """Read the data or the model that `save` stored at `path`. For other files, see `read_data`."""
    return load_from(path, check.path("path", path))


def load_from(name: FilePath, source: FilePath | io.BytesIO) -> Measurement | Record | Model:
    """Errors call the `source` by this `name`."""
    with _opened(name, source) as (archive, header):
        if header.get("kind") == _MODEL:
            return model_from(header[_MODEL], partial(_array, archive))
    return _read(name, source)


def load_data(path: FilePath) -> Measurement | Record:
    return _read(path, check.path("path", path))


def from_bytes(content: bytes) -> Measurement | Record:
    return _read("The stored data", io.BytesIO(content))


def _read(path: FilePath, source: FilePath | io.BytesIO) -> Measurement | Record:
    with _opened(path, source) as (archive, header):
        if header.get("kind") == _MODEL:
            raise InputError(
                "it holds a fitted model, and no measured data. Open it in Python with vlab.load, "
                "or on the app's board"
            )
        stored = [name for name in _ARRAYS if f"{name}.npy" in archive.namelist()]
        settings: dict[str, Any] = {
            **{name: _array(archive, name) for name in stored},
            "fs_hz": header["fs_hz"],
            "inputs": tuple(Channel(**channel) for channel in header["inputs"]),
            "outputs": tuple(Channel(**channel) for channel in header["outputs"]),
            "source": header["source"],
            "warnings": tuple(Notice(**notice) for notice in header["warnings"]),
        }
        return _KINDS[header["kind"]](**settings)


def stored_signal(path: FilePath) -> Signal | None:
    with _opened(path, check.path("path", path)) as (archive, header):
        fields = header.get("signal")
        return None if fields is None else signal_from(fields, _array(archive, "signal"))


def _array(archive: zipfile.ZipFile, name: str) -> Floats:
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as file:
        # NumPy reserves what the header claims before it reads any of it.
        old = np.lib.format.read_magic(file) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, kind = read(file)
        if math.prod(shape) * kind.itemsize > member.file_size:
            raise ValueError(f"{member.filename} is shorter than its shape {shape}")
        require_values(member.filename, math.prod(shape))
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)


@contextmanager
def _opened(path: FilePath, source: FilePath | io.BytesIO) -> Iterator[tuple[zipfile.ZipFile, Any]]:
    """The archive and its header. Whatever goes wrong with them becomes a message."""
    try:
        with zipfile.ZipFile(source) as archive:
            require_unpacked(Path(path).name, archive)
            size = archive.getinfo(_HEADER).file_size
            require_within(Path(path).name, size, _MAX_HEADER_BYTES, "bytes in its header")
            header = json.loads(archive.read(_HEADER))
            require_version(header["version"], _VERSION)
            yield archive, header
    except InputError as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from None
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged, or is not a vlab file: {error}") from None
