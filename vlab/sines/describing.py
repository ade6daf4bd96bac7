"""Higher-order sinusoidal input describing functions: each harmonic against one input sine."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vlab.core import checks as check
from vlab.core.data import Channel, Measurement
from vlab.core.errors import InputError, Notice, VlabError
from vlab.core.frozen import Complexes, Floats, Frozen, frozen
from vlab.core.power import level_db, power, real_parts
from vlab.signals.measurable import Measurable, Progress, require_measurable
from vlab.signals.signal import PeriodicSignal
from vlab.spectra.periodic import Spectra

_PURE = 1e-3  # the harmonics that may stay in the input, against its amplitude
_IMPURE = 10 * _PURE  # a correction that only just misses its aim is not worth a warning
_MAX_CORRECTIONS = 30  # each costs a measurement
_NOISE_MARGIN = 4  # two standard deviations, so that the correction does not chase noise
_CORRECTED_ORDERS = 4  # times those measured, as higher harmonics mix down into them
_NEAR_AMPLITUDE = 0.1  # slopes that are probed further from the wanted amplitude would not hold
_LARGEST_RESCALING = 10  # in one step, for the safety of the plant
_PROBE = 0.02  # of the fundamental: small enough for a linear response
_LARGEST_STEP = 0.3  # of the fundamental, as the slopes hold only nearby
_LARGEST_RATE_CHANGE = 0.2  # more would play another frequency than was asked for
_NEIGHBOURS = 8  # lines on each side over which the noise is pooled


@frozen
class DescribingFunctions(Frozen):
    """The harmonics of the output over a grid of sines: [frequency, amplitude, order, output].

    For an input a cos(ωt + φ), harmonic k is Re(Yₖ exp(jkωt)). Index 0 holds order 1. A point
    that could not be measured is NaN, False in `measured`, and named in the warnings.

    Attributes:
        frequency_hz: The frequencies that were played: the nearest that fit a period.
        amplitude: The peak values of the plant's input.
        per_amplitude: Yₖ exp(−jkφ) / a. Order 1 is the classical describing function.
        per_amplitude_deviation: Its standard deviation from noise. None for one period.
        measured: [frequency, amplitude].
        input: The name and unit of the input.
        outputs: Those of the outputs.
        warnings: The points that failed, and those whose input was not a pure sine.
    """

    frequency_hz: Floats
    amplitude: Floats
    per_amplitude: Complexes
    per_amplitude_deviation: Floats | None
    measured: NDArray[np.bool_]
    input: Channel
    outputs: tuple[Channel, ...]
    warnings: tuple[Notice, ...]

    @property
    def _to_powers(self) -> Floats:
        return np.asarray(
            (2 / self.amplitude[:, None, None]) ** np.arange(self.per_amplitude.shape[2])[:, None]
        )

    @property
    def per_input_power(self) -> Complexes:
        """The paper's form, Y(kf) / U(f)ᵏ for spectra rfft/N. For y = uᵏ, order k of it is 1."""
        return self.per_amplitude * self._to_powers

    @property
    def per_input_power_deviation(self) -> Floats | None:
        """Its standard deviation from noise."""
        deviation = self.per_amplitude_deviation
        return None if deviation is None else deviation * self._to_powers

    @property
    def phase_deviation_deg(self) -> Floats | None:
        """That of the phase of either form. It stops at 104°, the deviation of a random phase."""
        if (deviation := self.per_amplitude_deviation) is None:
            return None
        size = np.maximum(np.sqrt(2) * np.abs(self.per_amplitude), 1e-150)
        return np.asarray(np.degrees(np.minimum(deviation / size, np.pi / np.sqrt(3))))


