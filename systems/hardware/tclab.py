"""The Temperature Control Lab: an Arduino with a heater and a temperature sensor."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

import vlab
from systems.hardware._heater_watch import HeaterWatch
from systems.hardware.device import Device
from systems.hardware.emulators.calibrated_tclab import CalibratedTCLab
from systems.hardware.emulators.tclab import BOARD, TCLabEmulator
from systems.hardware.limits import Limits
from systems.hardware.run import DeviceError, Run, Take
from systems.hardware.serial_port import open_port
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
_MOST_LATE_REPLIES = 9
_NUMBER = re.compile(r"-?\d{1,4}(\.\d+)?")
_BAUD_RATES = (115_200, 9600)  # from firmware 1.2.3 on, and before
_FIXED_LIMIT = 200  # of APMonitor's first firmware


class _Firmware(NamedTuple):
    basic: bool = False  # APMonitor's 1.01 has no P1, R1 or R2, and ignores them
    whole_percent: bool = False  # before 1.4.0, the decimals of a setting are dropped

    @classmethod
    def named(cls, version: str) -> _Firmware:
        if not (found := re.search(r"\d+(\.\d+)+", version)):
            return cls()
        number = tuple(map(int, found[0].split(".")))
        if len(number) == 2:
            return cls(basic=number[0] == 1)
        if number < (1, 1):
            text = f"{version} does not set its heaters in per cent. Load firmware 2.0.1."
            raise DeviceError("refused", text)
        return cls(whole_percent=number < (1, 4))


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
        baud: The rate to try first. Then 115200 and 9600 are tried.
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
        self._heating = False  # whether a heater that is on may be our own doing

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
        version = self._find_baud_rate()
        self._firmware = _Firmware.named(version)
        if not self._firmware.basic:
            self._require_idle()
        elif self.power_limit > _FIXED_LIMIT:
            text = f"{version} gives no more than power_limit = {_FIXED_LIMIT}."
            raise DeviceError("refused", f"{text} Lower that, or load firmware 2.0.1.")
        if self._heating:
            self._switch_off()
        return f"{version}, at {self._number('T1'):.1f} °C"

    @property
    def _board_limit(self) -> int:
        """The steps of power at 100 %."""
        return _FIXED_LIMIT if self._firmware.basic else self.power_limit

    def _find_baud_rate(self) -> str:
        """Leaves the link open, and gives the firmware's name."""
        port = self.port if self._emulator is None else self._emulator.address
        rates, heard = dict.fromkeys((self.baud, *_BAUD_RATES)), ""
        for baud in rates:
            self._disconnect()
            self._link = open_port(self._title, port, baud, self.timeout_s)
            self._clock.sleep(_RESET_S)  # opening the port restarts the board
            try:
                self._link.reset_input_buffer()
                if (reply := self._ask("VER")).startswith("TCLab"):
                    return reply
                heard = heard or reply
            except OSError as error:
                raise _gone(error) from None
            except DeviceError as error:
                if error.kind != "time-out":
                    raise
        tried = f"at {' or '.join(map(str, rates))} baud"
        way_out = "Check the port, and load the TCLab firmware on the Arduino."
        if heard:
            text = f"This is no TCLab {tried}: it calls itself {heard[:40]!r}."
            raise DeviceError("garbled", f"{text} {way_out}")
        raise DeviceError("time-out", f"The TCLab did not answer {tried}. {way_out}")

    def _require_idle(self) -> None:
        """A program that `open_port` cannot see may be using the board."""
        for heater in () if self._heating else (1, 2):
            if setting := self._number(f"R{heater}"):
                raise DeviceError(
                    "busy",
                    f"Heater {heater} of the TCLab is on at {setting:g} %, and vlab has left it "
                    "on: another program may be using it. If none is, pull out the USB cable to "
                    "switch it off, and plug it in again.",
                )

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
                f"The TCLab did not answer {command} within {self.timeout_s:g} s. Check the cable.",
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
        replies = [self._ask("Q1 0\r\nQ2 0\r\nVER")]
        while len(replies) < _MOST_LATE_REPLIES and not replies[-1].startswith("TCLab"):
            replies.append(self._reply("VER"))
        echoes = [_NUMBER.fullmatch(each) and float(each) for each in replies[-3:-1]]
        if echoes != [0, 0] or not replies[-1].startswith("TCLab"):
            raise _garbled("Q1 0", " ".join(replies))
        self._heating = False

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
        if self._firmware.whole_percent:
            return _whole_percentages(wanted, self.power_limit)
        # The board has whole steps of power. Carrying the rounding error over to the next step
        # moves it above the band, where it cannot pass for distortion.
        steps = np.diff(np.round(np.cumsum(wanted)), prepend=0)
        inside_the_step = np.where(steps > 0, steps + 0.25, 0)
        return np.asarray(np.minimum(inside_the_step * 100 / self._board_limit, 100))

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
        if not run.takes:  # not before, so that a check changes nothing on the board
            self._set("Q2", 0)
            if not self._firmware.basic:
                self._set("P1", self.power_limit)
            self._watch = HeaterWatch(1 / (fs_hz * steps), lambda: self._number("T2"))
        self._heating = True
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
            if self._watch.stays_cold(percentage * self._board_limit / 100, read[at]):
                raise DeviceError(
                    "wiring",
                    f"The heater stays at {read[at]:.1f} °C, but should have warmed by "
                    f"{self._watch.least_rise_c:.0f} °C or more. Plug in the heaters' own power "
                    "supply: the USB cable powers only the Arduino.",
                )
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


def _whole_percentages(wanted: Floats, limit: int) -> Floats:
    """The settings whose steps of power add up to those `wanted`, with the error carried over."""
    steps = np.arange(101) * limit // 100
    settings, owed = np.empty(wanted.size), 0.0
    for at, value in enumerate(wanted.tolist()):
        settings[at] = nearest = np.abs(steps - (owed + value)).argmin()
        owed += value - steps[nearest]
    return settings


def _gone(error: OSError) -> DeviceError:
    return DeviceError("unplugged", f"The link to the TCLab broke ({error}). Is it unplugged?")


def _garbled(command: str, reply: str) -> DeviceError:
    text = f"The TCLab's reply to {command} was garbled: {reply[:40]!r}. Check the cable."
    return DeviceError("garbled", text)
