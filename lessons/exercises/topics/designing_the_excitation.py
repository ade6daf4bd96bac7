"""A multisine, its spectrum and its crest factor."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from lessons.exercises.case import Answer, Array, Case, count


def _design(rng: Generator) -> tuple[int, Array, Array, Array]:
    period, tones = 2 * count(rng, 30, 60), count(rng, 4, 9)
    lines = np.sort(rng.choice(np.arange(1, 25), tones, replace=False))
    return period, lines, rng.uniform(0.2, 2, tones), rng.uniform(-3, 3, tones)


def _wave(period: int, lines: Array, amplitudes: Array, phases: Array) -> Array:
    half = np.zeros(period // 2 + 1, complex)
    half[lines] = amplitudes / 2 * np.exp(1j * phases)
    return np.fft.irfft(half, norm="forward")


def multisine(rng: Generator) -> Case:
    period, lines, amplitudes, phases = _design(rng)

    def with_phases(other: Array) -> Array:
        return _wave(period, lines, amplitudes, other)

    truth = with_phases(phases)
    ramp = 2 * np.pi * np.outer(np.linspace(0, 1, period), lines)
    mistakes = {
        "Each cosine has amplitude A. Only its DFT line holds A/2.": truth / 2,
        "Each cosine has amplitude A, so its DFT line must hold A/2.": 2 * truth,
        "np.fft.irfft divides by N, so multiply by N.": truth / period,
        "np.fft.irfft needs N A/2 on each line, not A.": 2 * truth / period,
        "Use cosines, not sines.": with_phases(phases - np.pi / 2),
        "Add the phases, do not subtract them.": with_phases(-phases),
        "The phases are in radians already, not in degrees.": with_phases(np.radians(phases)),
        "np.cos takes radians, not degrees.": with_phases(np.degrees(phases)),
        "The phases are missing.": with_phases(0 * phases),
        "Count n from 0, not from 1.": np.roll(truth, -1),
        "The last sample is n = N - 1. Sample N belongs to the next period.": (
            np.cos(ramp + phases) @ amplitudes
        ),
    }
    arguments = {"N": period, "lines": lines, "amplitudes": amplitudes, "phases": phases}
    return Case(arguments, [Answer("u", truth, "(N,)", mistakes)])


def amplitudes_and_phases(rng: Generator) -> Case:
    period, lines, amplitudes, phases = _design(rng)
    mistakes = {
        "The DFT divided by N gives A/2, so double it.": amplitudes / 2,
        "Divide the DFT by N.": amplitudes * period,
        "Divide the DFT by N, and then double it.": amplitudes * period / 2,
        "This is the rms value of each cosine, not its amplitude.": amplitudes / 2**0.5,
    }
    quadrant = {"np.arctan loses the quadrant. Use np.angle.": np.arctan(np.tan(phases))}
    return Case(
        {"u": _wave(period, lines, amplitudes, phases), "lines": lines},
        [
            Answer("amplitudes", amplitudes, "(F,)", mistakes),
            Answer("phases", phases, "(F,)", quadrant, kind="phase"),
        ],
    )


def crest_factor(rng: Generator) -> Case:
    period, lines, amplitudes, _ = _design(rng)
    # All cosines are at their lowest at one sample, and Parseval's theorem gives the rms value.
    u = np.roll(_wave(period, lines, amplitudes, np.full(lines.size, np.pi)), count(rng, 0, period))
    peak, rms = amplitudes.sum(), np.sqrt(amplitudes @ amplitudes / 2)
    mistakes = {
        "The peak may be negative: take abs before max.": u.max() / rms,
        "Take the root of the mean square.": peak / rms**2,
        "The rms value needs the mean of the squares, not their sum.": peak / rms / period**0.5,
        "The mean square divides by N, not by N - 1.": peak / rms * (1 - 1 / period) ** 0.5,
        "Give the ratio itself, not its level in dB.": 20 * np.log10(peak / rms),
    }
    return Case({"u": u}, [Answer("crest", peak / rms, mistakes=mistakes)])


PARTS = (multisine, amplitudes_and_phases, crest_factor)
