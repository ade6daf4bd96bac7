"""Realizations that were measured at different levels of excitation."""

from __future__ import annotations

import numpy as np

from vlab.core.data import Measurement
from vlab.core.errors import Notice
from vlab.core.frozen import Complexes, Integers
from vlab.core.power import decibels, power

_CLEARLY_DIFFERENT_DB = 2.0  # cubic distortion then differs by 4 dB
_SAME_LEVEL_DB = 1.0  # a generator repeats a level far better, and a sweep takes larger steps
_BY_CHANCE = 8  # standard deviations; the levels of a thousand noise signals span fewer


def group_by_level(spectra: Complexes, size: int) -> list[Integers]:
    """The records of each level from the lowest, or nothing if there is just one level.

    `spectra` is the excitation as [record, input, excited line]. `size` records are a realization.
    """
    count = len(spectra) // size
    if count < 2:
        return []
    blocks = spectra[: count * size].reshape(count, size, *spectra.shape[1:])
    sums = np.vecdot(blocks, blocks).real.sum(axis=1)
    scale = np.maximum(sums.mean(axis=0), np.finfo(float).tiny)  # inputs differ in their units
    totals = (sums / scale).sum(axis=1)
    levels = decibels(totals)
    if np.ptp(levels) < _CLEARLY_DIFFERENT_DB or not totals.all():
        return []
    # Random amplitudes, as those of periodic noise, move the level too. Their shape shows how far.
    shapes = power(blocks).sum(axis=1) / scale[:, None] / totals[:, None, None]
    chance_db = _BY_CHANCE * 10 / np.log(10) * np.sqrt(shapes.var(axis=0, ddof=1).sum())
    groups: list[list[int]] = []
    for at in np.argsort(levels).tolist():
        if not groups or levels[at] - levels[groups[-1][0]] > max(_SAME_LEVEL_DB, chance_db):
            groups.append([])
        groups[-1].append(at)
    records = [(size * np.sort(group)[:, None] + np.arange(size)).ravel() for group in groups]
    return records if len(records) > 1 else []


def input_rms(data: Measurement, records: Integers) -> float:
    """That of the first input, to three digits."""
    return float(f"{np.sqrt(data.u[records, :, 0].var(axis=-1).mean()):.3g}")


def mixed_levels_notice(data: Measurement, groups: list[Integers]) -> Notice:
    channel = data.inputs[0]
    low, high = (input_rms(data, groups[at]) for at in (0, -1))
    span = f"{low:g} to {high:g} {channel.unit}".strip()
    return Notice(
        "mixed-levels",
        f"The realizations have {len(groups)} different levels: the rms of {channel.name} goes "
        f"from {span}. A nonlinear system has a different BLA at each level, and their average "
        "fits none of them. Use the results by level, which analyze gives as its sweep.",
    )
