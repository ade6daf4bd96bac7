"""Pseudo-random binary sequences."""

from __future__ import annotations

import numpy as np

from vlab.core import checks as check
from vlab.core.errors import InputError
from vlab.signals.signal import PeriodicSignal

_MAX_BITS = 26


def prbs(
    *,
    fs_hz: float,
    bits: int,
    rms: float = 1.0,
    offset: float = 0.0,
    samples_per_bit: int = 1,
    inverse_repeat: bool = False,
    seed: int | None = None,
) -> PeriodicSignal:
    """A maximum-length binary sequence with a period of (2**bits − 1) × samples_per_bit.

    Args:
        fs_hz: The sampling rate.
        bits: The length of the shift register.
        rms: The signal switches between offset − rms and offset + rms.
        offset: The value halfway between the two levels.
        samples_per_bit: Holding each bit longer moves the power to lower frequencies.
        inverse_repeat: Invert every other bit. That doubles the period and leaves the even
            lines empty, so that they show even distortion.
        seed: Fixes where in the sequence the period starts.
    """
    from scipy.signal import max_len_seq

    bits = check.count("bits", bits, minimum=3)
    if bits > _MAX_BITS:
        raise InputError(f"bits={bits} makes too long a period: use {_MAX_BITS} or fewer")
    rms, offset = check.positive("rms", rms), check.number("offset", offset)
    samples_per_bit = check.count("samples_per_bit", samples_per_bit)
    inverse_repeat = check.switch("inverse_repeat", inverse_repeat)
    check.total_samples(period=2**bits - 1, samples_per_bit=samples_per_bit)
    sequence = 2.0 * max_len_seq(bits)[0] - 1
    sequence = np.roll(sequence, check.generator(seed, "prbs").integers(sequence.size))
    if inverse_repeat:
        sequence = np.tile(sequence, 2) * np.tile([1, -1], sequence.size)
    design = {"bits": bits, "samples_per_bit": samples_per_bit, "inverse_repeat": inverse_repeat}
    return PeriodicSignal(
        samples=offset + rms * np.repeat(sequence, samples_per_bit),
        fs_hz=fs_hz,
        description={"kind": "prbs", "rms": rms, "offset": offset, **design, "seed": seed},
    )
