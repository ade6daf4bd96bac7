"""A step of a lesson, drawn with Streamlit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from lessons.app import jobs
from lessons.app.progress import generation, progress, save
from lessons.app.widgets import as_text, show_code, show_panels, show_table
from lessons.app.your_data.page import show_your_data
from lessons.frame.attempt import Attempt, Value
from lessons.frame.bench import Bench
from lessons.frame.checks import Check
from lessons.frame.lesson import Choices, Lesson
from lessons.frame.report import is_real, lab_report
from lessons.frame.step import Control, Results, Step, Tone
from vlab.charts.panel import Panel
from vlab.charts.summary import Table

_Result = TypeVar("_Result")
_BOXES = {"right": st.success, "wrong": st.error, "note": st.info}


class PageStep(Step):
    def __init__(self, lesson: Lesson, attempt: Attempt, results: Results) -> None:
        super().__init__(lesson, attempt, results)
        self._free_columns: list[DeltaGenerator] = []  # controls in a row go side by side
        self._form: DeltaGenerator | None = None
        self._has_chart = False
        self.controls: dict[str, Value] = {}

    def _key(self, name: str) -> str:
        return f"{self._lesson.name}/{self._attempt.token}/{generation()}/{name}"

    def _place(self) -> Any:
        """The outcome of a check goes inside its form."""
        self._free_columns = []
        form, self._form = self._form, None
        return form or st.container()

    def _text(self, markdown: str, tone: Tone) -> None:
        # Feedback comes before the hint, which is the last thing in a form.
        with self._form if tone == "wrong" and self._form else self._place():
            _BOXES.get(tone, st.markdown)(markdown)

    def _plain(self, warning: str) -> None:
        self._place().warning(as_text(warning))

    def _image(self, svg: str) -> None:
        self._place().image(svg, width="stretch")

    def _draw(self, panels: list[Panel]) -> None:
        with self._place():
            show_panels(panels, hint=not self._has_chart)
        self._has_chart = True

    def _tabulate(self, table: Table) -> None:
        with self._place():
            show_table(table)

    def _offer_upload(self, examples: Mapping[str, Callable[[], bytes]]) -> None:
        with self._place():
            with st.container(horizontal=True):
                for name, content in examples.items():
                    st.download_button(f"Download {name}", content, name, on_click="ignore")
            show_your_data(f"{self._lesson.name}/upload")

    def _work(self, experiment: Callable[[Bench], _Result]) -> _Result:
        with st.spinner("Running the plant without noise…"):
            return experiment(self._bench())

    def _ask_setting(self, control: Control, value: Any) -> Any:
        self._free_columns = self._free_columns or list(st.columns(2))
        place, key = self._free_columns.pop(0), self._key(control.name)
        if control.options:
            at = control.options.index(value)
            value = place.selectbox(control.label, control.options, at, key=key, filter_mode=None)
        else:
            kind = type(control.default)
            low, high = map(kind, control.limits)
            increment = control.increment and kind(control.increment)
            shown = "%d" if kind is int else "%.6g"
            value = place.number_input(control.label, low, high, kind(value), increment, shown, key)
        self.controls[control.name] = value
        return value

    def _options(self, key: str, choices: Choices, chosen: int | None, locked: bool) -> int | None:
        return st.radio(
            choices.question,
            range(len(choices.options)),
            index=chosen if chosen is not None and chosen < len(choices.options) else None,
            format_func=choices.options.__getitem__,
            key=self._key(key),
            disabled=locked,
            label_visibility="collapsed",
        )

    def _ask_prediction(self, name: str, choices: Choices) -> None:
        self._text(f"**Predict.** {choices.question}", "lesson")
        before = self._attempt.predictions.get(name)
        locked = before is not None and name in self._attempt.runs
        # A widget of its own once it is locked, or a click just after the run would still count.
        chosen = self._options(f"{name}.{'made' if locked else 'predict'}", choices, before, locked)
        if chosen is not None and not locked:
            self._attempt.predictions[name] = chosen

    def _offer_run(
        self,
        name: str,
        label: str,
        experiment: Callable[[Bench], object],
        arguments: list[Value],
        ready: bool,
        again: bool,
    ) -> None:
        def work(job: jobs.Job) -> tuple[list[Value], object]:
            bench = replace(self._bench(), progress=job.progress)
            with job.using(bench.plant):
                return arguments, experiment(bench)

        key, real = self._key(f"{name}.run"), is_real(self._attempt)
        with self._place():
            button = st.empty()
            offered = bool(arguments) or real or name not in self._results
            pressed = offered and button.button(label, type="primary", disabled=not ready, key=key)
            if pressed or (again and not real):
                self._attempt.runs.pop(name, None)  # if it fails, it is not repeated unasked
                jobs.start(key, work)
            if jobs.is_running(key) and self._attempt.device:
                save("before-run")
            if jobs.collect(key, lambda done: self._keep(name, *done)) and not (arguments or real):
                button.empty()
            if not ready:
                st.caption("Choose a prediction first. A wrong one costs nothing.")
            elif name in self._results and self._results[name][0] != arguments:
                st.info(f"The settings have changed. Press **{label}** to update the results.")

    def _ask_reveal(self, key: str) -> bool:
        before = super()._ask_reveal(key)
        shown = bool(self._place().toggle("Reveal the ground truth", before, key=self._key(key)))
        self._attempt.settings[key] = shown
        return shown

    def _ask_number(self, name: str, question: str, check: Check) -> None:
        def field(solved: bool) -> str:
            return st.text_input(
                f"Your answer, in {check.unit}" if check.unit else "Your answer",
                self._attempt.answers.get(name, ""),
                max_chars=30,
                key=self._key(name),
                disabled=solved,
                autocomplete="off",
            )

        self._ask(name, question, field)

    def _ask_choice(self, name: str, choices: Choices, right: int) -> None:
        stored = self._attempt.answers.get(name, "")
        before = int(stored) if stored.isascii() and stored.isdecimal() else None
        self._ask(
            name, choices.question, lambda solved: self._options(name, choices, before, solved)
        )

    def _ask(self, name: str, question: str, field: Callable[[bool], object]) -> None:
        solved = self._is_solved(name)
        with self._place(), (form := st.form(self._key(f"{name}.form"))):
            st.markdown(f"**Check.** {question}")
            answer = field(solved)
            if st.form_submit_button("Check my answer", disabled=solved) and answer is not None:
                self._attempt.answers[name] = str(answer)
        self._form = form

    def _offer_hint(self, hint: str) -> None:
        self._place().expander("Hint").markdown(hint)

    def _offer_downloads(self, cells: list[str]) -> None:
        lesson, attempt, results, mine = self._lesson, self._attempt, self._results, progress()
        st.subheader("Your lab report", anchor=False)
        mine.student = st.text_input("Your name", mine.student, 100, self._key("student"))
        attempt.notes = st.text_area(
            "Your conclusions", attempt.notes, 120, 5000, self._key("notes")
        )
        st.download_button(
            "Download the lab report",
            lambda: lab_report(lesson, attempt, results, mine.student),
            f"{lesson.name}.html",
            on_click="ignore",
        )
        st.subheader("The same in Python", anchor=False)
        if attempt.device:
            st.markdown(
                "This uses the simulated plant. For your device, put "
                f"`systems.device({attempt.device!r})` in its place, and measure "
                "`plant.nearest(signal)`."
            )
        show_code(lesson.title, cells, lesson.folder.name.replace("-", "_"))
