"""Simulating a fitted network as a model does: from rest, or from measured outputs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Floats, Frozen, frozen
from vlab.parametric.blocks.fitting import Estimate, Scaling
from vlab.parametric.blocks.network import Simulator, sum_of_squares
from vlab.parametric.descent import Linearized, descend

LONGEST_RUN_UP = 1_000_000  # samples
_DIVERGED = 1e100
_FEW_SAMPLES = 200  # more fix a state without help
_LEAST_VARIANCE = 1e-12  # of the largest, or of a signal; less is rounding
_ITERATIONS = 30


@frozen
class Habits(Frozen):
    """What the fitted data was like, which helps to find a state from a few samples.

    Attributes:
        mean_state: Over the data.
        state_covariance: The same.
        error_covariance: Of the simulation error, at lags from 0.
    """

    mean_state: Floats
    state_covariance: Floats
    error_covariance: Floats

    def suits(self, states: int) -> bool:
        shapes = self.mean_state.shape, self.state_covariance.shape, self.error_covariance.shape
        return shapes == ((states,), (states, states), (_FEW_SAMPLES,))

    @staticmethod
    def of(estimate: Estimate) -> Habits:
        states, errors = estimate.signals()[: estimate.network.states], estimate.fitted_errors
        mean = states.mean(axis=1)
        spectrum = np.abs(np.fft.rfft(errors, 2 * max(errors.size, _FEW_SAMPLES))) ** 2
        return Habits(
            mean_state=mean,
            state_covariance=(states.T - mean).T @ (states.T - mean) / errors.size,
            error_covariance=np.fft.irfft(spectrum)[:_FEW_SAMPLES] / errors.size,
        )


def _whitener(covariance: Floats) -> Floats:
    variances, directions = np.linalg.eigh(covariance)
    floor = _LEAST_VARIANCE * max(variances[-1], _LEAST_VARIANCE)
    return np.asarray((directions / np.sqrt(np.maximum(variances, floor))).T)


def _likeliest_start(simulator: Simulator, habits: Habits, u: Floats, y: Floats) -> Floats:
    """Least squares would explain the model's own error by a wild state, which shows only later."""
    lags = np.arange(y.size)
    of_errors = _whitener(habits.error_covariance[np.abs(lags[:, None] - lags)])
    of_state, mean = _whitener(habits.state_covariance), habits.mean_state

    def cost(state: Floats) -> float:
        with np.errstate(all="ignore"):
            errors = of_errors @ (simulator.output(state, u) - y)
        return sum_of_squares(errors) + sum_of_squares(of_state @ (state - mean))

    def linearize(state: Floats) -> Linearized:
        output, rows = simulator.by_start(state, u)
        prior = of_state @ (state - mean), of_state.T
        return [(of_errors @ (output - y), rows @ of_errors.T), prior]

    guesses = mean, simulator.fitted_start(mean, u, y)
    return min((descend(cost, linearize, x, _ITERATIONS) for x in guesses), key=lambda x: x[1])[0]


@dataclass(frozen=True)
class Playback:
    """It takes and gives deviations from the operating point, as [channel, sample]."""

    simulator: Simulator
    scaling: Scaling  # of those deviations
    rest: Floats  # the state at the operating point
    lag: int
    settling: int
    habits: Habits | None = None

    def respond(self, u: Floats, before: Floats) -> Floats:
        lead = min(self.settling, LONGEST_RUN_UP) if before.any() else 0
        held = np.append(np.full(lead + self.lag, before[0]), u[0])
        return self._from_state(self.rest, held[: lead + u.shape[-1]])[None, lead:]

    def respond_matching(self, u: Floats, y: Floats) -> Floats:
        if y.shape[-1] <= self.lag:
            raise InputError(f"start must be longer than the delay of {self.lag} samples")
        seen = (y[0, self.lag :][: self.settling] - self.scaling.y_mean) / self.scaling.y_rms
        early = self._scaled(u[0, : seen.size])
        if self.habits and self.rest.size and seen.size < min(_FEW_SAMPLES, self.settling):
            start = _likeliest_start(self.simulator, self.habits, early, seen)
        else:
            start = self.simulator.fitted_start(self.rest, early, seen)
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
