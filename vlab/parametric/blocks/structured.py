"""Fitting a structure that the user chose."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.core.errors import InputError
from vlab.nonparametric.frf import OperatingPoint
from vlab.parametric.blocks.curves import Shape, shape_of
from vlab.parametric.blocks.fitting import Estimate, Samples, Scaling, refined
from vlab.parametric.blocks.growth import Grower, reshaped
from vlab.parametric.blocks.linear_start import (
    given_start,
    linear_ladder,
    linear_start,
    tamed_outside_band,
)
from vlab.parametric.blocks.model import BlockModel, block_model
from vlab.parametric.in_time.operating_point import operating_point
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.model import TransferFunction
from vlab.parametric.record_models import strongest_part

_ROUNDS = 12  # bounds the time of a fit that does not converge
_COARSE_PIECES = 8  # a finer spline has more local minima, so it starts as this


def fit_structure(
    data: TimeData,
    grower: Grower,
    shape: Shape,
    *,
    keeps_curves: bool,
    poles: int,
    branches: int,
    delay: int,
    start: BlockModel | TransferFunction | None,
) -> BlockModel:
    """Starts are tried on a part of long data. With `keeps_curves`, `shape` is for new ones."""
    record = strongest_part(data.record)
    part = data if record is data.record else TimeData(record)
    if isinstance(start, BlockModel):
        samples = Samples(part, start._scaling, delay, start._memory)
        best = Estimate.of(start._network, samples, start._rest)
    else:
        scaling = Scaling.of(data)
        if start is None:
            fits = list(linear_ladder(part, poles, delay))
            ladder = [linear_start(tamed_outside_band(fit), part, scaling) for fit in fits]
        else:
            ladder = [given_start(start, part, scaling, poles, delay)]
        *_, best = grower.climb(ladder, _coarse(shape))
    _require_bounded(best)
    while best.network.states < poles:
        best = grower.best_of(grower.with_another_state(best))
    while len(best.network.curves) < branches:
        best = grower.best_of(grower.with_another_branch(best, _coarse(shape)))
    kept = len(start.curves) if keeps_curves and isinstance(start, BlockModel) else 0
    for at, own in enumerate(map(shape_of, best.network.curves)):
        if at >= kept and own != (wanted := shape._replace(signals=own.signals)):
            best = grower.best_of(reshaped(best, wanted, at))
    best = _require_bounded(refined(best.on(data), _ROUNDS))
    point = operating_point(fits[-1]) if start is None else point_of(start)
    return block_model(grower.structure, best, data.record, point)


def point_of(model: BlockModel | TransferFunction) -> OperatingPoint:
    point = OperatingPoint(model.input_offset, model.output_offset)
    return replace(point, input_before=model.input_before, starts_steady=model._starts_steady)


def _coarse(shape: Shape) -> Shape:
    return shape._replace(size=min(shape.size, _COARSE_PIECES)) if shape.kind == "spline" else shape


def _require_bounded(estimate: Estimate) -> Estimate:
    if not np.isfinite(estimate.variance):
        raise InputError(
            "The model diverges on this data: try curve='sigmoid', fewer poles, or another start"
        )
    return estimate
