"""Choosing among models by their errors on data that is left out of a fit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.blocks.curves import Shape, shape_of
from vlab.parametric.blocks.fitting import Estimate, Tick, correlation_time, refined
from vlab.parametric.blocks.growth import Grower, reshaped
from vlab.parametric.blocks.network import sum_of_squares
from vlab.parametric.in_time.fitting import ROUNDING, improvement
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.polynomials import whitening

_STRONGER = 1.2  # about what the peaks of two random records differ by
_DIVERGED = 1e3  # times the rms value of the output
_WHITE = 0.85  # of the errors' power cannot be predicted from their past
_PARTS = 5
_REFIT_ROUNDS = 2
MARGIN_DB = 0.2  # a smaller gain is not worth another step
_AKAIKE = 2  # times what noise alone gives for each parameter
_MOST_STEPS = 6  # of each kind
_MOST_BRANCHES = 3
_LARGEST = {"polynomial": 7, "spline": 64, "sigmoid": 8}
_SAMPLES_PER_PARAMETER = 10
_FIRST_SHAPES = (Shape("polynomial", 3), Shape("spline", 4), Shape("sigmoid", 1))
_BRANCH_SHAPES = (*_FIRST_SHAPES, Shape("polynomial", 3, 2), Shape("sigmoid", 3, 2))


@dataclass(frozen=True)
class Tested:
    estimate: Estimate
    errors: list[Floats]  # of each record, from a fit that did not see them

    @property
    def size(self) -> int:
        return self.estimate.simulator.parameters.size


def tested(estimate: Estimate, held_out: TimeData | None, tick: Tick) -> Tested:
    """On data that was held out, or else by a refit without each part of its own in turn."""
    if is_fragile(estimate):
        parts = (held_out or estimate.data.source).parts
        return Tested(estimate, [np.full(part.y.size, np.inf) for part in parts])
    if held_out is not None:
        return Tested(estimate, estimate.on(held_out).errors)
    errors = [each.copy() for each in estimate.errors]
    for part in range(_PARTS):
        data = replace(estimate.data, left_out=(part / _PARTS, (part + 1) / _PARTS))
        refit = refined(replace(estimate, data=data), _REFIT_ROUNDS, tick)
        for kept, found, gap in zip(errors, refit.errors, data.gaps, strict=True):
            kept[gap] = found[gap]
    return Tested(estimate, errors)


def is_fragile(estimate: Estimate) -> bool:
    """Whether it is unstable, or diverges for its own input played backwards and stronger."""
    if not estimate.network.curves:
        return False
    u = estimate.data.records[0][0]
    y = estimate.simulator.output(estimate.starts[0], u.mean() + _STRONGER * (u[::-1] - u.mean()))
    return (
        not np.isfinite(estimate.variance)
        or not np.all(np.abs(y) < _DIVERGED)
        or estimate.is_unstable
    )


def variances(models: list[Tested]) -> Floats:
    """On the samples that all of them have."""
    sizes = np.min([[each.size for each in model.errors] for model in models], axis=0)
    sums = [
        sum(sum_of_squares(each[-size:]) for each, size in zip(model.errors, sizes, strict=True))
        for model in models
    ]
    return np.asarray(np.array(sums) / sizes.sum() + ROUNDING)


def scores_db(models: list[Tested]) -> Floats:
    """With a charge for each parameter, as the best of many is partly lucky."""
    errors = variances(models)
    best, count = models[int(np.argmin(errors))].estimate, models[0].estimate.data.source.samples
    slow = correlation_time(best.fitted_errors) if np.isfinite(best.variance) else 1.0
    charge = max(np.log(count), _AKAIKE * slow) / count
    return np.asarray(10 * np.log10(errors * np.exp([charge * model.size for model in models])))


def best_tested(estimates: Iterable[Estimate], held_out: TimeData | None, tick: Tick) -> Tested:
    """An earlier one is kept unless a later one is better by the margin."""
    models = [tested(each, held_out, tick) for each in estimates]
    scores = scores_db(models)
    return models[int(np.argmax(scores <= scores.min() + MARGIN_DB))]


def leaves_only_noise(estimate: Estimate) -> bool:
    """What dynamics or a branch could still explain would colour the errors."""
    return bool(whitening(estimate.fitted_errors)[1] > _WHITE * estimate.variance)


def improved(best: Tested, held_out: TimeData | None, grower: Grower, poles: int) -> Tested:
    """Take the best step to a neighbouring model, for as long as one pays."""
    steps, failures = (_other_curves, _other_dynamics, _more_branches), 0
    for step in steps * _MOST_STEPS:
        before = best
        if step is not _more_branches or not leaves_only_noise(best.estimate):
            best = _better(best, step(best.estimate, grower, poles), held_out, grower)
        failures = failures + 1 if best is before else 0
        if failures == len(steps):
            break
    return best


def with_finer_curves(best: Tested, held_out: TimeData, grower: Grower) -> Tested:
    """More data can fix more detail."""
    for at in range(len(best.estimate.network.curves)):
        while (shape := _finer(shape_of(best.estimate.network.curves[at]))) is not None:
            finer = grower.best_of(reshaped(best.estimate, shape, at))
            if (better := _better(best, [finer], held_out, grower, MARGIN_DB / 4)) is best:
                break
            best = better
    return best


def _better(
    best: Tested,
    others: Iterable[Estimate],
    held_out: TimeData | None,
    grower: Grower,
    margin_db: float = MARGIN_DB,
) -> Tested:
    models, room = [best], best.estimate.data.source.samples / _SAMPLES_PER_PARAMETER
    for each in others:
        more = each.simulator.parameters.size - best.size
        if not np.isfinite(each.variance) or best.size + more > max(room, best.size):
            continue
        # A refit remembers a little of what it leaves out, and more so the more it can hold.
        if more < 0 or improvement(best.estimate.errors, each.errors) > _AKAIKE * max(more, 1):
            models.append(tested(each, held_out, grower.tick))
    scores = scores_db(models)
    scores[[model.size >= best.size and model is not best for model in models]] += margin_db
    # The simpler model wins a tie, by less than the margin, so that no step is undone for ever.
    scores[[model.size < best.size for model in models]] -= margin_db / 2
    return models[int(np.argmin(scores))]


def _finer(shape: Shape) -> Shape | None:
    size = shape.size + 2 if shape.kind == "polynomial" else 2 * shape.size
    return shape._replace(size=size) if size <= _LARGEST[shape.kind] else None


def _other_curves(estimate: Estimate, grower: Grower, poles: int) -> Iterator[Estimate]:
    for at, own in enumerate(map(shape_of, estimate.network.curves)):
        others = [each for each in _BRANCH_SHAPES if each.signals == own.signals]
        shapes = [each for each in others if each.kind != own.kind]
        if own.signals == 1 and own.kind != "spline":
            shapes.append(Shape("spline", 8))
        for shape in filter(None, [*shapes, _finer(own)]):
            yield grower.best_of(reshaped(estimate, shape, at))


def _other_dynamics(estimate: Estimate, grower: Grower, poles: int) -> Iterator[Estimate]:
    if estimate.network.states < poles:
        yield grower.shared_anew(grower.best_of(grower.with_another_state(estimate)))
    elif (anew := grower.shared_anew(estimate)) is not estimate:
        yield anew
    data = estimate.data
    for delay in (data.delay - 1, data.delay + 1):
        if delay >= 0 and data.source.has_room(estimate.simulator.parameters.size, delay):
            moved = Estimate.of(estimate.network, replace(data, delay=delay), estimate.starts[0])
            yield grower.best_of([moved])


def _more_branches(estimate: Estimate, grower: Grower, poles: int) -> Iterator[Estimate]:
    if grower.structure == "feedback" and len(estimate.network.curves) < _MOST_BRANCHES:
        for shape in _BRANCH_SHAPES:
            yield grower.best_of(grower.with_another_branch(estimate, shape))
