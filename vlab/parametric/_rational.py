"""Weighted least squares for rational functions that share a monic denominator."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power, real_parts
from vlab.core.watching import report_step

_LINEARIZED_STEPS = 12  # they only give a start, and need not converge
_SETTLED = 1e-8  # the squared relative change of A, under which the weights no longer move
_RANK_TOLERANCE = 1e-13  # of the largest singular value; a smaller one is rounding
_SAME_COST = 1e-12  # relative; a start at the minimum comes back with other rounding
_HOPELESS = 1e100  # a residual for a pole on a line, so that such a step is not taken


@dataclass(frozen=True)
class RationalFit:
    """The cost Σ |weight × (B/A − response)|² over lines and entries.

    Parameters are the numerator of each entry in turn, then the denominator without its first
    coefficient, which is 1. A numerator touches only its own entry, so the entries are reduced one
    by one, and the work grows only in proportion to their number.
    """

    numerator_basis: Complexes  # [line, coefficient]
    denominator_basis: Complexes  # [line, coefficient]
    response: Complexes  # [entry, line]
    weight: Floats  # [entry, line]

    @property
    def values(self) -> int:
        """How many complex values count."""
        return int(np.count_nonzero(self.weight))

    def split(self, parameters: Floats) -> tuple[Floats, Floats]:
        size = len(self.response) * self.numerator_basis.shape[1]
        numerators = parameters[:size].reshape(len(self.response), -1)
        return numerators, np.concatenate([[1.0], parameters[size:]])

    def _evaluate(self, parameters: Floats) -> tuple[Complexes, Complexes]:
        numerators, coefficients = self.split(parameters)
        denominator = self.denominator_basis @ coefficients
        return numerators @ self.numerator_basis.T / denominator, denominator

    def residual(self, parameters: Floats) -> Floats:
        return real_parts((self.weight * (self._evaluate(parameters)[0] - self.response)).ravel())

    def cost(self, parameters: Floats) -> float:
        with np.errstate(all="ignore"):
            cost = float(np.sum(self.residual(parameters) ** 2))
        return cost if np.isfinite(cost) else np.inf

    def _numerator_columns(self, scale: Complexes) -> Floats:
        """[entry, value, coefficient]: derivatives of scale × B by the entry's own numerator."""
        return by_value(scale[..., None] * self.numerator_basis)

    def _derivatives(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Of the residuals: by each entry's own numerator, and by the parameters that all share."""
        model, denominator = self._evaluate(parameters)
        scale = self.weight / denominator
        shared = -(scale * model)[..., None] * self.denominator_basis[:, 1:]
        return self._numerator_columns(scale), by_value(shared)

    def _separated(self, shared: Floats) -> tuple[Floats, Floats, Floats]:
        """For these shared parameters: all with the best numerators, the residuals, and Q.

        The columns of Q [entry, value, coefficient] span what a numerator can change.
        """
        scale = self.weight / (self.denominator_basis @ np.append(1.0, shared))
        columns = self._numerator_columns(scale)
        target = by_value((self.weight * self.response)[..., None])
        if not np.isfinite(columns).all():
            return shared, np.full(target.size, _HOPELESS), columns
        span, triangles = np.linalg.qr(columns)
        along = span.mT @ target
        numerators = _least_squares(triangles, along)
        return np.append(numerators, shared), (span @ along - target).ravel(), span

    def linearized(self, denominator: Complexes) -> Floats:
        """The best of Sanathanan and Koerner's steps, from a first guess at A on the lines."""
        steps, size = [], self.numerator_basis.shape[1]
        for _ in range(_LINEARIZED_STEPS):
            report_step()
            scale = self.weight / denominator
            # The last column is the target, as the first coefficient of A is 1.
            shared = (scale * self.response)[..., None] * np.roll(self.denominator_basis, -1, 1)
            triangles = _triangles(self._numerator_columns(scale), by_value(shared))
            left = triangles[:, size:, size:].reshape(-1, shared.shape[-1])
            coefficients = np.append(_least_squares(left[:, :-1], -left[:, -1:]), 1.0)
            targets = triangles[:, :size, size:] @ coefficients[:, None]
            numerators = _least_squares(triangles[:, :size, :size], targets)
            steps.append(np.append(numerators, coefficients[:-1]))
            previous, denominator = denominator, self.denominator_basis @ self.split(steps[-1])[1]
            if not np.all(denominator != 0) or power(denominator / previous - 1).max() < _SETTLED:
                break
        return np.asarray(min(steps, key=self.cost))

    def refine(self, start: Floats) -> tuple[Floats, bool]:
        """Levenberg-Marquardt from `start`, and whether it converged."""
        with np.errstate(all="ignore"):
            if len(self.response) == 1:
                end, converged = _minimize(
                    self.residual, lambda x: np.concatenate(self._derivatives(x), axis=-1)[0], start
                )
            else:
                end, converged = self._refine_shared(start)
        if end.size == start.size and self.cost(end) <= self.cost(start) * (1 + _SAME_COST):
            return end, converged
        return start, False

    def _refine_shared(self, start: Floats) -> tuple[Floats, bool]:
        """Variable projection: the numerators are solved for, so only the rest is searched."""
        separated = lru_cache(maxsize=2)(lambda shared: self._separated(np.array(shared)))

        def jacobian(shared: Floats) -> Floats:
            parameters, _, span = separated(tuple(shared))
            columns = self._derivatives(parameters)[1]
            return np.asarray(columns - span @ (span.mT @ columns)).reshape(-1, shared.size)

        shared, converged = start[len(self.response) * self.numerator_basis.shape[1] :], True
        if shared.size:
            shared, converged = _minimize(lambda x: separated(tuple(x))[1], jacobian, shared)
        return separated(tuple(shared))[0], converged

    def covariance(self, parameters: Floats, cost: float) -> Floats | None:
        """The textbook covariance, scaled to this cost. None if the data does not fix all."""
        size, triangles = self.numerator_basis.shape[1], _triangles(*self._derivatives(parameters))
        entries = len(triangles)
        # These few rows have the same products as the whole Jacobian.
        own = np.einsum("ef,erc->erfc", np.eye(entries), triangles[..., :size])
        rows = np.concatenate([own.reshape(*own.shape[:2], -1), triangles[..., size:]], axis=-1)
        jacobian = rows.reshape(-1, parameters.size)
        norms = np.linalg.norm(jacobian, axis=0)
        freedom = 2 * self.values - jacobian.shape[1]
        if freedom <= 0 or not np.all(norms > 0):
            return None
        _, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
        if singular[-1] < _RANK_TOLERANCE * singular[0]:
            return None
        root = right.T / singular / norms[:, None]
        return np.asarray(root @ root.T * cost / freedom)


def by_value(columns: Complexes) -> Floats:
    """[entry, line, column] with the real parts of the lines, followed by the imaginary ones."""
    return np.concatenate([columns.real, columns.imag], axis=1)


def _triangles(own: Floats, shared: Floats) -> Floats:
    """R of each entry's columns. Under its own rows stands what its numerator cannot explain."""
    return np.asarray(np.linalg.qr(np.concatenate([own, shared], axis=-1), mode="r"))


def _least_squares(columns: Floats, targets: Floats) -> Floats:
    """For stacks of matrices too. Columns are scaled first, as powers differ much in size."""
    norms = np.linalg.norm(columns, axis=-2, keepdims=True)
    norms[norms == 0] = 1
    left, singular, right = np.linalg.svd(columns / norms, full_matrices=False)
    kept = singular > _RANK_TOLERANCE * singular[..., :1]
    inverses = np.divide(1, singular, out=np.zeros_like(singular), where=kept)
    return np.asarray(right.mT @ (inverses[..., None] * (left.mT @ targets)) / norms.mT)


def _minimize(
    residual: Callable[[Floats], Floats], jacobian: Callable[[Floats], Floats], start: Floats
) -> tuple[Floats, bool]:
    from scipy.optimize import least_squares

    def watched(parameters: Floats) -> Floats:
        report_step()
        return residual(parameters)

    result = least_squares(
        watched, start, jacobian, method="lm", x_scale="jac", max_nfev=500,
        ftol=1e-10, xtol=1e-12, gtol=1e-12,
    )  # fmt: skip
    return result.x, bool(result.success)
