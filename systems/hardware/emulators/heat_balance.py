"""The heat balance of a real Temperature Control Lab, with both heaters and radiation.

The numbers come from benchmarks/calibrate_tclab.py.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

State = tuple[float, float, float, float]  # °C of heater 1, heater 2, sensor 1 and sensor 2

_LONGEST_STEP_S = 1.0  # far under the sensor's lag, so that the midpoint rule is exact enough
_ZERO_C = 273.15
_ROOM_K = 295.0


class HeatBalance(NamedTuple):
    """For heater H with the share q of its usual full power, its neighbour N and its sensor S:

        dH/dt = heating q − convection (H − A) − radiation (H⁴ − A⁴) / (4 T³) − coupling (H − N)
        dS/dt = (H − S) / sensor_s

    A is the ambient temperature. T is 295 K, so that all three losses are rates in 1/s.
    """

    heating_1_k_s: float
    heating_2_k_s: float
    convection_per_s: float
    radiation_per_s: float
    coupling_per_s: float
    sensor_s: float

    def rates(self, state: Sequence[float], shares: Sequence[float], ambient_c: float) -> State:
        first, second, sensor_1, sensor_2 = state
        exchange = self.coupling_per_s * (first - second)
        room, emission = (ambient_c + _ZERO_C) ** 4, self.radiation_per_s / (4 * _ROOM_K**3)
        losses = [
            self.convection_per_s * (heater - ambient_c)
            + emission * ((heater + _ZERO_C) ** 4 - room)
            for heater in (first, second)
        ]
        return (
            self.heating_1_k_s * shares[0] - losses[0] - exchange,
            self.heating_2_k_s * shares[1] - losses[1] + exchange,
            (first - sensor_1) / self.sensor_s,
            (second - sensor_2) / self.sensor_s,
        )

    def after(
        self, seconds: float, state: Sequence[float], shares: Sequence[float], ambient_c: float
    ) -> Sequence[float]:
        steps = math.ceil(seconds / _LONGEST_STEP_S)
        for _ in range(steps):
            step_s, rates = seconds / steps, self.rates(state, shares, ambient_c)
            middle = [x + step_s / 2 * rate for x, rate in zip(state, rates, strict=True)]
            rates = self.rates(middle, shares, ambient_c)
            state = [x + step_s * rate for x, rate in zip(state, rates, strict=True)]
        return state


# The fit puts all loss into the fourth power. Natural convection also grows faster than the
# temperature, and one record cannot tell the two apart.
REAL_BOARD = HeatBalance(0.4911, 0.6161, 0.0, 0.003885, 0.00262, 30.01)
