"""The poles, zeros and step response of any kind of model."""

from __future__ import annotations

from typing import Any

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats
from vlab.parametric.base import Model
from vlab.parametric.blocks.curves import Curve
from vlab.parametric.blocks.model import BlockModel
from vlab.parametric.blocks.one_branch import NonlinearModel
from vlab.parametric.model import TransferFunction
from vlab.parametric.state_space.model import Matrices, StateSpace

_NUDGE = 1e-5  # of a curve's range, for its slope
_INFINITE = 1e7  # times the fastest pole; a zero that far out comes from rounding
_SETTLED, _GROWN = 6, 3  # time constants, of a pole that decays and of one that grows
_LONGEST = 1000  # cycles of the highest fitted frequency, for a model that does not settle
_POINTS_OF_A_CYCLE = 24
_FEWEST_POINTS, _MOST_POINTS = 500, 20_000
_FEWEST_SAMPLES, _MOST_SAMPLES = 20, 200_000
_DECADES_OF_A_BAND = 3  # a block model does not store the band of its data


def is_nonlinear(model: Model) -> bool:
    return isinstance(model, NonlinearModel | BlockModel)


def linear_part(model: Model) -> TransferFunction | StateSpace:
    """The model itself. In a block model, each curve is replaced by its mean slope over the data.

    For Gaussian signals and a single curve in a chain, that is the model's own BLA.
    """
    if isinstance(model, TransferFunction | StateSpace):
        return model
    assert isinstance(model, BlockModel)
    from scipy.linalg import block_diag

    n = model.order
    slopes = block_diag(*map(_mean_slopes, model.curves))
    direct, through_w = model.matrix[:, : n + 1], model.matrix[:, n + 2 :]
    w = np.linalg.solve(np.eye(len(slopes)) - slopes @ through_w[n + 1 :], slopes @ direct[n + 1 :])
    system = (direct + through_w @ w)[: n + 1]
    numerator, denominator = polynomials_of(
        (system[:n, :n], system[:n, n:], system[n:, :n], system[n:, n:])
    )
    return TransferFunction(
        domain="z",
        numerator=numerator[None, None],
        denominator=denominator,
        delay_s=model.delay_s,
        band_hz=(model.fs_hz / 2 / 10**_DECADES_OF_A_BAND, model.fs_hz / 2),
        cost=None,
        linear_covariance=None,
        input_offset=model.input_offset,
        output_offset=model.output_offset,
        fs_hz=model.fs_hz,
        inputs=model.inputs,
        outputs=model.outputs,
        warnings=(),
        _refit="is not known for a block model",
    )


def _mean_slopes(curve: Curve) -> Floats:
    z, steps = curve.samples, _NUDGE * curve.half_widths
    rises = [np.mean(curve(*(z + h[:, None])) - curve(*(z - h[:, None]))) for h in np.diag(steps)]
    return np.asarray(np.array(rises) / (2 * steps))


def polynomials_of(matrices: Matrices) -> tuple[Floats, Floats]:
    """The numerator and denominator, in falling powers, for one input and one output."""
    a, b, c, d = matrices
    denominator = np.atleast_1d(np.poly(np.linalg.eigvals(a)).real)
    markov = [d.item(), *((c @ np.linalg.matrix_power(a, k) @ b).item() for k in range(len(a)))]
    return np.convolve(markov, denominator)[: denominator.size], denominator


def poles_and_zeros(model: Model, output: int, input: int) -> tuple[Complexes, Complexes]:
    """Of the linear part from one input to one output, without its delay."""
    linear = linear_part(model)
    if isinstance(linear, StateSpace):
        return linear.poles, _state_space_zeros(linear, output, input)
    pair = [linear.denominator, linear.numerator[output, input]]
    if linear.domain == "z":  # from powers of 1/z to powers of z, which adds roots at 0
        pair = [np.pad(each, (0, max(map(len, pair)) - each.size)) for each in pair]
    poles, zeros = (np.roots(each).astype(complex) for each in pair)
    return poles, zeros


def _state_space_zeros(model: StateSpace, output: int, input: int) -> Complexes:
    """The values of x at which [[A − x I, b], [c, d]] is singular."""
    from scipy.linalg import eigvals

    unit = np.abs(model.poles).max() or 1.0
    b, c = model.B[:, [input]] / unit, model.C[[output]]
    b_size, c_size = (np.linalg.norm(each) or 1.0 for each in (b, c))
    d = model.D[[output]][:, [input]] / (b_size * c_size)
    pencil = np.block([[model.A / unit, b / b_size], [c / c_size, d]])
    zeros = eigvals(pencil, np.diag([1.0] * len(b) + [0.0]))
    return np.asarray(unit * zeros[np.abs(zeros) < _INFINITE])


