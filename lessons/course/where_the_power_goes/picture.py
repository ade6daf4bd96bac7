"""The live picture: a second tone slides along, and its products follow."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import Polynomial

import systems
from lessons import Curve, Picture
from vlab import theory

SECOND_TONES_HZ = (0, *range(440, 1020, 20))
# No cube, and no mean in the chart: the predictions ask for those.
_AMPLIFIER = systems.Static(Polynomial([0, 1, 0.5]))
_FIRST_HZ, _AMPLITUDE_V = 400, 0.5
_SPACING_HZ, _PERIOD = 20, 1024
_SHOWN_SAMPLES = 256


def tones(picture: Picture, second_hz: int) -> None:
    fs_hz = _SPACING_HZ * _PERIOD
    time_s = np.arange(_PERIOD) / fs_hz
    played = np.array([_FIRST_HZ, second_hz] if second_hz else [_FIRST_HZ])
    u = _AMPLITUDE_V * np.cos(2 * np.pi * np.outer(time_s, played)).sum(axis=1)
    y = _AMPLIFIER.simulate(u, fs_hz=fs_hz)

    time_ms = 1000 * time_s[:_SHOWN_SAMPLES]
    picture.plot(
        Curve("Input u", time_ms, u[:_SHOWN_SAMPLES], style="dashed", color="grey"),
        Curve("Output y", time_ms, y[:_SHOWN_SAMPLES], color="blue"),
        x="Time (ms)",
        y="Signal (V)",
        title="The waveform",
    )
    amplitudes = 2 * np.abs(np.fft.rfft(y, norm="forward"))
    lines = played // _SPACING_HZ
    new = np.setdiff1d(theory.reachable_lines(lines, 2), [0, *lines])
    picture.plot(
        *(
            Curve(label, _SPACING_HZ * at, 1000 * amplitudes[at], style="stems", color=color)
            for label, at, color in (("Played", lines, "black"), ("New", new, "blue"))
        ),
        x="Frequency (Hz)",
        y="Amplitude (mV)",
        title="The audible tones in the output",
    )
    picture.note(f"New tones: {', '.join(str(_SPACING_HZ * line) for line in new)} Hz.")
    picture.sound("Hear the input", u, fs_hz)
    picture.sound("Hear the output", y, fs_hz)
