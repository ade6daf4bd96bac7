"""Grading typed numbers, with feedback on the usual mistakes."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

_NUMBER = re.compile(r"([+-]?(?:\d++[.,]?\d*+|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(.*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
LONGEST_ANSWER = 200
_ONE_NUMBER = "Type one number, such as 4.7 or 4,7."
_PREFIXES = {"n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "": 0, "k": 3, "K": 3, "M": 6, "G": 9}
_PREFIXED_UNITS = ("hz", "v", "s", "n", "a", "w", "m", "pa", "rad/s")


class Feedback(NamedTuple):
    """Whether a task is `right`, and if not, a `text` that says what is wrong."""

    right: bool
    text: str = ""


def plain(typed: str) -> str:
    """Any dash as a minus, any apostrophe straight, and nothing invisible."""

    def replaced(character: str) -> str:
        kind = unicodedata.category(character)
        if kind == "Pd" or character in "\u2212\u02d7\u207b\u208b\u2043\u2796":
            return "-"
        return "'" if character in "\u2018\u2019" else "" if kind == "Cf" else character

    return "".join(map(replaced, typed)).strip()


def _decades(typed: str, unit: str) -> int | None:
    """From the typed unit to the one asked for, or None if they measure different things."""

    def parts(name: str) -> tuple[str, int] | None:
        for prefix, decades in _PREFIXES.items():
            base = name[len(prefix) :].lower()
            if name.startswith(prefix) and base in _PREFIXED_UNITS:
                return base, decades
        return None

    if typed.lower() in ("", unit.lower()):
        return 0
    given, wanted = parts(typed), parts(unit)
    return given[1] - wanted[1] if given and wanted and given[0] == wanted[0] else None


def readings(typed: str, unit: str = "") -> list[float] | str:
    """What a typed number can mean, the plain reading first, or else what is wrong with it."""
    if len(typed.strip()) > LONGEST_ANSWER:
        return _ONE_NUMBER
    cleaned = re.sub(r"(?<=\d)[\s'](?=\d{3}\b)|(?<=^-)\s+", "", plain(typed))
    if (match := _NUMBER.fullmatch(cleaned)) is None:
        return _ONE_NUMBER
    if (decades := _decades(match[2], unit)) is None:
        if re.search(r"\d", match[2]):
            return _ONE_NUMBER
        return f"Give the answer in {unit}." if unit else "Give the answer without a unit."
    if not math.isfinite(value := float(match[1].replace(",", ".")) * 10.0**decades):
        return _ONE_NUMBER
    # Nobody who chose a prefix also groups thousands.
    return [value, 1000 * value] if _THOUSANDS.fullmatch(match[1]) and not decades else [value]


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


@dataclass(frozen=True)
class SetCheck:
    """A question whose answer is a set of whole numbers, such as the lines on which a term lands.

    Attributes:
        answer: The right numbers.
        unit: Their unit, which the student may type or leave out.
        mistakes: The feedback on each likely mistake, and the numbers that the mistake gives.
    """

    answer: Collection[int]
    unit: str = ""
    mistakes: Mapping[str, Collection[int]] = field(default_factory=dict)

    def grade(self, typed: str) -> Feedback:
        """Judge what the student `typed`, in any order."""
        fillers = "|".join(filter(None, [re.escape(self.unit), "and", r"\.$", r"[,;&(){}\[\]]"]))
        words = re.sub(fillers, " ", plain(typed[:LONGEST_ANSWER]), flags=re.IGNORECASE).split()
        if not words or not all(re.fullmatch(r"[+-]?[0-9]+", word) for word in words):
            return Feedback(False, "Type whole numbers with spaces between them, such as 2 5 11.")
        given, right = set(map(int, words)), set(self.answer)
        if given == right:
            return Feedback(True)
        for text, wrong in self.mistakes.items():
            if given == set(wrong):
                return Feedback(False, text)
        if given < right:
            return Feedback(False, "Those are right, but there are more.")
        return Feedback(False, "At least one of those is wrong. Try again, or open the hint.")


def as_typed(answer: float | Collection[int]) -> str:
    """As a student may type it."""
    if isinstance(answer, Collection):
        return ", ".join(map(str, sorted(set(answer))))
    return f"{answer:.6e}".replace(".", ",")
