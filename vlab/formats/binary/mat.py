"""MATLAB files up to version 7."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from vlab.formats.binary._arrays import Variable, from_arrays
from vlab.formats.binary._mat_check import check_elements
from vlab.formats.recording import Recording


def read_mat(name: str, content: bytes) -> Recording:
    from scipy.io import loadmat

    if 0 not in content[:4]:  # version 4 starts with a small number, and has no elements
        check_elements(name, content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about MATLAB objects, which are left out anyway
        variables = loadmat(io.BytesIO(content), simplify_cells=True)
    return from_arrays(name, _flattened(variables), [])


def _flattened(variables: dict[str, Any], prefix: str = "") -> Iterator[Variable]:
    """The variables, with the fields of a struct as struct.field."""
    for key, value in variables.items():
        if key.startswith("__"):
            continue
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, np.ndarray | np.generic | int | float):
            yield f"{prefix}{key}", np.asarray(value)
