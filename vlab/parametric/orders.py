"""Choosing the order of a model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, Frozen, frozen
from vlab.core.power import power
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric.box_jenkins import BoxJenkins, fit_box_jenkins
from vlab.parametric.linear_model import LinearModel
from vlab.parametric.model import TransferFunction
from vlab.parametric.transfer_function import fit_transfer_function, weights_of

_ROUNDING = 1e-18  # of the signal's power; a lower cost must not favour a higher order


@frozen
class OrderScan(Frozen):
    """Models of several orders, fitted to the same data.

    Attributes:
        orders: The (zeros, poles) of each.
        models: The models.
        costs: Their mean squared errors, weighted as in the fit.
        description_lengths: Rissanen's criterion: the cost on a log scale plus a charge for each
            parameter, counted from the lowest. Differences under about 5 mean little.
        warnings: The orders that could not be fitted.
    """

    orders: tuple[tuple[int, int], ...]
    models: tuple[TransferFunction, ...]
    costs: Floats
    description_lengths: Floats
    warnings: tuple[Notice, ...]

    @property
    def best(self) -> TransferFunction:
        """The model with the shortest description."""
        return self.models[int(np.argmin(self.description_lengths))]


def scan_orders(
    data: FrequencyResponse | Record | Measurement,
    orders: Sequence[tuple[int, int]] | None = None,
    **options: Any,
) -> OrderScan:
    """Fit several orders, and weigh each one's error against its number of parameters.

    The charge assumes independent disturbances. Under strong distortion, or at neighbouring
    lines that share their errors, it is too low: then take the order where the cost levels off.

        description length = n ln V + d ln n

    V is the cost of the fit, and d its number of parameters. n counts the real values that were
    fitted: one for a sample, and two for a line.

    Source: Rissanen's minimum description length (1978). It is not in the paper.

    Args:
        data: A frequency response gets `fit_transfer_function`, and time data `fit_box_jenkins`.
        orders: Pairs (zeros, poles). By default up to 6 poles, each with no zeros, with one
            fewer, and with as many.
        options: Go to the fit, such as `domain`, or `noise_zeros` and `noise_poles`, which are 2
            by default.
    """
    if orders is None:
        orders = orders_up_to(6)
    if check.rectangular("orders", orders).shape[1:] != (2,):
        raise InputError(f"orders={orders!r} must be a list of (zeros, poles), such as [(0, 2)]")
    return fit_orders(data, orders, options, lambda done, total: None)


def orders_up_to(most_poles: int) -> list[tuple[int, int]]:
    """Each number of poles with no zeros, with one fewer, and with as many."""
    pairs = {(zeros, n) for n in range(most_poles + 1) for zeros in (0, max(n - 1, 0), n)}
    return sorted(pairs, key=lambda pair: pair[::-1])


def fit_orders(
    data: FrequencyResponse | Record | Measurement,
    orders: Sequence[tuple[int, int]],
    options: dict[str, Any],
    progress: Callable[[int, int], object],
) -> OrderScan:
    fitted: dict[tuple[int, int], TransferFunction] = {}
    failures = []
    for done, (zeros, poles) in enumerate(orders):
        progress(done, len(orders))
        try:
            if isinstance(data, FrequencyResponse):
                fitted[zeros, poles] = fit_transfer_function(
                    data, zeros=zeros, poles=poles, **options
                )
            else:
                settings = {"noise_zeros": 2, "noise_poles": 2, **options}
                fitted[zeros, poles] = fit_box_jenkins(data, zeros=zeros, poles=poles, **settings)
        except InputError as error:
            failures.append(Notice("failed", f"Left out {zeros}/{poles}. {error}"))
    if not fitted:
        raise InputError(f"No order could be fitted. {failures[0]}")
    models = tuple(fitted.values())
    costs, values, floor = np.array([cost_of(model, data) for model in models]).T
    sizes = np.array([model.parameters.size for model in models])
    lengths = values * np.log(np.maximum(costs, floor)) + sizes * np.log(values)
    return OrderScan(
        orders=tuple(fitted),
        models=models,
        costs=costs,
        description_lengths=lengths - lengths.min(),
        warnings=tuple(failures),
    )


def cost_of(
    model: LinearModel, data: FrequencyResponse | Record | Measurement
) -> tuple[float, int, float]:
    """The cost, the real values behind it, and the cost that is only rounding."""
    if isinstance(model, BoxJenkins):
        assert not isinstance(data, FrequencyResponse)
        return model.innovation_variance, data.y.size, _ROUNDING * float(data.y.var())
    assert isinstance(data, FrequencyResponse)
    in_band, weight, _ = weights_of(data, model.band_hz)
    response, count = (
        data.response[in_band],
        np.count_nonzero(weight * np.ones(data.response.shape[1:])),
    )
    squared_errors = power(weight * (model.evaluate(data.frequency_hz[in_band]) - response))
    return (
        float(squared_errors.sum() / count) + (data._line_variance is not None),
        2 * int(count),
        _ROUNDING * float(power(weight * response).mean()),
    )
