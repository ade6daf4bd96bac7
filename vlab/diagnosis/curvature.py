"""Evidence of nonlinearity in data that is not periodic: what a linear model's error follows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.in_time.fitting import ROUNDING, Fit
from vlab.parametric.in_time.search import is_unstable
from vlab.parametric.polynomials import mirrored, run, whitening

_FALSE_ALARMS = 1e-5  # well under 1 %, as the noise's spectrum is only estimated
_RANK_TOLERANCE = 1e-5  # a term that is this close to the linear ones is one of them


def explained_by_curvature(fit: Fit) -> float:
    """The share of the output's power that nonlinear terms explain; 0 if chance would do as well.

    The terms are the squares and cubes of the inputs and of the model's output, and the sign of its
    slope, as they are and through the model. They must explain, in an F test on whitened errors,
    what no change of the linear model, its start or a trend can.
    """
    from scipy.special import fdtrc

    plant = fit.plant
    if not is_unstable(plant):
        # A pole just outside the circle would mix the noise into the model's output.
        b, f, _, _ = plant.structure.split(plant.parameters)
        plant = replace(plant, parameters=np.append(b, mirrored(f)[1:]))
    errors, linear, curved = _terms(plant)
    linear_span = _span(linear)
    left = _without(linear_span, errors)
    new = _span(_without(linear_span, curved), np.linalg.norm(curved, axis=1))
    explained = float(np.sum((new @ left) ** 2))

    whiten, _ = whitening(_without(new, left))

    def white(values: Floats) -> Floats:
        return run(whiten, [1.0], values)[..., whiten.size :]

    white_span = _span(white(linear_span))
    white_left, white_new = _without(white_span, white(errors)), _without(white_span, white(new))
    if not len(new) or (spare := white_left.size - len(white_span) - len(new)) < len(new):
        return 0.0
    gained = float(np.sum((_span(white_new) @ white_left) ** 2))
    noise = (float(white_left @ white_left) - gained) / spare + ROUNDING * spare
    if fdtrc(len(new), spare, gained / len(new) / noise) > _FALSE_ALARMS:
        return 0.0
    return explained * max(1 - len(new) * noise / gained, 0) / errors.size


def _terms(plant: Fit) -> tuple[Floats, Floats, Floats]:
    """The errors, and the linear and the nonlinear terms as [term, sample], over all records."""
    structure, parts = plant.structure, plant.data.parts
    b, f, _, _ = structure.split(plant.parameters)
    stable = mirrored(f)
    records = zip(
        structure.evaluate(plant.parameters, parts),
        structure.linearize(plant.parameters, parts),
        strict=True,
    )
    blocks = []
    for (u, y, _, errors, basis), (_, derivatives) in records:
        output = y - errors
        slope = np.sign(np.gradient(output))

        def through(values: Floats) -> Floats:
            return run(b[np.argmax(np.abs(b).sum(axis=1))], stable, values)

        powers = np.array([output**2, output**3])
        driven = [run(x, stable, row**n) for x, row in zip(b, u, strict=True) for n in (2, 3)]
        ramp = np.linspace(-1, 1, y.size)
        linear = np.vstack([derivatives, output, through(output), ramp, through(ramp)])
        curved = np.vstack([*driven, powers, through(powers), through(slope)])
        blocks.append([errors, *(_without(basis.T, terms) for terms in (linear, curved))])
    errors, linear, curved = (np.hstack(column) for column in zip(*blocks, strict=True))
    return errors, linear, curved


def _span(rows: Floats, sizes: Floats | None = None) -> Floats:
    """Orthonormal rows, for the directions that are more than rounding against `sizes`."""
    sizes = np.linalg.norm(rows, axis=1) if sizes is None else sizes
    left, singular, _ = np.linalg.svd((rows / (sizes[:, None] + 1e-100)).T, full_matrices=False)
    return np.asarray(left.T[singular > _RANK_TOLERANCE])


def _without(span: Floats, values: Floats) -> Floats:
    return np.asarray(values - values @ span.T @ span)
