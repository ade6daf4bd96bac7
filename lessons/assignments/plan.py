"""How to spend the budget: for the reference solution, and as advice to a student."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import vlab
from lessons.assignments.spec import Assignment
from lessons.assignments.variant import Design, stated_design
from lessons.assignments.wording import input_unit

_PERIODS = 2
_ENOUGH = 0.5  # of a level's time: what is left of that time could then do no better
_SAME_LEVEL = 0.01  # a level is typed with a few digits


class Advice(NamedTuple):
    designs: list[Design]
    text: str


def _weights(assignment: Assignment) -> Counter[float]:
    weights: Counter[float] = Counter()
    for question in assignment.graded:
        for rms in assignment.levels_for(question):
            weights[rms] += round(100 * question.points) + 1
    return weights or Counter([assignment.design["rms"]])


def _shared(assignment: Assignment, weights: Counter[float], time_s: float) -> list[Design]:
    one_s = assignment.cost_s(assignment.design["period"], 1, _PERIODS)
    spare = min(int(time_s / one_s + 1e-9), 1000) - 2 * len(weights)
    counts = {rms: 2 + max(spare, 0) * weight // weights.total() for rms, weight in weights.items()}
    return [
        stated_design(assignment, rms=rms, realizations=count, periods=_PERIODS)
        for rms, count in sorted(counts.items(), reverse=True)
    ]


def plan(assignment: Assignment) -> list[Design]:
    """Two periods, and all the realizations that the budget buys, shared by the levels' points."""
    return _shared(assignment, _weights(assignment), assignment.budget.time_s)


def careless_plan(assignment: Assignment) -> list[Design]:
    """The design that the page starts with, once at each level that the questions name."""
    return [stated_design(assignment, rms=each.rms) for each in plan(assignment)]


def _worth(done: Design, wanted: Design) -> float:
    """As a share of `wanted`. More periods average the noise, but not the distortion."""
    same = ("kind", "grid", "band_hz", "period")
    if not math.isclose(done.rms, wanted.rms, rel_tol=_SAME_LEVEL) or any(
        getattr(done, name) != getattr(wanted, name) for name in same
    ):
        return 0
    counted_periods = min(done.periods, 2 * wanted.periods)
    return done.realizations * counted_periods / (wanted.realizations * wanted.periods)


def advise(assignment: Assignment, done: Sequence[Design], left_s: float) -> Advice:
    """What to measure next for the questions. It knows nothing of the student's plant.

    A verdict's own advice is about linearity alone. It may stop early, or change to a grid
    that has another BLA and hides the levels that are asked for.
    """

    def best(wanted: Design) -> float:
        return max((_worth(each, wanted) for each in done), default=0)

    weights = _weights(assignment)
    lacking = Counter({d.rms: weights[d.rms] for d in plan(assignment) if best(d) < _ENOUGH})
    designs = [each for each in _shared(assignment, lacking, left_s) if best(each) < 1]
    cost_s = sum(assignment.cost_s(d.period, d.realizations, d.periods) for d in designs)
    if not designs or cost_s > left_s + 1e-9 * assignment.budget.time_s:
        return Advice(
            [],
            "The time that is left would not improve your answers. Take each from your longest "
            "experiment at the question's level.",
        )
    unit, (low, high) = input_unit(assignment), designs[0].band_hz
    sizes = ", and then ".join(f"M = {d.realizations} at {d.rms:.4g} {unit} rms" for d in designs)
    return Advice(
        designs,
        f"For the questions, use the time that is left: {sizes}, with P = {_PERIODS}. More "
        "realizations average both the noise and the distortion. Use the signal that the "
        f"questions are about: a multisine on the {designs[0].grid} grid, from {low:g} to "
        f"{high:g} Hz, with N = {designs[0].period}.",
    )


def with_advice(analysis: vlab.Analysis, advice: str) -> vlab.Analysis:
    """In place of the verdict's own, so that the page and its report give only one."""
    verdicts = (replace(v, text=f"{v._finding} {advice}".strip()) for v in analysis.verdicts)
    return replace(analysis, verdicts=tuple(verdicts))
