"""Growing a model step by step. Each step starts from the fit before it, and so cannot lose."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from vlab.parametric.blocks.branches import mechanical_starts, places, with_branch, without_branches
from vlab.parametric.blocks.chains import chain, drives, filters_of, shares
from vlab.parametric.blocks.curves import (
    Curve,
    Shape,
    flat_curve,
    nearest_curve,
    shape_of,
    subdivided,
)
from vlab.parametric.blocks.fitting import Estimate, Tick, refined
from vlab.parametric.blocks.linear_start import LinearStart
from vlab.parametric.polynomials import mirrored

STRUCTURES = ("hammerstein", "wiener", "wiener-hammerstein", "feedback")
_SHARES = 4  # that are fitted; their ranking is only rough
_FINALISTS = 2  # of the starts, after one round each
_ROUNDS = 3
_FAST_POLE = 0.1


@dataclass(frozen=True)
class Grower:
    """Of one structure."""

    structure: str
    restarts: int
    rng: np.random.Generator
    tick: Tick = lambda: None

    def best_of(self, starts: Iterable[Estimate]) -> Estimate:
        tried = sorted((refined(each, 1, self.tick) for each in starts), key=lambda x: x.variance)
        finalists = (
            each if each.converged else refined(each, _ROUNDS, self.tick)
            for each in tried[:_FINALISTS]
        )
        return min(finalists, key=lambda each: each.variance)

    def climb(self, ladder: Iterable[LinearStart], shape: Shape) -> Iterator[Estimate]:
        """A model with one curve for each linear model, whose orders rise by one.

        Distortion hides weak poles from the BLA, so the nonlinear model below is a start too.
        """
        best: Estimate | None = None
        for start in ladder:
            if self.structure == "wiener-hammerstein" and start.a.size < 3:
                continue
            grown = [] if best is None else self.with_another_state(best)
            best = self.shared_anew(self.best_of([*self.starts(start, shape), *grown]))
            yield best

    def starts(self, start: LinearStart, shape: Shape) -> list[Estimate]:
        if self.structure == "feedback":
            free = self.with_another_branch(without_branches(start), shape)
            return [*free, *mechanical_starts(start, shape, self.tick)]
        found = shares(self.structure, start, _SHARES + self.restarts, self.rng)
        return [chain(share, start.data, shape) for share in found]

    def shared_anew(self, estimate: Estimate) -> Estimate:
        """A fitted chain knows the poles and zeros better than the BLA did."""
        if self.structure != "wiener-hammerstein" or not np.isfinite(estimate.variance):
            return estimate
        (b1, a1), (b2, a2) = filters_of(estimate.network)
        start = LinearStart(np.convolve(b1, b2), mirrored(np.convolve(a1, a2)), estimate.data)
        return self.best_of([estimate, *self.starts(start, shape_of(estimate.network.curves[0]))])

    def with_another_branch(self, estimate: Estimate, shape: Shape) -> list[Estimate]:
        found = places(estimate, shape.signals, self.restarts, self.rng)
        return [with_branch(estimate, place, shape) for place in found]

    def with_another_state(self, estimate: Estimate) -> list[Estimate]:
        network = estimate.network
        first, second = drives(network)
        if self.structure == "feedback":
            sums = set(range(first, network.output + 1)) - set(network.places)
            sections = [(first, sorted(sums))]
        else:
            used = {"wiener": [first], "hammerstein": [second]}.get(self.structure, [first, second])
            sections = [(drive, [drive, drive + 1]) for drive in used]
        slow = float(np.exp(-6 / max(estimate.data.memory, 6)))  # twice as fast as the slowest
        return [
            _with_state(estimate, drive, readers, pole, paths=self.structure == "feedback")
            for drive, readers in sections
            for pole in (_FAST_POLE, slow)
        ]


def _with_state(
    estimate: Estimate, drive: int, readers: list[int], pole: float, *, paths: bool
) -> Estimate:
    """A lag of the signal `drive`, which the `readers` may come to use."""
    network, n = estimate.network, estimate.network.states
    weights, free = network.with_signals([n, len(network.weights)])
    at = tuple(place + 1 for place in network.places)
    weights[-1, n], weights[-1, drive + 1] = pole, 1 - pole
    free[np.add(readers, 1), n], free[-1, list(at)] = True, paths
    grown = replace(network, states=n + 1, weights=weights, free=free, places=at)
    return Estimate(grown, estimate.data, np.pad(estimate.starts, ((0, 0), (0, 1))))


def reshaped(estimate: Estimate, shape: Shape, at: int) -> list[Estimate]:
    """With one curve replaced by the nearest of another shape, over the range that it now has.

    A fit draws its pieces together where the curve bends. Spread evenly again, even more of them
    may fit worse, so a second start keeps them there.
    """
    own, z = estimate.network.curves[at], estimate.signals()[estimate.network.taken_by(at)]
    curves = [flat_curve(shape, z)]
    if own.kind == shape.kind != "polynomial" and shape.size > shape_of(own).size:
        curves.append(subdivided(own, shape, z))
    return [_with_curve(estimate, curve, at) for curve in curves]


def _with_curve(estimate: Estimate, curve: Curve, at: int) -> Estimate:
    network, signals = estimate.network, estimate.signals()
    place, curves = network.places[at], list(network.curves)
    curves[at], constant = nearest_curve(curve, signals[network.taken_by(at)], signals[place])
    weights = network.weights.copy()
    weights[:, network.one] += constant * weights[:, place]
    changed = replace(network, weights=weights, curves=tuple(curves))
    return Estimate(changed, estimate.data, estimate.starts)
