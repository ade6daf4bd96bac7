"""A step of a lesson, drawn with Streamlit."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

import vlab
from lessons.app import jobs
from lessons.app.lesson.columns import Columns
from lessons.app.lesson.downloads import show_python, show_report
from lessons.app.progress import forget_widgets, generation, kept_by, save
from lessons.app.uploads import Upload, on_disk, safe_name
from lessons.app.widgets import as_text
from lessons.app.your_data.page import show_your_data
from lessons.frame.attempt import LONGEST_TEXT, Attempt, Value
from lessons.frame.bench import Bench
from lessons.frame.checks import LONGEST_ANSWER, Check, Feedback, SetCheck
from lessons.frame.control import Control
from lessons.frame.lesson import Choices, Lesson
from lessons.frame.opening import opening_picture
from lessons.frame.picture import Film, as_label
from lessons.frame.report import is_real
from lessons.frame.step import Results, Step, Tone
from vlab.charts.panel import Panel
from vlab.charts.summary import Table

_Result = TypeVar("_Result")
_BOXES = {"right": st.success, "wrong": st.error, "note": st.info}
_MOST_FILE_MEGABYTES = 100  # what is read from it stays in memory for the whole lesson


class PageStep(Step):
    def __init__(self, lesson: Lesson, attempt: Attempt, results: Results) -> None:
        super().__init__(lesson, attempt, results)
        self._free_columns: list[DeltaGenerator] = []  # controls in a row go side by side
        self._form: DeltaGenerator | None = None
        self._columns = Columns(f"{attempt.token}/{attempt.step}")
        self._settings: dict[str, Value] = {}  # by label, of the run that is shown
        self._runs: list[str] = []
        self.controls: dict[str, Value] = {}

    def show(self, step: Callable[[Step], object]) -> None:
        try:
            # Whatever an instructor's step draws with Streamlit itself joins the text.
            with self._columns.text:
                step(self)
        except vlab.VlabError as error:
            self._columns.text.error(as_text(str(error)))

    def close(self) -> DeltaGenerator:
        """Draw the figures, and give the place at the end of the text."""
        is_waiting = any(name not in self._results for name in self._runs)
        if is_waiting and self._columns.is_empty:
            self._columns.wait(opening_picture(self._lesson))
        shown = [self._results[name][0] for name in self._runs if name in self._results]
        self._columns.draw(repr([shown, self._varied]))
        return self._columns.text

    def _key(self, name: str) -> str:
        return f"{self._lesson.name}/{self._attempt.token}/{generation()}/{name}"

    def _place(self) -> Any:
        """The outcome of a check goes inside its form."""
        self._free_columns = []
        form, self._form = self._form, None
        return form or self._columns.text.container()

    def _text(self, markdown: str, tone: Tone) -> None:
        # Feedback comes before the hint, which is the last thing in a form.
        with self._form if tone == "wrong" and self._form else self._place():
            _BOXES.get(tone, st.markdown)(markdown)

    def _plain(self, warning: str) -> None:
        self._place().warning(as_text(warning))

    def _image(self, svg: str, description: str) -> None:
        self._place().image(svg, width="stretch", alt=description)

    def _animate(self, name: str, caption: str, frames: Film) -> None:
        self._free_columns = []
        self._columns.add_picture(name, caption, frames)

    def _draw(self, panels: list[Panel]) -> None:
        self._free_columns = []
        self._columns.add_panels(panels)

    def _tabulate(self, table: Table) -> None:
        self._columns.add_table(table, self._place())

    def _offer_upload(self, examples: Mapping[str, Callable[[], bytes]]) -> None:
        with self._place(), st.container(horizontal=True):
            for name, content in examples.items():
                st.download_button(f"Download {name}", content, name, on_click="ignore")
        with self._columns.figure():
            show_your_data(f"{self._lesson.name}/upload")

    def _ask_file(self, name: str, label: str, read: Callable[[Path], object]) -> None:
        file, is_open = self._attempt.files.get(name), f"{name}.file" in self._results
        key = self._key(f"{name}.file")

        def use(*opened: Any) -> None:
            self._use_file(name, *opened)
            forget_widgets()  # also those of a run that is still at work on the earlier data
            st.rerun()

        title = f"{as_text(file)} is open" if file and is_open else label
        with self._place().expander(title, expanded=file is not None and not is_open):
            sent = st.file_uploader(
                label, key=key, max_upload_size=_MOST_FILE_MEGABYTES, label_visibility="collapsed"
            )
            st.caption("If you change the data, the checks of this lesson start again.")
            if file is not None and st.button("Go on without the file", key=f"{key}/close"):
                use(None)
            if sent is None:
                return
            upload = Upload(safe_name(sent.name), sent.getvalue())
            try:
                with on_disk([upload]) as (path,):
                    content = read(path)
            except vlab.VlabError as error:
                st.error(as_text(str(error)))
            else:
                use(upload.name, zlib.crc32(upload.content), content)

    def _work(self, experiment: Callable[[Bench], _Result]) -> _Result:
        with self._place(), st.spinner("Running the plant without noise…"):
            return experiment(self._bench())

    def _ask_setting(self, control: Control, value: Any) -> Any:
        if control.is_slider:
            self.controls[control.name] = value = self._ask_slider(control, value)
            return value
        self._free_columns = self._free_columns or list(self._place().columns(2))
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
        self.controls[control.name] = self._settings[control.label] = value
        return value

    def _ask_slider(self, control: Control, value: Any) -> Any:
        label, key = f"**Try other values.** {control.label}", self._key(control.name)
        start = control.options[control.options.index(value)]
        return self._place().select_slider(label, control.options, start, as_label, key)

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
        with self._place():
            key = f"{name}.{'made' if locked else 'predict'}"
            chosen = self._options(key, choices, before, locked)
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
        self._runs.append(name)
        key, real = self._key(f"{name}.run"), is_real(self._attempt)
        with self._place():
            button = st.empty()
            offered = bool(arguments) or real or name not in self._results
            pressed = offered and button.button(label, type="primary", disabled=not ready, key=key)
            if pressed or (again and not real):
                self._attempt.runs.pop(name, None)  # if it fails, it is not repeated unasked
                self._start(key, experiment, arguments)
            if jobs.is_running(key) and self._attempt.device:
                save("before-run")
            if jobs.collect(key, lambda done: self._keep(name, *done)) and not (arguments or real):
                button.empty()
            if not ready:
                st.caption("Choose a prediction first. A wrong one costs nothing.")
            elif name in self._results and self._results[name][0] != arguments:
                st.info(f"The settings have changed. Press **{label}** to update the results.")
        if not self._has_result(name, arguments):
            self._settings = {}

    def _start(self, key: str, experiment: Callable[[Bench], object], given: list[Value]) -> None:
        def work(job: jobs.Job) -> tuple[list[Value], object]:
            bench = replace(self._bench(), progress=job.progress)
            with job.using(bench.plant):
                return given, experiment(bench)

        jobs.start(key, work)

    def _offer_variation(
        self, key: str, experiment: Callable[[Bench], object], given: list[Value], control: Control
    ) -> None:
        job, real = self._key(key), is_real(self._attempt)
        is_done = partial(self._has_result, key, given)

        def keep(done: tuple[list[Value], object]) -> None:
            self._results[key] = done
            self._attempt.record_try(control.name, as_label(done[0][0]))

        def go_back() -> None:
            self._attempt.settings[control.name] = control.default
            forget_widgets()

        with self._place():
            if not real and st.session_state.get(f"{job}/asked") != given:
                jobs.abandon(job)  # that of the slider's last position
                st.session_state[f"{job}/asked"] = given
            # Only a press starts a real device. A run that failed is not repeated unasked.
            is_due = not (is_done() or jobs.has_failed(job))
            if st.button("Measure again", key=f"{job}/again") if real else is_due:
                self._start(job, experiment, given)
            jobs.collect(job, keep)
            usual = as_text(as_label(control.default))
            st.info(
                f"The charts and tables now show **{as_text(control.label)} = "
                f"{as_text(as_label(given[0]))}**. The text and the questions are about the first "
                f"run, at {usual}."
                if is_done()
                else f"The charts and tables still show the first run, at {usual}."
            )
            st.button("Back to the first run", key=f"{job}/back", on_click=go_back)

    def _ask_explanation(self, name: str) -> None:
        explanations = self._attempt.explanations
        self._place().text_area(
            "Why? Say it in your own words, for your lab report. Then read on.",
            explanations.get(name, ""),
            68,
            LONGEST_TEXT,
            **kept_by(partial(explanations.__setitem__, name), self._key(f"{name}.why")),
        )

    def _ask_reveal(self, key: str) -> bool:
        before = super()._ask_reveal(key)
        shown = bool(self._place().toggle("Reveal the ground truth", before, key=self._key(key)))
        self._attempt.settings[key] = shown
        return shown

    def _ask_number(self, name: str, question: str, check: Check | SetCheck) -> None:
        label = "Your answer" if isinstance(check, Check) else "Your numbers, with spaces between"

        def field(solved: bool) -> str:
            return st.text_input(
                f"{label}, in {check.unit}" if check.unit else label,
                self._attempt.answers.get(name, ""),
                max_chars=LONGEST_ANSWER,
                key=self._key(name),
                disabled=solved,
                autocomplete="off",
            )

        self._ask(name, question, field, str)

    def _ask_choice(self, name: str, choices: Choices, right: int) -> None:
        stored = self._attempt.answers.get(name, "")
        before = int(stored) if stored.isascii() and stored.isdecimal() else None
        field = partial(self._options, name, choices, before)
        self._ask(name, choices.question, field, choices.options.__getitem__)

    def _ask(
        self, name: str, question: str, field: Callable[[bool], Any], told: Callable[[Any], str]
    ) -> None:
        solved = self._is_solved(name)
        with self._place(), (form := st.form(self._key(f"{name}.form"))):
            st.markdown(f"**Check.** {question}")
            answer = field(solved)
            pressed = st.form_submit_button("Check my answer", disabled=solved)
            if pressed and not solved and answer not in (None, ""):
                self._attempt.answers[name] = str(answer)
                self._attempt.record_try(name, told(answer))
        self._form = form

    def task(self, name: str, feedback: Feedback | None, /, **values: object) -> None:
        is_check = self._form is not None
        if feedback is not None and self._settings and not (is_check or self._is_solved(name)):
            settings = ", ".join(f"{label}: {as_label(x)}" for label, x in self._settings.items())
            outcome = "It met the task." if feedback.right else feedback.text
            self._attempt.record_try(name, f"{settings}. {outcome}")
        super().task(name, feedback, **values)

    def _offer_fold(self, title: str, markdown: str) -> None:
        self._place().expander(title).markdown(markdown)

    def _offer_downloads(self, cells: list[str]) -> None:
        with self._place():
            show_report(self._lesson, self._attempt, self._results, self._key)
        with self._columns.figure():
            show_python(self._lesson, self._attempt, cells)
