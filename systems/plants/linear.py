"""A linear plant from python-control or SciPy."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import vlab
from systems.simulation.finding_truth import ClosedForm
from systems.simulation.plant import Linearization, Plant
from systems.simulation.settling import SteadyStateError
from vlab.core import checks as check
from vlab.core.data import name_channels
from vlab.core.filters import Filter
from vlab.core.frozen import Complexes, Floats
from vlab.spectra.periodic import through


@dataclass(frozen=True, eq=False)
class Linear(Plant):
    """A linear system as a plant. Process noise is added to its input.

    Attributes:
        system: A python-control system with any number of inputs and outputs, a SciPy system,
            digital coefficients (b, a), or a gain. One that is not stable needs `Feedback`.
    """

    system: Any

    def __post_init__(self) -> None:
        _ = self._entries  # refuse a bad system now, not at the first measurement
        super().__post_init__()

    @cached_property
    def _entries(self) -> list[list[Filter]]:
        system = self.system
        if isinstance(system, numbers.Real):
            return [
                [
                    Filter(
                        numerator=np.array([check.number("system", system)]),
                        denominator=np.ones(1),
                        discrete=False,
                    )
                ]
            ]
        if getattr(system, "ninputs", 1) * getattr(system, "noutputs", 1) == 1:
            return [[Filter.of("system", system, stable=False)]]
        return [
            [
                Filter.of("system", system[row, column], stable=False)
                for column in range(system.ninputs)
            ]
            for row in range(system.noutputs)
        ]

    @property
    def _parts(self) -> list[Filter]:
        return [entry for row in self._entries for entry in row]

    @property
    def inputs(self) -> tuple[vlab.Channel, ...]:
        return name_channels("inputs", (), "u", len(self._entries[0]))

    @property
    def outputs(self) -> tuple[vlab.Channel, ...]:
        return name_channels("outputs", (), "y", len(self._entries))

    @property
    def _discrete(self) -> bool:
        return any(part.discrete for part in self._parts)

    def _response(self, frequency_hz: Floats, fs_hz: float) -> Complexes:
        rows = [[entry.response(frequency_hz, fs_hz) for entry in row] for row in self._entries]
        return np.moveaxis(np.array(rows), -1, 0)

    def _growing_poles(self, fs_hz: float) -> int:
        if len(self._parts) == 1:
            return self._parts[0].growing_poles(fs_hz)
        # The entries of a matrix share poles, so count those of the whole.
        whole = np.atleast_1d(np.poly(self.system.poles())).real
        return Filter(
            numerator=np.ones(1), denominator=whole, discrete=self._discrete
        ).growing_poles(fs_hz)

    def _linearized(self, u: Floats, fs_hz: float) -> Linearization:
        return lambda frequency_hz: self._response(frequency_hz, fs_hz)

    def _settling_samples(self, fs_hz: float) -> int:
        return max(part.settling_samples(fs_hz) for part in self._parts)

    def _steady_state(self, u: Floats, fs_hz: float, disturbance: Floats | None) -> Floats:
        if not all(part.is_stable for part in self._parts):
            raise SteadyStateError(
                "divergence",
                "The plant is not stable, so it has no steady state. Measure it inside "
                "systems.Feedback, with a controller that makes it stable.",
            )
        spectrum = np.fft.rfft(u if disturbance is None else u + disturbance)
        response = self._response(np.fft.rfftfreq(u.shape[-1], 1 / fs_hz), fs_hz)
        return np.fft.irfft(through(response, spectrum), u.shape[-1])

    def _closed_form(self, signal: vlab.PeriodicSignal) -> ClosedForm:
        return ClosedForm.of_linear(self._response(signal.frequency_hz, signal.fs_hz), signal)
