"""Timing calls side by side."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Timing:
    first_s: float
    warm_s: float
    result: Any

    def __str__(self) -> str:
        return f"{1e3 * self.warm_s:,.2f} ms ({1e3 * self.first_s:,.0f} ms)"


def race(
    calls: Mapping[str, Callable[[], Any]],
    rounds: int,
    *,
    repeats: Mapping[str, int] | None = None,
    clock: Callable[[], float] = time.process_time,
) -> dict[str, Timing]:
    """The calls take turns, so that a change in the machine's load reaches them all.

    A call that `repeats` names runs that often in each round: a quick one beside a slow one.
    """
    times: dict[str, list[float]] = {name: [] for name in calls}
    results = {}
    for _ in range(1 + rounds):
        for name, call in calls.items():
            for _ in range((repeats or {}).get(name, 1) if times[name] else 1):
                start = clock()
                results[name] = call()
                times[name].append(clock() - start)
    return {
        name: Timing(first, statistics.median(warm), results[name])
        for name, (first, *warm) in times.items()
    }
