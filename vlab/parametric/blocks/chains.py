"""A curve between two filters, which share the poles and zeros of the linear model."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from vlab.core.frozen import Complexes, Floats
from vlab.parametric.blocks.curves import Shape, basis, flat_curve, nearest_curve
from vlab.parametric.blocks.fitting import Estimate, Samples, refined
from vlab.parametric.blocks.linear_start import LinearStart
from vlab.parametric.blocks.network import Network
from vlab.parametric.polynomials import delayed, regress, run

_MOST_SHARES = 400  # more are drawn from at random
_RANKED_SAMPLES = 4000
_RANKING_CURVE = Shape("spline", 4)
_WEAKEST_STATE = 1e-10  # against the strongest; a weaker one is rounding
_UNSEEN_INPUT = 1e-3  # rms of white noise that stands for what the input does not excite


class Section(NamedTuple):
    """next x = a x + b s and output = c x + d s, for s = input + k x, with k = 0 at first.

    k, c and d reach every filter of this order. The states are uncorrelated on the data and of unit
    rms, which keeps a fit well conditioned for slow poles too.
    """

    a: Floats
    b: Floats
    c: Floats
    d: float


def section(numerator: Floats, denominator: Floats, u: Floats) -> Section:
    """Exact, unless there are more zeros than poles. Then it comes nearest for the input `u`."""
    n = denominator.size - 1
    u = u + _UNSEEN_INPUT * u.std() * np.random.default_rng(0).standard_normal(u.size)
    lags = delayed(run([1.0], denominator, u), range(1, n + 1))
    left, sizes, _ = np.linalg.svd(np.asarray(np.linalg.qr(lags.T, mode="r")).T / np.sqrt(u.size))
    sizes = np.maximum(sizes, _WEAKEST_STATE * sizes.max(initial=0))
    to_lags, to_states = left * sizes, (left / sizes).T
    companion = np.eye(n, k=-1)
    companion[:1] = -denominator[1:]
    weights = regress(np.vstack([to_states @ lags, u]), run(numerator, denominator, u))
    a, b = to_states @ companion @ to_lags, to_states[:, :1].ravel()
    return Section(a, b, weights[:n], float(weights[n]))


def in_series(sections: list[Section]) -> Network:
    """With a free signal for a curve between each two, for now without a link to it."""
    n, count = sum(len(each.a) for each in sections), 3 * len(sections) - 1
    weights = np.zeros((2 * n + 2 + count,) * 2)
    free, first, source = np.zeros(weights.shape, bool), 0, n
    for at, (a, b, c, d) in enumerate(sections):
        states, drive = slice(first, first + len(a)), n + 2 + 3 * at
        following = slice(states.start + n + 2 + count, states.stop + n + 2 + count)
        weights[drive, source], weights[drive + 1, drive], weights[drive + 1, states] = 1, d, c
        weights[following, states], weights[following, drive] = a, b
        free[drive : drive + 2, states] = free[drive + 1, drive] = True
        free[drive : drive + 2, n + 1] = True
        first, source = states.stop, drive + 2
    return Network(states=n, weights=weights, free=free)


def linear_estimate(network: Network, data: Samples) -> Estimate:
    """Of a network that is still linear, with its constants and first states fitted."""
    constants = np.zeros_like(network.free)
    constants[:, network.one] = network.free[:, network.one]
    found = refined(Estimate.of(replace(network, free=constants), data), 1)
    return replace(found, network=replace(found.network, free=network.free))


class Share(NamedTuple):
    """The numerator and denominator of the filter before the curve, and of the one after it."""

    first: tuple[Floats, Floats]
    second: tuple[Floats, Floats]


def chain(share: Share, data: Samples, shape: Shape) -> Estimate:
    """It starts as the linear model, with a straight curve."""
    u = np.concatenate([u for u, _ in data.records])
    b, a = share.first
    size = float(run(b, a, u).std())
    sections = [
        section(b / size, a, u),
        section(share.second[0] * size, share.second[1], run(b, a, u) / size),
    ]
    network = in_series(sections)
    weights, free, place = network.weights.copy(), network.free.copy(), network.one + 3
    weights[place, place - 1] = 1
    # The curve holds the gain and the offset of both filters.
    free[place - 1, network.one] = False
    free[place - 1, np.argmax(np.abs(weights[place - 1]))] = False
    if not len(sections[0].a):
        free[place - 2] = False
    linear = linear_estimate(replace(network, weights=weights, free=free), data)
    z = linear.signals()[place - 1 : place]
    curve, constant = nearest_curve(flat_curve(shape, z), z, z[0])
    weights = linear.network.weights.copy()
    weights[place] = 0
    weights[place + 1, network.one] += constant
    return replace(
        linear, network=replace(linear.network, weights=weights, curves=(curve,), places=(place,))
    )


def drives(network: Network) -> tuple[int, int]:
    """The signals s of the two filters of a chain."""
    return network.one + 1, network.one + 4


def filters_of(network: Network) -> Share:
    n, system, pairs = network.states, network.linear_part(), []
    for drive, source in zip(drives(network), (n, n + 2), strict=True):
        own = np.flatnonzero(network.weights[network.output + 1 :, drive])
        following, output = system[network.output + 1 + own], system[drive + 1]
        a = np.atleast_1d(np.poly(np.linalg.eigvals(following[:, own])).real)
        state, impulse = following[:, source], [output[source]]
        for _ in own:
            impulse.append(output[own] @ state)
            state = following[:, own] @ state
        pairs.append((np.convolve(impulse, a)[: a.size], a))
    return Share(*pairs)


def shares(structure: str, start: LinearStart, count: int, rng: np.random.Generator) -> list[Share]:
    """The `count` most promising. Each is ranked by the error that its best curve leaves."""
    whole, none = (start.b, start.a), (np.ones(1), np.ones(1))
    if structure != "wiener-hammerstein":
        return [Share(whole, none) if structure == "wiener" else Share(none, whole)]
    poles, zeros = _factors(np.roots(start.a)), _factors(np.roots(start.b))
    if len(poles) == 1:  # a complex pair cannot be shared, so two lags stand in
        poles = [np.array([1, -np.sqrt(start.a[-1])])] * 2
    factors = poles + zeros
    if 2 ** len(factors) <= 8 * _MOST_SHARES:
        choices = rng.permutation(list(product((False, True), repeat=len(factors))))
    else:
        choices = rng.random((8 * _MOST_SHARES, len(factors))) < 0.5
    leading = np.trim_zeros(start.b, "f")
    gain = np.append(np.zeros(start.b.size - leading.size), leading[:1])
    found = []
    for choice in choices:
        a1, a2 = (_product(poles, choice[: len(poles)] == side) for side in (True, False))
        b1, b2 = (_product(zeros, choice[len(poles) :] == side) for side in (True, False))
        if min(a1.size, a2.size) > 1 and b1.size <= a1.size + 1 and b2.size <= a2.size + 1:
            found.append(Share((b1, a1), (np.convolve(gain, b2), a2)))
    return sorted(found[:_MOST_SHARES], key=lambda share: _left_by(share, start))[:count]


def _factors(roots: Complexes | Floats) -> list[Floats]:
    """Real polynomials of order 1 and 2."""
    return [
        np.poly([root, root.conjugate()] if root.imag else [root]).real
        for root in roots[roots.imag >= 0]
    ]


def _product(factors: list[Floats], chosen: np.ndarray) -> Floats:
    total: Floats = np.ones(1)
    for at in np.flatnonzero(chosen):
        total = np.convolve(total, factors[at])
    return total


def _left_by(share: Share, start: LinearStart) -> float:
    u, y = (each[:_RANKED_SAMPLES] for each in max(start.data.records, key=lambda x: x[0].std()))
    z = run(*share.first, u - u[0] * (not start.data.skip))[None]
    curve = flat_curve(_RANKING_CURVE, z[:, start.data.skip :] if start.data.skip < u.size else z)
    step = run([1.0], start.a, np.ones(u.size))
    transients = delayed(np.diff(step, prepend=0), range(start.a.size))
    rows = np.vstack([run(*share.second, basis(curve, z)[:, 1:].T), step, transients])
    return float(np.sum((y - regress(rows, y) @ rows) ** 2))
