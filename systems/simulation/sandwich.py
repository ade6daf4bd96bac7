"""A static function between two filters, which several plants are."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

import vlab
from systems.simulation.finding_truth import ClosedForm, expected_power, has_random_phases
from systems.simulation.plant import Linearization, Plant
from vlab.core import checks as check
from vlab.core.filters import Filter
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power
from vlab.core.sampling import anti_alias, interpolate
from vlab.theory.static import StaticFunction
from vlab.theory.wiener_hammerstein import gaussian_distortion, multisine_distortion

_OVERSAMPLING_FOR_CORNERS = 16


def _filtered(values: Floats, part: Filter | None, fs_hz: float) -> Floats:
    if part is None:
        return values
    length = values.shape[-1]
    response = part.response(np.fft.rfftfreq(length, 1 / fs_hz), fs_hz)
    return np.fft.irfft(np.fft.rfft(values) * response, length)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sandwich(Plant):
    """Works in the frequency domain, where a filter's steady state is exact.

    Attributes:
        oversampling: The function acts on a grid this much finer than the samples, followed by
            an ideal anti-alias filter. By default 1 if no filter is in continuous time; else
            enough to be exact for a polynomial, and 16 for other functions.
    """

    oversampling: int | None = None

    @property
    @abstractmethod
    def _curve(self) -> StaticFunction: ...

    @property
    @abstractmethod
    def _filters(self) -> tuple[Filter | None, Filter | None]: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self._curve):
            raise vlab.InputError(
                f"nonlinearity={self._curve!r} must be a function, such as numpy.tanh or "
                "numpy.polynomial.Polynomial([0, 1, 0, 0.1])"
            )
        if self.oversampling is not None:
            check.count("oversampling", self.oversampling)

    @property
    def _factor(self) -> int:
        if self.oversampling is not None:
            return int(self.oversampling)
        if all(part is None or part.discrete for part in self._filters):
            return 1
        if isinstance(self._curve, Polynomial):
            return self._curve.degree() // 2 + 1  # then nothing aliases into the band
        return _OVERSAMPLING_FOR_CORNERS

    @property
    def _discrete(self) -> bool:
        return any(part is not None and part.discrete for part in self._filters)

    def _settling_samples(self, fs_hz: float) -> int:
        return sum(part.settling_samples(fs_hz) for part in self._filters if part is not None)

    def _responses(self, frequency_hz: Floats, fs_hz: float) -> list[Complexes]:
        unit = np.ones(frequency_hz.size, complex)
        return [
            unit if part is None else part.response(frequency_hz, fs_hz) for part in self._filters
        ]

    def _function(self, x: Floats) -> Floats:
        """The nonlinearity on an array, also if it was written for one number at a time."""
        try:
            values = np.asarray(self._curve(x.copy()))
        except (TypeError, ValueError):
            values = np.vectorize(self._curve, otypes=[float])(x)
        if values.shape != x.shape or values.dtype.kind not in "fiub":
            raise vlab.InputError("nonlinearity must return one real number for each input value")
        return values.astype(float)

    def _steady_state(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        first, second = self._filters
        x = _filtered(u, first, fs_hz) + (0 if disturbance is None else disturbance)
        bent = self._function(interpolate(x, self._factor))
        return _filtered(anti_alias(bent, self._factor), second, fs_hz)

    def _from_rest(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        has_memory = self._filters != (None, None) or self._factor > 1
        return (super()._from_rest if has_memory else self._steady_state)(u, fs_hz, disturbance)

    def _linearized(self, u: Floats, fs_hz: float) -> Linearization:
        """With the function's best gain at this level, which a dead zone or a relay also has."""
        x = _filtered(u, self._filters[0], fs_hz)
        swing = x - x.mean()
        gain = (
            np.sum(swing * (self._function(x) - self._function(x).mean())) / np.sum(swing**2)
            if swing.any()
            else 0.0
        )
        return lambda f: gain * np.prod(self._responses(f, fs_hz), axis=0)[:, None, None]

    def _closed_form(self, signal: vlab.PeriodicSignal) -> ClosedForm | None:
        first, second = self._responses(
            np.fft.rfftfreq(signal.period, 1 / signal.fs_hz), signal.fs_hz
        )
        powers = expected_power(signal)[:, 0] * power(first)
        found = self._static_truth(signal, powers, first[0].real)
        if found is None:
            return None
        gain, distortion, method = found
        return ClosedForm(
            (gain * (first * second)[signal.excited])[:, None, None],
            None if distortion is None else (distortion * power(second))[:, None],
            f"Exact: {method}.",
        )

    def _static_truth(
        self, signal: vlab.PeriodicSignal, powers: Floats, static_gain: float
    ) -> tuple[Floats | float, Floats | None, str] | None:
        """Gain and distortion of the function alone, whose input has these powers per line."""
        function, fine = self._curve, signal.period * self._factor
        polynomial = function.convert().trim() if isinstance(function, Polynomial) else None
        if polynomial is not None and polynomial.degree() < 2:
            return float(polynomial.deriv()(0)), np.zeros(powers.size), "the plant is linear"
        if has_random_phases(signal) and polynomial:
            offset = float(signal.offset[0]) * static_gain
            amplitudes = np.sqrt(powers[signal.excited])
            gains = vlab.theory.multisine_gain(polynomial, amplitudes, offset=offset)
            distortion = multisine_distortion(polynomial, powers, offset, fine)
            return gains, distortion, "the Volterra series of a polynomial, for random phases"
        if not isinstance(signal, vlab.PeriodicNoise):
            return None
        source = signal._source
        offset = float(source.spectrum.offset[0]) * static_gain
        if self._factor > 1 and signal.period % 2 == 0:
            powers = np.append(powers[:-1], powers[-1] / 4)  # the Nyquist line splits in two
        rms = float(np.sqrt(np.fft.irfft(powers, fine, norm="forward")[0]))
        if source.distribution == "gaussian":
            gain = vlab.theory.bussgang_gain(polynomial or self._function, rms=rms, offset=offset)
            distortion = (
                gaussian_distortion(polynomial, powers, offset, fine) if polynomial else None
            )
            return gain, distortion, "Bussgang's theorem"
        if source.is_white and self._filters[0] is None and self._factor == 1:
            gain = vlab.theory.static_gain(
                self._function, rms=rms, offset=offset, distribution=source.distribution
            )
            return gain, None, "the mean over the amplitude distribution"
        return None
