"""What all simulated plants share: measurement with noise, simulation and truth."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

import vlab
from systems.simulation.disturbances import ColoredNoise, Hum, Noise, draw_hum, draw_noise
from systems.simulation.finding_truth import ClosedForm, find_truth
from systems.simulation.settling import require_finite
from systems.system import Progress, System
from vlab.core import checks as check
from vlab.core.frozen import Complexes, Floats
from vlab.core.interpolation import interpolate_linearly
from vlab.core.sampling import pad_to_rest

# Simulation works on a finer grid than the samples, so it takes the records in batches.
_SAMPLES_PER_BATCH = 70_000

Linearization = Callable[[Floats], Complexes]  # frequency in Hz → [line, output, input]


@dataclass(frozen=True, kw_only=True, eq=False)
class Plant(System):
    """A simulated system whose ground truth is known.

    Each noise is the rms value of white noise, one such value per channel, or a `ColoredNoise`.

    Attributes:
        input_noise: Added to the measured input. The plant does not feel it.
        output_noise: Added to the measured output.
        process_noise: Drives the plant without being measured, and passes its nonlinearity.
        hum: Mains hum on the measured signals.
    """

    input_noise: Noise = 0.0
    output_noise: Noise = 0.0
    process_noise: Noise = 0.0
    hum: Hum | None = None

    # In a loop, the signal is the reference, and a response holds the inputs before the outputs.
    _in_loop: ClassVar[bool] = False
    # The realizations of the truth, for a plant that is slow to simulate.
    _usual_long_run: ClassVar[int | None] = None

    def __post_init__(self) -> None:
        sizes = len(self.inputs), len(self.outputs), self._disturbed_channels
        for name, size in zip(("input_noise", "output_noise", "process_noise"), sizes, strict=True):
            if not isinstance(noise := getattr(self, name), ColoredNoise):
                check.not_negative(name, check.per_channel(name, noise, size).min())
        if self.hum is not None:
            check.instance("hum", self.hum, Hum, "use systems.Hum(output_rms=...)")

    def _require_positive(self, *names: str) -> None:
        for name in names:
            check.positive(name, getattr(self, name))

    @property
    def _response_channels(self) -> int:
        return len(self.outputs) + self._in_loop * len(self.inputs)

    @property
    def _disturbed_channels(self) -> int:
        return len(self.inputs)

    @property
    def _discrete(self) -> bool:
        """Whether the plant is tied to the sampling rate."""
        return False

    # The methods below take and give [record, channel, sample].

    @abstractmethod
    def _steady_state(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        """The periodic response to one period of input and of process noise."""

    def _from_rest(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        """The response to an input that was 0 before: one period, if the silence is long."""
        silence = self._settling_samples(fs_hz)
        check.total_samples(settling_samples=silence, records=len(u))
        noise = None if disturbance is None else pad_to_rest(disturbance, silence)
        return self._steady_state(pad_to_rest(u, silence), fs_hz, noise)[..., : u.shape[-1]]

    @abstractmethod
    def _settling_samples(self, fs_hz: float) -> int:
        """How long a transient lasts."""

    def _closed_form(self, signal: vlab.PeriodicSignal) -> ClosedForm | None:
        """The exact truth, where theory gives it."""
        return None

    def _linearized(self, u: Floats, fs_hz: float) -> Linearization:
        """A linear stand-in for inputs like `u`: here, the response to a small probe."""
        inputs, length = u.shape[1], int(np.clip(self._settling_samples(fs_hz), 256, 16384)) | 1
        lines = np.arange(length // 2 + 1)
        chirp = np.exp(-1j * np.pi * lines**2 / lines.size)
        size = 1e-3 * (np.abs(u).max() or 1.0)
        probes = size * np.eye(inputs)[:, :, None] * np.fft.irfft(chirp, length)
        both = u.mean(axis=(0, 2))[:, None] + np.concatenate([probes, -probes])
        above, below = np.split(self._steady_state(both, fs_hz, None)[:, -len(self.outputs) :], 2)
        response = (np.fft.rfft(above - below) / (2 * size * chirp)).T
        return lambda f: interpolate_linearly(response, lines, f * length / fs_hz)

    def simulate(self, u: ArrayLike, *, fs_hz: float) -> Floats:
        """The output without noise, from rest.

        Args:
            u: The input: (sample,), (channel, sample) or (record, channel, sample). The output
                has the same axes.
            fs_hz: The sampling rate.
        """
        signal = vlab.Signal(samples=check.records("u", u), fs_hz=fs_hz)
        self._require_fit(signal)
        y = self._in_batches(self._from_rest, signal.samples, signal.fs_hz)[:, -len(self.outputs) :]
        axes = max(np.ndim(u), 1 if len(self.outputs) == 1 else 2)
        return y.reshape(y.shape[-axes:])

    def truth(
        self, signal: vlab.Signal, *, realizations: int | None = None, seed: int = 0
    ) -> vlab.Truth:
        """The BLA and the distortion level without noise, for signals like this one.

        It is exact where a closed form exists. Otherwise it comes from a long run, and carries
        its standard error.

        Args:
            signal: For a random signal, the truth is the mean over all its realizations. For any
                other, it is the response to that very signal.
            realizations: The length of the long run. By default 256, over the number of inputs,
                and 16 for a `Circuit`.
            seed: Fixes the long run, which is independent of the signal's own realizations.
        """
        self._require_fit(signal)
        if realizations is None:
            realizations = self._usual_long_run or max(16, 256 // len(self.inputs))
        return find_truth(self, signal, check.count("realizations", realizations, 16), seed)

    def _without_noise(self, signal: vlab.PeriodicSignal) -> vlab.Measurement:
        response = self._in_batches(self._steady_state, signal.samples, signal.fs_hz)
        u, y, r = self._channels(signal.samples, response)
        return vlab.Measurement(
            u=u[:, None],
            y=y[:, None],
            r=None if r is None else r[:, None],
            fs_hz=signal.fs_hz,
            excited=signal.excited,
            zipper=signal.zipper,
        )

    def _records_per_batch(self, samples: int) -> int:
        return max(1, _SAMPLES_PER_BATCH // samples)

    def _in_batches(
        self,
        respond: Callable[[Floats, float, Floats | None], Floats],
        u: Floats,
        fs_hz: float,
        disturbance: Floats | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        records, _, length = u.shape
        y = np.empty((records, self._response_channels, length))
        size = self._records_per_batch(u[0].size)
        for first in range(0, records, size):
            batch = slice(first, first + size)
            with np.errstate(all="ignore"):
                y[batch] = respond(
                    u[batch], fs_hz, None if disturbance is None else disturbance[batch]
                )
            require_finite(y[batch])
            if progress:
                progress(min(first + size, records), records)
        return y

    def _measure_periodic(
        self, signal: vlab.PeriodicSignal, periods: int, seed: int | None, progress: Progress
    ) -> vlab.Measurement:
        u, fs_hz = np.tile(signal.samples, periods), signal.fs_hz
        disturbance = self._disturbance(u, fs_hz, seed)
        y = self._in_batches(
            self._steady_state,
            signal.samples,
            fs_hz,
            # With process noise this run does not count, but it can be stopped.
            progress=progress if disturbance is None else lambda _, total: progress(0, total),
        )
        if disturbance is None:
            y = np.tile(y, periods)
        else:
            # The run above has shown that the plant has a steady state. Noise that repeats only
            # after all P periods looks no different within them.
            y = self._in_batches(self._steady_state, u, fs_hz, disturbance, progress)
        data = self._recorded(u, y, signal, seed).cut(period=signal.period, excited=signal.excited)
        return data if signal.zipper is None else replace(data, zipper=signal.zipper)

    def _measure_once(
        self, signal: vlab.Signal, seed: int | None, progress: Progress
    ) -> vlab.Record:
        lead = self._settling_samples(signal.fs_hz)
        u = np.pad(signal.samples, ((0, 0), (0, 0), (lead, 0)), mode="mean")
        disturbance = self._disturbance(u, signal.fs_hz, seed)
        y = self._in_batches(self._from_rest, u, signal.fs_hz, disturbance, progress)
        return self._recorded(signal.samples, y[..., lead:], signal, seed)

    def _disturbance(self, u: Floats, fs_hz: float, seed: int | None) -> Floats | None:
        shape = len(u), self._disturbed_channels, u.shape[-1]
        return draw_noise(self.process_noise, shape, fs_hz, check.generator(seed, "process"))

    def _channels(self, played: Floats, response: Floats) -> tuple[Floats, Floats, Floats | None]:
        """u, y and r."""
        if not self._in_loop:
            return played, response, None
        return response[:, : len(self.inputs)], response[:, len(self.inputs) :], played

    def _recorded(
        self, played: Floats, response: Floats, signal: vlab.Signal, seed: int | None
    ) -> vlab.Record:
        def noisy(values: Floats, name: str) -> Floats:
            rng = check.generator(seed, name)
            noise = draw_noise(getattr(self, name), values.shape, signal.fs_hz, rng)
            return values if noise is None else values + noise

        u, y, r = self._channels(played, response)
        u, y = noisy(u, "input_noise"), noisy(y, "output_noise")
        if self.hum is not None:
            wave = draw_hum(
                self.hum, len(u), u.shape[-1], signal.fs_hz, check.generator(seed, "hum")
            )
            u, y = u + self.hum.input_rms * wave, y + self.hum.output_rms * wave
        return vlab.Record(
            u=u,
            y=y,
            r=r,
            fs_hz=signal.fs_hz,
            inputs=self.inputs,
            outputs=self.outputs,
            source={"system": self._describe(), "signal": dict(signal.description), "seed": seed},
        )

    def _describe(self) -> dict[str, Any]:
        def plain(value: object) -> object:
            if value is None or isinstance(value, int | float | str):
                return value
            return getattr(value, "__name__", None) or " ".join(repr(value).split())[:500]

        settings = {item.name: plain(getattr(self, item.name)) for item in fields(self)}
        return {"name": type(self).__name__, **settings}
