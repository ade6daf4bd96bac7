"""Finding a delay of whole samples."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.nonparametric.aperiodic import repeats_after
from vlab.parametric.in_time._starts import iterate, slow_denominators
from vlab.parametric.in_time.fitting import (
    Fit,
    improvement,
    is_better,
    minimize,
)
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.polynomials import delayed, run

# Of the shortest record, so that enough of it still shows the response.
_LONGEST, _LONGEST_AFTER_FEW_MOVES = 0.4, 0.8
_RISEN = 0.1  # of the output's range
_PAST_OUTPUTS = 8  # of the ARX model in the scan: enough for two resonances and some noise
_QUICK = 8  # iterations for a neighbouring delay, which starts close
_MOST_STEPS = 40
_EQUAL = 4  # two standard deviations, squared


def estimate_delay(structure: Structure, data: TimeData) -> Fit:
    """The plant model of these orders with the delay that fits best."""
    # Dropping the first samples would let the initial state explain the response to a lone step.
    plant = replace(structure, noise_zeros=0, noise_poles=0, held=data.has_few_moves)
    fits = [
        minimize(replace(plant, delay=delay), data, iterations=_QUICK)
        for delay in sorted({0, *_onsets(plant, data)})
    ]
    best = refine_delay(min(fits, key=lambda fit: fit.variance))
    if fits[0].structure.delay < best.structure.delay and not is_better(
        fits[0].errors, best.errors, 1
    ):
        best = refine_delay(fits[0])
    return best


def longest_delay(structure: Structure, data: TimeData) -> int:
    longest = int((_LONGEST_AFTER_FEW_MOVES if data.has_few_moves else _LONGEST) * data.shortest)
    while longest and not data.has_room(structure.size, longest):
        longest -= 1
    return longest


def _onsets(plant: Structure, data: TimeData) -> list[int]:
    """The lags at which the input tells most that the output's own past does not.

    Under noise that lag shows only in smoothed data, so each smoothing gives a candidate.
    """
    longest, lags = longest_delay(plant, data), []
    if period := repeats_after(data.record):
        longest = min(longest, period // 2)
    for f in [np.ones(1), *slow_denominators(replace(plant, poles=2), data.parts)[1:]]:
        gains = np.zeros(longest + 1)
        for part in data.parts:
            u, y = run([1.0], f, part.u - part.u[:, :1]), run([1.0], f, part.y - part.y[0])
            past = np.vstack([delayed(y, range(1, _PAST_OUTPUTS + 1)), np.ones(y.size)])
            past[:, :_PAST_OUTPUTS] = 0
            basis = np.linalg.qr(past.T).Q.T
            left = np.where(np.arange(y.size) < _PAST_OUTPUTS, 0, y - (basis @ y) @ basis)
            spectra = np.fft.rfft(np.vstack([left, basis]), 2 * y.size)
            for row in u:
                sums = np.fft.irfft(spectra * np.fft.rfft(row, 2 * y.size).conj())[:, : longest + 1]
                energy = np.cumsum(row**2)[::-1][: longest + 1]
                new = energy - np.sum(sums[1:] ** 2, axis=0)
                gains += sums[0] ** 2 / np.maximum(new, 1e-12 * energy[0] + 1e-300)
        lags.append(int(np.argmax(gains)))
    if data.has_few_moves and data.moves:
        first = data.moves[0]
        y = data.parts[first.record].y
        away = np.abs(y[first.start :] - np.median(y[: first.start + 1]))
        lags.append(min(int(np.argmax(away > _RISEN * away.max())), longest))
    return lags


def refine_delay(fit: Fit, reach: int | None = None) -> Fit:
    """Walk to the best delay nearby, in steps that double while they pay.

    Of delays that fit equally well, a numerator that starts with 0 loses to the longer one.
    """
    data, fits = fit.data, {fit.structure.delay: fit}
    longest = longest_delay(fit.structure, data)

    def at(delay: int) -> Fit:
        if delay not in fits:
            near = fits[min(fits, key=lambda known: abs(known - delay))]
            structure = replace(near.structure, delay=delay)
            guess = iterate(structure, data.parts, structure.split(near.parameters)[1], 2)
            guess = min(guess, near.parameters, key=lambda x: structure.cost(x, data.parts))
            fits[delay] = minimize(structure, data, [guess], afresh=False, iterations=_QUICK)
        return fits[delay]

    best = fit.structure.delay
    step = max(1, best // 4) if reach is None else reach
    for _ in range(_MOST_STEPS):
        if not step:
            break
        tries = [delay for delay in (best - step, best + step) if 0 <= delay <= longest]
        better = next((x for x in tries if improvement(at(best).errors, at(x).errors) > 1), None)
        if better is None:
            step //= 2
        else:
            best, step = better, 2 * step
    lowest = at(best)
    for delay in range(best + 1, min(best + fit.structure.zeros, longest) + 1):
        if improvement(at(delay).errors, lowest.errors) > _EQUAL:
            break
        best = delay
    return minimize(at(best).structure, data, [at(best).parameters], afresh=False)
