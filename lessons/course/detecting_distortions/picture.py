"""The live picture: a clipper fills the lines that a chord leaves empty."""

from __future__ import annotations

import numpy as np

import systems
import vlab
from lessons import Curve, Picture, decibels

LIMITS_V = tuple(tenths / 10 for tenths in range(3, 29))
# Even lines as well as odd ones, so that the picture does not show how those differ.
_CHORD = (4, 5, 6, 8, 10, 12)
_SPACING_HZ, _PERIOD, _SHOWN_LINES = 55, 1024, 40
_NOISE_V = 0.003


def clipper(picture: Picture, limit_v: float) -> None:
    fs_hz = _SPACING_HZ * _PERIOD
    signal = vlab.multisine(
        fs_hz=fs_hz,
        period=_PERIOD,
        band_hz=(_SPACING_HZ * _CHORD[0], _SPACING_HZ * _CHORD[-1]),
        amplitude=lambda hertz: np.isin(np.round(hertz / _SPACING_HZ), _CHORD),
        seed=1,
    )
    plant = systems.Static(lambda u: np.clip(u, -limit_v, limit_v), output_noise=_NOISE_V)
    u, y = signal.samples.ravel(), plant.measure(signal, periods=1, seed=1).y.ravel()

    time_ms = 1000 * np.arange(0, _PERIOD, 4) / fs_hz
    picture.plot(
        Curve("Input u", time_ms, u[::4], style="dashed", color="grey"),
        Curve("Output y", time_ms, y[::4], color="blue"),
        x="Time (ms)",
        y="Signal (V)",
        title="One period",
    )
    power = np.abs(np.fft.rfft(y, norm="forward")) ** 2
    excited = np.array(_CHORD)
    empty = np.setdiff1d(np.arange(1, _SHOWN_LINES + 1), excited)
    picture.plot(
        *(
            Curve(label, _SPACING_HZ * at, decibels(power[at]), style="stems", color=color)
            for label, at, color in (("Excited", excited, "black"), ("Left empty", empty, "purple"))
        ),
        x="Frequency (Hz)",
        y="DFT magnitude (dB re 1 V)",
        title="The output",
    )
    if cut := np.mean(np.abs(u) > limit_v):
        picture.note(f"The clipper cuts off {100 * cut:.0f} % of the samples.")
    else:
        picture.note("Nothing is cut off. The empty frequencies hold only the recorder's noise.")
    picture.sound("Hear the input", u, fs_hz)
    picture.sound("Hear the output", np.clip(u, -limit_v, limit_v), fs_hz)
