"""Noise and hum that a simulated measurement can suffer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import vlab
from vlab.core import checks as check
from vlab.core.filters import Filter
from vlab.core.frozen import Floats
from vlab.signals.spectrum import Amplitude


@dataclass(frozen=True, kw_only=True)
class ColoredNoise:
    """Gaussian noise with a spectrum. Where white noise will do, give its rms as a number.

    Attributes:
        rms: The rms value after shaping.
        band_hz: The lowest and highest frequency.
        amplitude: The relative amplitude spectrum, as for `vlab.multisine`.
        filter: A python-control or SciPy system, or digital coefficients (b, a).
    """

    rms: float
    band_hz: tuple[float, float] | None = None
    amplitude: Amplitude = None
    filter: Any = None

    def __post_init__(self) -> None:
        check.not_negative("rms", self.rms)
        if self.band_hz is not None:
            check.band("band_hz", self.band_hz)
        if self.amplitude is not None and not callable(self.amplitude):
            check.real_array("amplitude", self.amplitude)
        if self.filter is not None:
            Filter.of("filter", self.filter)


@dataclass(frozen=True, kw_only=True)
class Hum:
    """Mains hum that the recorder picks up. It is not locked to the excitation.

    Attributes:
        input_rms: The rms value of the fundamental on each measured input.
        output_rms: The same on each measured output.
        frequency_hz: The mains frequency.
        harmonics: The amplitude of harmonic 1, 2, 3 and so on, against the fundamental's rms.
    """

    input_rms: float = 0.0
    output_rms: float = 0.0
    frequency_hz: float = 50.0
    harmonics: tuple[float, ...] = (1.0, 0.0, 0.3)

    def __post_init__(self) -> None:
        check.not_negative("input_rms", self.input_rms)
        check.not_negative("output_rms", self.output_rms)
        check.positive("frequency_hz", self.frequency_hz)
        check.real_array("harmonics", self.harmonics)


Noise = float | Sequence[float] | ColoredNoise


def draw_noise(
    noise: Noise, shape: tuple[int, ...], fs_hz: float, rng: np.random.Generator
) -> Floats | None:
    """Noise for [record, channel, sample], or None if there is none."""
    if not isinstance(noise, ColoredNoise):
        return np.reshape(noise, (-1, 1)) * rng.standard_normal(shape) if np.any(noise) else None
    if not noise.rms:
        return None
    drawn = vlab.noise(
        fs_hz=fs_hz,
        samples=shape[-1],
        realizations=shape[0] * shape[1],
        seed=int(rng.integers(2**63)),
        **vars(noise),
    )
    return drawn.samples.reshape(shape)


def draw_hum(
    hum: Hum, records: int, samples: int, fs_hz: float, rng: np.random.Generator
) -> Floats:
    """Hum with a fundamental of unit rms, [record, 1, sample]."""
    cycles = hum.frequency_hz * np.arange(samples) / fs_hz + rng.random((records, 1, 1))
    wave = np.zeros(cycles.shape)
    for order, size in enumerate(hum.harmonics, start=1):
        if size and order * hum.frequency_hz < fs_hz / 2:  # the anti-alias filter stops the rest
            wave += np.sqrt(2) * size * np.cos(2 * np.pi * order * cycles)
    return wave
