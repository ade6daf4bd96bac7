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
from vlab.formats.responses._found import FREQUENCY_UNITS, Entry, Found, in_hertz
from vlab.formats.responses._roles import WAY_OUT, as_given, as_named, assumed, subject
from vlab.formats.text.delimited import read_columns

_OWN_HEADER = "output,input,frequency_hz,real,imaginary,"
_OWN_COLUMNS = ("total_variance_of_mean", "noise_variance_of_mean", "measured")
_Known = tuple[Column, str]  # with its role
_SAME = 1e-4  # relative; files round, and two sensors differ by more
_LARGEST_LEVEL_DB = 1000


def read_table(name: str, text: str, roles: Sequence[str] | None) -> Found:
    if text.startswith(_OWN_HEADER) and roles is None:
        return _own_export(name, text)
    columns, notices = read_columns(name, text)
    known = _with_roles(name, columns, roles, notices)

    def having(*wanted: str) -> list[_Known]:
        return [(column, role) for column, role in known if role in wanted]

    axes, phases = having(*FREQUENCY_UNITS), having("deg", "rad", "phase")
    sizes = having("db") if len(having("db")) == len(phases) else having("db", "magnitude", "size")
    cartesian = 0 < len(having("real")) == len(having("imaginary"))
    firsts, seconds = (having("real"), having("imaginary")) if cartesian else (sizes, phases)
    variances = having("variance")
    if (
        len(axes) != 1
        or not 0 < len(firsts) == len(seconds)
        or len(variances) not in (0, len(firsts))
    ):
        raise InputError(
            f"{name} has numbers in {', '.join(each.name for each in columns):.300}. A response "
            "needs a frequency, with real and imaginary parts or a magnitude and a phase, each in "
            f"a column of its own. {WAY_OUT}"
        )
    if roles is None:
        seconds, variances = _partners(firsts, seconds), _partners(firsts, variances)
    frequency_hz = in_hertz(axes[0][0].values, axes[0][1])
    entries: list[Entry] = []
    origins = []
    for at, (first, second) in enumerate(zip(firsts, seconds, strict=True)):
        if cartesian:
            response = first[0].values + 1j * second[0].values
        else:
            response = _size(name, *first, notices) * _turn(name, *second, notices)
        # Counted twice, one response in two notations would halve the variance of a model.
        if roles is None and any(np.allclose(response, x.response, _SAME, 0) for x in entries):
            text = f"Left out {first[0].name} and {second[0].name}, which repeat other columns."
            notices.append(Notice("left-out", text))
            continue
        entries.append(
            Entry(frequency_hz, response, variances[at][0].values if variances else None)
        )
        origins.append(f"y{len(entries)} is {first[0].name} with {second[0].name}")
    if entries[1:] and roles is None:
        text = f"{name} was taken to hold several outputs for one input: {'; '.join(origins):.300}."
        notices.append(Notice("assumed-data", f"{text} If not, choose with columns (--columns)."))
    outputs = [f"y{at + 1}" for at in range(len(entries))] if entries[1:] else ["y"]
    pairs = [(Channel(output), Channel("u")) for output in outputs]
    return Found(dict(zip(pairs, entries, strict=True)), notices=tuple(notices))


def _with_roles(
    name: str, columns: list[Column], roles: Sequence[str] | None, notices: list[Notice]
) -> list[_Known]:
    if roles is None:
        return [as_named(name, column, notices) for column in columns]
    if len(roles) != len(columns):
        raise InputError(f"columns has {len(roles)} words, and {name} {len(columns)} columns")
    return list(map(as_given, columns, roles))


def _partners(firsts: list[_Known], others: list[_Known]) -> list[_Known]:
    """The others in the order of the firsts, if their names tell which belong together."""
    wanted, by_subject = [subject(x) for x, _ in firsts], {subject(x[0]): x for x in others}
    if sorted(wanted) == sorted(by_subject):
        return [by_subject[each] for each in wanted]
    return others


def _size(name: str, column: Column, role: str, notices: list[Notice]) -> Floats:
    negative = bool(np.any(column.values < 0))
    if role == "size":
        role = "db" if negative else "magnitude"
        notices.append(assumed(name, column, "in dB" if negative else "a ratio, not in dB"))
    if np.any(column.values > _LARGEST_LEVEL_DB) if role == "db" else negative:
        raise InputError(f"{column.name} in {name} has values that {role} cannot have. {WAY_OUT}")
    return 10 ** (column.values / 20) if role == "db" else column.values


def _turn(name: str, column: Column, role: str, notices: list[Notice]) -> Complexes:
    if role == "phase":
        # An unwrapped phase in radians can be large too, but seldom passes five turns.
        if not np.any(np.abs(column.values) > 10 * np.pi):
            raise InputError(f"{column.name} in {name} may be in degrees or radians. {WAY_OUT}")
        notices.append(assumed(name, column, "in degrees"))
    # Wrapped or not, a phase moves by a turn at most from one line to the next.
    if role == "rad" and np.any(np.abs(np.diff(column.values)) > 4 * np.pi):
        text = f"{column.name} in {name} was read in radians, but it jumps as if in degrees."
        notices.append(Notice("assumed-data", f"{text} If it is, say so with columns (--columns)."))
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
