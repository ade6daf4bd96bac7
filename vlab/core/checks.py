"""Argument checks. Each returns the value in its working type or names what is wrong."""

from __future__ import annotations

import math
import numbers
import os
import zlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.words import counted

MAX_SAMPLES = 100_000_000
MAX_CHANNELS = 2_000
# The variance of a power is a fourth power, which must still fit in double precision.
LARGEST, SMALLEST = 1e60, 1e-60


def number(name: str, value: object) -> float:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()  # scipy.io.loadmat gives scalars as 1 × 1 arrays
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name}={value!r} must be a number")
    if isinstance(value, int) and abs(value) >= 2**1023:
        raise InputError(f"{name} has over 300 digits: give a number up to {LARGEST:g}")
    if not math.isfinite(value):
        raise InputError(f"{name}={value} must be finite")
    if abs(float(value)) > LARGEST:
        raise InputError(f"{name}={float(value):g} is too large: stay within ±{LARGEST:g}")
    return float(value)


def positive(name: str, value: object) -> float:
    checked = number(name, value)
    if checked <= 0:
        raise InputError(f"{name}={checked:g} must be greater than 0")
    if checked < SMALLEST:
        raise InputError(f"{name}={checked:g} is too small: give {SMALLEST:g} or more")
    return checked


def not_negative(name: str, value: object) -> float:
    checked = number(name, value)
    if checked < 0:
        raise InputError(f"{name}={checked:g} must be 0 or more")
    return checked


def within(name: str, value: object, low: float, high: float) -> float:
    if not low <= (checked := number(name, value)) <= high:
        raise InputError(f"{name}={checked:g} must lie between {low:g} and {high:g}")
    return checked


def count(name: str, value: object, minimum: int = 1, maximum: float = 10**15) -> int:
    checked = number(name, value)
    if checked != round(checked) or checked < minimum:
        raise InputError(f"{name}={value} must be a whole number, {minimum} or more")
    if checked > maximum:
        raise InputError(f"{name}={checked:.10g} is too large: give {maximum:,} or less")
    return round(checked)


def index(name: str, value: object, size: int) -> int:
    checked = count(name, value, minimum=0)
    if checked >= size:
        raise InputError(f"{name}={checked} does not exist: choose from 0 to {size - 1}")
    return checked


def choice(name: str, value: object, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name}={value!r} is unknown: choose from {', '.join(options)}")


