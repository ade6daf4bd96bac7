"""Sample means and (co)variances of the spectra over the periods of a measurement."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import partial

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement
from vlab.core.errors import Notice
from vlab.core.frozen import Complexes, Floats, Frozen, Integers, frozen
from vlab.core.power import summed_power

_VALUES_PER_BATCH = 30_000  # of one channel
_SAMPLES_IN_CACHE = 100_000

ONE_PERIOD = Notice(
    "one-period",
    "There is no noise level: noise is what differs between periods, and each realization has "
    "only one period (P = 1). Measure two or more periods to tell noise from distortion.",
)


def require_measurement(data: object) -> None:
    hint = "measure with a periodic signal, or cut a Record into periods with .cut(period=...)"
    check.instance("data", data, Measurement, hint)


class Spectra:
    """The DFTs of some channels, split into the mean over periods and each period's deviation.

    The split waits until it is needed, as the BLA takes only a part of the lines.
    """

    def __init__(self, samples: Floats, wanted: Iterable[Integers] = ()) -> None:
        """`wanted` holds sets of lines that `at` will be asked for."""
        self.records: int = samples.shape[0]
        self.periods: int = samples.shape[1]
        shape, count = samples.shape[:-1], samples.shape[-1] // 2 + 1
        transforms = np.empty((*shape, count), np.complex128)
        # The lowest and the highest sample of each period, [2, record, period, channel].
        self.extremes: Floats = np.empty((2, *shape))
        # Deviations take the place of the values, which are not yet scaled, once there is a mean.
        self._values: Complexes = transforms
        self._scale = 1 / samples.shape[-1]
        self._mean: Complexes | None = None
        self._kept: dict[bytes, Spectra] = {}
        picks = [
            (lines, np.empty((*shape, lines.size), complex))
            for lines in wanted
            if self._is_worth_keeping(lines)
        ]
        # A few records at a time stay in the processor's cache for all these passes.
        for batch in _slices(self.records, _SAMPLES_IN_CACHE // samples[0].size):
            self.extremes[:, batch] = samples[batch].min(axis=-1), samples[batch].max(axis=-1)
            values = np.fft.rfft(samples[batch], out=transforms[batch])
            for lines, picked in picks:
                values.take(lines, axis=-1, out=picked[batch], mode="clip")  # "raise" would buffer
        for lines, picked in picks:
            self._kept[lines.tobytes()] = self._with(picked, None)

    def _is_worth_keeping(self, lines: Integers) -> bool:
        return bool(4 * lines.size < self._values.shape[-1])

    def _split(self) -> tuple[Complexes, Complexes]:
        if self._mean is None:
            self._values *= self._scale
            if self.periods == 1:
                self._mean = self._values[:, 0]
                self._values = np.broadcast_to(0j, self._values.shape)
            else:
                self._mean = self._values.sum(axis=1)
                self._mean *= 1 / self.periods
                self._values -= self._mean[:, None]
        return self._mean, self._values

    @property
    def mean(self) -> Complexes:
        """[record, channel, line]."""
        return self._split()[0]

    @property
    def deviation(self) -> Complexes:
        """[record, period, channel, line]."""
        return self._split()[1]

    def _with(self, values: Complexes, mean: Complexes | None) -> Spectra:
        part = copy(self)
        part._values, part._mean, part._kept, part.records = values, mean, {}, len(values)
        return part

    def _part(self, pick: Callable[[Complexes], Complexes]) -> Spectra:
        """`pick` must copy, as a split works in place."""
        return self._with(pick(self._values), None if self._mean is None else pick(self._mean))

    def at(self, lines: Integers) -> Spectra:
        """Only these lines. A small share of them is kept for the next call."""
        if (key := lines.tobytes()) in self._kept:
            return self._kept[key]
        part = self._part(lambda values: values.take(lines, axis=-1))
        if self._is_worth_keeping(lines):
            self._kept[key] = part
        return part

    def mean_at(self, lines: Integers) -> Complexes:
        return self.at(lines).mean if self._mean is None else self._mean.take(lines, axis=-1)

    def first(self, records: int, channel: int) -> Spectra:
        """Only the first records of one channel."""
        return self._part(lambda values: values[:records, ..., channel : channel + 1, :].copy())

    def batches(self, lines: Integers) -> Iterator[Spectra]:
        """Only these lines, a few records at a time, which bounds the memory."""
        size = _VALUES_PER_BATCH // (self.periods * lines.size)
        if size >= self.records:
            yield self.at(lines)
            return
        for batch in _slices(self.records, size):
            yield self._part(partial(_pick, records=batch, lines=lines))

    def offsets(self) -> Floats:
        """The mean of each channel."""
        if self._mean is None:
            return np.asarray(self._scale * self._values[..., 0].real.mean(axis=(0, 1)))
        return np.asarray(self._mean[..., 0].real.mean(axis=0))

    def mean_after_first(self) -> Complexes:
        """The mean without the first period, unless that is the only one."""
        return self.mean - self.deviation[:, 0] / max(self.periods - 1, 1)

    def mean_power(self) -> Floats:
        """[channel, line], averaged over records."""
        return summed_power(self.mean) / self.records

    def power_bound(self) -> Floats:
        """For each channel, a power that `mean_power` exceeds at no line."""
        return np.asarray(np.abs(self.extremes).max(axis=(0, 1, 2)) ** 2)

    def noise_of_mean(self) -> Floats | None:
        """Noise variance of the mean over periods, averaged over records: [channel, line]."""
        return None if self.periods < 2 else _scatter(self.deviation) / self.records


def _slices(count: int, size: int) -> list[slice]:
    return [slice(first, first + max(size, 1)) for first in range(0, count, max(size, 1))]


def _pick(values: Complexes, records: slice, lines: Integers) -> Complexes:
    return values[records].take(lines, axis=-1)


def _scatter(deviation: Complexes) -> Floats:
    """Noise variance of a mean over periods, summed over records: [channel, line]."""
    periods: int = deviation.shape[1]
    return summed_power(deviation.reshape(-1, *deviation.shape[2:])) / (periods * (periods - 1))


def through(response: Complexes, inputs: Complexes) -> Complexes:
    """The outputs [..., output, line] of a response [line, output, input]."""
    first, *others = np.ascontiguousarray(response.T)
    outputs: Complexes = first * inputs[..., :1, :]
    for at, column in enumerate(others, start=1):
        outputs += column * inputs[..., at : at + 1, :]
    return outputs


def residual_noise(u: Spectra, y: Spectra, response: Complexes, lines: Integers) -> Floats | None:
    """Noise variance of the period mean of Y − G U, [output, line].

    It holds the noise on both signals and their covariance.
    """
    if u.periods < 2:
        return None
    scatters = (
        _scatter(on_y.deviation - through(response, on_u.deviation))
        for on_u, on_y in zip(u.batches(lines), y.batches(lines), strict=True)
    )
    return np.asarray(sum(scatters) / u.records)


@frozen
class PeriodStatistics(Frozen):
    """Sample statistics over the periods of each record, for spectra X = rfft(x)/N.

    The (co)variances are those of one period: divide by `periods` for those of the means.
    They are None for a single period.

    Attributes:
        frequency_hz: Every line from DC to half the sampling rate.
        periods: P.
        u_mean: [record, line, input].
        y_mean: [record, line, output].
        u_covariance_per_period: [record, line, input, input].
        y_covariance_per_period: [record, line, output, output].
        yu_covariance_per_period: [record, line, output, input], of Y with the conjugate of U.
        warnings: Why something is None.
    """

    frequency_hz: Floats
    periods: int
    u_mean: Complexes
    y_mean: Complexes
    u_covariance_per_period: Complexes | None
    y_covariance_per_period: Complexes | None
    yu_covariance_per_period: Complexes | None
    warnings: tuple[Notice, ...]


def period_statistics(data: Measurement) -> PeriodStatistics:
    """Means and noise (co)variances of the input and output spectra of `data`, over its periods.

    Σ runs over the P periods l of one record. σ²_U and σ²_Y are formed like σ²_YU.

        mean U = (1/P) Σ U[l],    mean Y = (1/P) Σ Y[l]
        σ²_YU = Σ (Y[l] − mean Y) conj(U[l] − mean U) / (P − 1)

    Source: the paper, "Disturbing noise characterization", equation (4). Its covariance is printed
    without the index l.
    """
    require_measurement(data)
    u, y = Spectra(data.u), Spectra(data.y)

    def covariance(left: Spectra, right: Spectra) -> Complexes | None:
        if data.periods < 2:
            return None
        products = np.einsum("mpak,mpbk->mkab", left.deviation, right.deviation.conj())
        return np.asarray(products / (data.periods - 1))

    return PeriodStatistics(
        frequency_hz=np.fft.rfftfreq(data.period, 1 / data.fs_hz),
        periods=data.periods,
        u_mean=u.mean.swapaxes(1, 2),
        y_mean=y.mean.swapaxes(1, 2),
        u_covariance_per_period=covariance(u, u),
        y_covariance_per_period=covariance(y, y),
        yu_covariance_per_period=covariance(y, u),
        warnings=(*data.warnings, *([ONE_PERIOD] if data.periods < 2 else [])),
    )
