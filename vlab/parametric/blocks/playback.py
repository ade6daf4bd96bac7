"""Simulating a fitted network as a model does: from rest, or from measured outputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Floats
from vlab.parametric.blocks.fitting import Scaling
from vlab.parametric.blocks.network import Simulator

LONGEST_RUN_UP = 1_000_000  # samples
_DIVERGED = 1e100


@dataclass(frozen=True)
class Playback:
    """It takes and gives deviations from the operating point, as [channel, sample]."""

    simulator: Simulator
    scaling: Scaling  # of those deviations
    rest: Floats  # the state at the operating point
    lag: int
    settling: int

    def respond(self, u: Floats, before: Floats) -> Floats:
        lead = min(self.settling, LONGEST_RUN_UP) if before.any() else 0
        held = np.append(np.full(lead + self.lag, before[0]), u[0])
        return self._from_state(self.rest, held[: lead + u.shape[-1]])[None, lead:]

    def respond_matching(self, u: Floats, y: Floats) -> Floats:
        if y.shape[-1] <= self.lag:
            raise InputError(f"start must be longer than the delay of {self.lag} samples")
        seen = (y[0, self.lag :][: self.settling] - self.scaling.y_mean) / self.scaling.y_rms
        start = self.simulator.fitted_start(self.rest, self._scaled(u[0, : seen.size]), seen)
        late = self._from_state(start, u[0, : u.shape[-1] - self.lag])
        return np.pad(late, (self.lag, 0), "edge")[None]

    def _scaled(self, u: Floats) -> Floats:
        return (u - self.scaling.u_mean) / self.scaling.u_rms

    def _from_state(self, start: Floats, u: Floats) -> Floats:
        y = self.simulator.output(start, self._scaled(u))
        if not (bounded := np.abs(y) < _DIVERGED).all():
            raise InputError(
                f"The model diverges by sample {np.argmin(bounded)}: its curve does not hold "
                "beyond the amplitudes that it was fitted on"
            )
        return y * self.scaling.y_rms + self.scaling.y_mean
