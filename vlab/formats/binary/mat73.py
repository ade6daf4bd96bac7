"""MATLAB files of version 7.3, which are HDF5."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from vlab.core.errors import Notice
from vlab.formats.binary._arrays import Variable, from_arrays
from vlab.formats.extra import import_extra
from vlab.formats.recording import Recording
from vlab.store import limits

_NOT_NUMBERS = ("MATLAB_sparse", "MATLAB_empty", "MATLAB_object_decode")
_BUILT_IN_FILTERS = {1, 2, 3}  # deflate, shuffle and checksum; others would load a plug-in


def read_mat73(name: str, content: bytes) -> Recording:
    h5py = import_extra("h5py", name, "a MAT file of version 7.3")
    notices: list[Notice] = []
    with h5py.File(io.BytesIO(content), "r") as file:
        datasets = dict(_datasets(name, h5py, file, notices))
        limits.require_values(name, sum(math.prod(each.shape) for each in datasets.values()))
        for each in datasets.values():
            chunk_bytes = math.prod(each.chunks or ()) * each.dtype.itemsize
            limits.require_within(name, chunk_bytes, limits.MAX_UNPACKED_BYTES, "bytes in a block")
        return from_arrays(name, (_variable(*each) for each in datasets.items()), notices)


def _datasets(name: str, h5py: Any, file: Any, notices: list[Notice]) -> Iterator[tuple[str, Any]]:
    """The arrays of numbers that lie in the file itself, with fields as struct.field."""
    groups, seen, count = [("", file)], {file.id}, 0
    for prefix, group in groups:
        for key in group:
            count += 1
            limits.require_within(name, count, limits.MAX_VARIABLES, "variables")
            if key.startswith("#"):  # the contents of cells and objects
                continue
            is_here = isinstance(group.get(key, getlink=True), h5py.HardLink)
            item = group[key] if is_here else None
            if item is None or (isinstance(item, h5py.Dataset) and _lies_elsewhere(item)):
                text = f"Left out {prefix}{key}: it is a link, or needs another file."
                notices.append(Notice("left-out", text))
            elif any(mark in item.attrs for mark in _NOT_NUMBERS):
                continue
            elif isinstance(item, h5py.Group) and item.id not in seen:
                seen.add(item.id)
                groups.append((f"{prefix}{key}.", item))
            elif isinstance(item, h5py.Dataset) and _holds_numbers(item):
                yield f"{prefix}{key}", item


def _lies_elsewhere(dataset: Any) -> bool:
    storage = dataset.id.get_create_plist()
    filters = {storage.get_filter(at)[0] for at in range(storage.get_nfilters())}
    return bool(dataset.is_virtual or dataset.external or filters - _BUILT_IN_FILTERS)


def _holds_numbers(dataset: Any) -> bool:
    # Text is stored as 16-bit numbers. Its class is not read: strings can hang a damaged file.
    is_text = "MATLAB_int_decode" in dataset.attrs and dataset.dtype.itemsize > 1
    is_numeric = dataset.dtype.kind in "fiub" or dataset.dtype.names == ("real", "imag")
    return bool(dataset.shape is not None and is_numeric and not is_text)


def _variable(name: str, dataset: Any) -> Variable:
    # A complex variable is left out with a warning, for which its shape is enough.
    array = np.broadcast_to(0j, dataset.shape) if dataset.dtype.names else np.asarray(dataset[()])
    return name, array.T  # MATLAB stores by column
