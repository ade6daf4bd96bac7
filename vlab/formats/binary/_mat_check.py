"""Checking a MAT file of version 5 to 7 before SciPy reads it.

SciPy's compiled reader trusts the types and sizes in the file: a wrong one crashes the process.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator

from vlab.store import limits

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX_FLAG = 0x800
# After the flags: the dimensions, the name, and what the class adds. A number has one more.
_DATA_ELEMENTS = {_CELL: 2, _STRUCT: 4, _OBJECT: 5, _CHAR: 3, _SPARSE: 5, _FUNCTION: 2, _OPAQUE: 3}


def check_elements(name: str, content: bytes) -> dict[str, str]:
    """The class of each variable that is an object.

    Raises ValueError for damage, and InputError for a file beyond the limits.
    """
    order = {b"IM": "<", b"MI": ">"}.get(content[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise ValueError("it lacks the header of a MAT file")
    checker = _Checker(name, order)
    for kind, data in checker.elements(memoryview(content), _HEADER_BYTES, padded=False):
        inner = checker.elements(checker.unpack(data)) if kind == _COMPRESSED else [(kind, data)]
        for inner_kind, matrix in inner:
            if inner_kind != _MATRIX:
                raise ValueError("it holds something other than a variable")
            checker.matrix(matrix, depth=0)
    return checker.objects


class _Checker:
    def __init__(self, name: str, order: str) -> None:
        self._name, self._order = name, order
        self._unpacked = self._values = self._variables = 0
        self.objects: dict[str, str] = {}

    def elements(
        self, data: memoryview, at: int = 0, *, padded: bool = True
    ) -> Iterator[tuple[int, memoryview]]:
        while at < len(data):
            if at + 8 > len(data):
                raise ValueError(f"it ends inside the element at byte {at}")
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes share the tag
                yield kind & 0xFFFF, data[at + 4 : at + 8][: kind >> 16]
                at += 8
                continue
            if at + 8 + size > len(data):
                raise ValueError(f"it ends inside the element at byte {at}")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (-size % 8 if padded else 0)

    def unpack(self, data: memoryview) -> memoryview:
        # The tag tells the size, so nothing large is unpacked to find it out.
        tag = zlib.decompressobj().decompress(data[:4096], 8)
        size = 8 + struct.unpack(f"{self._order}II", tag)[1]
        self._unpacked += size
        limits.require_within(
            self._name, self._unpacked, limits.MAX_UNPACKED_BYTES, "bytes when unpacked"
        )
        return memoryview(zlib.decompressobj().decompress(data, size))

    def matrix(self, data: memoryview, depth: int) -> None:
        self._variables += 1
        limits.require_within(self._name, self._variables, limits.MAX_VARIABLES, "variables")
        limits.require_within(self._name, depth, limits.MAX_NESTING, "levels of nesting")
        if not data:
            return
        parts: list[memoryview] = []
        children = 0
        for kind, part in self.elements(data):
            if kind == _MATRIX:
                self.matrix(part, depth + 1)
                children += 1
            elif kind in _DATA_TYPES and not children and len(parts) < 8:
                parts.append(part)
            else:
                raise ValueError(f"a variable holds an element of type {kind}")
        if len(parts) < 3 or struct.unpack_from(f"{self._order}II", data) != (6, 8):
            raise ValueError("a variable lacks its description")
        flags = struct.unpack_from(f"{self._order}I", parts[0])[0]
        kind = flags & 0xFF
        imaginary = bool(flags & _COMPLEX_FLAG) and _SPARSE <= kind < _FUNCTION
        if len(parts) - 1 != _DATA_ELEMENTS.get(kind, 3) + imaginary:
            raise ValueError("a variable lacks a part of its data")
        if children != self._expected_children(kind, parts):
            raise ValueError("a cell or a struct does not hold what it announces")
        if kind == _OPAQUE and depth == 0:
            variable, _, matlab_class = (bytes(part).decode("latin-1") for part in parts[1:])
            self.objects[variable] = matlab_class

    def _expected_children(self, kind: int, parts: list[memoryview]) -> int:
        if kind in (_FUNCTION, _OPAQUE):
            return 1
        shape = struct.unpack(f"{self._order}{len(parts[1]) // 4}I", parts[1])
        if not 2 <= len(shape) <= 32:
            raise ValueError(f"a variable has {len(shape)} dimensions")
        size: int = math.prod(shape)
        if kind != _SPARSE:
            self._values += size
            limits.require_values(self._name, self._values)
        if kind in (_STRUCT, _OBJECT):
            limits.require_within(self._name, size, limits.MAX_VARIABLES, "variables")
            name_bytes: int = struct.unpack(f"{self._order}I", parts[-2])[0]
            return size * (len(parts[-1]) // name_bytes)
        return size if kind == _CELL else 0
