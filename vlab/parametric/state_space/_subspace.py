"""Poles and shapes without iteration, from the subspace that the states span."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vlab.core.frozen import Complexes, Floats

_INDEPENDENT = 1e-13  # of the largest eigenvalue of the inputs' products; less is rounding


@dataclass(frozen=True)
class Spectra:
    """One experiment, weighted so that the errors of its outputs are alike at all lines."""

    x: Complexes  # [line], on the imaginary axis
    u: Complexes  # [input, line]: inputs that other experiments have too
    own: Complexes  # [input, line]: inputs that drive only this one
    y: Complexes  # [output, line]


def subspace_modes(
    experiments: list[Spectra], order: int, horizon: int, centre: float
) -> tuple[Complexes, Complexes]:
    """The poles in x, and their shapes [output, pole].

    With ζ = (centre + x)/(centre − x) on the unit circle, and polynomials q₀ to q_horizon:

        qₖ(ζ) Y = C qₖ(A) X + terms in the inputs

    Projecting the inputs out leaves the columns C qₖ(A), and the recurrence of the qₖ gives A. They
    are orthonormal on the lines, which keeps white errors white, and narrow bands well conditioned.
    """
    points = [(centre + each.x) / (centre - each.x) for each in experiments]
    polynomials, recurrence = _orthonormal(np.concatenate(points), horizon)
    parts = np.split(polynomials, np.cumsum([each.size for each in points])[:-1], axis=1)
    shared, rows = [], []
    for each, part in zip(experiments, parts, strict=True):
        own, u, y = (
            (part[:, None] * signals).reshape(-1, each.x.size).view(float)
            for signals in (each.own, each.u, each.y)
        )
        shared.append(_without(u, own))
        rows.append(_without(y, own))
    states = _without(np.hstack(rows), np.hstack(shared))
    columns = np.linalg.eigh(states @ states.T)[1][:, -order:].reshape(horizon + 1, -1, order)
    shifted = np.tensordot(recurrence, columns, 1)
    matrix = np.linalg.lstsq(columns[:-1].reshape(-1, order), shifted.reshape(-1, order))[0]
    roots, vectors = np.linalg.eig(matrix)
    roots = np.where(roots == -1, -1 + 1e-9, roots).astype(complex)
    return centre * (roots - 1) / (roots + 1), (columns[0] @ vectors).astype(complex)


def _orthonormal(points: Complexes, degree: int) -> tuple[Complexes, Floats]:
    """Real polynomials [degree, point] by Arnoldi's method, and H in ζ qₖ = Σ H[k, j] qⱼ."""
    values = np.full((degree + 1, points.size), points.size**-0.5, dtype=complex)
    recurrence, parts = np.zeros((degree, degree + 1)), values.view(float)
    for k in range(degree):
        values[k + 1] = points * values[k]
        for _ in range(2):  # the second pass removes what rounding left
            along = parts[: k + 1] @ parts[k + 1]
            parts[k + 1] -= along @ parts[: k + 1]
            recurrence[k, : k + 1] += along
        recurrence[k, k + 1] = np.linalg.norm(parts[k + 1])
        parts[k + 1] /= recurrence[k, k + 1]
    return values, recurrence


def _without(rows: Floats, others: Floats) -> Floats:
    """What is left of the rows when the others are projected out."""
    if not (rows.size and others.size):
        return rows
    eigenvalues, eigenvectors = np.linalg.eigh(others @ others.T)
    kept = eigenvalues > _INDEPENDENT * eigenvalues[-1]
    basis = (eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])).T @ others
    return np.asarray(rows - rows @ basis.T @ basis)
