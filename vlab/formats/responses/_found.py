"""What a source of a frequency response gives."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vlab.core.data import Channel
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats

_HERTZ_IN = {
    "hz": 1.0,
    "khz": 1e3,
    "MHz": 1e6,
    "mHz": 1e-3,
    "ghz": 1e9,
    "rpm": 1 / 60,
    "cpm": 1 / 60,
    "rad/s": 0.5 / np.pi,
}
FREQUENCY_UNITS = tuple(_HERTZ_IN)


@dataclass(frozen=True)
class Entry:
    """The response of one output to one input. All are [line]."""

    frequency_hz: Floats
    response: Complexes
    total_variance: Floats | None = None
    noise_variance: Floats | None = None
    measured: Floats | None = None  # 0 where a zippered response is interpolated


@dataclass(frozen=True)
class Found:
    entries: Mapping[tuple[Channel, Channel], Entry]  # by output and input
    fs_hz: float | None = None
    notices: tuple[Notice, ...] = ()


def frequency_unit(label: str) -> str | None:
    """The one that the label names, as in `FREQUENCY_UNITS`."""
    if re.search(r"(?i)rad\w*[ _]*((/|per|_)[ _]*s(ec\w*)?(?![a-z])|s\^?[-⁻])", label):
        return "rad/s"
    if re.search(r"(?i)/ *min", label):
        return "rpm"
    for word in re.findall(r"[A-Za-z]+", label):
        if word in _HERTZ_IN or word.lower() in _HERTZ_IN:
            return str(word if word in _HERTZ_IN else word.lower())
        if word.lower() == "mhz":
            raise InputError(f"{label!r:.60} may be in MHz or in mHz: write it as one of those")
    return None


def in_hertz(values: Floats, unit: str) -> Floats:
    return values * _HERTZ_IN[unit]
