"""Lengthening the run-up of a transient until the response repeats."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from systems.simulation.settling import SteadyStateError, require_finite
from vlab.core.frozen import Floats

SHORTEST_LEAD = 64  # samples; the input fades in over the first half of them
_STEADY = 1e-5  # change from one period to the next, over the rms value: −100 dB
_ROUGH = 1e-3  # the same for a circuit that switches, whose edges fall between the steps
_COARSE = 0.1  # a change under this that never shrinks may be the solver's own
_SILENT_V = 1e-9  # the solver resolves no less
_GROWTH = 4
_PERIODS_TO_LOCK = 16  # a large motion may wander for so long before it follows the input
_LONGEST_SUBHARMONIC = 8
_DRIFTING = 0.5  # the correlation of successive changes; that of the solver's error is negative
_PERIODS_OF_A_DRIFT = 8  # over fewer, the solver's error may go one way by chance


class TooCoarseError(SteadyStateError):
    """Finer steps may help."""


def settled(
    run: Callable[[int], Floats], period: int, substeps: int, lead: int, longest_lead: int
) -> tuple[Floats, int]:
    """One steady period [channel, step], and the lead that the next record should start with.

    Args:
        run: The response to a lead of so many samples, and one period after it.
        period: In samples.
        substeps: The steps in a sample.
        lead: The first lead to try.
        longest_lead: The longest that there is time for.
    """
    before, earlier_lead = math.inf, lead
    while True:
        fine = run(lead)
        require_finite(fine)
        y = fine.reshape(len(fine), -1, substeps).mean(axis=-1)
        window = min(lead // 4, period)
        size = np.maximum(y[:, -period:].std(axis=-1, keepdims=True), _SILENT_V / _STEADY)
        # The end of each period, the last one first: [period, channel, sample].
        stops = range(y.shape[-1], lead // 2 + window - 1, -period)
        ends = np.array([y[:, stop - window : stop] / size for stop in stops])
        change = _rms(ends[0] - ends[1])
        is_stuck = len(ends) > 2 and change > before / 2 and not _drifts(ends)
        if change < (_ROUGH if is_stuck else _STEADY):
            return fine[:, -period * substeps :], earlier_lead if is_stuck else lead
        if is_stuck and lead >= _PERIODS_TO_LOCK * period and not _decays(ends):
            raise _not_periodic(ends)
        if lead >= longest_lead:
            raise SteadyStateError(
                "unsettled",
                f"The circuit has not settled after {lead / period:.3g} periods: its output still "
                f"changes by {100 * change:.3g} % from one to the next. Check that it is stable. "
                "Then give it more time with settle_s, add damping, or shorten its slowest time "
                "constant.",
            )
        earlier_lead, lead, before = lead, min(_GROWTH * lead, longest_lead), change


def _rms(difference: Floats) -> float:
    """Of the worst channel."""
    return float(np.sqrt(np.mean(difference**2, axis=-1)).max())


def _drifts(ends: Floats) -> bool:
    changes = np.diff(ends[:_PERIODS_OF_A_DRIFT], axis=0)
    last, earlier = changes[:-1].ravel(), changes[1:].ravel()
    return bool(last @ earlier > _DRIFTING * np.linalg.norm(last) * np.linalg.norm(earlier))


def _decays(ends: Floats) -> bool:
    """Whether each change is smaller than the one before, as when a sharp resonance rings out."""
    changes = np.array([_rms(each) for each in np.diff(ends, axis=0)])
    return bool(np.all(changes[:-1] < 0.999 * changes[1:]))


def _not_periodic(ends: Floats) -> SteadyStateError:
    way_out = (
        "so it cannot be analysed as periodic. Lower the level, and check that the circuit does "
        "not oscillate and has no other source that varies."
    )
    if (change := _rms(ends[0] - ends[1])) < _COARSE:
        text = (
            f"The circuit's output differs by {100 * change:.2g} % from one period to the next. If "
            "it switches, raise substeps, or give its edges a finite slope. Otherwise check that "
            "it does not oscillate, and has no other source that varies."
        )
        return TooCoarseError("unsettled", text)
    for lag in range(2, min(_LONGEST_SUBHARMONIC + 1, len(ends))):
        if _rms(ends[0] - ends[lag]) < _ROUGH * change:
            text = f"The circuit's output repeats only every {lag} periods, {way_out}"
            return SteadyStateError("subharmonic", text)
    text = f"The circuit's output does not repeat with the input, {way_out}"
    return SteadyStateError("chaos", f"{text} If it only rings for long, give settle_s.")
