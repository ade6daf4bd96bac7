"""A frequency response as a student writes it down: a transfer function, or a table."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import vlab
from vlab.core.frozen import Complexes, Floats
from vlab.core.words import counted

FORMS = (
    "Give a transfer function in s (rad/s), highest power first, as two lines such as "
    "'numerator: 400' and 'denominator: 1 2.5 400'. A line 'delay: 0.1' adds a delay in seconds. "
    "Or paste a table with the columns frequency_hz, magnitude_db and phase_deg."
)
_MOST_COEFFICIENTS, _MOST_ROWS = 41, 40_000
_LABELLED = re.compile(r"\s*(numerator|denominator|delay|domain)\w*\s*[:=]\s*(.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Response:
    at: Callable[[Floats], Complexes]
    reading: str  # how it was understood


def parse_response(text: str, fs_hz: float) -> Response:
    lines = [line for line in text.splitlines() if line.strip(" \t,;")]
    if lines and _LABELLED.fullmatch(lines[0]):
        return _transfer_function(lines, fs_hz)
    return _table(lines)


def _number(text: str) -> float:
    try:
        value = float(text.strip().replace("−", "-").replace(",", "."))
    except ValueError:
        value = np.nan
    if not abs(value) < 1e150:
        raise vlab.InputError(f"{text.strip()[:30]!r} is not a number")
    return value


def _coefficients(name: str, text: str) -> Floats:
    bare = text.strip().strip("[]()").strip()
    if name != "delay" and "," in bare and not re.search(r"[\s;]", bare):
        raise vlab.InputError(
            f"{name}: {bare[:30]} could be one number or several. Put spaces between numbers, "
            "or use a decimal point"
        )
    parts = [part.strip(",") for part in re.split(r"[\s;]+", bare) if part.strip(",")]
    if not 1 <= len(parts) <= (1 if name == "delay" else _MOST_COEFFICIENTS):
        raise vlab.InputError(f"{name} has {len(parts)} numbers. {FORMS}")
    return np.array([_number(part) for part in parts])


def _transfer_function(lines: list[str], fs_hz: float) -> Response:
    given: dict[str, str] = {}
    for line in lines:
        if (match := _LABELLED.fullmatch(line)) is None or match[1].lower() in given:
            raise vlab.InputError(
                f"The line {line.strip()[:40]!r} is not understood, or is a repeat"
            )
        given[match[1].lower()] = match[2]
    domain = given.pop("domain", "s").strip().lower()
    if not {"numerator", "denominator"} <= given.keys() or domain not in ("s", "z"):
        raise vlab.InputError(FORMS)
    values = {name: _coefficients(name, text) for name, text in {"delay": "0", **given}.items()}
    above, below, (delay_s,) = (values[name] for name in ("numerator", "denominator", "delay"))
    if not below.any():
        raise vlab.InputError("The denominator is zero")

    def at(frequency_hz: Floats) -> Complexes:
        s = 2j * np.pi * frequency_hz
        x, order = (s, 1) if domain == "s" else (np.exp(-s / fs_hz), -1)
        ratio = np.polyval(above[::order], x) / np.polyval(below[::order], x)
        return np.asarray(ratio * np.exp(-s * delay_s))

    powers = "falling powers of s" if domain == "s" else "rising powers of 1/z"
    sizes = (
        f"{counted(above.size - 1, 'zero')}, {counted(below.size - 1, 'pole')} and a delay of "
        f"{delay_s:g} s"
    )
    return Response(at, f"a transfer function in {powers}, with {sizes}")


def _table(lines: list[str]) -> Response:
    if not 5 <= len(lines) <= _MOST_ROWS:
        raise vlab.InputError(FORMS)
    separator = next((each for each in "\t;," if each in lines[0]), None)
    try:
        split = csv.reader(lines, delimiter=separator) if separator else map(str.split, lines)
        header, *rows = split
    except csv.Error as error:
        raise vlab.InputError(f"The table cannot be read: {error}") from None
    names = [re.sub(r"\W+", "_", cell.lower()).strip("_") for cell in header]
    pairs = [("real", "imaginary"), ("magnitude_db", "phase_deg")]
    pair = next((each for each in pairs if {"frequency_hz", *each} <= {*names}), None)
    if pair is None:
        raise vlab.InputError(f"The first line does not name the columns. {FORMS}")
    if odd := [at for at, row in enumerate(rows, start=2) if len(row) != len(header)]:
        raise vlab.InputError(f"Line {odd[0]} of the table does not have {len(header)} columns")
    frequency_hz, first, second = (
        np.array([_number(row[names.index(name)]) for row in rows])
        for name in ("frequency_hz", *pair)
    )
    if np.any(np.diff(frequency_hz) <= 1e-9 * np.abs(frequency_hz).max()):
        raise vlab.InputError("The frequencies must rise from line to line")
    if pair[0] == "real":
        values = first + 1j * second
        first, second = 20 * np.log10(np.abs(values) + 1e-150), np.angle(values, deg=True)
    second = np.unwrap(second, period=360)

    def at(wanted_hz: Floats) -> Complexes:
        from scipy.interpolate import make_interp_spline

        inside = np.clip(wanted_hz, *frequency_hz[[0, -1]])
        curves = make_interp_spline(frequency_hz, np.column_stack([first, second]), k=3)
        # A little beyond the ends the slope is kept, as another grid may reach a line further.
        beyond = np.clip(wanted_hz - inside, *(4 * np.diff(frequency_hz)[[0, -1]] * [-1, 1]))
        gain_db, phase_deg = (curves(inside) + beyond[:, None] * curves(inside, 1)).T
        return np.asarray(10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg)))

    span = f"from {frequency_hz[0]:.4g} to {frequency_hz[-1]:.4g} Hz"
    return Response(at, f"a table of {frequency_hz.size} frequencies {span}")


def model_as_text(model: vlab.TransferFunction) -> str:
    parts = {"numerator": model.numerator[0, 0], "denominator": model.denominator}
    lines = [f"{name}: {' '.join(f'{x:.12g}' for x in values)}" for name, values in parts.items()]
    return "\n".join([*lines, f"delay: {model.delay_s:g}", f"domain: {model.domain}"])


def frf_as_text(frf: vlab.FrequencyResponse) -> str:
    columns = frf.frequency_hz, frf.magnitude_db[:, 0, 0], frf.phase_deg[:, 0, 0]
    rows = (f"{hz:.9g},{db:.5f},{deg:.4f}" for hz, db, deg in zip(*columns, strict=True))
    return "\n".join(["frequency_hz,magnitude_db,phase_deg", *rows])
