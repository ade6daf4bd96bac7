"""What was worked out from one measurement, so that a click does not repeat it."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

import vlab
from lessons.app.effort import within_scan_time
from systems.system import Progress

_Value = TypeVar("_Value")
_loaded: set[str] = set()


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
            try:
                return work()
            except vlab.InputError as error:
                return _Refusal(error)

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
