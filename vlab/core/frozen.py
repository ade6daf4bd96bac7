"""Immutable results, and the array types that they hold."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, dataclass_transform

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]

_Class = TypeVar("_Class")


@dataclass_transform(
    frozen_default=True, kw_only_default=True, eq_default=False, field_specifiers=(field,)
)
def frozen(cls: type[_Class]) -> type[_Class]:
    """Make a subclass of `Frozen` an immutable dataclass that is built with keywords."""
    return dataclass(frozen=True, kw_only=True, eq=False, repr=False)(cls)


@frozen
class Frozen:
    """Locks its arrays, and prints their shapes in place of their values."""

    def __post_init__(self) -> None:
        _lock(vars(self).values())

    def _normalize(self, **values: object) -> None:
        """Replace fields by checked copies, and lock those. For `__post_init__` alone."""
        vars(self).update(values)
        _lock(values.values())

    def __repr__(self) -> str:
        shown = (item.name for item in fields(self) if not item.name.startswith("_"))
        parts = (f"{name}={_brief(getattr(self, name))}" for name in shown)
        return f"{type(self).__name__}({', '.join(parts)})"


def _lock(values: Iterable[object]) -> None:
    for value in values:
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


def _brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return repr(value.tolist()) if value.size <= 8 else f"<array {value.shape}>"
    return repr(value)
