"""A fitted model of linear blocks and static curves."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Channel, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats, frozen
from vlab.nonparametric.frf import OperatingPoint
from vlab.parametric.base import Model, point_fields
from vlab.parametric.blocks.chains import filters_of
from vlab.parametric.blocks.curves import Curve, heights, is_whole, shape_of, some_of
from vlab.parametric.blocks.fitting import TOO_SLOW_TO_TELL, Estimate, Scaling
from vlab.parametric.blocks.network import Network, Simulator
from vlab.parametric.blocks.playback import LONGEST_RUN_UP, Habits, Playback
from vlab.parametric.in_time.time_data import TimeData

_TIME_CONSTANTS = 12  # after which a transient is gone
_RUNAWAY = 100  # times the largest signal in the data
_ALIKE = 0.95  # the correlation from which a branch's signal is named after a known one
_USABLE_GAIN = 10  # how far a static gain may be from the gain on the data, to set the units
_ON_A_LEVEL = 0.05  # of the input's rms value, which leaves room for the noise of its sensor
_TWO_LEVELS = Notice(
    "no-evidence",
    "The input takes only two values, and a straight line fits any two points. So this data "
    "cannot reveal a curve at the input, such as a valve's. Use more input values.",
)
_NOT_CONVERGED = Notice(
    "not-converged",
    "The fit was still improving when it stopped. To continue, fit again with this model as start.",
)
_UNSTABLE = Notice(
    "unstable",
    "The model is unstable near the fitted data, so it will drift away for any other input. That "
    "happens with data from a control loop, or with too many poles.",
)
_INTEGRATOR = Notice(
    "integrator",
    "The model has a pole at or near 0 Hz: the plant integrates, or the record is too short to "
    "show where it settles. Do not rely on its steady states.",
)


@frozen
class BlockModel(Model):
    """Linear dynamics with a state x, and static curves w = f(z). It has no error bounds.

        (next x, y, z) = matrix @ (x, delayed u, 1, w)

    A chain has one curve between two filters, which act on deviations from the operating point:

        z = input_offset + first(u − input_offset),    y = output_offset + second(w − output_offset)

    Each filter has a static gain of 1, so that the curve is the plant's static characteristic.
    One that integrates or blocks 0 Hz keeps the rms value of the fitted data instead.

    Attributes:
        structure: "hammerstein", "wiener", "wiener-hammerstein" or "feedback".
        order: The number of states.
        curves: One for each branch.
        filters: For a chain, the (b, a) of the first and the second, in rising powers of 1/z.
        matrix: As above.
        delay_s: The transport delay.
        error_rms: The simulation error on the data that was fitted.
    """

    structure: str
    order: int
    curves: tuple[Curve, ...]
    filters: tuple[tuple[Floats, Floats], ...]
    matrix: Floats
    delay_s: float
    error_rms: float
    _network: Network
    _scaling: Scaling
    _rest: Floats  # the state at the operating point
    _settling_samples: int
    _habits: Habits
    _memory: float  # of the linear model that it grew from, in samples
    _integrates: bool

    def __str__(self) -> str:
        return description(self.structure, self.order, self._blind_samples, self.curves)

    def _is_consistent(self) -> bool:
        n, taken = self.order, sum(curve.centres.size for curve in self.curves)
        return (
            super()._is_consistent()
            and len(self.inputs) == len(self.outputs) == 1
            and self._network.is_whole
            and all(map(is_whole, self.curves))
            and [*map(shape_of, self.curves)] == [*map(shape_of, self._network.curves)]
            and self._rest.shape == (n,) == (self._network.states,)
            and self._habits.suits(n)
            and self.matrix.shape == (n + 1 + taken, n + 2 + len(self.curves))
            and all(b.ndim == a.ndim == 1 for b, a in self.filters)
            and 0 <= self.delay_s * self.fs_hz <= check.MAX_SAMPLES
            and min(self._settling_samples, self._scaling.u_rms, self._scaling.y_rms) > 0
        )

    @property
    def _blind_samples(self) -> int:
        return round(self.delay_s * self.fs_hz)

    @cached_property
    def _playback(self) -> Playback:
        scaling = replace(
            self._scaling,
            u_mean=self._scaling.u_mean - self.input_offset[0],
            y_mean=self._scaling.y_mean - self.output_offset[0],
        )
        simulator = Simulator(self._network)
        return Playback(
            simulator,
            scaling,
            self._rest,
            self._blind_samples,
            self._settling_samples,
            self._habits,
        )

    def _respond(self, u: Floats, before: Floats) -> Floats:
        if before.any() and self._integrates:
            raise InputError(
                "The model does not settle, so it has no steady state for another input than "
                "input_offset: leave start out, or give a Record"
            )
        return self._playback.respond(u, before)

    def _respond_matching(self, u: Floats, y: Floats) -> Floats:
        return self._playback.respond_matching(u, y)


def description(structure: str, order: int, delay: int, curves: tuple[Curve, ...]) -> str:
    late = f", delay of {delay} sample{'s' * (delay > 1)}" if delay else ""
    shapes = "".join(f"; {shape_of(curve)}" for curve in curves)
    return f"{structure.title()} (order {order}{late}{shapes})"


class _Units(NamedTuple):
    """A signal of a network is shown as origin + factor × its value."""

    origin: float
    factor: float
    label: str


def block_model(
    structure: str, estimate: Estimate, record: Record, before: OperatingPoint
) -> BlockModel:
    """Only what `before` says about the start of the data is used."""
    network, data, scaling = estimate.network, estimate.data, estimate.data.scaling
    signals = estimate.signals()
    poles = network.mean_poles(signals)
    longest = max(y.size for _, y in data.records)
    integrates = bool(np.any(np.abs(poles - 1) * longest < TOO_SLOW_TO_TELL))
    decay = -np.log(np.abs(poles).max(initial=1e-3).clip(1e-3, 1 - 1e-12))
    settling = int(min(max(_TIME_CONSTANTS / decay, data.settling), LONGEST_RUN_UP))
    rest = _equilibrium(estimate, signals, integrates, settling)
    u = _Units(scaling.u_mean, scaling.u_rms, _label(record.inputs[0]))
    y = _Units(scaling.y_mean, scaling.y_rms, _label(record.outputs[0]))
    point = OperatingPoint(
        np.array([u.origin + u.factor * rest[network.states]]),
        np.array([y.origin + y.factor * rest[network.output]]),
    )
    if not integrates:
        point = replace(point, input_before=before.input_before, starts_steady=before.starts_steady)
    units = {network.states: u, network.output: y}
    filters: tuple[tuple[Floats, Floats], ...] = ()
    if structure == "feedback":
        units |= _branch_units(network, signals, units, record.fs_hz)
    else:
        filters, inner = _chain_units(network, signals, rest, units)
        units |= inner
    return BlockModel(
        structure=structure,
        order=network.states,
        curves=tuple(
            _shown_curve(network, at, signals, units) for at in range(len(network.curves))
        ),
        filters=filters,
        matrix=_matrix(network, units),
        delay_s=data.delay / record.fs_hz,
        error_rms=float(np.sqrt(estimate.variance)) * scaling.y_rms,
        **point_fields(point),
        fs_hz=record.fs_hz,
        inputs=record.inputs,
        outputs=record.outputs,
        warnings=(
            *[_NOT_CONVERGED] * (not estimate.converged),
            *[_INTEGRATOR] * integrates,
            *[_UNSTABLE] * estimate.is_unstable,
            *(level_notices(data.source) if structure == "hammerstein" else ()),
        ),
        _network=network,
        _scaling=scaling,
        _rest=rest[: network.states],
        _settling_samples=settling,
        _habits=Habits.of(estimate),
        _memory=data.memory,
        _integrates=integrates,
    )


def level_notices(data: TimeData) -> list[Notice]:
    u = np.concatenate([part.u[0] for part in data.parts])
    high = u > (u.min() + u.max()) / 2
    spread = max(u[high].std(), u[~high].std())
    return [_TWO_LEVELS] if spread < _ON_A_LEVEL * u.std() else []


def _label(channel: Channel) -> str:
    return f"{channel.name} ({channel.unit})" if channel.unit else channel.name


def _equilibrium(estimate: Estimate, signals: Floats, integrates: bool, settling: int) -> Floats:
    """All signals at rest: for the mean input, or for an integrator at the first output."""
    from scipy.optimize import least_squares

    simulator, n = estimate.simulator, estimate.network.states
    mean, output = signals[: n + 1].mean(axis=1), estimate.network.output

    def at(values: Floats) -> Floats:
        return simulator.signals(values[:n], values[n:])[:, 0]

    if not integrates:
        mean[n] = np.concatenate([u for u, _ in estimate.data.records]).mean()
        last = simulator.signals(mean[:n], np.full(settling, mean[n]))[:, -1]
        return last.copy() if np.all(np.abs(last) < _RUNAWAY * np.abs(signals).max()) else at(mean)

    def motion(values: Floats) -> Floats:
        now = at(values)
        change = (now[output + 1 :] - values[:n]) * signals.shape[1]
        return np.append(change, now[output] - signals[output, 0])

    return at(least_squares(motion, mean).x)


def _chain_units(
    network: Network, signals: Floats, rest: Floats, known: dict[int, _Units]
) -> tuple[tuple[tuple[Floats, Floats], ...], dict[int, _Units]]:
    w, ends = network.places[0], (network.states, network.output)
    filters, units = [], {}
    for (b, a), end, inner in zip(filters_of(network), ends, (w - 1, w), strict=True):
        source, target = sorted((end, inner))
        gain = signals[target].std() / (signals[source].std() or 1.0) or 1.0
        if abs(b.sum()) / _USABLE_GAIN < abs(gain * a.sum()) < abs(b.sum()) * _USABLE_GAIN:
            gain = b.sum() / a.sum()
        outer = known[end]
        factor = outer.factor * (gain if inner == w else 1 / gain)
        origin = outer.origin + outer.factor * rest[end] - factor * rest[inner]
        role = "" if a.size == 1 else ", before the filter" if inner == w else ", filtered"
        filters.append((b / gain, a))
        units[inner] = _Units(origin, factor, outer.label + role)
    return tuple(filters), units


def _branch_units(
    network: Network, signals: Floats, known: dict[int, _Units], fs_hz: float
) -> dict[int, _Units]:
    """A signal that is much like the input, the output or its rate takes their units."""
    physical = {each.label: each.origin + each.factor * signals[at] for at, each in known.items()}
    output = known[network.output].label
    change = np.diff(physical[output], append=physical[output][-1])
    physical[f"the change of {output} per second"] = change * fs_hz
    units = {}
    for at, place in enumerate(network.places):
        units[place] = _Units(0.0, 1.0, "w")
        for tap in range(place)[network.taken_by(at)]:
            z, units[tap] = signals[tap], _Units(0.0, 1.0, "A mix of the states")
            with np.errstate(all="ignore"):
                alike = {name: np.corrcoef(z, each)[0, 1] for name, each in physical.items()}
            name = max(alike, key=lambda name: np.nan_to_num(abs(alike[name])))
            if abs(alike[name]) > _ALIKE:
                factor, origin = np.polyfit(z, physical[name], 1)
                units[tap] = _Units(origin, factor, f"Close to {name}")
    return units


def _shown_curve(network: Network, at: int, signals: Floats, units: dict[int, _Units]) -> Curve:
    curve, taken, w = network.curves[at], network.taken_by(at), units[network.places[at]]
    own = [units[tap] for tap in range(taken.start, taken.stop)]
    origins, factors = np.array([each[:2] for each in own]).T
    coefficients = curve.coefficients.copy()
    coefficients[heights(curve)] *= w.factor
    return replace(
        curve,
        coefficients=coefficients,
        constant=float(w.origin),
        centres=origins + factors * curve.centres,
        half_widths=factors * curve.half_widths,
        samples=origins[:, None] + factors[:, None] * some_of(signals[taken]),
        labels=(*(each.label for each in own), w.label),
    )


def _matrix(network: Network, units: dict[int, _Units]) -> Floats:
    n, taps = network.states, sorted(set(units) - {network.states, network.output, *network.places})
    rows = [*range(network.output + 1, len(network.weights)), network.output, *taps]
    matrix = network.linear_part()[rows]
    for column, source in [(n, n), *enumerate(network.places, start=n + 2)]:
        matrix[:, column] /= units[source].factor
        matrix[:, n + 1] -= matrix[:, column] * units[source].origin
    for row, signal in enumerate(rows[n:], start=n):
        matrix[row] *= units[signal].factor
        matrix[row, n + 1] += units[signal].origin
    return matrix
