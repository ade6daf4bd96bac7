"""Letting a caller watch a long search, and end it by raising."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_watcher: ContextVar[Callable[[], object] | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Callable[[], object]) -> Iterator[None]:
    """It is called at each step of any search in this thread.

    A search may catch an `Exception` and try another start, so raise a `BaseException` to end it.
    """
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def report_step() -> None:
    if (watcher := _watcher.get()) is not None:
        watcher()
