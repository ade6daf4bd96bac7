"""The text that Octave's `save` writes by default: a block for each variable, field and cell."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from vlab.core.errors import InputError
from vlab.formats.arrays import from_arrays
from vlab.formats.recording import Recording
from vlab.formats.variables import Node, Unread, gather
from vlab.store import limits

_START = re.compile(r"(?m)^[#%] name: (.*)\n[#%] type: (?:global )?(.*)\n")
_KEY = re.compile(r"(?m)^[#%] (\w+): (.*)$")
_COMMENT = re.compile(r"(?m)^[#%].*\n?")
_REAL = re.compile(r"bool|(?:(?:float|bool|u?int\d+) )?(?:scalar|matrix)")
_ROUNDING = 1e-10  # of a step; a range such as 0:0.1:0.3 includes its end


@dataclass(frozen=True)
class _Block:
    name: str
    kind: str
    keys: dict[str, str]
    data: str


def is_octave(text: str) -> bool:
    return _START.search(text, 0, 2000) is not None


def read_octave(name: str, text: str) -> Recording:
    reader = _Reader(name, text)
    tree = {block.name: reader.node(block, depth=0) for block in reader.blocks}
    return from_arrays(name, gather(tree), [])


def _blocks(name: str, text: str) -> Iterator[_Block]:
    start, count = _START.search(text), 0
    while start:
        count += 1
        limits.require_within(name, count, limits.MAX_VARIABLES, "variables")
        following = _START.search(text, start.end())
        body = text[start.end() : following.start() if following else len(text)]
        keys = dict(_KEY.findall(body, 0, 2000))
        yield _Block(start[1].strip(), start[2].strip(), keys, _COMMENT.sub("", body))
        start = following


class _Reader:
    def __init__(self, name: str, text: str) -> None:
        self._name, self._values = name, 0
        self.blocks = _blocks(name, text)

    def node(self, block: _Block, depth: int) -> Node:
        limits.require_within(self._name, depth, limits.MAX_NESTING, "levels of nesting")
        if block.kind.endswith("string"):
            return block.data.strip()
        if block.kind.endswith("range"):
            return self._range(block)
        if _REAL.fullmatch(block.kind):
            return self._numbers(block)
        if block.kind == "cell":
            cells = [x for _, x in self._children(block, math.prod(_shape(block)[0]), depth)]
            return cells[0] if len(cells) == 1 else cells
        fields = dict(self._children(block, int(block.keys.get("length", 0)), depth))
        if block.kind not in ("struct", "scalar struct"):
            kind = block.keys.get("classname", block.kind)[:80]
            return Unread("complex numbers" if "complex" in kind else f"Octave's {kind}")
        # Each field of a struct array is a cell.
        lists = [each for each in fields.values() if isinstance(each, list)]
        if block.kind == "struct" and lists and len(lists) == len(fields):
            return [dict(zip(fields, each, strict=True)) for each in zip(*lists, strict=True)]
        return fields

    def _children(self, block: _Block, count: int, depth: int) -> Iterator[tuple[str, Node]]:
        for _ in range(count):
            if (child := next(self.blocks, None)) is None:
                raise InputError(f"{self._name} is cut off inside {block.name[:80]}: save it again")
            yield child.name, self.node(child, depth + 1)

    def _count(self, values: int) -> None:
        self._values += values
        limits.require_values(self._name, self._values)

    def _numbers(self, block: _Block) -> np.ndarray[Any, Any]:
        shape, data = _shape(block)
        self._count(math.prod(shape))
        words = (match[0] for match in re.finditer(r"\S+", data))
        values = np.fromiter((math.nan if word == "NA" else float(word) for word in words), float)
        if values.size != math.prod(shape):
            raise InputError(
                f"{self._name} is cut off or damaged: {block.name[:80]} announces "
                f"{math.prod(shape)} values, but has {values.size}. Save it again"
            )
        return values.reshape(shape, order="F" if "ndims" in block.keys else "C")

    def _range(self, block: _Block) -> np.ndarray[Any, Any]:
        base, limit, step = map(float, block.data.split()[:3])
        # With a step of 0, the second number is the length.
        count = max(math.floor((limit - base) / step + _ROUNDING) + 1 if step else int(limit), 0)
        self._count(count)
        return base + step * np.arange(count)


def _shape(block: _Block) -> tuple[tuple[int, ...], str]:
    """With the data that follows it."""
    if "ndims" in block.keys:
        sizes, _, data = block.data.lstrip().partition("\n")
        shape = tuple(map(int, sizes.split()[:32]))
    else:
        shape, data = tuple(int(block.keys.get(key, 1)) for key in ("rows", "columns")), block.data
    if min(shape, default=0) < 0:
        raise ValueError("a variable has a negative size")
    return shape, data
