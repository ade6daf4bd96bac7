"""Compiling with Numba. It is slow to import, so only late-loading modules import this."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function, **options: Any) -> _Function:
    settings = {"cache": True, "nogil": True, "error_model": "numpy", **options}
    return cast(_Function, numba.njit(**settings)(function))


def inlined(function: _Function) -> _Function:
    """Numba can cache a kernel that hands a function to another only if that one is inlined.

    The cache watches the kernel's file alone: clear it after a change to an inlined function.
    """
    return compiled(function, inline="always", cache=False)
