"""Running a plant to its steady state, and saying so when it has none."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Literal

import numpy as np

import vlab
from vlab.core.frozen import Floats

Failure = Literal["divergence", "subharmonic", "chaos", "unsettled"]

_TOLERANCE = 1e-9
_LONGEST_SUBHARMONIC = 12


class SteadyStateError(vlab.VlabError):
    """The response does not repeat with the input, so a periodic analysis would be wrong.

    Attributes:
        kind: "divergence", "subharmonic", "chaos", or "unsettled" for a transient that is
            still dying out.
    """

    def __init__(self, kind: Failure, message: str) -> None:
        super().__init__(kind, message)
        self.kind = kind

    def __str__(self) -> str:
        return str(self.args[1])


def require_finite(values: Floats) -> None:
    if not np.isfinite(values).all():
        raise SteadyStateError(
            "divergence",
            "The plant diverges: its output becomes infinite or undefined. Lower the rms value "
            "or the offset of the input, or check the plant's parameters.",
        )


def settle(
    run_period: Callable[[Floats], Floats], state: Floats, transient: float, patience: int
) -> None:
    """Run period after period until each ends in the state that it began with.

    Args:
        run_period: Advances the state in place, and returns the peak size of each variable.
        state: [variable, record].
        transient: How many periods a small disturbance takes to die out.
        patience: The most periods that there is time for.
    """
    history = deque([state.copy()], maxlen=_LONGEST_SUBHARMONIC + 1)
    changes = []

    def distance(lag: int) -> Floats:
        return np.asarray((np.abs(history[-1] - history[-1 - lag]) / size).max(axis=0))

    # A large motion can wander for a long time before it locks on to the input.
    for _ in range(int(np.clip(20 * transient, 2 * _LONGEST_SUBHARMONIC, patience))):
        size = np.maximum(run_period(state), np.finfo(float).tiny)
        require_finite(state)
        history.append(state.copy())
        changes.append(distance(1))
        if changes[-1].max() < _TOLERANCE:
            return

    worst = int(np.argmax(changes[-1]))
    change = np.array(changes)[:, worst]
    way_out = "so it cannot be analysed as periodic. Lower the rms value, or add damping."
    for lag in range(2, _LONGEST_SUBHARMONIC + 1):
        if distance(lag)[worst] < 1e-4 * change[-1]:
            message = f"The output is subharmonic: it repeats only every {lag} periods, {way_out}"
            raise SteadyStateError("subharmonic", message)
    quarters = [part.max() for part in np.array_split(change, 4)]
    shrinks = np.all(np.diff(quarters) < 0) and quarters[-1] < 0.5 * quarters[0]
    if shrinks or change.size < transient:
        message = f"The transient has not died out after {change.size} periods, {way_out}"
        raise SteadyStateError("unsettled", message)
    message = f"The output looks chaotic: it has not repeated in {change.size} periods, {way_out}"
    raise SteadyStateError("chaos", message)
