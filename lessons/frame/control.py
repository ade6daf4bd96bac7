"""A setting that a step asks for."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

import vlab


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    default: Any
    options: tuple[Any, ...] = ()
    limits: tuple[float, float] = (0, 0)
    increment: float | None = None
    is_slider: bool = False

    @property
    def ends(self) -> tuple[Any, ...]:
        if self.is_slider:
            return self.options[0], self.options[-1]
        return self.options or self.limits

    def allows(self, value: object) -> bool:
        if self.options:
            return value in self.options and not isinstance(value, bool)
        whole = isinstance(self.default, int)
        is_number = type(value) in ((int,) if whole else (int, float))
        return is_number and self.limits[0] <= cast(float, value) <= self.limits[1]


def positions(label: str, values: Iterable[Any], start: Any) -> tuple[tuple[Any, ...], Any]:
    """A slider's values as progress can store them, and the one that is `start`, or the first."""
    options = tuple(each.item() if isinstance(each, np.generic) else each for each in values)
    for each in options:
        # np.linspace(0, 1, 11) holds 0.30000000000000004.
        are_floats = isinstance(each, float) and isinstance(start, float)
        if start is None or each == start or (are_floats and math.isclose(each, start)):
            return options, each
    raise vlab.InputError(
        f"The slider {label} starts at {start}, which is none of its values"
        if options
        else f"The slider {label} has no values"
    )
