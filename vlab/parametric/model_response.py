"""A frequency response from a model that was fitted in time, with bounds for what it may lack."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from vlab.core.data import Record
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import power
from vlab.nonparametric.aperiodic import (
    NOT_PERIODIC,
    input_lines,
    input_spectrum,
    running_mean,
    supported_lines,
)
from vlab.nonparametric.frf import FrequencyResponse, OperatingPoint, estimates_disturbed
from vlab.nonparametric.moves import input_error
from vlab.parametric.bounds import inverse_root
from vlab.parametric.in_time.fitting import ROUNDING, Fit
from vlab.parametric.in_time.operating_point import integrates, operating_point
from vlab.parametric.in_time.search import Search
from vlab.parametric.model import basis
from vlab.parametric.polynomials import mirrored, noise_density

_FREEDOM = 15  # the noise at a few slow lines is poorly known
_SMOOTHING_LINES = 2  # on each side, for the input's power, which has deep dips


def response_of(data: Record, searches: list[Search], copies: float = 1) -> FrequencyResponse:
    """From one search for each output, on data that may hold so many `copies` of its errors.

    The variance is that of the richer model, plus its squared distance from the chosen one. It is
    never under what the octave round a line could confirm without a model.
    """
    length, records = data.u.shape[-1], len(data.u)
    spectrum = input_spectrum(data)
    lines = input_lines(data, spectrum, length)
    input_power = running_mean(spectrum.T[1:], _SMOOTHING_LINES)[lines - 1]
    response = np.stack([_response(each.best, lines / length) for each in searches], axis=1)
    disturbance = np.stack([_disturbance(each.best, length)[lines] for each in searches], axis=1)
    own_variance = disturbance[:, :, None] / (records * input_power[:, None])
    floor = copies / _octave_sums(1 / own_variance, lines)
    on_input = input_error(data, searches[0].best.data.moves, lines, length) / records**2
    patterns = [response * np.sqrt(on_input / input_power)[:, None]]
    for output, search in enumerate(searches):
        for pattern in _error_patterns(search, lines / length):
            patterns.append(np.zeros_like(response))
            patterns[-1][:, output] = pattern * np.sqrt(copies)
    variance = np.maximum(power(np.array(patterns)).sum(axis=0), floor)
    kept = supported_lines(response, floor, input_power, 0)

    points = _shared_points([search.best for search in searches])
    explained = (power(response) * input_power[:, None]).sum(axis=-1)
    return FrequencyResponse(
        frequency_hz=lines[kept] * (data.fs_hz / length),
        response=response[kept],
        noise_variance_of_mean=None,
        total_variance_of_mean=variance[kept],
        input_power=input_power[kept],
        realizations=records,
        fs_hz=data.fs_hz,
        inputs=data.inputs,
        outputs=data.outputs,
        input_offset=points[0].input,
        output_offset=np.concatenate([point.output for point in points]),
        warnings=(*data.warnings, NOT_PERIODIC),
        coherence=(explained / (explained + disturbance))[kept],
        disturbance_power=disturbance[kept],
        _input_before=points[0].input_before,
        _starts_steady=points[0].starts_steady,
        _delay_s=searches[0].best.structure.delay / data.fs_hz,
        _line_variance=own_variance[kept],
        _freedom=_FREEDOM,
        _resample=partial(estimates_disturbed, np.zeros(1), np.array(patterns)[:, kept]),
    )


def _shared_points(fits: list[Fit]) -> list[OperatingPoint]:
    """At one input for all outputs: where the data began at rest, if it did.

    The output was seen there, so a later model with another static gain still starts right.
    """
    points = [operating_point(fit) for fit in fits]
    level = points[0].input if points[0].input_before is None else points[0].input_before
    return [
        point
        if integrates(fit)
        else replace(
            point,
            input=level,
            output=point.output + _response(fit, np.zeros(1)).real @ (level - point.input),
        )
        for point, fit in zip(points, fits, strict=True)
    ]


def _terms(fit: Fit, cycles: Floats) -> tuple[Complexes, Complexes, Complexes]:
    """The powers of 1/z, the response [line, input], and its factor 1/F with delay and units."""
    b, f, _, _ = fit.structure.split(fit.parameters)
    powers = basis("z", cycles, 1.0, max(b.shape[1], f.size) - 1)
    late = np.exp(-2j * np.pi * cycles * fit.structure.delay) / (powers[:, : f.size] @ f)
    factor = np.outer(late, fit.data.y_rms / fit.data.u_rms)
    return powers, powers[:, : b.shape[1]] @ b.T * factor, factor


def _response(fit: Fit, cycles: Floats) -> Complexes:
    return _terms(fit, cycles)[1]


def _error_patterns(search: Search, cycles: Floats) -> Complexes:
    """[pattern, line, input]: independent errors whose squares add up to the variance."""
    fit, structure = search.richer, search.richer.structure
    rows = np.hstack([rows for _, rows in structure.linearize(fit.parameters, fit.data.parts)])
    variance = fit.variance * rows.shape[1] / (rows.shape[1] - 2 * len(rows)) + ROUNDING
    steps = inverse_root(rows).T * np.sqrt(variance)
    powers, response, factor = _terms(fit, cycles)
    f = structure.split(fit.parameters)[1]
    by_b = steps[:, : structure.numerator_size].reshape(len(steps), structure.inputs, -1)
    by_f = steps[:, structure.numerator_size :][:, : structure.poles] @ powers[:, 1 : f.size].T
    moves = (by_b @ powers[:, : by_b.shape[-1]].T).swapaxes(1, 2) * factor
    moves -= (by_f / (powers[:, : f.size] @ f))[..., None] * response
    return np.concatenate([moves, [response - _response(search.best, cycles)]])


def _disturbance(fit: Fit, length: int) -> Floats:
    """The power at each line of what the simulation leaves, for a spectrum rfft/N."""
    errors = np.concatenate(fit.plant.errors)
    f = fit.structure.split(fit.parameters)[1]
    all_pass = np.sum(f**2) / np.sum(mirrored(f) ** 2)
    density = noise_density(errors, length) / all_pass + ROUNDING
    return np.asarray(density * fit.data.y_rms**2 / length)


def _octave_sums(values: Floats, lines: Integers) -> Floats:
    """Over the lines within half an octave of each."""
    low, high = (
        np.searchsorted(lines, lines / np.sqrt(2)),
        np.searchsorted(lines, lines * np.sqrt(2)),
    )
    # Summed from the top, where the values are small, so that those are not lost to rounding.
    sums = np.concatenate([np.cumsum(values[::-1], axis=0)[::-1], np.zeros_like(values[:1])])
    return np.asarray(np.maximum(sums[low] - sums[high], values))
