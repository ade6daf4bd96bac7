"""Time as an adapter sees it."""

from __future__ import annotations

import time


class Clock:
    longest_sleep_s = 0.05  # so that a request to stop is soon seen

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


class SkippingClock(Clock):
    """Jumps over every wait. An adapter that shares it with an emulator does hours in seconds."""

    longest_sleep_s = 5.0

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += seconds
