"""Universal files: the time responses among their data sets 58, in ASCII or binary."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vlab.core.errors import InputError, Notice
from vlab.core.words import counted
from vlab.formats.assembly import assemble
from vlab.formats.columns import Column
from vlab.formats.extra import import_extra
from vlab.formats.rate import common_rate, rate_from_step, seconds_in
from vlab.formats.recording import Recording
from vlab.store.limits import require_channels, require_values

_START = re.compile(
    rb"(?:\xef\xbb\xbf)?\s* {4}-1 *\r?\n {1,5}\d{2,4}(?:[bB] .*| *)\r?\n(?! *[-\d.]+\r?\n)"
)
_FUNCTION = 58
_GENERAL, _TIME_RESPONSE, FREQUENCY_RESPONSE = 0, 1, 4  # types of function
_UNKNOWN, _TIME = 0, 17  # types of abscissa
_REAL = (2, 4)  # types of ordinate


def is_uff(content: bytes) -> bool:
    return _START.match(content[:400]) is not None


def functions_in(path: Path, content: bytes) -> tuple[dict[int, Any], Callable[[int], Any]]:
    """The header of each data set 58 by its place, and what reads the whole set at a place."""
    name = path.name
    pyuff = import_extra("pyuff", name, "a universal file")
    if not content[-200:].rstrip().endswith(b"    -1"):  # pyuff would drop the last set silently
        raise InputError(
            f"{name} is cut off: it ends at byte {len(content):,}, inside a data set. "
            "Copy or export it again"
        )
    file = pyuff.UFF(str(path))
    # The newer pyuff, which has renamed these, needs Python 3.13.
    kinds = getattr(file, "get_dataset_types", None) or file.get_set_types
    read = getattr(file, "read_datasets", None) or file.read_sets
    positions = [at for at, kind in enumerate(kinds()) if kind == _FUNCTION]
    return {at: read(at, header_only=True) for at in positions}, read


def read_uff(path: Path, content: bytes) -> Recording:
    name, (headers, read) = path.name, functions_in(path, content)
    records = {at: header for at, header in headers.items() if _is_time_record(header)}
    if not records:
        raise InputError(
            f"{name} holds no time record, only spectra, frequency responses or geometry: "
            "export the time responses as data set 58. To fit a frequency response, use "
            "import_frf (vlab fit)"
        )
    require_channels(name, len(records))
    require_values(name, sum(header["num_pts"] for header in records.values()))
    notices: list[Notice] = []
    if others := len(headers) - len(records):
        notices.append(
            Notice("left-out", f"Left out {counted(others, 'function')}: no time records.")
        )
    columns, rates = [], {}
    for at, label in zip(records, _names(list(records.values())), strict=True):
        function = read(at)
        columns.append(_channel(name, label, function))
        unit = text_in(function, "abscissa_axis_units_lab") or "s"
        if not function["abscissa_spacing"]:
            times = np.asarray(function["x"][: function["num_pts"]], dtype=float)
            columns.append(Column(f"The time of {label}", times, unit, is_time=True, group=label))
        elif rate := _rate(function, unit, notices):
            rates[label] = rate
    fs_hz = common_rate(rates, notices) if len(rates) == len(records) else None
    return assemble(name, columns, fs_hz, notices)


def _is_time_record(header: dict[str, Any]) -> bool:
    kind, abscissa = header["func_type"], header["abscissa_spec_data_type"]
    over_time = (kind == _TIME_RESPONSE and abscissa in (_UNKNOWN, _TIME)) or (
        kind == _GENERAL and abscissa == _TIME
    )
    return over_time and header["ord_data_type"] in _REAL


def text_in(header: dict[str, Any], field: str) -> str:
    text = str(header.get(field, "")).strip()
    return "" if text.upper() == "NONE" else text


def _names(headers: list[dict[str, Any]]) -> list[str]:
    """The first kind of name that tells all channels apart."""
    for field in ("rsp_ent_name", "id1"):
        names = [text_in(header, field) for header in headers]
        if all(names) and len(set(names)) == len(names):
            return names
    points = [f"node_{header['rsp_node']}_direction_{header['rsp_dir']}" for header in headers]
    if len(set(points)) == len(points):
        return points
    return [f"channel_{at + 1}" for at in range(len(headers))]


def _channel(name: str, label: str, function: dict[str, Any]) -> Column:
    values = values_of(name, label, function).astype(float)
    return Column(label, values, text_in(function, "ordinate_axis_units_lab"), group=label)


def values_of(name: str, label: str, function: dict[str, Any]) -> NDArray[Any]:
    values, count = np.asarray(function["data"]), function["num_pts"]
    # Some programs fill the last line with zeros.
    if values.size < count or values.size > count + 5 or values[count:].any():
        raise InputError(
            f"{name} is cut off or damaged: {label} announces {count} samples, but has "
            f"{values.size}. Export it again"
        )
    return values[:count]


def _rate(function: dict[str, Any], unit: str, notices: list[Notice]) -> float | None:
    unit_s = seconds_in(unit)
    return rate_from_step(f"{function['abscissa_inc']:.5e}", unit_s, notices) if unit_s else None
