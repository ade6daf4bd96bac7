"""The prediction errors of y = B/F u + C/D e, and their derivatives.

An unstable F would make the predictor diverge. So the errors are D (F y − B u) / (C F*), where F*
is F with its unstable roots mirrored. For a stable plant F* is F.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.descent import Linearized
from vlab.parametric.in_time.time_data import Part
from vlab.parametric.polynomials import delayed, has_roots_within, mirrored, monic, run

_MARGIN = 1 - 1e-7  # the largest radius of a root of C, as the predictor must be stable
_SPARE_BASELINE = 2 / 3  # the rest shows the level before the first move
_SETTLED = 1e-14  # of the final value of a step response; a smaller change is rounding


class _Errors(NamedTuple):
    u: Floats
    y: Floats  # for a record that starts at rest, less its offset
    equation: Floats  # (F y − B u) / (C F*)
    errors: Floats
    basis: Floats


@dataclass(frozen=True)
class Structure:
    """The orders. Parameters are the B of each input, then F, C and D without their leading 1."""

    zeros: int
    poles: int
    noise_zeros: int = 0
    noise_poles: int = 0
    delay: int = 0
    inputs: int = 1
    trend: bool = False  # whether each record's output may drift along a straight line
    # The samples that the delay leaves without a known input are not fitted. With `held`, only as
    # many go as the baseline can spare, and for the others the input had its first value before.
    held: bool = False
    largest_pole: float = np.inf  # the radius that no root of F may reach

    @property
    def numerator_size(self) -> int:
        return self.inputs * (self.zeros + 1)

    @property
    def size(self) -> int:
        return self.numerator_size + self.poles + self.noise_zeros + self.noise_poles

    def split(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """B as [input, lag] without the delay, F, C and D."""
        first, second = self.numerator_size, self.numerator_size + self.poles
        third = second + self.noise_zeros
        f, c, d = parameters[first:second], parameters[second:third], parameters[third:]
        return parameters[:first].reshape(self.inputs, -1), monic(f), monic(c), monic(d)

    def allowed(self, parameters: Floats) -> Floats:
        """With F mirrored if it has a root that is too large."""
        _, f, _, _ = self.split(parameters)
        if (
            not np.isfinite(f).all()
            or self.largest_pole == np.inf
            or has_roots_within(f, self.largest_pole)
        ):
            return parameters
        moved = parameters.copy()
        moved[self.numerator_size :][: self.poles] = mirrored(f)[1:]
        return moved

    def aligned(self, part: Part) -> tuple[Floats, Floats]:
        """The input and the output with the delay taken out. A plant at rest has an input of 0."""
        u, y = part.u if part.rest is None else part.u - part.rest[:, None], part.y
        if not self.delay:
            return u, y
        if part.rest is not None:
            return np.pad(u, ((0, 0), (self.delay, 0)))[:, : y.size], y
        if self.held:
            dropped = min(self.delay, int(_SPARE_BASELINE * part.baseline))
            late = np.pad(u, ((0, 0), (self.delay, 0)), "edge")
            return late[:, dropped : y.size], y[dropped:]
        return u[:, : -self.delay], y[self.delay :]

    def nuisance(self, denominator: Floats, length: int) -> Floats:
        """An orthonormal basis [sample, column] for what a start, an offset and a trend add.

        They are estimated for each record, by projecting them out of the errors.
        """
        count = max(max(self.zeros, self.poles) + self.noise_poles, self.noise_zeros + self.poles)
        step = run([1.0], denominator, np.ones(length))
        # Differences of the step are the impulse response, without its slow subnormal numbers.
        impulse = np.diff(step, prepend=0)
        if self.trend:
            columns = np.vstack([delayed(impulse, range(count)), step, step.cumsum()])
            return np.asarray(np.linalg.qr(columns.T).Q)
        # Once the step has settled to rounding, all rows are alike, and one can stand for them.
        moving = np.flatnonzero(~(np.abs(impulse) <= _SETTLED * abs(step[-1])))
        head = min(length, int(moving.max(initial=0)) + count + 2)
        columns = np.vstack([delayed(impulse[:head], range(count)), step[:head]])
        weight = np.sqrt(length - head + 1)
        columns[:, -1] *= weight
        basis = np.empty((length, min(head, count + 1)), order="F")
        basis[:head] = np.linalg.qr(columns.T).Q
        basis[head - 1 :] = basis[head - 1] / weight
        return basis

    def evaluate(self, parameters: Floats, parts: list[Part]) -> Iterator[_Errors]:
        b, f, c, d = self.split(parameters)
        denominator, bases = np.convolve(c, mirrored(f)), {}
        for part in parts:
            u, y = self.aligned(part)
            equation = run(f, denominator, y)
            for numerator, row in zip(b, u, strict=True):
                equation -= run(numerator, denominator, row)
            if part.rest is not None:
                shapes = np.vander(np.linspace(0, 1, y.size), 1 + self.trend).T
                filtered = run(f, denominator, shapes)
                basis, triangle = np.linalg.qr(run(d, [1.0], filtered).T)
                sizes = np.linalg.lstsq(triangle, run(d, [1.0], equation) @ basis)[0]
                y, equation = y - sizes @ shapes, equation - sizes @ filtered
            else:
                if y.size not in bases:
                    bases[y.size] = self.nuisance(denominator, y.size)
                basis = bases[y.size]
            raw = run(d, [1.0], equation)
            yield _Errors(u, y, equation, raw - (raw @ basis) @ basis.T, basis)

    def errors(self, parameters: Floats, parts: list[Part]) -> list[Floats]:
        return [record.errors for record in self.evaluate(parameters, parts)]

    def cost(self, parameters: Floats, parts: list[Part]) -> float:
        _, f, c, _ = self.split(parameters)
        if not (np.isfinite(parameters).all() and has_roots_within(c, _MARGIN)):
            return np.inf
        if self.largest_pole < np.inf and not has_roots_within(f, self.largest_pole):
            return np.inf
        with np.errstate(all="ignore"):
            total = float(sum(errors @ errors for errors in self.errors(parameters, parts)))
        return total if np.isfinite(total) else np.inf

    def linearize(
        self, parameters: Floats, parts: list[Part], *, frozen_filter: bool = False
    ) -> Linearized:
        """With `frozen_filter`, F* does not count as a parameter: Steiglitz and McBride's step."""
        _, f, c, d = self.split(parameters)
        stable = mirrored(f)
        denominator, plant_lags = np.convolve(c, stable), range(1, self.poles + 1)
        mirroring = None if stable is f or frozen_filter else _mirror_derivatives(f)
        records: Linearized = []
        for u, y, equation, errors, basis in self.evaluate(parameters, parts):
            by_f = run(d, denominator, y)
            if stable is f and not frozen_filter:
                by_f -= run([1.0], f, errors)
            f_rows = delayed(by_f, plant_lags)
            if mirroring is not None:
                f_rows -= mirroring @ delayed(run([1.0], stable, errors), plant_lags)
            rows = np.vstack(
                [
                    *(delayed(row, range(self.zeros + 1)) for row in -run(d, denominator, u)),
                    f_rows,
                    delayed(-run([1.0], c, errors), range(1, self.noise_zeros + 1)),
                    delayed(equation, range(1, self.noise_poles + 1)),
                ]
            )
            rows -= (rows @ basis) @ basis.T
            records.append((errors, rows))
        return records


def _mirror_derivatives(f: Floats) -> Floats:
    """Of F* by F, [coefficient of F, coefficient of F*]: by the chain rule through the roots."""
    roots = np.roots(f).astype(complex)
    outside = np.abs(roots) > 1
    moved = np.where(outside, 1 / np.where(outside, roots, 1), roots)

    def by_root(values: np.ndarray) -> np.ndarray:
        return np.array(
            [np.atleast_1d(np.poly(np.delete(values, at))) for at in range(values.size)]
        )

    slopes = np.where(outside, -(moved**2), 1)
    return np.asarray(np.linalg.lstsq(by_root(roots), slopes[:, None] * by_root(moved))[0].real)
