"""From subspace starts to the best fit, and from there to the best stable one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Complexes, Floats
from vlab.parametric.state_space._least_squares import Blocks, Fit, Point, refine
from vlab.parametric.state_space._modal_form import ModalForm, sections
from vlab.parametric.state_space._subspace import Spectra, subspace_modes

_STARTS_FOLLOWED = 3  # the first cost ranks them only roughly
_TRIAL_STEPS = 6  # only to rank the starts
_MOST_STEPS = 150  # bounds the time of a fit that does not converge
_SPARE_STATES = 4  # of a start whose weakest sections are then dropped
_LONG_HORIZON = 12  # beyond the shortest that the order allows; a long one averages more noise
_LEAST_DECAY = 1e-3  # of the smallest step between lines; no data tells it from none
_FARTHEST_POLE = 100  # times the highest line; such a pole is a constant to the data
_NEAREST_TO_NYQUIST = 1e3  # as tan(ω/2 fs); rounding could move a nearer pole out of the circle
# Dampings for a mode at the limit, each with the share of the cost that it may add: 0.1 or 1 dB.
_HELD_DAMPINGS = ((2e-2, 0.02), (2e-3, 0.25), (2e-4, 0.25))
_MIRRORED_DAMPING = 1e-3  # keeps a mirrored pole off the limit


@dataclass(frozen=True)
class Axis:
    """The variable of the fit: x = v/unit + margin, with v = s, or v = (z − 1)/(z + 1).

    In either domain, a model is stable with room to spare if no coefficient of a is negative.
    """

    unit: float
    margin: float
    farthest: float  # the largest pole, in x

    @classmethod
    def of(cls, lines: Floats, *, sampled: bool) -> Axis:
        """For data at v = j × `lines`."""
        unit, farthest = float(np.median(lines)), _FARTHEST_POLE * lines.max()
        farthest = min(max(farthest, 1), _NEAREST_TO_NYQUIST) if sampled else farthest
        step = np.diff(np.sort(lines), prepend=0).min()
        return cls(unit, _LEAST_DECAY * step / unit, farthest / unit)

    def x(self, lines: Floats) -> Complexes:
        return np.asarray(1j * lines / self.unit + self.margin)

    def limits(self, order: int, *, stable: bool) -> tuple[Floats, Floats]:
        highest = np.resize([self.farthest**2, 2 * self.farthest], order)
        highest[-1] = 2 * self.farthest
        return 0 * highest if stable else -highest, highest


@dataclass(frozen=True)
class Problem:
    axis: Axis
    blocks: Blocks
    spectra: list[Spectra]
    centres: Floats  # for the subspace method, which resolves the poles near each
    output_scale: Floats  # by which `spectra` has divided each output
    inputs: int  # with those that stand for initial states

    def at(self, form: ModalForm) -> Point:
        return Point(form, self.blocks(form.a))

    def with_modes(self, poles: Complexes, shapes: Complexes) -> Fit:
        """The best form that has these poles, and about these shapes."""
        far = np.maximum(np.abs(poles) / self.axis.farthest, 1)
        form = ModalForm.of_poles(poles / far, shapes, self.inputs)
        point = self.at(form).solved("b").solved("c")
        return Fit(point.form, point.cost, False)

    def refined(self, form: ModalForm, *, stable: bool, steps: int = _MOST_STEPS) -> Fit:
        fit = refine(self.blocks, form, self.axis.limits(form.a.size, stable=stable), steps)
        poles, shapes = fit.form.modes()
        if steps == _TRIAL_STEPS or np.count_nonzero(poles.imag == 0) < 3:
            return fit
        # Real poles can turn complex only within a section, so they get new partners.
        paired = self.with_modes(poles, shapes).form
        other = refine(self.blocks, paired, self.axis.limits(form.a.size, stable=stable), steps)
        return other if other.cost < fit.cost else fit

    def best_of(self, starts: list[Fit], *, stable: bool) -> Fit:
        trials = [self.refined(each.form, stable=stable, steps=_TRIAL_STEPS) for each in starts]
        best = min(trials, key=lambda fit: fit.cost)
        if not np.isfinite(best.cost):
            raise InputError("No model of this order was found: lower the order")
        return self.refined(best.form, stable=stable)


def starts(problem: Problem, order: int) -> list[Fit]:
    """The most promising of the subspace estimates, and one that is cut down from more states."""
    found = sorted(_subspace_fits(problem, order), key=lambda fit: fit[0].cost)
    if not found:
        raise InputError(f"order={order} is too high for so little data: lower it")
    chosen = [fit for fit, _ in found[:_STARTS_FOLLOWED]]
    for larger, _ in _subspace_fits(problem, order + _SPARE_STATES, found[0][1]):
        fit = problem.refined(larger.form, stable=False, steps=_TRIAL_STEPS)
        with suppress(np.linalg.LinAlgError):
            while np.isfinite(fit.cost) and fit.form.a.size > order:
                fit = _without_weakest_section(problem, fit.form)
            chosen += [fit] if fit.form.a.size == order else []
    return chosen


def _subspace_fits(
    problem: Problem, order: int, only: tuple[int, float] | None = None
) -> Iterator[tuple[Fit, tuple[int, float]]]:
    """Each with its settings: how far the horizon is over the shortest, and the centre."""
    spectra, axis = problem.spectra, problem.axis
    shortest = -(-order // len(problem.output_scale))
    values = sum(2 * each.x.size for each in spectra)
    longest = (values - order) // (len(spectra[0].u) + sum(len(each.own) for each in spectra)) - 1
    extras = {min(extra, longest - shortest) for extra in (shortest + 1, shortest + _LONG_HORIZON)}
    settings = [(extra, centre) for extra in sorted(extras) for centre in problem.centres]
    for extra, centre in [only] if only else settings:
        if extra >= 0 and shortest + extra <= longest:
            with suppress(np.linalg.LinAlgError):
                poles, shapes = subspace_modes(spectra, order, shortest + extra, centre)
                shapes = shapes * problem.output_scale[:, None]
                yield problem.with_modes(poles + axis.margin, shapes), (extra, centre)


def _without_weakest_section(problem: Problem, form: ModalForm) -> Fit:
    """The weakest is the one whose loss the others make up for best, by their c alone."""
    hessian, at = problem.at(form).hessian, form.places
    pairs = sections(form.a.size - form.a.size % 2)
    losses = np.zeros(len(pairs))
    for c, places in zip(form.c, np.hstack([at.c, at.d]), strict=True):
        places = places[np.diag(hessian)[places] > 0]
        norms = np.sqrt(np.diag(hessian)[places])
        scaled = hessian[np.ix_(places, places)] / np.outer(norms, norms)
        inverse = np.linalg.inv(scaled + 1e-13 * np.eye(norms.size))
        if norms.size > c.size:
            sizes = c * norms[: c.size]
            losses += [sizes[x] @ np.linalg.solve(inverse[x, x], sizes[x]) for x in pairs]
    weakest = pairs[int(np.argmin(losses))]
    a, b, c = (np.delete(each, weakest, axis=-1) for each in (form.a, form.b, form.c))
    point = problem.at(replace(form, a=a, b=b, c=c)).solved("c").solved("b").solved("c")
    return Fit(point.form, point.cost, False)


def stabilized(problem: Problem, free: Fit, others: list[Fit]) -> Fit:
    """The best stable fit, from the free fit and the other starts with their poles mirrored."""
    if np.all(free.form.a >= 0):
        return free
    mirrored = []
    for fit in (free, *others):
        poles, shapes = fit.form.modes()
        decay = np.maximum(np.abs(poles.real), _MIRRORED_DAMPING * np.abs(poles) * (poles.real > 0))
        mirrored.append(problem.with_modes(-decay + 1j * poles.imag, shapes))
    fit = problem.best_of(mirrored, stable=True)
    return fit if np.all(fit.form.a > 0) else replace(_damped(problem, fit), held=True)


def _damped(problem: Problem, fit: Fit) -> Fit:
    """A mode at the limit would ring on in every simulation, so it gets what damping is cheap."""
    a = fit.form.a
    ringing = 2 * np.flatnonzero(a[1::2] == 0) + 1
    for damping, price in _HELD_DAMPINGS if ringing.size else ():
        lowest, highest = problem.axis.limits(a.size, stable=True)
        lowest[ringing] = 2 * damping * np.sqrt(a[ringing - 1])
        damped = refine(problem.blocks, fit.form, (lowest, highest), _MOST_STEPS)
        if damped.cost < fit.cost * (1 + price):
            return damped
    return fit
