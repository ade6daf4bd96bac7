"""Whether a plant began at rest, and whether it felt the noise on its input."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from vlab.core.frozen import Complexes, Floats
from vlab.parametric.in_time.fitting import ROUNDING, Fit, is_better, minimize
from vlab.parametric.in_time.time_data import TimeData, require_room
from vlab.parametric.polynomials import whitening

_GLANCE = 12  # iterations, to see whether a free start would pay
_SMOOTH = 0.01  # errors that whitening lowers so far are a misfit, and no noise
_FELT = 0.9  # of the cost; if the input's noise lowers it further, the plant responded to it


def refitted(fit: Fit, data: TimeData) -> Fit:
    """The same orders and delay, without a trend, on other data of the same system."""
    structure = replace(fit.structure, trend=False)
    require_room(data.shortest, structure.size, structure.delay)
    guesses = [_rescaled(fit, data)]
    return with_best_start(partial(minimize, structure, guesses=guesses, afresh=False), data)


def with_best_start(fit_on: Callable[[TimeData], Fit], data: TimeData) -> Fit:
    """Start from rest if the data allows it, and keep the input's noise if the plant felt it.

    Over a short baseline a free start trades with the static gain, which is then poorly known.
    """
    fit = _from_rest_or_free(fit_on, data)
    if not data.is_steadied:
        return fit
    raw = TimeData(data.record, steady=False)
    if any(part.rest is not None for part in fit.data.parts):
        raw = raw.assuming_rest() or raw
    same = Fit(fit.structure, raw, _rescaled(fit, raw), np.inf, True)
    felt = (
        same.structure.cost(same.parameters, raw.parts) * raw.y_rms**2
        < _FELT * fit.cost * data.y_rms**2
    )
    return fit_on(raw) if felt else fit


def _from_rest_or_free(fit_on: Callable[[TimeData], Fit], data: TimeData) -> Fit:
    if (at_rest := data.assuming_rest()) is None:
        return fit_on(data)
    if not data.has_few_moves:  # the start then matters little, and cannot mislead
        free = fit_on(data)
        if data.moves_by_itself():
            return free
        rested = minimize(free.structure, at_rest, [free.parameters], afresh=False)
        return free if is_better(rested.errors, free.errors, _unknowns(free)) else rested
    rested = fit_on(at_rest)
    unknowns = _unknowns(rested)
    loosened = minimize(
        replace(rested.structure, held=True), data, [rested.parameters], iterations=_GLANCE
    )
    errors = np.concatenate(rested.errors)
    misfit = whitening(errors)[1] < _SMOOTH * (rested.variance - ROUNDING)
    if not (
        misfit or data.moves_by_itself() or is_better(rested.errors, loosened.errors, unknowns)
    ):
        return rested
    free = fit_on(data)
    more = free.structure.size + unknowns - rested.structure.size
    if not is_better(rested.errors, free.errors, more):
        return rested
    # With nothing to show for it in the baseline, a free start must not take over the response.
    suspect = not data.moves_by_itself()
    gains = _slow_gain(rested), _slow_gain(free)
    return (
        rested
        if suspect and np.linalg.norm(np.subtract(*gains)) > np.linalg.norm(gains[0]) / 2
        else free
    )


def _unknowns(fit: Fit) -> int:
    return max(fit.structure.poles, 1) * len(fit.data.parts)


def _slow_gain(fit: Fit) -> Complexes:
    """The response at the lowest line, without the delay."""
    b, f, _, _ = fit.structure.split(fit.parameters)
    powers = np.exp(-2j * np.pi / fit.data.shortest * np.arange(max(b.shape[1], f.size)))
    return np.asarray(b @ powers[: b.shape[1]] / (f @ powers[: f.size]))


def _rescaled(fit: Fit, data: TimeData) -> Floats:
    guess, structure = fit.parameters.copy(), fit.structure
    gains = fit.data.y_rms / fit.data.u_rms * data.u_rms / data.y_rms
    guess[: structure.numerator_size] *= np.repeat(gains, structure.zeros + 1)
    return guess
