"""WAV files, with full scale at ±1."""

from __future__ import annotations

import io
import warnings

import numpy as np

from vlab.core.errors import InputError
from vlab.formats.columns import Column, recording_of
from vlab.formats.recording import Recording
from vlab.store.limits import require_channels, require_values


def read_wav(name: str, content: bytes) -> Recording:
    from scipy.io import wavfile

    _require_whole(name, content)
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
    return recording_of(name, channels, float(rate), [])


def _require_whole(name: str, content: bytes) -> None:
    at = 12
    while at + 8 <= len(content):
        size = int.from_bytes(content[at + 4 : at + 8], "big" if content[3:4] == b"X" else "little")
        if content[at : at + 4] == b"data":
            if content.startswith(b"RF64"):
                size = int.from_bytes(content[28:36], "little")
            if size > (held := len(content) - at - 8):
                raise InputError(
                    f"{name} is cut off: it announces {size:,} bytes of samples, but ends after "
                    f"{held:,}. Copy it again, or open and save it in an audio editor"
                )
            return
        if not content[at : at + 4].strip(b"\0"):
            break
        at += 8 + size + size % 2
    raise ValueError("it has no chunk of samples")
