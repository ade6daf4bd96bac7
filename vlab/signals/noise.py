"""Random noise, played once or repeated."""

from __future__ import annotations

from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from vlab.core import checks as check
from vlab.core.filters import Filter
from vlab.core.frozen import Complexes, Floats, Frozen, frozen
from vlab.core.power import power
from vlab.signals.signal import PeriodicSignal, Signal
from vlab.signals.spectrum import Amplitude, Spectrum

Distribution = Literal["gaussian", "uniform"]


@frozen
class NoiseSource(Frozen):
    """White noise of some distribution, shaped by a spectrum and a filter."""

    spectrum: Spectrum
    distribution: Distribution = "gaussian"
    filter: Filter | None = None

    def __post_init__(self) -> None:
        check.choice("distribution", self.distribution, get_args(Distribution))
        if self.filter is not None:
            self._normalize(filter=Filter.of("filter", self.filter))

    @property
    def _is_banded(self) -> bool:
        return self.spectrum.band_hz is not None or self.spectrum.amplitude is not None

    @property
    def is_white(self) -> bool:
        return not self._is_banded and self.filter is None

    def gain(self, length: int) -> Complexes:
        """What turns the DFT of unit white noise into that of this noise at unit rms."""
        frequency_hz = np.fft.rfftfreq(length, 1 / self.spectrum.fs_hz)
        gain = np.ones(frequency_hz.size, dtype=complex)
        if self._is_banded:
            lines = self.spectrum.lines(length)
            gain[:] = 0
            gain[lines] = self.spectrum.shape(frequency_hz[lines])
        if self.filter is not None:
            gain *= self.filter.response(frequency_hz, self.spectrum.fs_hz)
        variance = np.fft.irfft(power(gain), length)[0]
        return np.asarray(gain / np.sqrt(variance))

    def _draw(self, length: int, records: int, seed: int | None) -> Floats:
        rng = check.generator(seed, "noise")
        shape = (records, self.spectrum.inputs, length)
        if self.distribution == "gaussian":
            unit = rng.standard_normal(shape)
        else:
            unit = rng.uniform(-np.sqrt(3), np.sqrt(3), shape)
        if not self.is_white:
            unit = np.fft.irfft(np.fft.rfft(unit) * self.gain(length), length)
        return self.spectrum.offset[:, None] + self.spectrum.rms[:, None] * unit

    def _describe(self, kind: str, **details: object) -> dict[str, Any]:
        shaping = {"distribution": self.distribution, "filtered": self.filter is not None}
        return {"kind": kind, **self.spectrum.describe(), **shaping, **details}

    def once(self, samples: int, realizations: int, seed: int | None) -> Noise:
        samples = check.count("samples", samples, minimum=4)
        realizations = check.count("realizations", realizations)
        check.total_samples(samples=samples, realizations=realizations)
        # The shaping is circular, so only a part of a longer stretch is free of its period.
        memory = 0 if self.filter is None else self.filter.settling_samples(self.spectrum.fs_hz)
        margin = 0 if self.is_white else max(samples, min(memory, 1 << 20))
        return Noise(
            samples=self._draw(samples + margin, realizations, seed)[..., :samples],
            fs_hz=self.spectrum.fs_hz,
            description=self._describe("noise", realizations=realizations, seed=seed),
            _source=self,
        )

    def periodic(self, period: int, realizations: int, seed: int | None) -> PeriodicNoise:
        period = check.count("period", period, minimum=4)
        realizations = check.count("realizations", realizations)
        records = realizations * self.spectrum.inputs
        check.total_samples(period=period, records=records)
        lines, magnitude = self.spectrum.lines(period), np.abs(self.gain(period))
        details = {"period": period, "realizations": realizations, "seed": seed}
        return PeriodicNoise(
            samples=self._draw(period, records, seed),
            fs_hz=self.spectrum.fs_hz,
            excited=lines[magnitude[lines] > 1e-8 * magnitude.max()],
            description=self._describe("periodic noise", **details),
            _source=self,
        )


@frozen
class Noise(Signal):
    """Realizations of random noise, made by `vlab.noise`."""

    _source: NoiseSource

    def redraw(self, *, realizations: int, seed: int | None = None) -> Noise:
        """New `realizations` of the same noise, from `seed`."""
        return self._source.once(self.samples.shape[-1], realizations, seed)


@frozen
class PeriodicNoise(PeriodicSignal):
    """Realizations of a repeated stretch of noise, made by `vlab.periodic_noise`."""

    _source: NoiseSource

    def redraw(self, *, realizations: int, seed: int | None = None) -> PeriodicNoise:
        """New `realizations` of the same noise, from `seed`."""
        return self._source.periodic(self.period, realizations, seed)


def noise(
    *,
    fs_hz: float,
    samples: int,
    band_hz: tuple[float, float] | None = None,
    rms: ArrayLike = 1.0,
    offset: ArrayLike = 0.0,
    amplitude: Amplitude = None,
    distribution: Distribution = "gaussian",
    filter: Any = None,
    inputs: int = 1,
    realizations: int = 1,
    seed: int | None = None,
) -> Noise:
    """Draw stationary noise: white, unless a band, an amplitude or a filter shapes it.

    Args:
        fs_hz: The sampling rate.
        samples: The length of each realization.
        band_hz: The lowest and highest frequency.
        rms: The expected rms value after shaping, without the offset.
        offset: The expected mean value.
        amplitude: The relative amplitude spectrum, as for `multisine`.
        distribution: That of the white noise before shaping, which makes it more Gaussian.
        filter: A python-control or SciPy system, or digital coefficients (b, a).
        inputs: How many independent channels. `rms` and `offset` may give a value for each.
        realizations: How many records to draw.
        seed: Fixes the draw.
    """
    spectrum = Spectrum.of(inputs, rms, offset, fs_hz=fs_hz, band_hz=band_hz, amplitude=amplitude)
    source = NoiseSource(spectrum=spectrum, distribution=distribution, filter=filter)
    return source.once(samples, realizations, seed)


def periodic_noise(
    *,
    fs_hz: float,
    period: int,
    band_hz: tuple[float, float] | None = None,
    rms: ArrayLike = 1.0,
    offset: ArrayLike = 0.0,
    amplitude: Amplitude = None,
    distribution: Distribution = "gaussian",
    filter: Any = None,
    inputs: int = 1,
    realizations: int = 1,
    seed: int | None = None,
) -> PeriodicNoise:
    """Draw noise that repeats after `period` samples: no leakage, but dips in its spectrum.

    `fs_hz`, `band_hz`, `rms`, `offset`, `amplitude`, `distribution`, `filter`, `inputs`,
    `realizations` and `seed` are as for `noise`. With n inputs, a realization has n records.
    """
    spectrum = Spectrum.of(inputs, rms, offset, fs_hz=fs_hz, band_hz=band_hz, amplitude=amplitude)
    source = NoiseSource(spectrum=spectrum, distribution=distribution, filter=filter)
    return source.periodic(period, realizations, seed)
