"""A setting that a step asks for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, cast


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
