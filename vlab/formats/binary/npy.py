"""NumPy's NPY and NPZ files, never with a pickle."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.formats.arrays import columns_of, from_arrays, unfit
from vlab.formats.assembly import assemble
from vlab.formats.recording import Recording
from vlab.formats.variables import Variable
from vlab.store.limits import require_values


def read_npy(name: str, content: bytes) -> Recording:
    stored = _array(name, io.BytesIO(content), len(content))
    if stored is None:
        raise InputError(
            f"{name} holds pickled Python objects, which vlab never loads: save an array of numbers"
        )
    if stored.dtype.names:
        return from_arrays(name, _fields("", stored), [])
    reason = unfit(stored) if stored.dtype.kind in "fiubc" and stored.size else "no numbers"
    if reason:
        raise InputError(
            f"{name} holds no plain time record ({reason}). Save one column for each channel, "
            "or arrange the array in Python and pass it to vlab.Measurement"
        )
    notices: list[Notice] = []
    columns = columns_of("column", stored, notices)
    if len(columns) == 1:
        columns = [replace(columns[0], name="column_1")]
    return assemble(name, columns, None, notices, is_table=not columns[0].periods)


def read_npz(name: str, archive: zipfile.ZipFile) -> Recording:
    notices: list[Notice] = []

    def variables() -> Iterator[Variable]:
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                variable = member.filename.removesuffix(".npy")
                with archive.open(member) as stream:
                    array = _array(name, stream, member.file_size)
                if array is None:
                    notices.append(Notice("left-out", f"Left out {variable}: it is a pickle."))
                elif array.dtype.names:
                    yield from _fields(f"{variable}.", array)
                else:
                    yield Variable(variable, array)

    return from_arrays(name, variables(), notices)


def _array(name: str, stream: IO[bytes], size: int) -> NDArray[Any] | None:
    """None for a pickle. The header is checked first, since NumPy allocates what it announces."""
    npy: Any = np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        return None
    require_values(name, math.prod(shape))
    announced, held = math.prod(shape) * dtype.itemsize, size - stream.tell()
    if announced > held:
        raise InputError(
            f"{name} is cut off: it announces {announced:,} bytes of data, but ends after "
            f"{held:,}. Copy or save it again"
        )
    stream.seek(0)
    return np.asarray(npy.read_array(stream, allow_pickle=False))


def _fields(prefix: str, array: NDArray[Any]) -> Iterator[Variable]:
    for field in array.dtype.names or ():
        yield Variable(f"{prefix}{field}", array[field])
