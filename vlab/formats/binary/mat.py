"""MATLAB files up to version 7."""

from __future__ import annotations

import io
import warnings
from typing import Any

import numpy as np

from vlab.formats.arrays import from_arrays
from vlab.formats.binary._mat_check import check_elements
from vlab.formats.recording import Recording
from vlab.formats.variables import Node, Unread, gather, matlab_object


def read_mat(name: str, content: bytes) -> Recording:
    from scipy.io import loadmat

    # Version 4 starts with a small number, and has no elements.
    objects = {} if 0 in content[:4] else check_elements(name, content)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about MATLAB objects, which are left out anyway
        variables = loadmat(io.BytesIO(content))
    # SciPy files every object under the name None, so it keeps only the last.
    tree = {
        key: _node(value)
        for key, value in variables.items()
        if not key.startswith("__") and not (objects and key == "None")
    }
    tree |= {key: matlab_object(kind) for key, kind in objects.items()}
    return from_arrays(name, gather(tree), [])


def _node(value: Any) -> Node:
    from scipy.io import matlab

    if isinstance(value, matlab.MatlabOpaque):
        kind = value["s2" if "s2" in value.dtype.names else "_Class"].item()
        return matlab_object(kind.decode("latin-1") if isinstance(kind, bytes) else str(kind))
    if isinstance(value, matlab.MatlabObject):
        return matlab_object(value.classname)
    if isinstance(value, matlab.MatlabFunction):
        return Unread("a function")
    if not isinstance(value, np.ndarray):
        return Unread("a sparse matrix") if hasattr(value, "nnz") else ""
    if value.dtype.kind == "U":
        return " ".join(value.ravel().tolist())
    if fields := value.dtype.names:
        structs = [{key: _node(each[key]) for key in fields} for each in value.ravel("F")]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype.kind == "O":
        cells = [_node(each) for each in value.ravel("F")]
        return cells[0] if len(cells) == 1 else cells
    return value
