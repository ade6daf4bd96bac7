"""Fitting a state-space model to any data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.nonparametric.aperiodic import as_record
from vlab.nonparametric.bla import estimate_bla
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric.linear_model import Domain
from vlab.parametric.state_space._in_frequency import InFrequency
from vlab.parametric.state_space._in_time import InTime
from vlab.parametric.state_space._outcome import Outcome
from vlab.parametric.state_space.model import StateSpace
from vlab.parametric.transfer_function import require_domain

Data = FrequencyResponse | Measurement | Record | Sequence[Record]
MAX_STATES = 100  # the time of a step grows with the cube of the order


def fit_state_space(
    data: Data,
    *,
    order: int,
    stable: bool = True,
    domain: Domain | None = None,
    band_hz: tuple[float, float] | None = None,
    delay_s: float = 0.0,
) -> StateSpace:
    """Fit a state-space model with any number of inputs and outputs. It needs no starting values.

    A subspace method gives several starts, and Levenberg-Marquardt refines the best, in a modal
    form. For a frequency response G, with Σ over its lines and entries:

        V = Σ |G(k) − exp(−jω delay_s) (C (xI − A)⁻¹ B + D)|² / (σ²_G(k) + λ/|U(k)|²)

    x is s or z, and σ²_G is the variance as in `fit_transfer_function`. λ is 0 if the model
    explains an output. If it does not, λ is the white error at that output which brings its cost
    to 1, and the fit is repeated. Distortion makes σ²_G largest at the resonances, so without λ a
    model of too low an order would give up the lines that hold most of the output.

    For records, V is the squared simulation error, each output divided by its rms error. Their
    initial states and offsets are estimated too. If the input begins by standing still and the data
    allows it, the plant is taken to start at rest.

    Source: the paper, "Plant model estimation", equation (11), for V without λ. The subspace
    start, λ and the jackknife bounds are not in the paper.

    Args:
        data: A frequency response, a periodic measurement (its BLA is fitted), or records.
        order: The number of states. A resonance takes two. `scan_state_space` helps to choose.
        stable: If the best fit is unstable, return the best stable one, with a `kept-stable`
            warning. False allows an unstable model.
        domain: "s" or "z". By default "s", but records are fitted in "z".
        band_hz: Fit only the lines from the first to the second frequency. Not for records.
        delay_s: A known transport delay, which the model then includes. Whole samples in z.
    """
    posed = pose(data, domain=domain, band_hz=band_hz, delay_s=delay_s)
    return solve(posed, order, stable=stable).model


def pose(
    data: Data,
    *,
    domain: Domain | None = None,
    band_hz: tuple[float, float] | None = None,
    delay_s: float = 0.0,
) -> InFrequency | InTime:
    if isinstance(delay_s, str):
        raise InputError(
            f"delay_s={delay_s!r} must be a number: a transfer function's fit can estimate it"
        )
    delay_s = check.not_negative("delay_s", delay_s)
    if isinstance(data, Measurement):
        data = estimate_bla(data)
    if isinstance(data, FrequencyResponse):
        require_domain(domain := "s" if domain is None else domain, data)
        if domain == "z":
            _whole_samples(delay_s, data.fs_hz)
        low, high = (0.0, np.inf) if band_hz is None else check.band("band_hz", band_hz)
        # The bilinear form of the fit has no place for the line at half the rate.
        high = min(high, data.fs_hz / 2 * (1 - 1e-9)) if domain == "z" else high
        return InFrequency(data, domain == "z", (low, high), delay_s)
    record = as_record(data)
    check.choice("domain", "z" if domain is None else domain, ("s", "z"))
    if domain == "s" or band_hz is not None:
        raise InputError(
            "Records are fitted in z and at all frequencies. For domain='s' or a band_hz, fit "
            "their response: vlab.analyze(data).frf"
        )
    return InTime(record, _whole_samples(delay_s, record.fs_hz))


def solve(posed: InFrequency | InTime, order: int, *, stable: bool) -> Outcome:
    order, stable = check.count("order", order, 1, MAX_STATES), check.switch("stable", stable)
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then not taken
        return posed.fit(order, stable=stable)


def _whole_samples(delay_s: float, fs_hz: float) -> int:
    return check.count("delay_s × fs_hz", round(delay_s * fs_hz, 6), minimum=0)
