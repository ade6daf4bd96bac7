"""What each column of a response's table holds, from its name or from the user's word."""

from __future__ import annotations

import re
from dataclasses import replace

from vlab.core.errors import InputError, Notice
from vlab.formats.columns import Column
from vlab.formats.responses._found import FREQUENCY_UNITS, frequency_unit

WAY_OUT = "Give columns (--columns) a word for each column of numbers, such as hz,db,deg"
_ROLES = ("real", "imaginary", "magnitude", "db", "deg", "rad", "variance", "skip")
_SIGNED = ("real", "imaginary", "db", "deg", "rad")
# The first that matches wins, so a quantity comes before a word that may be just its unit.
_WORDS = (
    ("variance", r"var|variance"),
    ("skip", r"coh\w*|std|sigma|dev\w*|err\w*|uncertainty|noise|delay|time"),
    ("real", r"re|z?real\w*"),
    ("imaginary", r"im|z?imag\w*"),
    ("phase", r"pha|phase\w*"),
    ("magnitude", r"mag|magnitude|abs|modulus|betrag"),
    ("phase", r"phi|ph|angle|ang|arg"),
    ("magnitude", r"gain|amp|ampl\w*|db[a-zµ]{0,3}"),
    ("phase", r"deg|degrees?|°"),
    ("frequency", r"f|fre[qk]\w*|fréq\w*"),
    ("omega", r"w|ω|omega"),
)
_UNITS = r"rad|radians?|grad|lin|linear|log|part"
_EITHER_SIGN = {"lag", "attenuation", "atten", "loss"}  # people write these with both signs


def as_given(column: Column, word: str) -> tuple[Column, str]:
    role = word.strip().lower()
    if role in _ROLES:
        return column, role
    if role.startswith("-") and role[1:] in _SIGNED:
        return replace(column, values=-column.values), role[1:]
    if (unit := frequency_unit(word)) is None:
        choices = ", ".join(FREQUENCY_UNITS + _ROLES)
        raise InputError(f"columns has the unknown word {word!r:.40}: choose from {choices}")
    return column, unit


def as_named(name: str, column: Column, notices: list[Notice]) -> tuple[Column, str]:
    """A role as in `_ROLES`, or "size" and "phase" for those that lack their units."""
    role = _role_of(name, column, notices)
    if role in (*_SIGNED, "phase", "size") and _EITHER_SIGN & set(_words(column)):
        raise InputError(
            f"{column.name} in {name} may have either sign. {WAY_OUT}. A minus turns the sign: "
            "-deg if a lag is positive, and -db if a loss is"
        )
    # Impedance analysers write -Im(Z) and -Phase.
    if role in (*_SIGNED, "phase") and re.match(r"[-−]|neg(ative)?(?![a-z])", column.name.lower()):
        return replace(column, values=-column.values), role
    return column, role


def subject(column: Column) -> tuple[str, ...]:
    """What the name says besides the quantity: H and 12 in Re(H12)."""
    known = "|".join([*(words for _, words in _WORDS), _UNITS])
    return tuple(x for x in _words(replace(column, unit="")) if not re.fullmatch(known, x))


def assumed(name: str, column: Column, meaning: str) -> Notice:
    text = f"{name} gives no unit for {column.name}, so it was taken to be {meaning}."
    return Notice("assumed-data", f"{text} If it is not, say so with columns (--columns).")


def _label(column: Column) -> str:
    """With the words of camel case apart, and without the reference of a level in dB."""
    label = re.sub(r"(?<=[a-z])(?<![kmMG](?=Hz))(?=dB|[kmMG]Hz)", " ", column.name)
    label = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", f"{label} {column.unit}")
    return re.sub(r"(?<=dB),? *ref?\b.*", "", label)


def _words(column: Column) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+|°", _label(column).lower())


def _role_of(name: str, column: Column, notices: list[Notice]) -> str:
    words = _words(column)
    in_db = any(re.fullmatch(r"db[a-zµ]{0,3}|(mag|gain|amp)db", word) for word in words)
    kinds = (kind for kind, known in _WORDS if any(re.fullmatch(known, x) for x in words))
    kind = next(kinds, "magnitude" if in_db or re.search(r"\|.+\|", column.name) else None)
    if kind == "phase":
        if any(word.startswith(("deg", "°")) for word in words):
            return "deg"
        return "rad" if any(word.startswith("rad") for word in words) else "phase"
    if kind == "magnitude":
        if in_db:
            return "db"
        if any(word.startswith("log") for word in words):
            raise InputError(f"{column.name} in {name} may be in dB or not. {WAY_OUT}")
        return (
            "magnitude"
            if {"abs", "lin", "linear"} & set(words) or "/" in _label(column)
            else "size"
        )
    if kind == "variance" and in_db:
        return "skip"
    if kind not in (None, "frequency", "omega"):
        return str(kind)
    return _axis_role(name, column, kind, notices)


def _axis_role(name: str, column: Column, kind: str | None, notices: list[Notice]) -> str:
    """The unit of a frequency, or "skip" for a column that is none."""
    words, unit = _words(column), frequency_unit(_label(column))
    if unit is None and kind is None:
        return "skip"
    unknown = unit is None and (column.unit or {"normalized", "normalised", "sample"} & set(words))
    if unknown or {"log", "lg", "ln"} & set(words):
        raise InputError(
            f"{_label(column).strip()} in {name} is no frequency in {', '.join(FREQUENCY_UNITS)}: "
            "convert it, or name its unit with columns (--columns), such as hz,db,deg"
        )
    if unit is None:
        angular = kind == "omega" or any(x.startswith(("angular", "rad")) for x in words)
        notices.append(assumed(name, column, "in rad/s" if angular else "in Hz"))
        return "rad/s" if angular else "hz"
    return unit
