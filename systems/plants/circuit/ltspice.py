"""The attributes that LTspice gives a part, which ngspice does not know."""

from __future__ import annotations

import re

_ATTRIBUTE = r"""(?i)\s({})\s*=\s*("[^"]*"|\{{[^}}]*\}}|\S+)"""
_RATING = re.compile(_ATTRIBUTE.format("tol|pwr|v|irms|ipk|mfg|pn|type"))
_PARASITIC = re.compile(_ATTRIBUTE.format("rser|lser|rpar|cpar"))
_ZERO = re.compile(r"0+\.?0*[a-z]*")


def with_parasitics(card: str, kinds: str = "rcl") -> list[str]:
    """A part without its ratings, and a part for each of Rser, Lser, Rpar and Cpar."""
    words = card.split(maxsplit=3)
    if card[0].lower() not in kinds or len(words) < 4:
        return [card]
    name, start, end, rest = words
    rest = _RATING.sub("", f" {rest}")
    parts, inner = [], end
    for attribute, value in _PARASITIC.findall(rest):
        if _ZERO.fullmatch(value):
            continue
        label = f"{attribute}_{name}"
        if attribute.lower().endswith("par"):
            parts.append(f"{label} {start} {end} {value}")
        else:
            parts.append(f"{label} vlab_{label} {inner} {value}")
            inner = f"vlab_{label}"
    return [f"{name} {start} {inner}{_PARASITIC.sub('', rest)}", *parts]
