"""Plants that are given by equations alone, from which their steps and settling time follow."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import cast

import numpy as np

import vlab
from systems.simulation.integrated import Integrated, input_angle
from systems.simulation.settling import require_finite
from vlab.core.filters import TIME_CONSTANTS_TO_SETTLE
from vlab.core.frozen import Complexes, Floats
from vlab.core.sampling import pad_to_rest

_TRIAL_SAMPLES = 256
_DOUBLINGS = 6
_WANTED_ERROR, _WORST_ERROR = 5e-6, 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class FromEquations(Integrated):
    @property
    def _equations(self) -> Callable[..., None]:
        return cast(Callable[..., None], import_module(self._kernel_module).equations)

    @cached_property
    def _poles(self) -> Complexes:
        """Of the plant linearized at rest, in rad/s."""

        def rates(x: Floats) -> Floats:
            found, u = np.empty(x.size), np.zeros(len(self.inputs))
            self._equations(x, u, self._parameters, found, np.empty(self._response_channels))
            return found

        rest = self._rest
        nudges = np.diag(1e-6 * np.maximum(np.abs(rest), 1))
        with np.errstate(all="ignore"):
            rows = [
                (rates(rest + nudge) - rates(rest - nudge)) / (2 * nudge.sum()) for nudge in nudges
            ]
        return np.asarray(np.linalg.eigvals(np.nan_to_num(rows, posinf=0, neginf=0)))

    @property
    def _settling_s(self) -> float:
        decays = np.abs(self._poles.real)
        decays = decays[decays > 1e-7 * np.abs(self._poles).max()]
        return TIME_CONSTANTS_TO_SETTLE / float(decays.min()) if decays.size else 0.0

    def _needed_substeps(self, u: Floats, fs_hz: float) -> int:
        """Halve the step on the strongest stretch of the input, until the result stays."""
        record, _, peak = np.unravel_index(np.argmax(np.abs(u)), u.shape)
        start = max(0, int(peak) - _TRIAL_SAMPLES // 2)
        stretch = u[record, None, :, start : start + _TRIAL_SAMPLES]

        def trial(substeps: int) -> Floats:
            state, drive, y = self._prepare(pad_to_rest(stretch, 0), substeps)
            y = y[: stretch.shape[-1] * substeps]
            self._integrate(state, drive, 1 / (fs_hz * substeps), y)
            return y[::substeps, :, 0]

        stable = float(np.abs(self._poles).max()) / fs_hz / 2
        substeps = max(1, math.ceil(max(stable, input_angle(u, 4) / 0.4)))
        coarse = trial(substeps)
        for _ in range(_DOUBLINGS):
            fine = trial(2 * substeps)
            size = fine.std(axis=0) + 1e-9 * np.abs(fine).max(axis=0) + np.finfo(float).tiny
            error = float(np.max(np.sqrt(np.mean((fine - coarse) ** 2, axis=0)) / size))
            if error < 16 * _WANTED_ERROR:  # the error falls with the fourth power of the step
                return math.ceil(substeps * math.pow(max(1, error / _WANTED_ERROR), 0.25))
            coarse, substeps = fine, 2 * substeps
        require_finite(coarse)
        if not error < _WORST_ERROR:
            raise vlab.InputError(
                f"The response still changes at {substeps} steps per sample, so the plant is "
                "stiff, chaotic or has a jump. Smooth it, raise fs_hz, or set substeps yourself"
            )
        return substeps
