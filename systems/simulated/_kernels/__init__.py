"""Compiled integrators. Numba is slow to import, so a plant loads its kernel when it first runs.

Every kernel takes the same arguments, and takes one step for each row of `y`:

    state: [variable, record]. It is advanced in place.
    drive: The input at each half step, [half step, channel, record]. It wraps round at its end.
    held: Whether the input is constant during each step.
    step: In seconds.
    parameters: The plant's own.
    y: Receives the channels before each step, [step, channel, record].
    peak: Is raised to the largest magnitude of each state variable.
"""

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
