"""WAV files, with full scale at ±1."""

from __future__ import annotations

import io
import warnings
from typing import Literal

import numpy as np

from vlab.core.errors import Notice
from vlab.formats.assembly import recording_of
from vlab.formats.columns import Column
from vlab.formats.recording import Recording
from vlab.store.limits import require_channels, require_values


def read_wav(name: str, content: bytes) -> Recording:
    from scipy.io import wavfile

    notices: list[Notice] = []
    content = _whole_samples(name, content, notices)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about chunks of metadata
        rate, samples = wavfile.read(io.BytesIO(content))
    require_values(name, samples.size)
    rows = np.atleast_2d(samples.T)
    require_channels(name, len(rows))
    # SciPy aligns 24 bits with the top of 32, and 8 bits have their zero at 128.
    full_scale = 1.0 if rows.dtype.kind == "f" else 2.0 ** (8 * rows.dtype.itemsize - 1)
    zero = full_scale if rows.dtype.kind == "u" else 0.0
    channels = [
        Column(f"channel_{at + 1}", (row.astype(float) - zero) / full_scale)
        for at, row in enumerate(rows)
    ]
    return recording_of(name, channels, float(rate), notices)


def _whole_samples(name: str, content: bytes, notices: list[Notice]) -> bytes:
    """A recorder that is stopped leaves wrong sizes in the header, or half a chunk at the end."""
    order: Literal["big", "little"] = "big" if content[3:4] == b"X" else "little"
    is_long = content.startswith(b"RF64")

    def number(at: int, width: int) -> int:
        return int.from_bytes(content[at : at + width], order)

    at, frame_bytes = 12, 0
    while content[at : at + 4] != b"data":
        if at + 8 > len(content) or not content[at : at + 4].strip(b"\0"):
            raise ValueError("it has no chunk of samples")
        if content[at : at + 4] == b"fmt ":
            frame_bytes = number(at + 20, 2)
        at += 8 + number(at + 4, 4) + number(at + 4, 4) % 2
    if not frame_bytes:
        raise ValueError("it does not describe its samples")
    start = at + 8
    stated, held = number(28, 8) if is_long else number(at + 4, 4), max(len(content) - start, 0)
    size = min(stated or held, held) // frame_bytes * frame_bytes
    end = start + stated + stated % 2
    while end + 8 <= len(content) and content[end : end + 4].strip(b"\0"):
        end += 8 + number(end + 4, 4) + number(end + 4, 4) % 2
    # The last byte of padding is often missing.
    if size != stated or (
        end - len(content) not in (0, 1) and content[start + size :].strip(b"\0")
    ):
        text = (
            f"{name} was not closed properly, or is cut off. Read its {size // frame_bytes} "
            "whole samples."
        )
        notices.append(Notice("cut-off", text))
    header = bytearray(content[:start])
    places = ((20, 8), (28, 8)) if is_long else ((4, 4), (at + 4, 4))
    for (place, width), value in zip(places, (start + size - 8, size), strict=True):
        header[place : place + width] = value.to_bytes(width, order)
    return bytes(header) + memoryview(content)[start : start + size]
