"""Holding back Ctrl+C and its kin until the outputs are off."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


@contextmanager
def deferred_interrupts(on_arrival: Callable[[], object]) -> Iterator[None]:
    """Within the block a signal only calls `on_arrival`. It takes its usual course afterwards.

    Only the main thread gets signals, so in another thread this does nothing.
    """
    arrived: list[int] = []

    def note(number: int, frame: object) -> None:
        arrived.append(number)
        on_arrival()

    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    before = {
        number: signal.signal(number, note)
        for number in numbers
        if threading.current_thread() is threading.main_thread()
        and signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if arrived:
            _resume(arrived[0], before[arrived[0]], sys.exception())


def _resume(number: int, handler: object, outcome: BaseException | None) -> None:
    try:
        if not callable(handler):
            # Dying at once, as is the default, would give nobody the chance to save the data.
            raise SystemExit(128 + number)
        handler(number, None)
    except BaseException as stop:
        if outcome is not None:
            stop.add_note(str(outcome))
        raise
