"""TDMS files of LabVIEW and other NI software."""

from __future__ import annotations

import io
import logging
from collections import Counter
from typing import Any

import numpy as np

from vlab.core.errors import InputError, Notice
from vlab.formats.assembly import assemble
from vlab.formats.columns import Column
from vlab.formats.extra import import_extra
from vlab.formats.rate import common_rate, seconds_in, tidy
from vlab.formats.recording import Recording
from vlab.store.limits import MAX_VARIABLES, require_channels, require_values, require_within

_LEAD_IN_BYTES = 28
_BIG_ENDIAN_FLAG = 0x40
_NEVER_CLOSED = 2**64 - 1


def read_tdms(name: str, content: bytes) -> Recording:
    nptdms = import_extra("nptdms", name, "a TDMS file")
    nptdms.log.log_manager.set_level(logging.ERROR)  # it prints its warnings by itself
    notices = _check_segments(name, content)
    _require_within_limits(name, nptdms.TdmsFile.read_metadata(io.BytesIO(content)))
    channels = [each for each in _channels(nptdms.TdmsFile.read(io.BytesIO(content))) if len(each)]
    uses = Counter(each.name for each in channels)
    columns, rates, left_out = [], {}, []
    for channel in channels:
        label = channel.name if uses[channel.name] == 1 else f"{channel.group_name}.{channel.name}"
        values, properties = channel[:], channel.properties
        axis_unit = str(properties.get("wf_xunit_string") or "s")
        if values.dtype.kind == "M":
            seconds = (values - values[0]) / np.timedelta64(1, "s")
            columns.append(Column(label, seconds, is_clock=True))
        elif values.dtype.kind in "fiub" and (unit_s := seconds_in(axis_unit)):
            unit = str(properties.get("unit_string", ""))
            columns.append(Column(label, values.astype(float), unit))
            if (step := float(properties.get("wf_increment", 0))) > 0:
                rates[label] = tidy(1 / (step * unit_s))
        else:
            left_out.append(label)
    if left_out:
        text = f"Left out {', '.join(left_out)}: not real numbers over time."
        notices.append(Notice("left-out", text))
    return assemble(name, columns, common_rate(rates, notices), notices)


def _channels(file: Any) -> list[Any]:
    return [channel for group in file.groups() for channel in group.channels()]


def _require_within_limits(name: str, file: Any) -> None:
    channels = _channels(file)
    require_channels(name, len(channels))
    require_values(name, sum(map(len, channels)))
    for part in (file, *file.groups(), *channels):  # npTDMS makes a list of this length
        scales = int(part.properties.get("NI_Number_Of_Scales", 0))
        require_within(name, scales, MAX_VARIABLES, "scales")


def _check_segments(name: str, content: bytes) -> list[Notice]:
    """npTDMS reads a cut file as far as it goes, and does not always say so."""
    at = 0
    while at < len(content):
        lead_in = content[at : at + _LEAD_IN_BYTES].ljust(_LEAD_IN_BYTES, b"\0")
        size = int.from_bytes(lead_in[12:20], "big" if lead_in[4] & _BIG_ENDIAN_FLAG else "little")
        if size == _NEVER_CLOSED:
            text = f"{name} was never closed, and may be cut off in the segment at byte {at:,}."
            return [Notice("cut-off", text)]
        if not lead_in.startswith(b"TDSm") or at + _LEAD_IN_BYTES + size > len(content):
            raise InputError(
                f"{name} is cut off or damaged in the segment at byte {at:,}: copy or save it again"
            )
        at += _LEAD_IN_BYTES + size
    return []
