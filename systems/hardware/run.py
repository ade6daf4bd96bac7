"""One measurement in progress: its waits, its progress and what it noticed."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import vlab
from systems.hardware.clock import Clock
from systems.system import Progress
from vlab.core.frozen import Floats

Failure = Literal[
    "unavailable",
    "busy",
    "unplugged",
    "time-out",
    "garbled",
    "refused",
    "timing",
    "wiring",
    "too-hot",
    "cancelled",
]
_REPORT_EVERY_S = 0.2


class DeviceError(vlab.VlabError):
    """A device could not do its work. `Device.finished` holds the records that it completed.

    Attributes:
        kind: "unavailable", "busy", "unplugged", "time-out", "garbled", "refused", "timing",
            "wiring", "too-hot" or "cancelled".
    """

    def __init__(self, kind: Failure, message: str) -> None:
        super().__init__(kind, message)
        self.kind = kind

    def __str__(self) -> str:
        return str(self.args[1])


class SwappedInputsError(DeviceError):
    """The signal comes back only where the plant's output should."""


class Take(NamedTuple):
    """One record at the signal's rate, with its periods after each other."""

    u: Floats
    y: Floats
    r: Floats | None = None


@dataclass
class Run:
    clock: Clock
    cancelled: threading.Event
    progress: Progress
    records: int
    record_s: float  # about how long one takes
    takes: list[Take] = field(default_factory=list)
    notices: dict[str, vlab.Notice] = field(default_factory=dict)
    found: dict[str, float] = field(default_factory=dict)  # such as the latency
    _started_s: float = 0.0
    _reported: float = 0.0
    _fraction: float = 0.0

    def begin_record(self) -> None:
        self._started_s, self._fraction = self.clock.now(), 0.0
        self.poll()

    def finish_record(self, take: Take) -> None:
        self.takes.append(take)
        self.progress(len(self.takes), self.records)

    def poll(self) -> None:
        """Report progress, and stop here if that was asked for."""
        if self.cancelled.is_set():
            raise DeviceError("cancelled", "The measurement was stopped.")
        if time.monotonic() - self._reported > _REPORT_EVERY_S:
            self._reported = time.monotonic()
            self._fraction = min((self.clock.now() - self._started_s) / self.record_s, 0.99)
            self.progress(len(self.takes) + self._fraction, self.records)

    def wait_until(self, moment_s: float) -> None:
        self.poll()
        while (left := moment_s - self.clock.now()) > 1e-9:
            self.clock.sleep(min(left, self.clock.longest_sleep_s))
            self.poll()

    def wait(self, seconds: float) -> None:
        self.wait_until(self.clock.now() + seconds)

    def notice(self, kind: str, text: str) -> None:
        """Keep the latest warning of each kind."""
        self.notices[kind] = vlab.Notice(kind, text)

    def note_clipping(self, name: str, values: Floats, limit: float, way_out: str) -> None:
        if clipped := int((abs(values) >= 0.999 * limit).sum()):
            self.notices.setdefault(
                f"clipping {name}",
                vlab.Notice(
                    "clipping",
                    f"Clipping in {name}: {clipped} samples of record {len(self.takes)} reach the "
                    f"end of the recorder's range, and that passes for distortion. {way_out}",
                ),
            )
