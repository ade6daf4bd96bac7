"""The data that several sections share."""

from __future__ import annotations

from typing import Any

import numpy as np

import systems
import vlab


def duffing_signal(**changes: Any) -> vlab.Multisine:
    """The README's experiment."""
    usual = {"fs_hz": 1220, "period": 4096, "band_hz": (0, 200), "rms": 0.022, "realizations": 50}
    return vlab.multisine(**usual | {"grid": "odd-random", "seed": 1} | changes)


def duffing_record(samples: int) -> vlab.Record:
    """Noise through the Duffing plant, at the rate and in the band of the Silverbox's data."""
    signal = vlab.noise(fs_hz=610.35, samples=samples, band_hz=(0, 200), rms=0.022, seed=1)
    return systems.Duffing().measure(signal, seed=2)


def coupled_measurement(signal: vlab.Multisine, outputs: int) -> vlab.Measurement:
    """Two periods of a resonance from each input to each output, with distortion and noise."""
    rng = np.random.default_rng(3)
    shape = outputs, signal.samples.shape[1], 1
    ratio = np.fft.rfftfreq(signal.period) / rng.uniform(0.03, 0.12, shape)
    response = 1 / (1 - ratio**2 + 0.2j * ratio)
    linear = np.fft.irfft(np.einsum("oik,mik->mok", response, np.fft.rfft(signal.samples)))
    distorted = linear + 0.01 * linear**3 / linear.var()

    def recorded(values: Any) -> Any:
        periods = np.stack([values, values], axis=1)
        return periods + 1e-3 * values.std() * rng.standard_normal(periods.shape)

    return vlab.Measurement(
        u=recorded(signal.samples),
        y=recorded(distorted),
        fs_hz=signal.fs_hz,
        excited=signal.excited,
        zipper=signal.zipper,
    )
