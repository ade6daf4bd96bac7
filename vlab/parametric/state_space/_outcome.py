"""What the fits in frequency and in time share: their limits, and what they report."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from vlab.core.errors import InputError, Notice
from vlab.core.power import level_db
from vlab.parametric.model import NOT_CONVERGED
from vlab.parametric.state_space._least_squares import Fit
from vlab.parametric.state_space._realization import Realization
from vlab.parametric.state_space.model import StateSpace

_MOST_BASIS_VALUES = 100_000_000  # at 8 bytes each, and a step holds two such sets


class Outcome(NamedTuple):
    model: StateSpace
    cost: float  # a mean square, with weights that are the same for each order
    values: int  # the real values that were fitted
    parameters: int


def require_room(order: int, inputs: int, outputs: int, values: int) -> int:
    """The number of parameters."""
    if (size := order * (inputs + outputs) + inputs * outputs) >= values:
        raise InputError(
            f"order={order} has {size} parameters, and the data only {values} values for them: "
            "lower the order, or fit more data"
        )
    return size


def require_memory(order: int, values: int, advice: str) -> None:
    if (2 * order + 1) * values > _MOST_BASIS_VALUES:
        raise InputError(
            f"order={order} on so much data needs too much memory: lower it, or {advice}"
        )


def fit_notices(fit: Fit, free: Fit, realization: Realization, fs_hz: float) -> list[Notice]:
    """For the `fit` that is kept, and the one that was `free` to be unstable."""
    notices = [] if fit.converged else [NOT_CONVERGED]
    if fit is free or (fit.cost <= free.cost and not fit.held):
        return notices
    axis, poles = realization.axis, free.form.modes()[0]
    poles = (poles[(poles.real > 0) & (poles.imag >= 0)] - axis.margin) * axis.unit
    rates = np.log((1 + poles) / (1 - poles)) * fs_hz if realization.sampled else poles
    places = ", ".join(f"{each:.4g}" for each in np.sort(np.abs(rates)) / (2 * np.pi))
    rise_db = max(level_db(fit.cost / (free.cost + np.finfo(float).tiny)), 0)
    text = (
        f"The model was kept stable, which raises its error by {rise_db:.2f} dB. Without that "
        f"constraint, it has poles that do not decay at {places} Hz, so do not trust its modes "
        "there. If the plant is unstable or integrates, use stable=False (--allow-unstable). "
        "Otherwise try another order."
    )
    return [Notice("kept-stable", text), *notices]
