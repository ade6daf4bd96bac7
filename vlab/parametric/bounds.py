"""Two kinds of error bounds: the textbook's, and the jackknife's."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlab.core import checks as check
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.core.power import power
from vlab.parametric.descent import Linearized
from vlab.parametric.polynomials import noise_density

BoundsMethod = Literal["jackknife", "linear"]

BLOCKS = 16  # of a record: more would be shorter, and so less independent
FEWEST_BLOCKS = 4  # fewer leave the jackknife under three degrees of freedom
MOST_GROUPS = 32  # of records; with more, Student's t hardly narrows
MEMORIES_PER_BLOCK = 2  # so that neighbouring blocks are nearly independent
SAMPLES_PER_PARAMETER = 5  # in a block, so that none decides a parameter alone
_RANK_TOLERANCE = 1e-12  # of the largest singular value, which keeps every variance finite
_HESSIAN_STEP = 1e-2  # of a standard deviation: the gradient is still linear there
_LARGEST_MOVE = 1e-3  # of a parameter in that step; more means that the data hardly fixes it
_CURVATURE_LIMIT = 10  # against Gauss and Newton's Hessian; past it, a Newton step is not trusted
MOST_LEVERAGE = 0.75  # a block that holds more of what is known cannot be left out
FREEDOM_OF_A_SPECTRUM = 15  # as for the blocks: the noise at a few slow lines is poorly known
_FROM_NOISE = Notice(
    "noise-bounds",
    "The default bounds come from the spectrum of the errors, and not from the jackknife, which "
    "needs a record that can be cut into many similar parts. They cover noise, but not "
    "nonlinearity or too low an order.",
)
_STEP = 1e-3  # of a standard deviation, for derivatives


@dataclass(frozen=True)
class Scatter:
    """Changes of the parameters whose outer products add up to their covariance."""

    changes: Floats  # [change, parameter]
    freedom: float

    @classmethod
    def of_covariance(cls, covariance: Floats) -> Scatter:
        scale = np.sqrt(np.diag(covariance)) + np.finfo(float).tiny ** 0.25
        eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(scale, scale))
        return cls((eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))).T * scale, np.inf)

    @classmethod
    def of_refits(cls, refits: Floats) -> Scatter:
        count = len(refits)
        return cls((refits - refits.mean(axis=0)) * np.sqrt((count - 1) / count), count - 1)

    def deviation(self, quantity: Callable[[Floats], NDArray[Any]], parameters: Floats) -> Floats:
        """The standard deviation of a function of the parameters, to first order."""
        steps = _STEP * self.changes
        moves = [quantity(parameters + step) - quantity(parameters - step) for step in steps]
        return np.asarray(np.sqrt(power(np.array(moves)).sum(axis=0)) / (2 * _STEP))

    def factor(self, level: float) -> float:
        """How many standard deviations hold the true value with this probability."""
        from scipy.special import ndtri, stdtrit

        if not 0 < check.number("level", level) < 1:
            raise InputError(f"level={level} must lie between 0 and 1, such as 0.95")
        tail = (1 + level) / 2
        return float(ndtri(tail) if np.isinf(self.freedom) else stdtrit(self.freedom, tail))


# Gives the scatter of the parameters, from refits. A string says why there is none.
Refit = Callable[[], Scatter] | str


@dataclass(frozen=True)
class Refitted:
    """A `Refit` whose work is done."""

    scatter: Scatter

    def __call__(self) -> Scatter:
        return self.scatter


class Bounds(NamedTuple):
    covariance: Floats | None  # the textbook's
    refit: Refit
    from_noise: bool = False  # whether `refit` draws on the noise's spectrum, and no jackknife

    def mapped(self, mapping: Floats) -> Bounds:
        """For the parameters `fitted @ mapping`."""
        return Bounds(
            None if self.covariance is None else mapping.T @ self.covariance @ mapping,
            self.refit if isinstance(self.refit, str) else partial(_mapped, self.refit, mapping),
            self.from_noise,
        )

    @property
    def notices(self) -> list[Notice]:
        if isinstance(self.refit, str):
            text = f"There are no reliable error bounds: the jackknife {self.refit}."
            return [Notice("no-bounds", text)]
        return [_FROM_NOISE] if self.from_noise else []


def _mapped(refit: Callable[[], Scatter], mapping: Floats) -> Scatter:
    scatter = refit()
    return Scatter(scatter.changes @ mapping, scatter.freedom)


def inverse_root(derivatives: Floats) -> Floats:
    """R with R Rᵀ = (J Jᵀ)⁻¹, for the derivatives J [parameter, sample]."""
    norms = np.linalg.norm(derivatives, axis=1) + np.finfo(float).tiny ** 0.25
    _, singular, right = np.linalg.svd(np.linalg.qr(derivatives.T / norms, mode="r"))
    # What the data does not fix, such as a noise pole on a noise zero, gets a huge variance.
    return np.asarray(
        right.T / np.maximum(singular, _RANK_TOLERANCE * singular[0]) / norms[:, None]
    )


def bounds_from_residuals(
    parameters: Floats,
    linearize: Callable[[Floats], Linearized],
    *,
    memory: float,
    periodic: bool,
) -> Bounds:
    """The textbook covariance and the refits of a least-squares fit in the time domain.

    Args:
        parameters: The estimate.
        linearize: Gives the residuals and their derivatives, for any parameters.
        memory: The samples that a disturbance takes to fade.
        periodic: Whether periods repeat within a record, which then cannot be split.
    """
    records = linearize(parameters)
    residuals = np.concatenate([residual for residual, _ in records])
    derivatives = np.concatenate([jacobian for _, jacobian in records], axis=1)
    root = inverse_root(derivatives)
    covariance = root @ root.T * (residuals @ residuals) / (residuals.size - parameters.size)

    if periodic or len(records) >= BLOCKS // 2:
        groups = min(len(records), MOST_GROUPS)
        edges = np.cumsum([0, *(residual.size for residual, _ in records)])
        starts = edges[np.arange(groups) * len(records) // groups]
        if groups < 2:
            return Bounds(covariance, "needs two or more realizations of a periodic signal")
    else:
        if residuals.size < (fewest := FEWEST_BLOCKS * SAMPLES_PER_PARAMETER * parameters.size):
            needed = f"{fewest} samples for this model"
            return Bounds(covariance, f"needs at least {needed}, and the data has {residuals.size}")
        shortest = max(MEMORIES_PER_BLOCK * memory, SAMPLES_PER_PARAMETER * parameters.size)
        groups = max(min(BLOCKS, int(residuals.size / shortest)), 1)
        starts = np.arange(groups) * residuals.size // groups
    whitened = root.T @ derivatives
    parts = zip(
        np.split(whitened, starts[1:], axis=1),
        np.split(residuals, starts[1:]),
        strict=True,
    )
    sums = [(part @ part.T, part @ residual) for part, residual in parts]
    leverage = max(np.linalg.eigvalsh(hessian)[-1] for hessian, _ in sums)
    if not periodic and (groups < FEWEST_BLOCKS or leverage > MOST_LEVERAGE):
        return Bounds(covariance, partial(_sandwich, root, whitened, residuals), from_noise=True)
    deviation = float(residuals.std())
    return Bounds(covariance, partial(_newton_refits, parameters, linearize, root, sums, deviation))


def _sandwich(root: Floats, whitened: Floats, residuals: Floats) -> Scatter:
    """The scatter that noise with the spectrum of the residuals causes."""
    count = residuals.size
    amplitude = np.sqrt(noise_density(residuals, count) * count / (count - len(root)))
    coloured = np.fft.irfft(np.fft.rfft(whitened) * amplitude, count)
    return Scatter(np.linalg.qr(coloured.T, mode="r") @ root.T, FREEDOM_OF_A_SPECTRUM)


def _newton_refits(
    parameters: Floats,
    linearize: Callable[[Floats], Linearized],
    root: Floats,
    sums: list[tuple[Floats, Floats]],
    deviation: float,
) -> Scatter:
    """One Newton step from the full fit, without each group. It is as good as a refit.

    The work is in coordinates in which Gauss and Newton's Hessian is the identity. The true one
    differs when the noise model is wrong, as it is under distortion.
    """

    def gradient(at: Floats) -> Floats:
        return np.asarray(root.T @ sum(rows @ residual for residual, rows in linearize(at)))

    hessian, full_gradient = np.eye(parameters.size), sum(part for _, part in sums)
    for column, direction in enumerate(root.T):
        step = _HESSIAN_STEP * deviation
        if step and np.abs(step * direction).max() < _LARGEST_MOVE:
            with np.errstate(all="ignore"):
                hessian[column] = (gradient(parameters + step * direction) - full_gradient) / step
    eigenvalues, eigenvectors = np.linalg.eigh(
        np.nan_to_num(hessian + hessian.T, posinf=0, neginf=0) / 2
    )
    correction = (
        eigenvectors
        * np.clip(eigenvalues, 1 / _CURVATURE_LIMIT, _CURVATURE_LIMIT) ** -0.5
        @ eigenvectors.T
    )
    identity = np.eye(parameters.size) * (1 + 1e-9)
    steps = [
        correction @ np.linalg.solve(identity - group_hessian, correction @ group_gradient)
        for group_hessian, group_gradient in sums
    ]
    return Scatter.of_refits(np.array(steps) @ root.T)
