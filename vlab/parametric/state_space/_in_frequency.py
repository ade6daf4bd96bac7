"""Fitting a state-space model to a frequency response."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power
from vlab.nonparametric.frf import FrequencyResponse
from vlab.parametric.base import point_fields
from vlab.parametric.bounds import Bounds, Refit, Scatter
from vlab.parametric.state_space._least_squares import Block, Point
from vlab.parametric.state_space._modal_form import ModalForm, bases
from vlab.parametric.state_space._outcome import Outcome, fit_notices, require_memory, require_room
from vlab.parametric.state_space._realization import Realization
from vlab.parametric.state_space._scatter import inverse_root, jackknife, sums_of
from vlab.parametric.state_space._search import Axis, Problem, stabilized, starts
from vlab.parametric.state_space._subspace import Spectra
from vlab.parametric.state_space.model import StateSpace
from vlab.parametric.transfer_function import TOO_LITTLE, bound_notices, doubts_about, weights_of

_MISFIT_COST = 1.5  # a correct model gives about 1; the rest is room for an estimated variance
_CHANCE = 3  # standard deviations of the cost, which matter if the lines are few


@dataclass(frozen=True)
class _Lines:
    """The lines of the band, as [line, output, input], scaled and without the delay."""

    x: Complexes
    response: Complexes
    weight: Floats
    input_power: Floats

    def blocks(self, a: Floats) -> list[Block]:
        rows, found = bases(a, self.x).view(float), []
        for output, input in np.ndindex(self.response.shape[1:]):
            weight = self.weight[:, output, input]
            signals = rows * np.repeat(weight, 2)
            target = (weight * self.response[:, output, input]).view(float)
            found.append(Block(output, (input,), signals, signals @ signals.T, target))
        return found

    def problem(self, axis: Axis) -> Problem:
        spectra, measured = [], self.weight[:, 0] > 0
        logarithms = np.log(np.where(self.weight > 0, self.weight, 1))
        # The subspace method takes one weight for all outputs, so they get the same on average.
        output_scale = np.exp(-logarithms.sum(axis=(0, 2)) / measured.sum())
        for input, own in enumerate(measured.T):
            u = np.exp(logarithms[own, :, input].mean(axis=1))[None] + 0j
            y = np.ascontiguousarray(self.response[own, :, input].T / output_scale[:, None] * u)
            spectra.append(Spectra(1j * self.x.imag[own], u[:0], u, y))
        lines = np.abs(self.x.imag)
        centres = np.array([np.median(lines), *np.geomspace(lines.min(), lines.max(), 5)[2:4]])
        return Problem(axis, self.blocks, spectra, centres, output_scale, len(spectra))

    def squared_errors(self, form: ModalForm) -> Floats:
        """Unweighted."""
        rows = bases(form.a, self.x)[: form.a.size]
        return power(np.moveaxis(form.numerators @ rows, -1, 0) + form.d - self.response)

    def with_floor(self, floor: Floats) -> _Lines:
        """With a white error of this power at each output added to the variances."""
        added = floor[:, None] / self.input_power
        return replace(self, weight=self.weight / np.sqrt(1 + self.weight**2 * added))

    def floor_for(self, form: ModalForm) -> Floats:
        """The least that explains the model's errors. 0 where the variances do."""
        from scipy.optimize import brentq

        errors, values = self.squared_errors(form), np.count_nonzero(self.weight[:, 0])
        floor = np.zeros(errors.shape[1])

        def cost(logarithm: float, output: int) -> float:
            weight = self.with_floor(floor * 0 + np.exp(logarithm)).weight
            return float(np.sum((errors * weight**2)[:, output])) / values

        for output in range(floor.size):
            most = np.log(2 * np.max((errors * self.input_power)[:, output]) + 1e-200)
            if cost(most - 100, output) > _MISFIT_COST + _CHANCE / np.sqrt(values):
                root = brentq(lambda x, at: cost(x, at) - 1, most - 100, most, (output,), xtol=1e-6)
                floor[output] = np.exp(root)
        return floor


