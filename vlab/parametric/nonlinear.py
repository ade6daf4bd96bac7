"""A linear model with one polynomial feedback branch, fitted on its simulation error."""

from __future__ import annotations

import numpy as np

from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, frozen
from vlab.parametric._descent import Linearized, descend
from vlab.parametric._time_data import TimeData, memory, order
from vlab.parametric.bounds import Refit, bounds_from_residuals
from vlab.parametric.box_jenkins import fit_output_error
from vlab.parametric.model import NOT_CONVERGED, TransferFunction, bounds_notices, rescaled

_MEMORIES_SKIPPED = 3  # the transient falls to 5 % in each, so to about 0.01 %
_TRIAL_ITERATIONS = 10  # only to rank the places of the branch
_MOST_ITERATIONS = 150  # bounds the time of a fit that does not converge


def _simulate(
    parameters: Floats, poles: int, u: Floats, *, derive: bool = False
) -> tuple[Floats, Floats]:
    from vlab.parametric._branch_kernel import simulate

    y, derivatives = np.empty(u.size), np.empty((u.size * derive, parameters.size))
    simulate(parameters, poles, np.array(u), y, derivatives)
    return y, derivatives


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

    def _respond(self, u: Floats) -> Floats:
        parameters = np.append(self.parameters[:-1], 0.0)
        y = np.array(
            [_simulate(parameters, self.denominator.size - 1, record[0])[0] for record in u]
        )
        if not np.isfinite(y).all():
            raise InputError(
                f"The model diverges by sample {np.argwhere(~np.isfinite(y))[0, 1]}: a polynomial "
                "does not hold beyond the amplitudes that it was fitted on"
            )
        return y[:, None]


class _Problem:
    """The simulation error over the free parameters, for one choice of where the branch sits."""

    def __init__(self, data: TimeData, start: Floats, poles: int, skip: int) -> None:
        self.data, self.start, self.poles, self.skip = data, start, poles, skip
        self.free = np.ones(start.size, dtype=bool)
        for first in (2 * poles + 1, 3 * poles + 2):
            self.free[first + np.argmax(np.abs(start[first : first + poles + 1]))] = False

    def whole(self, free: Floats) -> Floats:
        parameters = self.start.copy()
        parameters[self.free] = free
        return parameters

    def cost(self, free: Floats) -> float:
        parameters = self.whole(free)
        outputs = np.array([_simulate(parameters, self.poles, u)[0] for u in self.data.u])
        with np.errstate(all="ignore"):
            total = float(np.sum((outputs - self.data.y)[:, self.skip :] ** 2))
        return total if np.isfinite(total) else np.inf

    def linearize(self, free: Floats) -> Linearized:
        records = []
        for u, y in zip(self.data.u, self.data.y, strict=True):
            output, derivatives = _simulate(self.whole(free), self.poles, u, derive=True)
            records.append(((output - y)[self.skip :], derivatives[self.skip :, self.free].T))
        return records


def fit_nonlinear(data: Record | Measurement, *, poles: int, degree: int = 3) -> NonlinearModel:
    """Fit a linear model with a polynomial feedback branch, starting from the BLA.

    The model starts each record from rest, so the samples that its transient lasts are not
    fitted. Check the result on other data, with `validate`.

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
    prepared = TimeData(data, 4 * poles + degree + 3)
    linear = fit_output_error(data, zeros=poles, poles=poles)
    gain, record = prepared.y_rms / prepared.u_rms, prepared.record
    b, a, unit = linear.numerator[0, 0] / gain, linear.denominator, np.eye(poles + 1)
    skip = int(min(_MEMORIES_SKIPPED * memory(a), prepared.u.shape[-1] / 3))
    # The polynomial may act on the output and feed back, on the input, or on the output alone.
    output_tap, input_tap = unit[0] * bool(poles) + unit[-1] * b[0], unit[-1]
    problems = [
        _Problem(prepared, np.concatenate([b, a[1:], path, tap, np.zeros(degree)]), poles, skip)
        for path, tap in ((b, output_tap), (b, input_tap), (a, output_tap))
    ]
    fits = [
        descend(
            candidate.cost, candidate.linearize, candidate.start[candidate.free], _TRIAL_ITERATIONS
        )
        for candidate in problems
    ]
    problem, (free, _, _) = min(zip(problems, fits, strict=True), key=lambda pair: pair[1][1])
    free, cost, converged = descend(problem.cost, problem.linearize, free, _MOST_ITERATIONS)

    # z and w keep their scales; the state takes that of the output.
    sizes = [poles + 1, poles, poles + 1, poles, 1, degree - 1, 1]
    units = [gain, 1, prepared.y_rms, 1 / prepared.y_rms, 1 / prepared.u_rms, 1, prepared.y_rms]
    scale = np.repeat(units, sizes)
    b, denominator, e, g, h, terms, offset = np.split(
        problem.whole(free) * scale, np.cumsum(sizes)[:-1]
    )
    bounds: tuple[Floats, Refit] = bounds_from_residuals(
        free, problem.linearize, memory=memory(a), periodic=prepared.periodic
    )
    covariance, refit = rescaled(*bounds, scale, problem.free)
    return NonlinearModel(
        domain="z",
        numerator=b[None, None],
        denominator=np.append(1.0, denominator),
        delay_s=0.0,
        branch_numerator=e,
        branch_input=np.append(g, h),
        branch_polynomial=terms,
        error_rms=float(np.sqrt(cost / prepared.y[:, skip:].size)) * prepared.y_rms,
        input_offset=prepared.u_mean,
        output_offset=prepared.y_mean + offset,
        fs_hz=record.fs_hz,
        band_hz=linear.band_hz,
        cost=None,
        linear_covariance=covariance,
        inputs=record.inputs,
        outputs=record.outputs,
        warnings=(*([] if converged else [NOT_CONVERGED]), *bounds_notices(refit)),
        _refit=refit,
    )
