"""The live picture: a multisine drives the clipper."""

from __future__ import annotations

import numpy as np

import systems
import vlab
from lessons import Curve, Picture, decibels

RMS_VALUES_V = tuple(round(0.2 + step / 20, 2) for step in range(29))
_CLIPPER = systems.Saturation(1)
_FS_HZ, _PERIOD, _BAND_HZ = 20_480, 512, (200, 800)
_LINES_SHOWN, _FLOOR_DB = 70, -70


def clipper(picture: Picture, rms: float) -> None:
    signal = vlab.multisine(fs_hz=_FS_HZ, period=_PERIOD, band_hz=_BAND_HZ, rms=rms, seed=1)
    data = systems.Static(_CLIPPER).measure(signal, periods=1)
    u, y = data.u.ravel(), data.y.ravel()
    gain = vlab.theory.bussgang_gain(_CLIPPER, rms=rms)

    used = np.unique(np.clip([u.min(), -1, 1, u.max()], u.min(), u.max()))
    picture.plot(
        Curve("Clipper", used, _CLIPPER(used), color="red"),
        Curve("Best line", used, gain * used, style="dashed", color="black"),
        x="Input u (V)",
        y="Output y (V)",
        title="The part of the clipper in use",
    )
    shown = slice(0, _PERIOD // 2, 2)
    time_ms = 1000 * np.arange(_PERIOD)[shown] / _FS_HZ
    picture.plot(
        Curve("Input u", time_ms, u[shown], style="dashed", color="grey"),
        Curve("Output y", time_ms, y[shown], color="blue"),
        x="Time (ms)",
        y="Signal (V)",
        title="Half a period",
    )
    hertz = np.arange(_LINES_SHOWN) * _FS_HZ / _PERIOD
    magnitude_db = decibels(np.abs(np.fft.rfft(y, norm="forward")[:_LINES_SHOWN]) ** 2)
    excited = (hertz >= _BAND_HZ[0]) & (hertz <= _BAND_HZ[1])
    new = ~excited & (magnitude_db > _FLOOR_DB)
    picture.plot(
        Curve("Excited lines", hertz[excited], magnitude_db[excited], style="stems", color="blue"),
        Curve("New lines", hertz[new], magnitude_db[new], style="stems", color="red"),
        x="Frequency (Hz)",
        y="DFT magnitude (dB re 1 V)",
        title="The spectrum of the output",
    )
    picture.note(f"The clipper cuts off {100 * np.mean(np.abs(u) > 1):.0f} % of the samples.")
    picture.sound("Hear the input", u, _FS_HZ)
    picture.sound("Hear the output", y, _FS_HZ)
