"""A linear model with one polynomial feedback branch, fitted on its simulation error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, frozen
from vlab.parametric.base import point_fields
from vlab.parametric.bounds import bounds_from_residuals
from vlab.parametric.descent import Linearized, descend
from vlab.parametric.in_time.fitting import minimize
from vlab.parametric.in_time.operating_point import operating_point
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.start import with_best_start
from vlab.parametric.in_time.time_data import TimeData, require_room
from vlab.parametric.model import NOT_CONVERGED, TransferFunction
from vlab.parametric.polynomials import memory, mirrored, order

_MEMORIES_SKIPPED = 3  # the transient falls to 5 % in each, so to about 0.01 %
_MOST_SKIPPED = 0.1  # of a record; a longer transient is fitted, as too little would be left
_LONGEST_RUN_UP = 1_000_000  # samples
_TRIAL_ITERATIONS = 10  # only to rank the places of the branch
_MOST_ITERATIONS = 150  # bounds the time of a fit that does not converge


def _simulate(
    parameters: Floats, start: Floats, u: Floats, *, derive: bool = False
) -> tuple[Floats, Floats]:
    from vlab.parametric._branch_kernel import simulate

    y, derivatives = np.empty(u.size), np.empty((u.size * derive, parameters.size + start.size))
    simulate(parameters, np.array(start), np.array(u), y, derivatives)
    return y, derivatives


def _sum_of_squares(errors: Floats) -> float:
    with np.errstate(all="ignore"):
        total = float(errors @ errors)
    return total if np.isfinite(total) else np.inf


def _fit_start(parameters: Floats, start: Floats, u: Floats, y: Floats) -> Floats:
    """The initial state that fits best. The linear part's is the guess if `start` is worse."""

    def linearize(state: Floats) -> Linearized:
        output, derivatives = _simulate(parameters, state, u, derive=True)
        return [(output - y, derivatives[:, parameters.size :].T)]

    def cost(state: Floats) -> float:
        return _sum_of_squares(_simulate(parameters, state, u)[0] - y)

    if not start.size:
        return start
    linear = parameters.copy()
    linear[4 * start.size + 3 : -1] = 0
    if np.any(linear != parameters):
        start = min(start, _fit_start(linear, start, u, y), key=cost)
    return descend(cost, linearize, start, _TRIAL_ITERATIONS)[0]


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

    @property
    def _further(self) -> dict[str, float]:
        return {
            **{f"e{lag}": value for lag, value in enumerate(self.branch_numerator)},
            **{f"g{at}": value for at, value in enumerate(self.branch_input[:-1], start=1)},
            "h": self.branch_input[-1],
            **{f"p{degree}": value for degree, value in enumerate(self.branch_polynomial, start=2)},
            "offset": self.output_offset[0],
        }

    def _diverges_in(self, samples: int) -> bool:
        return False  # the branch may hold an unstable linear part

    def _from_state(self, start: Floats, u: Floats) -> Floats:
        y = _simulate(np.append(self.parameters[:-1], 0.0), start, u[0])[0]
        if not np.isfinite(y).all():
            raise InputError(
                f"The model diverges by sample {np.argmin(np.isfinite(y))}: a polynomial "
                "does not hold beyond the amplitudes that it was fitted on"
            )
        return y[None]

    def _respond(self, u: Floats, before: Floats) -> Floats:
        lead = min(self._settling_samples, _LONGEST_RUN_UP) if before.any() else 0
        held = np.column_stack([np.repeat(before[:, None], lead, axis=1), u])
        return self._from_state(np.zeros(self.denominator.size - 1), held)[:, lead:]

    def _respond_matching(self, u: Floats, y: Floats) -> Floats:
        head = min(self._settling_samples, y.shape[-1])
        parameters, rest = np.append(self.parameters[:-1], 0.0), np.zeros(self.denominator.size - 1)
        return self._from_state(_fit_start(parameters, rest, u[0, :head], y[0, :head]), u)


class _Problem:
    """The simulation error over the free parameters, for one choice of where the branch sits.

    Without samples to `skip`, the initial state of each record follows the parameters.
    """

    def __init__(self, data: TimeData, start: Floats, poles: int, skip: int) -> None:
        self.data, self.start, self.poles, self.skip = data, start, poles, skip
        self.free = np.ones(start.size, dtype=bool)
        for first in (2 * poles + 1, 3 * poles + 2):
            self.free[first + np.argmax(np.abs(start[first : first + poles + 1]))] = False
        parts, rest = () if skip else data.parts, np.zeros(poles)
        states = (_fit_start(start, rest, part.u[0], part.y) for part in parts)
        self.first = np.concatenate([start[self.free], *states])

    def whole(self, free: Floats) -> Floats:
        parameters = self.start.copy()
        parameters[self.free] = free[: self.free.sum()]
        return parameters

    def _states(self, free: Floats) -> Floats:
        shape = len(self.data.parts), self.poles
        return np.zeros(shape) if self.skip else free[self.free.sum() :].reshape(shape)

    def errors(self, free: Floats) -> list[Floats]:
        return [
            (_simulate(self.whole(free), state, part.u[0])[0] - part.y)[self.skip :]
            for part, state in zip(self.data.parts, self._states(free), strict=True)
        ]

    def cost(self, free: Floats) -> float:
        return sum(map(_sum_of_squares, self.errors(free)))

    def linearize(self, free: Floats) -> Linearized:
        records: Linearized = []
        size = self.free.sum()
        for at, (part, state) in enumerate(zip(self.data.parts, self._states(free), strict=True)):
            output, derivatives = _simulate(self.whole(free), state, part.u[0], derive=True)
            rows = np.zeros((free.size, output.size - self.skip))
            rows[:size] = derivatives[self.skip :, : self.free.size][:, self.free].T
            if not self.skip:
                rows[size + at * self.poles :][: self.poles] = derivatives[:, self.free.size :].T
            records.append(((output - part.y)[self.skip :], rows))
        return records


