"""Levenberg-Marquardt for long time records."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vlab.core.frozen import Floats

_FIRST_DAMPING = 1e-6  # nearly a Gauss-Newton step, as the start is usually close
_MOST_DAMPING = 1e6  # if a step this short still fails, the cost is at its minimum
_LEAST_DAMPING = 1e-15  # rounding, against the unit diagonal of the scaled Hessian
# Of the residual's variance. A move of one standard deviation changes the cost by 1 of it.
_NEGLIGIBLE_DECREASE = 1e-3
_TRIAL_ITERATIONS = 12  # only to rank the starts
_MOST_ITERATIONS = 200  # bounds the time of a fit that does not converge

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
        records = linearize(parameters)
        hessian = sum(jacobian @ jacobian.T for _, jacobian in records)
        gradient = sum(jacobian @ residual for residual, jacobian in records)
        norms = np.sqrt(np.diag(hessian))
        norms[norms == 0] = 1
        eigenvalues, eigenvectors = np.linalg.eigh(hessian / np.outer(norms, norms))
        along = eigenvectors.T @ (gradient / norms)
        negligible = _NEGLIGIBLE_DECREASE * lowest / sum(residual.size for residual, _ in records)
        while damping < _MOST_DAMPING:
            trial = parameters - eigenvectors @ (along / (np.abs(eigenvalues) + damping)) / norms
            if (trial_cost := cost(trial)) < lowest:
                break
            damping *= 8
        else:
            return parameters, lowest, True
        decrease, parameters, lowest = lowest - trial_cost, trial, trial_cost
        damping = max(damping / 10, _LEAST_DAMPING)
        if decrease < negligible:
            return parameters, lowest, True
    return parameters, lowest, False


def best_descent(
    cost: Callable[[Floats], float],
    linearize: Callable[[Floats], Linearized],
    starts: list[Floats],
) -> tuple[Floats, float, bool]:
    """Try each start briefly, and finish the most promising."""
    fits = [descend(cost, linearize, start, _TRIAL_ITERATIONS) for start in starts]
    parameters, lowest, converged = min(fits, key=lambda fit: fit[1])
    return (
        (parameters, lowest, True)
        if converged
        else descend(cost, linearize, parameters, _MOST_ITERATIONS)
    )
