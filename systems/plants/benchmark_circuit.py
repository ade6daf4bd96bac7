"""The blocks of the Wiener-Hammerstein benchmark of J. Schoukens, J. Suykens and L. Ljung, 2009.

The numbers come from benchmarks/calibrate_wiener_hammerstein.py.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from vlab.core.filters import Filter
from vlab.core.frozen import Floats

# The arguments of `first_filter` and `second_filter`, and the curve between them.
FIRST = (2633.69, 4567.88, 0.284608)
SECOND = (1621.69, 1727.43, 0.466355, 5761.35, -0.00092947, 0.151079)
KNOTS_V = (
    -1.693, -1.238, -1.073, -0.935, -0.813, -0.697, -0.587, -0.481, -0.376, -0.271, -0.168,
    -0.066, 0.035, 0.138, 0.242, 0.345, 0.45, 0.557, 0.667, 0.783, 0.906, 1.043, 1.21, 1.64,
)  # fmt: skip
VALUES_V = (
    -1.53866, -1.12545, -0.975515, -0.850216, -0.739314, -0.634031, -0.534216, -0.43783,
    -0.342466, -0.247088, -0.153486, -0.0609353, 0.0308554, 0.124356, 0.218621, 0.311088,
    0.398351, 0.462086, 0.501108, 0.527612, 0.547543, 0.563172, 0.580173, 0.604971,
)  # fmt: skip
NOISE_V = 1.9e-4


@dataclass(frozen=True)
class Curve:
    """Straight between its knots, and beyond the outer ones."""

    knots: tuple[float, ...]
    values: tuple[float, ...]

    def __call__(self, x: Floats) -> Floats:
        slopes = np.diff(self.values) / np.diff(self.knots)
        below, above = np.minimum(x - self.knots[0], 0), np.maximum(x - self.knots[-1], 0)
        inside = np.interp(x, self.knots, self.values)
        return np.asarray(inside + slopes[0] * below + slopes[-1] * above)


def _pair(frequency_hz: float, damping: float) -> list[float]:
    rate = 2 * math.pi * frequency_hz
    return [1 / rate**2, 2 * damping / rate, 1]


def first_filter(corner_hz: float, resonance_hz: float, damping: float) -> Filter:
    """A low-pass filter of third order, with a static gain of 1."""
    denominator = np.convolve([1 / (2 * math.pi * corner_hz), 1], _pair(resonance_hz, damping))
    return Filter(numerator=np.ones(1), denominator=denominator, discrete=False)


def second_filter(
    corner_hz: float,
    resonance_hz: float,
    damping: float,
    notch_hz: float,
    notch_damping: float,
    delay_us: float,
) -> Filter:
    """The same with a notch. The delay stands for all that is too fast to be seen in the band."""
    return Filter(
        numerator=np.array(_pair(notch_hz, notch_damping)),
        denominator=first_filter(corner_hz, resonance_hz, damping).denominator,
        discrete=False,
        delay_s=1e-6 * delay_us,
    )
