"""The parameters of a fit: a sum of sections, each with two poles.

Section j adds (c(x) b(x) mod a(x)) / a(x) to the response from an input to an output. Here
a = x² + a₁x + a₀ holds its poles, b = b₀ + b₁x belongs to the input, and c = c₀ + c₁x to the
output. So each pole has a residue of rank one, and is one state. Its two poles can pass from
complex to real. An odd order ends with a section of one pole.

Vectors over the states hold these coefficients in rising powers, section by section.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vlab.core.frozen import Complexes, Floats, Integers

_APART = 1e-6  # relative; closer real poles cannot be given shapes of their own


def sections(order: int) -> list[slice]:
    return [slice(first, min(first + 2, order)) for first in range(0, order, 2)]


class Places(NamedTuple):
    """Where each parameter of a modal form stands in its `vector`."""

    a: Integers
    b: Integers
    c: Integers
    d: Integers


@dataclass(frozen=True)
class ModalForm:
    a: Floats  # [state]
    b: Floats  # [input, state]
    c: Floats  # [output, state]
    d: Floats  # [output, input]

    @classmethod
    def of_poles(cls, poles: Complexes, shapes: Complexes, inputs: int) -> ModalForm:
        """With the `shapes` [output, pole] as c, and b and d still zero."""
        largest = shapes[np.abs(shapes).argmax(axis=0), np.arange(poles.size)]
        shapes = np.divide(shapes, largest, out=np.ones_like(shapes), where=largest != 0)
        a, c = [], []
        for pole, shape in zip(poles[poles.imag > 0], shapes.T[poles.imag > 0], strict=True):
            slope = shape.imag / pole.imag
            a += [abs(pole) ** 2, -2 * pole.real]
            c += [shape.real - slope * pole.real, slope]
        real = sorted(np.flatnonzero(poles.imag == 0), key=lambda at: poles[at].real)
        while len(real) > 1:  # the nearest neighbours are the likeliest to turn complex
            values = poles[real].real
            gaps = np.diff(values) / (np.abs(values[1:]) + np.abs(values[:-1]) + 1e-300)
            pair = [real.pop(at := int(np.argmin(gaps))), real.pop(at)]
            (low, high), (first, second) = poles[pair].real, shapes.T[pair].real
            second = second * (1 if first @ second >= 0 else -1)
            slope = (second - first) / (high - low) if gaps[at] > _APART else 0 * first
            a += [low * high, -low - high]
            c += [first - slope * low, slope]
        a += [-poles[at].real for at in real]
        c += [shapes[:, at].real for at in real]
        return cls(
            np.array(a), np.zeros((inputs, len(a))), np.array(c).T, np.zeros((len(shapes), inputs))
        )

    @property
    def vector(self) -> Floats:
        return np.concatenate([self.a, self.b.ravel(), self.c.ravel(), self.d.ravel()])

    def with_vector(self, vector: Floats) -> ModalForm:
        a, b, c, d = np.split(vector, np.cumsum([self.a.size, self.b.size, self.c.size]))
        return ModalForm(a, *map(np.reshape, (b, c, d), (self.b.shape, self.c.shape, self.d.shape)))

    @property
    def places(self) -> Places:
        numbered = self.with_vector(np.arange(self.vector.size, dtype=float))
        return Places(*(getattr(numbered, name).astype(int) for name in Places._fields))

    def modes(self) -> tuple[Complexes, Complexes]:
        """The poles, and their shapes [output, pole]."""
        poles = np.concatenate(
            [np.linalg.eigvals(self.companion[own, own]) for own in sections(self.a.size)]
        ).astype(complex)
        constant, slope = self._coefficients(self.c)
        return poles, constant + slope * poles

    @cached_property
    def companion(self) -> Floats:
        """Multiplies by x, modulo a."""
        matrix = np.zeros((self.a.size, self.a.size), self.a.dtype)
        for own in sections(self.a.size):
            matrix[own, own] = np.eye(own.stop - own.start, k=-1)
            matrix[own, own.stop - 1] = -self.a[own]
        return matrix

    def _coefficients(self, polynomials: Floats) -> tuple[Floats, Floats]:
        """For each state, the constant and the slope in its section."""
        first = np.arange(self.a.size) // 2 * 2
        padded = np.concatenate([polynomials, 0 * polynomials[..., :1]], axis=-1)
        return padded[..., first], padded[..., first + 1]

    def times(self, polynomials: Floats) -> Floats:
        """The matrices that multiply by these polynomials, modulo a."""
        constant, slope = self._coefficients(polynomials)
        return constant[..., None] * np.eye(self.a.size) + slope[..., None] * self.companion

    @cached_property
    def numerators(self) -> Floats:
        """[output, input, state]."""
        return np.asarray(self.b @ self.times(self.c).swapaxes(1, 2))

    @property
    def weights(self) -> Floats:
        """[output, input, basis]: each response, as weights of `bases`."""
        return np.concatenate([self.numerators, self.d[..., None], 0 * self.numerators], axis=-1)

    @cached_property
    def _factors(self) -> tuple[Floats, Floats, Floats, Floats]:
        slopes = (self._coefficients(each)[1] for each in (self.b, self.c))
        return self.times(self.b), self.times(self.c), next(slopes), next(slopes)

    def derivatives(self, output: int, input: int) -> Floats:
        """Of one response by its a, b, c and d, as weights [basis, parameter] of `bases`."""
        order, numerator = self.a.size, self.numerators[output, input]
        by_c, by_b, b_slopes, c_slopes = self._factors
        weights, states = np.zeros((2 * order + 1, 3 * order + 1)), np.arange(order)
        weights[states, states] = -b_slopes[input] * c_slopes[output]
        weights[states[1::2] - 1, states[1::2]] = -numerator[1::2]
        weights[order + 1 :, :order] = -self.times(numerator)
        weights[:order, order:-1] = np.hstack([by_b[output], by_c[input]])
        weights[order, -1] = 1
        return weights

    def matrices(self) -> tuple[Floats, Floats, Floats, Floats]:
        """A, B, C and D, in x."""
        last = [own.stop - 1 for own in sections(self.a.size)]
        return self.companion, self.b.T, self.times(self.c)[:, last].sum(axis=1), self.d


def bases(a: Floats, x: Complexes) -> Complexes:
    """[basis, line]: xᵏ/a for each state, then 1, then xᵏ/a² for each state."""
    rows, squared = np.ones((2 * a.size + 1, x.size), dtype=complex), a.size + 1
    for own in sections(a.size):
        inverse = 1 / np.polyval([1, *a[own][::-1]], x)
        rows[own] = [inverse, x * inverse][: own.stop - own.start]
        rows[squared:][own] = rows[own] * inverse
    return rows
