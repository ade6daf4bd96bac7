"""Minimizing the prediction error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from vlab.core.frozen import Floats
from vlab.core.power import power
from vlab.parametric.bounds import inverse_root
from vlab.parametric.descent import MOST_ITERATIONS, best_descent
from vlab.parametric.in_time._starts import starts, with_noise_model
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.polynomials import mirrored, noise_density

_STARTS_FOLLOWED = 2  # the first cost ranks them only roughly
_BLOCKS = 6  # few, so that slow errors cannot be guessed from the neighbours
_MOST_LEVERAGE = 0.9
ROUNDING = 1e-14  # of the output's power: files keep about seven digits


@dataclass(frozen=True)
class Fit:
    """Parameters for the scaled data."""

    structure: Structure
    data: TimeData
    parameters: Floats
    cost: float
    converged: bool

    @cached_property
    def errors(self) -> list[Floats]:
        return self.structure.errors(self.parameters, self.data.parts)

    @property
    def variance(self) -> float:
        return self.cost / sum(errors.size for errors in self.errors)

    @cached_property
    def plant(self) -> Fit:
        """Without the noise model, so that its errors are those of the simulation."""
        structure = replace(self.structure, noise_zeros=0, noise_poles=0)
        parameters = self.parameters[: structure.size]
        cost = structure.cost(parameters, self.data.parts)
        return Fit(structure, self.data, parameters, cost, self.converged)

    def unexplained(self) -> tuple[float, float]:
        """The simulation error's power over the simulation's: on the data, and on data left out."""
        plant, f = self.plant, self.structure.split(self.parameters)[1]
        all_pass = np.sum(f**2) / np.sum(mirrored(f) ** 2)
        explained = 0.0
        for part, errors in zip(self.data.parts, plant.errors, strict=True):
            simulated, time = part.y[-errors.size :] - errors, np.arange(errors.size)
            line = np.polyval(np.polyfit(time, simulated, int(self.structure.trend)), time)
            explained += float(np.sum((simulated - line) ** 2))
        unit = float(all_pass * explained + np.finfo(float).tiny ** 0.5)
        spare = 1 - plant.structure.size / self.data.samples
        return plant.cost / spare / unit, _left_out_cost(plant) / unit

    def guess_for(self, structure: Structure) -> Floats:
        """The same plant model in a structure of at least its orders."""
        b, f, _, _ = self.structure.split(self.parameters)
        b = np.pad(b, ((0, 0), (0, structure.zeros - self.structure.zeros)))
        f = np.pad(f, (0, structure.poles - self.structure.poles))
        return with_noise_model(structure, np.append(b, f[1:]), self.data.parts)


def _left_out_cost(fit: Fit) -> float:
    """Each block's errors after one Newton step to the fit without it.

    A block that holds most of what is known, such as the one with the only step, keeps its own.
    """
    records = fit.structure.linearize(fit.parameters, fit.data.parts)
    errors, rows = (np.hstack(each) for each in zip(*records, strict=True))
    total = 0.0
    whitened = inverse_root(rows).T @ rows
    for block, own in zip(
        np.array_split(errors, _BLOCKS), np.array_split(whitened, _BLOCKS, 1), strict=True
    ):
        leverages, directions = np.linalg.eigh(own @ own.T)
        factors = np.where(
            leverages < _MOST_LEVERAGE, 1 / (1 - leverages.clip(0, _MOST_LEVERAGE)), 0
        )
        step = directions @ (factors * (directions.T @ (own @ block)))
        total += float(np.sum((block + step @ own) ** 2))
    return total


def minimize(
    structure: Structure,
    data: TimeData,
    guesses: list[Floats] | None = None,
    *,
    afresh: bool = True,
    iterations: int = MOST_ITERATIONS,
) -> Fit:
    """From the `guesses`, and with `afresh` from starts of its own too."""
    cost = partial(structure.cost, parts=data.parts)
    fresh = (
        sorted(map(structure.allowed, starts(structure, data.parts)), key=cost) if afresh else []
    )
    linearize = partial(structure.linearize, parts=data.parts)
    return Fit(
        structure,
        data,
        *best_descent(
            cost,
            linearize,
            [*map(structure.allowed, guesses or ()), *fresh[:_STARTS_FOLLOWED]],
            iterations,
        ),
    )


def improvement(simple: list[Floats], rich: list[Floats]) -> float:
    """How far the sum of squared errors falls, in units of what one parameter gains from noise.

    That unit is the noise's density at the frequencies where the two models differ, so coloured
    noise is not mistaken for a gain. Records that a delay has shortened are compared at their ends.
    """
    pairs = [
        (a[-min(a.size, b.size) :], b[-min(a.size, b.size) :])
        for a, b in zip(simple, rich, strict=True)
    ]
    before, after = (np.concatenate(errors) for errors in zip(*pairs, strict=True))
    weights = power(np.fft.rfft(before - after)) + np.finfo(float).tiny ** 0.5
    density = np.average(noise_density(after, after.size), weights=weights)
    return float((before @ before - after @ after) / (density + ROUNDING * after.size))


def is_better(simple: list[Floats], rich: list[Floats], parameters: int) -> bool:
    """Whether so many more parameters shorten the description of the data (Rissanen)."""
    return improvement(simple, rich) > parameters * math.log(sum(errors.size for errors in rich))
