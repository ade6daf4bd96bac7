"""Noticing that a heater has no power. The board runs on USB, and answers as usual without it."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

# A board that is weaker and slower than the real ones, which give over 0.3 °C a step.
_RISE_C_PER_STEP, _HEATER_S, _SENSOR_S = 0.2, 200.0, 60.0
_SMOOTHING_S = 20.0
_LEAST_RISE_C = 2.0  # less could be lost in the drift of the room
_STILL_C, _STILL_S = 0.7, 180.0  # two steps of the sensor, over more than a time constant
_SENSORS_DIFFER_C, _LONG_S = 4.0, 600.0  # each sensor may be 2 °C off


class HeaterWatch:
    """A board that starts warm need not rise. It is then warmer than its second sensor."""

    def __init__(self, step_s: float, read_other_sensor: Callable[[], float]) -> None:
        self._step_s, self._read_other_sensor = step_s, read_other_sensor
        self._recent: deque[float] = deque(maxlen=math.ceil(_STILL_S / step_s))
        self._heater_c = self.least_rise_c = self._elapsed_s = 0.0
        self._lowest, self._highest = math.inf, -math.inf

    def _lagged(self, value: float, target: float, lag_s: float) -> float:
        return target + (value - target) * math.exp(-self._step_s / lag_s)

    def stays_cold(self, steps_of_power: float, reading_c: float) -> bool:
        """Take in one more step."""
        self._elapsed_s += self._step_s
        self._heater_c = self._lagged(self._heater_c, _RISE_C_PER_STEP * steps_of_power, _HEATER_S)
        self.least_rise_c = self._lagged(self.least_rise_c, self._heater_c, _SENSOR_S)
        now = self._lagged(self._recent[-1] if self._recent else reading_c, reading_c, _SMOOTHING_S)
        self._recent.append(now)
        self._lowest, self._highest = min(self._lowest, now), max(self._highest, now)
        if (
            self._elapsed_s < _STILL_S
            or self.least_rise_c < _LEAST_RISE_C
            or now - self._lowest > self.least_rise_c / 4
            or max(self._recent) - min(self._recent) > _STILL_C
        ):
            return False
        never_moved = self._elapsed_s > _LONG_S and self._highest - self._lowest < _STILL_C
        allowed = max(self.least_rise_c / 2, _SENSORS_DIFFER_C * never_moved)
        return now - self._read_other_sensor() < allowed
