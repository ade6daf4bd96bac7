"""A signal as stored fields. Its samples are kept, because a seed may be missing or draw anew."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.signals.signal import PeriodicSignal, Signal


def signal_fields(signal: Signal) -> dict[str, Any]:
    """All but the samples."""
    check.instance("signal", signal, Signal, "use vlab.multisine or vlab.Signal")
    periodic = signal if isinstance(signal, PeriodicSignal) else None
    return {
        "fs_hz": signal.fs_hz,
        "design": dict(signal.description),
        "excited": periodic and periodic.excited,
        "zipper": periodic and periodic.zipper,
    }


def signal_from(fields: Mapping[str, Any], samples: Floats) -> Signal:
    common = {"samples": samples, "fs_hz": fields["fs_hz"], "description": dict(fields["design"])}
    if fields["excited"] is None:
        return Signal(**common)
    return PeriodicSignal(**common, excited=fields["excited"], zipper=fields["zipper"])


def to_json(value: object, indent: int | None = None) -> str:
    return json.dumps(value, indent=indent, default=_plain)


def _plain(value: object) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise InputError(
        f"The source or the description holds a {type(value).__name__}, which JSON cannot store"
    )


def require_version(found: int, newest: int) -> None:
    if found > newest:
        raise InputError(
            f"it has format version {found}, and this vlab reads up to {newest}: update vlab"
        )
