"""A rational fit in frequency with an unknown delay."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power
from vlab.parametric._rational import RationalFit, by_value

_RELIABLE = 10  # a response this far above its variance has a phase within 15°
_LINES_IN_THE_SCAN = 200  # enough to rank the delays
_DELAYS_FOLLOWED = 3
_EQUAL = 4  # two standard deviations, squared


@dataclass(frozen=True)
class DelayedFit(RationalFit):
    """The last parameter is the delay in seconds."""

    omega: Floats  # rad/s

    def at(self, delay_s: float) -> RationalFit:
        advanced = self.response * np.exp(1j * self.omega * delay_s)
        return RationalFit(self.numerator_basis, self.denominator_basis, advanced, self.weight)

    def residual(self, parameters: Floats) -> Floats:
        return self.at(parameters[-1]).residual(parameters[:-1])

    def _derivatives(self, parameters: Floats) -> tuple[Floats, Floats]:
        known = self.at(parameters[-1])
        own, shared = known._derivatives(parameters[:-1])
        by_delay = by_value((-1j * self.omega * self.weight * known.response)[..., None])
        return own, np.concatenate([shared, by_delay], axis=-1)

    def _separated(self, shared: Floats) -> tuple[Floats, Floats, Floats]:
        parameters, residuals, span = self.at(shared[-1])._separated(shared[:-1])
        return np.append(parameters, shared[-1]), residuals, span

    def thinned(self) -> tuple[DelayedFit, slice]:
        lines = slice(None, None, -(-self.omega.size // _LINES_IN_THE_SCAN))
        return replace(
            self,
            numerator_basis=self.numerator_basis[lines],
            denominator_basis=self.denominator_basis[lines],
            response=self.response[:, lines],
            weight=self.weight[:, lines],
            omega=self.omega[lines],
        ), lines

    def plausible_delays(self) -> Floats:
        """Each pole and zero turns the phase by 90° at most, and the delay does the rest."""
        ratios = power(self.response * self.weight)
        entry = int(np.argmax(np.count_nonzero(ratios > _RELIABLE, axis=1)))
        good = ratios[entry] >= min(_RELIABLE, np.sort(ratios[entry])[-2:][0])
        omega, response = self.omega[good], self.response[entry, good]
        steps, gaps = np.angle(response[1:] * response[:-1].conj()), np.diff(omega)
        slope = np.median(steps / gaps) if gaps.size else 0.0
        # The usual slope counts the whole turns within a gap.
        turn = np.sum(slope * gaps + np.angle(np.exp(1j * (steps - slope * gaps))))
        zeros, poles = self.numerator_basis.shape[1] - 1, self.denominator_basis.shape[1] - 1
        quarters = np.arange(-poles - zeros - 1, zeros + 1.1, 0.5)
        width = np.ptp(omega) or omega[0]
        return np.unique(np.append(np.maximum((quarters * np.pi / 2 - turn) / width, 0), 0))


def fit_any_delay(
    problem: DelayedFit, guesses: list[Complexes], hint_s: float
) -> tuple[Floats, bool]:
    """The parameters with the delay, which may come out negative, and whether they converged."""
    few, lines = problem.thinned()
    starts = [
        np.append(few.at(delay_s).linearized(guess[lines]), delay_s)
        for delay_s in np.union1d(problem.plausible_delays(), hint_s)
        for guess in guesses[::2]
    ]
    fits = [problem.refine(x) for x in sorted(starts, key=problem.cost)[:_DELAYS_FOLLOWED]]
    return min(fits, key=lambda fit: problem.cost(fit[0]))


def best_whole_delay(
    problem: DelayedFit, near_s: float, fs_hz: float, fit: Callable[[RationalFit], Floats]
) -> float:
    """Of whole samples. Where a numerator's leading zeros do as well, the longer delay wins."""
    reach, middle = problem.numerator_basis.shape[1], max(round(near_s * fs_hz), 0)
    delays = np.arange(max(middle - reach, 0), middle + reach + 1) / fs_hz
    costs = np.array([problem.at(delay).cost(fit(problem.at(delay))) for delay in delays])
    unit = max(costs.min() / problem.values, 1) / 2
    return float(delays[costs <= costs.min() + _EQUAL * unit][-1])
