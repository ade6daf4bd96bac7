"""What the estimators for data that is not periodic share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vlab.core import checks as check
from vlab.core.data import Measurement, Record, stretch
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import power
from vlab.nonparametric.moves import changes, find_moves, noise_of_changes
from vlab.spectra.experiment import require_variation

NOT_PERIODIC = Notice(
    "not-periodic",
    "The data is not periodic, so noise and distortion show only together, in the total. A "
    "periodic input, such as an odd-random multisine, is needed to separate them.",
)
_MOST_CUTS = 4  # of the shortest record; more would cost too much resolution
_ABOVE_NOISE = 100  # the input's own noise then biases the response by 1 % at most
_SUPPORTED = 10  # a response over its variance; the error is then about 30 %
_ALIKE = 0.99  # the correlation between two periods of an input
_LOOKED_AT = 1 << 18  # samples, which bounds the time
_FEWEST_LINES = 8
_BAND_DEPTH = 1e-3  # 30 dB: where the input is weaker, noise and leakage take over


def require_record(data: object) -> None:
    check.instance("data", data, Record, "use vlab.Record(u=..., y=..., fs_hz=...)")
    assert isinstance(data, Record)
    before = data.u[..., 0] if data.input_before is None else data.input_before
    still = (data.u == before[..., None]).all(axis=(0, 2))
    if still.any():
        raise InputError(
            f"{data.inputs[int(np.argmax(still))].name} is constant: is it the right channel? If "
            "the record starts on a step, give the input before it as input_before"
        )
    # The inputs have passed, and a step at the start would fail the usual test.
    require_variation(
        data
        if data.input_before is None
        else replace(data, u=data.y, r=None, inputs=data.outputs, input_before=None)
    )


def as_record(data: Measurement | Record | Sequence[Record], *, varying: bool = True) -> Record:
    if isinstance(data, list | tuple):
        data = Record.join(data)
    record = joined(data) if isinstance(data, Measurement) else data
    check.instance("data", record, Record, "use vlab.Record(u=..., y=..., fs_hz=...)")
    assert isinstance(record, Record)
    if varying:
        require_record(record)
    return record


def equal_pieces(data: Record) -> Record:
    """Records of unequal length, cut into pieces of the one length that wastes the least."""
    if data.lengths is None:
        return data
    sizes = data.lengths.min() // np.arange(1, _MOST_CUTS + 1)
    size = int(min(sizes[sizes >= 4], key=lambda size: np.sum(data.lengths % size + size / 8)))
    pieces = [
        stretch(replace(part, input_before=None), start, start + size)
        for part in data.split()
        for start in range(0, part.u.shape[-1] - size + 1, size)
    ]
    return Record.join(pieces)


def input_spectrum(data: Record) -> Floats:
    """|U|² for U = rfft(u)/N, as [input, line], of inputs that stand still outside a record."""
    length = data.u.shape[-1]
    powers = power(np.fft.rfft(changes(data), norm="forward")).mean(axis=0)
    powers[:, 1:] /= change_gain(length)[1:]
    return np.asarray(powers)


def change_gain(length: int) -> Floats:
    """|1 − 1/z|² at each line."""
    return np.asarray(4 * np.sin(np.pi * np.arange(length // 2 + 1) / length) ** 2)


def powered_lines(input_power: Floats, length: int, fs_hz: float) -> Integers:
    """As `band_lines`, but any input's band counts, and not only what they share."""
    bands = [band_lines(row[None], length, fs_hz, None) for row in input_power]
    return np.arange(min(band[0] for band in bands), max(band[-1] for band in bands) + 1)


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


def input_lines(data: Record, input_power: Floats, length: int) -> Integers:
    """The lines at which the inputs [input, line] have power.

    A step has its power at the lowest lines, but tells of all: it counts by its changes.
    """
    if find_moves(data) is None:
        return powered_lines(input_power, length, data.fs_hz)
    lines = np.arange(1, (length + 1) // 2)
    level, gain = input_power[:, lines], change_gain(length)[lines]
    strong = _is_strong(level) | _is_strong(level * gain)
    noise = noise_of_changes(changes(data))[:, None] ** 2 / (2 * length)
    clear = np.all(strong & (level > _ABOVE_NOISE * noise), axis=0)
    return lines[clear] if clear.sum() >= _FEWEST_LINES else lines[np.any(strong, axis=0)]


def _is_strong(powers: Floats) -> NDArray[np.bool_]:
    return np.asarray(powers > _BAND_DEPTH * powers.max(axis=-1, keepdims=True))


def supported_lines(
    response: Complexes, variance: Floats, input_power: Floats, reach: int
) -> slice:
    """Up to where the input is strong, or further while the response stands above its noise."""
    ratios = running_mean(power(response), reach) / (running_mean(variance, reach) + 1e-300)
    good = (ratios > _SUPPORTED).any(axis=(1, 2)) | _is_strong(input_power.T).any(axis=0)
    return slice(max(int(np.flatnonzero(good)[-1]) + 1, _FEWEST_LINES))


def repeats_after(data: Record) -> int | None:
    """The shortest lag after which the inputs repeat, if they do so in the first record."""
    u = (data.u if data.r is None else data.r)[0, :, : data.split()[0].u.shape[-1]][:, :_LOOKED_AT]
    u = (u - u.mean(axis=-1, keepdims=True)) / (u.std(axis=-1, keepdims=True) + 1e-300)
    length = u.shape[-1]
    products = np.fft.irfft(power(np.fft.rfft(u, 2 * length)).sum(axis=0))[: length // 2 + 1]
    energy = np.cumsum((u**2).sum(axis=0))
    overlap = energy[::-1][: products.size] + energy[-1] - np.append(0, energy)[: products.size]
    likeness = 2 * products / (overlap + 1e-300)
    alike = (likeness > _ALIKE) & (np.minimum.accumulate(likeness) < 0)
    if not alike.any():
        return None
    first = int(np.argmax(alike))
    return first + int(np.argmax(likeness[first : first + first // 2]))


def running_mean(values: Floats, reach: int) -> Floats:
    """Along the first axis, over `reach` lines on each side."""
    window = np.ones(2 * min(reach, (len(values) - 1) // 2) + 1)
    sums = np.apply_along_axis(np.convolve, 0, values, window, "same")
    counts = np.convolve(np.ones(len(values)), window, "same")
    return np.asarray(sums / counts.reshape(-1, *[1] * (values.ndim - 1)))
