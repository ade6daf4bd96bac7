"""Weighted least squares for rational functions that share a monic denominator."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlab.core.frozen import Complexes, Floats
from vlab.core.power import power, real_parts

_LINEARIZED_STEPS = 12  # they only give a start, and need not converge
_SETTLED = 1e-8  # the squared relative change of A, under which the weights no longer move
_RANK_TOLERANCE = 1e-13  # of the largest singular value; a smaller one is rounding


@dataclass(frozen=True)
class RationalFit:
    """The cost Σ |weight × (B/A − response)|² over lines and entries.

    Parameters are the numerator of each entry in turn, then the denominator without its first
    coefficient, which is 1.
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

    def _design(self, scale: Complexes, response: Complexes) -> Floats:
        """Derivatives of scale × (B − response × A) by the parameters."""
        entries, size = len(response), self.numerator_basis.shape[1]
        free = self.denominator_basis[:, 1:]
        design = np.zeros((*response.shape, entries * size + free.shape[1]), dtype=complex)
        for entry in range(entries):
            columns = slice(entry * size, (entry + 1) * size)
            design[entry, :, columns] = scale[entry, :, None] * self.numerator_basis
        design[:, :, entries * size :] = -(scale * response)[:, :, None] * free
        return real_parts(design.reshape(response.size, -1))

    def jacobian(self, parameters: Floats) -> Floats:
        model, denominator = self._evaluate(parameters)
        return self._design(self.weight / denominator, model)

    def linearized(self, denominator: Complexes) -> Floats:
        """The best of Sanathanan and Koerner's steps, from a first guess at A on the lines."""
        steps = []
        for _ in range(_LINEARIZED_STEPS):
            scale = self.weight / denominator
            design = self._design(scale, self.response)
            target = real_parts((scale * self.response * self.denominator_basis[:, 0]).ravel())
            norms = np.linalg.norm(design, axis=0)
            steps.append(np.linalg.lstsq(design / norms, target, rcond=None)[0] / norms)
            previous, denominator = denominator, self.denominator_basis @ self.split(steps[-1])[1]
            if not np.all(denominator != 0) or power(denominator / previous - 1).max() < _SETTLED:
                break
        return np.asarray(min(steps, key=self.cost))

    def refine(self, start: Floats) -> tuple[Floats, bool]:
        """Levenberg-Marquardt from `start`, and whether it converged."""
        from scipy.optimize import least_squares

        with np.errstate(all="ignore"):
            result = least_squares(
                self.residual, start, self.jacobian, method="lm", x_scale="jac", max_nfev=500,
                ftol=1e-10, xtol=1e-12, gtol=1e-12,
            )  # fmt: skip
        if self.cost(result.x) <= self.cost(start):
            return result.x, bool(result.success)
        return start, False

    def covariance(self, parameters: Floats, cost: float) -> Floats | None:
        """The textbook covariance, scaled to this cost. None if the data does not fix all."""
        jacobian = self.jacobian(parameters)
        norms = np.linalg.norm(jacobian, axis=0)
        freedom = 2 * self.values - jacobian.shape[1]
        if freedom == 0 or not np.all(norms > 0):
            return None
        _, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
        if singular[-1] < _RANK_TOLERANCE * singular[0]:
            return None
        root = right.T / singular / norms[:, None]
        return np.asarray(root @ root.T * cost / freedom)