@dataclass(frozen=True)
class InFrequency:
    frf: FrequencyResponse
    sampled: bool
    band_hz: tuple[float, float]
    delay_s: float

    def _axis_and_gains(self, frequency_hz: Floats) -> tuple[Axis, tuple[Floats, Floats]]:
        inputs = np.sqrt(self.frf.input_power.mean(axis=0))
        outputs = np.sqrt(power(self.frf.response * inputs).mean(axis=(0, 2)))
        if not np.all(outputs > 0):
            silent = self.frf.outputs[int(np.argmin(outputs))].name
            raise InputError(f"{silent} does not respond at all: is it the right channel?")
        return Axis.of(self._warped(frequency_hz), sampled=self.sampled), (outputs, inputs)

    def _warped(self, frequency_hz: Floats) -> Floats:
        if self.sampled:
            return np.asarray(np.tan(np.pi * frequency_hz / self.frf.fs_hz))
        return 2 * np.pi * frequency_hz

    def _lines(self, frf: FrequencyResponse) -> _Lines:
        in_band, weight, _ = weights_of(frf, self.band_hz)
        frequency_hz = frf.frequency_hz[in_band]
        axis, (outputs, inputs) = self._axis_and_gains(frequency_hz)
        gain, ahead = outputs[:, None] / inputs, np.exp(2j * np.pi * frequency_hz * self.delay_s)
        return _Lines(
            axis.x(self._warped(frequency_hz)),
            frf.response[in_band] * ahead[:, None, None] / gain,
            weight * gain,
            (self.frf.input_power[in_band] / inputs**2)[:, None],
        )

    def fit(self, order: int, *, stable: bool) -> Outcome:
        frf, (low, high) = self.frf, self.band_hz
        in_band = (frf.frequency_hz >= low) & (frf.frequency_hz <= high)
        if not in_band.any():
            first, last = frf.frequency_hz[[0, -1]]
            raise InputError(f"band_hz holds no line: the data runs from {first:g} to {last:g} Hz")
        frequency_hz, (outputs, inputs) = frf.frequency_hz[in_band], frf.response.shape[1:]
        values = 2 * outputs * int(frf.measured[in_band].sum())
        size = require_room(order, inputs, outputs, values)
        require_memory(order, 2 * frequency_hz.size * inputs * outputs, "fit a narrower band")
        axis, gains = self._axis_and_gains(frequency_hz)
        measured, known = self._lines(frf), weights_of(frf, self.band_hz)[2]
        problem = measured.problem(axis)
        begun = starts(problem, order)
        free = problem.best_of(begun, stable=False)
        floor = measured.floor_for(free.form) if known else np.zeros(outputs)
        if floor.any():
            problem = measured.with_floor(floor).problem(axis)
            begun = starts(problem, order)
            free = problem.best_of([free, *begun], stable=False)
        fit = stabilized(problem, free, begun) if stable else free

        point = problem.at(fit.form)
        # A response from a model lacks the scatter that each line would have had.
        unseen = values / 2 * (frf._line_variance is not None)
        root, textbook = inverse_root(point, inputs), None
        refit: Refit = TOO_LITTLE
        if root is not None:
            textbook = root.T * np.sqrt((point.cost + unseen) / (values - size))
            if frf._trusts_variances:
                refit = partial(Scatter, textbook, np.inf)
            elif frf._resample is not None:
                refit = partial(self._refit, problem, fit.form, root, floor)
        cost = float(np.sum(measured.squared_errors(fit.form) * measured.weight**2)) + unseen
        realization = Realization(fit.form, axis, self.sampled, gains)
        model = StateSpace(
            **realization.fields(textbook, refit),
            **point_fields(frf._point),
            delay_s=self.delay_s,
            fs_hz=frf.fs_hz,
            band_hz=(float(frequency_hz[0]), float(frequency_hz[-1])),
            cost=2 * cost / values if known else None,
            inputs=frf.inputs,
            outputs=frf.outputs,
            warnings=(),
        )
        notices = fit_notices(fit, free, realization, frf.fs_hz) + doubts_about(model, frf)
        notices += (
            [] if root is None else bound_notices(Bounds(None, refit, not frf._is_split), frf)
        )
        cost = max(cost, Point(fit.form, measured.blocks(fit.form.a)).rounding)
        return Outcome(replace(model, warnings=tuple(notices)), 2 * cost / values, values, size)

    def _refit(self, problem: Problem, form: ModalForm, root: Floats, floor: Floats) -> Scatter:
        assert self.frf._resample is not None
        parts = (self._lines(part).with_floor(floor) for part in self.frf._resample(self.frf))
        without = (sums_of(Point(form, part.blocks(form.a)), root) for part in parts)
        return jackknife(problem, problem.at(form), root, without)