def fit_nonlinear(
    data: Record | Measurement | Sequence[Record], *, poles: int, degree: int = 3
) -> NonlinearModel:
    """Fit a linear model with a polynomial feedback branch, starting from the BLA.

    A short transient at the start of each record is left out, and for a long one the initial state
    is fitted too. Check the result on other data, with `validate`.

        V = Σ (y(t) − simulated y(t))²,    p(z) = p₂ z² + p₃ z³ + …

    `NonlinearModel` gives the equations. The fit starts from `fit_output_error` with p = 0, tries
    three places for the branch, and finishes the best.

    Source: our own addition. It generalizes the feedback structure in the paper's "A motivational
    example"; the paper fits no nonlinear dynamics.

    Args:
        data: One input and one output, in one or more records.
        poles: The order of the linear part.
        degree: That of the polynomial.
    """
    poles, degree = order("poles", poles), order("degree", degree, minimum=2)
    prepared = TimeData(data)
    if prepared.inputs > 1:
        raise InputError(f"This fit takes one input, and data has {prepared.inputs}: pick one")
    require_room(prepared.shortest, 4 * poles + degree + 3)
    linear, record = (
        with_best_start(partial(minimize, Structure(poles, poles)), prepared),
        prepared.record,
    )
    (b,), a, _, _ = linear.structure.split(linear.parameters)
    a, gain, unit = mirrored(a), prepared.y_rms / prepared.u_rms[0], np.eye(poles + 1)
    point = operating_point(linear)
    level = (point.output[0] - prepared.y_mean[0]) / prepared.y_rms
    skip = int(_MEMORIES_SKIPPED * memory(a))
    skip = skip if prepared.moves is None and skip < _MOST_SKIPPED * prepared.shortest else 0
    # The polynomial may act on the output and feed back, on the input, or on the output alone.
    output_tap, input_tap = unit[0] * bool(poles) + unit[-1] * b[0], unit[-1]
    problems = [
        _Problem(
            prepared,
            np.concatenate([b, a[1:], path, tap, np.zeros(degree - 1), [level]]),
            poles,
            skip,
        )
        for path, tap in ((b, output_tap), (b, input_tap), (a, output_tap))
    ]
    fits = [
        descend(candidate.cost, candidate.linearize, candidate.first, _TRIAL_ITERATIONS)
        for candidate in problems
    ]
    problem, (free, _, _) = min(zip(problems, fits, strict=True), key=lambda pair: pair[1][1])
    free, cost, converged = descend(problem.cost, problem.linearize, free, _MOST_ITERATIONS)

    # z and w keep their scales; the state takes that of the output.
    sizes = [poles + 1, poles, poles + 1, poles, 1, degree - 1, 1]
    units = [gain, 1, prepared.y_rms, 1 / prepared.y_rms, 1 / prepared.u_rms[0], 1, prepared.y_rms]
    scale = np.repeat(units, sizes)
    b, denominator, e, g, h, terms, offset = np.split(
        problem.whole(free) * scale, np.cumsum(sizes)[:-1]
    )
    mapping = np.diag(scale)[problem.free]
    bounds = bounds_from_residuals(
        free, problem.linearize, memory=memory(a), periodic=prepared.periodic
    ).mapped(np.pad(mapping, ((0, free.size - len(mapping)), (0, 0))))
    point = replace(point, input=prepared.u_mean, output=prepared.y_mean + offset)
    return NonlinearModel(
        domain="z",
        numerator=b[None, None],
        denominator=np.append(1.0, denominator),
        delay_s=0.0,
        branch_numerator=e,
        branch_input=np.append(g, h),
        branch_polynomial=terms,
        error_rms=float(np.sqrt(cost / (prepared.samples - skip * len(prepared.parts))))
        * prepared.y_rms,
        **point_fields(point),
        fs_hz=record.fs_hz,
        band_hz=prepared.band_hz,
        cost=None,
        linear_covariance=bounds.covariance,
        inputs=record.inputs,
        outputs=record.outputs,
        warnings=(*([] if converged else [NOT_CONVERGED]), *bounds.notices),
        _refit=bounds.refit,
    )
