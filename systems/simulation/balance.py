"""Harmonic balance: the periodic signals with which a feedback loop agrees with itself.

Each block is its linearization plus a remainder. The linear loop is solved exactly, line by line,
so stiffness and integrators do no harm. The remainders are iterated.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from systems.simulation.plant import Linearization
from systems.simulation.settling import SteadyStateError
from vlab.core.frozen import Complexes, Floats

_TOLERANCE = 1e-8
_MAX_ITERATIONS = 400
_PATIENCE = 40
_MAX_GUESSES = 60
_MEMORY = 12


def close_loop(actuator: Complexes, plant: Complexes, controller: Complexes) -> Complexes:
    """The matrix at each line from what is added to e, u and y to those three signals.

    Each row has its own sensitivity, because differences of large numbers would lose the small.
    """
    a, g, c = actuator, plant, controller

    def row(loop: Complexes, *paths: Complexes | None) -> Complexes:
        unit = np.broadcast_to(np.eye(loop.shape[-1]), loop.shape)
        sources = np.concatenate([unit if path is None else path for path in paths], axis=-1)
        return np.asarray(np.linalg.solve(unit + loop, sources))

    rows = (
        row(c @ g @ a, None, -c @ g, -c),
        row(a @ c @ g, a, None, -a @ c),
        row(g @ a @ c, g @ a, g, None),
    )
    return np.concatenate(rows, axis=1)


def require_stable(blocks: list[Linearization], growing_poles: int, fs_hz: float) -> None:
    """Nyquist's criterion on the linearized loop: the balance would find an unstable orbit too."""
    frequency_hz = fs_hz / 2 * np.union1d(np.geomspace(1e-13, 1, 8000), np.linspace(0, 1, 8000))
    actuator, plant, controller = (block(frequency_hz) for block in blocks)
    loop = actuator @ controller @ plant
    difference = np.linalg.det(np.eye(loop.shape[-1]) + loop)
    phase = np.unwrap(np.angle(difference))
    # A loop whose gain is still high at the top has a quarter turn to go.
    turned = phase[-1] - phase[0] - np.pi * growing_poles
    if not abs(turned) < 0.9 * np.pi or np.abs(difference).min() < 1e-9:
        raise SteadyStateError(
            "divergence",
            "The loop is not stable at this level, so it runs away or oscillates by itself. "
            "Check the sign and the gain of the controller.",
        )


def require_no_windup(signals: Floats, sources: Floats) -> None:
    """An integrator leaks a little here, so one that winds up stops at a huge mean."""
    usual = np.maximum(signals.std(axis=-1), np.abs(sources).max())
    if np.any(np.abs(signals.mean(axis=-1)) > 1e6 * usual):
        raise SteadyStateError(
            "divergence",
            "An integrator in the loop winds up: the plant cannot reach the operating point that "
            "the offset of the signal asks for.",
        )


def find_operating_point(linear_guess: Callable[[Floats], Floats], sources: Floats) -> Floats:
    """A first guess at the signals. Their levels and the gains at those depend on each other.

    A dither lets the gains see past flat parts of a curve, and bounds each step of the means.
    It grows while they move one way, and fades once they have arrived.
    """
    wave = np.cos(np.arange(sources.shape[-1]) ** 2.0)
    reach = np.full((sources.shape[1], 1), np.sqrt(np.mean(sources**2)) or 1e-9)
    signals, last = np.zeros_like(sources), np.zeros_like(reach)
    for _ in range(_MAX_GUESSES):
        guess = linear_guess(signals + reach * wave)
        wanted = (guess - signals).mean(axis=(0, 2))[:, None]
        step = np.clip(wanted, -reach, reach)
        signals = guess + step - wanted
        arrived = step == wanted
        if arrived.all() and np.all(
            reach[:, 0] <= guess.std(axis=(0, 2)) + 1e-6 * np.abs(sources).max()
        ):
            break
        reach *= np.where(arrived, 0.3, np.where(step * last > 0, 2, 0.5))
        last = step
    return signals


def find_fixed_point(update: Callable[[Floats], Floats], start: Floats) -> Floats:
    """Signals [record, channel, sample] that `update` leaves as they are."""
    for mixing in (1.0, 0.2):
        # A bold step may drive a part so hard that it has no steady state by itself.
        with suppress(SteadyStateError):
            if (found := _anderson(update, start, mixing)) is not None:
                return found
    raise SteadyStateError(
        "unsettled",
        "No steady state of the loop was found: it may oscillate by itself, or be too strongly "
        "nonlinear for harmonic balance. Lower the rms value or the loop gain.",
    )


def _anderson(update: Callable[[Floats], Floats], start: Floats, mixing: float) -> Floats | None:
    """Anderson's acceleration, each record by itself. None if it does not converge."""
    scale = np.sqrt(np.mean(start**2, axis=(0, 2), keepdims=True))
    scale = np.where(scale > 0, scale, 1.0)
    point = (start / scale).reshape(len(start), -1)
    moves, changes = (np.empty((len(start), _MEMORY, point.shape[1])) for _ in range(2))
    products = np.zeros((len(start), _MEMORY, _MEMORY))  # of the changes with each other
    overlaps = np.zeros((len(start), _MEMORY))  # of the changes with the miss
    previous, sizes = None, []
    for iteration in range(_MAX_ITERATIONS):
        signals = update(point.reshape(start.shape) * scale)
        miss = (signals * (1 / scale)).reshape(point.shape)
        miss -= point
        sizes.append(np.sqrt(np.vecdot(miss, miss).max() / miss.shape[1]))
        if sizes[-1] < _TOLERANCE:
            return signals
        stalled = iteration > _PATIENCE and min(sizes[-_PATIENCE:]) > 0.5 * min(sizes[:-_PATIENCE])
        if stalled or not sizes[-1] < 1e6:
            break
        point = target = point + (miss if mixing == 1 else mixing * miss)
        if previous is not None:
            slot, filled = (iteration - 1) % _MEMORY, min(iteration, _MEMORY)
            np.subtract(target, previous[0], out=moves[:, slot])
            np.subtract(miss, previous[1], out=changes[:, slot])
            known, normal = changes[:, :filled], products[:, :filled, :filled]
            normal[:, slot] = normal[:, :, slot] = (known @ changes[:, slot, :, None])[..., 0]
            overlaps[:, :filled] += normal[:, slot]  # the miss has moved by the newest change
            overlaps[:, slot] = np.vecdot(changes[:, slot], miss)
            guarded = normal + np.eye(filled) * (1e-10 * normal + 1e-30)
            weights = np.linalg.solve(guarded, overlaps[:, :filled, None])
            point = target - (weights.swapaxes(1, 2) @ moves[:, :filled])[:, 0]
        previous = target, miss
    return None
