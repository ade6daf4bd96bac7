"""The settings that instruments write above or beside a table."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from vlab.core.errors import Notice
from vlab.formats.cells import THOUSANDS, cell_at, number
from vlab.formats.rate import common_rate, rate_from_step, seconds_in, tidy

RATE_KEY = re.compile(r"fs(hz)?|(sampl(e|ing)|scan)(rate|freq(uency)?)(hz)?|abtastrate")
STEP_KEY = re.compile(
    r"ts|dt|delta[tx]|[tx]?inc(rement)?|tinterval|time(step|increment|interval)"
    r"|sampl(e|ing)(interval|period|time)"
)
_COUNT_KEY = re.compile(r"recordlength|segmentsize|(numberof|no)?(data)?(points|samples)")
_KEY_AND_UNIT = re.compile(r"(.*?)(?:[(\[](.*)[)\]])?")
_QUANTITY = re.compile(r"(?:[A-Za-z]\w*:)?\s*\(?([+-]?\d*[.,]?\d+(?:[eE][+-]?\d+)?)\s*([^\d)]*)\)?")
_RATE_UNIT = re.compile(r"([kmg]?)(?:hz|sa?/s|sps|samples/s(?:ec(?:ond)?)?)|")
_MAX_KEY_CHARACTERS = 80


@dataclass(frozen=True)
class Setting:
    key: str  # only its letters, in lower case
    value: str
    unit: str = ""


def plain_key(text: str) -> str:
    return re.sub(r"[^a-z]", "", text.casefold())


def _setting(label: str, value: str, next_cell: str = "") -> Setting:
    match = _KEY_AND_UNIT.fullmatch(label.strip(" #%=:")[:_MAX_KEY_CHARACTERS].replace("\n", " "))
    key, unit = (match[1], match[2]) if match else (label, None)
    if not unit and (seconds_in(next_cell) or _RATE_UNIT.fullmatch(next_cell.casefold())):
        unit = next_cell
    return Setting(plain_key(key), value.strip()[:_MAX_KEY_CHARACTERS], unit or "")


def settings_in(cells: list[str]) -> Iterator[Setting]:
    """Pairs of a key and a value, within one cell or in neighbouring cells."""
    for at, cell in enumerate(cells):
        if not cell.strip() or number(cell) is not None:
            continue
        label, *value = re.split("[=:]", cell, maxsplit=1)
        following = cell_at(cells, at + 1)
        if not (value and value[0].strip()):
            value, following = [following], cell_at(cells, at + 2)
        # A digit next may be the rest of 1,000 or 0,5, or another channel's different setting.
        if not following[:1].isdigit() or following == value[0]:
            yield _setting(label, value[0], following)


def settings_under(labels: list[str], values: list[str]) -> Iterator[Setting]:
    """Keys in one row and their values in the next, as Start and Increment are."""
    for label, value in zip(labels, values, strict=False):
        if number(label) is None and number(value) is not None:
            yield _setting(label, value)


def is_known(setting: Setting) -> bool:
    return any(key.fullmatch(setting.key) for key in (RATE_KEY, STEP_KEY, _COUNT_KEY))


def _quantity(setting: Setting) -> tuple[str, str] | None:
    match = _QUANTITY.fullmatch(setting.value)
    if match is None or THOUSANDS.fullmatch(match[1]):
        return None
    return match[1].replace(",", "."), match[2].strip() or setting.unit.strip()


def stated_rate(settings: Iterable[Setting], notices: list[Notice]) -> float | None:
    rates, steps = {}, {}
    for setting in settings:
        if (quantity := _quantity(setting)) is None:
            continue
        printed, unit = quantity
        if RATE_KEY.fullmatch(setting.key) and (match := _RATE_UNIT.fullmatch(unit.casefold())):
            factor = {"k": 1e3, "m": 1e-3 if unit == "mHz" else 1e6, "g": 1e9}.get(match[1], 1)
            if (rate := tidy(float(printed) * factor)) > 0:
                rates[f"a rate of {setting.value}"] = rate
        elif STEP_KEY.fullmatch(setting.key):
            unit_s = seconds_in(unit or "s")
            if unit_s and (from_step := rate_from_step(printed, unit_s, notices)):
                steps[f"a step of {setting.value}"] = from_step
    return common_rate(rates | steps, notices)


def stated_samples(settings: Iterable[Setting]) -> float | None:
    for setting in settings:
        quantity = _quantity(setting) if _COUNT_KEY.fullmatch(setting.key) else None
        if quantity and quantity[1].casefold() in ("", "points", "pts", "samples"):
            return float(quantity[0])
    return None
