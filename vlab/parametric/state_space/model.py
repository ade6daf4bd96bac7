"""A fitted state-space model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from vlab.core.data import Record
from vlab.core.filters import TIME_CONSTANTS_TO_SETTLE
from vlab.core.frozen import Complexes, Floats, frozen
from vlab.core.sampling import interpolate, pad_to_rest
from vlab.parametric.bounds import Scatter
from vlab.parametric.linear_model import LinearModel, Mode
from vlab.parametric.linear_response import by_recursion, by_transform, longest_padding
from vlab.parametric.polynomials import regress, run
from vlab.parametric.state_space._modal_form import sections
from vlab.spectra.periodic import through

Matrices = tuple[Floats, Floats, Floats, Floats]
_FINER = 16  # straight lines between so many steps a sample err by 0.3 % at most
_PADE_ORDER, _PADE_REACH = 6, 4  # this order errs by 10⁻⁵ at so many radians of delay
_MOST_DELAY_STATES = 500  # python-control works on full matrices


@dataclass(frozen=True)
class ShapedMode(Mode):
    """With its `shape`: how each output moves in this mode. The largest is 1."""

    shape: tuple[complex, ...]


def packed(a: Floats, b: Floats, c: Floats, d: Floats) -> Floats:
    """The three middle diagonals of A, which hold its blocks, and then B, C and D."""
    return np.concatenate([*(np.diag(a, k) for k in (0, 1, -1)), b.ravel(), c.ravel(), d.ravel()])


@frozen
class StateSpace(LinearModel):
    """dx/dt or the next x = A x + B u, and y = C x + D u, with u and y taken from their offsets.

    A is in real modal form: blocks of two states along its diagonal, each with a pair of complex
    poles or with two real ones.

    Attributes:
        A: [state, state], in rad/s for a model in s.
        B: [state, input].
        C: [output, state].
        D: [output, input].
        domain: "s" or "z".
        delay_s: The transport delay of all inputs, as it was given to the fit.
        band_hz: The lowest and highest frequency that was fitted.
        cost: The mean of |error|² over the variance of the response. Near 1 if the model explains
            all but the scatter. None if the data gave no variance, and for a fit in time.
    """

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    _textbook: Scatter | None

    @cached_property
    def _estimate(self) -> Floats:
        return packed(self.A, self.B, self.C, self.D)

    def _is_consistent(self) -> bool:
        order, inputs, outputs = len(self.A), len(self.inputs), len(self.outputs)
        wanted = [(order, order), (order, inputs), (outputs, order), (outputs, inputs)]
        section = np.arange(order) // 2
        return (
            [each.shape for each in (self.A, self.B, self.C, self.D)] == wanted
            and order > 0
            and not self.A[section[:, None] != section].any()
            and super()._is_consistent()
        )

    def _unpacked(self, parameters: Floats) -> Matrices:
        order = len(self.A)
        sizes = [order, order - 1, order - 1, self.B.size, self.C.size]
        middle, upper, lower, b, c, d = np.split(parameters, np.cumsum(sizes))
        a = np.diag(middle) + np.diag(upper, 1) + np.diag(lower, -1)
        return a, b.reshape(self.B.shape), c.reshape(self.C.shape), d.reshape(self.D.shape)

    @property
    def _linear(self) -> Scatter | None:
        return self._textbook

    def _poles_of(self, parameters: Floats) -> Complexes:
        a = self._unpacked(parameters)[0]
        return np.concatenate([np.linalg.eigvals(a[x, x]) for x in sections(len(a))]) + 0j

    def _rational_of(self, parameters: Floats, points: Complexes) -> Complexes:
        return _response(self._unpacked(parameters), points)

    @property
    def modes(self) -> tuple[ShapedMode, ...]:
        """By rising frequency, each with its `frequency_hz`, `damping` and `shape`.

        The shape has a complex number for each output: its amplitude, in its own unit, and its
        phase when this mode alone moves. The largest is 1.
        """
        eigen = [(own, np.linalg.eig(self.A[own, own])) for own in sections(len(self.A))]
        poles = np.concatenate([each.eigenvalues for _, each in eigen])
        shapes = np.hstack([self.C[:, own] @ each.eigenvectors for own, each in eigen]) + 0j
        modes = []
        for pole, values in zip(self._mode_poles, self._modes_of(self._estimate), strict=True):
            shape = shapes[:, np.argmin(np.abs(poles - pole))]
            shape = shape / (shape[np.argmax(np.abs(shape))] or 1)
            modes.append(ShapedMode(float(values[0]), float(values[1]), tuple(shape.tolist())))
        return tuple(modes)

    def _part(self, states: Any, direct: Floats) -> Matrices:
        return self.A[np.ix_(states, states)], self.B[states], self.C[:, states], direct

    def _from_rest(self, u: Floats) -> Floats:
        if self.domain == "z":
            return _stepped((self.A, self.B, self.C, self.D), _late(u, self._lag))
        settling = np.zeros(len(self.A))
        for own in sections(len(self.A)):
            decay = max(-self.poles[own].real.max() / self.fs_hz, 1e-300)
            settling[own] = TIME_CONSTANTS_TO_SETTLE / decay
        quick = settling < longest_padding(u.shape[-1])
        evaluate = partial(self._delayed_response, self._part(quick, self.D))
        y = by_transform(
            evaluate, int(settling[quick].max(initial=0) + self._lag) + 1, self.fs_hz, u
        )
        return y if quick.all() else y + self._by_ramps(self._part(~quick, 0 * self.D), u)

    def _delayed_response(self, matrices: Matrices, frequency_hz: Floats) -> Complexes:
        s = self._points(frequency_hz)
        return np.asarray(_response(matrices, s) * np.exp(-s * self.delay_s)[:, None, None])

    def _by_ramps(self, matrices: Matrices, u: Floats) -> Floats:
        """For modes that do not settle, with straight lines along the band-limited input."""
        from scipy.signal import cont2discrete

        fine = interpolate(pad_to_rest(u, 0), _FINER)[:, : u.shape[-1] * _FINER]
        sampled = cont2discrete(matrices, 1 / (self.fs_hz * _FINER), "foh")[:4]
        return _stepped(sampled, _late(fine, self._lag * _FINER))[:, ::_FINER]

    def _bounded_error(self, record: Record) -> Floats:
        """The periodic solution is bounded, and differs from any other by the modes."""
        u, y = record.u[0] - self.input_offset[:, None], record.y[0] - self.output_offset[:, None]
        length, blind = u.shape[-1], self._blind_samples
        response = self.evaluate(np.fft.rfftfreq(length, 1 / self.fs_hz))
        error = (y - np.fft.irfft(through(response, np.fft.rfft(u)), length))[:, blind:]
        time = np.arange(length - blind)
        exponents = [np.log(p) * (time - time[-1] * (abs(p) > 1)) for p in self._mode_poles]
        waves = np.exp(np.maximum(np.real(exponents), -100) + 1j * np.imag(exponents))
        modes = np.vstack([waves.real, waves.imag[self._mode_poles.imag > 0]])
        return np.pad([row - regress(modes, row) @ modes for row in error], ((0, 0), (blind, 0)))

    def to_control(self) -> Any:
        """The model as python-control's `StateSpace`.

        A delay adds states: in s a chain of Padé approximations, which holds over `band_hz`. A
        delay that would need over 500 states raises an `InputError`.
        """
        import control

        step = 1 / self.fs_hz if self.domain == "z" else 0
        model = control.ss(self.A, self.B, self.C, self.D, step)
        if not self.delay_s:
            return model
        links = int(np.ceil(2 * np.pi * self.band_hz[1] * self.delay_s / _PADE_REACH))
        states = int(self._lag) if step else links * _PADE_ORDER
        if states * len(self.inputs) > _MOST_DELAY_STATES:
            raise self._too_long_a_delay()
        if step:
            shift = np.eye(states + 1, k=-1)
            delay = control.ss(shift[:-1, :-1], np.eye(states, 1), shift[-1:, :-1], 0, step)
        else:
            unit, rate = control.ss(control.tf(*control.pade(1, _PADE_ORDER))), links / self.delay_s
            link = control.ss(unit.A * rate, unit.B * rate, unit.C, unit.D)
            delay = control.series(*[link] * links)
        return model * control.append(*[delay] * len(self.inputs))


def _late(u: Floats, lag: float) -> Floats:
    return by_recursion(np.eye(len(u))[..., None], np.ones(1), lag, u) if lag else u


def _response(matrices: Matrices, points: Complexes) -> Complexes:
    """(x I − A)⁻¹ of a block is ((x − m) I + A − m I) / ((x − m)² − q), for poles m ± √q."""
    a, b, c, d = matrices
    response = np.tile(d + 0j, (points.size, 1, 1))
    for own in sections(len(a)):
        middle = np.trace(a[own, own]) / (own.stop - own.start)
        spread, offset = a[own, own] - middle * np.eye(own.stop - own.start), points - middle
        inverse = 1 / (offset**2 - (spread @ spread)[0, 0])
        response += np.multiply.outer(offset * inverse, c[:, own] @ b[own])
        response += np.multiply.outer(inverse, c[:, own] @ spread @ b[own])
    return response


def _stepped(matrices: Matrices, u: Floats) -> Floats:
    """The output in discrete time, from rest."""
    a, b, c, d = matrices
    y = d @ u
    for own in sections(len(a)):
        block = a[own, own]
        denominator = np.poly(block).real
        states = run([0, 1], denominator, b[own] @ u)
        if len(block) == 2:
            states[:, 1:] += (block - np.trace(block) * np.eye(2)) @ states[:, :-1]
        y += c[:, own] @ states
    return y
