"""The live picture: a window slides along the experiment, on the twin."""

from __future__ import annotations

import numpy as np

from lessons import Curve, Picture, decibels

from .recording import FS_HZ, TAIL_START, on_the_twin

TIMES_S = tuple(range(4, 200, 8))
_WINDOW, _SEGMENT, _CLOSE_UP, _BLOCK = 4096, 128, 122, 1024  # samples


def window(picture: Picture, time_s: int) -> None:
    from scipy.signal import welch

    data, middle = on_the_twin(0), round(time_s * FS_HZ)
    inside = slice(middle - _WINDOW // 2, middle + _WINDOW // 2)
    u, y = data.u[inside], data.y[inside]
    ms = 1000 * np.arange(_CLOSE_UP) / FS_HZ
    picture.plot(
        Curve("Input u", ms, 1000 * u[-_CLOSE_UP:], color="grey"),
        Curve("Output y", ms, 1000 * y[-_CLOSE_UP:], color="blue"),
        x="Time (ms)",
        y="Signal (mV)",
        title="A close-up",
    )
    hz, density = welch(np.array([u, y]), FS_HZ, nperseg=_SEGMENT)
    band = (hz > 5) & (hz < 200)
    picture.plot(
        Curve("Input u", hz[band], decibels(density[0, band]), color="grey"),
        Curve("Output y", hz[band], decibels(density[1, band]), color="blue"),
        x="Frequency (Hz)",
        y="Power (dB re 1 V²/Hz)",
        title="Power spectra in the window",
    )
    peaks = 1000 * np.abs(data.u[: data.u.size // _BLOCK * _BLOCK]).reshape(-1, _BLOCK).max(axis=1)
    times = (np.arange(peaks.size) + 0.5) * _BLOCK / FS_HZ
    outline = np.append(times, times[::-1]), np.append(peaks, -peaks[::-1])
    box = np.array([inside.start, inside.stop])[[0, 1, 1, 0, 0]] / FS_HZ
    picture.plot(
        Curve("Peaks of the input", *outline, style="path", color="grey"),
        Curve("Window", box, 150 * np.array([-1, -1, 1, 1, -1]), style="path", color="red"),
        x="Time (s)",
        y="Input u (mV)",
        title="The experiment (simulated twin)",
    )
    picture.note(
        f"In the {'arrow' if middle < TAIL_START else 'tail'}: the input has "
        f"{1000 * u.std():.1f} mV rms, and the output {1000 * y.std():.1f} mV rms."
    )
