"""What is wrong with a value that a student's function returned, and the likely mistake.

A mistake is named only if it explains every draw. The draws differ in size, so a factor M cannot
be taken for a factor of two. Messages are ASCII, which any Windows console can print.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from lessons.exercises.case import Answer, Array

_NEARLY = 0.01  # closer than this is rounding by the student, or N against N - 1 for a large N
_MOST_SHOWN = 8  # lines in a message
_FACTORS = {
    2.0: "too large by a factor of two",
    0.5: "too small by a factor of two",
    4.0: "too large by a factor of 4, as if a factor of two was squared",
    0.25: "too small by a factor of 4, as if a factor of two was squared",
    2**0.5: "too large by the square root of two",
    0.5**0.5: "too small by the square root of two",
    -1.0: "right except for its sign",
}
_IN_DECIBELS = "Check 10 against 20 log10: a power takes 10, and an amplitude or rms value 20."

Draws = Sequence[tuple[Array, Answer]]


def fault_of(returned: Sequence[object], answers: Sequence[Answer]) -> str | None:
    """The fault in one value, given what came back in each draw. None if it is right."""
    draws = []
    for value, answer in zip(returned, answers, strict=True):
        array = _as_numbers(value, answer)
        if array is None:
            found = "None" if value is None else f"of type {type(value).__name__}"
            return f"{answer.name} is {found}, but it must be {_form(answer)}."
        if fault := _fault_of_form(array, answer):
            return f"{answer.name} {fault}"
        draws.append((array, answer))
    if _always(draws, lambda answer: answer.value):
        return None
    return f"{answers[0].name} {_fault_of_value(draws)}"


def _form(answer: Answer) -> str:
    if answer.kind == "lines":
        return "a list or an array of line numbers"
    if not answer.shape:
        return "a single number"
    return f"an array of shape {answer.shape}, here {np.shape(answer.value)}"


def _as_numbers(value: Any, answer: Answer) -> Array | None:
    if answer.kind == "lines" and isinstance(value, set | frozenset):
        value = list(value)
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):  # rows of different lengths
        return None
    return array if array.dtype.kind in "iufc" else None


def _fault_of_form(array: Array, answer: Answer) -> str | None:
    wanted = np.shape(answer.value)
    if array.ndim != 1 if answer.kind == "lines" else array.shape != wanted:
        if array.squeeze().shape == wanted:
            advice = "Remove the axes of length 1 with np.squeeze."
        elif sorted(array.shape) == sorted(wanted):
            advice = "Its axes are in the wrong order: transpose it."
        elif array.ndim == 0:
            advice = "A sum or mean without axis=... runs over all axes at once."
        elif array.shape in (wanted[1:], (1, *wanted[1:])):
            advice = "That is one result of many. In a loop, collect them all, and return after it."
        elif array.ndim == len(wanted) == 1 and abs(array.size - wanted[0]) <= 2:
            advice = "Check the ends: a range or slice a:b includes a, but not b."
        else:
            advice = "Check for a wrong axis in each sum, mean or DFT, and for one that is missing."
        return f"has shape {array.shape}, but it must be {_form(answer)}. {advice}"
    if not np.isfinite(array).all():
        return "holds nan or inf. Look for a division by zero, or a log or root of a value <= 0."
    if np.isrealobj(answer.value) and np.iscomplexobj(array) and not _close(array, array.real):
        return (
            "is complex, but it must be real. Is abs or a conjugate missing? A magnitude is "
            "abs(x), and a power is abs(x)**2 or x * x.conj(), not x**2."
        )
    return None


def _close(array: Array, wanted: Any, tolerance: float = 1e-9) -> bool:
    return bool(np.abs(array - wanted).max(initial=0) <= tolerance * np.abs(wanted).max(initial=0))


def _matches(array: Array, wanted: Any, answer: Answer) -> bool:
    if answer.kind == "lines":
        return np.array_equal(np.unique(array), np.unique(wanted))
    if answer.kind == "phase":  # a whole turn changes nothing
        return _close(np.exp(1j * array.real), np.exp(1j * wanted), answer.tolerance)
    return _close(array, wanted, answer.tolerance)


def _always(draws: Draws, wanted: Callable[[Answer], Any]) -> bool:
    return all(_matches(array, wanted(answer), answer) for array, answer in draws)


def _fault_of_value(draws: Draws) -> str:
    first, answer = draws[0]
    advice = [
        text
        for text in answer.mistakes
        if all(_matches(array, each.mistakes[text], each) for array, each in draws)
    ]
    if answer.kind == "lines":
        # With few lines, two mistakes can give the same set. Then neither is named.
        return " ".join([_wrong_lines(first, answer), *(advice if len(advice) == 1 else [])])
    for factor, words in _FACTORS.items():
        if all(_matches(array, factor * each.value, each) for array, each in draws):
            if answer.kind == "level" and factor in (2, 0.5):
                advice.append(_IN_DECIBELS)
            if answer.kind == "level" and factor == -1:
                advice.append("The ratio is upside down.")
            return " ".join([f"is {words}.", *advice[:1]])
    if advice := advice or list(_common_mistakes(draws)):
        return f"is wrong. {advice[0]}"
    worst = np.abs(first - answer.value).argmax()
    place = list(map(int, np.unravel_index(worst, first.shape)))
    where = f"At index {place}, you" if place else "You"
    return (
        f"is wrong. {where} have {first.flat[worst]:.4g}, and the truth is "
        f"{np.ravel(answer.value)[worst]:.4g}. Compare your code with the formula, term by term."
    )


def _wrong_lines(array: Array, answer: Answer) -> str:
    def listed(lines: Array) -> str:
        more = ", ..." * (lines.size > _MOST_SHOWN)
        return ", ".join(f"{line:g}" for line in lines[:_MOST_SHOWN]) + more

    missing, extra = np.setdiff1d(answer.value, array.real), np.setdiff1d(array.real, answer.value)
    faults = [f"lacks {listed(missing)}"] * bool(missing.size)
    faults += [f"should not hold {listed(extra)}"] * bool(extra.size)
    return f"{', and '.join(faults)}."


def _common_mistakes(draws: Draws) -> Iterator[str]:
    """Those that any part can have, the most specific first."""
    first, answer = draws[0]
    if all(np.array_equal(np.unique(array), np.unique(first)) for array, _ in draws):
        yield "It is the same for all data. Compute it from the arguments, which change each time."
    if np.iscomplexobj(answer.value):
        yield from _mistakes_in_complex_values(draws)
    if answer.kind == "phase" and _always(draws, lambda each: np.degrees(each.value)):
        yield "It is in degrees. Give it in radians."
    if answer.kind == "level":
        yield from _mistakes_in_decibels(draws)
    if all(_close(array, each.value, _NEARLY) for array, each in draws):
        yield "It is within 1 % of the truth. Do not round, and check N against N - 1."
    if answer.kind == "number":
        ratio = np.vdot(answer.value, first).real / np.vdot(answer.value, answer.value).real
        if _always(draws, lambda each: ratio * each.value):
            yield f"It is always {ratio:.4g} times the truth. Check the constant factors."


def _mistakes_in_complex_values(draws: Draws) -> Iterator[str]:
    if _always(draws, lambda each: np.conj(each.value)):
        yield "It is the complex conjugate of the truth: the conjugate is on the wrong factor."
    if _always(draws, lambda each: np.abs(each.value)):
        yield "It is only the magnitude. Keep the complex value, with its phase."
    if _always(draws, lambda each: np.real(each.value)):
        yield "It is only the real part. An array that you fill needs dtype=complex."


def _mistakes_in_decibels(draws: Draws) -> Iterator[str]:
    if _always(draws, lambda each: np.log(10) * each.value):
        yield "np.log is the natural logarithm. Use np.log10."
    if any(
        all(_matches(array, 10 ** (each.value / scale), each) for array, each in draws)
        for scale in (10, 20)
    ):
        yield "It is the ratio itself. Convert it to dB."
    for factor, quantity in ((2, "a power"), (4, "an amplitude")):
        for sign, side in ((1, "high"), (-1, "low")):
            shift = sign * 10 * np.log10(factor)
            if all(_matches(array, each.value + shift, each) for array, each in draws):
                yield f"It is {abs(shift):.0f} dB too {side}: a factor of two in {quantity}."
