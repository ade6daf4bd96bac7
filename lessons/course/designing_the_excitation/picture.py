"""The live picture: sines with random phases add up to something like noise."""

from __future__ import annotations

import numpy as np

import vlab
from lessons import Curve, Picture

SINES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 60)
_PERIOD, _RMS_MV = 512, 20  # a period of 1 s, so line k lies at k Hz
_REALIZATIONS = 64  # for a smooth distribution
_FASTER = 40
_FIRST_LINES = (7, 11, 17, 5)  # slow enough to see, and high enough to hear
_EDGES_MV = np.sqrt(2) * _RMS_MV / 6.5 * np.arange(-18.5, 19)  # a sine's peaks lie on edges


def sines(picture: Picture, count: int) -> None:
    every = vlab.multisine(
        fs_hz=_PERIOD, period=_PERIOD, band_hz=(1, SINES[-1]), realizations=_REALIZATIONS, seed=1
    )
    # Each sine keeps its phase when others join it.
    others = np.random.default_rng(1).permutation(np.setdiff1d(every.excited, _FIRST_LINES))
    lines = np.sort(np.append(_FIRST_LINES, others)[:count])
    spectra = np.fft.rfft(every.samples.reshape(_REALIZATIONS, _PERIOD))
    u = np.fft.irfft(spectra * np.isin(np.arange(spectra.shape[1]), lines))
    u *= _RMS_MV / u.std()

    picture.plot(
        Curve("Input", np.arange(_PERIOD) / _PERIOD, u[0], color="blue"),
        x="Time (s)",
        y="Input (mV)",
        title="One period",
    )
    centres = (_EDGES_MV[1:] + _EDGES_MV[:-1]) / 2
    bell = np.exp(-0.5 * (centres / _RMS_MV) ** 2)
    picture.plot(
        Curve("Gaussian", centres, 100 * bell / bell.sum(), style="dashed", color="grey"),
        Curve("These sines", centres, 100 * np.histogram(u, _EDGES_MV)[0] / u.size, color="blue"),
        x="Input (mV)",
        y="Share of the time (%)",
        title="How often each value occurs",
    )
    amplitudes = 2 * np.abs(np.fft.rfft(u[0], norm="forward"))[lines]
    picture.plot(
        Curve("Input", lines, amplitudes, style="stems", color="blue"),
        x="Frequency (Hz)",
        y="Amplitude (mV)",
        title="The sines",
    )
    picture.note(f"Each sine has an amplitude of {amplitudes[0]:.1f} mV.")
    picture.sound("Hear it", u[0], _FASTER * _PERIOD)
