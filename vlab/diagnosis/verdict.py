"""What the distortion levels mean for the user, in plain words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.core.power import level_db, percent
from vlab.diagnosis.gain import predict_gain_db
from vlab.nonparametric.distortions import Distortions
from vlab.signals.grids import Grid

DEFAULT_ACCURACY_DB = -30.0  # 3 %, at which the paper still uses a linear model of its circuit
Dominant = Literal["odd", "even", "both", "none", "unknown"]

_DOMINATES = 4.0  # 6 dB, or twice the amplitude
_FAR_ABOVE_NOISE = 10.0  # more periods could then lower the total variance by under a tenth
_ABOVE_NOISE = 2  # the distortion is then at least as strong as the noise
_DEVIATIONS = 3.5  # of the log of a level, which noise alone seldom reaches
_ROUNDING = 1e-20  # of the output power; less is no distortion
_LARGEST_GAIN_DB = 100  # more means data without noise, where the number says nothing
_FEWEST_PERIODS = 8  # in all, so that the advice has four realizations of two periods


@dataclass(frozen=True)
class Verdict:
    """Whether a linear model will do for one output, and what to measure next.

    Attributes:
        linear_enough: Whether the distortion is within the wanted accuracy. None when the
            measurement cannot tell.
        distortion_db: Odd plus even distortion with the noise taken off, if any was found.
        accuracy_db: The accuracy that was asked for.
        dominant: Which kind of distortion is 6 dB above the other; "both" if neither is, "none"
            if none stands above the noise, and "unknown" if the grid cannot tell.
        next_grid: The grid to use next.
        next_periods: P for the next experiment, which takes about as long as this one.
        next_realizations: M for it.
        possible_gain_db: How far a nonlinear model could lower the simulation error, if known.
        text: All of this in sentences.
    """

    linear_enough: bool | None
    distortion_db: float | None
    accuracy_db: float
    dominant: Dominant
    next_grid: Grid
    next_periods: int
    next_realizations: int
    possible_gain_db: float | None
    text: str

    def __str__(self) -> str:
        return self.text


class _Part(NamedTuple):
    """One kind of distortion, in powers against the output."""

    distortion: float  # what stands clear of the noise; 0 if nothing does
    at_most: float  # with the noise left in


def judge_linearity(
    distortions: Distortions, *, accuracy_db: float = DEFAULT_ACCURACY_DB, output: int = 0
) -> Verdict:
    """Say whether a linear model can reach a wanted accuracy at this level of excitation.

    The levels are those of `analyze_distortions`, as powers. The total level takes the place of the
    odd one if there is one. A level counts only if it is at least 3 dB and 3.5 standard deviations
    above its noise.

        distortion = (odd − its noise) + (even − its noise),    limit = 10^(accuracy_db / 10)

    A linear model is not enough if distortion > limit, and enough if odd + even ≤ limit. Between
    those, the measurement cannot tell. With one period, the lower of the two levels stands for the
    noise.

    Source: the paper, the guidelines in "System identification in the presence of nonlinear
    distortions: selection of a linear or nonlinear modeling approach?". The advice on the grid, P
    and M follows those in "Nonparametric identification of the best linear approximation". The
    thresholds are our own addition.

    Args:
        distortions: From `analyze_distortions`.
        accuracy_db: The error that is acceptable, against the output: −40 is 1 %, −20 is 10 %.
        output: The output to judge, from 0.
    """
    check.instance("distortions", distortions, Distortions, "call analyze_distortions first")
    output = check.index("output", output, len(distortions.outputs))
    odd, even = _parts(distortions, output)
    seen = [part for part in (odd, even) if part is not None]
    distortion = sum(part.distortion for part in seen)
    # On a grid with even lines, the total level holds both kinds.
    at_most = None if odd is None else sum(part.at_most for part in seen)
    cause = (
        "one period cannot part them"
        if distortions.periods < 2
        else "the noise hides the distortion"
    )
    linear_enough, accuracy_text = _accuracy(distortion, at_most, accuracy_db, cause)
    dominant = _dominant(odd, even, noise_known=distortions.periods > 1)
    grid: Grid = "odd" if dominant == "even" else "full" if dominant == "odd" else "odd-random"
    periods, realizations, reason = _next_split(distortions, output, distortion)
    advice = f"Next, use the {grid} grid with P = {periods} and M = {realizations}: {reason}."
    gain_db = predict_gain_db(distortions, output=output)
    if linear_enough is False and gain_db is not None and gain_db < _LARGEST_GAIN_DB:
        accuracy_text += f" A nonlinear model can gain up to {gain_db:.0f} dB."
    return Verdict(
        possible_gain_db=gain_db,
        linear_enough=linear_enough,
        distortion_db=level_db(distortion) if distortion else None,
        accuracy_db=accuracy_db,
        dominant=dominant,
        next_grid=grid,
        next_periods=periods,
        next_realizations=realizations,
        text=f"{accuracy_text} {_DOMINANT_TEXT[dominant]} {advice}",
    )


def judge_total(total_db: float, accuracy_db: float) -> Verdict:
    """For data that is not periodic, which gives only distortion and noise together."""
    cause = "only periodic data can part them"
    linear_enough, text = _accuracy(0.0, 10 ** (total_db / 10), accuracy_db, cause)
    advice = "Next, use a multisine on the odd-random grid, with P = 2 and M = 4 or more."
    return Verdict(
        linear_enough, None, accuracy_db, "unknown", "odd-random", 2, 4, None, f"{text} {advice}"
    )


def _parts(result: Distortions, output: int) -> tuple[_Part | None, _Part | None]:
    lines, powers, noise = result.lines, result.output_power, result.noise_variance_of_mean
    reference = powers[lines.excited, output].mean()

    def part(measured: Floats | None, floor: Floats | None) -> _Part | None:
        if measured is None or not measured.size:
            return None
        level = float(measured[:, output].mean() / reference)
        if floor is None:
            return _Part(0.0, level)
        # Few lines, or noise on few of them, give a level that scatters more.
        noise_level = float(floor[:, output].mean() / reference)
        both = measured[:, output] + floor[:, output]
        shares = both / max(both.sum(), np.finfo(float).tiny)
        scatter = np.sqrt(2 * np.sum(shares**2) / max(result.realizations - 1, 1))
        clear = (
            level > max(_ABOVE_NOISE, np.exp(_DEVIATIONS * scatter)) * noise_level
            and level > _ROUNDING
        )
        return _Part(level - noise_level if clear else 0.0, level)

    even = part(powers[lines.even], None if noise is None else noise[lines.even])
    odd = part(result.total_variance_per_realization, result._noise_in_total) or part(
        powers[lines.odd_detection], None if noise is None else noise[lines.odd_detection]
    )
    if noise is None and odd is not None and even is not None:
        # Noise has no parity, so the lower of the two levels is a ceiling on it.
        ceiling = max(min(odd.at_most, even.at_most), _ROUNDING)
        odd, even = (
            _Part(p.at_most - ceiling if p.at_most > _DOMINATES * ceiling else 0.0, p.at_most)
            for p in (odd, even)
        )
    return odd, even


def _accuracy(
    distortion: float, at_most: float | None, accuracy_db: float, cause: str
) -> tuple[bool | None, str]:
    if check.number("accuracy_db", accuracy_db) >= 0:
        raise InputError(f"accuracy_db={accuracy_db:g} must be below 0: −40 means 1 % error")
    wanted = f"the wanted accuracy of {accuracy_db:g} dB ({percent(accuracy_db)})"
    limit = 10 ** (accuracy_db / 10)
    size = f"{level_db(distortion):.1f} dB ({percent(level_db(distortion))} of the output)"
    if distortion > limit:
        return False, f"A linear model does not meet {wanted}: the distortion is {size}."
    if at_most is None:
        return None, (
            f"This measurement cannot tell whether a linear model meets {wanted}: it has "
            "neither odd detection lines nor different realizations."
        )
    ceiling = f"distortion and noise together are {level_db(at_most):.1f} dB"
    if at_most <= limit:
        detail = f"the distortion is {size}" if distortion else ceiling
        return True, f"At this level of excitation a linear model meets {wanted}: {detail}."
    return None, (
        f"This measurement cannot tell whether a linear model meets {wanted}: {ceiling}, "
        f"and {cause}."
    )


def _dominant(odd: _Part | None, even: _Part | None, *, noise_known: bool) -> Dominant:
    if odd is None or even is None:
        return "unknown"
    if not odd.distortion and not even.distortion:
        return "none" if noise_known else "unknown"
    if odd.distortion > _DOMINATES * even.distortion:
        return "odd"
    return "even" if even.distortion > _DOMINATES * odd.distortion else "both"


_DOMINANT_TEXT: dict[Dominant, str] = {
    "odd": "Odd terms dominate, so the linear model will change with the level, and leaving out "
    "the even lines gains little.",
    "even": "Even terms dominate, and an odd grid keeps them off the excited lines.",
    "both": "Odd and even terms are of similar size.",
    "none": "Neither odd nor even terms stand above the noise.",
    "unknown": "Whether odd or even terms dominate is not known.",
}


def _next_split(result: Distortions, output: int, distortion: float) -> tuple[int, int, str]:
    budget = max(result.periods * result.realizations, _FEWEST_PERIODS)
    noise_db = result.levels[output].noise_db
    if noise_db is None:
        return 2, budget // 2, "a second period gives the noise level"
    if distortion > _FAR_ABOVE_NOISE * 10 ** (noise_db / 10):
        return 1, budget, "distortion is far above the noise, and only realizations average it"
    if not distortion and result.levels[output].total_db is not None:
        return budget // 2, 2, "more periods lower the noise and may uncover distortion"
    return 2, budget // 2, "that keeps both noise and distortion in view"
