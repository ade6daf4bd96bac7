"""The Red Pitaya STEMlab 125-14, as generator and recorder."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

import vlab
from systems.hardware._analog import Analog
from systems.hardware._captures import Aligner, shift_towards
from systems.hardware._scpi import ScpiLink
from systems.hardware.emulators.red_pitaya import RedPitayaEmulator
from systems.hardware.limits import Limits
from systems.hardware.run import DeviceError, Run, Take
from systems.simulation.plant import Plant
from vlab.core import checks as check
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power

_CLOCK_HZ = 125e6
_BUFFER = 16_384
_JUMPERS = {1: "LV", 20: "HV"}
_ALIKE = 0.3
_FROM_POSITION = ("DATA:START:N?", "DATA:STA:N?")  # some firmware knows only one spelling
_INTO_50_OHM = "SOUR1:LOAD L50"
_TOO_STRONG = 1.5  # an open output gives twice the level
_LEVEL_TOLERANCE = 0.1  # the board is calibrated to a few per cent
_SMOOTH = 16  # steps of the generator in the fastest sine, for an error of about 1 %


def _timing(fs_hz: float, period: int) -> tuple[int, int]:
    """The decimation, and the periods in the buffer, that come nearest to this rate.

    Only a power of two is exact in the generator. Of equals, the finest steps win.
    """
    options = []
    for decimation in (2**n for n in range(17)):
        wanted = fs_hz / period * _BUFFER * decimation / _CLOCK_HZ
        cycles = min(max(round(wanted), 1), _BUFFER // period)
        options.append((round(abs(math.log(cycles / wanted)), 9), decimation, cycles))
    return min(options)[1:]


@dataclass(kw_only=True, eq=False)
class RedPitaya(Analog):
    """OUT1 drives the plant, IN1 records its input and IN2 its output.

    Attributes:
        host: Its name or address on the network.
        port: That of its SCPI server.
        input_range_v: 1 or 20, as the jumpers of IN1 are set.
        output_range_v: The same for IN2.
        closed_loop: Whether OUT1 is the reference of a loop. The data then holds it as r, taken
            from the known signal.
    """

    host: str
    port: int = 5000
    input_range_v: int = 1
    output_range_v: int = 1
    closed_loop: bool = False
    timeout_s: float = 5.0

    _title: ClassVar[str] = "Red Pitaya"
    _private_settings: ClassVar[tuple[str, ...]] = ("host", "port")

    def __post_init__(self) -> None:
        super().__post_init__()
        check.instance("host", self.host, str, "give its name or address")
        check.instance("closed_loop", self.closed_loop, bool, "use true or false")
        check.within("port", check.count("port", self.port), 1, 65535)
        for name in ("input_range_v", "output_range_v"):
            if check.number(name, getattr(self, name)) not in _JUMPERS:
                raise vlab.InputError(f"{name}={getattr(self, name)} must be 1 or 20")
        self._link: ScpiLink | None = None

    @classmethod
    def emulated(cls, plant: Plant, **settings: Any) -> Self:
        """A board with these `settings` and a simulated `plant`, served on this computer alone."""
        check.instance("plant", plant, Plant, "use one such as systems.Duffing()")
        board = cls(**{"host": "127.0.0.1", "closed_loop": plant._in_loop, **settings})
        gains = board.drive_gain, board.input_gain, board.output_gain
        board._emulator = RedPitayaEmulator(plant, gains, board._ranges)
        return board

    @property
    def _recorder_limits(self) -> tuple[float, float]:
        return self._ranges

    def _level_fault(self, drive: float) -> str | None:
        if abs(drive - 1) < _LEVEL_TOLERANCE:
            return None
        return (
            f"IN1 reads {drive:.3g} times the level that was asked for. End OUT1 in 50 Ω, and "
            "check the jumpers, drive_gain and input_gain."
        )

    @property
    def _ranges(self) -> tuple[int, int]:
        return self.input_range_v, self.output_range_v

    @property
    def limits(self) -> Limits:
        return Limits(
            fs_hz=(1, _CLOCK_HZ),
            max_samples=_BUFFER,
            input_range=self._range,
            periodic_only=True,
            rates="whole periods must fill 16384 samples at 125 MHz over a power of two",
        )

    def _playable_hz(self, fs_hz: float, length: int) -> float:
        decimation, cycles = _timing(fs_hz, length)
        return _CLOCK_HZ / decimation * cycles * length / _BUFFER

    def _record_s(self, length: int, fs_hz: float, periods: int) -> float:
        decimation, cycles = _timing(fs_hz, length)
        captures = math.ceil(periods / cycles)
        return self.settle_s + captures * (_BUFFER * decimation / _CLOCK_HZ + 0.1)

    def _open(self) -> ScpiLink:
        host, port = (self.host, self.port)
        if isinstance(self._emulator, RedPitayaEmulator):
            host, port = self._emulator.host_and_port
        self._link = ScpiLink(self._title, host, port, self.timeout_s)
        return self._link

    def _connect(self) -> str:
        link = self._open()
        if not (identity := link.ask("*IDN?")).startswith("REDPITAYA"):
            raise DeviceError("garbled", f"This is no Red Pitaya: it says {identity[:40]!r}.")
        self._ask_for_off(link)
        # A Gen 2 board expects an open output after each reset. Others refuse this command.
        self._load = (_INTO_50_OHM,) if link.accepts(_INTO_50_OHM, identity) else ()
        link.send("ACQ:DATA:FORMAT ASCII")
        known = (x for x in _FROM_POSITION if link.accepts(f"ACQ:SOUR1:{x} 0,1", identity))
        if (query := next(known, None)) is None:
            text = "This Red Pitaya cannot read its buffer from a position. Update its software."
            raise DeviceError("refused", text)
        self._data_query = query
        return identity

    def _disconnect(self) -> None:
        if self._link is not None:
            self._link.close()
        self._link = None

    @staticmethod
    def _ask_for_off(link: ScpiLink) -> None:
        link.ask("OUTPUT1:STATE OFF", "GEN:RST", "OUTPUT1:STATE?", among=("OFF", "0"))

    def _switch_off(self) -> None:
        with suppress(DeviceError):
            if self._link is not None:
                return self._ask_for_off(self._link)
        # The generator plays on without a link. A new one has no stale replies in it.
        self._disconnect()
        return self._ask_for_off(self._open())

    def _take(self, samples: Floats, fs_hz: float, periods: int | None, run: Run) -> Take:
        assert self._link is not None
        assert periods is not None
        period = samples.size
        decimation, cycles = _timing(fs_hz, period)
        played = np.fft.rfft(np.tile(samples, cycles), norm="forward")
        self._generate(self._link, played, cycles * period, decimation, run)
        run.wait(self.settle_s)
        if not run.takes:
            self._aligner = Aligner()
        captures: list[Complexes] = []
        while len(captures) * cycles < periods:
            spectra = self._capture(self._link, decimation, run)[:, : played.size]
            aligned, likeness = (
                shift_towards(spectra, captures[0])
                if captures
                else self._aligner.first_of_record(spectra, played)
            )
            if likeness < _ALIKE:
                raise DeviceError(
                    "wiring",
                    "What IN1 and IN2 record is unlike what OUT1 plays. Check the cables, the "
                    "jumpers and the supply of the circuit, or raise the level.",
                )
            captures.append(aligned)
        waves = np.concatenate(np.fft.irfft(captures, cycles * period, norm="forward"), axis=-1)
        u, y = waves[:, : periods * period] / [[self.input_gain], [self.output_gain]]
        if not self.closed_loop:
            self._note_channels(samples, u, y, fs_hz, run)
            swapped = "swapped" in run.notices
            if u.std() > _TOO_STRONG * samples.std() > 0 and not swapped:
                run.notice("wiring", self._level_fault(float(u.std() / samples.std())) or "")
        return Take(u, y, np.tile(samples, periods) if self.closed_loop else None)

    def _generate(
        self, link: ScpiLink, played: Complexes, length: int, decimation: int, run: Run
    ) -> None:
        spectrum = played / self.drive_gain
        if length % 2 == 0 and length < _BUFFER:
            spectrum[-1] /= 2  # the Nyquist line splits into a positive and a negative one
        table = np.fft.irfft(spectrum, _BUFFER, norm="forward")
        peak = max(float(np.abs(table).max()), 1e-9)
        top = np.flatnonzero(power(played) >= 1e-6 * power(played[1:]).max())[-1]
        if top > _BUFFER / _SMOOTH:
            error_db = -40 * math.log10(np.sinc(top / _BUFFER))
            text = f"The generator's steps can lower the response by {error_db:.1f} dB at the top"
            run.notice("staircase", f"{text} of the band. A shorter period makes them finer.")
        # Before the output goes on: a refused setting leaves the default, a sine near full scale.
        link.require(
            "GEN:RST",
            *self._load,  # it acts on the amplitudes that are set after it
            "SOUR1:FUNC ARBITRARY",
            f"SOUR1:TRAC:DATA:DATA {','.join(f'{value:.5f}' for value in table / peak)}",
            f"SOUR1:FREQ:FIX {_CLOCK_HZ / (_BUFFER * decimation)!r}",
            f"SOUR1:VOLT {min(peak, self._range[1] / self.drive_gain):.7f}",
        )
        link.require("OUTPUT1:STATE ON", "SOUR1:TRIG:INT")
        link.ask("OUTPUT1:STATE?", among=("ON", "1"))

    def _capture(self, link: ScpiLink, decimation: int, run: Run) -> Complexes:
        jumpers = (f"ACQ:SOUR{n}:GAIN {_JUMPERS[v]}" for n, v in enumerate(self._ranges, start=1))
        setup = (
            "ACQ:RST",
            f"ACQ:DEC {decimation}",
            "ACQ:AVG ON",
            *jumpers,
            "ACQ:DATA:UNITS VOLTS",
            "ACQ:DATA:FORMAT BIN",
            f"ACQ:TRIG:DLY {_BUFFER // 2}",  # the whole buffer then follows the trigger
            "ACQ:START",
            "ACQ:TRIG NOW",
        )
        link.require(*setup)
        run.wait(_BUFFER * decimation / _CLOCK_HZ)
        deadline = run.clock.now() + self.timeout_s
        while (
            link.ask("ACQ:TRIG:STAT?", among=("TD", "WAIT")) != "TD"
            or link.ask("ACQ:TRIG:FILL?", among=("0", "1")) != "1"
        ):
            if run.clock.now() > deadline:
                raise DeviceError("time-out", "The Red Pitaya did not finish its capture.")
            run.wait(0.01)
        # DATA? starts each channel at its own write pointer, and on OS 2.05 that of IN2 is wrong.
        if not (newest := link.ask("ACQ:WPOS?")).isdecimal():
            raise link.garbled("ACQ:WPOS?", newest)
        waves = []
        channels = zip((*self.inputs, *self.outputs), self._ranges, strict=True)
        for number, (channel, limit) in enumerate(channels, start=1):
            query = f"ACQ:SOUR{number}:{self._data_query} {(int(newest) + 1) % _BUFFER},{_BUFFER}"
            values = link.ask_for_floats(query, _BUFFER, self._identity or "")
            if (wild := values[~(np.abs(values) < 2 * limit)]).size:
                raise link.garbled(query, float(wild[0]))
            run.note_clipping(channel.name, values, limit, "Lower the level, or set the jumpers.")
            waves.append(values)
        return np.fft.rfft(waves, norm="forward")
