"""Lining up captures that start anywhere in the period."""

from __future__ import annotations

import numpy as np

from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power


def shift_towards(spectra: Complexes, expected: Complexes) -> tuple[Complexes, float]:
    """Shift [channel, line] in time until it is most like `expected`, and say how like, up to 1.

    Each channel counts equally, and the mean not at all.
    """
    norms = np.sqrt(power(spectra[:, 1:]).sum(axis=1) * power(expected[:, 1:]).sum(axis=1))
    used = norms > 0
    if not used.any():
        return spectra, 0.0
    cross = (spectra[used] * expected[used].conj() / norms[used, None]).mean(axis=0)
    cross[0] = 0
    points = 16 * cross.size
    turn = 2 * np.pi * float(np.argmax(np.fft.irfft(cross, points))) / points
    lines = np.arange(cross.size)
    for _ in range(4):  # Newton's method, from the best point of the grid
        turned = cross * np.exp(1j * lines * turn)
        if (curvature := float(np.sum(lines**2 * turned.real))) <= 0:
            break
        turn -= float(np.sum(lines * turned.imag)) / curvature
    shift = np.exp(1j * lines * turn)
    return spectra * shift, float(np.sum(cross * shift).real)


class Aligner:
    """Gives every capture the same timing against the signal that was played.

    The first is shifted to look like the signal itself. It shows the path to each channel, which
    predicts the others far better. One delay stays unknown, and it cancels in every estimate.
    """

    def __init__(self) -> None:
        self._paths: Complexes | None = None

    def first_of_record(self, spectra: Complexes, played: Complexes) -> tuple[Complexes, float]:
        # The most linear channel is the best clock: distortion would pull the others about.
        paths = np.ones(spectra.shape) if self._paths is None else self._paths
        alone = np.eye(len(spectra))[:, :, None] * paths * played
        best = max((shift_towards(spectra, one) for one in alone), key=lambda found: found[1])
        if self._paths is None:
            strength: Floats = power(played)
            self._paths = best[0] * played.conj() / (strength + 0.01 * strength[1:].max())
        return best
