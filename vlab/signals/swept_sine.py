"""A sine whose frequency moves slowly through a band."""

from __future__ import annotations

from typing import Literal

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.core.frozen import Floats, frozen
from vlab.core.sampling import fade
from vlab.signals.signal import Signal

_FADE_CYCLES = 3


@frozen
class SweptSine(Signal):
    """A swept sine, made by `vlab.swept_sine`.

    Attributes:
        frequency_hz: The instantaneous frequency at each sample.
    """

    frequency_hz: Floats


def swept_sine(
    *,
    fs_hz: float,
    start_hz: float,
    stop_hz: float,
    duration_s: float,
    amplitude: float = 1.0,
    offset: float = 0.0,
    spacing: Literal["linear", "log"] = "linear",
    inputs: int = 1,
    input: int = 0,
) -> SweptSine:
    """A sweep of constant amplitude, which fades in and out over three cycles.

    Args:
        fs_hz: The sampling rate.
        start_hz: The first frequency.
        stop_hz: The last. It may be below the first.
        duration_s: The length of the sweep.
        amplitude: The peak value.
        offset: The mean value.
        spacing: "linear" takes equal time for each hertz, and "log" for each octave.
        inputs: The number of channels.
        input: The one that is swept. The others stay at the offset.
    """
    fs_hz = check.positive("fs_hz", fs_hz)
    ends = [
        check.positive(name, value)
        for name, value in (("start_hz", start_hz), ("stop_hz", stop_hz))
    ]
    if max(ends) >= fs_hz / 2 or ends[0] == ends[1]:
        raise InputError(
            f"start_hz={ends[0]:g} and stop_hz={ends[1]:g} must differ, and stay under "
            f"{fs_hz / 2:g} Hz, half of fs_hz"
        )
    check.choice("spacing", spacing, ("linear", "log"))
    length, inputs = (
        round(check.positive("duration_s", duration_s) * fs_hz),
        check.count("inputs", inputs, maximum=check.MAX_CHANNELS),
    )
    check.total_samples(samples=length, inputs=inputs)
    frequency_hz = (np.linspace if spacing == "linear" else np.geomspace)(ends[0], ends[1], length)
    cycles = (np.cumsum(frequency_hz) - (frequency_hz + ends[0]) / 2) / fs_hz
    if not length or cycles[-1] < 8 * _FADE_CYCLES:
        raise InputError(
            f"duration_s={duration_s:g} holds under {8 * _FADE_CYCLES} cycles: lengthen it"
        )
    wave = check.positive("amplitude", amplitude) * np.sin(2 * np.pi * cycles)
    for end, edge in ((wave, cycles), (wave[::-1], cycles[-1] - cycles[::-1])):
        count = int(np.searchsorted(edge, _FADE_CYCLES))
        end[:count] *= 1 - fade(count)
    samples = (
        check.number("offset", offset)
        + np.eye(inputs)[check.index("input", input, inputs), :, None] * wave
    )
    design = {"start_hz": ends[0], "stop_hz": ends[1], "duration_s": duration_s, "spacing": spacing}
    description = {"kind": "swept sine", "amplitude": amplitude, "offset": offset, **design}
    return SweptSine(
        samples=samples, fs_hz=fs_hz, frequency_hz=frequency_hz, description=description
    )
