"""Levenberg-Marquardt for long time records."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vlab.core.frozen import Floats
from vlab.core.watching import report_step

_FIRST_DAMPING = 1e-6  # nearly a Gauss-Newton step, as the start is usually close
_MOST_DAMPING = 1e6  # if a step this short still fails, the cost is at its minimum
_LEAST_DAMPING = 1e-26  # rounding, against the unit diagonal of the scaled Hessian
_WELL_CONDITIONED = 1e-11  # below it, the Hessian has lost its weak directions to rounding
_WORTH_A_STEP = 4  # of the residual's variance: a move of two standard deviations
# Of the residual's variance. A move of one standard deviation changes the cost by 1 of it.
_NEGLIGIBLE_DECREASE = 1e-3
_TRIAL_ITERATIONS = 12  # only to rank the starts
MOST_ITERATIONS = 200  # bounds the time of a fit that does not converge

# For each record, the residuals [sample] and their derivatives [parameter, sample].
Linearized = list[tuple[Floats, Floats]]


def descend(
    cost: Callable[[Floats], float],
    linearize: Callable[[Floats], Linearized],
    start: Floats,
    iterations: int,
) -> tuple[Floats, float, bool]:
    """The parameters, their sum of squares, and whether it converged.

    `cost` is infinite for a model that diverges, so such a step is never taken.
    """
    parameters, lowest, damping = start, cost(start), _FIRST_DAMPING
    if not np.isfinite(lowest):
        return start, np.inf, False
    for _ in range(iterations):
        report_step()
        records = linearize(parameters)
        norms, eigenvalues, eigenvectors, along = _decomposed(records)
        variance, first_damping = lowest / sum(residual.size for residual, _ in records), damping
        while damping < _MOST_DAMPING:
            trial = parameters - eigenvectors @ (along / (eigenvalues + damping)) / norms
            if (trial_cost := cost(trial)) < lowest:
                break
            damping *= 8
        else:
            return parameters, lowest, True
        decrease, parameters, lowest = lowest - trial_cost, trial, trial_cost
        held_back = damping == first_damping > max(eigenvalues.min(), _LEAST_DAMPING)
        if decrease < _NEGLIGIBLE_DECREASE * variance:
            # Slow poles lie along weak directions, which the damping may have kept still.
            promised = np.sum(along**2 / (eigenvalues + _LEAST_DAMPING))
            if not held_back or promised < _WORTH_A_STEP * variance:
                return parameters, lowest, True
            damping /= 100
        damping = max(damping / 10, _LEAST_DAMPING)
    return parameters, lowest, False


def _decomposed(records: Linearized) -> tuple[Floats, Floats, Floats, Floats]:
    """The scales of the parameters, the Hessian's eigenpairs, and the gradient along them."""
    hessian = sum(jacobian @ jacobian.T for _, jacobian in records)
    norms = np.sqrt(np.diag(hessian))
    norms[norms == 0] = 1
    eigenvalues, eigenvectors = np.linalg.eigh(hessian / np.outer(norms, norms))
    if eigenvalues[0] > _WELL_CONDITIONED * eigenvalues[-1]:
        gradient = sum(jacobian @ residual for residual, jacobian in records)
        return norms, eigenvalues, eigenvectors, eigenvectors.T @ (gradient / norms)
    stacked = np.hstack(
        [np.vstack([rows / norms[:, None], residual]) for residual, rows in records]
    )
    triangle = np.asarray(np.linalg.qr(stacked.T, mode="r"))
    left, singular, right = np.linalg.svd(triangle[:, :-1], full_matrices=False)
    return norms, singular**2, right.T, singular * (left.T @ triangle[:, -1])


def best_descent(
    cost: Callable[[Floats], float],
    linearize: Callable[[Floats], Linearized],
    starts: list[Floats],
    iterations: int = MOST_ITERATIONS,
) -> tuple[Floats, float, bool]:
    """Try each start briefly, and finish the most promising."""
    fits = [descend(cost, linearize, start, min(_TRIAL_ITERATIONS, iterations)) for start in starts]
    parameters, lowest, converged = min(fits, key=lambda fit: fit[1])
    if converged or iterations <= _TRIAL_ITERATIONS:
        return parameters, lowest, converged
    return descend(cost, linearize, parameters, iterations)
