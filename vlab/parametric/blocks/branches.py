"""Branches that take signals from a linear model, pass them through a curve, and feed them back."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vlab.core.frozen import Floats
from vlab.parametric.blocks.chains import in_series, linear_estimate, section
from vlab.parametric.blocks.curves import Shape, flat_curve
from vlab.parametric.blocks.fitting import Estimate, Tick, refined
from vlab.parametric.blocks.linear_start import LinearStart
from vlab.parametric.polynomials import regress, run

_HELD_ROUNDS = 3
_LAGS_TRIED = 2  # the slowest real poles, whose states may be tanks or masses of heat


class Place(NamedTuple):
    """Where a branch starts out. The fit then moves it."""

    taps: Floats  # [signal, (states, input)]
    path: Floats  # into the output, and then each next state


def without_branches(start: LinearStart) -> Estimate:
    u = np.concatenate([u for u, _ in start.data.records])
    return linear_estimate(in_series([section(start.b, start.a, u)]), start.data)


def places(estimate: Estimate, signals: int, drawn: int, rng: np.random.Generator) -> list[Place]:
    """Those that physics suggests, and so many `drawn` at random."""
    n = estimate.network.states
    system = estimate.network.linear_part()[estimate.network.output :, : n + 1]
    output, a, unit = system[0], system[1:, :n], np.eye(n + 1)
    as_input, as_output, input_tap = system[:, n], unit[0], unit[n]
    if not n:
        return [Place(np.array([input_tap] * signals), as_output)]
    speed = np.append(output[:n] @ (a - np.eye(n)), 0)
    poles, vectors = np.linalg.eig(a.T)
    lags = [
        np.append(vectors[:, at].real, 0) for at in np.argsort(-poles.real) if not poles[at].imag
    ]
    lags = lags[:_LAGS_TRIED] if n > 1 else []
    taps = [[output], [speed], [input_tap], *([lag] for lag in lags)]
    if signals == 2:
        taps = [[output, speed], [output, input_tap], *([speed, lag] for lag in lags)]
    found = [Place(np.array(each), as_input) for each in taps]
    found.append(Place(np.array(taps[0]), as_output))
    # In a state, a branch has about the effect of the input when it is about as large.
    size = np.linalg.norm(as_input[1:]) / np.sqrt(n)
    for at in range(drawn):
        path = np.append(0, size * rng.standard_normal(n)) if at % 2 else as_input
        found.append(Place(rng.standard_normal((signals, n + 1)), path))
    return found


def mechanical_starts(start: LinearStart, shape: Shape, tick: Tick) -> list[Estimate]:
    """A model without zeros, with a spring or a friction that is held in place at first.

    The BLA's zeros partly imitate the distortion, and lead a free branch astray.
    """
    if start.a.size < 3:
        return []
    u = np.concatenate([u for u, _ in start.data.records])
    gain = regress(run([1.0], start.a, u)[None], run(start.b, start.a, u))
    linear, found = without_branches(start._replace(b=gain)), []
    for place in places(linear, shape.signals, 0, np.random.default_rng(0))[: 3 - shape.signals]:
        estimate = with_branch(linear, place, shape)
        network, drive = estimate.network, estimate.network.one + 1
        free = np.zeros_like(network.free)
        free[drive, :drive] = free[network.output, network.one] = True
        held = refined(replace(estimate, network=replace(network, free=free)), _HELD_ROUNDS, tick)
        found.append(replace(held, network=replace(held.network, free=network.free)))
    return found


def with_branch(estimate: Estimate, place: Place, shape: Shape) -> Estimate:
    """The new branch starts at height 0, so the model is still the same."""
    network, n = estimate.network, estimate.network.states
    z = place.taps @ estimate.signals()[: n + 1]
    sizes = np.where(z.std(axis=1) > 0, z.std(axis=1), 1.0)[:, None]
    first = network.output
    weights, free = network.with_signals([first] * (shape.signals + 1))
    own = first + shape.signals
    weights[first:own, : n + 1], weights[own + 1 :, own] = place.taps / sizes, place.path
    free[first:own, : n + 1] = free[own + 1 :, own] = True
    # The curve holds the scales.
    free[np.arange(first, own), np.argmax(np.abs(place.taps), axis=1)] = False
    free[own + 1 + np.argmax(np.abs(place.path)), own] = False
    curves, at = (*network.curves, flat_curve(shape, z / sizes)), (*network.places, own)
    grown = replace(network, weights=weights, free=free, curves=curves, places=at)
    return Estimate(grown, estimate.data, estimate.starts)
