"""Choosing the order of a state-space model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, Frozen, frozen
from vlab.parametric.linear_model import Domain, Mode, cancelled_modes
from vlab.parametric.state_space.fitting import MAX_STATES, Data, pose, solve
from vlab.parametric.state_space.model import StateSpace

# The usual limits of modal analysis, from one order to the next.
_SAME_FREQUENCY, _SAME_DAMPING = 0.01, 0.05
_SAME_SHAPE = 0.98  # the modal assurance criterion
_USUAL_ORDERS = tuple(range(2, 21, 2))


@frozen
class StabilizationDiagram(Frozen):
    """State-space models of rising orders. A mode of the plant stays in place as the order rises.

    Attributes:
        orders: The number of states of each.
        models: The models.
        costs: Their mean squared errors, weighted by the variances. For records, as a share of
            the output.
        description_lengths: As in `OrderScan`, counted from the lowest.
        status: [model][mode]. "settled" if the order before has the same mode, within 1 % in
            frequency and 5 % in damping, and with a shape that correlates by 98 %. "frequency" if
            only that agrees. "cancelled" if a zero nearly cancels it. Otherwise "new".
        warnings: The orders that could not be fitted, and whether higher ones may do better.
    """

    orders: tuple[int, ...]
    models: tuple[StateSpace, ...]
    costs: Floats
    description_lengths: Floats
    status: tuple[tuple[str, ...], ...]
    warnings: tuple[Notice, ...]

    @property
    def best(self) -> StateSpace:
        """The model with the shortest description."""
        return self.models[int(np.argmin(self.description_lengths))]


def scan_state_space(
    data: Data,
    orders: Sequence[int] | None = None,
    *,
    stable: bool = True,
    domain: Domain | None = None,
    band_hz: tuple[float, float] | None = None,
    delay_s: float = 0.0,
) -> StabilizationDiagram:
    """Fit `data` at several `orders`, by default 2, 4, …, 20, and find the modes that stay.

    `vlab.plot` draws the diagram. `stable`, `domain`, `band_hz` and `delay_s` are as for
    `fit_state_space`. The description length is that of `scan_orders`. It favours too high an
    order under distortion or coloured noise: then take the lowest order that has the settled modes.

        modal assurance criterion of two shapes = |aᴴb|² / (aᴴa bᴴb)
    """
    given = check.real_array("orders", _USUAL_ORDERS if orders is None else orders).ravel()
    wanted = sorted({check.count("orders", each, 1, MAX_STATES) for each in given})
    stable = check.switch("stable", stable)
    posed = pose(data, domain=domain, band_hz=band_hz, delay_s=delay_s)
    outcomes, notices = {}, []
    for order in wanted:
        try:
            outcomes[order] = solve(posed, order, stable=stable)
        except InputError as error:
            notices.append(Notice("failed", f"Left out order {order}. {error}"))
    if not outcomes:
        raise InputError(f"No order could be fitted. {notices[0]}")
    models = tuple(each.model for each in outcomes.values())
    costs, values, sizes = np.array([each[1:] for each in outcomes.values()]).T
    lengths = values.max() * np.log(costs) + sizes * np.log(values.max())
    if len(models) > 1 and np.argmin(lengths) == len(models) - 1:
        text = "The highest order of the scan fits best, so a higher one may do better."
        notices.append(Notice("misfit", text))
    return StabilizationDiagram(
        orders=tuple(outcomes),
        models=models,
        costs=costs,
        description_lengths=lengths - lengths.min(),
        status=tuple(map(_status, models, (None, *models))),
        warnings=tuple(notices),
    )


def _status(model: StateSpace, before: StateSpace | None) -> tuple[str, ...]:
    def is_near(mode: Mode, other: Mode, name: str, limit: float) -> bool:
        return bool(
            abs(getattr(other, name) - getattr(mode, name)) <= limit * abs(getattr(mode, name))
        )

    # Outputs differ in their units, so each counts by its size in the band.
    sizes = np.linalg.norm(model.evaluate(np.linspace(*model.band_hz, 50)), axis=(0, 2)) + 1e-300
    earlier, cancelled, found = before.modes if before else (), cancelled_modes(model), []
    for at, mode in enumerate(model.modes):
        near = [each for each in earlier if is_near(mode, each, "frequency_hz", _SAME_FREQUENCY)]
        settled = any(
            is_near(mode, each, "damping", _SAME_DAMPING)
            and _assurance(mode.shape / sizes, each.shape / sizes) >= _SAME_SHAPE
            for each in near
        )
        match = "settled" if settled else "frequency" if near else "new"
        found.append("cancelled" if at in cancelled else match)
    return tuple(found)


def _assurance(first: Floats, second: Floats) -> float:
    lengths = np.linalg.norm(first) * np.linalg.norm(second)
    return float(abs(np.vdot(first, second)) / lengths) ** 2 if lengths else 0.0
