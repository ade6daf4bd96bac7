"""HDF5 files, among them MATLAB's version 7.3."""

from __future__ import annotations

import io
import math
import re
import struct
from typing import Any

import numpy as np

from vlab.formats.arrays import from_arrays, rate_of
from vlab.formats.extra import import_extra
from vlab.formats.recording import Recording
from vlab.formats.variables import SETTING, Node, Unread, WithUnit, gather, matlab_object
from vlab.store import limits

_BUILT_IN_FILTERS = {1, 2, 3, 32000}  # deflate, shuffle, checksum, LZF; others load a plug-in
_ELSEWHERE = Unread("a link, or it needs another file")
_UNIT_ATTRIBUTES = ("units", "unit", "Units", "Unit")
_MOST_REFERENCES = 2 * limits.MAX_CHANNELS  # in one cell or field; each is slow to follow
_HEAP_HEADER_BYTES = 16


def read_hdf5(name: str, content: bytes, *, is_matlab: bool) -> Recording:
    h5py = import_extra("h5py", name, "a MAT file of version 7.3" if is_matlab else "an HDF5 file")
    with h5py.File(io.BytesIO(content), "r") as file:
        reader = _Reader(name, h5py, file, is_matlab, _has_sound_heaps(content))
        tree = reader.members(file, depth=0)
    return from_arrays(name, gather(tree), [])


def _has_sound_heaps(content: bytes) -> bool:
    """Text of variable length lies in heaps, and the library loops for ever in a damaged one."""
    budget = limits.MAX_VARIABLES
    for heap in re.finditer(b"GCOL\x01", content):
        at = heap.start() + _HEAP_HEADER_BYTES
        end = heap.start() + int.from_bytes(content[at - 8 : at], "little")
        if end > len(content):
            return False
        while at + _HEAP_HEADER_BYTES <= end:
            index, size = struct.unpack_from("<H6xQ", content, at)
            length = _HEAP_HEADER_BYTES + size + -size % 8 if index else size
            at, budget = at + length, budget - 1
            if length < _HEAP_HEADER_BYTES or at > end or budget < 0:
                return False
    return True


