"""Sample means and (co)variances of the spectra over the periods of a measurement."""

from __future__ import annotations

import numpy as np

from vlab import _checks as check
from vlab._data import Measurement
from vlab._errors import Notice
from vlab._frozen import Complexes, Floats, Frozen, Integers, frozen
from vlab._power import power

ONE_PERIOD = Notice(
    "one-period",
    "There is no noise level: noise is what differs between periods, and each realization has "
    "only one period (P = 1). Measure two or more periods to tell noise from distortion.",
)


def require_measurement(data: object) -> None:
    hint = "measure with a periodic signal, or cut a Record into periods with .cut(period=...)"
    check.instance("data", data, Measurement, hint)


class Spectra:
    """The DFTs of some channels, split into the mean over periods and each period's deviation."""

    def __init__(self, samples: Floats) -> None:
        spectra = np.fft.rfft(samples, norm="forward")
        self.periods: int = samples.shape[1]
        self.mean: Complexes = spectra.mean(axis=1)  # [record, channel, line]
        spectra -= self.mean[:, None]
        self.deviation: Complexes = spectra  # [record, period, channel, line]

    def mean_after_first(self) -> Complexes:
        """The mean without the first period, unless that is the only one."""
        return self.mean - self.deviation[:, 0] / max(self.periods - 1, 1)

    def mean_power(self) -> Floats:
        """[channel, line], averaged over records."""
        return np.asarray(power(self.mean).mean(axis=0))

    def noise_of_mean(self) -> Floats | None:
        return variance_of_mean(self.deviation)


def variance_of_mean(deviation: Complexes) -> Floats | None:
    """Noise variance of a mean over periods, averaged over records: [channel, line]."""
    records, periods = deviation.shape[:2]
    if periods < 2:
        return None
    return np.asarray(power(deviation).sum(axis=(0, 1)) / (records * periods * (periods - 1)))


def through(response: Complexes, inputs: Complexes) -> Complexes:
    """The outputs [..., output, line] of a response [line, output, input]."""
    return np.asarray(np.einsum("koi,...ik->...ok", response, inputs))


def residual_noise(u: Spectra, y: Spectra, response: Complexes, lines: Integers) -> Floats | None:
    """Noise variance of the period mean of Y − G U, [output, line].

    It holds the noise on both signals and their covariance.
    """
    if u.periods < 2:
        return None
    return variance_of_mean(y.deviation[..., lines] - through(response, u.deviation[..., lines]))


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
    """Means and noise (co)variances of the input and output spectra of `data`, over its periods."""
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
