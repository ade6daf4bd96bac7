"""The live picture: more and more feedback round an amplifier that saturates."""

from __future__ import annotations

import numpy as np

import systems
import vlab
from lessons import Curve, Picture, decibels

LOOP_GAINS = (0, 0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7, 10, 14, 20, 30, 50)
GAIN, WANTED_V = 10, 0.95
_SINE_HZ, _PERIOD = 250, 128
_HARMONICS = np.arange(1, 12, 2)
_FLOOR_DB = -90


def _amplifier(u: np.ndarray) -> np.ndarray:
    return np.asarray(np.tanh(GAIN * u))


def one_period(loop_gain: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The output that a linear amplifier would give, and this one's input and output."""
    linear_gain = GAIN / (1 + loop_gain)
    sine = vlab.multisine(
        fs_hz=_SINE_HZ * _PERIOD,
        period=_PERIOD,
        band_hz=(0.5 * _SINE_HZ, 1.5 * _SINE_HZ),
        rms=WANTED_V / linear_gain / np.sqrt(2),
        seed=0,
    )
    loop = systems.Feedback(systems.Static(_amplifier), controller=loop_gain / GAIN)
    data, wanted = loop.measure(sine, periods=1), linear_gain * sine.samples.ravel()
    start = _PERIOD // 4 - int(wanted.argmax())
    return np.roll(wanted, start), np.roll(data.u.ravel(), start), np.roll(data.y.ravel(), start)


def feedback(picture: Picture, loop_gain: float) -> None:
    wanted, u, y = one_period(loop_gain)
    ms = 1000 * np.arange(_PERIOD) / (_SINE_HZ * _PERIOD)
    picture.plot(
        Curve("Input u", ms, 1000 * u, color="red"),
        x="Time (ms)",
        y="Input u (mV)",
        title="What the amplifier gets",
    )
    picture.plot(
        Curve("If it were linear", ms, wanted, style="dashed", color="grey"),
        Curve("Output y", ms, y, color="blue"),
        x="Time (ms)",
        y="Output y (V)",
        title="What it gives",
    )
    amplitudes = 2 * np.abs(np.fft.rfft(y, norm="forward"))[_HARMONICS]
    in_db = decibels(amplitudes**2)
    seen = in_db > _FLOOR_DB
    picture.plot(
        Curve("Output y", _SINE_HZ * _HARMONICS[seen], in_db[seen], style="stems", color="blue"),
        x="Frequency (Hz)",
        y="Amplitude (dB re 1 V)",
        title="The sines in the output",
    )
    share = np.linalg.norm(amplitudes[1:]) / amplitudes[0]
    picture.note(f"The harmonics have {100 * share:.2f} % of the rms value of the sine at 250 Hz.")
    picture.sound("Hear the input", u, _SINE_HZ * _PERIOD)
    picture.sound("Hear the output", y, _SINE_HZ * _PERIOD)
