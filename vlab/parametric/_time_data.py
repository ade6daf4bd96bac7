"""Data as the time-domain fits take it."""

from __future__ import annotations

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.nonparametric.aperiodic import band_lines, joined, require_record

MAX_ORDER = 40  # the roots of longer polynomials are too sensitive to rounding
_SAMPLES_PER_PARAMETER = 5  # with fewer, a fit follows the noise
_SPARE_SAMPLES = 10  # for the initial state and the offset, which are estimated too


def as_record(data: Measurement | Record) -> Record:
    record = joined(data) if isinstance(data, Measurement) else data
    require_record(record)
    return record


def order(name: str, value: object, minimum: int = 0) -> int:
    if (checked := check.count(name, value, minimum)) > MAX_ORDER:
        raise InputError(f"{name}={checked} cannot be fitted: use {MAX_ORDER} or fewer")
    return checked


class TimeData:
    """One input and one output as [record, sample], without their means and at unit rms."""

    def __init__(self, data: Measurement | Record, parameters: int) -> None:
        self.record, self.periodic = as_record(data), isinstance(data, Measurement)
        u, y = self.record.u, self.record.y
        if u.shape[1] > 1 or y.shape[1] > 1:
            raise InputError(
                f"This fit takes one input and one output, and data has {u.shape[1]} and "
                f"{y.shape[1]}: pick one of each, or use fit_transfer_function"
            )
        if u.shape[-1] < (needed := _SAMPLES_PER_PARAMETER * parameters + _SPARE_SAMPLES):
            raise InputError(
                f"{parameters} parameters need records of {needed} samples or more, and these "
                f"have {u.shape[-1]}: lower the orders"
            )
        self.u_mean, self.y_mean = u.mean(axis=(0, 2)), y.mean(axis=(0, 2))
        self.u_rms, self.y_rms = float(u.std()), float(y.std())
        self.u: Floats = (u[:, 0] - self.u_mean) / self.u_rms
        self.y: Floats = (y[:, 0] - self.y_mean) / self.y_rms

    @property
    def band_hz(self) -> tuple[float, float]:
        """Where the input has its power, for drawing the model."""
        length, fs_hz = self.u.shape[-1], self.record.fs_hz
        lines = band_lines(
            np.mean(np.abs(np.fft.rfft(self.u)) ** 2, axis=0)[None], length, fs_hz, None
        )
        return float(lines[0] * fs_hz / length), float(lines[-1] * fs_hz / length)


def delayed(values: Floats, lags: range) -> Floats:
    """[lag, sample], with zeros before the start."""
    rows = np.zeros((len(lags), values.size))
    for row, lag in zip(rows, lags, strict=True):
        row[lag:] = values[: values.size - lag]
    return rows


def radius(polynomial: Floats) -> float:
    """The largest magnitude of its roots."""
    return float(np.abs(np.roots(polynomial)).max(initial=0))


def memory(polynomial: Floats) -> float:
    """Samples in which the response of 1/polynomial falls to 5 %."""
    return polynomial.size - 3 / float(np.log(np.clip(radius(polynomial), 1e-3, 1 - 1e-12)))
