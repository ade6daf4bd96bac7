"""The response in time of a rational model: forced, and free from an initial state."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vlab.core.errors import InputError
from vlab.core.filters import TIME_CONSTANTS_TO_SETTLE
from vlab.core.frozen import Complexes, Floats
from vlab.core.sampling import pad_to_rest
from vlab.parametric.polynomials import regress, run
from vlab.spectra.periodic import through

_LARGEST_GROWTH = 1e9  # over a record; beyond it, rounding decides the output
_LONGEST_PADDING = 100  # records; a model that settles more slowly is stepped in time


def longest_padding(length: int) -> int:
    """The most samples in which a model may settle, for `by_transform`."""
    return _LONGEST_PADDING * max(length, 1000)


def grows_too_far(poles: Complexes, length: int) -> bool:
    """For poles in the z plane."""
    return bool(length * np.log(np.abs(poles).max(initial=1)) > np.log(_LARGEST_GROWTH))


def require_bounded(poles: Complexes, length: int) -> None:
    if grows_too_far(poles, length):
        raise InputError(
            f"The model is unstable, so it cannot be simulated for {length} samples: its output "
            f"grows over {_LARGEST_GROWTH:g} times. Simulate it in a feedback loop instead, with "
            "to_control()"
        )


def by_recursion(numerator: Floats, denominator: Floats, lag: float, u: Floats) -> Floats:
    """For polynomials in 1/z. A fraction of a sample in the lag is interpolated."""
    time = np.arange(-1, u.shape[-1])
    late = [np.interp(time[1:] - lag, time, np.append(0, row)) for row in u] if lag else u
    return np.array(
        [sum(run(b, denominator, x) for b, x in zip(row, late, strict=True)) for row in numerator]
    )


def by_transform(
    evaluate: Callable[[Floats], Complexes], settling: int, fs_hz: float, u: Floats
) -> Floats:
    padded = pad_to_rest(u, settling)
    response = evaluate(np.fft.rfftfreq(padded.shape[-1], 1 / fs_hz))
    spectrum = through(response, np.fft.rfft(padded))
    return np.fft.irfft(spectrum, padded.shape[-1])[..., : u.shape[-1]]


def by_ramps(numerator: Floats, denominator: Floats, fs_hz: float, lag: float, u: Floats) -> Floats:
    """For polynomials in s that do not settle. The input is straight between its samples."""
    from scipy.signal import lsim

    if numerator.shape[-1] > denominator.size:
        raise InputError("The model does not settle and has more zeros than poles: lower zeros")
    time = np.arange(u.shape[-1], dtype=float)
    per_sample = fs_hz ** -np.arange(denominator.size, dtype=float)
    b, a = numerator * per_sample[-numerator.shape[-1] :], denominator * per_sample
    late = by_recursion(np.eye(len(u))[..., None], np.ones(1), lag, u)
    states = [lsim(([1.0], a), row, time)[2].reshape(time.size, -1) for row in late]
    b = np.pad(b, ((0, 0), (0, 0), (a.size - b.shape[-1], 0)))
    taps = b[..., 1:] - b[..., :1] * a[1:]  # of the controllable canonical form
    return np.asarray(np.einsum("oic,itc->ot", taps, states) + b[..., 0] @ late)


def free_response(poles: Complexes, left: Floats, blind: int, length: int) -> Floats:
    """The sum of modes that fits `left` [output, sample] best after its first `blind` samples.

    The poles are in the z plane, and the result has `length` samples.
    """
    free, poles = np.zeros((len(left), length)), poles[(poles.imag >= 0) & (poles != 0)]
    if not poles.size or left.shape[-1] <= blind:
        return free
    decay = max(-np.log(np.abs(poles).max()), 1e-12)
    head = int(min(length - blind, TIME_CONSTANTS_TO_SETTLE / decay + 2 * poles.size))
    # Held above the subnormal numbers, which are slow.
    exponents = np.outer(np.log(poles), np.arange(head))
    waves = np.exp(np.maximum(exponents.real, -100) + 1j * exponents.imag)
    modes = np.vstack([waves.real, waves.imag[poles.imag > 0]])
    for row, target in zip(free, left[:, blind : blind + head], strict=True):
        row[blind : blind + head] = regress(modes[:, : target.size], target) @ modes
    return free
