"""The live picture: a perfect wire, recorded with few bits."""

from __future__ import annotations

import numpy as np

import vlab
from lessons import Curve, Picture, decibels

BITS = tuple(range(3, 17))
RMS_V = 0.25  # its peaks stay within the range of ±1 V
_FS_HZ, _PERIOD, _CLOSE_UP = 16_000, 1024, 96


def recorded(bits: int) -> vlab.Measurement:
    signal = vlab.multisine(
        fs_hz=_FS_HZ, period=_PERIOD, band_hz=(0, 1500), rms=RMS_V, grid="odd-random", seed=0
    )
    u, step_v = signal.samples.reshape(1, 1, 1, -1), 2 / 2**bits
    y = step_v * np.round(u / step_v)
    return vlab.Measurement(u=u, y=y, fs_hz=_FS_HZ, excited=signal.excited)


def rounding(picture: Picture, bits: int) -> None:
    data = recorded(bits)
    u, y, ms = data.u.ravel(), data.y.ravel(), 1000 * np.arange(_CLOSE_UP) / _FS_HZ
    picture.plot(
        Curve("On the wire", ms, u[:_CLOSE_UP], style="dashed", color="grey"),
        Curve("Recorded", ms, y[:_CLOSE_UP], color="blue"),
        x="Time (ms)",
        y="Signal (V)",
        title="A close-up",
    )
    found = vlab.analyze_distortions(data)

    def at(label: str, lines: np.ndarray, color: str) -> Curve:
        magnitude_db = decibels(found.output_power[lines])
        return Curve(label, found.frequency_hz[lines], magnitude_db, style="points", color=color)

    picture.plot(
        at("Excited lines", found.lines.excited, "black"),
        at("Detection lines", found.lines.odd_detection, "red"),
        x="Frequency (Hz)",
        y="DFT magnitude (dB re 1 V)",
        title="The recorded spectrum",
    )
    picture.note(f"The wire seems to have a distortion level of {found.levels[0].odd_db:.0f} dB.")
    picture.sound("Hear the wire", u, _FS_HZ)
    picture.sound("Hear the recording", y, _FS_HZ)
