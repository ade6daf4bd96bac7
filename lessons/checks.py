"""Grading a typed number, with feedback on the usual mistakes."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?)\s*(\D*)")


class Feedback(NamedTuple):
    right: bool
    text: str = ""


@dataclass(frozen=True)
class Check:
    """A question whose answer follows from the student's own run.

    `mistakes` maps the feedback on a likely mistake to the number that the mistake gives.
    """

    answer: float
    tolerance: float
    unit: str = ""
    mistakes: dict[str, float] = field(default_factory=dict)

    def grade(self, typed: str) -> Feedback:
        match = _NUMBER.fullmatch(typed.replace("−", "-").strip().lower())
        if match is None or not math.isfinite(value := float(match[1].replace(",", "."))):
            return Feedback(False, "Type one number, such as 4.7 or 4,7.")
        if match[2] not in {"", self.unit.lower()}:
            unit = f"in {self.unit}" if self.unit else "without a unit"
            return Feedback(False, f"Give the answer {unit}.")
        if abs(value - self.answer) <= self.tolerance:
            return Feedback(True)
        share = self.tolerance / abs(self.answer) if self.answer else 0.1
        near = [
            text
            for text, wrong in self.mistakes.items()
            if abs(value - wrong) <= 2 * share * abs(wrong)
        ]
        if near:
            return Feedback(False, min(near, key=lambda text: abs(value - self.mistakes[text])))
        return Feedback(False, "That is not it yet. Look at your results again, or open the hint.")
