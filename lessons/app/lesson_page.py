"""The frame of a lesson, and what its steps are made of: predict, run, look, explain."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import TypeVar

import streamlit as st

import vlab
from lessons.app.progress import Progress, progress_in
from lessons.app.widgets import as_text, show_code
from lessons.checks import Check, Feedback
from lessons.course import Lesson

_Result = TypeVar("_Result")
_TO_THE_TOP = """<script>/* step {step} */
document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0)</script>"""


class Step:
    """Draws the parts of a step. Each takes the name of its section in lesson.md."""

    def __init__(self, lesson: Lesson, progress: Progress) -> None:
        self.lesson = lesson
        self.progress = progress
        self.seed = progress.seed

    def key(self, name: str) -> str:
        return f"{self.lesson.name}/{self.seed}/{name}"

    def say(self, section: str, /, **values: object) -> None:
        st.markdown(self.lesson.text(section, **values))

    def diagram(self, file: str) -> None:
        st.image((self.lesson.folder / file).read_text(encoding="utf-8"), width="stretch")

    def predict(self, name: str) -> bool:
        """Ask for a prediction, which is fixed once the step has run. True if there is one."""
        question, options, _ = self.lesson.choices(f"{name}.predict")
        st.markdown(f"**Predict.** {question}")
        chosen = st.radio(
            question,
            range(len(options)),
            index=self.progress.predictions.get(name),
            format_func=options.__getitem__,
            key=self.key(f"{name}.predict"),
            disabled=name in self.progress.runs,
            label_visibility="collapsed",
        )
        if chosen is not None:
            self.progress.predictions[name] = chosen
        return chosen is not None

    def run(
        self, name: str, label: str, experiment: Callable[[], _Result], *, again: bool = False
    ) -> _Result | None:
        """A button that runs the experiment, whose result is kept. None until it has run."""
        ready = f"{name}.predict" not in self.lesson.sections or self.predict(name)
        if (again or name not in self.progress.runs) and st.button(
            label, type="primary", disabled=not ready, key=self.key(f"{name}.run")
        ):
            try:
                with st.spinner("Measuring…"):
                    self.progress.runs[name] = experiment()
            except vlab.VlabError as error:
                self.progress.runs.pop(name, None)
                st.error(as_text(str(error)))
                return None
            st.rerun()
        if not ready:
            st.caption("Choose a prediction first. A wrong one costs nothing.")
        return self.progress.runs.get(name)

    def explain(self, name: str, /, **values: object) -> None:
        """Say how the prediction fared, and why."""
        _, options, right = self.lesson.choices(f"{name}.predict")
        if self.progress.predictions.get(name) == right:
            st.markdown("**Your prediction was right.**")
        else:
            st.markdown(f"**The run gave another answer than yours:** {options[right]}")
        self.say(f"{name}.explain", **values)

    def check(self, name: str, check: Check, /, **values: object) -> None:
        solved = name in self.progress.solved
        with st.form(self.key(f"{name}.form")):
            st.markdown(f"**Check.** {self.lesson.text(name, **values)}")
            typed = st.text_input(
                f"Your answer, in {check.unit}" if check.unit else "Your answer",
                self.progress.answers.get(name, ""),
                max_chars=30,
                key=self.key(name),
                disabled=solved,
                autocomplete="off",
            )
            if st.form_submit_button("Check my answer", disabled=solved):
                self.progress.answers[name] = typed
            answer = self.progress.answers.get(name)
            feedback = None if answer is None else check.grade(answer)
            self.respond(name, feedback, answer=check.answer, **values)

    def respond(self, name: str, feedback: Feedback | None, /, **values: object) -> None:
        """Show the outcome of a task: its explanation if solved, else feedback and the hint."""
        if feedback is not None and feedback.right:
            if name not in self.progress.solved:
                self.progress.solved.add(name)
                st.rerun()  # the count at the top of the page is already drawn
            st.success(f"**Right.** {self.lesson.text(f'{name}.right', **values)}")
            return
        if feedback is not None:
            st.error(feedback.text)
        with st.expander("Hint"):
            self.say(f"{name}.hint", **values)

    def reveal(self, name: str, find: Callable[[], _Result]) -> _Result | None:
        """The ground truth, while the student asks for it."""
        if not st.toggle("Reveal the ground truth", key=self.key(f"{name}.reveal")):
            return None
        if f"{name}.truth" not in self.progress.runs:
            with st.spinner("Running the plant without noise…"):
                self.progress.runs[f"{name}.truth"] = find()
        truth: _Result = self.progress.runs[f"{name}.truth"]
        return truth

    def score(self) -> None:
        left = self.lesson.tasks - len(self.progress.solved)
        if left:
            st.info(f"You have {left} of {self.lesson.tasks} tasks left in the earlier steps.")
        else:
            st.success("**Lesson complete.** You solved every task.")

    def code(self) -> None:
        cells = self.lesson.code(seed=self.seed)
        show_code(self.lesson.title, cells, self.lesson.folder.name)


def show_lesson(lesson: Lesson) -> None:
    page = importlib.import_module(f"lessons.course.{lesson.folder.name}.page")
    steps: dict[str, Callable[[Step], None]] = page.STEPS
    titles = list(steps)
    linked = st.query_params.get("seed", "")
    progress = progress_in(lesson, int(linked) if linked.isdecimal() and len(linked) < 10 else None)
    if linked != str(progress.seed):
        st.query_params["seed"] = str(progress.seed)  # the address now reproduces these runs

    def go_to(step: int) -> None:
        progress.step = step

    st.title(lesson.title, anchor=False)
    with st.container(horizontal=True, gap="xsmall"):
        for at, title in enumerate(titles):
            current = at == progress.step
            st.button(
                f":small[{at + 1}. {title}]",
                type="primary" if current else "secondary",
                on_click=go_to,
                args=(at,),
            )
    solved = len(progress.solved)
    st.progress(solved / lesson.tasks, f"{solved} of {lesson.tasks} tasks solved")
    # A new step changes this script, so the browser runs it and goes back to the top.
    st.html(_TO_THE_TOP.format(step=progress.step), unsafe_allow_javascript=True)
    with st.container(key=f"step{progress.step}"):
        steps[titles[progress.step]](Step(lesson, progress))
    st.divider()
    with st.container(horizontal=True):
        if progress.step > 0:
            st.button("Back", on_click=go_to, args=(progress.step - 1,))
        if progress.step + 1 < len(titles):
            label = f"Next: {titles[progress.step + 1]}"
            st.button(label, on_click=go_to, args=(progress.step + 1,))
