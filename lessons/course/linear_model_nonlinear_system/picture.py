"""The live picture: one sine drives the spring."""

from __future__ import annotations

import numpy as np

import systems
from lessons import Curve, Picture, decibels

AMPLITUDES_MV = tuple(range(20, 620, 20))
_CIRCUIT = systems.Duffing()
_SINE_HZ, _PERIOD = 15, 128
_SETTLING_PERIODS = 12  # the transient falls by 12 dB in each
_HARMONICS = np.arange(1, 14)
_FLOOR_DB = -80
_FASTER = 16  # a laptop cannot play 15 Hz


def _spring_force(y: np.ndarray) -> np.ndarray:
    return np.polyval([_CIRCUIT.k3, _CIRCUIT.k2, _CIRCUIT.k1, 0], y)


def spring(picture: Picture, amplitude_mv: int) -> None:
    fs_hz = _SINE_HZ * _PERIOD
    time_s = np.arange(_PERIOD) / fs_hz
    u = amplitude_mv / 1000 * np.sin(2 * np.pi * _SINE_HZ * time_s)
    y = _CIRCUIT.simulate(np.tile(u, _SETTLING_PERIODS + 2), fs_hz=fs_hz)[-2 * _PERIOD : -_PERIOD]

    whole, used = np.linspace(-0.55, 0.55, 41), np.linspace(y.min(), y.max(), 41)
    picture.plot(
        Curve("A linear spring", whole, _CIRCUIT.k1 * whole, style="dashed", color="grey"),
        Curve("This spring", used, _spring_force(used), color="red"),
        x="Displacement y (V)",
        y="Force (V)",
        title="The part of the spring in use",
    )
    picture.plot(
        Curve("Input u", 1000 * time_s, u, style="dashed", color="grey"),
        Curve("Output y", 1000 * time_s, y, color="blue"),
        x="Time (ms)",
        y="Signal (V)",
        title="One period",
    )
    amplitudes = 2 * np.abs(np.fft.rfft(y, norm="forward"))[_HARMONICS]
    amplitudes_db = decibels(amplitudes**2)
    seen = amplitudes_db > _FLOOR_DB
    picture.plot(
        Curve(
            "Output y",
            _SINE_HZ * _HARMONICS[seen],
            amplitudes_db[seen],
            style="stems",
            color="blue",
        ),
        x="Frequency (Hz)",
        y="Amplitude (dB re 1 V)",
        title="The sines in the output",
    )
    share = np.linalg.norm(amplitudes[1:]) / amplitudes[0]
    picture.note(f"The new sines have {100 * share:.1f} % of the rms value of the one at 15 Hz.")
    picture.sound("Hear the input", u, _FASTER * fs_hz)
    picture.sound("Hear the output", y, _FASTER * fs_hz)
