"""Telling a swept sine from other inputs."""

from __future__ import annotations

import numpy as np

from vlab.core.data import Record
from vlab.core.power import power

_PIECES = 32
_SHORTEST_PIECE = 16  # samples
_SILENT = 0.01  # of the loudest piece's power
_NEAR, _WINDOW_LINES = 0.25, 2  # a tone stays within this share of its frequency, and the window
_PURE = 0.75  # of a piece's power; a shaker distorts its force near a resonance
_MOST = 0.8  # of the pieces
_LEAST_SPAN = 1.1  # the highest frequency over the lowest
_FEWEST_CYCLES = 1.5  # in the usual piece; a slower wave may be any drift


def is_swept_sine(data: Record) -> bool:
    """Whether the input is one tone that moves one way."""
    drives = (data.u if data.r is None else data.r)[0]
    drive = drives[drives.std(axis=1).argmax()]
    swing = (drive - np.median(drive)) ** 2
    on = np.flatnonzero(swing >= 0.1 * swing.max())
    size = int(on[-1] - on[0]) // _PIECES
    if len(data.u) > 1 or size < _SHORTEST_PIECE:
        return False
    pieces = drive[on[0] : on[0] + _PIECES * size].reshape(_PIECES, size)
    spectra = power(np.fft.rfft((pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(size)))
    totals = spectra.sum(axis=1)
    spectra = spectra[totals > _SILENT * totals.max()]
    lines, peaks = np.arange(spectra.shape[1]), spectra.argmax(axis=1)[:, None]
    near = spectra * (np.abs(lines - peaks) <= _NEAR * peaks + _WINDOW_LINES)
    near = near[near.sum(axis=1) > _PURE * spectra.sum(axis=1)]
    if len(near) < _MOST * _PIECES:
        return False
    tones = near @ lines / near.sum(axis=1)
    # Three pieces apart, as a slow logarithmic start hardly moves from one to the next.
    rising = np.mean(tones[3:] > tones[:-3])
    moves_one_way = max(rising, 1 - rising) > _MOST and tones.max() > _LEAST_SPAN * tones.min()
    return bool(moves_one_way and np.median(tones) >= _FEWEST_CYCLES)
