"""The TCLab's firmware on the heat balance of a real board."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import vlab
from systems.hardware.emulators.heat_balance import REAL_BOARD, HeatBalance
from systems.hardware.emulators.tclab import _USUAL_LIMIT, TCLabEmulator
from systems.plants.heater import Heater
from systems.plants.ode import Ode


class CalibratedTCLab(TCLabEmulator):
    """`board` gives only the ambient temperature, the delay and the noise. Heater 2 stays off."""

    def __init__(self, board: Heater, thyristor: bool, full_scale_v: float, limit: int) -> None:
        super().__init__(board, thyristor, full_scale_v, limit)
        self.plant = _as_plant(board.ambient_c, thyristor, full_scale_v, limit / _USUAL_LIMIT)
        self._state: Sequence[float] = [board.ambient_c] * 4

    def _advance(self, until_s: float) -> None:
        shares, ambient_c = (self._target / self._board._full_rise_c, 0), self._board.ambient_c
        self._state = REAL_BOARD.after(until_s - self._time_s, self._state, shares, ambient_c)
        self._sensor, self._time_s = self._state[2] - ambient_c, until_s


def _as_plant(ambient_c: float, thyristor: bool, full_scale_v: float, full_share: float) -> Ode:
    """For the truth."""
    from numba.extending import register_jitable

    rates = register_jitable(HeatBalance.rates)

    def derivative(x: Any, u: float) -> Any:
        share = min(max(u / full_scale_v, 0.0), 1.0)
        if thyristor:
            share -= math.sin(2 * math.pi * share) / (2 * math.pi)
        return rates(REAL_BOARD, x, (full_share * share, 0.0), ambient_c)

    temperature = vlab.Channel("temperature", "°C")
    return Ode(
        derivative, rest=[ambient_c] * 4, output=lambda x, u: x[2], output_names=[temperature]
    )
