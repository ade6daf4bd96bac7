"""The linear models that nonlinear fits start from."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.parametric.blocks.fitting import Samples, Scaling
from vlab.parametric.in_time.fitting import Fit, minimize
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.model import TransferFunction, basis
from vlab.parametric.polynomials import memory, mirrored, regress

_DITHER = 0.03  # of the input's rms value, which changes the gain within its band by 0.1 %
_LINES = 200  # at which a given model is matched
_ITERATIONS = 20
_WILD = 3  # times the gain for white noise, against that of the tamed model


class LinearStart(NamedTuple):
    """b/a, stable, for the scaled data."""

    b: Floats
    a: Floats
    data: Samples


def linear_start(fit: Fit, data: TimeData, scaling: Scaling) -> LinearStart:
    (b,), a, _, _ = fit.structure.split(fit.parameters)
    gain = fit.data.y_rms / fit.data.u_rms[0] * scaling.u_rms / scaling.y_rms
    a = mirrored(a)
    return LinearStart(b * gain, a, Samples(data, scaling, fit.structure.delay, memory(a)))


def given_start(
    model: TransferFunction, data: TimeData, scaling: Scaling, poles: int, delay: int
) -> LinearStart:
    """With the poles of a model in s or z, and the zeros that match its response best."""
    a = mirrored(np.atleast_1d(np.poly(model._sampled_poles).real))
    a = np.pad(a, (0, poles + 1 - a.size))
    low, high = model.band_hz
    lines = np.geomspace(max(low, high / _LINES**2), high, _LINES)
    powers = basis("z", lines, model.fs_hz, poles)
    rows = powers.T / (powers @ a) * np.exp(-2j * np.pi * lines * delay / model.fs_hz)
    response = model.evaluate(lines).ravel() * scaling.u_rms / scaling.y_rms
    b = regress(np.hstack([rows.real, rows.imag]), np.append(response.real, response.imag))
    return LinearStart(b, a, Samples(data, scaling, delay, memory(a)))


def linear_ladder(data: TimeData, poles: int, delay: int) -> Iterator[Fit]:
    """Output-error fits of the orders up to `poles`, each of which starts from the one before."""
    last: Fit | None = None
    for order in range(min(poles, 1), poles + 1):
        structure = Structure(order, order, delay=delay)
        guesses = [] if last is None else [last.guess_for(structure)]
        last = minimize(structure, data, guesses, iterations=_ITERATIONS)
        yield last


def tamed_outside_band(fit: Fit) -> Fit:
    """Where the input has no power a fit may have any gain, but a curve puts power there.

    A little noise on the input, which the output does not answer, keeps that gain low.
    """
    data, rng = copy(fit.data), np.random.default_rng(0)
    data.parts = [
        part._replace(u=part.u + _DITHER * rng.standard_normal(part.u.shape)) for part in data.parts
    ]
    structure = fit.structure
    tame = minimize(structure, data, [fit.parameters], iterations=_ITERATIONS)
    if structure.cost(fit.parameters, data.parts) < _WILD * tame.cost:
        return fit
    return replace(tame, data=fit.data)


def one_input(data: Record | Measurement | Sequence[Record]) -> TimeData:
    prepared = TimeData(data)
    if prepared.inputs > 1:
        raise InputError(f"This fit takes one input, and data has {prepared.inputs}: pick one")
    return prepared
