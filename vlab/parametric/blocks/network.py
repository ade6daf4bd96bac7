"""The one form of all these models: signals that are weighted sums or curves of earlier ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vlab.core.frozen import Complexes, Floats, Frozen, frozen
from vlab.parametric.blocks.curves import KINDS, Curve, is_whole
from vlab.parametric.descent import Linearized, descend

_START_ITERATIONS = 10
_FIRST_SAMPLES = 8  # for each state, in the first stretch from which a start is estimated
_LONGER = 6  # each stretch against the one before
_LARGEST = 1e100  # its square is still a number


@frozen
class Network(Frozen):
    """The signals are the states, the input, 1, any others, the output, and the next states.

    Attributes:
        states: Their number.
        weights: [signal, earlier signal].
        free: Which weights a fit may change.
        curves: Each takes the one or two signals just before its own, and has no constant.
        places: The signal of each curve.
    """

    states: int
    weights: Floats
    free: NDArray[np.bool_]
    curves: tuple[Curve, ...] = ()
    places: tuple[int, ...] = ()

    @property
    def one(self) -> int:
        """The signal that is always 1."""
        return self.states + 1

    @property
    def output(self) -> int:
        return len(self.weights) - self.states - 1

    @property
    def is_whole(self) -> bool:
        """Whether the sizes fit each other, as those from a damaged file may not."""
        return (
            self.weights.ndim == 2
            and self.weights.shape == self.free.shape == self.weights.shape[::-1]
            and 0 < self.one < self.output
            and len(self.curves) == len(self.places)
            and all(map(is_whole, self.curves))
            and all(
                self.one + curve.centres.size < place < self.output
                for curve, place in zip(self.curves, self.places, strict=True)
            )
        )

    def taken_by(self, curve: int) -> slice:
        """The signals of a curve."""
        return slice(self.places[curve] - self.curves[curve].centres.size, self.places[curve])

    def with_signals(self, before: list[int]) -> tuple[Floats, NDArray[np.bool_]]:
        """`weights` and `free`, with a new signal before each of these."""
        weights, free = np.insert(self.weights, before, 0, 0), np.insert(self.free, before, 0, 0)
        return np.insert(weights, before, 0, 1), np.insert(free, before, 0, 1)

    def linear_part(self) -> Floats:
        """Each signal [signal, source] by the states, the input, 1 and the curves."""
        sources = [*range(self.one + 1), *self.places]
        return np.asarray(np.linalg.inv(np.eye(len(self.weights)) - self.weights)[:, sources])

    def mean_poles(self, signals: Floats) -> Complexes:
        """With each curve replaced by its best straight line, for these `signals`."""
        weights = self.weights.copy()
        for at, place in enumerate(self.places):
            z = signals[self.taken_by(at)]
            weights[place, self.taken_by(at)] = np.linalg.lstsq(z.T - z.mean(1), signals[place])[0]
        system = replace(self, weights=weights).linear_part()
        return np.linalg.eigvals(system[self.output + 1 :, : self.states]).astype(complex)


class Simulator:
    """A network as the kernel takes it. Its `parameters` are the free weights and coefficients."""

    def __init__(self, network: Network) -> None:
        self.network, count = network, len(network.weights)
        self._links = np.nonzero(network.free | (network.weights != 0))
        self._sources = self._links[1].astype(np.uint32)  # unsigned, which indexes faster
        self._nodes, self._scales = np.zeros((count, 4), np.uint32), np.ones((count, 2))
        edges = np.searchsorted(self._links[0], np.arange(count + 1))
        self._nodes[:, 0], self._nodes[:, 1] = edges[:-1], edges[1:]
        values, free = [network.weights[self._links]], [network.free[self._links]]
        for at, (curve, place) in enumerate(zip(network.curves, network.places, strict=True)):
            first, size, signals = (
                sum(map(len, values)),
                curve.coefficients.size,
                len(curve.centres),
            )
            self._nodes[place] = first, first + size, KINDS.index(curve.kind), signals
            self._scales[network.taken_by(at)] = np.column_stack([curve.centres, curve.half_widths])
            values.append(curve.coefficients)
            # The linear terms of a polynomial would only repeat what the weights can do.
            free.append(np.arange(size) >= signals * (curve.kind == "polynomial"))
        self._values, self.free = np.concatenate(values), np.concatenate(free)
        self._columns = np.where(self.free, np.cumsum(self.free) - 1, -1).astype(np.int64)
        self.parameters = self._values[self.free]

    def values(self, parameters: Floats) -> Floats:
        values = self._values.copy()
        values[self.free] = parameters
        return values

    def span(self, curve: int) -> slice:
        """Where `values` has the coefficients of a curve."""
        return slice(*self._nodes[self.network.places[curve], :2])

    def network_for(self, parameters: Floats) -> Network:
        values, weights = self.values(parameters), self.network.weights.copy()
        weights[self._links] = values[: self._sources.size]
        curves = tuple(
            replace(curve, coefficients=values[self.span(at)])
            for at, curve in enumerate(self.network.curves)
        )
        return replace(self.network, weights=weights, curves=curves)

    def _run(
        self, values: Floats, start: Floats, u: Floats, traces: int = 1, free: int | None = None
    ) -> tuple[Floats, Floats]:
        from vlab.parametric.blocks._kernel import simulate

        width = 0 if free is None else free + start.size
        signals, derivatives = np.empty((u.size, traces)), np.empty((u.size, width))
        columns = self._columns if free else np.full_like(self._columns, -1)
        layout = columns, self._sources, self._nodes, self._scales
        # Copies, as a read-only or strided array would be compiled for anew.
        simulate(values, *layout, np.array(start, float), np.array(u, float), signals, derivatives)
        return signals, derivatives

    def output(self, start: Floats, u: Floats, parameters: Floats | None = None) -> Floats:
        values = self._values if parameters is None else self.values(parameters)
        return self._run(values, start, u)[0][:, 0]

    def signals(self, start: Floats, u: Floats) -> Floats:
        """[signal, sample]."""
        return self._run(self._values, start, u, len(self._nodes))[0].T

    def derivatives(self, start: Floats, u: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """The output, and its derivatives [parameter, sample], with the start's at the end."""
        y, derivatives = self._run(self.values(parameters), start, u, free=parameters.size)
        return y[:, 0], derivatives.T

    def by_start(self, start: Floats, u: Floats) -> tuple[Floats, Floats]:
        """The output, and its derivatives [state, sample] by the start."""
        y, derivatives = self._run(self._values, start, u, free=0)
        return y[:, 0], tamed(derivatives.T)

    def fitted_start(self, guess: Floats, u: Floats, y: Floats) -> Floats:
        """The state that fits best. Ever longer stretches keep it out of local minima."""
        best, length = guess, _FIRST_SAMPLES * guess.size
        while guess.size:
            best = self._start_for([best, guess], u[: min(length, y.size)], y[:length])
            if length >= y.size:
                break
            length *= _LONGER
        return best

    def _start_for(self, guesses: list[Floats], u: Floats, y: Floats) -> Floats:
        def linearize(state: Floats) -> Linearized:
            output, derivatives = self.by_start(state, u)
            return [(output - y, derivatives)]

        def cost(state: Floats) -> float:
            return sum_of_squares(self.output(state, u) - y)

        return descend(cost, linearize, min(guesses, key=cost), _START_ITERATIONS)[0]


def sum_of_squares(errors: Floats) -> float:
    """Infinite for a simulation that diverged."""
    with np.errstate(all="ignore"):
        total = float(errors @ errors)
    return total if total < _LARGEST else np.inf


def tamed(derivatives: Floats) -> Floats:
    """A chaotic model has a bounded output, but derivatives that overflow."""
    if np.all(np.abs(derivatives[:, -1]) < _LARGEST):
        return derivatives
    return np.asarray(np.nan_to_num(derivatives).clip(-_LARGEST, _LARGEST))
