"""From the parameters of a fit to the matrices of a model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.bounds import Refit, Scatter
from vlab.parametric.state_space._modal_form import ModalForm, sections
from vlab.parametric.state_space._search import Axis
from vlab.parametric.state_space.model import Matrices, packed

_SEPARABLE = 1e3  # the condition number up to which a section's two poles get a state each
_IMAGINARY_STEP = 1e-30  # a derivative by a complex step has no difference, so loses no digits


@dataclass(frozen=True)
class Realization:
    form: ModalForm
    axis: Axis
    sampled: bool
    gains: tuple[Floats, Floats]  # by which the fit has divided each output, and each input

    def _plain(self, form: ModalForm) -> Matrices:
        outputs, inputs = self.gains
        a, b, c, d = replace(form, b=form.b[: inputs.size], d=form.d[:, : inputs.size]).matrices()
        identity = np.eye(len(a))
        a, b = (a - self.axis.margin * identity) * self.axis.unit, b * self.axis.unit / inputs
        c, d = c * outputs[:, None], d * outputs[:, None] / inputs
        if not self.sampled:
            return a, b, c, d
        inverse = np.linalg.inv(identity - a)
        return (identity + a) @ inverse, 2 * inverse @ b, c @ inverse, d + c @ inverse @ b

    @cached_property
    def _states(self) -> Floats:
        """The change of states to the real modal form, with B and C of like size."""
        a, b, c, _ = self._plain(self.form)
        change = np.zeros_like(a)
        for own in sections(len(a)):
            scale = np.array([np.sqrt(abs(self.form.a[own][0])) or 1, 1])[: own.stop - own.start]
            poles, vectors = np.linalg.eig(a[own, own] * scale / scale[:, None])
            if poles[0].imag:
                upper = vectors[:, np.argmax(poles.imag)]
                vectors = np.column_stack([upper.real, upper.imag])
            separable = np.linalg.cond(vectors) < _SEPARABLE
            block = scale[:, None] * (vectors.real if separable else np.eye(scale.size))
            sizes = (
                np.linalg.norm(np.linalg.solve(block, b[own])),
                np.linalg.norm(c[:, own] @ block),
            )
            change[own, own] = block * (np.sqrt(sizes[0] / sizes[1]) if all(sizes) else 1)
        return change

    def matrices(self, form: ModalForm) -> Matrices:
        (a, b, c, d), inverse = self._plain(form), np.linalg.inv(self._states)
        return inverse @ a @ self._states, inverse @ b, c @ self._states, d

    def mapped(self, scatter: Scatter) -> Scatter:
        """From the scatter of the modal form to that of the matrices."""
        vectors = self.form.vector + 1j * _IMAGINARY_STEP * scatter.changes
        changes = [packed(*self.matrices(self.form.with_vector(each))).imag for each in vectors]
        return Scatter(np.array(changes) / _IMAGINARY_STEP, scatter.freedom)

    def fields(self, textbook: Floats | None, refit: Refit) -> dict[str, Any]:
        """Those of the model, for the `textbook` changes [change, parameter] of the modal form."""
        return {
            **dict(zip("ABCD", self.matrices(self.form), strict=True)),
            "domain": "z" if self.sampled else "s",
            "_textbook": None if textbook is None else self.mapped(Scatter(textbook, np.inf)),
            "_refit": refit if isinstance(refit, str) else partial(self._mapped_refit, refit),
        }

    def _mapped_refit(self, refit: Callable[[], Scatter]) -> Scatter:
        return self.mapped(refit())
