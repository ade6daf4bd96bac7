"""Frequency responses among the data sets 58 of a universal file."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from vlab.core.data import Channel
from vlab.core.errors import InputError, Notice
from vlab.core.words import counted
from vlab.formats.binary.uff import FREQUENCY_RESPONSE, functions_in, text_in, values_of
from vlab.formats.responses._found import Entry, Found, frequency_unit, in_hertz

_COMPLEX = (5, 6)  # types of ordinate


def read_universal(path: Path, content: bytes) -> Found:
    name, (headers, read) = path.name, functions_in(path, content)
    wanted = [
        at
        for at, header in headers.items()
        if header["func_type"] == FREQUENCY_RESPONSE and header["ord_data_type"] in _COMPLEX
    ]
    if not wanted:
        raise InputError(
            f"{name} holds no complex frequency response (data set 58, function type 4). For time "
            "records, use read_data (vlab analyze)"
        )
    entries = {}
    for function in map(read, wanted):
        pair = _channel(function, "rsp", "ordinate"), _channel(function, "ref", "orddenom")
        label = f"the response from {pair[1].name} to {pair[0].name}"
        if pair in entries:
            raise InputError(f"{name} holds {label} twice: export each response once")
        response, unit = (
            values_of(name, label, function),
            text_in(function, "abscissa_axis_units_lab"),
        )
        if (known := frequency_unit(unit or "Hz")) is None:
            raise InputError(f"In {name}, {label} runs over {unit}: export it over Hz")
        frequency_hz = in_hertz(np.asarray(function["x"][: response.size], dtype=float), known)
        entries[pair] = Entry(frequency_hz, response.astype(complex))
    text = f"Left out {counted(len(headers) - len(wanted), 'function')}: no frequency responses."
    return Found(entries, notices=(Notice("left-out", text),) * (len(headers) > len(wanted)))


def _channel(function: dict[str, Any], point: str, axis: str) -> Channel:
    name = f"node_{function[f'{point}_node']}_direction_{function[f'{point}_dir']}"
    entity = text_in(function, f"{point}_ent_name")
    unit = text_in(function, f"{axis}_axis_units_lab")
    return Channel(f"{entity}_{name}" if entity else name, unit)
