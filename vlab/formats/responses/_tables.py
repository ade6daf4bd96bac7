"""Frequency responses in text: vlab's own export, and the columns that other programs write."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from vlab.core.data import Channel
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats
from vlab.formats.columns import Column
from vlab.formats.responses._found import FREQUENCY_UNITS, Entry, Found, frequency_unit, in_hertz
from vlab.formats.text.delimited import read_columns

_OWN_HEADER = "output,input,frequency_hz,real,imaginary,"
_OWN_COLUMNS = ("total_variance_of_mean", "noise_variance_of_mean", "measured")
_ROLES = ("real", "imaginary", "magnitude", "db", "deg", "rad", "variance", "skip")
_WORDS = {
    "variance": r"var|variance",
    "skip": r"coh\w*|std|sigma|dev\w*|err\w*|uncertainty|noise|delay|time",
    "real": r"re|real\w*",
    "imaginary": r"im|imag\w*",
    "phase": r"pha|phase\w*|phi|ph|angle|ang|arg|deg|degrees?|°",
    "magnitude": r"mag|magnitude|gain|amp|ampl\w*|abs|modulus|betrag|db",
    "frequency": r"f|fre[qk]\w*|fréq\w*",
    "omega": r"w|ω|omega",
}
_WAY_OUT = "Give columns (--columns) a word for each column of numbers, such as hz,db,deg"
_LARGEST_LEVEL_DB = 1000


def read_table(name: str, text: str, roles: Sequence[str] | None) -> Found:
    if text.startswith(_OWN_HEADER) and roles is None:
        return _own_export(name, text)
    columns, notices = read_columns(name, text)
    if roles is None:
        roles = [_role_of(name, column, notices) for column in columns]
    elif len(roles) != len(columns):
        raise InputError(f"columns has {len(roles)} words, and {name} {len(columns)} columns")
    else:
        roles = [_given_role(word) for word in roles]

    def having(*wanted: str) -> list[tuple[Column, str]]:
        return [(x, role) for x, role in zip(columns, roles, strict=True) if role in wanted]

    axes, phases = having(*FREQUENCY_UNITS), having("deg", "rad", "phase")
    sizes = having("db") if len(having("db")) == len(phases) else having("db", "magnitude", "size")
    parts = having("real"), having("imaginary")
    if len(axes) != 1:
        responses = []
    elif parts[0] and len(parts[0]) == len(parts[1]):
        responses = [a.values + 1j * b.values for (a, _), (b, _) in zip(*parts, strict=True)]
    elif len(sizes) == len(phases):
        pairs = zip(sizes, phases, strict=True)
        responses = [_size(name, *a, notices) * _turn(name, *b, notices) for a, b in pairs]
    else:
        responses = []
    variances = [column.values for column, _ in having("variance")]
    if not responses or len(variances) not in (0, len(responses)):
        raise InputError(
            f"{name} has the columns {', '.join(each.name for each in columns):.300}. A response "
            f"needs a frequency, with real and imaginary parts or a magnitude and a phase. "
            f"{_WAY_OUT}"
        )
    frequency_hz = in_hertz(axes[0][0].values, axes[0][1])
    outputs = [f"y{at + 1}" for at in range(len(responses))] if responses[1:] else ["y"]
    entries = {
        (Channel(output), Channel("u")): Entry(frequency_hz, response, *variances[at : at + 1])
        for at, (output, response) in enumerate(zip(outputs, responses, strict=True))
    }
    return Found(entries, notices=tuple(notices))


def _given_role(word: str) -> str:
    role = word.strip().lower()
    if role in _ROLES:
        return role
    if (unit := frequency_unit(word)) is None:
        choices = ", ".join(FREQUENCY_UNITS + _ROLES)
        raise InputError(f"columns has the unknown word {word!r:.40}: choose from {choices}")
    return unit


def _role_of(name: str, column: Column, notices: list[Notice]) -> str:
    """As in `_ROLES`, or "size" and "phase" for a magnitude and a phase without their units."""
    label = f"{column.name} {column.unit}"
    words = re.findall(r"[^\W\d_]+|°", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", label).lower())
    kinds = (kind for kind, known in _WORDS.items() if any(re.fullmatch(known, x) for x in words))
    kind = next(kinds, None)
    if kind == "phase":
        if any(word.startswith(("deg", "°")) for word in words):
            return "deg"
        return "rad" if any(word.startswith("rad") for word in words) else "phase"
    if kind == "magnitude":
        if "db" in label.lower():
            return "db"
        return "magnitude" if {"abs", "lin", "linear"} & set(words) or "/" in label else "size"
    if kind == "variance" and "db" in words:
        return "skip"
    if kind not in (None, "frequency", "omega"):
        return str(kind)
    if (unit := frequency_unit(label)) or kind is None:
        return unit or "skip"
    unit = "rad/s" if kind == "omega" else "Hz"
    notices.append(_assumed(name, column, f"in {unit}"))
    return unit.lower()


def _assumed(name: str, column: Column, meaning: str) -> Notice:
    text = f"{name} gives no unit for {column.name}, so it was taken to be {meaning}."
    return Notice("assumed-data", f"{text} If it is not, say so with columns (--columns).")


def _size(name: str, column: Column, role: str, notices: list[Notice]) -> Floats:
    negative = bool(np.any(column.values < 0))
    if role == "size":
        role = "db" if negative else "magnitude"
        notices.append(_assumed(name, column, "in dB" if negative else "a ratio, not in dB"))
    if np.any(column.values > _LARGEST_LEVEL_DB) if role == "db" else negative:
        raise InputError(f"{column.name} in {name} has values that {role} cannot have. {_WAY_OUT}")
    return 10 ** (column.values / 20) if role == "db" else column.values


def _turn(name: str, column: Column, role: str, notices: list[Notice]) -> Complexes:
    if role == "phase":
        # An unwrapped phase in radians can be large too, but seldom passes five turns.
        if not np.any(np.abs(column.values) > 10 * np.pi):
            raise InputError(f"{column.name} in {name} may be in degrees or radians. {_WAY_OUT}")
        notices.append(_assumed(name, column, "in degrees"))
    return np.exp(1j * (column.values if role == "rad" else np.radians(column.values)))


def _own_export(name: str, text: str) -> Found:
    rows: dict[tuple[Channel, Channel], list[list[float]]] = defaultdict(list)
    for line, row in enumerate(csv.DictReader(io.StringIO(text)), start=2):
        try:
            cells = [row[key] for key in ("frequency_hz", "real", "imaginary", *_OWN_COLUMNS)]
            values = [float("nan" if cell == "" else cell) for cell in cells]
        except (KeyError, TypeError, ValueError):
            raise InputError(
                f"Line {line} of {name} is cut off or damaged: export it again"
            ) from None
        # The export guards a name that a spreadsheet would take for a formula.
        output, input = (re.sub(r"^'(?=\s*[=+@-])", "", row[key]) for key in ("output", "input"))
        rows[Channel(output), Channel(input)].append(values)
    entries = {}
    for pair, table in rows.items():
        frequency_hz, real, imaginary, *further = np.array(table).T
        known = (None if np.isnan(each).all() else each for each in further)
        entries[pair] = Entry(frequency_hz, real + 1j * imaginary, *known)
    return Found(entries)
