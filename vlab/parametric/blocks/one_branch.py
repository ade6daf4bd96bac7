"""A linear model with one polynomial feedback branch, and error bounds."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Integers, frozen
from vlab.nonparametric.frf import OperatingPoint
from vlab.parametric.base import point_fields
from vlab.parametric.blocks.curves import Curve, is_whole, some_of
from vlab.parametric.blocks.fitting import Estimate, Problem, Samples, Scaling
from vlab.parametric.blocks.linear_start import (
    LinearStart,
    given_start,
    linear_start,
    tamed_outside_band,
)
from vlab.parametric.blocks.network import Network, Simulator
from vlab.parametric.blocks.playback import Playback
from vlab.parametric.blocks.structured import point_of
from vlab.parametric.bounds import bounds_from_residuals
from vlab.parametric.descent import descend
from vlab.parametric.in_time.fitting import Fit, minimize
from vlab.parametric.in_time.operating_point import operating_point
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.start import with_best_start
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.model import NOT_CONVERGED, TransferFunction
from vlab.parametric.polynomials import memory

_TRIAL_ITERATIONS = 10  # only to rank the places of the branch
_MOST_ITERATIONS = 150  # bounds the time of a fit that does not converge
_UNSCALED = Scaling(u_mean=0.0, u_rms=1.0, y_mean=0.0, y_rms=1.0)


def _links(n: int) -> tuple[Integers, Integers, Integers]:
    """Where a `Network` has b, a, e, g, h and the offset: their signal, source and sign."""
    u, one, z, w, v, y = range(n, n + 6)
    fed = [v, *range(y + 1, y + 1 + n)]
    links = [
        *((row, u, 1) for row in fed),
        *((row, v, -1) for row in fed[1:]),
        *((row, w, 1) for row in fed),
        *((z, source, 1) for source in range(n + 1)),
        (y, one, 1),
    ]
    rows, sources, signs = np.array(links).T
    return rows, sources, signs


def _polynomial(terms: Floats, samples: Floats) -> Curve:
    return Curve(
        kind="polynomial",
        coefficients=np.append(0.0, terms),
        centres=np.zeros(1),
        half_widths=np.ones(1),
        samples=samples,
        labels=("z", "w"),
    )


def _network(parameters: Floats, n: int) -> Network:
    """For the `parameters` of a `NonlinearModel` of order n."""
    rows, sources, signs = _links(n)
    weights, terms = np.zeros((2 * n + 6, 2 * n + 6)), np.s_[4 * n + 3 : -1]
    weights[rows, sources] = signs * np.delete(parameters, terms)
    weights[rows[:n], range(n)] = weights[n + 5, n + 4] = 1
    free = np.zeros(weights.shape, bool)
    free[rows, sources] = True
    for held in (np.s_[:, n + 3], np.s_[n + 2]):  # the scales of w and z
        free[held][np.argmax(np.abs(weights[held]))] = False
    curve = _polynomial(parameters[terms], np.zeros((1, 0)))
    return Network(states=n, weights=weights, free=free, curves=(curve,), places=(n + 3,))


def _parameters(network: Network) -> Floats:
    rows, sources, signs = _links(network.states)
    linked = signs * network.weights[rows, sources]
    return np.insert(linked, -1, network.curves[0].coefficients[1:])


@frozen
class NonlinearModel(TransferFunction):
    """A linear part of order n, and a polynomial p that feeds one of its signals back.

    With u and y taken from their offsets, and a state x of n values:

        z = g·x + h u,    w = p(z),    y = x1 + b0 u + e0 w,
        next xi = x(i+1) + bi u + ei w − ai y.

    `modes`, `evaluate` and `to_control` are those of the linear part b/a, which is the model for
    small signals. `simulate` is the whole model. The scales of z and w are arbitrary, so one
    value of e, and one of g and h, is held fixed and has no bounds.

    Attributes:
        branch_numerator: e0 to en.
        branch_input: g1 to gn, then h.
        branch_polynomial: The coefficients of z², z³ and so on.
        error_rms: The simulation error on the data that was fitted.
    """

    branch_numerator: Floats
    branch_input: Floats
    branch_polynomial: Floats
    error_rms: float
    _branch_samples: Floats  # of z, as for a `Curve`

    @property
    def _further(self) -> dict[str, float]:
        return {
            **{f"e{lag}": value for lag, value in enumerate(self.branch_numerator)},
            **{f"g{at}": value for at, value in enumerate(self.branch_input[:-1], start=1)},
            "h": self.branch_input[-1],
            **{f"p{degree}": value for degree, value in enumerate(self.branch_polynomial, start=2)},
            "offset": self.output_offset[0],
        }

    def _is_consistent(self) -> bool:
        arrays = self.branch_numerator, self.branch_input
        return (
            all(each.shape == self.denominator.shape for each in arrays)
            and self.numerator.shape == (1, 1, self.denominator.size)
            and is_whole(self._curve)
            and super()._is_consistent()
        )

    def _diverges_in(self, samples: int) -> bool:
        return False  # the branch may hold an unstable linear part

    @property
    def _curve(self) -> Curve:
        return _polynomial(self.branch_polynomial, self._branch_samples)

    @cached_property
    def _playback(self) -> Playback:
        n = self.denominator.size - 1
        simulator = Simulator(_network(np.append(self.parameters[:-1], 0.0), n))
        return Playback(
            simulator, _UNSCALED, np.zeros(n), self._blind_samples, self._settling_samples
        )

    def _respond(self, u: Floats, before: Floats) -> Floats:
        return self._playback.respond(u, before)

    def _respond_matching(self, u: Floats, y: Floats) -> Floats:
        return self._playback.respond_matching(u, y)


def _units(scaling: Scaling, poles: int, degree: int) -> Floats:
    """Of the parameters. z and w keep their scales; the state takes that of the output."""
    u, y = scaling.u_rms, scaling.y_rms
    sizes = [poles + 1, poles, poles + 1, poles, 1, degree - 1, 1]
    return np.repeat([y / u, 1, y, 1 / y, 1 / u, 1, y], sizes)


def _padded(parameters: Floats, n: int, poles: int, degree: int) -> Floats:
    """The same model with more states, and a polynomial of this degree."""
    b, a, e, g, h, terms, level = np.split(parameters, [*np.cumsum([n + 1, n, n + 1, n, 1]), -1])
    longer = (np.pad(each, (0, poles - n)) for each in (b, a, e, g))
    return np.concatenate([*longer, h, np.pad(terms, (0, degree))[: degree - 1], level])


def _branch_starts(
    linear: LinearStart, level: float, degree: int, restarts: int, rng: np.random.Generator
) -> list[Floats]:
    """The polynomial may act on the output and feed back, on the input, or on the output alone."""
    b, a, _ = linear
    unit = np.eye(a.size)
    output_tap = unit[0] * (a.size > 1) + unit[-1] * b[0]
    places = [(b, output_tap), (b, unit[-1]), (a, output_tap)]
    places += [(b, rng.standard_normal(a.size)) for _ in range(restarts)]
    return [np.concatenate([b, a[1:], *place, np.zeros(degree - 1), [level]]) for place in places]


def _descended(estimate: Estimate, iterations: int) -> Estimate:
    problem = Problem(estimate)
    free, _, converged = descend(problem.cost, problem.linearize, problem.first, iterations)
    return problem.solved(free, converged)


def _finished(starts: list[Floats], poles: int, data: Samples) -> Estimate:
    estimates = (Estimate.of(_network(each, poles), data) for each in starts)
    trials = [_descended(each, _TRIAL_ITERATIONS) for each in estimates]
    return _descended(min(trials, key=lambda each: each.variance), _MOST_ITERATIONS)


def _from_linear(
    fit: Fit, data: TimeData, degree: int, restarts: int, rng: np.random.Generator
) -> Estimate:
    scaling, (n, delay) = Scaling.of(data), (fit.structure.poles, fit.structure.delay)
    level = (operating_point(fit).output[0] - scaling.y_mean) / scaling.y_rms
    linear = linear_start(fit, data, scaling)
    starts = _branch_starts(linear, level, degree, restarts, rng)
    if not linear.data.skip and n > 1:
        # Over a few time constants, a spare pole of the linear model imitates the distortion.
        lower = _from_linear(_linear_fit(data, n - 1, delay), data, degree, restarts, rng)
        starts.append(_padded(_parameters(lower.network), n - 1, n, degree))
    elif (tame := tamed_outside_band(fit)) is not fit:
        starts += _branch_starts(linear_start(tame, data, scaling), level, degree, 0, rng)
    return _finished(starts, n, linear.data)


def _linear_fit(data: TimeData, poles: int, delay: int) -> Fit:
    return with_best_start(partial(minimize, Structure(poles, poles, delay=delay)), data)


def fit_one_branch(
    data: TimeData,
    poles: int,
    degree: int,
    delay: int,
    start: TransferFunction | None,
    restarts: int,
    rng: np.random.Generator,
) -> NonlinearModel:
    if start is None:
        linear = _linear_fit(data, poles, delay)
        point, best = operating_point(linear), _from_linear(linear, data, degree, restarts, rng)
        return _one_branch_model(best, point)
    scaling = Scaling.of(data)
    if isinstance(start, NonlinearModel):
        scaling = replace(scaling, u_mean=start.input_offset[0], y_mean=start.output_offset[0])
        own = np.append(start.parameters[:-1], 0.0)
        padded = _padded(own, start.denominator.size - 1, poles, degree)
        starts: list[Floats] = [padded / _units(scaling, poles, degree)]
        samples = Samples(data, scaling, delay, memory(start.denominator))
    else:
        given = given_start(start, data, scaling, poles, delay)
        starts, samples = _branch_starts(given, 0.0, degree, restarts, rng), given.data
    return _one_branch_model(_finished(starts, poles, samples), point_of(start))


def _one_branch_model(best: Estimate, point: OperatingPoint) -> NonlinearModel:
    if not np.isfinite(best.variance):
        raise InputError("The model diverges on this data: try fewer poles, or another start")
    network, data, problem = best.network, best.data, Problem(best)
    n, scaling, record = network.states, data.scaling, data.source.record
    units = _units(scaling, n, network.curves[0].coefficients.size)
    b, a, e, tap, terms, offset = np.split(
        _parameters(network) * units, [*np.cumsum([n + 1, n, n + 1, n + 1]), -1]
    )
    at_zero, *moved = (
        _parameters(problem.solved(free, True).network) * units
        for free in np.eye(problem.first.size + 1, problem.first.size, -1)
    )
    bounds = bounds_from_residuals(
        problem.first, problem.linearize, memory=data.memory, periodic=data.source.periodic
    ).mapped(np.array(moved) - at_zero)
    point = replace(point, input=np.array([scaling.u_mean]), output=scaling.y_mean + offset)
    return NonlinearModel(
        domain="z",
        numerator=b[None, None],
        denominator=np.append(1.0, a),
        delay_s=data.delay / record.fs_hz,
        branch_numerator=e,
        branch_input=tap,
        branch_polynomial=terms,
        error_rms=float(np.sqrt(best.variance)) * scaling.y_rms,
        **point_fields(point),
        fs_hz=record.fs_hz,
        band_hz=data.source.band_hz,
        cost=None,
        linear_covariance=bounds.covariance,
        inputs=record.inputs,
        outputs=record.outputs,
        warnings=(*([] if best.converged else [NOT_CONVERGED]), *bounds.notices),
        _refit=bounds.refit,
        _branch_samples=some_of(best.signals()[network.taken_by(0)]),
    )
