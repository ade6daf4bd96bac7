"""Calling a student's function on fresh data. This runs on the student's computer only."""

from __future__ import annotations

import copy
import importlib
import inspect
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import vlab
from lessons.exercises.case import Case, Part
from lessons.exercises.diagnosis import fault_of
from lessons.frame.checks import Feedback
from vlab.core import checks as check

TOPICS = Path(__file__).parent / "topics"
_DRAWS = 4  # of different sizes, so that a fixed size or a coincidence does not pass
_ADVICE = {
    "is not defined": "Check the spelling, and run the cells above this one first.",
    "broadcast": (
        "Two arrays have shapes that do not fit: print their .shape, and check each axis. "
        "A * B and A / B work element by element. The matrix product is A @ B."
    ),
    "matmul": (
        "In A @ B, A needs as many columns as B has rows: check their order. "
        "With three axes, .T reverses all of them, so transpose one matrix at a time."
    ),
    "fp and xp": "The order is np.interp(new_x, known_x, known_values).",
    "Cannot cast array data from dtype('complex": (
        "A complex array stands where real numbers are needed: check the order of the arguments."
    ),
    "out of bounds": "Indexes and axes count from 0.",
    "xor": "In Python a power is x**2, not x^2.",
    "for ^": "In Python a power is x**2, not x^2.",
    "NoneType": "Does it use an earlier part that is not finished?",
}


def check_exercise(part: str, function: Callable[..., object]) -> bool:
    """Check your `function` for a `part` of an exercise notebook, and print the result.

    The function is called on new random data each time, and compared with the truth. If it is
    wrong, the message names the likely mistake. The result is True if it is right.

    Args:
        part: The lesson and the part, as in the notebook: "robust-method/noise_variance".
        function: Your function itself, without brackets after its name.
    """
    check.instance("part", part, str, 'a name such as "robust-method/noise_variance"')
    lesson, _, name = part.partition("/")
    check.choice("The lesson", lesson, lessons_with_exercises())
    parts = parts_of(lesson)
    check.choice(f"The part of {lesson}", name, parts)
    if not callable(function):
        raise vlab.InputError(f"Give the function itself: write {name}, with no brackets after it")
    feedback = judge(parts[name], function, np.random.default_rng())
    print(f"{name}: {'PASSED' if feedback.right else 'NOT YET'}. {feedback.text}")
    return feedback.right


def lessons_with_exercises() -> list[str]:
    return sorted(file.stem.replace("_", "-") for file in TOPICS.glob("*.md"))


def parts_of(lesson: str) -> dict[str, Part]:
    topic = importlib.import_module(f"lessons.exercises.topics.{lesson.replace('-', '_')}")
    return {part.__name__: part for part in topic.PARTS}


def judge(part: Part, function: Callable[..., object], rng: np.random.Generator) -> Feedback:
    cases = [part(rng) for _ in range(_DRAWS)]
    results = []
    for case in cases:
        try:
            with np.errstate(all="ignore"):  # nan and inf get a message of their own
                # Copies, because a right method may change its arguments.
                result = function(*copy.deepcopy(list(case.arguments.values())))
        except Exception as error:  # whatever the student's code raises
            return Feedback(False, _crash(error, case))
        if fault := _fault_of_count(result, case):
            return Feedback(False, fault)
        results.append(_values(result, case))
    faults = _faults(results, cases)
    if not faults:
        return Feedback(True, f"It agrees with the truth on {_DRAWS} new sets of data.")
    if not _faults([values[::-1] for values in results], cases):
        return Feedback(False, f"The values are right, but not their order: {_return(cases[0])}.")
    if cases[0].answers[0].kind == "lines":  # such a message needs the data that it is about
        wrong = next(at for at, case in enumerate(cases) if _faults([results[at]], [case]))
        faults = _faults([results[wrong]], [cases[wrong]])
        faults.append(f"The call had {_arguments(cases[wrong])}.")
    return Feedback(False, "\n".join(faults))


def _values(result: Any, case: Case) -> list[object]:
    return list(result) if len(case.answers) > 1 else [result]


def _faults(results: Sequence[Sequence[object]], cases: Sequence[Case]) -> list[str]:
    found = (
        fault_of([values[at] for values in results], [case.answers[at] for case in cases])
        for at in range(len(cases[0].answers))
    )
    return [fault for fault in found if fault]


def _return(case: Case) -> str:
    return f"return {', '.join(answer.name for answer in case.answers)}"


def _fault_of_count(result: Any, case: Case) -> str | None:
    if result is None:
        return f"Your function returns None. Write its code, and end it with: {_return(case)}"
    wanted = len(case.answers)
    is_sequence = isinstance(result, tuple | list) or getattr(result, "ndim", 0) > 0
    if wanted > 1 and not (is_sequence and len(result) == wanted):
        return f"Your function must return {wanted} values. End it with: {_return(case)}"
    return None


def _arguments(case: Case) -> str:
    def described(name: str, value: Any) -> str:
        if inspect.isfunction(value):
            return f"a function {name}"
        if np.ndim(value) == 0:
            return f"{name} = {value:.4g}"
        if value.dtype.kind == "i":
            return f"{name} = {value.tolist()}"
        return f"{name} of shape {value.shape}"

    return ", ".join(described(*each) for each in case.arguments.items())


def _crash(error: Exception, case: Case) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    lines = [f"Your code stopped with {type(error).__name__}: {error}"]
    if frames:
        last = [frame for frame in frames if frame.filename == frames[0].filename][-1]
        lines.append(f"It stopped in line {last.lineno}: {last.line or last.name}")
    else:
        lines.append(f"Keep its arguments as they were given: ({', '.join(case.arguments)}).")
    lines += [advice for sign, advice in _ADVICE.items() if sign in str(error)][:1]
    return "\n".join([*lines, f"The call had {_arguments(case)}."])