class _Reader:
    def __init__(self, name: str, h5py: Any, file: Any, is_matlab: bool, has_heaps: bool) -> None:
        self._name, self._h5py, self._file = name, h5py, file
        self._is_matlab, self._reads_heaps = is_matlab, has_heaps
        self._seen = {file.id}
        self._variables = self._values = 0

    def members(self, group: Any, depth: int) -> dict[str, Node]:
        found: dict[str, Node] = {}
        for key in group:
            if key.startswith("#"):  # MATLAB's store for the contents of cells and objects
                continue
            is_here = isinstance(group.get(key, getlink=True), self._h5py.HardLink)
            item = group[key] if is_here else None
            found[key] = _ELSEWHERE if item is None else self._node(item, depth + 1)
            if isinstance(item, self._h5py.Dataset):
                found |= {f"{key}.{x}": value for x, value in self._rates(item).items()}
        return self._rates(group) | found

    def _node(self, item: Any, depth: int) -> Node:
        self._variables += 1
        limits.require_within(self._name, self._variables, limits.MAX_VARIABLES, "variables")
        limits.require_within(self._name, depth, limits.MAX_NESTING, "levels of nesting")
        if "MATLAB_object_decode" in item.attrs:
            return matlab_object(self._text(item, "MATLAB_class"))
        if "MATLAB_sparse" in item.attrs:
            return Unread("a sparse matrix")
        if "MATLAB_empty" in item.attrs:
            return np.empty(0)
        is_group = isinstance(item, self._h5py.Group)
        if not is_group and not (isinstance(item, self._h5py.Dataset) and item.shape is not None):
            return SETTING
        if not is_group and _lies_elsewhere(item):
            return _ELSEWHERE
        if not is_group and self._h5py.check_ref_dtype(item.dtype) is not self._h5py.Reference:
            return self._array(item)
        if item.id in self._seen:
            return _ELSEWHERE
        self._seen.add(item.id)
        return self._struct(item, depth) if is_group else self._cells(item, depth)

    def _struct(self, group: Any, depth: int) -> Node:
        fields = self.members(group, depth)
        # In a struct array, each field lists its elements, and unlike a cell it has no class.
        lists = [
            node
            for key, node in fields.items()
            if isinstance(node, list) and "MATLAB_class" not in group[key].attrs
        ]
        if not (self._is_matlab and len(lists) == len(fields) and len({*map(len, lists)}) == 1):
            return fields
        return [dict(zip(fields, each, strict=True)) for each in zip(*lists, strict=True)]

    def _cells(self, dataset: Any, depth: int) -> Node:
        if (size := math.prod(dataset.shape)) > _MOST_REFERENCES:
            return Unread(f"a cell or struct array of {size} elements")
        references = np.ravel(self._read(dataset))
        cells = [self._node(self._file[each], depth + 1) if each else "" for each in references]
        return cells[0] if len(cells) == 1 else cells

    def _array(self, dataset: Any) -> Node:
        fields = dataset.dtype.names
        if fields == ("real", "imag"):  # left out with a warning, for which its shape is enough
            return np.broadcast_to(0j, dataset.shape).T
        if fields:
            return {
                key: self._read(dataset, key) if dataset.dtype[key].base.kind in "fiub" else ""
                for key in fields
            }
        if dataset.dtype.kind not in "fiubc":
            return SETTING
        array = self._read(dataset)
        if "MATLAB_int_decode" in dataset.attrs and dataset.dtype.itemsize > 1:
            return array.astype("<u2").tobytes().decode("utf-16-le", errors="replace")
        if self._is_matlab:
            return array.T  # MATLAB stores by column
        # The convention of netCDF for numbers that are packed as integers.
        scale, offset = (self._number(dataset, key) for key in ("scale_factor", "add_offset"))
        if array.dtype.kind != "c" and (scale or offset):
            array = array.astype(float) * (scale or 1) + offset
        units = (self._text(dataset, key) for key in _UNIT_ATTRIBUTES)
        return WithUnit(array, unit) if (unit := next(filter(None, units), "")) else array

    def _read(self, dataset: Any, field: str | None = None) -> np.ndarray[Any, Any]:
        per_entry = 1 if field is None else math.prod(dataset.dtype[field].shape)
        self._values += math.prod(dataset.shape) * per_entry
        limits.require_values(self._name, self._values)
        chunk_bytes = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
        limits.require_within(
            self._name, chunk_bytes, limits.MAX_UNPACKED_BYTES, "bytes in a block"
        )
        return np.asarray(dataset[()] if field is None else dataset[field])

    def _attribute(self, item: Any, key: str) -> Any:
        """A single number or text, or None."""
        stored = item.attrs.get_id(key)
        if stored.shape is None or math.prod(stored.shape) != 1:
            return None
        is_text = self._reads_heaps and self._h5py.check_string_dtype(stored.dtype)
        return (
            np.asarray(item.attrs[key]).item() if is_text or stored.dtype.kind in "fiuS" else None
        )

    def _number(self, item: Any, key: str) -> float:
        value = self._attribute(item, key) if key in item.attrs else None
        return value if isinstance(value, int | float) else 0

    def _text(self, item: Any, key: str) -> str:
        value = self._attribute(item, key) if key in item.attrs else None
        text = value.encode(errors="replace") if isinstance(value, str) else value
        return text.decode(errors="replace").strip() if isinstance(text, bytes) else ""

    def _rates(self, item: Any) -> dict[str, Node]:
        keys = [] if self._is_matlab else [key for key in item.attrs if rate_of(str(key), 1.0)]
        values = {key: self._attribute(item, key) for key in keys}
        return {key: np.array(x) for key, x in values.items() if isinstance(x, int | float)}


def _lies_elsewhere(dataset: Any) -> bool:
    storage = dataset.id.get_create_plist()
    filters = {storage.get_filter(at)[0] for at in range(storage.get_nfilters())}
    return bool(dataset.is_virtual or dataset.external or filters - _BUILT_IN_FILTERS)
