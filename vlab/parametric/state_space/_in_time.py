"""Fitting a state-space model to records, by its simulation error."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from vlab.core.data import Record, one_output
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.core.power import power
from vlab.nonparametric.aperiodic import input_spectrum, powered_lines
from vlab.nonparametric.frf import OperatingPoint
from vlab.nonparametric.moves import find_moves, steadied
from vlab.parametric.base import Start, point_fields
from vlab.parametric.bounds import Bounds
from vlab.parametric.in_time.fitting import improvement
from vlab.parametric.in_time.stability import has_feedback
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.linear_model import OVERFITTED, cancellation_notices, stability_notices
from vlab.parametric.polynomials import regress
from vlab.parametric.state_space._least_squares import Block, Fit, Point
from vlab.parametric.state_space._outcome import Outcome, fit_notices, require_memory, require_room
from vlab.parametric.state_space._realization import Realization
from vlab.parametric.state_space._record_scatter import refit_of_records
from vlab.parametric.state_space._scatter import inverse_root
from vlab.parametric.state_space._search import Axis, Problem, stabilized, starts
from vlab.parametric.state_space._signals import filtered
from vlab.parametric.state_space._subspace import Spectra
from vlab.parametric.state_space.model import StateSpace

_LINES_IN_THE_START = 2000  # over all records; more would hardly improve it
_FEWEST_LINES = 200  # of each record
_SAMPLES_PER_STATE = 4  # of a record; a shorter one says little beyond its initial state
_INTEGRATES = 0.5  # time constants in the longest record
_UNSEEN = 1e-3  # of the output's power: an error of 3 % does not show in a plot
_MOSTLY_MISSED = 0.5  # of an output's power: the model then misses more than it explains
_LEAST_ERROR = 1e-6  # of an output, so that one without noise does not take all the weight
_FEEDBACK = Notice(
    "feedback",
    "The input reacts to the output, as under feedback, and that biases a fit in time. Record the "
    "reference too, and fit the frequency response from vlab.analyze.",
)


class _Part(NamedTuple):
    """One record, scaled, and with its input delayed."""

    u: Floats  # [input, sample], less `level`
    y: Floats
    level: Floats
    rests: bool  # at that level, before the record. Otherwise its initial state is fitted.


@dataclass(frozen=True)
class _Records:
    parts: list[_Part]
    weights: Floats  # of each output

    @cached_property
    def axis(self) -> Axis:
        longest = max(part.y.shape[-1] for part in self.parts)
        return Axis.of(np.tan(np.pi * np.arange(1, (longest + 1) // 2) / longest), sampled=True)

    def blocks(self, a: Floats) -> list[Block]:
        """For each record in turn, one for each output. Without means, so offsets are free."""
        found, inputs = [], len(self.parts[0].u)
        state = inputs
        for part in self.parts:
            signals = filtered(a, self.axis, part.u, with_start=not part.rests)
            signals -= signals.mean(axis=-1, keepdims=True)
            columns = (*range(inputs), *([] if part.rests else [state]))
            state, products = state + (not part.rests), signals @ signals.T
            for output, (y, weight) in enumerate(zip(part.y, self.weights, strict=True)):
                found.append(Block(output, columns, signals, products, y - y.mean(), weight))
        return found

    @cached_property
    def problem(self) -> Problem:
        stride = -(-len(self.parts) * _FEWEST_LINES // _LINES_IN_THE_START)
        chosen = self.parts[::stride]
        spectra = [self._spectra(part, _LINES_IN_THE_START // len(chosen)) for part in chosen]
        lowest = min(each.x.imag.min() for each in spectra)
        centres = np.geomspace(min(3 * lowest, 1), 1, 4)
        columns = len(chosen[0].u) + sum(not part.rests for part in self.parts)
        return Problem(self.axis, self.blocks, spectra, centres, 1 / self.weights, columns)

    def _spectra(self, part: _Part, most: int) -> Spectra:
        """The difference between the first and the last state acts as one more input."""
        u, y = part.u, part.y * self.weights[:, None]
        if part.rests:  # a longer baseline keeps a step at the start apart from that input
            lead = ((0, 0), (u.shape[-1] // 4, 0))
            u, y = np.pad(u, lead), np.pad(y, lead, "edge")
        length = u.shape[-1]
        inputs, outputs = (np.fft.rfft(each, norm="ortho") for each in (u, y))
        lines = np.arange(1, (length + 1) // 2)
        if lines.size > most:
            edges = np.unique(np.geomspace(1, lines.size, most).astype(int))[:-1]
            strength = power(inputs).sum(axis=0)
            lines = np.array([run[np.argmax(strength[run])] for run in np.split(lines, edges)])
        x = 1j * np.tan(np.pi * lines / length) / self.axis.unit
        rows = (inputs[:, lines], np.ones((1, lines.size)) + 0j, outputs[:, lines])
        return Spectra(x, *map(np.ascontiguousarray, rows))

    def errors(self, fit: Fit) -> list[list[Floats]]:
        """[output][record], unweighted."""
        residuals, count = self.problem.at(fit.form).residuals, self.weights.size
        return [
            [x / weight for x in residuals[at::count]] for at, weight in enumerate(self.weights)
        ]

    def error_rms(self, fit: Fit) -> Floats:
        rms = [np.sqrt(np.mean(np.concatenate(each) ** 2)) for each in self.errors(fit)]
        return np.asarray(np.maximum(rms, _LEAST_ERROR))


@dataclass(frozen=True)
class InTime:
    record: Record
    lag: int

    @cached_property
    def _levels(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The means and the rms values: of the inputs, and of the outputs."""
        parts = self.record.split()
        u, y = (np.hstack([getattr(part, name)[0] for part in parts]) for name in "uy")
        if self.record.input_before is not None:
            u = np.hstack([u, self.record.input_before.T])
        return u.mean(axis=1), u.std(axis=1), y.mean(axis=1), y.std(axis=1)

    def _parts(self, *, assuming_rest: bool) -> list[_Part]:
        (u_mean, u_rms, y_mean, y_rms), parts = self._levels, []
        moves = find_moves(self.record) or []
        for at, record in enumerate(steadied(self.record, moves).split()):
            u, y, rest = record.u[0], record.y[0], None
            still = min((move.start for move in moves if move.record == at), default=0)
            if record.input_before is not None:
                # Nothing was measured before the step, so the output is taken not to jump with it.
                rest = record.input_before[0]
                u, y = np.column_stack([rest, u]), np.column_stack([y[:, 0], y])
            elif still and assuming_rest:
                rest = np.median(u[:, :still], axis=1)
            level = u_mean if rest is None else rest
            u = np.pad(u - level[:, None], ((0, 0), (self.lag, 0)))[:, : y.shape[-1]]
            first = self.lag if rest is None else 0
            y = (y - y_mean[:, None]) / y_rms[:, None]
            parts.append(
                _Part(u[:, first:] / u_rms[:, None], y[:, first:], level, rest is not None)
            )
        return parts

    def _free_fit(self, order: int) -> tuple[_Records, Fit, list[Fit]]:
        """From rest if the data allows it: a free start would trade with the static gain."""
        weights = np.ones(len(self.record.outputs))
        rested, loose = (_Records(self._parts(assuming_rest=x), weights) for x in (True, False))
        begun = starts(rested.problem, order)
        fit = rested.problem.best_of(begun, stable=False)
        if not (freed := loose.problem.inputs - rested.problem.inputs):
            return rested, fit, begun
        loosened = [loose.problem.with_modes(*each.form.modes()) for each in (fit, *begun)]
        other = loose.problem.best_of(loosened, stable=False)
        gain = sum(map(improvement, rested.errors(fit), loose.errors(other)))
        if gain > freed * order * np.log(sum(part.y.size for part in loose.parts)):
            return loose, other, loosened
        return rested, fit, begun

    def fit(self, order: int, *, stable: bool) -> Outcome:
        record, (_, u_rms, _, y_rms) = self.record, self._levels
        lengths = np.array([part.u.shape[-1] for part in record.split()]) - self.lag
        if lengths.min() < (needed := _SAMPLES_PER_STATE * (order + 1)):
            raise InputError(
                f"order={order} needs records of {needed + self.lag} samples or more, and these "
                f"have {lengths.min() + self.lag}: lower the order" + " or delay_s" * bool(self.lag)
            )
        inputs, outputs = u_rms.size, y_rms.size
        values = int(lengths.sum()) * outputs - lengths.size * (order + outputs)
        size = require_room(order, inputs, outputs, values)
        advice = "fit the frequency response from vlab.analyze"
        require_memory(order, int(lengths.sum()) * (inputs + 1), advice)
        records, free, begun = self._free_fit(order)
        if outputs > 1:  # each counts by how well it can be fitted
            records = _Records(records.parts, 1 / records.error_rms(free))
            free = records.problem.refined(free.form, stable=False)
        fit = stabilized(records.problem, free, begun) if stable else free

        point = records.problem.at(fit.form)
        realization = Realization(fit.form, records.axis, True, (y_rms, u_rms))
        textbook, bounds = None, Bounds(None, "needs a lower order")
        if (root := inverse_root(point, inputs)) is not None:
            textbook = root.T * np.sqrt(point.cost / (values - size))
            bounds = refit_of_records(records.problem, point, root)
        length = record.u.shape[-1]
        lines = powered_lines(input_spectrum(record), length, record.fs_hz) * record.fs_hz / length
        build = partial(
            StateSpace,
            **realization.fields(textbook, bounds.refit),
            delay_s=self.lag / record.fs_hz,
            fs_hz=record.fs_hz,
            band_hz=(float(lines[0]), float(lines[-1])),
            cost=None,
            inputs=record.inputs,
            outputs=record.outputs,
            warnings=(),
        )
        model = build(input_offset=0 * u_rms, output_offset=0 * y_rms)
        by_output = (TimeData(one_output(record, output)) for output in range(outputs))
        notices = [
            *fit_notices(fit, free, realization, record.fs_hz),
            *stability_notices(model, length),
            *cancellation_notices(model),
            *self._misfit_notices(records.error_rms(fit)),
            *([OVERFITTED] if root is None else bounds.notices),
            *([_FEEDBACK] if any(map(has_feedback, by_output)) else []),
        ]
        fields = point_fields(self._operating_point(model, records, point))
        cost = float(np.exp(np.log(records.error_rms(fit) ** 2).mean()))
        return Outcome(replace(model, **fields, warnings=tuple(notices)), cost, values, size)

    def _misfit_notices(self, shares: Floats) -> list[Notice]:
        """For the rms errors, as shares of their outputs."""
        if shares.max() ** 2 < _MOSTLY_MISSED:
            return []
        text = (
            f"The model's error is {100 * shares.max():.0f} % of "
            f"{self.record.outputs[int(np.argmax(shares))].name}, in rms. Unless that output is "
            "mostly noise, do not trust the modes: try a higher order or a delay, and check the "
            "channels."
        )
        return [Notice("misfit", text)]

    def _operating_point(
        self, model: StateSpace, records: _Records, point: Point
    ) -> OperatingPoint:
        """An equilibrium: where the data rested, at the mean input, or an integrator's start."""
        (u_mean, _, y_mean, y_rms), form = self._levels, point.form
        levels = []
        for part, block in zip(records.parts, point.blocks[:: y_rms.size], strict=True):
            means = filtered(form.a, records.axis, part.u, with_start=not part.rests).mean(axis=-1)
            simulated = form.weights[:, block.inputs].reshape(y_rms.size, -1) @ means
            offset = y_mean + y_rms * (part.y.mean(axis=-1) - simulated)
            levels.append(offset + model._gain @ (u_mean - part.level))
        u, y, first = u_mean, np.mean(levels, axis=0), records.parts[0]
        if np.abs(model.poles - 1).min() * self.record.u.shape[-1] < _INTEGRATES:
            away = (self.record.y[0, :, 0] - levels[0]) / y_rms
            move = np.linalg.lstsq(model._gain / y_rms[:, None], away)[0]
            move = first.level - u if first.rests else move
            return OperatingPoint(u + move, levels[0] + model._gain @ move)
        if first.rests and model.stable:
            rest = y + model._gain @ (first.level - u)
            return OperatingPoint(first.level, rest, first.level, self.record.input_before is None)
        if model.stable and find_moves(self.record):
            placed = replace(model, input_offset=u, output_offset=y)
            if (before := self._input_before(placed)) is not None:
                return OperatingPoint(before, y + model._gain @ (before - u), before)
        return OperatingPoint(u, y)

    def _input_before(self, model: StateSpace) -> Floats | None:
        """The input at which the first record began at rest, if one explains its start."""
        first, (_, u_rms, _, y_rms) = self.record.split()[0], self._levels

        def error(start: Start) -> Floats:
            return np.ravel((first.y - model.simulate(first.u, start=start)) / y_rms[:, None])

        left = error("operating-point")
        fading = np.array([left - error(model.input_offset + step) for step in np.diag(u_rms)])
        before = regress(fading, left)
        allowed = 2 * np.mean(error(first) ** 2) + _UNSEEN
        explained = np.mean((left - before @ fading) ** 2) < allowed
        return model.input_offset + u_rms * before if explained else None
