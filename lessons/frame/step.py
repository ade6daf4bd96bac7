"""What the steps of a lesson are made of: predict, run, look, explain.

A lesson describes itself to a `Step`. The app, the lab report and the rehearsal each fill in the
private methods at the end, so one description serves all three.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from html import unescape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, cast

import vlab
from lessons.frame.bench import Bench
from lessons.frame.checks import Check, Feedback, SetCheck, as_typed
from lessons.frame.control import Control, positions
from lessons.frame.curves import Curve, as_series
from lessons.frame.picture import Film, Picture, film
from lessons.frame.schematic import describe, draw
from systems.entry import Schematic
from vlab.charts.summary import LEVELS_TITLE, Table, comparison_table, levels_table

if TYPE_CHECKING:
    from lessons.frame.attempt import Attempt, Value
    from lessons.frame.lesson import Choices, Lesson
    from vlab.charts.panel import Panel

_Result = TypeVar("_Result")
_Number = TypeVar("_Number", int, float)
_Option = TypeVar("_Option", str, int, float)
COMPLETE = "**Lesson complete.**"
Tone = Literal["lesson", "finding", "right", "wrong", "note"]
Results = dict[str, tuple[list["Value"], Any]]  # the arguments and the result of each run


class Step:
    """Each function in a lesson's STEPS gets one. Names are those of sections in lesson.md.

    Keyword `values` fill in the {{name}} and {{name:.1f}} of a section.
    """

    def __init__(self, lesson: Lesson, attempt: Attempt, results: Results) -> None:
        self._lesson, self._attempt, self._results = lesson, attempt, results
        self._varied: dict[str, list[Value]] = {}  # the arguments that a slider gave a run

    @property
    def seed(self) -> int:
        """The student's own."""
        return self._attempt.seed

    def say(self, section: str, /, **values: object) -> None:
        """Show a section, with `values` filled in."""
        self._text(self._lesson.text(section, **values), "lesson")

    def fold(self, section: str, /, **values: object) -> None:
        """As `say`, but closed until it is clicked. The section's first line is the title."""
        title, _, body = self._lesson.text(section, **values).partition("\n")
        self._offer_fold(title.lstrip("# "), body.strip())

    def diagram(self, file: str) -> None:
        """Show an SVG `file` from the lesson's folder. Its <title> is its text alternative."""
        svg = (self._lesson.folder / file).read_text(encoding="utf-8")
        title = re.findall(r"<title[^>]*>([^<]+)", svg)
        labels = ", ".join(re.findall(r"<(?:text|tspan)\b[^>]*>([^<]+)", svg))
        self._image(svg, unescape(title[0] if title else f"A diagram with the labels {labels}"))

    def live(
        self,
        section: str,
        draw: Callable[[Picture, _Option], object],
        /,
        label: str,
        values: Sequence[_Option],
        start: _Option | None = None,
    ) -> None:
        """A picture that follows a slider during the drag, under the text of a section.

        `draw(picture, value)` fills in a `Picture` for each of the `values`, of which the slider
        with this `label` shows `start` or the first. Give it a function of your module, not a
        lambda: its frames are then computed once, and serve every student.
        """
        frames = film(draw, label, *positions(label, values, start))
        self._animate(section, self._lesson.text(section), frames)

    def blocks(
        self,
        *forward: str,
        back: str | None = None,
        signals: tuple[str, str] = ("u", "y"),
        inner: tuple[int, str] | None = None,
    ) -> None:
        """Draw a block diagram. In a label, | breaks the line, and ~ in front marks it nonlinear.

        Args:
            forward: Up to four blocks from input to output.
            back: A block whose output is subtracted from the input.
            signals: The names of the input and the output.
            inner: A block, from 0, and the name of the signal that enters it.
        """
        schematic = Schematic(forward, back, signals, inner)
        self._image(draw(schematic), describe(schematic))

    def number(
        self,
        name: str,
        label: str,
        default: _Number,
        low: _Number,
        high: _Number,
        increment: _Number | None = None,
    ) -> _Number:
        """A field with a `label`, from `low` to `high`. Whole numbers if `default` is one.

        Its `name` is unique in the lesson. Its buttons change it by `increment`.
        """
        control = Control(name, label, default, limits=(low, high), increment=increment)
        return type(default)(self._setting(control))

    def option(
        self, name: str, label: str, options: Sequence[_Option], default: _Option | None = None
    ) -> _Option:
        """One of the `options`, at first `default` or the first. `name`, `label`: as `number`."""
        control = Control(name, label, options[0] if default is None else default, tuple(options))
        return options[options.index(self._setting(control))]

    def _setting(self, control: Control) -> Any:
        stored = self._attempt.settings.get(control.name)
        value = self._ask_setting(control, stored if control.allows(stored) else control.default)
        self._attempt.settings[control.name] = value
        return value

    def run(
        self,
        name: str,
        experiment: Callable[..., _Result],
        /,
        *arguments: float | str,
        label: str = "Measure",
    ) -> _Result | None:
        """A button with a `label` that calls `experiment(bench, *arguments)`. None until then.

        The result is kept under `name`. If there is a section NAME.predict, it is asked first.
        Pass the values of controls as `arguments`: the button then stays, for another try.
        """
        given: list[Value] = list(arguments)
        ready = True
        if f"{name}.predict" in self._lesson.sections:
            self._ask_prediction(name, self._lesson.choices(f"{name}.predict"))
            ready = name in self._attempt.predictions
        # After a reload the run is repeated, but only with arguments that the controls allow.
        again = name not in self._results and self._attempt.runs.get(name) == given
        self._offer_run(name, label, lambda bench: experiment(bench, *given), given, ready, again)
        return cast(_Result, self._results[name][1]) if name in self._results else None

    def vary(
        self,
        name: str,
        experiment: Callable[[Bench, _Option], _Result],
        /,
        label: str,
        values: Sequence[_Option],
        usual: _Option,
    ) -> tuple[_Result, _Option]:
        """A slider with a `label` that repeats a finished run as `experiment(bench, value)`.

        It gives the result to draw, and the one of the `values` that it is for. At the `usual`
        value, with which the run was made, that is the run's own result. Explain and check that
        one, so that the text stays true wherever the slider stands.
        """
        if name not in self._results:
            raise vlab.InputError(f"vary needs the result of the run {name}: call it after that")
        options, usual = positions(label, values, usual)
        control = Control(f"{name}.vary", label, usual, options, is_slider=True)
        value, key = options[options.index(self._setting(control))], f"{name}.varied"
        self._varied.pop(name, None)
        if value != usual:
            given = [value, *self._results[name][0]]  # it may depend on the run's settings too
            self._offer_variation(key, lambda bench: experiment(bench, value), given, control)
            if self._has_result(key, given):
                self._varied[name] = [value]
                return self._results[key][1], value
        return self._results[name][1], usual

    def challenge(
        self, experiment: Callable[..., _Result], /, *arguments: float | str, label: str = "Measure"
    ) -> _Result | None:
        """`run` for the task named challenge. Until there is a result, it offers the hint."""
        result = self.run("challenge", experiment, *arguments, label=label)
        if result is None:
            self.task("challenge", None)
        return result

    def _has_result(self, name: str, arguments: list[Value]) -> bool:
        return name in self._results and self._results[name][0] == arguments

    def _keep(self, name: str, arguments: list[Value], result: object) -> None:
        self._attempt.runs[name], self._results[name] = arguments, (arguments, result)

    def reveal(self, name: str, find: Callable[..., _Result | None], /) -> _Result | None:
        """A switch for the ground truth: `find(bench, *arguments)`, with those of the run `name`.

        If `vary` has changed that run, the argument is its value. None while the switch is off,
        and on a real device.
        """
        own, key = self._results[name][0] if name in self._results else [], f"{name}.truth"
        arguments = self._varied.get(name, own)
        if not self._ask_reveal(key):
            return None
        if not self._has_result(key, given := [*arguments, *own]):
            self._results[key] = given, self._work(lambda bench: find(bench, *arguments))
        if (truth := self._results[key][1]) is None:
            self._text("Nobody knows the truth of a real device.", "note")
        return cast(_Result | None, truth)

    def chart(self, result: Any, *, title: str = "", **options: Any) -> None:
        """Draw a `result` of vlab, with the `options` of `vlab.plot`, and perhaps your `title`."""
        from vlab.charts.plot import panels_of

        first, *others = panels_of(result, **options)
        self._draw([first.titled(title) if title else first, *others])

    def plot(
        self,
        *curves: Curve,
        x: str,
        y: str,
        title: str = "",
        log_x: bool = False,
        y_span: float | None = None,
    ) -> None:
        """Draw `curves` under a `title`. `x` and `y` name the axes, with their units.

        `log_x` makes one logarithmic, and `y_span` limits how far down the other reaches.
        """
        from vlab.charts.panel import panel

        titles = {"x_title": x, "y_title": y, "title": title}
        looks: dict[str, Any] = {"log_x": log_x, "y_span": y_span, "height": 280, **titles}
        self._draw([panel(as_series(curves), **looks)])

    def table(self, title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Show `rows` of plain text under a `title` and a `header`."""
        self._tabulate(Table(title, list(header), [list(map(str, row)) for row in rows]))

    def levels(
        self, result: vlab.Analysis | Mapping[str, vlab.Analysis], truth: vlab.Truth | None = None
    ) -> None:
        """Show the distortion and noise of an analysis, with its `truth`.

        If `result` holds several analyses by name, each gets a row for its first output.
        """
        if isinstance(result, vlab.Analysis):
            self._tabulate(levels_table(result, truth))
            return
        levels = {name: analysis.levels[0] for name, analysis in result.items()}
        self._tabulate(comparison_table(LEVELS_TITLE, levels))

    def upload(self, examples: Mapping[str, Callable[[], bytes]] | None = None) -> None:
        """Let the student analyse a file, as on the page "Your data". The report leaves it out.

        `examples` are files to download and try: by name, a function that gives the content.
        """
        self._offer_upload(examples or {})

    def file(self, name: str, label: str, read: Callable[[Path], _Result], /) -> _Result | None:
        """What `read(path)` gave for the student's file, which a `label` asks for. Or None.

        Call it with the same `name` in each step that needs the file, and hand the result to your
        runs with `functools.partial`. `read` is called once, and raises `vlab.InputError` for a
        wrong file. Another file, or none, repeats all runs and starts the checks again. Progress
        holds only the file's name: after a reload the step waits until it is opened or given up.
        """
        self._ask_file(name, label, read)
        if (kept := self._results.get(f"{name}.file")) is not None:
            return cast(_Result, kept[1])
        if (missing := self._attempt.files.get(name)) is not None:
            raise vlab.InputError(
                f"You were working on {missing}, and vlab does not store files. Open it again to "
                "get your results back, or go on without it."
            )
        return None

    def _use_file(
        self, name: str, file: str | None, checksum: int = 0, content: Any = None
    ) -> None:
        """A `file` of None closes it."""
        if self._attempt.use_file(name, file, checksum):
            for stale in [key for key in self._results if not key.endswith(".file")]:
                del self._results[stale]
        self._results.pop(f"{name}.file", None)
        if file is not None:
            self._results[f"{name}.file"] = [file], content

    def warn(self, result: Any) -> None:
        """Show the warnings of a `result` of vlab, such as a device's clipping."""
        for warning in dict.fromkeys(result.warnings):
            self._plain(warning)

    def explain(self, name: str, /, **values: object) -> None:
        """Say how the prediction for run `name` fared, and show NAME.explain with `values`.

        Between the two, the student may write an explanation of their own, for the lab report.
        """
        if f"{name}.predict" in self._lesson.sections:
            choices = self._lesson.choices(f"{name}.predict")
            if choices.marked is None:
                raise vlab.InputError(f"{name}.predict must mark its right option with - [x]")
            right = self._attempt.predictions.get(name) == choices.marked
            other = f"**The run gave another answer than yours:** {choices.options[choices.marked]}"
            self._text("**Your prediction was right.**" if right else other, "finding")
        self._ask_explanation(name)
        self._text(self._lesson.text(f"{name}.explain", **values), "lesson")

    def check(self, name: str, check: Check | SetCheck, /, **values: object) -> None:
        """Ask the section `name`, for the answer in `check`. NAME.right gets it as {{answer}}."""
        self._ask_number(name, self._lesson.text(name, **values), check)
        typed = self._attempt.answers.get(name)
        feedback = None if typed is None else check.grade(typed)
        self.task(
            name,
            Feedback(True) if self._is_solved(name) else feedback,
            answer=check.answer if isinstance(check, Check) else as_typed(check.answer),
            **values,
        )

    def choose(self, name: str, right: int | None = None, /, **values: object) -> None:
        """Ask which option of the section `name` is `right`: from 0, or else the marked one."""
        choices = self._lesson.choices(name, **values)
        if (right := choices.marked if right is None else right) is None:
            raise vlab.InputError(f"{name} must mark its right option with - [x]")
        self._ask_choice(name, choices, right)
        replies = {str(at): reply for at, reply in enumerate(choices.replies)}
        feedback = None
        if (chosen := self._attempt.answers.get(name)) in replies:
            usual = "That is not it. Look at your results again, or open the hint."
            feedback = Feedback(chosen == str(right), replies[chosen] or usual)
        self.task(name, feedback, **values)

    def task(self, name: str, feedback: Feedback | None, /, **values: object) -> None:
        """Show the `feedback` on a task, such as the challenge. None means not yet tried.

        It shows NAME.right if the feedback is right, and otherwise offers NAME.hint.
        """
        if feedback is not None and feedback.right:
            if not self._is_solved(name):
                self._attempt.solved.append(name)
            self._attempt.completed |= {*self._lesson.tasks} <= {*self._attempt.solved}
            self._text(f"**Right.** {self._lesson.text(f'{name}.right', **values)}", "right")
            return
        if feedback is not None:
            self._text(re.sub(r"(?<= )-(?=\d)", "−", feedback.text), "wrong")
        self._offer_fold("Hint", self._lesson.text(f"{name}.hint", **values))

    def _is_solved(self, name: str) -> bool:
        return name in self._attempt.solved

    def finish(self) -> None:
        """End with the score, the section `summary`, the report and the Python in `code`."""
        tasks = self._lesson.tasks
        if left := len(tasks) - self._attempt.score(tasks):
            self._text(f"You have {left} of {len(tasks)} tasks left in the earlier steps.", "note")
        else:
            self._text(f"{COMPLETE} You solved every task.", "right")
        self.say("summary")
        self._offer_downloads(self._lesson.code(seed=self.seed))

    def _bench(self) -> Bench:
        return self._lesson.bench(self.seed, self._attempt.device)

    def _work(self, experiment: Callable[[Bench], _Result]) -> _Result:
        bench = self._bench()
        with bench.plant:
            return experiment(bench)

    def _offer_upload(self, examples: Mapping[str, Callable[[], bytes]]) -> None: ...

    def _ask_file(self, name: str, label: str, read: Callable[[Path], object]) -> None: ...

    def _text(self, markdown: str, tone: Tone) -> None: ...

    def _plain(self, warning: str) -> None: ...

    def _image(self, svg: str, description: str) -> None: ...

    def _animate(self, name: str, caption: str, frames: Film) -> None: ...

    def _draw(self, panels: list[Panel]) -> None: ...

    def _tabulate(self, table: Table) -> None: ...

    def _ask_setting(self, control: Control, value: Any) -> Any:
        return value

    def _ask_prediction(self, name: str, choices: Choices) -> None: ...

    def _offer_run(
        self,
        name: str,
        label: str,
        experiment: Callable[[Bench], object],
        arguments: list[Value],
        ready: bool,
        again: bool,
    ) -> None: ...

    def _offer_variation(
        self, key: str, experiment: Callable[[Bench], object], given: list[Value], control: Control
    ) -> None: ...

    def _ask_explanation(self, name: str) -> None: ...

    def _ask_reveal(self, key: str) -> bool:
        return self._attempt.settings.get(key) is True

    def _ask_number(self, name: str, question: str, check: Check | SetCheck) -> None: ...

    def _ask_choice(self, name: str, choices: Choices, right: int) -> None: ...

    def _offer_fold(self, title: str, markdown: str) -> None: ...

    def _offer_downloads(self, cells: list[str]) -> None: ...
