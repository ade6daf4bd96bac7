"""Measurements that run beside the page, so that they can be watched and stopped.

A job outlives a rerun and a page change. It stops when its browser tab or the server closes.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

import systems
import vlab
from lessons.app.widgets import as_text

_System = TypeVar("_System", bound=systems.System)
_QUICK_S = 0.3
_POLL_S = 0.2
_RECONNECT_POLLS = 10  # a hiccup of the network should not end an hour's measurement


class Job:
    def __init__(self, work: Callable[[Job], Any], is_watched: Callable[[], bool]) -> None:
        self.result: Any = None
        self.error: Exception | None = None
        self.share, self.state = 0.0, "Measuring…"
        self.ended, self._stopping = threading.Event(), threading.Event()
        self._devices: list[systems.Device] = []
        # No daemons, so that the server waits until the outputs are off.
        threading.Thread(target=self._work, args=(work,), daemon=False).start()
        threading.Thread(target=self._watch, args=(is_watched,), daemon=False).start()

    def using(self, system: _System) -> _System:
        """Let `stop` reach this system."""
        if isinstance(system, systems.Device):
            self._devices.append(system)
        return system

    def progress(self, done: float, total: int) -> None:
        if self._stopping.is_set() and not self._devices:
            raise vlab.VlabError("The measurement was stopped.")
        self.share, self.state = done / total, f"Measured {int(done)} of {total}"

    def stop(self) -> None:
        self._stopping.set()

    def _work(self, work: Callable[[Job], Any]) -> None:
        try:
            self.result = work(self)
        except Exception as error:  # the page shows it, or raises it again
            self.error = error
        finally:
            self.ended.set()

    def _watch(self, is_watched: Callable[[], bool]) -> None:
        unwatched = 0
        while not self.ended.wait(_POLL_S):
            unwatched = 0 if is_watched() else unwatched + 1
            if unwatched > _RECONNECT_POLLS or not threading.main_thread().is_alive():
                self.stop()
            for device in self._devices if self._stopping.is_set() else ():
                device.cancel()


def is_running(key: str) -> bool:
    return f"job/{key}" in st.session_state


def has_failed(key: str) -> bool:
    return f"job/{key}/failure" in st.session_state


def abandon(key: str) -> None:
    """Stop a job that is no longer wanted, wait until its device is free, and forget it."""
    if (job := st.session_state.get(f"job/{key}")) is not None:
        job.stop()
        job.ended.wait()
        del st.session_state[f"job/{key}"]
    st.session_state.pop(f"job/{key}/failure", None)


def start(key: str, work: Callable[[Job], Any]) -> None:
    """`work` runs in another thread, so it must not use Streamlit."""
    if is_running(key):
        return
    context, server = get_script_run_ctx(), runtime.get_instance() if runtime.exists() else None
    session = context.session_id if context else ""
    st.session_state.pop(f"job/{key}/failure", None)
    st.session_state[f"job/{key}"] = Job(
        work, lambda: server is None or bool(server.is_active_session(session))
    )


def collect(key: str, keep: Callable[[Any], object]) -> bool:
    """Show the progress of a job until it ends, and give its result to `keep`. True if it did.

    The reason for a failure stays on the page until the next start.
    """
    job: Job | None = st.session_state.get(f"job/{key}")
    if job is not None:
        _wait_for(job, key)
        if job.error is None:
            keep(job.result)
        del st.session_state[f"job/{key}"]
        if isinstance(job.error, vlab.VlabError):
            st.session_state[f"job/{key}/failure"] = str(job.error)
        elif job.error is not None:
            raise job.error
    if failure := st.session_state.get(f"job/{key}/failure"):
        st.error(as_text(failure))
    return job is not None and job.error is None


def _wait_for(job: Job, key: str) -> None:
    if job.ended.wait(_QUICK_S):
        return
    place = st.empty()
    with place.container():
        bar = st.progress(job.share, job.state)
        st.button("Stop", key=f"job/{key}/stop", on_click=job.stop)
    while not job.ended.wait(_POLL_S):
        bar.progress(job.share, job.state)
    place.empty()
