"""Printing figures against their targets."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ratios.timing import Timing


class Report:
    """One section. Leaving its `with` block ends the process, with 1 if a target was missed."""

    def __init__(self, title: str) -> None:
        self.missed = False
        print(f"\n{title}", flush=True)

    def __enter__(self) -> Report:
        return self

    def __exit__(self, error: object, *details: object) -> None:
        if error is None:
            sys.exit(self.missed)

    def times(self, timings: Mapping[str, Timing]) -> None:
        for name, timing in timings.items():
            self.note(name, str(timing))

    def note(self, name: str, text: str) -> None:
        print(f"         {name:<56}{text}", flush=True)

    def at_least(self, name: str, value: float, target: float) -> None:
        self._judge(name, value, f"at least {target:g}", value >= target)

    def at_most(self, name: str, value: float, target: float) -> None:
        self._judge(name, value, f"at most {target:g}", value <= target)

    def _judge(self, name: str, value: float, target: str, met: bool) -> None:
        self.missed |= not met
        print(f"  {'met' if met else 'MISSED':<7}{name:<56}{value:<10.4g}{target}", flush=True)


def difference_db(found: NDArray[Any], reference: NDArray[Any]) -> float:
    """The rms difference against the rms value of the reference."""
    ratio = np.linalg.norm((found - reference).ravel()) / np.linalg.norm(reference.ravel())
    return float(20 * np.log10(max(ratio, 1e-17)))
