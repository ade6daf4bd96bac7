"""Whether a model needs its unstable poles.

Mirrored in the predictor, they can also fit what comes before the input: too long a delay, a drift
or distortion. So they count only if they fit far better than stable ones, or if there is feedback.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.parametric.in_time.fitting import Fit, is_better, minimize
from vlab.parametric.in_time.prediction_error import Structure
from vlab.parametric.in_time.time_data import TimeData
from vlab.parametric.polynomials import delayed, radius, regress

_SLIGHT_GROWTH = 0.5  # time constants in a record, which leaves room round an integrator
_FAR_BETTER = 0.5  # of the stable model's cost
_FAR_BETTER_IN_OPEN_LOOP = 0.05  # an input that stands still holds no plant, so y must run away
_RECORDS_TESTED, _SAMPLES_TESTED = 8, 4000  # these bound the time
_NO_NOISE = 1e-9  # of the output's power: nothing is there to be fed back
_PAST = 12  # samples from which the input is predicted
_FED_BACK = 0.03  # of the input's new part; less biases a response by about as little
_SURE = 5  # times what the past outputs would explain by chance
_PREDICTABLE = 1e-3  # of the input's power; a smaller new part may be only rounding or sensor noise


def kept_stable(structure: Structure, data: TimeData) -> Structure:
    return replace(structure, largest_pole=float(np.exp(_SLIGHT_GROWTH / data.shortest)))


def is_unstable(fit: Fit) -> bool:
    limit = kept_stable(fit.structure, fit.data).largest_pole
    return radius(fit.structure.split(fit.parameters)[1]) > limit


def is_needed(unstable: Fit, stable: Fit) -> bool:
    if not is_unstable(unstable):
        return False
    share = _FAR_BETTER if stable.data.moves is None else _FAR_BETTER_IN_OPEN_LOOP
    far_better = unstable.variance < share * stable.variance
    return far_better or (
        is_better(stable.errors, unstable.errors, 1) and has_feedback(stable.data, suspected=True)
    )


def has_feedback(data: TimeData, *, suspected: bool = False) -> bool:
    """Whether the output's past surprises tell of the next input, beyond what past inputs do.

    If feedback is `suspected`, the past outputs themselves count. That finds a weaker one, but they
    also hold the input's distant past, and so raise false alarms.
    """
    if data.periodic or data.moves is not None or data.shortest < _SURE * _PAST * (data.inputs + 1):
        return False
    lags = range(1, _PAST + 1)
    now, rows = [], []
    for part in data.parts[:_RECORDS_TESTED]:
        signals = np.vstack([part.u, part.y])[:, :_SAMPLES_TESTED]
        signals -= signals.mean(axis=1, keepdims=True)
        past = np.vstack([delayed(row, lags) for row in signals])[:, _PAST:]
        rows.append(past)
        now.append(signals[:, _PAST:])
    past, present = np.hstack(rows), np.hstack(now)
    if not suspected:
        known = np.vstack([past, present[:-1]])
        surprises = present[-1] - regress(known, present[-1]) @ known
        if np.mean(surprises**2) < _NO_NOISE:
            return False
        past[-_PAST:] = delayed(surprises, lags)
    for row in present[:-1]:
        alone, helped = (np.mean((row - regress(x, row) @ x) ** 2) for x in (past[:-_PAST], past))
        least = max(_FED_BACK, _SURE * _PAST / row.size)
        # A sweep is predictable over any short stretch, though not by one rule for all of it.
        short = slice(row.size // 2, row.size // 2 + _SURE * _PAST * data.inputs)
        own = past[:-_PAST, short]
        new = np.mean((row[short] - regress(own, row[short]) @ own) ** 2)
        if new > _PREDICTABLE and helped < (1 - least) * alone:
            return True
    return False


def stable_unless_needed(fit: Fit) -> Fit:
    if not is_unstable(fit):
        return fit
    stable = minimize(kept_stable(fit.structure, fit.data), fit.data, [fit.parameters])
    return fit if is_needed(fit, stable) else stable
