"""Which lines of a band a multisine excites."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Integers
from vlab.core.words import counted

Grid = Literal["full", "odd", "odd-random", "log", "odd-log"]
GRIDS: tuple[str, ...] = get_args(Grid)


def select_lines(
    band: Integers, grid: Grid, group: int, lines_per_decade: int, rng: np.random.Generator
) -> Integers:
    lines = band[band % 2 == 1] if grid.startswith("odd") else band
    if lines.size == 0:
        raise InputError(f"band_hz holds no odd line for grid={grid!r}: widen the band")
    if grid == "odd-random":
        return _with_detection_lines(lines, group, rng)
    if grid.endswith("log"):
        return _logarithmic(lines, lines_per_decade)
    return lines


def _with_detection_lines(lines: Integers, group: int, rng: np.random.Generator) -> Integers:
    """Leave out one line of each whole group.

    The two ends stay, so that the response at a detection line can always be interpolated.
    """
    if lines.size < max(group, 3):
        raise InputError(
            f"band_hz holds {counted(lines.size, 'odd line')}, too few for grid='odd-random' with "
            f"group={group}: widen the band or lengthen the period"
        )
    starts = np.arange(lines.size // group) * group
    holes = rng.integers(np.maximum(starts, 1), np.minimum(starts + group, lines.size - 1))
    return np.delete(lines, holes)


def _logarithmic(lines: Integers, per_decade: int) -> Integers:
    steps = int(np.ceil(per_decade * np.log10(lines[-1] / lines[0])))
    wanted = np.geomspace(lines[0], lines[-1], steps + 1)
    nearest = np.round(np.interp(wanted, lines, np.arange(lines.size))).astype(np.int64)
    return lines[np.unique(nearest)]
