"""The live picture: a line is fitted to the sensor by hand."""

from __future__ import annotations

import numpy as np

import systems
from lessons import Curve, Picture

GAINS = tuple(hundredths / 100 for hundredths in range(40, 71))
_SENSOR = systems.Static(np.arctan)
_INPUTS = (np.arange(240) - 119.5) / 40  # the middles of equal steps from −3 to 3 V


def line(picture: Picture, gain: float) -> None:
    u = _INPUTS
    y = _SENSOR.simulate(u, fs_hz=1)
    picture.plot(
        Curve("Sensor", u, y),
        Curve("Your line", u, gain * u, style="dashed", color="red"),
        x="Input (V)",
        y="Output (V)",
        title="The sensor and your line",
    )
    picture.plot(
        Curve("Error", u[4::8], (y - gain * u)[4::8], style="stems", color="red"),
        x="Input (V)",
        y="Error (V)",
        title="Where the error goes",
    )
    errors = y - np.outer(GAINS, u)
    rms, largest = np.sqrt(np.mean(errors**2, axis=1)), np.abs(errors).max(axis=1)
    at = GAINS.index(gain)
    picture.plot(
        Curve("Largest error", GAINS, largest, style="dashed", color="purple"),
        Curve("rms error", GAINS, rms, color="blue"),
        Curve("Your line", [gain, gain], [rms[at], largest[at]], style="points", color="red"),
        x="Gain (V/V)",
        y="Error (V)",
        title="Two measures of the error",
    )
    picture.note(f"The rms error is {rms[at]:.3f} V, and the largest error is {largest[at]:.3f} V.")
