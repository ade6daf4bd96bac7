"""What the records say beside the dynamics: the equilibrium, the start and the trend."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.core.frozen import Floats
from vlab.nonparametric.frf import OperatingPoint
from vlab.parametric.in_time.fitting import Fit
from vlab.parametric.polynomials import delayed, mirrored, radius, regress, run

_SETTLES = 0.6  # of a transient is left at the end of the record; more, and it may be an integrator
_UNSEEN = 1e-3  # of the output's power: an error of 3 % does not show in a plot


def _equation_terms(fit: Fit) -> Floats:
    """[record, (k, slope)] in F y − B u = k + slope × t, with t from the record's first sample."""
    structure = fit.plant.structure
    b, f, _, _ = structure.split(fit.parameters[: structure.size])
    stable, terms = mirrored(f), []
    for part in fit.data.parts:
        u, y = structure.aligned(part)
        time = np.arange(part.y.size - y.size, part.y.size, dtype=float)
        shapes = np.vstack([np.ones(y.size), time][: 1 + structure.trend])
        left = run(f, stable, y) - sum(run(x, stable, row) for x, row in zip(b, u, strict=True))
        if part.rest is not None:
            line = regress(run(f, stable, shapes), left)
            sizes = f.sum() * line
            sizes[0] -= b.sum(axis=1) @ part.rest + line[1:].sum() * (np.arange(f.size) @ f)
        else:
            columns = run([1.0], stable, shapes)
            start = delayed(np.diff(columns[0], prepend=0), range(max(b.shape[1], f.size) - 1))
            sizes = regress(np.vstack([columns, start]), left)[: len(shapes)]
        terms.append(np.append(sizes, 0.0)[:2])
    return np.array(terms)


def integrates(fit: Fit) -> bool:
    """Whether the record is too short to tell the slowest pole from an integrator."""
    poles = np.roots(fit.structure.split(fit.parameters)[1])
    longest = max(part.y.size for part in fit.data.parts)
    return bool(np.any(np.abs(poles - 1) * longest < -np.log(_SETTLES)))


def trend_of(fit: Fit) -> Floats:
    """The drift of each record's output for each sample, in its own units."""
    f = fit.structure.split(fit.parameters)[1]
    if integrates(fit):  # a ramp is then an offset of the input
        return np.zeros(len(fit.data.parts))
    return np.asarray(_equation_terms(fit)[:, 1] / f.sum() * fit.data.y_rms)


def operating_point(fit: Fit) -> OperatingPoint:
    """An equilibrium of the model: at the mean input, or for an integrator at the first output."""
    data = fit.data
    b, f, _, _ = fit.structure.split(fit.parameters)
    gains, (k, slope) = b.sum(axis=1), _equation_terms(fit).mean(axis=0)
    if integrates(fit) and gains.any():
        y = data.parts[0].y[0]
        u = gains * (f.sum() * y - k) / (gains @ gains)
        return OperatingPoint(data.u_mean + data.u_rms * u, data.y_mean + data.y_rms * y)
    # A ramp in y adds its slope times the mean lag of F to the constant.
    y = (k + slope * (np.arange(f.size) @ f) / f.sum()) / f.sum()
    point = OperatingPoint(data.u_mean, data.y_mean + data.y_rms * y)
    if data.periodic or radius(f) >= 1:
        return point
    before, steady = _rest(fit, y)
    if before is None:
        return point
    return replace(point, input_before=data.u_mean + data.u_rms * before, starts_steady=steady)


def _rest(fit: Fit, offset: float) -> tuple[Floats | None, bool]:
    """The input at which the first record began at rest, and whether that is its first value."""
    part, structure = fit.data.parts[0], fit.plant.structure
    if part.rest is not None:
        return part.rest, fit.data.record.input_before is None
    if (rested := fit.data.assuming_rest()) is None or (level := rested.parts[0].rest) is None:
        return None, False
    b, f, _, _ = structure.split(fit.parameters[: structure.size])
    late = np.pad(b, ((0, 0), (structure.delay, 0)))
    steps = np.array([run(x, f, np.ones(part.y.size)) for x in late])
    gains, y = b.sum(axis=1) / f.sum(), part.y - offset
    y = y - trend_of(fit)[0] / fit.data.y_rms * np.arange(y.size)
    left = y - sum(run(x, f, row) for x, row in zip(late, part.u, strict=True))
    fading = gains[:, None] - steps  # what each input's value before the record adds
    allowed = 2 * np.mean(fit.plant.errors[0] ** 2) + _UNSEEN
    for before, steady in ((level, True), (regress(fading, left), False)):
        if np.mean((left - before @ fading) ** 2) < allowed:
            return before, steady
    return None, False