@dataclass
class _Bench:
    """Plays harmonics of one frequency on one input."""

    system: Measurable
    fs_hz: float
    period: int
    cycles: int
    input: int
    offset: float
    periods: int
    rng: np.random.Generator

    def play(self, harmonics: Complexes) -> Measurement:
        lines = self.cycles * np.arange(1, harmonics.size + 1)
        spectrum = np.zeros((len(self.system.inputs), self.period // 2 + 1), dtype=complex)
        spectrum[self.input, lines] = harmonics / 2
        samples = self.offset + np.fft.irfft(spectrum, self.period, norm="forward")
        signal = PeriodicSignal(samples=samples, fs_hz=self.fs_hz, excited=lines[:1])
        return self.system.measure(signal, periods=self.periods, seed=int(self.rng.integers(2**63)))

    def harmonics(self, samples: Floats, count: int) -> tuple[Complexes, Floats]:
        """Complex amplitudes [order, channel], and their variances, which are 0 if unknown."""
        spectra, lines = Spectra(samples), self.cycles * np.arange(1, count + 1)
        noise = spectra.noise_of_mean()
        near = np.clip(
            lines[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), 1, (self.period - 1) // 2
        )
        amplitudes = 2 * spectra.mean[0][:, lines].T
        return amplitudes, np.zeros(amplitudes.shape) if noise is None else 4 * noise[:, near].mean(
            axis=-1
        ).T

    def _probe(self, signal: Complexes, measured: Complexes) -> Floats:
        count = signal.size
        probe = _PROBE * signal[0] / count * np.exp(-1j * np.pi * np.arange(count) ** 2 / count)
        moved = self.harmonics(self.play(signal + probe).u, count)[0][:, self.input]
        paths = np.diag((moved - measured) / probe)
        return np.block([[paths.real, -paths.imag], [paths.imag, paths.real]])

    def with_pure_input(self, amplitude: float, count: int) -> tuple[Measurement, float]:
        """The measurement, and the share of its input that is not the wanted sine.

        Feedback and a loaded actuator bend the input, so the signal is corrected until the plant
        gets a sine. A small probe shows how each harmonic reaches the input, and Broyden's
        method refines that.
        """
        wanted = np.eye(1, count, dtype=complex)[0] * amplitude
        signal, best = wanted.copy(), None
        jacobian: Floats | None = None  # of the real and imaginary parts
        step: Floats = np.zeros(2 * count)
        previous_error = step
        for _ in range(_MAX_CORRECTIONS):
            data = self.play(signal)
            amplitudes, variances = self.harmonics(data.u, count)
            measured, noise = amplitudes[:, self.input], variances[:, self.input]
            stray = (
                math.sqrt(max(power(measured - wanted).sum() - _NOISE_MARGIN * noise.sum(), 0))
                / amplitude
            )
            if best is None or stray < best[1]:
                best = data, stray
            if data.r is None or stray < _PURE or measured[0] == 0:
                break
            ratio = amplitude / measured[0]
            if jacobian is None and abs(ratio - 1) > _NEAR_AMPLITUDE:
                signal = signal * ratio * min(1, _LARGEST_RESCALING / abs(ratio))
                continue
            error = real_parts(measured - wanted)
            if jacobian is None:
                jacobian = self._probe(signal, measured)
            else:
                jacobian = jacobian + np.outer(error - previous_error - jacobian @ step, step) / (
                    step @ step
                )
            step, previous_error = -np.linalg.lstsq(jacobian, error)[0], error
            step *= min(1, _LARGEST_STEP * abs(signal[0]) / np.linalg.norm(step))
            signal = signal + step[:count] + 1j * step[count:]
        assert best is not None
        return best


def _playable_hz(system: Measurable, fs_hz: float, period: int) -> float:
    """A device may need the rate moved a little. If it needs more, it will refuse by itself."""
    wave = np.tile(np.sin(2 * np.pi * np.arange(period) / period), (len(system.inputs), 1))
    probe = PeriodicSignal(samples=wave, fs_hz=fs_hz)
    nearest: PeriodicSignal = system.nearest(probe) if hasattr(system, "nearest") else probe
    close = nearest.period == period and abs(nearest.fs_hz / fs_hz - 1) < _LARGEST_RATE_CHANGE
    return nearest.fs_hz if close else fs_hz


def measure_describing_functions(
    system: Measurable,
    *,
    fs_hz: float,
    frequency_hz: ArrayLike,
    amplitude: ArrayLike,
    orders: int = 5,
    offset: float = 0.0,
    input: int = 0,
    periods: int = 4,
    min_period: int = 512,
    seed: int | None = None,
    progress: Progress | None = None,
) -> DescribingFunctions:
    """Play one sine at a time, and measure the harmonics of the output in steady state.

    When the system has a reference, as in closed loop, the signal is corrected until the plant's
    own input is a sine of the wanted amplitude. The result is then the plant's, not the loop's.
    The input's mean is not corrected, so even terms in the loop can move the operating point.

    For a measured input a cos(ωt + φ), and output harmonics Re(Yₖ exp(jkωt)):

        per_amplitude = Yₖ exp(−jkφ) / a
        per_input_power = Y(kf) / U(f)ᵏ = per_amplitude × (2/a)^(k − 1)

    Source: the paper, "Higher-order sinusoidal input describing functions", has the second form,
    after Nuij, Bosgra and Steinbuch (2006). The iteration that corrects the input is our own
    addition.

    Args:
        system: A plant or a device.
        fs_hz: The sampling rate.
        frequency_hz: The frequencies to play.
        amplitude: The peak values to play each at.
        orders: The highest harmonic.
        offset: The mean of the signal.
        input: The input to drive. The others stay at the offset.
        periods: Two or more give the noise.
        min_period: A period has at least so many samples, and a whole number of cycles.
        seed: Fixes the noise of a simulated plant.
        progress: Called with the number of finished points and the number of all.
    """
    fs_hz, orders = check.positive("fs_hz", fs_hz), check.count("orders", orders)
    wanted_hz, amplitudes = (
        check.real_array("frequency_hz", frequency_hz).ravel(),
        check.real_array("amplitude", amplitude).ravel(),
    )
    check.positive("frequency_hz", wanted_hz.min())
    check.positive("amplitude", amplitudes.min())
    check.band("frequency_hz", (wanted_hz.min(), wanted_hz.max()), fs_hz)
    cycles = np.ceil(check.count("min_period", min_period, 16) * wanted_hz / fs_hz).astype(np.int64)
    check.total_samples(
        period=round(fs_hz / wanted_hz.min()), periods=check.count("periods", periods)
    )
    if not np.all(cycles * fs_hz <= check.MAX_SAMPLES * wanted_hz):
        raise InputError(
            f"A period at {wanted_hz.min():g} Hz takes over {check.MAX_SAMPLES:,} samples: raise "
            "frequency_hz, or lower fs_hz or min_period"
        )
    lengths = np.round(cycles * fs_hz / wanted_hz).astype(np.int64)
    if np.any(2 * orders * cycles >= lengths):
        raise InputError(
            f"Harmonic {orders} of {wanted_hz.max():g} Hz reaches past {fs_hz / 2:g} Hz, half of "
            "fs_hz: lower orders or the frequency, or raise fs_hz"
        )
    require_measurable(system, progress)
    input = check.index("input", input, len(system.inputs))
    rates_hz = np.array([_playable_hz(system, fs_hz, length) for length in lengths])
    played_hz = cycles * rates_hz / lengths
    shape = (wanted_hz.size, amplitudes.size, orders, len(system.outputs))
    response, variance = np.full(shape, np.nan, dtype=complex), np.full(shape, np.nan)
    warnings, rng, k = [], check.generator(seed, "sines"), np.arange(1, orders + 1)[:, None]
    for done, (f, a) in enumerate(product(*map(range, shape[:2])), start=1):
        bench = _Bench(
            system,
            float(rates_hz[f]),
            int(lengths[f]),
            int(cycles[f]),
            input,
            check.number("offset", offset),
            periods,
            rng,
        )
        where = f"{played_hz[f]:.4g} Hz at amplitude {amplitudes[a]:g}"
        try:
            data, stray = bench.with_pure_input(
                amplitudes[a],
                min(_CORRECTED_ORDERS * orders, (bench.period - 1) // (2 * bench.cycles)),
            )
        except VlabError as error:
            warnings.append(Notice("failed", f"Left out {where}. {error}"))
        else:
            (u, u_noise), (y, y_noise) = bench.harmonics(data.u, 1), bench.harmonics(data.y, orders)
            size = abs(u[0, input])
            response[f, a] = y / size * np.exp(-1j * k * np.angle(u[0, input]))
            # Noise on the input shifts its amplitude once, and its phase k times over.
            variance[f, a] = (
                y_noise + power(response[f, a]) * u_noise[0, input] * (1 + k**2) / 2
            ) / size**2
            if stray > _IMPURE:
                text = f"The input at {where} is {level_db(stray**2):.0f} dB off the wanted sine."
                warnings.append(Notice("impure-input", text))
        if progress:
            progress(done, shape[0] * shape[1])
    if np.isnan(response).all():
        raise VlabError(f"No sine could be measured. {warnings[0]}")
    return DescribingFunctions(
        frequency_hz=played_hz,
        amplitude=amplitudes,
        per_amplitude=response,
        per_amplitude_deviation=np.sqrt(variance) if periods > 1 else None,
        measured=np.isfinite(response[:, :, 0, 0]),
        input=system.inputs[input],
        outputs=system.outputs,
        warnings=tuple(warnings),
    )
