"""When to measure: at each change of a control if that is quick, and otherwise on a press."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import streamlit as st

import vlab
from lessons.app import jobs
from lessons.app.results.memory import timed
from systems.system import Progress

_Result = TypeVar("_Result")
QUICK_S = 1.5  # of processor time, for the run and for all that the page shows of it
_PATIENCE_S = 3  # an unasked run stops once it is seen to need longer than this
_OVERHEAD = 0.2  # a smaller run takes no less time


class Wish(NamedTuple):
    """What the visitor asks for in this run of the page."""

    pressed: bool
    follows: bool


class _Outcome(NamedTuple):
    plan: object
    size: float
    result: Any  # None if it was given up
    spent_s: float


class _TooSlowError(Exception):
    """With the time that the whole run would take."""


def _impatient(progress: Progress) -> Progress:
    """For what the estimate misses. The first step does not count, as it may compile the plant."""
    first: list[float] = []

    def report(done: float, total: int) -> None:
        progress(done, total)
        if not first:
            first.extend([done, time.thread_time()] if done else [])
        elif (spent_s := time.thread_time() - first[1]) > QUICK_S / 2 and done > first[0]:
            pace_s = spent_s / (done - first[0])
            if pace_s * (total - done) > _PATIENCE_S:
                raise _TooSlowError(pace_s * total)

    return report


@dataclass
class Follower(Generic[_Result]):
    """The latest result of one method on one plant, and the one before it."""

    key: str
    is_device: bool
    kind: str = ""  # the code that it runs, if the key does not name that
    result: _Result | None = None
    earlier: _Result | None = None
    plan: object = None  # that of the result
    was_asked: bool = False  # whether the result is the answer to a press
    _tried: object = None
    _pressed: bool = False
    _asks: bool = False  # whether a press started the latest job
    _size: float = 1.0
    _spent_s: float = 0.0

    def update(
        self,
        plan: object,
        work: Callable[[jobs.Job, Progress], _Result],
        size: Callable[[], float],
        wish: Wish,
        shown_s: float = 0.0,
    ) -> None:
        """`size` estimates the work, with 1 for the most that starts unasked.

        `shown_s` is the time that it took to work out what the page shows of the last result.
        """

        def run(job: jobs.Job) -> _Outcome:
            estimate = size()  # first, as it refuses what would take too long
            progress = job.progress if self._asks else _impatient(job.progress)
            try:
                done = timed(self.kind or self.key, lambda: work(job, progress))
            except _TooSlowError as error:
                return _Outcome(plan, estimate, None, error.args[0])
            return _Outcome(plan, estimate, *done)

        was_running = jobs.is_running(self.key)
        # A press during a run waits for its end, but must never start a device later.
        self._pressed |= wish.pressed and not (self.is_device and was_running)
        follows = wish.follows and not self.is_device
        if not was_running:
            # A simulation with the same seed would give the same result again.
            is_known = not self.is_device and self.plan == self._tried == plan
            # A run that failed is not repeated unasked.
            is_due = follows and plan != self._tried and self._is_quick(size, shown_s)
            if is_known:
                self.was_asked |= self._pressed
            elif self._pressed or is_due:
                self._tried, self._asks = plan, self._pressed
                jobs.start(self.key, run)
            self._pressed = False
        jobs.collect(self.key, self._keep)
        if was_running and (self._pressed or (follows and plan != self._tried)):
            st.rerun()  # the controls moved on while the last run was under way

    def _is_quick(self, size: Callable[[], float], shown_s: float) -> bool:
        try:
            wanted = size()
        except vlab.VlabError:
            return True  # the run is refused at once, and says why
        growth = max(wanted, _OVERHEAD) / max(self._size, _OVERHEAD)
        return wanted <= 1 and (self._spent_s + shown_s) * growth <= QUICK_S

    def _keep(self, outcome: _Outcome) -> None:
        self._size, self._spent_s = outcome.size, outcome.spent_s
        if outcome.result is None:
            self._tried = None
        else:
            self.earlier, self.was_asked = self.result, self._asks
            self.plan, self.result = outcome.plan, outcome.result

    def has_failed(self, plan: object) -> bool:
        return not self.is_device and self._tried == plan != self.plan

    def show_state(self, plan: object, wish: Wish, button: str = "Measure") -> None:
        """Says why the result is not that of the controls."""
        if plan == self.plan or (self.result is None and self.has_failed(plan)):
            return
        sentences = ["These results are of earlier settings."] * (self.result is not None)
        if self.is_device:
            sentences.append("A device measures only when you ask.")
        elif wish.follows and plan != self._tried:
            sentences.append("This takes too long to follow the controls.")
        st.info(" ".join([*sentences, f"Press **{button}** to run these settings."]))


def follower(key: str, is_device: bool) -> Follower[_Result]:
    """Results of devices stay. Of simulations, which can be repeated, only the last two do."""
    known: dict[str, Follower[_Result]] = st.session_state.setdefault("workbench/followers", {})
    known[key] = known.pop(key) if key in known else Follower(key, is_device)
    for old in [name for name, each in known.items() if not each.is_device][:-2]:
        del known[old]
    return known[key]
