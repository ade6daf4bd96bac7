"""Which of two channels is the input, by their names."""

from __future__ import annotations

import re

_INPUT = re.compile(r"u\d*|Q\d|(?i:v?in|input|excitation|command|cmd|heater|pwm)\d*")
_OUTPUT = re.compile(r"y\d*|Y|(?i:v?out|output|response)\d*")
_NUMBERED = re.compile(r"(.*\D)(\d{1,3})")
_WORD = re.compile(r"[A-Z]?[a-z]+\d*|[A-Z]+\d*")


def input_and_output(first: str, second: str, *, has_order: bool) -> tuple[str, str]:
    """In the file's order, unless the names say otherwise.

    Variables have no order. Of V2 and V1, the input is then the recorder's first channel.
    """
    against = _like_an_input(second) - _like_an_input(first)
    # One word among others proves little: a controller's output is the plant's input.
    if against > 1 or (against == 1 and any(map(_is_role, (first, second)))):
        return second, first
    one, other = (_NUMBERED.fullmatch(name) for name in (first, second))
    if not has_order and one and other and one[1] == other[1] and int(other[2]) < int(one[2]):
        return second, first
    return first, second


def _is_role(name: str) -> bool:
    """Whether the name, or a part of its path, says nothing but the role."""
    parts = (re.sub(r"[\W_]", "", part) for part in name.split("."))
    return any(_INPUT.fullmatch(part) or _OUTPUT.fullmatch(part) for part in parts)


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
