"""The ratio of spectra, for steps and hits that start and end at rest."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vlab.core.data import Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.interpolation import interpolate_linearly
from vlab.core.power import power
from vlab.nonparametric._regression import from_cross_spectra, product
from vlab.nonparametric.aperiodic import NOT_PERIODIC, input_lines, running_mean, supported_lines
from vlab.nonparametric.frf import FrequencyResponse, estimates_disturbed, origin_of
from vlab.nonparametric.moves import Move, find_moves, input_error, steadied

_LEAD = 0.1  # of the pause before a move, which shows the level at rest
_TAIL = 0.25  # of a hit, which shows the noise and the final level
_AT_REST = 0.03  # of the response's range
_NOISE_RANGE = 6  # standard deviations, from the lowest sample of some noise to the highest
_CLEAR = 4  # standard errors
_SHORTEST = 32  # samples in a hit, so that its tail has a spectrum
_NOISE_LINES = 8  # on each side, over which the noise's spectrum is averaged
_ROUNDING = 1e-24  # of the strongest line, for data without noise
_FREEDOM = 8  # about what that average has, as a window makes neighbours alike

_NOT_AT_REST = Notice(
    "not-at-rest",
    "The response has not come to rest when the record ends. That causes leakage, whose bias "
    "the bounds do not include. Record for longer.",
)


class _Hit(NamedTuple):
    signals: Floats  # the inputs, the outputs and the references, [channel, sample]
    lead: int  # samples before the first move


def estimate_ratio(data: Record) -> FrequencyResponse:
    """The response from transients, with the hits of all records averaged.

    A signal that rests at x₀ before its n samples and at x₁ after them has the exact spectrum

        X = Σ (x(t) − x₁) z⁻ᵗ + (x₁ − x₀) / (1 − z⁻¹),    and    G = Σ Y conj(U) / Σ |U|²

    over the hits. The variance is that of the noise in their last quarter, or of the scatter
    between them if that is larger. The input's noise is taken off where it
    stands still. A reference takes the place of U in conj(U).

    Source: the empirical transfer function estimate of Ljung (1999). The rest is our own addition.
    """
    moves, inputs, outputs = find_moves(data), len(data.inputs), len(data.outputs)
    if not moves:
        raise InputError("The ratio of spectra needs steps or hits: this input keeps moving")
    own, measured, data = slice(inputs, inputs + outputs), data, steadied(data, moves)
    hits = [
        hit
        for at, part in enumerate(data.split())
        for hit in _hits(part, [move for move in moves if move.record == at], own)
    ]
    length = max(hit.signals.shape[-1] for hit in hits)
    spectra = np.array([_spectrum(hit, length) for hit in hits]).swapaxes(1, 2)[..., None]
    lines = input_lines(measured, power(spectra[:, :, :inputs, 0]).mean(axis=0).T, length)
    u, y, r = np.split(spectra[:, lines], [own.start, own.stop], axis=2)
    estimate = from_cross_spectra(u, y, r if r.size else u)

    noise = np.mean([_tail_noise(hit.signals[own], length, lines) for hit in hits], axis=0)
    on_input = input_error(measured, moves, lines, length)[:, None] / len(hits)
    noise += (power(estimate.response) * on_input).sum(axis=-1)
    noise += _ROUNDING * power(y).max(axis=(0, 1, 3))
    disturbance, spare = noise, len(hits) - inputs
    if spare:
        scatter = power(y - product(estimate.response, u)).sum(axis=(0, 3)) / spare
        disturbance = np.maximum(noise, running_mean(scatter, _NOISE_LINES))
    levels = np.mean([_level_noise(hit, own, length, lines) for hit in hits], axis=0)
    variance = (disturbance + levels)[:, :, None] * estimate.gain
    input_power = power(u).mean(axis=(0, 3))
    kept = supported_lines(estimate.response, variance, input_power, _NOISE_LINES)
    settled = all(_is_at_rest(_tail(hit.signals[own]), hit.signals[own]) for hit in hits)
    first = hits[0].signals[:, : hits[0].lead].mean(axis=-1)
    # An error in a level at rest is the same error at every line.
    turn = np.angle(_step(length)[lines, None, None] * u[0].conj().swapaxes(1, 2))
    shared = np.sqrt(levels[:, :, None] * estimate.gain) * np.exp(1j * turn)
    return FrequencyResponse(
        frequency_hz=lines[kept] * (data.fs_hz / length),
        response=estimate.response[kept],
        noise_variance_of_mean=None,
        total_variance_of_mean=variance[kept],
        input_power=input_power[kept],
        realizations=len(hits),
        **origin_of(data, (first[:inputs], first[own])),
        warnings=(*data.warnings, *([] if settled else [_NOT_AT_REST]), NOT_PERIODIC),
        coherence=np.maximum(1 - disturbance / power(y).mean(axis=(0, 3)), 0)[kept],
        disturbance_power=disturbance[kept],
        _starts_steady=data.input_before is None,
        _freedom=_FREEDOM,
        _resample=partial(
            estimates_disturbed,
            (disturbance[:, :, None] * estimate.gain)[kept],
            shared[None, kept],
        ),
    )


def _hits(record: Record, moves: list[Move], outputs: slice) -> list[_Hit]:
    """Cut before each move that finds the outputs at rest."""
    signals = np.concatenate([x[0] for x in (record.u, record.y, record.r) if x is not None])
    if not moves:
        return []
    if record.input_before is not None:
        before = signals[:, 0].copy()
        before[: outputs.start] = record.input_before[0]
        signals = np.column_stack([before, signals])
        moves = [move._replace(start=move.start + 1, stop=move.stop + 1) for move in moves]
    y, cuts = signals[outputs], [(0, moves[0].start)]
    if not _is_at_rest(y[:, : moves[0].start], y):
        raise InputError(
            "The ratio of spectra needs a system that is at rest before the first move"
        )
    for earlier, move in pairwise(moves):
        pause = move.start - earlier.stop
        quiet = y[:, move.start - int(_TAIL * pause) : move.start]
        cut = move.start - max(int(_LEAD * pause), 1)
        long = min(cut - cuts[-1][0], y.shape[-1] - cut, pause) >= _SHORTEST
        if long and _is_at_rest(quiet, y[:, cuts[-1][0] : move.start]):
            cuts.append((cut, move.start - cut))
    if y.shape[-1] - moves[-1].stop < _TAIL * max(y.shape[-1] - cuts[-1][0], _SHORTEST):
        if len(cuts) == 1:
            raise InputError("The ratio of spectra needs an input that stands still at the end")
        signals = signals[:, : cuts.pop()[0]]
    ends = [*(cut for cut, _ in cuts[1:]), None]
    return [_Hit(signals[:, cut:end], lead) for (cut, lead), end in zip(cuts, ends, strict=True)]


def _white_noise(values: Floats) -> Floats:
    """The standard deviation for each row, which a slow response hardly changes."""
    return np.asarray(np.median(np.abs(np.diff(values)), axis=-1) / 0.954)


def _is_at_rest(stretch: Floats, response: Floats) -> bool:
    allowed = _AT_REST * np.ptp(response, axis=-1) + _NOISE_RANGE * _white_noise(response)
    return bool(np.all(np.ptp(stretch, axis=-1) <= allowed))


def _tail(signals: Floats) -> Floats:
    return signals[:, -int(_TAIL * signals.shape[-1]) :]


def _step(length: int) -> Complexes:
    """The spectrum of a unit step, 1 / (1 − 1/z), with 0 at DC."""
    delays = np.exp(-2j * np.pi * np.arange(1, length // 2 + 1) / length)
    return np.append(0, 1 / (1 - delays))


def _rise(hit: _Hit) -> tuple[Floats, Floats]:
    """The final level less the first, and its variance. Both are 0 if only noise parts them."""
    tail = _tail(hit.signals)
    rise = tail.mean(axis=-1) - hit.signals[:, : hit.lead].mean(axis=-1)
    variance = tail.var(axis=-1) * (1 / hit.lead + 1 / tail.shape[-1])
    clear = rise**2 > _CLEAR**2 * variance
    return rise * clear, variance * clear


def _spectrum(hit: _Hit, length: int) -> Complexes:
    settled = hit.signals - _tail(hit.signals).mean(axis=-1, keepdims=True)
    spectrum = np.fft.rfft(settled, length) + np.outer(_rise(hit)[0], _step(length))
    return np.asarray(spectrum / length)


def _level_noise(hit: _Hit, outputs: slice, length: int, lines: Integers) -> Floats:
    return np.outer(power(_step(length)[lines] / length), _rise(hit)[1][outputs])


def _tail_noise(y: Floats, length: int, lines: Integers) -> Floats:
    """[line, output]: what noise like that of the tail adds to the spectrum of the whole hit."""
    tail = _tail(y) - _tail(y).mean(axis=-1, keepdims=True)
    window = np.hanning(tail.shape[-1] + 2)[1:-1]
    density = power(np.fft.rfft(tail * window)).T[1:] / (window @ window)
    known = np.arange(1, len(density) + 1) / tail.shape[-1]
    # A peak, such as a mode that still rings, keeps its height.
    smooth = np.maximum(running_mean(density, _NOISE_LINES), running_mean(density, 1) / 2)
    return np.asarray(interpolate_linearly(smooth, known, lines / length) * y.shape[-1] / length**2)
