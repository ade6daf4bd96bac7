"""How the parameters of a fit scatter."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.bounds import Scatter
from vlab.parametric.state_space._least_squares import Point
from vlab.parametric.state_space._search import Problem

_RANK_TOLERANCE = 1e-15  # of the Hessian's largest eigenvalue; a smaller one is rounding
_HESSIAN_STEP = 1e-3  # of a standard deviation: the gradient is still linear there
_CURVATURE_LIMIT = 10  # against Gauss and Newton's Hessian; past it, a Newton step is not trusted


def inverse_root(point: Point, inputs: int) -> Floats | None:
    """[parameter, direction]: the changes that raise the cost by 1, independently of each other.

    The b of any input past these `inputs` is an initial state, and follows the rest. A factor that
    moves from b to c changes nothing, which leaves one direction fewer for each state. None if the
    data does not fix the others.
    """
    at, hessian = point.form.places, point.hessian
    own = np.concatenate([at.a, at.b[:inputs].ravel(), at.c.ravel(), at.d[:, :inputs].ravel()])
    states, norms = at.b[inputs:].ravel(), np.sqrt(np.diag(hessian))
    if not np.all(norms[own] > 0):
        return None
    norms[norms == 0] = 1
    scaled, moves = hessian / np.outer(norms, norms), np.eye(norms.size)[:, own]
    if states.size:
        inverse = np.linalg.pinv(scaled[np.ix_(states, states)], 1e-13, hermitian=True)
        moves[states] = -inverse @ scaled[np.ix_(states, own)]
    eigenvalues, eigenvectors = np.linalg.eigh(moves.T @ scaled @ moves)
    kept = slice(at.a.size, None)
    if eigenvalues[kept][0] < _RANK_TOLERANCE * eigenvalues[-1]:
        return None
    return np.asarray(moves @ (eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])) / norms[:, None])


def sums_of(point: Point, root: Floats) -> tuple[Floats, Floats]:
    """The Hessian and the gradient, along the directions of `root`."""
    return root.T @ point.hessian @ root, root.T @ point.gradient


def jackknife(
    problem: Problem, point: Point, root: Floats, without: Iterable[tuple[Floats, Floats]]
) -> Scatter:
    """One Newton step from the full fit, for the `sums_of` the data `without` each of its parts.

    Where the model misses the data, the true Hessian is not Gauss and Newton's. It is measured
    along the directions that the steps take.
    """
    sums, identity = list(without), np.eye(root.shape[1])

    def steps(correction: Floats) -> Floats:
        return np.array(
            [
                correction @ np.linalg.solve(hessian + 1e-9 * identity, correction @ gradient)
                for hessian, gradient in sums
            ]
        )

    plain = steps(identity)
    directions = np.linalg.svd(plain - plain.mean(axis=0), full_matrices=False)[2][: len(sums) - 1]
    excess = np.zeros_like(directions)
    if point.cost > point.rounding / _HESSIAN_STEP**4:
        size = _HESSIAN_STEP * np.sqrt(point.cost / point.values)
        for row, direction in zip(excess, directions, strict=True):
            moved = problem.at(point.form.with_vector(point.form.vector + size * root @ direction))
            row[:] = root.T @ (moved.gradient - point.gradient) / size - direction
    change = excess.T @ directions
    change = change + change.T - directions.T @ (directions @ change)
    eigenvalues, eigenvectors = np.linalg.eigh(identity + (change + change.T) / 2)
    curvatures = np.clip(eigenvalues, 1 / _CURVATURE_LIMIT, _CURVATURE_LIMIT)
    return Scatter.of_refits(steps(eigenvectors / np.sqrt(curvatures) @ eigenvectors.T) @ root.T)
