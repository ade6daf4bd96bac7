"""Levenberg-Marquardt on a modal form, with its linear parameters solved for at each step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vlab.core.frozen import Floats, Integers
from vlab.core.watching import report_step
from vlab.parametric.state_space._modal_form import ModalForm

_FIRST_DAMPING = 1e-4  # against the unit diagonal of the scaled Hessian
_LEAST_DAMPING = 1e-13  # the Hessian is singular, as b and c can trade a factor
_MOST_DAMPING = 1e6  # if a step this short still fails, the cost is at its minimum
# Of the residual's variance. A move of one standard deviation changes the cost by 1 of it.
_NEGLIGIBLE_DECREASE = 1e-2
_NEGLIGIBLE_SHARE = 1e-5  # of the cost; it is the larger limit if the data is long
ROUNDING = 1e-24  # of the power of the data


@dataclass(frozen=True)
class Block:
    """Values of one output, with the basis functions of the inputs that reach them."""

    output: int
    inputs: tuple[int, ...]
    signals: Floats  # [(input, basis), value]
    products: Floats  # of the signals with each other
    target: Floats  # [value]
    weight: float = 1.0


# Gives the blocks for the denominators a. Their products do not depend on b, c and d, so those are
# found again at little cost.
Blocks = Callable[[Floats], list[Block]]


@dataclass(frozen=True)
class Point:
    """A modal form, and how it misses the data."""

    form: ModalForm
    blocks: list[Block]

    @cached_property
    def residuals(self) -> list[Floats]:
        """For each block, weighted."""
        weights = self.form.weights
        return [
            each.weight * (weights[each.output, each.inputs].ravel() @ each.signals - each.target)
            for each in self.blocks
        ]

    @cached_property
    def cost(self) -> float:
        cost = float(sum(residual @ residual for residual in self.residuals))
        return cost if np.isfinite(cost) else np.inf

    @property
    def values(self) -> int:
        return sum(block.target.size for block in self.blocks)

    @property
    def rounding(self) -> float:
        """A cost that is as good as zero."""
        return ROUNDING * float(sum(x.weight**2 * x.target @ x.target for x in self.blocks))

    @cached_property
    def mappings(self) -> list[tuple[Integers, Floats]]:
        """For each block, its parameters, and their derivatives as weights of its signals."""
        at, order = self.form.places, self.form.a.size
        found: list[tuple[Integers, Floats]] = []
        for block in self.blocks:
            output, inputs = block.output, list(block.inputs)
            mapping = np.zeros((len(inputs), 2 * order + 1, 2 * order + len(inputs) * (order + 1)))
            for count, input in enumerate(inputs):
                by_a, by_b, by_c, by_d = np.split(
                    self.form.derivatives(output, input), [order, 2 * order, 3 * order], axis=1
                )
                first = 2 * order + count * (order + 1)
                mapping[count, :, : 2 * order] = np.hstack([by_a, by_c])
                mapping[count, :, first : first + order + 1] = np.hstack([by_b, by_d])
            own = np.column_stack([at.b[inputs], at.d[output, inputs]]).ravel()
            places = np.concatenate([at.a, at.c[output], own])
            found.append((places, block.weight * mapping.reshape(-1, places.size)))
        return found

    @cached_property
    def gradient(self) -> Floats:
        """Jᵀr, for the derivatives J of the residuals r."""
        total = np.zeros(self.form.vector.size)
        for block, residual, (places, mapping) in zip(
            self.blocks, self.residuals, self.mappings, strict=True
        ):
            total[places] += block.signals @ residual @ mapping
        return total

    @cached_property
    def hessian(self) -> Floats:
        """JᵀJ."""
        total = np.zeros((self.form.vector.size,) * 2)
        for block, (places, mapping) in zip(self.blocks, self.mappings, strict=True):
            total[np.ix_(places, places)] += mapping.T @ block.products @ mapping
        return total

    def stepped(self, free: NDArray[np.bool_], damping: float) -> ModalForm:
        """After a damped Gauss-Newton step of the `free` parameters."""
        free = free & (np.diag(self.hessian) > 0)
        hessian, vector = self.hessian[np.ix_(free, free)], self.form.vector
        norms = np.sqrt(np.diag(hessian))
        scaled = hessian / np.outer(norms, norms) + damping * np.eye(norms.size)
        vector[free] -= np.linalg.solve(scaled, self.gradient[free] / norms) / norms
        return self.form.with_vector(vector)

    def solved(self, factor: str) -> Point:
        """With the best d and "b", or d and "c". The residuals are linear in either pair."""
        at, free = self.form.places, np.zeros(self.form.vector.size, dtype=bool)
        free[getattr(at, factor)] = free[at.d] = True
        if not np.isfinite(self.cost):
            return self
        try:
            return Point(self.stepped(free, _LEAST_DAMPING), self.blocks)
        except np.linalg.LinAlgError:
            return self


@dataclass(frozen=True)
class Fit:
    form: ModalForm
    cost: float
    converged: bool
    held: bool = False  # whether a pole rests against the limit of stability


def refine(blocks: Blocks, start: ModalForm, limits: tuple[Floats, Floats], steps: int) -> Fit:
    """Minimize the cost, with the coefficients of a held between the `limits`."""
    (lowest, highest), damping = limits, _FIRST_DAMPING

    def settled(form: ModalForm) -> Point:
        form = replace(form, a=np.clip(form.a, lowest, highest))
        return Point(form, blocks(form.a)).solved("c")

    point = settled(start)
    if not np.isfinite(point.cost):
        return Fit(start, np.inf, False)
    rounding, free, was_slight = point.rounding, np.ones(start.vector.size, dtype=bool), False
    for _ in range(steps):
        report_step()
        a, slope = point.form.a, point.gradient[: start.a.size]
        free[: a.size] = ~(((a <= lowest) & (slope > 0)) | ((a >= highest) & (slope < 0)))
        while damping < _MOST_DAMPING:
            try:
                if (trial := settled(point.stepped(free, damping))).cost < point.cost:
                    break
            except np.linalg.LinAlgError:
                pass
            damping *= 6
        else:
            return Fit(point.form, point.cost, True)
        decrease, point = point.cost - trial.cost, trial
        negligible = point.cost * max(_NEGLIGIBLE_DECREASE / point.values, _NEGLIGIBLE_SHARE)
        # One slight step may be the damping's doing, so it takes two.
        if point.cost < rounding or (was_slight and decrease < negligible):
            return Fit(point.form, point.cost, True)
        was_slight = decrease < negligible
        damping = max(damping / (100 if was_slight else 5), _LEAST_DAMPING)
    return Fit(point.form, point.cost, False)
