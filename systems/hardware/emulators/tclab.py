"""The firmware of the Temperature Control Lab. Like the real one, it has no cut-off."""

from __future__ import annotations

import math
from collections import deque
from contextlib import AbstractContextManager
from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from systems.hardware.emulators._line_server import LineServer
from systems.plants.heater import Heater
from systems.plants.wiener_hammerstein import WienerHammerstein
from vlab.core import checks as check

BOARD = Heater(
    power_w=4, air_flow_kg_s=7e-5, heater_s=140, sensor_s=20, delay_s=0, output_noise=0.15
)
_USUAL_LIMIT = 200
_SENSOR_STEP_C = 0.322
_ROUND_TRIP_S = 0.004


class TCLabEmulator(LineServer):
    """The board gives the power of `board` at the usual limit. The rest is for the truth."""

    def __init__(self, board: Heater, thyristor: bool, full_scale_v: float, limit: int) -> None:
        check.instance("plant", board, Heater, "the TCLab stands for systems.Heater")
        plant = replace(
            board, full_scale_v=full_scale_v, power_w=board.power_w * limit / _USUAL_LIMIT
        )
        line = Polynomial([plant.ambient_c, plant._full_rise_c / full_scale_v])
        linear = WienerHammerstein(first=None, nonlinearity=line, second=plant._filters[1])
        super().__init__(plant if thyristor else linear)
        self._board = board
        self._noise = check.not_negative("output_noise", board.output_noise)
        self._values = {"Q1": 0.0, "Q2": 0.0, "P1": float(_USUAL_LIMIT), "P2": 100.0}
        # Degrees above ambient: where the heater is heading, the heater, and the sensor.
        self._target = self._heater = self._sensor = self._time_s = 0.0
        self._on_their_way: deque[tuple[float, float]] = deque()

    def running(self) -> AbstractContextManager[object]:
        return self._on_terminal()

    @property
    def driving(self) -> bool:
        return bool(self._values["Q1"] or self._values["Q2"])

    def _advance(self, until_s: float) -> None:
        slow, quick, elapsed = self._board.heater_s, self._board.sensor_s, until_s - self._time_s
        quick *= 1 + 1e-6 * math.isclose(slow, quick)
        gap = self._heater - self._target
        follows = gap * slow / (slow - quick)
        rest = self._sensor - self._target - follows
        first, second = math.exp(-elapsed / slow), math.exp(-elapsed / quick)
        self._heater = self._target + gap * first
        self._sensor, self._time_s = self._target + follows * first + rest * second, until_s

    def _temperature(self) -> float:
        while self._on_their_way and self._on_their_way[0][0] <= self.clock.now():
            moment_s, target = self._on_their_way.popleft()
            self._advance(moment_s)
            self._target = target
        self._advance(self.clock.now())
        exact = self._board.ambient_c + self._sensor + self._noise * self._rng.standard_normal()
        return _SENSOR_STEP_C * round(exact / _SENSOR_STEP_C)

    def _change(self, **values: float) -> None:
        self._values |= values
        pulse = math.floor(self._values["Q1"] * self._values["P1"] / 100)
        target = self._board._full_rise_c * pulse / _USUAL_LIMIT
        self._on_their_way.append((self.clock.now() + self._board.delay_s, target))

    def _answer(self, line: str) -> bytes:
        self.clock.sleep(_ROUND_TRIP_S)
        name, _, argument = line.upper().partition(" ")
        if name in self._values and argument.replace(".", "", 1).lstrip("-").isdecimal():
            self._change(**{name: float(np.clip(float(argument), 0, 100 if "Q" in name else 255))})
            reply = f"{self._values[name]:.2f}"
        elif name in ("R1", "R2"):
            reply = f"{self._values['Q' + name[1]]:.2f}"
        elif name in ("T1", "T2"):
            reply = f"{self._temperature() if name == 'T1' else self._board.ambient_c:.2f}"
        elif name == "VER":
            reply = "TCLab Firmware 2.0.1 (emulator)"
        else:
            self._change(Q1=0, Q2=0)
            reply = "Stop" if name == "X" else name
        return f"{reply}\r\n".encode("latin-1", "replace")
