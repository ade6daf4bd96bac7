"""Instruments that play a voltage and record two."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.polynomial import Polynomial

import vlab
from systems.hardware._channels import look_alike, look_swapped
from systems.hardware.device import Device
from systems.hardware.run import Run, SwappedInputsError
from systems.hardware.wiring import findings
from systems.hardware.wiring.findings import Wiring
from systems.plants.static import Static
from systems.system import Progress
from vlab.core import checks as check
from vlab.core.frozen import Floats
from vlab.core.power import level_db
from vlab.nonparametric.floor import SOURCE_KEY, Floor

if TYPE_CHECKING:
    from systems.hardware.wiring.stored import Checks

# They change nothing that a wire would show.
_NOT_OF_THE_BENCH = {"settle_s", "timeout_s", "max_latency_s", "max_drive_v", "closed_loop"}
_PUT_IN = (
    "Take the plant out. Join the lead for its input and the lead for its output with a plain "
    "wire. The check plays up to {:.2g} V."
)
_TAKE_OUT = "Now take the wire out. Leave every other cable as it is, and the plant unconnected."
_ABOUT_A_SWAP = {
    False: "The inputs are not swapped.",
    None: "The check cannot tell whether the inputs are swapped: a wire gives both the same "
    "signal. That takes the second step, in which you take the wire out.",
}


@dataclass(kw_only=True, eq=False)
class Analog(Device):
    """Gains describe what lies between the instrument and the plant. Data is the plant's own.

    Attributes:
        drive_gain: Volts at the plant when the instrument plays 1.
        input_gain: What the instrument reads for 1 V at the plant's input.
        output_gain: The same for the plant's output.
        max_drive_v: The highest peak that the plant may get. By default all that can be played.
    """

    drive_gain: float = 1.0
    input_gain: float = 1.0
    output_gain: float = 1.0
    max_drive_v: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("drive_gain", "input_gain", "output_gain"):
            check.positive(name, getattr(self, name))
        if self.max_drive_v is not None:
            check.positive("max_drive_v", self.max_drive_v)
        self._checks: Checks | None = None  # those that no file holds
        self._checking = False

    @property
    def _range(self) -> tuple[float, float]:
        peak = min(self.drive_gain, self.max_drive_v or self.drive_gain)
        return -peak, peak

    @property
    def _recorder_limits(self) -> tuple[float, float]:
        """The most that each input can read."""
        return 1, 1

    def _level_fault(self, drive: float) -> str | None:
        """For an input that reads so many times the signal. None if it is not calibrated."""
        return None

    def _note_channels(self, played: Floats, u: Floats, y: Floats, fs_hz: float, run: Run) -> None:
        if look_swapped(played, u, y, fs_hz):
            run.notices["swapped"] = vlab.Notice(
                "wiring",
                "The inputs seem to be swapped: the recorded output has the spectrum that was "
                "played, and the recorded input has not. The response is then the inverse of the "
                "plant's. Exchange the two cables, unless the plant is in a loop.",
            )
        elif self._is_real and look_alike(u, y):
            run.notices["alike"] = vlab.Notice(
                "wiring",
                "The output equals the input to 0.1 %. Is a wire in place of the plant, or is "
                "the input mono?",
            )

    def check_wiring(
        self,
        signal: vlab.Signal,
        *,
        ask: Callable[[str], object] | None = None,
        progress: Progress | None = None,
    ) -> Wiring:
        """Measure a plain wire in place of the plant, and store the result for this device.

        It finds the gain and the shift between the channels, and the instrument's own distortion
        at levels up to the end of its range. Later data carries that floor, and no verdict counts
        distortion under it as the plant's. An emulator puts the wire in by itself.

        Args:
            signal: The one that you will measure with. It gives the band and the lowest level.
            ask: Shows an instruction and returns when it is done, as `input` does. Without it,
                the wire must be in place, and the check cannot tell whether the inputs are swapped.
            progress: Called with the number of finished levels and the number of all.
        """
        signal = self.nearest(signal)
        check.function("ask", ask, optional=True)
        check.function("progress", progress, optional=True)
        limits = np.divide(self._recorder_limits, (self.input_gain, self.output_gain))
        peak = float(min(self._range[1], *limits))
        levels = findings.levels_for(
            check.positive("the rms of signal", signal.samples.std()), peak
        )
        probes = [self.nearest(findings.probe_for(signal, rms)) for rms in levels]
        with self:
            self.check()
            if ask:
                ask(_PUT_IN.format(peak))
            measured = self._climb(probes, progress or (lambda done, total: None))
            paths = [findings.path_of(data) for data in measured]
            best = min(range(len(paths)), key=lambda at: paths[at].scatter)
            swapped = None
            if ask and paths[0].is_wire:
                ask(_TAKE_OUT)
                swapped = self._is_swapped(probes[best], measured[best])
        drive = float(findings.strengths(measured[best])[0] / probes[best].samples.std())
        return self._conclude(measured, paths[best], drive, swapped)

    @contextmanager
    def _in_place_of_the_plant(self, gain: float) -> Iterator[None]:
        emulator = self._emulator
        if emulator is not None:
            plant, emulator.plant = emulator.plant, Static(Polynomial([0, gain]))
        self._checking = True
        try:
            yield
        finally:
            self._checking = False
            if emulator is not None:
                emulator.plant = plant

    def _climb(self, probes: list[vlab.Multisine], progress: Progress) -> list[vlab.Measurement]:
        """From the lowest level, so that a plant that was left in place gets no more than that."""
        measured: list[vlab.Measurement] = []

        def report(done: float, total: int) -> None:
            progress(len(measured) + done / total, len(probes))

        with self._in_place_of_the_plant(1):
            for probe in probes:
                measured.append(data := self.measure(probe, seed=len(measured), progress=report))
                clips = any(each.kind == "clipping" for each in data.warnings)
                if clips or (len(measured) == 1 and not findings.path_of(data).is_wire):
                    break
        return measured

    def _is_swapped(self, probe: vlab.Multisine, with_wire: vlab.Measurement) -> bool | None:
        one = vlab.PeriodicSignal(
            samples=probe.samples[:1], fs_hz=probe.fs_hz, excited=probe.excited
        )
        with self._in_place_of_the_plant(0):
            try:
                return findings.swapped_by(with_wire, self.measure(one, seed=0))
            except SwappedInputsError:
                return True

    def _conclude(
        self,
        measured: list[vlab.Measurement],
        path: findings.Path,
        drive: float,
        swapped: bool | None,
    ) -> Wiring:
        first = measured[0]
        assert first.excited is not None
        low, high = (float(each) for each in first.excited[[0, -1]] * first.fs_hz / first.period)
        faults = findings.faults_of(path, high, self.output_gain)
        if swapped:
            faults.insert(0, "The inputs are swapped. Exchange the two cables at the instrument.")
        floor, rms, shares, lines = None, np.zeros(0), np.zeros((2, 0)), []
        if path.is_wire:
            faults += filter(None, [self._level_fault(drive)])
            floor = Floor.measured(measured)
            tables = np.array(list(floor.channels.values()))
            rms, shares = tables[0, 0], tables[:, 1:].sum(axis=1)
            lines = [
                *([] if swapped else [_ABOUT_A_SWAP[swapped]]),
                f"The wire reads a gain of {path.gain:.4f} and a shift of "
                f"{1e6 * path.shift_s:z.3f} µs. The input reads {drive:.3g} times the level that "
                "was asked for. Only a voltmeter can tell whether that is right in volts.",
                findings.floor_text(rms, shares, (low, high)),
            ]
        heading = "Put this right, and repeat the check:" if faults else "No fault was found."
        # Another gain may be a plant that was left in. Its distortion must not outlast the fault.
        stored = self._store(faults, floor if path.has_unit_gain else None)
        lines = [heading, *(f"- {each}" for each in faults), *lines, stored]
        return Wiring(
            faults=tuple(faults),
            swapped=swapped,
            gain=path.gain,
            shift_s=path.shift_s,
            drive=drive,
            band_hz=(low, high),
            rms=tuple(rms.tolist()),
            floor_db=tuple(level_db(each) for each in shares.max(axis=0)),
            text="\n".join(lines),
        )

    @property
    def _checks_file(self) -> Path | None:
        """None for an emulator that is not the operator's: lessons must not depend on a check."""
        from systems.hardware.wiring.stored import file_for

        if not self._is_real and self._listed_as is None:
            return None
        names = {item.name for item in fields(self) if item.init} - _NOT_OF_THE_BENCH
        place = {"kind": self._title, "emulator": None if self._is_real else self._listed_as}
        return file_for(place | {name: getattr(self, name) for name in names})

    def _stored_checks(self) -> tuple[Checks | None, str | None]:
        """With a hint, if there should be some and are none."""
        if self._checks is not None or not (self._is_real or self._listed_as):
            return self._checks, None
        from systems.hardware.wiring.stored import read_checks

        command = f"vlab wiring {self._listed_as}" if self._listed_as else "device.check_wiring"
        assert self._checks_file is not None
        try:
            checks = read_checks(self._checks_file)
        except vlab.InputError as error:
            return None, f"The wiring check was not used. {error}. Repeat it: {command}"
        if checks is not None or not self._is_real:
            return checks, None
        return None, (
            f"This {self._title} has had no wiring check with these settings, so its own "
            f"distortion may pass for the plant's. To check it with a plain wire, use {command}"
        )

    def _store(self, faults: list[str], floor: Floor | None) -> str:
        """Says where."""
        from systems.hardware.wiring.stored import Checks, write_checks

        earlier = self._stored_checks()[0]
        checks = Checks(
            device=self._listed_as or self._title,
            date=time.strftime("%Y-%m-%d"),
            faults=faults,
            floors=earlier.floors if earlier else [],
        )
        self._checks = checks if floor is None else checks.with_floor(floor)
        if (file := self._checks_file) is None:
            return "This was a rehearsal on an emulator, so no file was written."
        try:
            write_checks(file, self._checks)
        except vlab.InputError as error:
            return f"THE RESULT IS NOT STORED: {error}. Name another folder in VLAB_WIRING."
        self._checks = None  # another program may check it again
        return f"The result is stored in {file}."

    def _wiring_source(self, signal: vlab.Signal, run: Run) -> dict[str, Any]:
        if self._checking:
            return {}
        checks, hint = self._stored_checks()
        if hint:
            run.notice("unchecked-wiring", hint)
        if checks is None:
            return {}
        if checks.faults:
            text = f"The wiring check of {checks.date} failed, and was not repeated."
            run.notices["checked"] = vlab.Notice("wiring", " ".join([text, *checks.faults]))
        floor = checks.floor_for(findings.band_of(signal))
        return {} if floor is None else {SOURCE_KEY: floor.to_json()}
