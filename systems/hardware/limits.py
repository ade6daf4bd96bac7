"""What a device can play, and the nearest signal that it can."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import vlab
from vlab.core.sampling import interpolate
from vlab.signals.adapt import offset_of, rescaled, resized

_HEADROOM = 0.98  # for peaks between the points at which the signal is looked at


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The signals that a device can play.

    Attributes:
        fs_hz: The lowest and the highest sampling rate.
        max_samples: The most samples in a period, or in a record that is not periodic.
        input_range: The lowest and the highest value at the plant's input.
        offset: Whether a signal may have a mean.
        periodic_only: Whether a signal must be periodic.
        rates: In words, which rates within `fs_hz` are possible.
    """

    fs_hz: tuple[float, float]
    max_samples: int
    input_range: tuple[float, float]
    offset: bool = True
    periodic_only: bool = False
    rates: str = "any"


def nearest_signal(
    signal: vlab.Signal, limits: Limits, playable_hz: Callable[[float, int], float]
) -> tuple[vlab.Signal, list[str]]:
    """The nearest signal within the limits, and what had to change.

    `playable_hz` gives the nearest possible rate for a rate and a length.
    """
    faults = []
    if limits.periodic_only and not isinstance(signal, vlab.PeriodicSignal):
        faults.append("it is not periodic")
        samples = signal.samples[..., : limits.max_samples]
        signal = vlab.PeriodicSignal(samples=samples, fs_hz=signal.fs_hz)
    given = signal.samples.shape[-1]
    if (length := min(given, limits.max_samples)) < given:
        faults.append(f"it has {given:,} samples, and the limit is {limits.max_samples:,}")
    low, high = limits.fs_hz
    fs_hz = playable_hz(min(max(signal.fs_hz, low), high), length)
    if math.isclose(fs_hz, signal.fs_hz, rel_tol=1e-6):
        fs_hz = signal.fs_hz
    elif low <= signal.fs_hz <= high:
        faults.append(f"fs_hz={signal.fs_hz:.10g} is not among its rates ({limits.rates})")
    else:
        faults.append(f"fs_hz={signal.fs_hz:.10g} is outside {low:g} to {high:g} Hz")
    if (fs_hz, length) != (signal.fs_hz, given):
        signal = resized(signal, fs_hz, length)
    return _within_range(signal, limits, faults), faults


def _within_range(signal: vlab.Signal, limits: Limits, faults: list[str]) -> vlab.Signal:
    (low, high), given = limits.input_range, float(offset_of(signal)[0])
    offset, gain = given, 1.0
    designed = isinstance(signal, vlab.Multisine | vlab.Noise | vlab.PeriodicNoise)
    if not limits.offset and abs(given) > (0 if designed else 0.05 * signal.samples.std()):
        faults.append(f"it has an offset of {given:.3g}, which the device does not pass")
        offset = 0.0
    elif not low < given < high:
        offset = float(np.clip(given, low + (high - low) / 4, high - (high - low) / 4))
    # The device plays the band-limited signal, whose peaks lie between the samples.
    swings = np.array(
        [(wave.min(), wave.max()) for wave in (interpolate(one, 8) for one in signal.samples)]
    )
    down, up = given - swings.min(), swings.max() - given
    if not low <= given - down <= given + up <= high:
        faults.append(
            f"it swings from {given - down:.3g} to {given + up:.3g}, beyond {low:.3g} to {high:.3g}"
        )
    if offset - down < low or offset + up > high:
        gain = _HEADROOM * min(
            (offset - low) / max(down, 1e-300), (high - offset) / max(up, 1e-300)
        )
    return signal if (offset, gain) == (given, 1.0) else rescaled(signal, gain, offset)


def describe(signal: vlab.Signal) -> str:
    """The design values of a signal, as they can be typed in again."""
    length, offset = signal.samples.shape[-1], float(offset_of(signal)[0])
    rms = float(signal.description.get("rms") or signal.samples.std())
    parts = [
        f"fs_hz={signal.fs_hz:.10g}",
        f"{'period' if isinstance(signal, vlab.PeriodicSignal) else 'samples'}={length}",
        f"rms={rms:.3g}",
        f"offset={offset if abs(offset) > 1e-9 * rms else 0:.3g}",
    ]
    if band := signal.description.get("band_hz"):
        parts.insert(2, f"band_hz=({band[0]:.6g}, {band[1]:.6g})")
    return ", ".join(parts)
