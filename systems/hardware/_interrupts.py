"""Holding back Ctrl+C and its kin until the outputs are off."""

from __future__ import annotations

import ctypes
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_CLOSING_EVENTS = (2, 5, 6)  # of a Windows console: it is closed, or the user or the system leaves
_SWITCHING_OFF_S, _SAVING_S = 20, 4  # Windows may end the process sooner: after 5 s for a window
_HUNG_UP = 129  # the exit code for a closed terminal elsewhere


@contextmanager
def deferred_interrupts(on_arrival: Callable[[], object]) -> Iterator[None]:
    """Within the block a signal only calls `on_arrival`. It takes its usual course afterwards.

    Only the main thread gets signals. A Windows console that closes is seen in any thread.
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
        with _console_held_open(on_arrival):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        if arrived:
            _resume(arrived[0], before[arrived[0]], sys.exception())


@contextmanager
def _console_held_open(on_closing: Callable[[], object]) -> Iterator[None]:
    """Windows ends the process as soon as its handlers return, so this one waits for the block."""
    if (windows := getattr(ctypes, "windll", None)) is None:
        yield
        return
    closing, ended = threading.Event(), threading.Event()

    def hold(event: int) -> bool:
        if event not in _CLOSING_EVENTS:
            return False  # Ctrl+C goes on to Python
        closing.set()
        on_closing()
        ended.wait(_SWITCHING_OFF_S)
        time.sleep(_SAVING_S)  # a program that has saved its data ends before this does
        return bool(routine)  # which this keeps alive while Windows runs it

    routine = vars(ctypes)["WINFUNCTYPE"](ctypes.c_int, ctypes.c_uint)(hold)
    windows.kernel32.SetConsoleCtrlHandler(routine, True)
    try:
        yield
    finally:
        ended.set()
        if not closing.is_set():  # taking a handler away may wait until it has returned
            windows.kernel32.SetConsoleCtrlHandler(routine, False)
        elif threading.current_thread() is threading.main_thread():
            stop = SystemExit(_HUNG_UP)
            stop.add_note(str(sys.exception() or "The terminal was closed."))
            raise stop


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
