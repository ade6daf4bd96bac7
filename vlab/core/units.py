"""The units of results, from those of the channels. An empty text is a unit that is not known."""

from __future__ import annotations

import re
from collections.abc import Sequence

from vlab.core.data import Channel

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _as_factor(unit: str) -> str:
    return f"({unit})" if re.search(r"[/·* ]", unit) else unit


def gain_unit(output: Channel, input: Channel) -> str:
    """Such as mV/V. It is not cancelled, so that it still says what was divided by what."""
    if not (output.unit and input.unit):
        return ""
    return f"{_as_factor(output.unit)}/{_as_factor(input.unit)}"


def gain_units(outputs: Sequence[Channel], inputs: Sequence[Channel]) -> list[list[str]]:
    return [[gain_unit(output, input) for input in inputs] for output in outputs]


def raised(unit: str, exponent: int) -> str:
    if not unit or exponent == 1:
        return unit
    base = unit if unit.isalpha() else f"({unit})"
    return f"{base}{str(exponent).translate(_RAISED)}"


def per_seconds(unit: str, exponent: int) -> str:
    """The unit over s to this power."""
    if not unit or not exponent:
        return unit
    return f"{_as_factor(unit)}·{raised('s', -exponent)}"


def displacement_unit(unit: str, quantity: str) -> str:
    """That of the displacement which follows from a sensor of this quantity."""
    if quantity != "acceleration" or not unit:
        return unit
    return re.sub(r"/s(²|\^?2)$", "", unit) if re.search(r"/s(²|\^?2)$", unit) else f"{unit}·s²"


def amount(value: float, unit: str, digits: int = 4) -> str:
    return f"{value:.{digits}g} {unit}".rstrip()
