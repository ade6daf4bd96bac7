"""What all adapters share: the checks before a run, and the safe end of one."""

from __future__ import annotations

import atexit
import hashlib
import tempfile
import threading
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar, cast

import numpy as np

import vlab
from systems.hardware._interrupts import deferred_interrupts
from systems.hardware.clock import Clock
from systems.hardware.emulators.emulator import Emulator
from systems.hardware.limits import Limits, describe, nearest_signal
from systems.hardware.run import DeviceError, Run, Take
from systems.system import Progress, System
from vlab.core import checks as check
from vlab.core.frozen import Floats

_Signal = TypeVar("_Signal", bound=vlab.Signal)


@dataclass(kw_only=True, eq=False)
class Device(System):
    """An instrument with a plant wired to it. Its outputs are off except during `measure`.

    One user holds it at a time: for a `with` block, or else for one measurement.

    Attributes:
        settle_s: How long each record plays before any of it is kept.
        timeout_s: How long the instrument may stay silent.
        finished: The complete records of the last measurement, also if it ended early. None if
            there are none.
    """

    settle_s: float = 1.0
    timeout_s: float = 3.0
    finished: vlab.Measurement | vlab.Record | None = field(default=None, init=False, repr=False)

    _title: ClassVar[str]
    _private_settings: ClassVar[tuple[str, ...]]  # where it is, which data files do not tell

    def __post_init__(self) -> None:
        check.not_negative("settle_s", self.settle_s)
        check.positive("timeout_s", self.timeout_s)
        self._emulator: Emulator | None = None
        self._held: ExitStack | None = None
        self._holders = 0
        self._listed_as: str | None = None  # its name in the operator's file
        self._identity: str | None = None  # while it is connected
        self._cancelled, self._running = threading.Event(), threading.Lock()

    @property
    @abstractmethod
    def limits(self) -> Limits:
        """The rates, lengths and ranges that it can play."""

    @abstractmethod
    def _connect(self) -> str:
        """Open the link, see that the outputs are off, and say what answered."""

    @abstractmethod
    def _disconnect(self) -> None: ...

    @abstractmethod
    def _switch_off(self) -> None:
        """Raises DeviceError unless the outputs are known to be off."""

    @abstractmethod
    def _take(self, samples: Floats, fs_hz: float, periods: int | None, run: Run) -> Take:
        """Play one record, once if `periods` is None."""

    def _wiring_source(self, signal: vlab.Signal, run: Run) -> dict[str, Any]:
        """What its wiring check adds to the source of the data, and to the warnings of `run`."""
        return {}

    def _playable_hz(self, fs_hz: float, length: int) -> float:
        return fs_hz

    def _record_s(self, length: int, fs_hz: float, periods: int) -> float:
        return self.settle_s + periods * length / fs_hz

    @property
    def _clock(self) -> Clock:
        return Clock() if self._emulator is None else self._emulator.clock

    def truth(
        self, signal: vlab.Signal, *, realizations: int | None = None, seed: int = 0
    ) -> vlab.Truth | None:
        """That of the plant behind an emulator, as `Plant.truth` gives it. None for a real one."""
        if self._emulator is None:
            return None
        return self._emulator.plant.truth(signal, realizations=realizations, seed=seed)

    def nearest(self, signal: _Signal) -> _Signal:
        """The nearest signal that it can play: `signal` itself, if that fits."""
        super()._require_fit(signal)
        return cast(_Signal, nearest_signal(signal, self.limits, self._playable_hz)[0])

    def _require_fit(self, signal: vlab.Signal) -> None:
        super()._require_fit(signal)
        nearest, faults = nearest_signal(signal, self.limits, self._playable_hz)
        if faults:
            raise vlab.InputError(
                f"The {self._title} cannot play this signal: {'; '.join(faults)}. The nearest that "
                f"fits has {describe(nearest)}. In Python, device.nearest(signal) makes it"
            )

    def duration_s(self, signal: vlab.Signal, *, periods: int = 2) -> float:
        """About how long a real instrument takes to measure `signal` with so many `periods`."""
        super()._require_fit(signal)
        repeats = check.count("periods", periods) if isinstance(signal, vlab.PeriodicSignal) else 1
        return len(signal.samples) * self._record_s(signal.samples.shape[-1], signal.fs_hz, repeats)

    def check(self) -> str:
        """Connect without driving anything, and say what answered. Raises `DeviceError`."""
        with self:
            return self._connected()

    def cancel(self) -> None:
        """Stop measuring until the device is released. It may be called from any thread."""
        self._cancelled.set()

    @property
    def _is_real(self) -> bool:
        return self._emulator is None

    def __enter__(self) -> Self:
        if self._held is None:
            self._held = self._hold()
            self._cancelled.clear()
        self._holders += 1
        return self

    def __exit__(self, *error: object) -> None:
        self._holders -= 1
        if self._holders <= 0:
            self.close()

    def close(self) -> None:
        """Release the device. Its outputs are off already."""
        held, self._held, self._holders = self._held, None, 0
        if held is not None:
            with held:
                self._drop_link()

    def _hold(self) -> ExitStack:
        held = ExitStack()
        if self._emulator is not None:
            held.enter_context(self._emulator.running())
            return held
        import filelock

        place = repr([str(getattr(self, name)).lower() for name in self._private_settings])
        name = hashlib.sha256(f"{self._title}{place}".encode()).hexdigest()[:16]
        # The system releases the lock if its holder dies.
        lock = filelock.FileLock(
            Path(tempfile.gettempdir()) / f"vlab-{name}.lock", mode=0o666, thread_local=False
        )
        try:
            held.enter_context(lock.acquire(timeout=0))
        except (filelock.Timeout, PermissionError):
            raise self._busy() from None
        return held

    def _busy(self) -> DeviceError:
        text = f"Someone else is using the {self._title}. Try again when they have finished."
        return DeviceError("busy", text)

    def _connected(self) -> str:
        if self._identity is None:
            try:
                self._identity = self._connect()
            except BaseException:
                self._disconnect()
                raise
        return self._identity

    def _drop_link(self) -> None:
        if self._identity is not None:
            self._identity = None
            self._disconnect()

    def _measure_periodic(
        self, signal: vlab.PeriodicSignal, periods: int, seed: int | None, progress: Progress
    ) -> vlab.Measurement:
        return cast(vlab.Measurement, self._play(signal, periods, seed, progress))

    def _measure_once(
        self, signal: vlab.Signal, seed: int | None, progress: Progress
    ) -> vlab.Record:
        return cast(vlab.Record, self._play(signal, None, seed, progress))

    def _play(
        self, signal: vlab.Signal, periods: int | None, seed: int | None, progress: Progress
    ) -> vlab.Measurement | vlab.Record | None:
        record_s = self._record_s(signal.samples.shape[-1], signal.fs_hz, periods or 1)
        run = Run(self._clock, self._cancelled, progress, len(signal.samples), record_s)
        with self._alone(), self, deferred_interrupts(self.cancel):
            self.finished = None
            if self._emulator is not None:
                self._emulator.reseed(seed)
            self._connected()
            try:
                with self._driving(run):
                    for samples in signal.samples[:, 0]:
                        run.begin_record()
                        run.finish_record(self._take(samples, signal.fs_hz, periods, run))
            finally:
                self.finished = self._collected(signal, run, seed) if run.takes else None
        return self.finished

    @contextmanager
    def _alone(self) -> Iterator[None]:
        if not self._running.acquire(blocking=False):
            raise self._busy()
        try:
            yield
        finally:
            self._running.release()

    @contextmanager
    def _driving(self, run: Run) -> Iterator[None]:
        """However the block ends, the outputs go off, and an error says how things stand."""
        atexit.register(self._leave_off)  # a daemon thread never gets to the lines below
        try:
            yield
        except BaseException as error:
            done = f"{len(run.takes)} of {run.records} records were finished, and are kept."
            state = f"{self._leave_off() or 'The outputs are off.'} {done if run.takes else ''}"
            self._drop_link()  # replies may be out of step with the questions now
            if self._emulator is not None and (cause := self._emulator.plant_error):
                self._emulator.plant_error = None
                raise cause from None
            if isinstance(error, DeviceError):
                raise type(error)(error.kind, f"{error} {state}".strip()) from None
            error.add_note(state)
            raise
        else:
            if warning := self._leave_off():
                run.notice("still-on", warning)
                self._drop_link()
        finally:
            atexit.unregister(self._leave_off)

    def _leave_off(self) -> str | None:
        """Switch off, and give a warning if that failed."""
        try:
            self._switch_off()
        except DeviceError:
            return f"THE OUTPUTS MAY STILL BE ON: cut the power of the {self._title}."
        return None

    def _collected(
        self, signal: vlab.Signal, run: Run, seed: int | None
    ) -> vlab.Measurement | vlab.Record:
        u, y, r = (
            None if each[0] is None else np.array(each)[:, None]
            for each in zip(*run.takes, strict=True)
        )
        assert u is not None
        assert y is not None
        if (done := len(run.takes)) < run.records:
            run.notice("incomplete", f"The run ended after {done} of {run.records} records.")
        checked = self._wiring_source(signal, run)
        shown = (item.name for item in fields(self) if item.init)
        settings = {n: getattr(self, n) for n in shown if n not in self._private_settings}
        system = {"name": type(self).__name__, "emulated": self._emulator is not None}
        record = vlab.Record(
            u=u,
            y=y,
            r=r,
            fs_hz=signal.fs_hz,
            inputs=self.inputs,
            outputs=self.outputs,
            source={
                "system": system | settings | run.found,
                "signal": dict(signal.description),
                "seed": seed,
                **checked,
            },
            warnings=tuple(run.notices.values()),
        )
        if not isinstance(signal, vlab.PeriodicSignal):
            return record
        return record.cut(period=signal.period, excited=signal.excited)
