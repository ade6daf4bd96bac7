"""A reference solution on every variant, to show that it can be done, and not copied."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from statistics import fmean
from typing import TypeVar

import vlab
from lessons.assignments.grading import Grade, automatic_percent, grade
from lessons.assignments.key import Key, answer_key
from lessons.assignments.knowledge import Knowledge, margin
from lessons.assignments.responses import frf_as_text, model_as_text
from lessons.assignments.spec import OPTIONS, Assignment, Graded
from lessons.assignments.variant import Design, Variant, stated_design
from systems.system import Progress
from vlab.charts.summary import Table
from vlab.core.words import counted

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_PERIODS = 2
_FAIR_SHARE = 0.9  # of the variants on which the reference must meet each question
_GOOD_FIT = 2.0


def plan(assignment: Assignment) -> list[Design]:
    """Two periods, and all the realizations that the budget buys, shared by the levels' points."""
    weights: Counter[float] = Counter()
    for question in assignment.graded:
        for rms in assignment.levels_for(question):
            weights[rms] += round(100 * question.points) + 1
    weights = weights or Counter([assignment.design["rms"]])
    one_s = assignment.cost_s(assignment.design["period"], 1, _PERIODS)
    spare = min(int(assignment.budget.time_s / one_s + 1e-9), 1000) - 2 * len(weights)
    counts = {rms: 2 + max(spare, 0) * weight // weights.total() for rms, weight in weights.items()}
    return [
        stated_design(assignment, rms=rms, realizations=count, periods=_PERIODS)
        for rms, count in sorted(counts.items(), reverse=True)
    ]


def planned_data(variant: Variant) -> dict[float, vlab.Measurement]:
    """What the reference solution measures, and an offline hand-out holds."""
    designs = plan(variant.assignment)
    return {each.rms: variant.measure(each, f"plan {at}") for at, each in enumerate(designs)}


def solve(assignment: Assignment, data: dict[float, vlab.Measurement]) -> dict[str, str]:
    """From the data alone, typed as a student would."""
    known = {rms: Knowledge.of_data(each, assignment) for rms, each in data.items()}
    answers = {}
    for question in assignment.graded:
        try:
            levels = [known[rms] for rms in assignment.levels_for(question)]
            answers[question.name] = _answer(question, levels)
        except vlab.VlabError:
            answers[question.name] = ""
    return answers


def _answer(question: Graded, known: list[Knowledge]) -> str:
    if question.kind == "quantity":
        return f"{known[0].quantity(question):.6g}"
    if question.kind == "choice":
        return OPTIONS[question.choice][margin(question, known) < 0]
    fits = (known[0].model.cost or 0) < _GOOD_FIT
    return model_as_text(known[0].model) if fits else frf_as_text(known[0].frf)


@dataclass(frozen=True)
class Trial:
    variant: Variant
    key: Key = field(default_factory=dict)
    answers: dict[str, str] = field(default_factory=dict)
    grades: list[Grade] = field(default_factory=list)
    failure: str = ""


def try_variant(variant: Variant) -> Trial:
    try:
        key, answers = answer_key(variant), solve(variant.assignment, planned_data(variant))
    except vlab.VlabError as error:
        return Trial(variant, failure=str(error))
    return Trial(variant, key, answers, grade(variant.assignment, key, answers))


def in_threads(
    work: Callable[[_Item], _Result], items: Sequence[_Item], progress: Progress | None
) -> Iterator[_Result]:
    """The simulations and the FFTs leave the interpreter free, so threads will do."""
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        for done, result in enumerate(pool.map(work, items), start=1):
            if progress:
                progress(done, len(items))
            yield result
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class ReferenceRun:
    assignment: Assignment
    trials: list[Trial]

    @classmethod
    def of(
        cls,
        assignment: Assignment,
        students: Iterable[str],
        secret: str,
        progress: Progress | None = None,
    ) -> ReferenceRun:
        variants = [Variant.drawn(assignment, student, secret) for student in students]
        return cls(assignment, list(in_threads(try_variant, variants, progress)))

    @property
    def _done(self) -> list[Trial]:
        return [each for each in self.trials if not each.failure]

    @property
    def copies(self) -> list[list[Grade]]:
        """What each student would get for the answers of the one before."""
        done = self._done if len(self._done) > 1 else []
        return [
            grade(self.assignment, one.key, done[at - 1].answers) for at, one in enumerate(done)
        ]

    @property
    def reference_percent(self) -> float:
        return fmean(0 if each.failure else automatic_percent(each.grades) for each in self.trials)

    @property
    def copied_percent(self) -> float | None:
        return fmean(map(automatic_percent, copies)) if (copies := self.copies) else None

    def _share(self, grades: list[list[Grade]], question: Graded) -> float:
        at = self.assignment.questions.index(question)
        return fmean(bool(each[at].points) for each in grades) if grades else 0.0

    @property
    def misses(self) -> list[str]:
        return [
            f"{trial.variant.student}, {each.question.name}: "
            f"{each.feedback.replace('Your answer', 'The answer')}"
            + (f" The truth is {each.truth}." if each.truth else "")
            for trial in self._done
            for each in trial.grades
            if each.points == 0 and each.question.kind != "text"
        ]

    @property
    def failures(self) -> list[str]:
        return [f"{each.variant.student}: {each.failure}." for each in self.trials if each.failure]

    @property
    def unmet(self) -> list[str]:
        """The questions that are not fair to ask."""
        grades = [each.grades for each in self._done]
        return [
            f"{question.name} cannot be met at its tolerance: the reference solution does so on "
            f"{100 * share:.0f} % of the variants. Widen it, or raise the budget."
            for question in (self.assignment.graded if grades else [])
            # In a small class one miss may be chance.
            if (share := self._share(grades, question)) < min(_FAIR_SHARE, 1 - 1.5 / len(grades))
            or share == 0
        ]

    def table(self) -> Table:
        own, copies = [each.grades for each in self._done], self.copies
        rows = [
            [
                q.name,
                f"{q.points:g}",
                *(f"{100 * self._share(g, q):.0f} %" if g else "–" for g in (own, copies)),
            ]
            for q in self.assignment.graded
        ]
        copied = "–" if self.copied_percent is None else f"{self.copied_percent:.1f} %"
        points = sum(each.points for each in self.assignment.graded)
        rows.append(["All, by points", f"{points:g}", f"{self.reference_percent:.1f} %", copied])
        header = ["Question", "Points", "Reference solution", "A neighbour's answers"]
        return Table(f"Right answers on {counted(len(self.trials), 'variant')}", header, rows)
