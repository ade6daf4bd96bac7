"""The Temperature Control Lab: an Arduino with a heater and a temperature sensor."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

import vlab
from systems.hardware._drivers import driver
from systems.hardware.device import Device
from systems.hardware.emulators.calibrated_tclab import CalibratedTCLab
from systems.hardware.emulators.tclab import BOARD, TCLabEmulator
from systems.hardware.limits import Limits
from systems.hardware.run import DeviceError, Run, Take
from systems.plants.heater import Heater, thyristor_share
from vlab.core import checks as check
from vlab.core.frozen import Floats
from vlab.core.sampling import anti_alias, interpolate, pad_to_rest
from vlab.core.words import counted

_RESET_S = 2.0
_LONGEST_STEP_S = 2.0
_FEWEST_STEPS = 4  # in a sample
_PLAUSIBLE_JUMP_C = 5.0
_JITTER = 0.1  # of a step
_STALL_S = 20.0
_NUMBER = re.compile(r"-?\d{1,4}(\.\d+)?")


@dataclass(kw_only=True, eq=False)
class TCLab(Device):
    """A command in volts sets heater 1, and sensor 1 reads its temperature.

    The heater is set and the sensor read several times in each sample, so the board follows the
    band-limited signal as a simulated plant does.

    Attributes:
        port: The serial port, such as COM3 or /dev/ttyACM0.
        thyristor: Whether the command passes the S-curve of `systems.Heater`. If not, the power
            is proportional to it.
        full_scale_v: The command for full power.
        power_limit: What full power is, from 1 to 255.
        max_temperature_c: The run stops when the sensor reads more.
        baud: 115200, or 9600 for older boards.
    """

    port: str
    thyristor: bool = True
    full_scale_v: float = 10.0
    power_limit: int = 200
    max_temperature_c: float = 60.0
    baud: int = 115_200
    settle_s: float = 900.0

    _title: ClassVar[str] = "TCLab"
    _private_settings: ClassVar[tuple[str, ...]] = ("port",)

    def __post_init__(self) -> None:
        super().__post_init__()
        check.instance("port", self.port, str, "`vlab devices --scan` lists the ports")
        check.instance("thyristor", self.thyristor, bool, "use true or false")
        check.positive("full_scale_v", self.full_scale_v)
        check.within("power_limit", check.count("power_limit", self.power_limit), 1, 255)
        check.within("max_temperature_c", self.max_temperature_c, 0, 100)
        check.count("baud", self.baud)
        self._link: Any = None

    @classmethod
    def emulated(cls, plant: Heater = BOARD, *, calibrated: bool = False, **settings: Any) -> Self:
        """A board with these `settings`, and the lags, delay and noise of a simulated `plant`.

        If `calibrated`, a heat balance that is fitted to a real board, with radiation, takes the
        place of the plant's power, lags and air flow.
        """
        board = cls(**{"port": "emulator", **settings})
        kind = CalibratedTCLab if check.switch("calibrated", calibrated) else TCLabEmulator
        board._emulator = kind(plant, board.thyristor, board.full_scale_v, board.power_limit)
        return board

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        return (vlab.Channel("temperature", "°C"),)

    @property
    def limits(self) -> Limits:
        return Limits(fs_hz=(0.01, 2), max_samples=16_384, input_range=(0, self.full_scale_v))

    def _connect(self) -> str:
        serial = driver("serial")
        port = self.port if self._emulator is None else self._emulator.address
        try:
            self._link = serial.serial_for_url(
                port, self.baud, timeout=self.timeout_s, write_timeout=self.timeout_s
            )
            self._clock.sleep(_RESET_S)  # opening the port restarts the board
            self._link.reset_input_buffer()
        except (OSError, ValueError) as error:
            raise DeviceError(
                "unavailable",
                f"The TCLab's port cannot be opened: {error}. Check the USB cable, and that no "
                "other program has it; `vlab devices --scan` lists the ports.",
            ) from None
        self._set("Q1", 0)
        if not (version := self._ask("VER")).startswith("TCLab"):
            raise DeviceError("garbled", f"This is no TCLab: it calls itself {version[:40]!r}.")
        self._set("Q2", 0)
        self._set("P1", self.power_limit)
        return f"{version}, at {self._number('T1'):.1f} °C"

    def _disconnect(self) -> None:
        if self._link is not None:
            with suppress(OSError):
                self._link.close()
        self._link = None

    def _ask(self, command: str) -> str:
        try:
            self._link.write(f"{command}\r\n".encode())
        except OSError as error:
            raise _gone(error) from None
        return self._reply(command)

    def _reply(self, command: str) -> str:
        try:
            reply: bytes = self._link.read_until(b"\n", 200)
        except OSError as error:
            raise _gone(error) from None
        if not reply.endswith(b"\n") and len(reply) < 200:
            raise DeviceError(
                "time-out",
                f"The TCLab did not answer {command} within {self.timeout_s:g} s. Check the cable; "
                "older boards need baud = 9600.",
            )
        return reply.decode("latin-1").strip()

    def _number(self, command: str) -> float:
        if not _NUMBER.fullmatch(reply := self._ask(command)):
            raise _garbled(command, reply)
        return float(reply)

    def _set(self, name: str, value: float) -> None:
        command = f"{name} {value:.2f}"
        if abs((echo := self._number(command)) - value) > 0.02:
            raise _garbled(command, str(echo))

    def _switch_off(self) -> None:
        # A late reply may come first, so the version marks the end of the queue.
        reply = self._ask("Q1 0\r\nQ2 0\r\nVER")
        for _ in range(8):
            if reply.startswith("TCLab"):
                break
            reply = self._reply("VER")
        if self._number("R1") != 0:
            raise DeviceError("garbled", "The heater is still on.")

    def _temperature(self, before: float | None) -> float:
        reading = self._number("T1")
        # A lost digit, or a spike, still looks like a number.
        if before is not None and abs(reading - before) > _PLAUSIBLE_JUMP_C:
            reading = self._number("T1")
        if reading > self.max_temperature_c:
            raise DeviceError(
                "too-hot",
                f"The heater reached {reading:.1f} °C, over the limit of "
                f"{self.max_temperature_c:g} °C. Let it cool, and lower the offset or the level.",
            )
        if reading < -20:  # the limit could not protect a board with a dead sensor
            raise DeviceError("wiring", f"The sensor reads {reading:g} °C: is the shield loose?")
        return reading

    def _percentages(self, command: Floats) -> Floats:
        share = np.clip(command / self.full_scale_v, 0, 1)
        wanted = (thyristor_share(share) if self.thyristor else share) * self.power_limit
        # The board has whole steps of power. Carrying the rounding error over to the next step
        # moves it above the band, where it cannot pass for distortion.
        steps = np.diff(np.round(np.cumsum(wanted)), prepend=0)
        inside_the_step = np.where(steps > 0, steps + 0.25, 0)
        return np.asarray(np.minimum(inside_the_step * 100 / self.power_limit, 100))

    def _take(self, samples: Floats, fs_hz: float, periods: int | None, run: Run) -> Take:
        steps = max(_FEWEST_STEPS, math.ceil(1 / (fs_hz * _LONGEST_STEP_S)))
        lead, offset = math.ceil(self.settle_s * fs_hz * steps), samples.mean()
        cycle = samples if periods else offset + pad_to_rest(samples - offset, 0)
        # Holding the value of the middle of each step adds no delay.
        fine = interpolate(cycle, 2 * steps)[1::2]
        kept = samples.size * steps * (periods or 1)
        command = fine[np.arange(-lead, kept) % fine.size]
        if periods is None:
            command[:lead] = offset
        read = self._follow(self._percentages(command), 1 / (fs_hz * steps), run)[lead:]
        if periods is not None:
            return Take(np.tile(samples, periods), anti_alias(read, steps))
        mirrored = np.concatenate([read, read[::-1]])  # so that its ends join
        return Take(samples, anti_alias(mirrored, steps)[: samples.size])

    def _follow(self, percentages: Floats, step_s: float, run: Run) -> Floats:
        """Read the sensor and set the heater at fixed moments."""
        read, late_s = np.empty(percentages.size), np.empty(percentages.size)
        start = run.clock.now()
        for at, percentage in enumerate(percentages.tolist()):
            run.wait_until(start + at * step_s)
            late_s[at] = run.clock.now() - start - at * step_s
            if late_s[at] > _STALL_S:
                text = f"The computer stood still for {late_s[at]:.0f} s. Keep it from sleeping."
                raise DeviceError("timing", text)
            read[at] = self._temperature(read[at - 1] if at else None)
            self._set("Q1", percentage)
        worst = run.found["jitter_s"] = max(float(late_s.max()), run.found.get("jitter_s", 0))
        if missed := int((late_s > step_s).sum()):
            text = (
                f"{counted(missed, 'reading')} of record {len(run.takes)} came more than a step "
                "late"
            )
            run.notice("lost-samples", f"{text}, which adds noise. Close other programs.")
        elif worst > _JITTER * step_s:
            text = f"Readings were up to {worst:.2g} s late, on a step of {step_s:.2g} s"
            run.notice("jitter", f"{text}, which adds noise. Close other programs.")
        return read


def _gone(error: OSError) -> DeviceError:
    return DeviceError("unplugged", f"The link to the TCLab broke ({error}). Is it unplugged?")


def _garbled(command: str, reply: str) -> DeviceError:
    text = f"The TCLab's reply to {command} was garbled: {reply[:40]!r}. Check the cable."
    return DeviceError("garbled", text)


def list_ports() -> list[str]:
    ports = driver("serial.tools.list_ports").comports()
    return [f"{port.device} ({port.description})" for port in ports]
