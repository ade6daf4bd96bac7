"""A student's lab report: their predictions, charts, tries and explanations in one HTML file."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import vlab
from lessons.frame.attempt import Attempt, Value
from lessons.frame.bench import Bench
from lessons.frame.checks import Check, Feedback, SetCheck
from lessons.frame.control import Control
from lessons.frame.lesson import Choices, Lesson
from lessons.frame.step import Results, Step, Tone
from systems.lookup import find
from vlab.charts.page import Page
from vlab.charts.summary import Table

if TYPE_CHECKING:
    from markdown_it import MarkdownIt

    from vlab.charts.panel import Panel


@cache
def _markdown() -> MarkdownIt:
    from latex2mathml.converter import convert
    from markdown_it import MarkdownIt
    from mdit_py_plugins.dollarmath import dollarmath_plugin

    def as_mathml(latex: str, options: dict[str, Any]) -> str:
        return str(convert(latex, display="block" if options["display_mode"] else "inline"))

    return MarkdownIt("js-default").use(dollarmath_plugin, renderer=as_mathml)


def as_html(markdown: str) -> str:
    """With its formulas. HTML in it stays text."""
    return str(_markdown().render(markdown))


def lab_report(lesson: Lesson, attempt: Attempt, results: Results, student: str) -> str:
    page = Page(f"Lab report: {lesson.title}")
    page.text(lesson.question)
    facts = {
        "Student": student or "(no name)",
        "Date": time.strftime("%Y-%m-%d"),
        "Measured on": _source(attempt),
        "Seed": str(attempt.seed),
        "Tasks solved": f"{attempt.score(lesson.tasks)} of {len(lesson.tasks)}",
    }
    page.table(Table("", list(facts), [list(facts.values())]))
    for name, file in attempt.files.items():
        if f"{name}.file" not in results:
            page.warnings((f"{file} is not open, so the steps that need it are left out.",))
    writer = _Writer(lesson, attempt.model_copy(deep=True), dict(results), page)
    for title, show in lesson.steps.items():
        writer.heading = title
        with suppress(vlab.VlabError):
            show(writer)
    if attempt.notes:
        page.heading("Conclusions")
        for paragraph in filter(None, attempt.notes.splitlines()):
            page.text(paragraph)
    return page.html()


def _source(attempt: Attempt) -> str:
    device = [find(attempt.device).title] if attempt.device else []
    files = [f"The file {file}" for file in attempt.files.values()]
    return "; ".join(device + files) or "A simulated plant"


class _Writer(Step):
    """Of the lesson's own text it keeps the questions. It leaves out steps that were not done."""

    def __init__(self, lesson: Lesson, attempt: Attempt, results: Results, page: Page) -> None:
        super().__init__(lesson, attempt, results)
        self._report, self.heading = page, ""
        self._labels: dict[str, str] = {}

    @property
    def _page(self) -> Page:
        if self.heading:
            self._report.heading(self.heading)
            self.heading = ""
        return self._report

    def _text(self, markdown: str, tone: Tone) -> None:
        if tone == "finding":
            self._page.markup(as_html(markdown))

    def _plain(self, warning: str) -> None:
        self._page.warnings((warning,))

    def _draw(self, panels: list[Panel]) -> None:
        self._page.chart(panels)

    def _tabulate(self, table: Table) -> None:
        self._page.table(table)

    def _ask_setting(self, control: Control, value: Any) -> Any:
        if control.is_slider:
            if tried := self._attempt.tries.get(control.name):
                self._page.text(", ".join(tried), lead=f"Also tried, as {control.label}:")
            return control.default
        self._labels[control.label] = str(value)
        return value

    def _ask_prediction(self, name: str, choices: Choices) -> None:
        if (chosen := self._attempt.predictions.get(name, len(choices.options))) < len(
            choices.options
        ):
            self._text(
                f"{choices.question}\n\n**Prediction:** {choices.options[chosen]}", "finding"
            )

    def _offer_run(
        self,
        name: str,
        label: str,
        experiment: Callable[[Bench], object],
        arguments: list[Value],
        ready: bool,
        again: bool,
    ) -> None:
        settings, self._labels = self._labels, {}
        if again and not is_real(self._attempt):
            self._keep(name, arguments, self._work(experiment))
        if arguments and name not in self._attempt.tries and self._has_result(name, arguments):
            self._tabulate(Table("Settings", list(settings), [list(settings.values())]))

    def _ask_explanation(self, name: str) -> None:
        own = self._attempt.explanations.get(name, "").strip()
        self._page.text(own or "(none)", lead="My explanation:")

    def _ask_number(self, name: str, question: str, check: Check | SetCheck) -> None:
        self._text(f"**Check.** {question}", "finding")
        self._page.text(self._attempt.answers.get(name, "(none)"), lead="Answer:")

    def _ask_choice(self, name: str, choices: Choices, right: int) -> None:
        options = {str(at): option for at, option in enumerate(choices.options)}
        chosen = options.get(self._attempt.answers.get(name, ""), "(none)")
        self._text(f"**Check.** {choices.question}\n\n**Answer:** {chosen}", "finding")

    def task(self, name: str, feedback: Feedback | None, /, **values: object) -> None:
        tries, solved = self._attempt.tries.get(name, []), self._is_solved(name)
        if not (tries or solved or feedback):
            return
        for number, text in enumerate(tries, start=1):
            self._page.text(text, lead=f"Try {number}:")
        self._page.text("", lead="Solved." if solved else "Not solved yet.")


def is_real(attempt: Attempt) -> bool:
    """Whether its runs cannot be repeated from the seed."""
    return bool(attempt.device) and find(attempt.device).is_real
