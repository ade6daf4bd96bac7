"""Removing a drift."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeVar

from vlab.core.data import Measurement, Record
from vlab.core.errors import Notice
from vlab.nonparametric.aperiodic import require_record
from vlab.parametric.record_models import drift_of, without_drift
from vlab.spectra.quantization import source_with_steps
from vlab.spectra.trend import remove_periodic_trend

_Data = TypeVar("_Data", Measurement, Record)


def remove_trend(data: _Data) -> _Data:
    """Subtract from `data` the straight line in time that the input does not explain.

    A line through the samples would take a step response or a slow sine along. So for periodic
    data the slope comes from what does not repeat. For a record it is fitted together with a
    linear model, and each output keeps its first level:

        y(t) = G(q) u(t) + offset + slope × t + the response to the initial state

    An integrator's ramp is kept, as it is the response to an offset of the input.

    Source: our own addition.
    """
    if isinstance(data, Measurement):
        return remove_periodic_trend(data)  # type: ignore[return-value, unused-ignore]
    require_record(data)
    slopes = drift_of(data)
    changes = ", ".join(
        f"{max(slope, key=abs) * data.u.shape[-1]:.3g} {channel.unit}".strip()
        + f" in {channel.name}"
        for channel, slope in zip(data.outputs, slopes.T, strict=True)
    )
    notice = Notice(
        "detrended", f"A straight line was removed. Its change over a record: {changes}."
    )
    return replace(
        without_drift(data, slopes),
        source=source_with_steps(data),
        warnings=(*data.warnings, notice),
    )
