"""The live pictures: a sine on the heater's S-curve, and a sine seen through a window."""

from __future__ import annotations

from functools import cache

import numpy as np

import systems
import vlab
from lessons import Curve, Picture, decibels

OPERATING_POINTS_V = tuple(quarters / 4 for quarters in range(6, 35))
CYCLES = tuple(round(8 + step / 20, 2) for step in range(21))
_HEATER = systems.Heater(output_noise=0)
_SINE_HZ, _AMPLITUDE_V, _PERIOD = 0.1, 1.0, 64
_HARMONICS = np.arange(1, 6)
_SEGMENT, _LINES_SHOWN = 128, 25
_FLOOR_DB = -80


@cache
def _s_curve() -> tuple[np.ndarray, np.ndarray]:
    """From a ramp that is far slower than the heater."""
    command = np.linspace(-1, 11, 1201)
    temperature = _HEATER.simulate(command, fs_hz=0.01)
    return command[100:-100:25], temperature[100:-100:25]


def heater(picture: Picture, operating_point_v: float) -> None:
    time_s = np.arange(_PERIOD) / (_PERIOD * _SINE_HZ)
    u = operating_point_v + _AMPLITUDE_V * np.cos(2 * np.pi * _SINE_HZ * time_s)
    signal = vlab.PeriodicSignal(samples=u[None, None], fs_hz=_PERIOD * _SINE_HZ)
    spectrum = np.fft.rfft(_HEATER.measure(signal, periods=1).y.ravel(), norm="forward")

    command, temperature = _s_curve()
    used = np.abs(command - operating_point_v) < 1.01 * _AMPLITUDE_V
    picture.plot(
        Curve("S-curve", command, temperature, style="dashed", color="grey"),
        Curve("In use", command[used], temperature[used], color="red"),
        x="Command u (V)",
        y="Steady temperature (°C)",
        title="The part of the curve in use",
    )
    distortion = np.fft.irfft(np.r_[0, 0, spectrum[2:]], norm="forward")
    picture.plot(
        Curve("Distortion", time_s, distortion, color="red"),
        x="Time (s)",
        y="Temperature (°C)",
        title="The harmonics, in one period",
    )
    amplitudes = 2 * np.abs(spectrum[_HARMONICS])
    hertz, amplitude_db = _SINE_HZ * _HARMONICS, decibels(amplitudes**2)
    kinds = {
        ("The input's frequency", "black"): _HARMONICS == 1,
        ("Even harmonics", "blue"): _HARMONICS % 2 == 0,
        ("Odd harmonics", "red"): (_HARMONICS % 2 == 1) & (_HARMONICS > 1),
    }
    seen = np.where(amplitude_db > _FLOOR_DB, amplitude_db, np.nan)
    picture.plot(
        *(
            Curve(label, hertz[lines], seen[lines], style="stems", color=color)
            for (label, color), lines in kinds.items()
        ),
        x="Frequency (Hz)",
        y="Amplitude (dB re 1 °C)",
        title="The sines in the output",
    )
    second, third = 100 * amplitudes[1:3] / amplitudes[0]
    picture.note(
        f"The gain is {amplitudes[0] / _AMPLITUDE_V:.1f} °C/V. The second harmonic has "
        f"{second:.1f} % of the first one's amplitude, and the third {third:.1f} %."
    )


def window(picture: Picture, cycles: float) -> None:
    samples, lines = np.arange(_SEGMENT), np.arange(_LINES_SHOWN)
    sine = np.cos(2 * np.pi * cycles * samples / _SEGMENT)
    faded = sine * np.sin(np.pi * samples / _SEGMENT) ** 2
    picture.plot(
        Curve("No window", samples, sine, color="orange"),
        Curve("Hann window", samples, faded, color="blue"),
        x="Sample (number)",
        y="Signal (V)",
        title="One segment",
    )
    # The window halves a sine's DFT magnitude, and the factor 2 restores it.
    spectra = np.fft.rfft([sine, 2 * faded], norm="forward")[:, lines]
    magnitude_db = decibels(np.abs(spectra) ** 2)
    plain_db, hann_db = np.where(magnitude_db > _FLOOR_DB, magnitude_db, np.nan)
    picture.plot(
        Curve("No window", lines, plain_db, style="stems", color="orange"),
        Curve("Hann window", lines, hann_db, style="points", color="blue"),
        x="Line (number)",
        y="DFT magnitude (dB re 1 V)",
        title="Its DFT",
    )
    plain, hann = (magnitude_db > -46).sum(axis=1)
    picture.note(f"Lines over −46 dB in this chart: {plain} without a window, and {hann} with it.")
