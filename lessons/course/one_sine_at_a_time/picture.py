"""The live picture: the describing function of a dead zone, one amplitude at a time."""

from __future__ import annotations

import numpy as np

import systems
from lessons import Curve, Picture

AMPLITUDES_V = tuple(round(0.1 * each, 1) for each in range(6, 31))
_ZONE = systems.DeadZone(0.5)
_SINE_HZ, _PERIOD = 250, 128
_SINE = np.sin(2 * np.pi * np.arange(_PERIOD) / _PERIOD)


def first_order(amplitude: float) -> float:
    return float(2 * np.mean(_ZONE(amplitude * _SINE) * _SINE) / amplitude)


def dead_zone(picture: Picture, amplitude: float) -> None:
    u, gain = amplitude * _SINE, first_order(amplitude)
    used, ms = (
        np.linspace(-amplitude, amplitude, 61),
        1000 * np.arange(_PERIOD) / _PERIOD / _SINE_HZ,
    )
    picture.plot(
        Curve("Dead zone", used, _ZONE(used), color="blue"),
        Curve("Slope H₁", used, gain * used, style="dashed", color="red"),
        x="Input u (V)",
        y="Output y (V)",
        title="The part of the curve in use",
    )
    picture.plot(
        Curve("Output y", ms, _ZONE(u), color="blue"),
        Curve("First harmonic", ms, gain * u, style="dashed", color="red"),
        x="Time (ms)",
        y="Output y (V)",
        title="One period",
    )
    so_far = [0, 0.5, *(each for each in AMPLITUDES_V if each <= amplitude)]
    picture.plot(
        Curve("H₁", so_far, [0, *map(first_order, so_far[1:])], style="joined", color="red"),
        x="Amplitude a of the input (V)",
        y="H₁ (V/V)",
        title="The describing function, so far",
    )
    picture.note(f"The first harmonic has {gain:.2f} times the amplitude of the input.")
    picture.sound("Hear the input", u, _SINE_HZ * _PERIOD)
    picture.sound("Hear the output", _ZONE(u), _SINE_HZ * _PERIOD)
