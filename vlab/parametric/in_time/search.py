"""Choosing a linear model's order, delay and trend from the data alone."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from vlab.parametric.in_time.delay import estimate_delay, refine_delay
from vlab.parametric.in_time.fitting import ROUNDING, Fit, is_better, minimize
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.stability import (
    has_feedback,
    is_needed,
    is_unstable,
    kept_stable,
    stable_unless_needed,
)
from vlab.parametric.in_time.start import with_best_start
from vlab.parametric.in_time.time_data import TimeData, require_room
from vlab.parametric.polynomials import mirrored, radius, run, whitening

_HIGHEST = 12  # polynomials of a higher order lose their slow roots to rounding
_HIGHEST_IN_A_LOOP = 6  # each order takes longer there
_PATIENCE = 2  # orders without a gain; a resonance needs two more to show
_ITERATIONS = 30  # a model that needs more has parameters that the data hardly fixes
_NOISE_ORDER = 2
_UNSTABLE_ORDERS = 3  # an unstable plant shows at a low order, and chance poles at a high one
_EARLIER = 8  # samples; under coloured noise, the delay can be so much too long
_FADED = 0.05  # of a transient, at the end of the record; it then imitates no trend
_AS_GOOD = 1.03  # a trend that fits worse than this stands in for a slow pole of the plant
_PLAIN_DRIFT = 2  # a trend must explain as much as is left, or it is only slow noise


@dataclass(frozen=True)
class Search:
    best: Fit
    richer: Fit  # with another pole and zero, less delay and a noise model: what `best` may lack
    in_loop: bool  # whether the data shows feedback
    complete: bool  # whether higher orders stopped paying before the highest was reached


def search_linear(data: TimeData, *, trend: bool = False, highest: int = _HIGHEST) -> Search:
    """Raise the order while that shortens the description of the data. `trend` insists on one."""
    first = Structure(zeros=1, poles=2, inputs=data.inputs, trend=trend)
    require_room(data.shortest, first.size + data.inputs + 1)
    incomplete = []

    def search_on(version: TimeData) -> Fit:
        best, complete = _climb(estimate_delay(kept_stable(first, version), version), highest)
        if unstable := _unstable_if_needed(best):
            best, complete = _climb(
                estimate_delay(replace(first, zeros=unstable, poles=unstable), version), highest
            )
        best = best if trend else _with_trend_if_plain(best, highest)
        incomplete.extend([] if complete else [best.structure])
        return best

    best = with_best_start(search_on, data)
    complete = best.structure not in incomplete
    in_loop = is_unstable(best) or has_feedback(data)
    if in_loop:
        best = _for_feedback(best)
    return Search(best, _richer(best, in_loop=in_loop), in_loop, complete)


def _unstable_if_needed(stable: Fit) -> int | None:
    """The lowest order at which an unstable model does far better than this one."""
    for poles in range(1, _UNSTABLE_ORDERS + 1):
        structure = Structure(poles, poles, inputs=stable.data.inputs, trend=stable.structure.trend)
        if stable.data.has_room(structure.size) and is_needed(
            minimize(structure, stable.data, iterations=_ITERATIONS), stable
        ):
            return poles
    return None


def looks_like_a_controller(fit: Fit) -> bool:
    """Whether the output mostly mirrors the present input, as u = −C y makes it do."""
    b, f, _, _ = fit.structure.split(fit.parameters)
    if len(b) > 1 or fit.structure.delay or not fit.structure.poles or fit.data.moves is not None:
        return False
    impulse = run(b[0], mirrored(f), np.eye(1, fit.data.shortest)[0])
    return bool(impulse[0] < -np.linalg.norm(impulse) / 2)


def _climb(delayed: Fit, highest: int) -> tuple[Fit, bool]:
    data, structure = delayed.data, delayed.structure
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
            if structure.delay > 2 * poles:
                earlier = minimize(
                    replace(structure, delay=structure.delay // 2), data, iterations=_ITERATIONS
                )
                moved = min(moved, earlier, key=lambda fit: fit.variance)
            shorter = moved.structure.delay < structure.delay and moved.variance < last.variance
            last = moved if shorter or is_better(last.errors, moved.errors, 1) else last
        if is_better(best.errors, last.errors, structure.size - best.structure.size):
            best = last
    return best, False


def _with_trend_if_plain(best: Fit, highest: int) -> Fit:
    """A pole at 1 on top of a zero imitates a trend, so the order below is tried too."""
    data, structure = best.data, replace(best.structure, trend=True)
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
        estimate_delay(replace(structure, zeros=1, poles=2), data),
        min(best.structure.poles + 1, highest),
    )
    saved = best.structure.size - again.structure.size
    as_good = again.variance < _AS_GOOD * best.variance + ROUNDING
    if saved > 0 and as_good and not is_better(again.errors, best.errors, saved):
        return again
    return best if drifting is best else min(again, drifting, key=lambda fit: fit.variance)


def _noise_orders(fit: Fit) -> dict[str, int]:
    coloured = whitening(np.concatenate(fit.plant.errors))[0].size > 1
    return dict.fromkeys(("noise_zeros", "noise_poles"), _NOISE_ORDER * coloured)


def _for_feedback(fit: Fit) -> Fit:
    """Under feedback a fit is unbiased only with a noise model and a sample of delay.

    The orders are chosen anew, as those of `fit` have followed the bias.
    """
    data, fits = fit.data, []
    for delay in sorted({1, max(fit.structure.delay, 1)}):
        for poles in range(1, min(fit.structure.poles + _PATIENCE, _HIGHEST_IN_A_LOOP) + 1):
            structure = Structure(
                poles - 1,
                poles,
                _NOISE_ORDER,
                _NOISE_ORDER,
                delay,
                data.inputs,
                fit.structure.trend,
            )
            if data.has_room(structure.size, delay):
                fits.append(stable_unless_needed(minimize(structure, data, iterations=_ITERATIONS)))
    charge = np.log(data.samples) / data.samples
    return min(
        fits, key=lambda x: np.log(x.variance + ROUNDING) + charge * x.structure.size, default=fit
    )


def _richer(fit: Fit, *, in_loop: bool) -> Fit:
    data, own = fit.data, fit.structure
    noise = _noise_orders(fit)
    earlier = min(max(own.delay - in_loop, 0), _EARLIER if noise["noise_poles"] else 1)
    b, f, _, _ = own.split(fit.parameters)
    plant = replace(
        own, zeros=own.zeros + earlier, delay=own.delay - earlier, noise_zeros=0, noise_poles=0
    )
    same = Fit(plant, data, np.append(np.pad(b, ((0, 0), (earlier, 0))), f[1:]), fit.cost, True)
    structure = replace(plant, zeros=plant.zeros + 1, poles=own.poles + 1, **noise)  # type: ignore[arg-type]
    return minimize(structure, data, [same.guess_for(structure)], iterations=_ITERATIONS)
