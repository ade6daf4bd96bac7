"""Choosing a linear model's order, delay and trend from the data alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vlab.parametric.in_time.delay import estimate_delay, refine_delay
from vlab.parametric.in_time.fitting import Fit, is_better, minimize, rested_if_plausible
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.time_data import TimeData, require_room
from vlab.parametric.polynomials import radius, whitening

_HIGHEST = 12  # polynomials of a higher order lose their slow roots to rounding
_PATIENCE = 2  # orders without a gain; a resonance needs two more to show
_ITERATIONS = 30  # a model that needs more has parameters that the data hardly fixes
_NOISE_ORDER = 2
_GROWTH = 1e3  # over a record; a plant that grows more was held by a controller
_FADED = 0.05  # of a transient, at the end of the record; it then imitates no trend
_PLAIN_DRIFT = 2  # a trend must explain as much as is left, or it is only slow noise


@dataclass(frozen=True)
class Search:
    best: Fit
    richer: Fit  # with another pole and zero, less delay and a noise model: what `best` may lack
    complete: bool  # whether higher orders stopped paying before the highest was reached


def search_linear(data: TimeData, *, trend: bool = False, highest: int = _HIGHEST) -> Search:
    """Raise the order while that shortens the description of the data. `trend` insists on one."""
    first = Structure(zeros=1, poles=2, inputs=data.inputs, trend=trend)
    require_room(data.shortest, first.size + data.inputs + 1)
    delayed = estimate_delay(first, data)
    best, complete = _climb(data, delayed, highest)
    if not trend:
        best = _with_trend_if_plain(data, best, highest)
    in_loop = data.record.r is not None or is_unstable(best)
    if in_loop:
        best = _for_feedback(best)
    return Search(best, _richer(best), complete)


def is_unstable(fit: Fit) -> bool:
    slowest = radius(fit.structure.split(fit.parameters)[1])
    return bool(fit.data.shortest * np.log(max(slowest, 1)) > np.log(_GROWTH))


def _climb(data: TimeData, delayed: Fit, highest: int) -> tuple[Fit, bool]:
    best, complete = _climb_freely(data, delayed, highest)
    rested = rested_if_plausible(best)
    if rested is best:
        return best, complete
    # From rest, all samples count, and the start can no longer stand in for a pole.
    again, complete = _climb_freely(rested.data, refine_delay(rested, reach=1), highest)
    more = again.structure.size - rested.structure.size
    keeps = is_better(again.errors, rested.errors, -more) if more < 0 else again.cost > rested.cost
    return rested if keeps else again, complete


def _climb_freely(data: TimeData, delayed: Fit, highest: int) -> tuple[Fit, bool]:
    structure = delayed.structure
    best = last = minimize(replace(structure, zeros=0, poles=0), data)
    for poles in range(1, highest + 1):
        if poles > best.structure.poles + _PATIENCE and poles > 3:
            return best, True
        structure = replace(last.structure, zeros=poles, poles=poles)
        if not data.has_room(structure.size + data.inputs + 1, structure.delay):
            break
        guesses = [last.guess_for(structure)]
        if poles == delayed.structure.poles and structure.delay == delayed.structure.delay:
            guesses.append(delayed.guess_for(structure))
        last = minimize(structure, data, guesses, iterations=_ITERATIONS)
        # Too low an order passes its missing lags off as delay, or a delay off as lags.
        if poles >= delayed.structure.poles and (structure.delay or poles == 4):
            moved = refine_delay(last, reach=max(1, structure.delay // 8))
            last = moved if is_better(last.errors, moved.errors, 1) else last
        if is_better(best.errors, last.errors, structure.size - best.structure.size):
            best = last
    return best, False


def _with_trend_if_plain(data: TimeData, best: Fit, highest: int) -> Fit:
    """A pole at 1 on top of a zero imitates a trend, so the order below is tried too."""
    structure = replace(best.structure, trend=True)
    drifting = minimize(
        structure, best.data, [best.parameters], afresh=False, iterations=_ITERATIONS
    )
    if not (
        best.cost > _PLAIN_DRIFT * drifting.cost and is_better(best.errors, drifting.errors, 1)
    ):
        slowest = radius(structure.split(best.parameters)[1])
        if is_unstable(best) or min(slowest, 1) ** data.shortest < _FADED:
            return best
        drifting = best
    again, _ = _climb(
        data,
        estimate_delay(replace(structure, zeros=1, poles=2), data),
        min(best.structure.poles + 1, highest),
    )
    saved = best.structure.size - again.structure.size
    if saved > 0 and not is_better(again.errors, best.errors, saved):
        return again
    return best if drifting is best else min(again, drifting, key=lambda fit: fit.variance)


def _noise_orders(fit: Fit) -> dict[str, int]:
    coloured = whitening(np.concatenate(fit.plant.errors))[0].size > 1
    return dict.fromkeys(("noise_zeros", "noise_poles"), _NOISE_ORDER * coloured)


def _for_feedback(fit: Fit) -> Fit:
    """Under feedback the fit is unbiased only with a noise model, and a sample of delay."""
    structure = replace(fit.structure, **_noise_orders(fit))  # type: ignore[arg-type]
    if not fit.data.has_room(structure.size):
        return fit
    if structure.delay or not structure.zeros or not is_unstable(fit):
        return minimize(structure, fit.data, [fit.guess_for(structure)], iterations=_ITERATIONS)
    return minimize(replace(structure, delay=1, zeros=structure.zeros - 1), fit.data)


def _richer(fit: Fit) -> Fit:
    data, own = fit.data, fit.structure
    earlier = min(own.delay, 1) if not is_unstable(fit) else 0
    b, f, _, _ = own.split(fit.parameters)
    plant = replace(
        own, zeros=own.zeros + earlier, delay=own.delay - earlier, noise_zeros=0, noise_poles=0
    )
    same = Fit(plant, data, np.append(np.pad(b, ((0, 0), (earlier, 0))), f[1:]), fit.cost, True)
    structure = replace(plant, zeros=plant.zeros + 1, poles=own.poles + 1, **_noise_orders(fit))  # type: ignore[arg-type]
    return minimize(structure, data, [same.guess_for(structure)], iterations=_ITERATIONS)
