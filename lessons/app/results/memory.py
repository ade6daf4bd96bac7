"""What was worked out from one measurement, so that a click does not repeat it."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import vlab
from lessons.app.effort import MAX_FIT_S, within_scan_time
from systems.system import Progress
from vlab.core.watching import watched_by

_Value = TypeVar("_Value")
_loaded: set[str] = set()
_QUIET_S, _REDRAW_S = 2, 0.5  # until a fit shows its time, and between two updates of it
_STOPPED = "You stopped this. Change a setting to start again."


def timed(name: str, work: Callable[[], _Value]) -> tuple[_Value, float]:
    """With its processor time. The server's first such work counts as 0, as it loads the code."""
    start_s, value = time.thread_time(), work()
    spent_s = time.thread_time() - start_s if name in _loaded else 0.0
    _loaded.add(name)
    return value, spent_s


@dataclass
class Memory:
    """The latest of each thing. `used_s` has the time of those that were asked for."""

    _latest: dict[str, tuple[object, Any, float]] = field(default_factory=dict, kw_only=True)
    used_s: dict[str, float] = field(default_factory=dict, kw_only=True)

    def worked_out(self, name: str, choices: object, work: Callable[[], _Value]) -> _Value:
        """A refusal is an answer too, so that a rerun does not spend the time again."""

        def attempt() -> _Value | _Refusal:
            watch = _Watch(name, stop)
            try:
                with watched_by(watch):
                    return work()
            except (vlab.InputError, _TooLong) as error:
                return _Refusal(error)
            finally:
                watch.clear()

        def stop() -> None:
            self._latest[name] = choices, _Refusal(_STOPPED), 0.0

        if name not in self._latest or self._latest[name][0] != choices:
            with st.spinner(f"Finding the {name}…"):
                self._latest[name] = choices, *timed(name, attempt)
        result: _Value
        _, result, self.used_s[name] = self._latest[name]
        if isinstance(result, _Refusal):
            raise vlab.InputError(str(result))
        return result

    def scanned(self, name: str, choices: object, work: Callable[[Progress], _Value]) -> _Value:
        """As `worked_out`, with a progress bar and a time limit."""
        place = st.empty()

        def show(done: float, total: int) -> None:
            # Streamlit ends a run at such a call, so a change on the page stops the scan.
            place.progress(done / total, "Scanning…")

        try:
            return self.worked_out(name, choices, lambda: work(within_scan_time(show)))
        finally:
            place.empty()


class _Refusal(str):
    """The text alone: an exception would hold the frames of the work."""


class _TooLong(BaseException):
    """Not an Exception, which a search would take for one failed start."""


class _Watch:
    """Streamlit ends a run when it draws, if the visitor has clicked or left. So a fit draws."""

    def __init__(self, name: str, stop: Callable[[], None]) -> None:
        self._name, self._stop, self._place = name, stop, st.empty()
        self._start_s, self._due = time.thread_time(), time.monotonic() + _QUIET_S
        self._bar: DeltaGenerator | None = None

    def __call__(self) -> None:
        if time.monotonic() < self._due:
            return
        self._due, spent_s = time.monotonic() + _REDRAW_S, time.thread_time() - self._start_s
        if spent_s > MAX_FIT_S:
            raise _TooLong(
                f"The app stops a fit after {MAX_FIT_S} s. Lower the order, use less data, or use "
                "Python or the command vlab analyze"
            )
        if self._bar is None:
            with self._place.container():
                self._bar = st.empty()
                st.button("Stop", f"stop/{self._name}/{id(self)}", on_click=self._stop)
        self._bar.progress(spent_s / MAX_FIT_S, f"{spent_s:.0f} s of at most {MAX_FIT_S} s")

    def clear(self) -> None:
        if self._bar is not None:
            self._place.empty()
