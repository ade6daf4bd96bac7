"""A plant from Volterra kernels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

import vlab
from systems.simulation.finding_truth import (
    ClosedForm,
    expected_power,
    has_random_phases,
    is_gaussian,
)
from systems.simulation.plant import Plant
from vlab.core.frozen import Floats
from vlab.theory.volterra import symmetric_kernels

_VALUES_PER_BATCH = 1_000_000


@dataclass(frozen=True, eq=False)
class Volterra(Plant):
    """y(t) = Σ h1(a) u(t − a) + Σ h2(a, b) u(t − a) u(t − b) + …, with lags in samples.

    Process noise is added to u.

    Attributes:
        kernels: h1, h2, h3 and so on. The n-th has n axes of equal length, or is None.
    """

    kernels: Sequence[ArrayLike | None]

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self._kernels  # refuse a bad kernel now, not at the first measurement

    @cached_property
    def _kernels(self) -> dict[int, Floats]:
        return symmetric_kernels(self.kernels)

    @property
    def _discrete(self) -> bool:
        return True

    def _settling_samples(self, fs_hz: float) -> int:
        return max(map(len, self._kernels.values()))

    def _steady_state(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        driven = u if disturbance is None else u + disturbance
        y = np.zeros(u.size)
        for degree, kernel in self._kernels.items():
            memory = len(kernel)
            past = np.stack(
                [np.roll(driven, lag, axis=-1).ravel() for lag in range(memory)], axis=1
            )
            size = max(1, _VALUES_PER_BATCH * memory // kernel.size)
            for first in range(0, y.size, size):
                lags = past[first : first + size]
                term = lags @ kernel.reshape(memory, -1)
                for _ in range(degree - 1):
                    term = np.einsum("ta,tab->tb", lags, term.reshape(len(lags), memory, -1))
                y[first : first + size] += term[:, 0]
        return y.reshape(u.shape)

    def _closed_form(self, signal: vlab.PeriodicSignal) -> ClosedForm | None:
        multisine = has_random_phases(signal) and max(self._kernels) <= 4
        if not (multisine or is_gaussian(signal)) or signal.description["offset"]:
            return None
        powers = expected_power(signal)[:, 0]
        powers[0] /= 2  # DC and the Nyquist line have no mirror image
        powers[-1] /= 1 if signal.period % 2 else 2
        response = vlab.theory.volterra_bla(
            self.kernels,
            frequency=np.fft.rfftfreq(signal.period),
            powers=powers,
            multisine=multisine,
        )[signal.excited, None, None]
        if max(self._kernels) == 1:
            return ClosedForm.of_linear(response, signal)
        return ClosedForm(response, None, "Exact: the pairs of lines in the odd kernels.")
