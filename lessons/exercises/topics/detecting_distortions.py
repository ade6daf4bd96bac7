"""The sorting of lines, the noise and the levels."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import (
    Answer,
    Array,
    Case,
    count,
    phasors,
    scatter,
    spectrum,
    variance_mistakes,
)


def _grid(rng: Generator) -> tuple[Array, Array, Array]:
    """The excited lines, and the odd and even detection lines."""
    groups = (2 * count(rng, 1, 4) + 1 + 2 * np.arange(4 * count(rng, 3, 6))).reshape(-1, 4)
    odd = groups[:, 0] + 2 * rng.integers(1, 3, len(groups))  # never the first or last line
    return np.setdiff1d(groups, odd), odd, groups.ravel()[:-1] + 1


def sort_lines(rng: Generator) -> Case:
    excited, odd, even = _grid(rng)
    below = "Start at the lowest excited line: lines under it are outside the band."
    of_odd = {
        "Leave out the excited lines.": np.union1d(odd, excited),
        below: np.r_[1 : excited[0] : 2, odd],
    }
    of_even = {
        below: np.r_[2 : excited[0] : 2, even],
        f"{below} So is 0.": np.r_[: excited[-1] : 2],
    }
    return Case(
        {"excited": excited},
        [
            Answer("odd", odd, mistakes=of_odd, kind="lines"),
            Answer("even", even, mistakes=of_even, kind="lines"),
        ],
    )


def average_periods(rng: Generator) -> Case:
    periods, lines = count(rng, 3, 8), count(rng, 20, 40)
    period = 2 * lines - 1  # odd, so that only line 0 must be real
    mean, variance = spectrum(rng, lines), rng.uniform(0.01, 0.04, lines)
    mean[0], variance[0] = mean[0].real, 0
    y = np.fft.irfft(mean + scatter(rng, periods, variance), period, norm="forward")
    of_mean = {
        "Divide the DFT by N.": mean * period,
        "A factor 1/P is missing: take the mean over the periods, not the sum.": mean * periods,
        "Divide the DFT by N = y.shape[1]. len(y) is P.": mean * period / periods,
        "Keep the DFT divided by N, which is A/2. Do not double it.": 2 * mean,
    }
    of_variance = variance_mistakes(variance, periods, "P")
    of_variance["Divide the DFT by N first."] = variance * period**2
    return Case(
        {"y": y},
        [
            Answer("Y", mean, "(N//2 + 1,)", of_mean),
            Answer("variance", variance, "(N//2 + 1,)", of_variance),
        ],
    )


def level_db(rng: Generator) -> Case:
    excited, lines, _ = _grid(rng)
    level, reference = rng.uniform(-60, -15), rng.uniform(2, 9)
    output = spectrum(rng, excited[-1] + 5)
    for chosen, mean_power in ((excited, reference), (lines, reference * 10 ** (level / 10))):
        shares = rng.dirichlet(np.full(chosen.size, 2))
        output[chosen] = np.sqrt(mean_power * chosen.size * shares) * phasors(rng, chosen.size)
    magnitudes = abs(output[lines]).mean() / abs(output[excited]).mean()
    mistakes = {
        "Take means, not sums: the two sets have different numbers of lines.": (
            level + 10 * np.log10(lines.size / excited.size)
        ),
        "Square first, and then take the mean.": 20 * np.log10(magnitudes),
        "A power is abs(Y)**2: the square is missing.": 10 * np.log10(magnitudes),
        "Divide by the mean power at the excited lines.": level + 10 * np.log10(reference),
    }
    arguments = {"Y": output, "lines": lines, "excited": excited}
    return Case(arguments, [Answer("level", level, mistakes=mistakes, kind="level")])


PARTS = (sort_lines, average_periods, level_db)