def instance(name: str, value: object, kind: type, hint: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {type(value).__name__}: {hint}")


def switch(name: str, value: object) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise InputError(f"{name}={value!r} must be True or False")
    return bool(value)


def function(name: str, value: object, *, optional: bool = False) -> None:
    if not callable(value) and not (optional and value is None):
        raise InputError(f"{name} must be a function, not {type(value).__name__}")


def path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise InputError(f"{name}={value!r} must be the name of a file")
    return Path(value)


def total_samples(**factors: int) -> None:
    if (total := math.prod(factors.values())) > MAX_SAMPLES:
        product = " × ".join(f"{name}={value}" for name, value in factors.items())
        raise InputError(
            f"{product} makes {total:,} samples, more than the limit of {MAX_SAMPLES:,}: "
            "lower one of them"
        )


def band(name: str, value: object, fs_hz: float = math.inf) -> tuple[float, float]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError(f"{name}={value!r} must be a pair (lowest, highest) in Hz")
    low, high = number(name, value[0]), number(name, value[1])
    shown = f"{name}=({low:g}, {high:g})"
    if not 0 <= low <= high:
        raise InputError(f"{shown} must run from a low to a high frequency, neither below 0")
    if high > fs_hz / 2:
        raise InputError(f"{shown} reaches past {fs_hz / 2:g} Hz, half of fs_hz")
    return low, high


def rectangular(name: str, value: ArrayLike) -> NDArray[Any]:
    try:
        return np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length") from None


def complex_array(name: str, value: ArrayLike) -> Complexes:
    if (given := rectangular(name, value)).dtype.kind != "c":
        return real_array(name, given).astype(complex)
    return np.asarray(real_array(name, given.real) + 1j * real_array(name, given.imag))


def real_array(name: str, value: ArrayLike, largest: float = LARGEST) -> Floats:
    """A finite, non-empty copy in double precision."""
    given = rectangular(name, value)
    if given.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {given.dtype}")
    if given.size == 0:
        raise InputError(f"{name} is empty: its shape is {given.shape}")
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked values: fill or remove them")
    array = np.array(given, dtype=np.float64, order="C")
    if -largest < array.min() and array.max() < largest:
        return array
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise InputError(f"{name}{place} is NaN or infinite: repair or cut out that part")
    raise InputError(
        f"{name} reaches {np.abs(array).max():g}, which is too large: stay within ±{largest:g}"
    )


def records(name: str, value: ArrayLike) -> Floats:
    """An array [record, channel, sample], from one that may lack the leading axes."""
    try:
        rectangular(name, value)
    except InputError as error:
        raise InputError(f"{error}: for such records, use Record.join") from None
    array = real_array(name, value)
    if not 1 <= array.ndim <= 3:
        raise InputError(
            f"{name} has shape {array.shape}: give (sample,), (channel, sample) "
            "or (record, channel, sample)"
        )
    shaped = array.reshape((1,) * (3 - array.ndim) + array.shape)
    samples_last(name, shaped)
    return shaped


def samples_last(name: str, array: Floats) -> None:
    channels, samples = array.shape[-2:]
    if samples < max(4, channels):
        raise InputError(
            f"{name} has {counted(channels, 'channel')} of {counted(samples, 'sample')}: time "
            "belongs on the last axis, with at least 4 samples"
        )


def lines(name: str, value: ArrayLike, period: int) -> Integers:
    """Sorted DFT line numbers between DC and the Nyquist line, both left out."""
    if rectangular(name, value).dtype.kind == "b":
        raise InputError(f"{name} must hold line numbers, not a mask: use numpy.flatnonzero")
    array = real_array(name, value).ravel()
    bad = array[(array != np.round(array)) | (array < 1) | (2 * array >= period)]
    if bad.size:
        raise InputError(
            f"{name} holds {bad[0]:g}: lines are whole numbers from 1 to {(period - 1) // 2} "
            f"for a period of {period} samples"
        )
    whole = array.astype(np.int64)
    return whole if np.all(whole[1:] > whole[:-1]) else np.unique(whole)


def zipper(value: ArrayLike, excited: ArrayLike | None, inputs: int) -> Integers:
    """The input that excites each line."""
    array = real_array("zipper", value)
    owned = np.zeros(0) if excited is None else real_array("excited", excited)
    if array.ndim != 1 or array.shape != owned.shape or np.any(np.diff(owned) <= 0):
        raise InputError("zipper needs excited, in rising order, and one input for each line")
    if not np.array_equal(np.unique(array), np.arange(inputs)):
        raise InputError(f"zipper must give lines to each of the inputs 0 to {inputs - 1}")
    return array.astype(np.int64)


def per_channel(name: str, value: ArrayLike, channels: int) -> Floats:
    array = real_array(name, value).ravel()
    if array.size not in {1, channels}:
        raise InputError(f"{name} has {array.size} values: give one, or one for each of {channels}")
    return np.broadcast_to(array, channels).copy()


def generator(seed: int | None, purpose: str) -> np.random.Generator:
    """A random stream of its own for each purpose, so that one seed may serve them all."""
    if seed is not None and (isinstance(seed, bool) or not isinstance(seed, int | np.integer)):
        raise InputError(f"seed={seed!r} must be a whole number, or None for a fresh one")
    if seed is not None and seed < 0:
        raise InputError(f"seed={seed} must be 0 or more")
    key = zlib.crc32(purpose.encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key,)))
