"""The SCPI server of a Red Pitaya, with its buffer, frequency steps, ranges and 14 bits."""

from __future__ import annotations

import numpy as np

from systems.hardware.emulators._line_server import LineServer
from systems.simulation.disturbances import draw_noise
from systems.simulation.plant import Plant
from vlab.core.frozen import Floats
from vlab.core.sampling import interpolate

_CLOCK_HZ = 125e6
_BUFFER = 16_384
_FREQUENCY_STEP_HZ = _CLOCK_HZ / 2**30
_LEVELS = 2**13  # on each side of zero
_POINTER_STEP = 6151  # each capture ends somewhere else in the ring
_SCALES = {"LV": 1, "HV": 20}


def _in_14_bits(values: Floats) -> Floats:
    return np.clip(np.round(values * _LEVELS), -_LEVELS, _LEVELS - 1) / _LEVELS


class RedPitayaEmulator(LineServer):
    """The plant is in steady state at once, and OUT1 ends in 50 Ω. A failed command gets no
    reply, only an entry in the error queue.
    """

    def __init__(
        self, plant: Plant, gains: tuple[float, float, float], jumpers_v: tuple[int, int]
    ) -> None:
        super().__init__(plant)
        self.block_ending = b""  # some firmware sends CRLF after a binary block
        self.generation = 1  # the second has 50 Ω in its outputs, and a setting for the load
        self.second_pointer = True  # False as on OS 2.05, where that of IN2 reads 0
        self.spellings = {"STA", "START"}  # the command tables have had either, and both
        self._gains, self._jumpers_v = gains, jumpers_v
        self._errors: list[str] = []
        self._pointer = 0  # where the newest sample is in the ring
        self._reset_generator()
        self._reset_acquisition()

    def _reset_generator(self) -> None:
        self._table: Floats = np.zeros(_BUFFER)
        self._generator = {"SOUR1:FREQ:FIX": 1000.0, "SOUR1:VOLT": 1.0}
        self._arbitrary = self._on = self._triggered = self._into_50_ohm = False
        self._response: Floats | None = None

    def _reset_acquisition(self) -> None:
        self._acquisition = {"ACQ:DEC": "1", "ACQ:DATA:FORMAT": "ASCII", "ACQ:TRIG:DLY": "0"}
        self._acquisition |= {"ACQ:SOUR1:GAIN": "LV", "ACQ:SOUR2:GAIN": "LV"}
        self._started = False
        self._full_at_s: float | None = None
        self._captured: Floats = np.zeros((2, _BUFFER))

    @property
    def driving(self) -> bool:
        return self._on

    def _answer(self, line: str) -> bytes:
        name, _, argument = line.upper().partition(" ")
        if name in ("ACQ:SOUR1:DATA?", "ACQ:SOUR2:DATA?"):
            pointer = self._pointer if name[8] == "1" or self.second_pointer else 0
            return self._samples(int(name[8]), pointer + 1, _BUFFER)
        if name in {f"ACQ:SOUR{n}:DATA:{word}:N?" for n in (1, 2) for word in self.spellings}:
            return self._samples(int(name[8]), *map(int, argument.split(",")))
        if name in ("SYST:ERR?", "SYST:ERR:NEXT?"):
            return (self._errors.pop(0) if self._errors else '0,"No error"').encode() + b"\r\n"
        replies = {
            "*IDN?": "REDPITAYA,EMULATOR,0,2.00",
            "OUTPUT1:STATE?": "ON" if self._on else "OFF",
            "SOUR1:FREQ:FIX?": str(self._generator["SOUR1:FREQ:FIX"]),
            "ACQ:TRIG:STAT?": "WAIT" if self._full_at_s is None else "TD",
            "ACQ:WPOS?": str(self._pointer),
            "ACQ:TRIG:FILL?": str(int(self._full)),
        }
        if name in replies:
            return f"{replies[name]}\r\n".encode()
        if name == "*CLS":
            self._errors.clear()
        elif name.endswith("?"):
            self._errors.append('-113,"Undefined header"')
        elif name.startswith("ACQ:"):
            self._set_acquisition(name, argument)
        else:
            try:
                self._set_generator(name, argument)
            except ValueError:
                self._errors.append(f'-200,"{name} failed"')
        return b""

    def _set_generator(self, name: str, argument: str) -> None:
        self._response = None
        if name == "GEN:RST":
            self._reset_generator()
        elif name == "SOUR1:LOAD" and self.generation == 2:
            self._into_50_ohm = argument == "L50"
        elif name == "SOUR1:VOLT":
            open_v = float(argument) * (2 if self._into_50_ohm else 1)
            if abs(open_v) > self.generation:
                raise ValueError(argument)
            self._generator[name] = open_v / self.generation
        elif name in self._generator:
            self._generator[name] = float(argument)
        elif name == "SOUR1:TRAC:DATA:DATA" and argument.count(",") == _BUFFER - 1:
            self._table = np.clip(np.array(argument.split(","), dtype=float), -1, 1)
        elif name == "SOUR1:FUNC":
            self._arbitrary = argument == "ARBITRARY"
        elif name == "OUTPUT1:STATE":
            self._on = argument == "ON"
        elif name == "SOUR1:TRIG:INT":
            self._triggered = True
        else:
            raise ValueError(name)

    def _set_acquisition(self, name: str, argument: str) -> None:
        if name == "ACQ:RST":
            self._reset_acquisition()
        elif name == "ACQ:START":
            self._started = True
        elif name == "ACQ:TRIG" and argument == "NOW" and self._started:
            self._trigger()
        elif name != "ACQ:DEC" or argument in {str(2**n) for n in range(17)}:
            self._acquisition[name] = argument
        else:
            self._errors.append(f'-200,"{name} failed"')

    @property
    def _full(self) -> bool:
        return self._full_at_s is not None and self.clock.now() >= self._full_at_s - 1e-9

    def _steady_state(self, buffer_hz: float) -> Floats:
        if self._response is None:
            sine = np.sin(2 * np.pi * np.arange(_BUFFER) / _BUFFER)
            wave = (self._table if self._arbitrary else sine) * self._generator["SOUR1:VOLT"]
            played = (self._gains[0] * _in_14_bits(wave) * (self._on and self._triggered))[
                None, None
            ]
            response = self.plant._in_batches(self.plant._steady_state, played, buffer_hz * _BUFFER)
            self._response = np.concatenate(self.plant._channels(played, response)[:2], axis=1)[0]
        return self._response

    def _trigger(self) -> None:
        fs_hz = _CLOCK_HZ / int(self._acquisition["ACQ:DEC"])
        steps = max(1, round(self._generator["SOUR1:FREQ:FIX"] / _FREQUENCY_STEP_HZ))
        buffer_hz, fine = steps * _FREQUENCY_STEP_HZ, 16
        # A capture starts anywhere in the period.
        phases = self._rng.integers(fine * _BUFFER) + np.arange(_BUFFER) * (
            fine * _BUFFER * buffer_hz / fs_hz
        )
        noises = self.plant.input_noise, self.plant.output_noise
        for at, wave in enumerate(interpolate(self._steady_state(buffer_hz), fine)):
            volts = np.interp(
                phases % wave.size, np.arange(wave.size + 1), np.append(wave, wave[0])
            )
            if (noise := draw_noise(noises[at], (1, 1, _BUFFER), fs_hz, self._rng)) is not None:
                volts += noise[0, 0]
            scaled = volts * self._gains[at + 1] / self._jumpers_v[at]
            self._captured[at] = _in_14_bits(scaled + self._rng.normal(0, 0.5 / _LEVELS, _BUFFER))
        self._pointer = (self._pointer + _POINTER_STEP) % _BUFFER
        after = _BUFFER // 2 + int(self._acquisition["ACQ:TRIG:DLY"])
        self._full_at_s = self.clock.now() + after / fs_hz

    def _samples(self, number: int, start: int, count: int) -> bytes:
        values = self._captured[number - 1] * _SCALES[self._acquisition[f"ACQ:SOUR{number}:GAIN"]]
        if not self._full:
            values = np.where(np.arange(_BUFFER) < _BUFFER // 2, values, 0)
        values = values[(start - self._pointer - 1 + np.arange(min(count, _BUFFER))) % _BUFFER]
        if self._acquisition["ACQ:DATA:FORMAT"] != "BIN":
            return f"{{{','.join(f'{value:.6f}' for value in values)}}}\r\n".encode()
        block: bytes = values.astype(">f4").tobytes()
        return f"#{len(str(len(block)))}{len(block)}".encode() + block + self.block_ending
