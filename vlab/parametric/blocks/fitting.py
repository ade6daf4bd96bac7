"""Minimizing the simulation error of a network."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vlab.core.frozen import Floats, Frozen, Integers, frozen
from vlab.parametric.blocks.curves import roughness
from vlab.parametric.blocks.network import Network, Simulator, sum_of_squares, tamed
from vlab.parametric.descent import Linearized, descend
from vlab.parametric.in_time.time_data import TimeData

_MEMORIES_SKIPPED = 3  # the transient falls to 5 % in each, so to about 0.01 %
_MOST_SKIPPED = 0.1  # of a record; a longer transient is fitted, as too little would be left
TOO_SLOW_TO_TELL = 0.5  # time constants in a record, as for linear models
_FOR_THE_START = 0.05  # of a record
_ROUND = 12  # iterations, after which the weight of the roughness follows the error
_SETTLED = 2e-3  # of the cost, for a round: 0.01 dB
_LEAST_DAMPING = 3e-5  # of each derivative; it spares the slow path for a singular Hessian
_BLOCKS = 30  # of the errors, whose means show how many of them are independent

Tick = Callable[[], object]  # is called often during long work, and may stop it by raising


@frozen
class Scaling(Frozen):
    """A network takes and gives signals less these means, over these rms values."""

    u_mean: float
    u_rms: float
    y_mean: float
    y_rms: float

    @staticmethod
    def of(data: TimeData) -> Scaling:
        return Scaling(
            u_mean=float(data.u_mean[0]),
            u_rms=float(data.u_rms[0]),
            y_mean=float(data.y_mean[0]),
            y_rms=data.y_rms,
        )


@dataclass(frozen=True)
class Samples:
    """Scaled records, with the delay taken out."""

    source: TimeData
    scaling: Scaling
    delay: int
    memory: float  # the samples in which a transient falls to 5 %
    left_out: tuple[float, float] = (0.0, 0.0)  # from and to, in shares of all samples
    period: int | None = None  # if the input repeats, those are shares of each period

    @cached_property
    def records(self) -> list[tuple[Floats, Floats]]:
        old, new = self.source, self.scaling
        return [
            (
                (part.u[0, : part.y.size - self.delay] * old.u_rms + (old.u_mean - new.u_mean))
                / new.u_rms,
                (part.y[self.delay :] * old.y_rms + (old.y_mean - new.y_mean)) / new.y_rms,
            )
            for part in old.parts
        ]

    @cached_property
    def skip(self) -> int:
        """A short transient is left out. If this is 0, each record's first state is fitted."""
        skip = int(_MEMORIES_SKIPPED * self.memory)
        short = self.source.moves is None and skip < _MOST_SKIPPED * self.source.shortest
        return skip if short else 0

    @cached_property
    def gaps(self) -> list[Integers]:
        """For each record, those of its errors that are `left_out`. They are simulated still.

        A first state that is fitted needs the first few samples, so those always stay.
        """
        cycle, (low, high) = self.period or self.source.samples, self.left_out
        gaps: list[Integers] = []
        first = self.delay + self.skip
        for part in self.source.parts:
            kept = 0 if self.skip else min(self.settling, int(_FOR_THE_START * part.y.size))
            at = np.arange(kept, part.y.size - self.delay - self.skip if high else 0)
            shares = (first + at) % cycle / cycle
            gaps.append(at[(low <= shares) & (shares < high)])
            first += part.y.size
        return gaps

    @property
    def settling(self) -> int:
        return int(_MEMORIES_SKIPPED * self.memory) + 1


@dataclass(frozen=True)
class Estimate:
    """A network on some data."""

    network: Network
    data: Samples
    starts: Floats  # [record, state]
    converged: bool = False

    @staticmethod
    def of(network: Network, data: Samples, guess: Floats | None = None) -> Estimate:
        """With each record's first state fitted."""
        simulator, head = Simulator(network), data.settling
        rest = np.zeros(network.states) if guess is None else guess
        starts = [simulator.fitted_start(rest, u[:head], y[:head]) for u, y in data.records]
        return Estimate(network, data, np.array(starts))

    def on(self, data: TimeData) -> Estimate:
        if data is self.data.source:
            return self
        return Estimate.of(self.network, replace(self.data, source=data), self.starts[0])

    @cached_property
    def simulator(self) -> Simulator:
        return Simulator(self.network)

    @cached_property
    def errors(self) -> list[Floats]:
        pairs = zip(self.starts, self.data.records, strict=True)
        return [(self.simulator.output(x, u) - y)[self.data.skip :] for x, (u, y) in pairs]

    @cached_property
    def variance(self) -> float:
        return sum_of_squares(self.fitted_errors) / self.fitted_errors.size

    @cached_property
    def fitted_errors(self) -> Floats:
        return np.concatenate(list(map(np.delete, self.errors, self.data.gaps)))

    @property
    def is_unstable(self) -> bool:
        """Whether small changes grow plainly within a record."""
        growth = np.log(np.abs(self.network.mean_poles(self.signals())).max(initial=1))
        return bool(growth * max(y.size for _, y in self.data.records) > TOO_SLOW_TO_TELL)

    def signals(self) -> Floats:
        """[signal, sample], of all records."""
        pairs = zip(self.starts, self.data.records, strict=True)
        return np.hstack([self.simulator.signals(x, u)[:, self.data.skip :] for x, (u, _) in pairs])


