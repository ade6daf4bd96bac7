"""MATLAB files up to version 7."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlab._errors import InputError, Notice
from vlab._frozen import Floats
from vlab.files._columns import assemble
from vlab.files._recording import Recording

_RATE_NAMES = {"fs", "fs_hz", "samplerate", "sample_rate", "samplingrate", "sampling_rate"}
_STEP_NAMES = {"ts", "dt"}
_MIN_SAMPLES = 4


def read_mat(name: str, content: bytes) -> Recording:
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about MATLAB objects, which are left out anyway
            variables = loadmat(io.BytesIO(content), simplify_cells=True)
    except NotImplementedError:
        raise InputError(
            f"{name} is a MAT file of version 7.3, which vlab cannot read: save it with -v7"
        ) from None
    except Exception as error:  # SciPy raises all kinds on a damaged file
        raise InputError(f"{name} is damaged, or is not a MAT file: {error}") from None

    columns: dict[str, Floats] = {}
    rates: dict[str, float] = {}
    left_out = []
    for variable, array in _numeric(variables):
        short_name = variable.rpartition(".")[2].casefold()
        if array.size == 1 and short_name in _RATE_NAMES | _STEP_NAMES:
            if np.isrealobj(array) and 0 < (value := float(array.item())) < np.inf:
                rates[variable] = value if short_name in _RATE_NAMES else 1 / value
        elif max(array.shape, default=0) >= _MIN_SAMPLES:
            rows = _rows(variable, array)
            if not rows or rows.keys() & columns.keys():
                left_out.append(variable)
            else:
                columns |= rows
    notices = []
    if left_out:
        text = f"Left out {', '.join(left_out)}: complex, more than two axes, or a name used twice."
        notices.append(Notice("left-out", text))
    if rates and max(rates.values()) > 1.001 * min(rates.values()):
        notices.append(Notice("no-rate", f"{' and '.join(rates)} disagree on the sampling rate."))
        rates = {}
    return assemble(name, columns, {}, next(iter(rates.values()), None), notices)


def _numeric(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    """Numeric variables, with the fields of a struct as struct.field."""
    for key, value in variables.items():
        if key.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _numeric(value, f"{prefix}{key}.")
        elif not isinstance(value, list) and np.asarray(value).dtype.kind in "fiubc":
            yield f"{prefix}{key}", np.asarray(value)


def _rows(variable: str, array: NDArray[Any]) -> dict[str, Floats]:
    if array.ndim > 2 or np.iscomplexobj(array):
        return {}
    if array.ndim == 1:
        return {variable: array.astype(float)}
    rows = array if array.shape[0] <= array.shape[1] else array.T  # time is the longer axis
    return {f"{variable}_{number}": row.astype(float) for number, row in enumerate(rows, start=1)}
