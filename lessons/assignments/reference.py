"""A reference solution on every variant, to show that it can be done, and not copied."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import TypeVar

import numpy as np

import vlab
from lessons.assignments.grading import Grade, automatic_percent, grade
from lessons.assignments.key import Key, Truths, answer_key, truths_of
from lessons.assignments.knowledge import Knowledge, margin
from lessons.assignments.plan import careless_plan, plan
from lessons.assignments.responses import frf_as_text, model_as_text
from lessons.assignments.spec import OPTIONS, Assignment, Graded, Modal
from lessons.assignments.variant import Design, Variant
from systems.system import Progress
from vlab.charts.summary import Table
from vlab.core.words import counted

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_FAIR_SHARE = 0.9  # of the variants on which the reference must meet each question
_GOOD_FIT = 2.0
_COPIED_PERCENT = 50  # a usual pass mark
_CARELESS_PERCENT = 70  # above it, a good design earns too little more

Known = dict[float, Knowledge]  # by the rms value


def _measured(variant: Variant, designs: list[Design], label: str) -> dict[float, vlab.Measurement]:
    return {each.rms: variant.measure(each, f"{label} {at}") for at, each in enumerate(designs)}


def planned_data(variant: Variant) -> dict[float, vlab.Measurement]:
    """What the reference solution measures, and an offline hand-out holds."""
    return _measured(variant, plan(variant.assignment), "plan")


def _known(assignment: Assignment, data: dict[float, vlab.Measurement]) -> Known:
    return {rms: Knowledge.of_data(each, assignment) for rms, each in data.items()}


def solve(assignment: Assignment, data: dict[float, vlab.Measurement]) -> dict[str, str]:
    """From the data alone, typed as a student would."""
    return _answers(assignment, _known(assignment, data))


def _answers(assignment: Assignment, known: Known) -> dict[str, str]:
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
    careless: list[Grade] = field(default_factory=list)
    # By question: the number and the frequency of each true mode that it was taken to mean.
    modes: dict[str, dict[int, float]] = field(default_factory=dict)


def _modes_meant(
    assignment: Assignment, truth_at: Truths, known: Known
) -> dict[str, dict[int, float]]:
    meant: dict[str, dict[int, float]] = {}
    for question in assignment.graded:
        if not isinstance(question, Modal) or not question.is_about_a_mode or question.mode:
            continue
        for rms in assignment.levels_for(question):
            true_hz = np.array([each.frequency_hz for each in truth_at(rms).modes])
            for source in (truth_at(rms), known[rms]) if true_hz.size else ():
                with suppress(vlab.VlabError):
                    at = int(np.argmin(np.abs(true_hz - source.mode(question).frequency_hz)))
                    meant.setdefault(question.name, {})[at + 1] = float(true_hz[at])
    return meant


def _careless_answers(variant: Variant) -> dict[str, str]:
    try:
        data = _measured(variant, careless_plan(variant.assignment), "careless")
        return solve(variant.assignment, data)
    except vlab.VlabError:
        return {}


def try_variant(variant: Variant) -> Trial:
    assignment, truth_at = variant.assignment, truths_of(variant)
    try:
        key = answer_key(variant, truth_at=truth_at)
        known = _known(assignment, planned_data(variant))
        answers, modes = _answers(assignment, known), _modes_meant(assignment, truth_at, known)
    except vlab.VlabError as error:
        return Trial(variant, failure=str(error))
    careless = grade(assignment, key, _careless_answers(variant))
    return Trial(variant, key, answers, grade(assignment, key, answers), "", careless, modes)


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

    @property
    def careless_percent(self) -> float | None:
        done = self._done
        return fmean(automatic_percent(each.careless) for each in done) if done else None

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

    def _jump(self, question: Graded) -> str | None:
        meant = [each.modes.get(question.name, {}) for each in self._done]
        if len(numbers := sorted({number for each in meant for number in each})) < 2:
            return None
        ways = " or ".join(
            f"mode = {number} (near {median(m[number] for m in meant if number in m):.3g} Hz)"
            for number in numbers
        )
        return (
            f"{question.name} jumps between modes, so a student cannot know which one is meant. "
            f"Name one in the question: {ways}."
        )

    def _is_missed(self, question: Graded) -> bool:
        if not (grades := [each.grades for each in self._done]):
            return False
        # In a small class one miss may be chance.
        share = self._share(grades, question)
        return share == 0 or share < min(_FAIR_SHARE, 1 - 1.5 / len(grades))

    @property
    def unmet(self) -> list[str]:
        """The questions that are not fair to ask."""
        grades = [each.grades for each in self._done]
        return [
            self._jump(question)
            or f"{question.name} cannot be met at its tolerance: the reference solution does so on "
            f"{100 * self._share(grades, question):.0f} % of the variants. Widen it, or raise the "
            "budget."
            for question in filter(self._is_missed, self.assignment.graded)
        ]

    @property
    def flaws(self) -> list[str]:
        """What fails the check, but does not stop a release, as each variant can be solved."""
        jumps = (self._jump(each) for each in self.assignment.graded if not self._is_missed(each))
        return [text for text in (*jumps, self._copying()) if text]

    def _copying(self) -> str | None:
        if not self.assignment.graded or (percent := self.copied_percent or 0) < _COPIED_PERCENT:
            return None
        copies = self.copies
        shares = {each.name: 100 * self._share(copies, each) for each in self.assignment.graded}
        alike = [name for name, share in shares.items() if share >= _COPIED_PERCENT]
        return (
            f"It can be copied: a neighbour's answers score {percent:.0f} %. What is hidden "
            f"({', '.join(self.assignment.plant.hidden)}) changes the answer too little for "
            f"{', '.join(alike)}. Hide parameters that change it, widen their ranges, or narrow "
            "the tolerances."
        )

    @property
    def remarks(self) -> list[str]:
        """What an instructor should know, and may well accept."""
        remarks: list[str] = []
        if not self.assignment.graded or (careless := self.careless_percent) is None:
            return remarks
        if self.copied_percent is None:
            remarks.append("One variant cannot tell whether the answers can be copied.")
        if careless > _CARELESS_PERCENT:
            cost_s = sum(
                self.assignment.cost_s(each.period, each.realizations, each.periods)
                for each in careless_plan(self.assignment)
            )
            remarks.append(
                f"The design hardly matters: the one that the page starts with spends "
                f"{100 * cost_s / self.assignment.budget.time_s:.1f} % of the budget, and scores "
                f"{careless:.0f} %. To make it count, add noise or narrow the tolerances, and "
                "raise the budget until the reference solution meets them."
            )
        return remarks

    def table(self) -> Table:
        done = self._done
        columns = [each.grades for each in done], [each.careless for each in done], self.copies
        rows = [
            [
                q.name,
                f"{q.points:g}",
                *(f"{100 * self._share(g, q):.0f} %" if g else "–" for g in columns),
            ]
            for q in self.assignment.graded
        ]
        means = self.reference_percent, self.careless_percent, self.copied_percent
        points = sum(each.points for each in self.assignment.graded)
        rows.append(
            ["All, by points", f"{points:g}", *("–" if m is None else f"{m:.1f} %" for m in means)]
        )
        header = [
            "Question",
            "Points",
            "Reference solution",
            "A careless design",
            "A neighbour's answers",
        ]
        return Table(f"Right answers on {counted(len(self.trials), 'variant')}", header, rows)
