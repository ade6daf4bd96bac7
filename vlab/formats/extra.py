"""The libraries of the extra `formats`."""

from __future__ import annotations

import importlib
from typing import Any

from vlab.core.errors import InputError


def import_extra(module: str, name: str, kind: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{name} is {kind}, and reading it needs {module}. In the vlab folder, run "
            'pip install ".[formats]"'
        ) from None
