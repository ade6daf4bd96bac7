"""Evidence of nonlinearity in data that is not periodic: what a linear model's error follows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.core.frozen import Floats
from vlab.nonparametric.moves import has_two_levels, noise_of_changes, two_level_noise
from vlab.parametric.in_time.fitting import ROUNDING, Fit
from vlab.parametric.in_time.stability import is_unstable
from vlab.parametric.polynomials import mirrored, regress, run, whitening

_FALSE_ALARMS = 1e-5  # well under 1 %, as the noise's spectrum is only estimated
_FEW_RECORDS = 8
_JUMPS = 6  # the kurtosis of an input's changes; noise has 3
_NOISE_MARGIN = 2  # as slow noise gives few independent values
_RANK_TOLERANCE = 1e-5  # a term that is this close to the linear ones is one of them


def explained_by_curvature(fit: Fit) -> float:
    """The share of the output's power that nonlinear terms explain; 0 if chance would do as well.

    The terms are the squares and cubes of the inputs and of the model's output, and the sign of its
    slope, as they are and through the model. They must explain, in an F test on whitened errors,
    what no change of the linear model, its start or a trend can. The `fit` needs a noise model, or
    it will have followed slow noise, and the terms will explain that mistake.
    """
    plant = fit.plant
    if not is_unstable(plant):
        # A pole just outside the circle would mix the noise into the model's output.
        b, f, _, _ = plant.structure.split(plant.parameters)
        plant = replace(plant, parameters=np.append(b, mirrored(f)[1:]))
    errors, linear, curved = _terms(plant)
    linear_span = _span(linear)
    left = _without(linear_span, errors)
    new = _span(_without(linear_span, curved), np.linalg.norm(curved, axis=1))
    if not len(new):
        return 0.0
    explained = float(np.sum((new @ left) ** 2))
    # The terms take up some slow noise, which then seems weaker. So it is judged both ways.
    for noise in (_without(new, left), left):
        explained = min(explained, _weighted(whitening(noise)[0], errors, linear_span, new))
    return max(explained / errors.size - _input_noise(plant), 0.0)


def _weighted(whiten: Floats, errors: Floats, linear: Floats, new: Floats) -> float:
    """What the `new` terms explain in a regression on whitened data; 0 unless it is significant."""
    from scipy.special import fdtrc

    def white(values: Floats) -> Floats:
        return run(whiten, [1.0], values)[..., whiten.size :]

    span = _span(white(linear))
    left, terms = _without(span, white(errors)), _without(span, white(new))
    if (spare := left.size - len(span) - len(new)) < len(new):
        return 0.0
    sizes = regress(terms, left)
    gained = float(np.sum((sizes @ terms) ** 2))
    noise = (float(left @ left) - gained) / spare + ROUNDING * spare
    if fdtrc(len(new), spare, gained / len(new) / noise) > _FALSE_ALARMS:
        return 0.0
    chance = noise * np.trace(np.linalg.pinv(terms @ terms.T))
    return float(sizes @ sizes - chance)


def _input_noise(plant: Fit) -> float:
    """The error's power from noise on a measured input that keeps to a few levels.

    A curve can take such noise off the input, and so explains that error without being there.
    """
    b, f, _, _ = plant.structure.split(plant.parameters)
    total, impulse = 0.0, np.eye(1, plant.data.shortest)[0]
    for numerator, u in zip(b, np.hstack([part.u for part in plant.data.parts]), strict=True):
        steps = np.diff(u)
        variance = two_level_noise(u) if has_two_levels(u) else 0.0
        if not variance and np.mean(steps**4) > _JUMPS * np.mean(steps**2) ** 2:
            variance = float(noise_of_changes(steps[None, None])[0] ** 2 / 2)
        total += _NOISE_MARGIN * variance * float(np.sum(run(numerator, mirrored(f), impulse) ** 2))
    return float(total)


def _terms(plant: Fit) -> tuple[Floats, Floats, Floats]:
    """The errors, and the linear and the nonlinear terms as [term, sample], over all records."""
    from scipy.linalg import block_diag

    structure, parts = plant.structure, plant.data.parts
    b, f, _, _ = structure.split(plant.parameters)
    stable = mirrored(f)
    records = zip(
        structure.evaluate(plant.parameters, parts),
        structure.linearize(plant.parameters, parts),
        strict=True,
    )
    blocks, starts = [], []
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
        starts.append(basis.T)
    errors, linear, curved = (np.hstack(column) for column in zip(*blocks, strict=True))
    # Whitening changes which start fits best. Among many records, that matters little.
    if len(starts) <= _FEW_RECORDS:
        linear = np.vstack([linear, block_diag(*starts)])
    return errors, linear, curved


def _span(rows: Floats, sizes: Floats | None = None) -> Floats:
    """Orthonormal rows, for the directions that are more than rounding against `sizes`."""
    sizes = np.linalg.norm(rows, axis=1) if sizes is None else sizes
    left, singular, _ = np.linalg.svd((rows / (sizes[:, None] + 1e-100)).T, full_matrices=False)
    return np.asarray(left.T[singular > _RANK_TOLERANCE])


def _without(span: Floats, values: Floats) -> Floats:
    return np.asarray(values - values @ span.T @ span)
