"""Levenberg-Marquardt for long time records."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vlab.core.frozen import Floats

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
    parameters, lowest, damping = start, cost(start), 1e-6
    if not np.isfinite(lowest):
        return start, np.inf, False
    for _ in range(iterations):
        records = linearize(parameters)
        hessian = sum(each @ each.T for _, each in records)
        gradient = sum(each @ residual for residual, each in records)
        norms = np.sqrt(np.diag(hessian))
        norms[norms == 0] = 1
        sizes, directions = np.linalg.eigh(hessian / np.outer(norms, norms))
        along = directions.T @ (gradient / norms)
        # In units of the residual's variance, in which 1 is a standard deviation's worth.
        negligible = 1e-3 * lowest / sum(residual.size for residual, _ in records)
        while damping < 1e6:
            trial = parameters - directions @ (along / (np.abs(sizes) + damping)) / norms
            if (found := cost(trial)) < lowest:
                break
            damping *= 8
        else:
            return parameters, lowest, True
        gain, parameters, lowest = lowest - found, trial, found
        damping = max(damping / 10, 1e-15)
        if gain < negligible:
            return parameters, lowest, True
    return parameters, lowest, False


def best_descent(
    cost: Callable[[Floats], float],
    linearize: Callable[[Floats], Linearized],
    starts: list[Floats],
) -> tuple[Floats, float, bool]:
    """Try each start briefly, and finish the most promising."""
    tried = [descend(cost, linearize, start, 12) for start in starts]
    parameters, lowest, converged = min(tried, key=lambda result: result[1])
    return (parameters, lowest, True) if converged else descend(cost, linearize, parameters, 200)
