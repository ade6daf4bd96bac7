"""What the distortion levels mean for the user, in plain words."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.power import level_db, percent
from vlab.diagnosis._evidence import DOMINATES, Evidence, weigh
from vlab.diagnosis.advice import after_open, after_settled
from vlab.diagnosis.gain import predict_gain_db
from vlab.nonparametric.distortions import Distortions
from vlab.signals.grids import Grid
from vlab.spectra.faults import DETREND

DEFAULT_ACCURACY_DB = -30.0  # 3 %, at which the paper still uses a linear model of its circuit
Dominant = Literal["odd", "even", "both", "none", "unknown"]

_OPEN = "This measurement cannot tell whether a linear model meets"
_LARGEST_GAIN_DB = 100  # more means data without noise, where the number says nothing


@dataclass(frozen=True)
class Verdict:
    """Whether a linear model will do for one output, and what to measure next.

    Attributes:
        linear_enough: Whether the distortion is within the wanted accuracy. None when the
            measurement cannot tell.
        distortion_db: Odd plus even distortion with noise and faults taken off, if any was found.
        accuracy_db: The accuracy that was asked for.
        dominant: Which kind of distortion is 6 dB above the other; "both" if neither is, "none"
            if none stands above the noise, and "unknown" if the grid cannot tell.
        next_grid: The grid to use next. If no further measurement would help, this and the next
            two are those of the measurement itself.
        next_periods: P for the next experiment.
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
    # The text without the next design, for a page that has its own reasons to choose one.
    _finding: str = field(default="", repr=False, compare=False)

    def __str__(self) -> str:
        return self.text


def judge_linearity(
    distortions: Distortions, *, accuracy_db: float = DEFAULT_ACCURACY_DB, output: int = 0
) -> Verdict:
    """Say whether a linear model can reach a wanted accuracy at this level of excitation.

    The levels are those of `analyze_distortions`, as powers. The total level takes the place of the
    odd one if there is one. A level counts only if it is at least 3 dB and 3.5 standard deviations
    above its noise.

        distortion = (odd − its noise) + (even − its noise),    limit = 10^(accuracy_db / 10)

    A linear model is not enough if the distortion is two standard errors above the limit. It is
    enough if odd + even is two standard errors under it, and odd distortion could have been seen:
    that takes different realizations on six lines, or six odd detection lines. If those lie where
    the output is weak, they must also meet the limit against the output there. Otherwise the
    measurement cannot tell. With one period, the lower of the two levels stands for the noise.

    A trend is removed first. What a coarse recorder, a slipping clock, a transient or a wrong start
    may have added is not counted as distortion, nor is the floor from a device's wiring check.
    With a wrong period there is no verdict.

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
    wanted, limit = wanted_accuracy(accuracy_db), 10 ** (accuracy_db / 10)
    judged = distortions._steady(output)
    evidence = weigh(judged, output, limit)
    linear_enough, finding = _decide(evidence, limit, wanted, judged.periods)
    sentences = [finding]
    if judged is not distortions:
        sentences.append(f"This leaves out a drift, which raises the measured levels. {DETREND}")
    only_faults = evidence.artifact is not None and not evidence.distortion
    gain_db = None if only_faults else predict_gain_db(distortions, output=output)
    if linear_enough is False and gain_db is not None and gain_db < _LARGEST_GAIN_DB:
        sentences.append(f"A nonlinear model can gain up to {gain_db:.0f} dB.")
    dominant = _dominant(evidence, noise_known=judged.periods > 1)
    if linear_enough is not None or dominant != "unknown":
        sentences.append(_DOMINANT_TEXT[dominant])
    if linear_enough is None:
        advice = after_open(judged, evidence, limit)
    else:
        advice = after_settled(judged, evidence, dominant)
    remedy = [advice.text] if linear_enough is None and evidence.artifact is not None else []
    return Verdict(
        _finding=" ".join([*sentences, *remedy]),
        possible_gain_db=gain_db,
        linear_enough=linear_enough,
        distortion_db=level_db(evidence.distortion) if evidence.distortion else None,
        accuracy_db=accuracy_db,
        dominant=dominant,
        next_grid=advice.grid,
        next_periods=advice.periods,
        next_realizations=advice.realizations,
        text=" ".join([*sentences, advice.text]),
    )


def wanted_accuracy(accuracy_db: float) -> str:
    if check.number("accuracy_db", accuracy_db) >= 0:
        raise InputError(f"accuracy_db={accuracy_db:g} must be below 0: −40 means 1 % error")
    return f"the wanted accuracy of {accuracy_db:g} dB ({percent(accuracy_db)})"


def _with_error(level: float, relative_error: float) -> str:
    return f"{level_db(level):.1f} ± {10 / math.log(10) * relative_error:.1f} dB"


def _decide(evidence: Evidence, limit: float, wanted: str, periods: int) -> tuple[bool | None, str]:
    artifact, distortion = evidence.artifact, evidence.distortion
    if artifact is not None and math.isinf(artifact.total):
        return None, f"{_OPEN} {wanted}: with {artifact.cause}, the levels have no meaning."
    size = (
        f"the distortion is {_with_error(distortion, evidence.distortion_error)} "
        f"({percent(level_db(distortion))} of the output at the excited lines)"
    )
    together = f"distortion and noise together are {_with_error(evidence.level, evidence.error)}"
    if evidence.at_least > limit:
        return False, f"A linear model does not meet {wanted}: {size}."
    if evidence.at_most <= limit:
        detail = size if distortion else together
        return True, f"At this level of excitation a linear model meets {wanted}: {detail}."
    if artifact is not None:
        share = "much of that" if distortion else "that without any nonlinearity"
        reason = f"{together}, but {artifact.cause} can explain {share}"
    elif evidence.missing:
        reason = evidence.missing
    elif periods < 2 and not distortion:
        reason = f"{together}, and two periods are needed to separate them"
    elif distortion or evidence.level <= limit:
        reason = f"{size if distortion else together}, which is too close to that limit"
    else:
        reason = f"{together}, and the noise hides the distortion"
    return None, f"{_OPEN} {wanted}: {reason}."


def _dominant(evidence: Evidence, *, noise_known: bool) -> Dominant:
    odd, even = evidence.odd, evidence.even
    if odd is None or even is None or evidence.missing:
        return "unknown"
    if not evidence.distortion:
        return "none" if noise_known and evidence.artifact is None else "unknown"
    if odd.distortion > DOMINATES * even.distortion:
        return "odd"
    return "even" if even.distortion > DOMINATES * odd.distortion else "both"


_DOMINANT_TEXT: dict[Dominant, str] = {
    "odd": "Odd terms dominate, so the linear model will change with the level, and leaving out "
    "the even lines gains little.",
    "even": "Even terms dominate, and an odd grid keeps them off the excited lines.",
    "both": "Odd and even terms are of similar size.",
    "none": "Neither odd nor even terms stand above the noise.",
    "unknown": "Whether odd or even terms dominate is not known.",
}
