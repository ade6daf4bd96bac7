"""Grading a typed number, with feedback on the usual mistakes."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

_NUMBER = re.compile(r"([+-]?(?:\d++[.,]?\d*+|[.,]\d+)(?:e[+-]?\d+)?)\s*(.*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_LONGEST = 200


class Feedback(NamedTuple):
    """Whether a task is `right`, and if not, a `text` that says what is wrong."""

    right: bool
    text: str = ""


def readings(typed: str, unit: str = "") -> list[float] | str:
    """What a typed number can mean, the plain reading first, or else what is wrong with it."""
    if len(typed.strip()) > _LONGEST:
        return "Type one number, such as 4.7 or 4,7."
    cleaned = re.sub(r"(?<=\d)[\s'](?=\d{3}\b)", "", typed.replace("−", "-").strip().lower())
    match = _NUMBER.fullmatch(cleaned)
    if match is not None and match[2] not in {"", unit.lower()} and not re.search(r"\d", match[2]):
        return f"Give the answer in {unit}." if unit else "Give the answer without a unit."
    if match is None or match[2] not in {"", unit.lower()}:
        return "Type one number, such as 4.7 or 4,7."
    if not math.isfinite(value := float(match[1].replace(",", "."))):
        return "Type one number, such as 4.7 or 4,7."
    return [value, 1000 * value] if _THOUSANDS.fullmatch(match[1]) else [value]


@dataclass(frozen=True)
class Check:
    """A question whose answer follows from the student's own run.

    Attributes:
        answer: The right number.
        tolerance: How far from it an answer may be.
        unit: Its unit, which the student may type or leave out.
        mistakes: The feedback on each likely mistake, and the number that the mistake gives.
    """

    answer: float
    tolerance: float
    unit: str = ""
    mistakes: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of_frequency(
        cls, hertz: float, tolerance: float, mistakes: dict[str, float] | None = None
    ) -> Check:
        """A frequency, with feedback on rad/s, and on further `mistakes`."""
        usual = {
            "That is the angular frequency in rad/s. Divide it by 2π.": 2 * math.pi * hertz,
            "That has been divided by 2π once too often.": hertz / (2 * math.pi),
        }
        return cls(hertz, tolerance, "Hz", usual | (mistakes or {}))

    @classmethod
    def of_decibels(
        cls,
        decibels: float,
        tolerance: float,
        of: Literal["amplitude", "power"],
        mistakes: dict[str, float] | None = None,
    ) -> Check:
        """A ratio `of` amplitudes or powers in dB, with feedback on 10 against 20 log."""
        usual = {"Mind the sign: which of the two is the larger?": -decibels}
        if of == "amplitude":
            usual["That is 10 log. A ratio of amplitudes takes 20 log."] = decibels / 2
        else:
            usual["That is 20 log. A ratio of powers or variances takes 10 log."] = 2 * decibels
        usual["That is the plain ratio. Give it in dB."] = 10 ** (
            decibels / (20 if of == "amplitude" else 10)
        )
        return cls(decibels, tolerance, "dB", usual | (mistakes or {}))

    @classmethod
    def of_deviation_ratio(
        cls, ratio: float, tolerance: float, mistakes: dict[str, float] | None = None
    ) -> Check:
        """A ratio of standard deviations, with feedback on that of the variances."""
        usual = {
            "That is the factor of the variance. The standard deviation is its square root.": ratio
            ** 2,
            "That is the inverse. Turn the fraction over.": 1 / ratio,
        }
        return cls(ratio, tolerance, "", usual | (mistakes or {}))

    def grade(self, typed: str) -> Feedback:
        """Judge what the student `typed`. A decimal comma will do."""
        values = readings(typed, self.unit)
        if isinstance(values, str):
            return Feedback(False, values)
        if any(abs(value - self.answer) <= self.tolerance for value in values):
            return Feedback(True)
        share = min(self.tolerance / abs(self.answer), 0.15) if self.answer else 0.1
        misses = {text: abs(values[0] - wrong) for text, wrong in self.mistakes.items()}
        near = [text for text in misses if misses[text] <= 2 * share * abs(self.mistakes[text])]
        if near:
            return Feedback(False, min(near, key=misses.__getitem__))
        return Feedback(False, "That is not it yet. Look at your results again, or open the hint.")
