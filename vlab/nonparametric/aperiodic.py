"""What the estimators for data that is not periodic share."""

from __future__ import annotations

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, Integers
from vlab.spectra.experiment import require_variation

NOT_PERIODIC = Notice(
    "not-periodic",
    "There are no noise, odd or even levels: the data is not periodic, so noise and distortion "
    "show only together, in the total. A repeated odd-random multisine parts them.",
)
_BAND_DEPTH = 1e-3  # 30 dB: where the input is weaker, noise and leakage take over


def require_record(data: object) -> None:
    check.instance("data", data, Record, "use vlab.Record(u=..., y=..., fs_hz=...)")
    assert isinstance(data, Record)
    require_variation(data)


def joined(data: Measurement) -> Record:
    """The periods of each record end to end."""

    def join(values: Floats) -> Floats:
        return values.swapaxes(1, 2).reshape(len(values), values.shape[2], -1)

    return Record(
        u=join(data.u),
        y=join(data.y),
        r=None if data.r is None else join(data.r),
        fs_hz=data.fs_hz,
        inputs=data.inputs,
        outputs=data.outputs,
        source=data.source,
        warnings=data.warnings,
    )


def band_lines(
    input_power: Floats, length: int, fs_hz: float, band_hz: tuple[float, float] | None
) -> Integers:
    """The lines of `band_hz`, or else those where the inputs [input, line] have their power."""
    lines = np.arange(1, (length + 1) // 2)
    if band_hz is not None:
        low, high = check.band("band_hz", band_hz, fs_hz)
        lines = lines[(lines * fs_hz / length >= low) & (lines * fs_hz / length <= high)]
        if not lines.size:
            raise InputError(f"band_hz=({low:g}, {high:g}) holds no line: widen it")
        return lines
    # Judge stretches of lines, so that a dip at one line does not end the band.
    starts = np.arange(0, lines.size, max(1, lines.size // 256))
    stretches = np.add.reduceat(input_power[:, lines], starts, axis=1)
    strong = np.all(stretches > _BAND_DEPTH * stretches.max(axis=1, keepdims=True), axis=0)
    if not strong.any():
        raise InputError("The inputs have their power in different bands: give band_hz")
    first, last = np.flatnonzero(strong)[[0, -1]]
    inside = lines[starts[first] : np.append(starts, lines.size)[last + 1]]
    # A sharp edge may lie within the outer stretches.
    powers = input_power[:, inside]
    present = np.all(powers > _BAND_DEPTH * powers.mean(axis=1, keepdims=True), axis=0)
    first, last = np.flatnonzero(present)[[0, -1]] if present.any() else (0, inside.size)
    return inside[first : last + 1]
