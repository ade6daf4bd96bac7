"""One fit of `analyze`, repeated at other orders or delays."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from vlab.analysis.chain import with_models
from vlab.analysis.result import Analysis
from vlab.analysis.state_space import with_state_space
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Frozen, frozen
from vlab.parametric.box_jenkins import BoxJenkins
from vlab.parametric.orders import OrderScan, cost_of, fit_orders, orders_up_to

Progress = Callable[[int, int], object]
_MORE_POLES = 2  # than were chosen: room for one more resonance
_DELAYS = 12  # steps from no delay to twice the estimate
_MOST_POLES_OF_A_GUESS = 6
_CLEARLY_LOWER = 0.9  # a spare zero imitates a sample of delay, so a near tie keeps the estimate


@frozen
class DelayScan(Frozen):
    """The cost of one model at several delays. Lower is better."""

    delays_s: Floats
    costs: Floats
    best_s: float


def with_any_model(analysis: Analysis, choices: dict[str, Any]) -> Analysis:
    """`choices` are the arguments of `analyze` that describe the model."""
    fit: Callable[..., Analysis] = with_state_space if "states" in choices else with_models
    return fit(analysis, **choices)


def scan_fit_orders(fitted: Analysis, choices: dict[str, Any], progress: Progress) -> OrderScan:
    """Transfer functions of the same kind as the fitted one, and with its delay."""
    assert fitted.model is not None
    own = tuple(choices["fit"])
    orders = sorted({*orders_up_to(own[1] + _MORE_POLES), own}, key=lambda pair: pair[::-1])
    if "noise_model" in choices:
        options = dict(zip(("noise_zeros", "noise_poles"), choices["noise_model"], strict=True))
        return fit_orders(fitted.data, orders, options | {"delay": fitted.model._lag}, progress)
    options = {"domain": choices["domain"], "band_hz": choices.get("fit_band_hz")}
    return fit_orders(fitted.frf, orders, options | {"delay_s": fitted.model.delay_s}, progress)


def scan_fit_delays(fitted: Analysis, choices: dict[str, Any], progress: Progress) -> DelayScan:
    """The same orders at the estimated delay, and at whole samples from 0 to twice as many."""
    model, fs_hz = fitted.model, fitted.data.fs_hz
    assert model is not None
    if "states" in choices:  # which has no estimate of its own
        choices = choices | {"states": model.poles.size}
        order = min(model.poles.size, _MOST_POLES_OF_A_GUESS)
        guessing: dict[str, Any] = {"fit": (order - 1, order), "domain": model.domain}
    else:
        guessing = choices
    guess = with_any_model(fitted, guessing | {"delay_s": "estimate"}).model
    assert guess is not None
    longest = max(2 * max(guess.delay_s, model.delay_s) * fs_hz, _DELAYS)
    grid = np.round(np.linspace(0, longest, _DELAYS + 1)) / fs_hz
    delays_s, costs = sorted({*grid.tolist(), guess.delay_s, model.delay_s}), {}
    for done, delay_s in enumerate(delays_s):
        progress(done, len(delays_s))
        with suppress(InputError):  # too long for the record
            costs[delay_s] = _cost(with_any_model(fitted, choices | {"delay_s": delay_s}))
    # In s an estimate is never quite 0, so it must be clearly better than no delay.
    best_s = 0.0 if model.domain == "s" else guess.delay_s
    for rival_s in (guess.delay_s, min(costs, key=costs.__getitem__)):
        if costs.get(rival_s, np.inf) < _CLEARLY_LOWER * costs.get(best_s, np.inf):
            best_s = rival_s
    delays, values = np.array(list(costs.items())).T
    return DelayScan(delays_s=delays, costs=values, best_s=best_s)


def _cost(fitted: Analysis) -> float:
    model = fitted.model
    assert model is not None
    if isinstance(model, BoxJenkins):
        return model.innovation_variance
    if fitted.validation is not None:
        return fitted.validation.error_rms**2
    return cost_of(model, fitted.frf)[0]
