"""Starting values for the prediction-error method."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.time_data import Part
from vlab.parametric.polynomials import delayed, mirrored, monic, radius, regress, run

_SAMPLES_FOR_STARTING = 20_000  # a start needs no precision, and this bounds its time
_START_RADIUS = 0.9999  # of the noise model's roots, so that the descent has room to move
_ITERATIONS = 6  # of Steiglitz and McBride, who get close in a few
_SLOW = 0.9  # the correlation of neighbouring samples above which a plain regression fits noise
_LAG_RATIO = 8  # between the time constants that are tried; the iteration bridges that
_MOST_SLOW_POLES = 3  # more on one spot would be lost in the rounding of F


def starts(structure: Structure, parts: list[Part]) -> list[Floats]:
    """From data that a long ARX model whitens, from what that simulates, and from slow lags.

    On the plain data, coloured noise would pull the first guess into a wrong valley.
    """
    parts = _first_samples(parts)
    plant = replace(structure, noise_zeros=0, noise_poles=0)
    guesses = [iterate(plant, version, np.ones(1)) for version in _by_arx(plant, parts)]
    guesses += [iterate(plant, parts, f) for f in slow_denominators(plant, parts)]
    return [with_noise_model(structure, guess, parts) for guess in guesses]


def _first_samples(parts: list[Part]) -> list[Part]:
    """Few records keep their length, as a slow plant needs all of it."""
    ends = np.cumsum([part.y.size for part in parts])
    return parts[: 1 + int(np.searchsorted(ends, _SAMPLES_FOR_STARTING))]


def _by_arx(plant: Structure, parts: list[Part]) -> list[list[Part]]:
    pairs = [plant.aligned(part) for part in parts]
    shortest = min(y.size for _, y in pairs)
    length = min(max(20, 2 * plant.size) // plant.inputs + 1, shortest // (3 * plant.inputs + 3))
    rows, targets = [], []
    for u, y in pairs:
        u, y = u[:, :_SAMPLES_FOR_STARTING], y[:_SAMPLES_FOR_STARTING]
        past = [-delayed(y, range(1, length + 1)), *(delayed(row, range(length)) for row in u)]
        block = np.vstack(past)[:, length:]
        rows.append(block - block.mean(axis=1, keepdims=True))
        targets.append(y[length:])
    solution = regress(np.hstack(rows), np.concatenate(targets)).reshape(-1, length)
    whiten = monic(solution[0])
    whitened = [
        Part(run(whiten, [1.0], part.u)[:, length:], run(whiten, [1.0], part.y)[length:])
        for part in parts
    ]
    if radius(whiten) >= 1:
        return [whitened, parts]
    late = np.pad(solution[1:], ((0, 0), (plant.delay, 0)))
    simulated = [
        Part(part.u, np.sum([run(b, whiten, u) for b, u in zip(late, part.u, strict=True)], 0))
        for part in parts
    ]
    return [whitened, simulated]


def slow_denominators(plant: Structure, parts: list[Part]) -> list[Floats]:
    """Lags from a few samples to a part of the record, if the input or the output is slow."""
    u, y = max(parts, key=lambda part: part.y.size)[:2]
    rough = [np.var(np.diff(row)) >= 2 * (1 - _SLOW) * np.var(row) > 0 for row in (*u, y)]
    if not plant.poles or all(rough):
        return []
    count = max(1, round(np.log(y.size / 4) / np.log(_LAG_RATIO)))
    poles = np.exp(-1 / np.geomspace(y.size / 12, 3, count))
    return [np.poly(np.full(min(plant.poles, _MOST_SLOW_POLES), pole)) for pole in poles]


def iterate(
    plant: Structure, parts: list[Part], f: Floats, iterations: int = _ITERATIONS
) -> Floats:
    """The best of Steiglitz and McBride's steps, from a guess at F."""
    parameters = np.zeros(plant.size)
    parameters[plant.numerator_size :][: f.size - 1] = f[1:]
    best, lowest = parameters, np.inf
    for step in range(iterations if plant.poles else 1):
        with np.errstate(all="ignore"):
            records = plant.linearize(parameters, parts, frozen_filter=True)
            errors = np.concatenate([errors for errors, _ in records])
            rows = np.hstack([rows for _, rows in records])
            cost = float(errors @ errors)
            if not np.isfinite(cost + np.sum(rows**2)):
                return best
        if step and cost < lowest:
            best, lowest = parameters, cost
        parameters = parameters - regress(rows, errors)
    return parameters if plant.cost(parameters, parts) <= lowest else best


def with_noise_model(structure: Structure, plant_parameters: Floats, parts: list[Part]) -> Floats:
    """Hannan and Rissanen's two regressions, on what the plant model leaves."""
    if not structure.noise_zeros + structure.noise_poles:
        return plant_parameters
    plant = replace(structure, noise_zeros=0, noise_poles=0)
    noise = np.concatenate(plant.errors(plant_parameters, parts))[:_SAMPLES_FOR_STARTING]
    length = min(max(20, 2 * structure.size), noise.size // 6)
    past = delayed(noise, range(1, length + 1))
    white = noise - regress(past[:, length:], noise[length:]) @ past
    rows = np.vstack(
        [
            delayed(white, range(1, structure.noise_zeros + 1)),
            -delayed(noise, range(1, structure.noise_poles + 1)),
        ]
    )
    solution = regress(rows[:, 2 * length :], (noise - white)[2 * length :])
    c, d = (mirrored(monic(x), _START_RADIUS) for x in np.split(solution, [structure.noise_zeros]))
    return np.concatenate([plant_parameters, c[1:], d[1:]])
