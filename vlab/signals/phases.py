"""The phases of a multisine, which set its peaks and its amplitude distribution."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np

from vlab.core.frozen import Floats, Integers

Phases = Literal["random", "schroeder", "min-crest"]
PHASES: tuple[str, ...] = get_args(Phases)


def synthesize(lines: Integers, amplitudes: Floats, phases: Floats, period: int) -> Floats:
    """The sum of 2 a cos(2π k n / N + φ) over the lines, for phases [..., line]."""
    spectrum = np.zeros((*phases.shape[:-1], period // 2 + 1), dtype=complex)
    spectrum[..., lines] = amplitudes * np.exp(1j * phases)
    return np.fft.irfft(spectrum, period, norm="forward")


def choose_phases(
    kind: Phases, lines: Integers, amplitudes: Floats, realizations: int, rng: np.random.Generator
) -> Floats:
    """[realization, line]."""
    if kind == "schroeder":
        return np.tile(_schroeder(lines, amplitudes), (realizations, 1))
    phases = rng.uniform(0, 2 * np.pi, (realizations, lines.size))
    if kind == "min-crest":
        return np.array([_minimize_crest(lines, amplitudes, start) for start in phases])
    return phases


def orthogonal_turns(kind: Phases, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Phases to add, [realization, record, input, line], that make the records orthogonal."""
    realizations, _, inputs, lines = shape
    turns = 2 * np.pi * np.outer(np.arange(inputs), np.arange(inputs))[:, :, None] / inputs
    if kind != "random":
        return turns
    # A further random phase for each record makes their distortions independent.
    return turns + rng.uniform(0, 2 * np.pi, (realizations, inputs, 1, lines))


def _schroeder(lines: Integers, amplitudes: Floats) -> Floats:
    """A sweep that dwells on each line for a time in proportion to its power."""
    elapsed = np.cumsum(amplitudes**2) / np.sum(amplitudes**2)
    return np.concatenate([[0.0], -2 * np.pi * np.cumsum(np.diff(lines) * elapsed[:-1])])


def _minimize_crest(lines: Integers, amplitudes: Floats, phases: Floats) -> Floats:
    """Minimize ever higher p-norms, which tend to the peak value."""
    from scipy.optimize import minimize

    # Eight points on the fastest cycle hold down the peaks between the samples too.
    points = 1 << int(np.ceil(np.log2(8 * lines[-1])))

    def log_norm(trial: Floats, order: int) -> tuple[float, Floats]:
        wave = synthesize(lines, amplitudes, trial, points)
        peak = np.abs(wave).max()
        scaled = wave / peak
        odd_power = np.copysign(np.abs(scaled) ** (order - 1), scaled)
        total = np.sum(odd_power * scaled)
        pull = np.fft.rfft(odd_power)[lines].conj() * np.exp(1j * trial)
        gradient = -2 * amplitudes * pull.imag / (peak * total)
        return float(np.log(peak) + np.log(total) / order), gradient

    for order in (4, 16, 64, 256):
        options = {"maxiter": 60, "gtol": 1e-9}
        phases = minimize(log_norm, phases, (order,), "L-BFGS-B", jac=True, options=options).x
    return phases
