"""Working through a lesson without a browser, to find its author's mistakes."""

from __future__ import annotations

import traceback
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import vlab
from lessons.frame.attempt import Attempt, Value
from lessons.frame.bench import Bench
from lessons.frame.checks import Check, Feedback, SetCheck, as_typed
from lessons.frame.control import Control
from lessons.frame.lesson import Choices, Lesson
from lessons.frame.picture import Film
from lessons.frame.step import Results, Step, Tone
from vlab.charts.summary import Table

if TYPE_CHECKING:
    from vlab.charts.panel import Panel


class Rehearsal(Step):
    """A student who runs everything, reveals the truth, and knows each answer."""

    def __init__(self, lesson: Lesson, seed: int, device: str = "") -> None:
        results: Results = {}
        super().__init__(lesson, Attempt(seed=seed, device=device), results)
        self.attempt, self.results = self._attempt, results
        self.faults: list[str] = []
        self.texts: list[str] = []
        self.panels: list[Panel] = []
        self.refusals: list[str] = []
        self.checks: dict[str, Check | SetCheck | int] = {}
        self.controls: dict[str, dict[str, Control]] = {}  # by step
        self.at_defaults: Results = {}
        self.solution: Mapping[str, Value] = {}
        self.cells: list[str] = []
        self.films: dict[str, list[Film]] = {}  # by step
        self.folds: list[str] = []
        self.images, self.reveals = 0, True
        self.files: dict[str, Path] = {}  # to open, by the lesson's name for each

    def result(self, run: str) -> Any:
        """What it gave at the default settings."""
        return self.at_defaults[run][1]

    def complete(self) -> Rehearsal:
        """Every step at its defaults, and then with the author's solution to the challenge."""
        for title in self._lesson.steps:
            self.visit(title)
        self.at_defaults = dict(self.results)
        self.faults += [f"At the default settings: {each}" for each in self.refusals]
        if open_tasks := [name for name in self._lesson.tasks if not self._is_solved(name)]:
            self._solve(open_tasks)
        return self

    def _solve(self, tasks: list[str]) -> None:
        solve = getattr(self._lesson.page, "solve", None)
        self.solution = {} if solve is None else self._work(solve)
        for title, controls in self.controls.items():
            if own := {name: self.solution[name] for name in controls if name in self.solution}:
                wrong = [name for name in own if not controls[name].allows(own[name])]
                self.faults += [
                    f"solve gives {name}={own[name]!r}, out of its range" for name in wrong
                ]
                self.visit(title, own)
        self.faults += [
            f"The task {name} stays unsolved. If it is a challenge, page.py needs solve(bench), "
            "which gives the values of its controls"
            for name in tasks
            if not self._is_solved(name)
        ]

    def extremes(self) -> Iterator[tuple[str, dict[str, Value]]]:
        """Each control at each of its ends, and all those of a step at one end together."""
        for title, controls in list(self.controls.items()):
            usual = {name: each.default for name, each in controls.items()}
            ends = {name: each.ends for name, each in controls.items()}
            tried = [usual | {name: end} for name in ends for end in ends[name]]
            tried += [{name: ends[name][at] for name in ends} for at in (0, -1)]
            for at, settings in enumerate(tried):
                if settings != usual and settings not in tried[:at]:
                    yield title, settings

    def visit(self, title: str, settings: Mapping[str, Value] | None = None) -> None:
        """A refusal with an explanation is noted. Any other error is raised."""
        self._title = title
        self._attempt.settings |= settings or {}
        try:
            self._lesson.steps[title](self)
        except vlab.VlabError as error:
            self.refusals.append(f"{title}: {error}")

    def _text(self, markdown: str, tone: Tone) -> None:
        self.texts.append(markdown)

    def _ask_file(self, name: str, label: str, read: Callable[[Path], object]) -> None:
        if (path := self.files.pop(name, None)) is not None:
            self._use_file(name, path.name, zlib.crc32(path.read_bytes()), read(path))

    def _image(self, svg: str, description: str) -> None:
        self.images += 1

    def _animate(self, name: str, caption: str, frames: Film) -> None:
        self.texts += [caption, *(each._note for each in frames.frames)]
        self.films.setdefault(self._title, []).append(frames)

    def _offer_fold(self, title: str, markdown: str) -> None:
        self.texts += [title, markdown]
        self.folds.append(title)

    def _tabulate(self, table: Table) -> None:
        self.texts += [cell for row in table.rows for cell in row]

    def _draw(self, panels: list[Panel]) -> None:
        self.panels += panels

    def _ask_setting(self, control: Control, value: Any) -> Any:
        self.controls.setdefault(self._title, {})[control.name] = control
        if not control.allows(control.default):
            self.faults.append(f"The default of {control.name} is out of its range")
        return value

    def _ask_prediction(self, name: str, choices: Choices) -> None:
        self.texts += [choices.question, *choices.options]
        self._attempt.predictions[name] = choices.marked or 0

    def _offer_run(
        self,
        name: str,
        label: str,
        experiment: Callable[[Bench], object],
        arguments: list[Value],
        ready: bool,
        again: bool,
    ) -> None:
        if not self._has_result(name, arguments):
            self._keep(name, arguments, self._work(experiment))

    def _offer_variation(
        self, key: str, experiment: Callable[[Bench], object], given: list[Value], control: Control
    ) -> None:
        if not self._has_result(key, given):
            self._results[key] = given, self._work(experiment)

    def _ask_reveal(self, key: str) -> bool:
        return self.reveals

    def _ask_number(self, name: str, question: str, check: Check | SetCheck) -> None:
        self.texts.append(question)
        if name not in self.checks:
            self.checks[name] = check
            self.faults += [
                f"The check {name} does not tell its mistake from others: {feedback}"
                for feedback, wrong in check.mistakes.items()
                if check.grade(as_typed(wrong)) != (False, feedback)
            ]
        self._attempt.answers[name] = as_typed(check.answer)

    def _ask_choice(self, name: str, choices: Choices, right: int) -> None:
        self.texts += [choices.question, *choices.options, *choices.replies]
        self.checks.setdefault(name, right)
        self._attempt.answers[name] = str(right)

    def task(self, name: str, feedback: Feedback | None, /, **values: object) -> None:
        self.texts.append(self._lesson.text(f"{name}.hint", **values))
        super().task(name, feedback, **values)

    def _offer_downloads(self, cells: list[str]) -> None:
        self.cells = cells


def faults_of(lesson: Lesson, seed: int, device: str, extremes: bool) -> list[str]:
    rehearsal = Rehearsal(lesson, seed, device)
    settings: dict[str, Value] = {}
    try:
        rehearsal.complete()
        for title, settings in rehearsal.extremes() if extremes else ():
            rehearsal.visit(title, settings)
    except vlab.VlabError:
        raise
    except Exception as error:  # whatever the author's code raises
        calls = traceback.extract_tb(error.__traceback__)
        own = [call for call in calls if Path(call.filename).parent == lesson.folder] or calls
        place = f"{Path(own[-1].filename).name}, line {own[-1].lineno}"
        with_settings = f" with {settings}" if settings else ""
        rehearsal.faults.append(f"{place}{with_settings}: {type(error).__name__}: {error}")
    return rehearsal.faults
