"""A board as one file: a ZIP archive of .vlab files, with a JSON index of their names."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import PurePath

import vlab
from lessons.app.board.contents import MAX_ITEMS, MAX_MEGABYTES, Item, require_room
from vlab.store.export import zipped
from vlab.store.limits import require_unpacked
from vlab.store.own import load_from, to_bytes

SUFFIX = ".vlabboard"
_VERSION = 1
_INDEX = "board.json"
_MOST_INDEX_BYTES = 100_000
_MOST_BYTES = MAX_MEGABYTES * 2**20 + _MOST_INDEX_BYTES
_ESTIMATORS = ("auto", "average", "lpm", "ratio", "model")
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    KeyError,
    OSError,
    OverflowError,
    RuntimeError,
    TypeError,
    ValueError,
)


def board_bytes(items: Sequence[Item]) -> bytes:
    files = {f"{number}.vlab": each for number, each in enumerate(items, start=1)}
    listed = [{"name": x.name, "file": file, "estimator": x.estimator} for file, x in files.items()]
    index = json.dumps({"version": _VERSION, "items": listed}, indent=1).encode()
    return zipped({_INDEX: index, **{file: to_bytes(each.value) for file, each in files.items()}})


def items_in(name: str, content: bytes) -> list[Item]:
    """Those of a saved board, or the one of a .vlab file."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_unpacked(name, archive, _MOST_BYTES)
            if _INDEX in archive.namelist():
                return _listed(name, archive)
        return [Item.of(load_from(name, io.BytesIO(content)), PurePath(name).stem)]
    except vlab.InputError:
        raise
    except _DAMAGE:
        raise vlab.InputError(
            f"{name} is damaged, or is neither a saved board nor a .vlab file. Open any other "
            "recording under Your data, and keep it from there"
        ) from None


def _listed(name: str, archive: zipfile.ZipFile) -> list[Item]:
    if archive.getinfo(_INDEX).file_size > _MOST_INDEX_BYTES:
        raise ValueError
    index = json.loads(archive.read(_INDEX))
    if index["version"] > _VERSION:
        raise vlab.InputError(
            f"{name} has format version {index['version']}, and this vlab reads up to {_VERSION}: "
            "update vlab"
        )
    if not isinstance(index["items"], list) or len(index["items"]) > MAX_ITEMS:
        raise ValueError
    items: list[Item] = []
    for entry in index["items"]:
        if not isinstance(entry["name"], str) or entry["estimator"] not in _ESTIMATORS:
            raise ValueError
        source = io.BytesIO(archive.read(entry["file"]))
        with zipfile.ZipFile(source) as inner:
            unpacked = sum(each.file_size for each in inner.infolist())
        require_room(name, sum(each.size for each in items) + unpacked)
        value = load_from(f"Item {len(items) + 1} of {name}", source)
        items.append(Item.of(value, entry["name"], entry["estimator"]))
    return items
