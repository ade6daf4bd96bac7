"""Which of two channels is the input, by their names."""

from __future__ import annotations

import re

_INPUT = re.compile(r"u\d*|Q\d|(?i:v?in|input|excitation|command|cmd|heater|pwm)\d*")
_OUTPUT = re.compile(r"y\d*|Y|(?i:v?out|output|response)\d*")
_WORD = re.compile(r"[A-Z]?[a-z]+\d*|[A-Z]+\d*")


def input_and_output(first: str, second: str) -> tuple[str, str]:
    """In the file's order, unless the names say otherwise."""
    return (second, first) if _like_an_input(second) > _like_an_input(first) else (first, second)


def _like_an_input(name: str) -> int:
    words = _WORD.findall(name)
    # In "position y" and "level in cm", these words say nothing of the role.
    telling = [
        word
        for at, word in enumerate(words)
        if not (word.casefold() == "y" and at and "." not in name)
        and not (word == "in" and 0 < at < len(words) - 1)
    ]
    return any(map(_INPUT.fullmatch, telling)) - any(map(_OUTPUT.fullmatch, telling))
