"""What to measure next, and what for.

Following the advice comes to an end. An open verdict only asks for more data, up to a limit. A
settled one moves the grid one way, from odd-random over odd to full, and never gives up the second
period.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from vlab.diagnosis._evidence import Evidence
from vlab.nonparametric.distortions import Distortions
from vlab.signals.grids import Grid

_FEWEST_REALIZATIONS = 4  # for a total level and error bounds that can be relied on
_MOST_REALIZATIONS = 64  # a level is then known to a few tenths of a dB
_MOST_PERIODS = 256  # 24 dB less noise; in a longer record, drift takes its place
_FAR_ABOVE_NOISE = 10.0  # more periods could then lower the total variance by under a tenth
_NOISE_UNDER_LIMIT = 4  # 6 dB, so that distortion at the limit stands clear of the noise
_ENOUGH = "No further measurement is needed"


class Advice(NamedTuple):
    grid: Grid
    periods: int
    realizations: int
    text: str


def after_settled(result: Distortions, evidence: Evidence, dominant: str) -> Advice:
    now = grid, periods, count = _design(result)
    if grid != "full" and dominant in {"odd", "even"}:
        grid = "full" if dominant == "odd" else "odd"
    budget = periods * count
    # With distortion far above the noise, only realizations improve the BLA.
    if periods < 2 or evidence.distortion > _FAR_ABOVE_NOISE * evidence.noise * periods / 2:
        periods = 2
    count = max(budget // periods, _FEWEST_REALIZATIONS)
    if (grid, periods, count) == now:
        return Advice(*now, f"{_ENOUGH}.")
    purpose = "To measure the noise level too" if result.periods < 2 else "For a more precise BLA"
    return _use(f"{_ENOUGH} for this verdict. {purpose}", grid, periods, count)


def after_open(result: Distortions, evidence: Evidence, limit: float) -> Advice:
    now = grid, periods, count = _design(result)
    if evidence.artifact is not None:
        return Advice(*now, f"{evidence.artifact.remedy}, and repeat the analysis.")
    if evidence.missing:
        count = max(periods * count // 2, _FEWEST_REALIZATIONS)
        if result.total_variance_per_realization is not None:
            return Advice(*now, "To see the distortion, use a multisine with more lines.")
        return _use("To see odd distortion with a random-phase multisine", "odd-random", 2, count)
    if periods < 2:
        count = max(count // 2, _FEWEST_REALIZATIONS)
        return _use("To separate noise from distortion", grid, 2, count)
    if (excess := _NOISE_UNDER_LIMIT * evidence.noise / limit) > 1:
        if periods * excess <= _MOST_PERIODS:
            periods = min(max(math.ceil(periods * excess), 2 * periods), _MOST_PERIODS)
            return _use(
                "To bring the noise under the wanted accuracy", grid, periods, max(count, 2)
            )
        text = f"More than {_MOST_PERIODS} periods would be needed to average the noise."
        return Advice(*now, f"{text} Reduce the noise, or ask for less accuracy.")
    if count >= _MOST_REALIZATIONS:
        return Advice(
            *now, f"{_ENOUGH}. Assume that the distortion is about as large as the wanted accuracy."
        )
    return _use(
        "To measure the level more precisely", grid, periods, min(4 * count, _MOST_REALIZATIONS)
    )


def _design(result: Distortions) -> tuple[Grid, int, int]:
    lines = result.lines
    grid: Grid = "odd-random" if lines.odd_detection.size else "odd" if lines.even.size else "full"
    return grid, result.periods, result.realizations


def name_design(grid: Grid, periods: int, count: int) -> str:
    return f"the {grid} grid with M = {count} realizations of P = {periods} periods"


def _use(purpose: str, grid: Grid, periods: int, count: int) -> Advice:
    return Advice(grid, periods, count, f"{purpose}, use {name_design(grid, periods, count)}.")