def usual_step(model: Model) -> float:
    """1 for a linear model. For a nonlinear one, a step about as strong as its data was."""
    if isinstance(model, BlockModel):
        return float(model._scaling.u_rms)
    if not isinstance(model, NonlinearModel):
        return 1.0
    # It does not store the size of its input, but that of the signal z of its branch.
    b, a = model.numerator[0, 0], model.denominator
    state, highest = np.zeros(a.size), 0.0
    for _ in range(min(_samples_in(model, step_duration_s(model)), _MOST_POINTS)):
        highest = max(highest, abs(model.branch_input @ np.append(state[:-1], 1)))
        state[:-1] = state[1:] + b[1:] - a[1:] * (state[0] + b[0])
    return float(model._branch_samples.std() / highest) if highest else 1.0


def step_duration_s(model: Model) -> float:
    """Until the model has settled, or has clearly run away."""
    linear = linear_part(model)
    poles = linear.poles[linear.poles != 0] if linear.domain == "z" else linear.poles
    rates, (low_hz, high_hz) = linear._in_s(poles).real, linear.band_hz
    longest = max(_LONGEST / (high_hz or model.fs_hz), 1 / low_hz if low_hz else 0)
    slowest = rates.max(initial=-np.inf)
    own = (_GROWN if slowest > 0 else _SETTLED) / max(abs(slowest), 1e-300)
    shortest = _FEWEST_SAMPLES / model.fs_hz if linear.domain == "z" or not own else 0
    return float(max(min(own, longest), shortest) + model._blind_samples / model.fs_hz)


def _samples_in(model: Model, duration_s: float) -> int:
    return int(np.clip(np.ceil(duration_s * model.fs_hz) + 1, _FEWEST_SAMPLES, _MOST_SAMPLES))


def step_response(model: Model, output: int, input: int, size: float = 1) -> tuple[Floats, Floats]:
    """The times, and the change of the output over `size`, after a step at the operating point.

    A model in s gets a true step, and not the band-limited one of `simulate`, which would ring.
    """
    duration_s = step_duration_s(model)
    if isinstance(model, TransferFunction | StateSpace) and model.domain == "s":
        return _continuous_step(model, output, input, duration_s - model.delay_s)
    samples = _samples_in(model, duration_s)
    u = np.tile(model.input_offset[None, :, None], (2, 1, samples))
    u[1, input] += size
    still, stepped = model.simulate(u, start="operating-point")[:, output]
    return np.arange(samples) / model.fs_hz, (stepped - still) / size


def _continuous_step(
    model: TransferFunction | StateSpace, output: int, input: int, duration_s: float
) -> tuple[Floats, Floats]:
    from scipy.linalg import expm

    cycles = duration_s * model.poles.imag.max(initial=0) / (2 * np.pi)
    points = int(np.clip(_POINTS_OF_A_CYCLE * cycles, _FEWEST_POINTS, _MOST_POINTS))
    time_s = np.linspace(0, duration_s, points)
    a, b, c, d = _realization(model, output, input)
    # The input is one more state, which stays at 1.
    advance = expm(np.vstack([np.column_stack([a, b]), np.zeros(b.size + 1)]) * time_s[1])
    states = [np.append(np.zeros(b.size), 1)]
    for _ in time_s[1:]:
        states.append(advance @ states[-1])
    response = np.array(states) @ np.append(c, d)
    return np.append([0, model.delay_s], time_s + model.delay_s), np.append([0, 0], response)


def _realization(model: TransferFunction | StateSpace, output: int, input: int) -> tuple[Any, ...]:
    if isinstance(model, StateSpace):
        return model.A, model.B[:, input], model.C[output], model.D[output, input]
    numerator, size = np.trim_zeros(model.numerator[output, input], "f"), model.denominator.size
    if numerator.size > size:
        raise InputError(
            "The model has more zeros than poles, so its response to a step is infinite at first. "
            "Fit it with fewer zeros"
        )
    # Powers of s in rad/s span too many decades.
    unit = np.abs(model.poles).max(initial=0) or 1.0
    powers = unit ** np.arange(size)
    b, a = np.pad(numerator, (size - numerator.size, 0)) / powers, model.denominator / powers
    companion = np.eye(size - 1, k=-1)
    companion[:1] = -a[1:]
    return unit * companion, unit * np.eye(1, size - 1)[0], b[1:] - b[0] * a[1:], b[0]
