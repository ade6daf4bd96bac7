"""Fitting a nonlinear model: the choices that a user has."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.parametric.blocks.curves import KINDS, Kind, Shape, shape_of
from vlab.parametric.blocks.growth import STRUCTURES, Grower
from vlab.parametric.blocks.linear_start import (
    one_input,
)
from vlab.parametric.blocks.model import BlockModel
from vlab.parametric.blocks.one_branch import NonlinearModel, fit_one_branch
from vlab.parametric.blocks.structured import fit_structure
from vlab.parametric.in_time.delay import estimate_delay
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.time_data import TimeData, require_room
from vlab.parametric.model import TransferFunction, is_estimate
from vlab.parametric.polynomials import order

_USUAL_DEGREE = 3
_USUAL_PIECES = {"spline": 8, "sigmoid": 3}
_MOST_PIECES = 200
_MOST_BRANCHES = 10


def fit_nonlinear(
    data: Record | Measurement | Sequence[Record],
    *,
    poles: int,
    degree: int = 3,
    structure: Literal["hammerstein", "wiener", "wiener-hammerstein", "feedback"] | None = None,
    curve: Kind | None = None,
    pieces: int | None = None,
    branches: int = 1,
    signals: int = 1,
    delay: int | Literal["estimate"] | None = None,
    start: BlockModel | TransferFunction | None = None,
    restarts: int = 0,
    seed: int | None = 0,
) -> NonlinearModel | BlockModel:
    """Fit linear dynamics with static curves, starting from the BLA.

    A short transient at the start of each record is left out, and for a long one the initial state
    is fitted too. Check the result on other data, with `validate`, or let `scan_structures` choose.

        V = Σ (y(t) − simulated y(t))²

    By default the result is a `NonlinearModel`: one feedback branch p(z) = p₂ z² + p₃ z³ + …, with
    error bounds. A `structure`, another `curve`, or more `branches` or `signals` give a
    `BlockModel`. V then has a small charge on a spline's bends and on the heights of sigmoids.

    Source: our own addition. It generalizes the feedback structure in the paper's "A motivational
    example"; the paper fits no nonlinear dynamics.

    Args:
        data: One input and one output, in one or more records.
        poles: The order of the linear dynamics, of both filters together.
        degree: That of a polynomial.
        structure: A curve before a filter is "hammerstein", after one "wiener", and between two
            "wiener-hammerstein". With "feedback", curves take and feed any mix of the states.
        curve: "polynomial" is the default. A "spline" goes straight on beyond the data, and a sum
            of "sigmoid" steps levels off.
        pieces: Of a spline, by default 8. Or the number of sigmoids, by default 3.
        branches: The number of curves in feedback.
        signals: How many each of those takes, 1 or 2. Hysteresis needs 2.
        delay: In samples, or "estimate" for that of a linear model. By default 0, or the start's.
        start: An earlier model to go on from, linear or not. Poles and branches may be added. Its
            structure and curves stay, unless `curve` is given.
        restarts: Further starts: random places for a branch, or more ways to share out the poles.
        seed: For those.
    """
    poles, degree = order("poles", poles), order("degree", degree, minimum=2)
    branches = check.count("branches", branches, 1, _MOST_BRANCHES)
    signals, restarts = (
        check.count("signals", signals, 1, 2),
        check.count("restarts", restarts, 0, 1000),
    )
    shape, rng = _shape(curve, degree, pieces, signals), check.generator(seed, "restarts")
    prepared = one_input(data)
    if start is not None:
        _require_usable(start, prepared, poles, structure)
    if isinstance(start, BlockModel):
        structure = start.structure  # type: ignore[assignment]
    plain = structure is None and shape.kind == "polynomial" and branches == signals == 1
    chosen = "feedback" if structure is None else structure
    check.choice("structure", chosen, STRUCTURES)
    if chosen != "feedback" and (branches, signals) != (1, 1):
        raise InputError("More branches or signals are for structure='feedback'")
    if chosen == "wiener-hammerstein" and poles < 2:
        raise InputError(f"poles={poles} cannot be shared between two filters: use 2 or more")
    size = 4 * poles + 3 + branches * shape.size * signals
    require_room(prepared.shortest, size)
    lag = _delay(delay, start, prepared, poles)
    require_room(prepared.shortest, size, lag)
    if plain:
        assert not isinstance(start, BlockModel)
        return fit_one_branch(prepared, poles, degree, lag, start, restarts, rng)
    if isinstance(start, BlockModel):
        shape = _shape_after(start, shape, branches, keeps_curves=curve is None)
    return fit_structure(
        prepared,
        Grower(chosen, restarts, rng),
        shape,
        keeps_curves=curve is None,
        poles=poles,
        branches=branches,
        delay=lag,
        start=start,
    )


def _shape_after(start: BlockModel, shape: Shape, branches: int, *, keeps_curves: bool) -> Shape:
    """That of new curves. A choice that the start's own curves cannot follow is refused."""
    own, adds = [shape_of(each) for each in start.curves], branches > len(start.curves)
    signals = max(each.signals for each in own)
    if shape.kind == "spline" and signals == 2:
        raise InputError(
            "A spline takes one signal, and a curve of start takes two: use curve='sigmoid' or "
            "'polynomial'"
        )
    if shape.signals > signals and not adds:
        raise InputError(
            f"The curves of start take one signal: add one of two with branches={len(own) + 1}, "
            "or leave start out"
        )
    if not keeps_curves:
        return shape
    usual = shape.size == _USUAL_DEGREE
    if not (usual or adds or all(each[:2] == shape[:2] for each in own)):
        raise InputError(
            f"The curves of start stay as they are: for degree={shape.size}, give "
            "curve='polynomial' too"
        )
    return own[-1] if usual and shape.signals == 1 else shape


def _shape(curve: Kind | None, degree: int, pieces: int | None, signals: int) -> Shape:
    kind = "polynomial" if curve is None else curve
    check.choice("curve", kind, KINDS)
    if kind == "polynomial":
        if pieces is not None:
            raise InputError("pieces is for curve='spline' or 'sigmoid': a polynomial has a degree")
        return Shape(kind, degree, signals)
    if kind == "spline" and signals == 2:
        raise InputError("A spline takes one signal: use curve='sigmoid' or 'polynomial' for two")
    size = _USUAL_PIECES[kind] if pieces is None else check.count("pieces", pieces, 1, _MOST_PIECES)
    return Shape(kind, size, signals)


def _require_usable(
    start: BlockModel | TransferFunction, data: TimeData, poles: int, structure: str | None
) -> None:
    if not isinstance(start, BlockModel):
        check.instance("start", start, TransferFunction, "give a fitted model")
    start._require_same_channels(data.record)
    own = start.order if isinstance(start, BlockModel) else start.denominator.size - 1
    if poles < own:
        raise InputError(f"poles={poles} is too few for a start of order {own}")
    if isinstance(start, BlockModel) and structure is not None:
        check.choice("structure", structure, STRUCTURES)
        if structure != start.structure:
            raise InputError(f"start has the structure {start.structure!r}: leave structure out")


def _delay(
    delay: int | str | None, start: BlockModel | TransferFunction | None, data: TimeData, poles: int
) -> int:
    if delay is None:
        return 0 if start is None else max(int(round(start.delay_s * start.fs_hz, 6)), 0)
    if is_estimate("delay", delay):
        return estimate_delay(Structure(max(poles - 1, 0), poles), data).structure.delay
    return check.count("delay", delay, 0)