class Problem:
    """The simulation error over the network's parameters, and then any first states."""

    def __init__(self, estimate: Estimate) -> None:
        self.estimate, self.simulator, self.data = estimate, estimate.simulator, estimate.data
        self.size = self.simulator.parameters.size
        starts = () if self.data.skip else estimate.starts
        self.first = np.concatenate([self.simulator.parameters, *starts])

    def _starts(self, free: Floats) -> Floats:
        known = self.estimate.starts
        return known if self.data.skip else free[self.size :].reshape(known.shape)

    def cost(self, free: Floats) -> float:
        total, data = 0.0, self.data
        for x, (u, y), gap in zip(self._starts(free), data.records, data.gaps, strict=True):
            errors = (self.simulator.output(x, u, free[: self.size]) - y)[data.skip :]
            errors[gap] = 0
            total += sum_of_squares(errors)
        return total

    def linearize(self, free: Floats) -> Linearized:
        records: Linearized = []
        size, skip = self.size, self.data.skip
        for at, (x, (u, y)) in enumerate(zip(self._starts(free), self.data.records, strict=True)):
            output, rows = self.simulator.derivatives(x, u, free[:size])
            if skip:
                rows = rows[:size, skip:]
            elif len(rows) < free.size:
                own, rows = rows, np.zeros((free.size, y.size))
                rows[:size], rows[size + at * x.size :][: x.size] = own[:size], own[size:]
            errors, gap = (output - y)[skip:], self.data.gaps[at]
            errors[gap] = rows[:, gap] = 0
            records.append((errors, tamed(rows)))
        return records

    def solved(self, free: Floats, converged: bool) -> Estimate:
        network = self.simulator.network_for(free[: self.size])
        return Estimate(network, self.data, self._starts(free), converged)


def _one_round(estimate: Estimate) -> Estimate:
    problem, simulator = Problem(estimate), estimate.simulator
    deviation = np.sqrt(estimate.variance)
    penalty = np.zeros((0, simulator.free.size))
    for at, curve in enumerate(estimate.network.curves):
        rows = np.zeros((len(own := roughness(curve)), simulator.free.size))
        rows[:, simulator.span(at)] = own
        penalty = np.vstack([penalty, rows])
    penalty = np.pad(penalty[:, simulator.free], ((0, 0), (0, problem.first.size - problem.size)))
    penalty *= np.sqrt(estimate.variance * correlation_time(estimate.fitted_errors))

    def cost(free: Floats) -> float:
        return problem.cost(free) + sum_of_squares(penalty @ free)

    def linearize(free: Floats) -> Linearized:
        records = problem.linearize(free)
        norms = np.sqrt(sum(np.einsum("ij,ij->i", rows, rows) for _, rows in records))
        # Parameters are near 1, so one that the data hardly sees must not leap further than that.
        damping = np.diag(_LEAST_DAMPING * norms + deviation / 10)
        return [*records, (penalty @ free, penalty.T), (np.zeros(free.size), damping)]

    free, _, converged = descend(cost, linearize, problem.first, _ROUND)
    return problem.solved(free, converged)


def correlation_time(errors: Floats) -> float:
    """How many of the errors count as one."""
    blocks = np.array_split(errors, min(_BLOCKS, errors.size))
    slow = np.mean([block.sum() ** 2 / block.size for block in blocks])
    return float(max(slow / (np.mean(errors**2) or 1.0), 1.0))


def refined(estimate: Estimate, rounds: int, tick: Tick = lambda: None) -> Estimate:
    """After at most so many rounds of Levenberg-Marquardt."""
    for _ in range(rounds):
        if not np.isfinite(before := estimate.variance):
            break
        tick()
        estimate = _one_round(estimate)
        if estimate.variance >= (1 - _SETTLED) * before:
            return replace(estimate, converged=True)
    return replace(estimate, converged=False)
