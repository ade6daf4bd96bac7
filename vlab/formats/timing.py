"""When the samples were taken: evenly, evenly but for small faults, or unevenly."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vlab.core.errors import Notice
from vlab.core.frozen import Floats, Integers
from vlab.core.words import counted
from vlab.formats.interpolation import error_db, interpolate, is_stepwise
from vlab.formats.rate import even_rate, fit_line, mean_rate

Place = Callable[[int], str]

_MOST_FAULTS = 0.02  # of the rows; more are no mishap, and the user should decide
_ALWAYS_REPAIRED = 2  # so that a short record may have a fault too
_LONGEST_GAP = 3  # rows; a cubic bridges no more
_ON_TIME = 0.25  # of a step
_SOLVER_STEP = 1e-6  # of the usual step; no logger stamps two rows so close, but not alike
_LONGEST_BURST = 3  # long steps by which a computer's stamps may lag
_MOST_PLACES = 5


@dataclass(frozen=True, eq=False)
class Timing:
    """The time base of some channels. `times` is kept only if they are uneven."""

    fs_hz: float | None = None
    start_s: float | None = None
    times: Floats | None = None
    in_seconds: bool = True  # or else `times` counts usual steps
    fault: str = ""


@dataclass(frozen=True)
class Repair:
    """The rows to keep, and the sample that each becomes."""

    rows: Integers
    samples: Integers

    def apply(self, values: Floats) -> tuple[Floats, float]:
        """With the error of the filled samples, in dB."""
        repaired = np.full(self.samples[-1] + 1, np.nan)
        repaired[self.samples] = values[self.rows]
        lost = np.setdiff1d(np.arange(repaired.size), self.samples, assume_unique=True)
        known = np.flatnonzero(np.isfinite(repaired))
        if not lost.size or known.size < 2:
            return repaired, -math.inf
        filled, energy = interpolate(known.astype(float), repaired[known], lost.astype(float), 1)
        repaired[lost] = filled
        return repaired, error_db(energy, repaired[known])


def judge(
    label: str,
    times: Floats,
    channels: Sequence[Floats],
    place: Place,
    notices: list[Notice],
    *,
    unit_s: float = 1,
    is_clock: bool = False,
) -> tuple[float | None, Repair | None]:
    """The rate, or None if the times are uneven; and the repair that this rate needs."""
    steps = np.diff(times)
    if (stray := _stray_stamps(times)).size:
        mended = times.copy()
        mended[stray] = (times[stray - 1] + times[stray + 1]) / 2
        if np.diff(mended).min() >= 0:
            rate, repair = judge(
                label, mended, channels, place, notices, unit_s=unit_s, is_clock=is_clock
            )
            if rate:
                notices.append(Notice("repaired", _out_of_step(label, stray, place)))
            return rate, repair
    # Rows that mark changes of an input can look like the pattern of a coarse clock.
    twins = np.flatnonzero(steps == 0)
    marks_changes = twins.size > 0 and _mark_changes(twins, twins + 1, channels)
    if not marks_changes and (rate := even_rate(label, times, unit_s, place, notices)):
        return rate, None
    if steps.min() < 0 or not steps.any():
        return None, None
    if found := _nearest_samples(times, channels):
        repair, repaired_times, moved = found
        if rate := even_rate(label, repaired_times, unit_s, "sample {}".format, notices):
            notices += _repair_notices(label, repair, moved, times.size, place)
            return rate, repair
    is_bunched = np.mean(steps < _ON_TIME * steps.mean()) > 0.1
    long_step = np.quantile(steps[steps > 0], 0.75)
    if is_clock and is_bunched and np.ptp(fit_line(times)[1]) < _LONGEST_BURST * long_step:
        text = (
            f"{label} stamps the rows in bursts, as a computer receives them. Took them as "
            "evenly spaced, at the mean rate. A lost sample would not show."
        )
        notices.append(Notice("rounded-time", text))
        return mean_rate(times, unit_s), None
    return None, None


def _stray_stamps(times: Floats) -> Integers:
    """A few rows at which the time runs back, while their neighbours lie two steps apart."""
    steps = np.diff(times)
    if steps.min() >= 0:
        return np.empty(0, int)
    fits = np.abs((times[2:] - times[:-2]) / usual_step(times) - 2) < _ON_TIME
    stray = 1 + np.flatnonzero(fits & (np.minimum(steps[:-1], steps[1:]) < 0))
    return stray if stray.size <= max(_ALWAYS_REPAIRED, _MOST_FAULTS * times.size) else stray[:0]


def usual_step(times: Floats) -> float:
    steps = np.diff(times)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0


def unevenness(label: str, times: Floats, place: Place) -> str:
    steps, usual = np.diff(times), usual_step(times)
    odd = np.flatnonzero(steps < 0 if steps.min() < 0 else np.abs(steps - usual) >= 0.6 * usual)
    if not odd.size:
        bend = int(np.argmax(np.abs(times - np.linspace(times[0], times[-1], times.size))))
        return f"{label} is not evenly spaced: its step changes near {place(bend)}"
    listed = [f"by {steps[at]:g} after {place(at)}" for at in odd[:_MOST_PLACES]]
    return (
        f"{label} is not evenly spaced: it steps {_listed(listed, odd.size)}, and usually by "
        f"{usual:g}"
    )


def _listed(first: list[str], count: int) -> str:
    more = f" and at {count - len(first)} more places" if count > len(first) else ""
    return ", ".join(first) + more


def _nearest_samples(
    times: Floats, channels: Sequence[Floats]
) -> tuple[Repair, Floats, Integers] | None:
    """If the faults are small: the repair, the times after it, and the rows with a wrong stamp."""
    if (position := _in_steps(times)) is None:
        return None
    samples = np.round(position).astype(int)
    # A row that shares its time, next to a time without a row, only has the wrong stamp.
    for shift in (1, -1):
        steps = np.diff(samples)
        before, after = (0, 2) if shift == 1 else (2, 0)
        samples[1:-1][(steps[:-1] == before) & (steps[1:] == after)] += shift
    offset, steps = np.abs(position - samples), np.diff(samples)
    twins, lost = np.flatnonzero(steps == 0), np.maximum(steps - 1, 0)
    allowed = max(_ALWAYS_REPAIRED, _MOST_FAULTS * times.size)
    if lost.max() > _LONGEST_GAP or lost.sum() > allowed or np.any(np.diff(twins) == 1):
        return None
    if twins.size > allowed and not _mark_changes(np.maximum(twins - 1, 0), twins + 1, channels):
        return None
    # Of two rows for one time, the later holds the input that acts from then on.
    keeps_first = offset[twins + 1] > np.maximum(offset[twins], _ON_TIME)
    rows = np.delete(np.arange(times.size), twins + keeps_first)
    on_time, moved = rows[offset[rows] <= _ON_TIME], rows[offset[rows] > _ON_TIME]
    if moved.size > allowed or on_time.size < 3:
        return None
    wanted = np.arange(samples[0], samples[-1] + 1)
    repaired_times = np.interp(wanted, samples[on_time], times[on_time])
    return Repair(rows, samples[rows] - samples[0]), repaired_times, moved


def _in_steps(times: Floats) -> Floats | None:
    """Counted from one regular step to the next, since a logger's clock wanders."""
    steps, usual = np.diff(times), usual_step(times)
    regular = np.abs(steps - usual) < _ON_TIME * usual
    if regular.mean() < 0.5 or np.any((steps > 0) & (steps < _SOLVER_STEP * usual)):
        return None
    usual = float(steps[regular].mean())
    anchors = times[np.append(regular, False) | np.append(False, regular)]
    counts = np.diff(anchors) / usual
    if steps.max() > (_LONGEST_GAP + 2) * usual or np.abs(counts - counts.round()).max() > 0.35:
        return None
    inside = np.interp(times, anchors, np.append(0, np.cumsum(counts.round())))
    return np.asarray(inside + (times - np.clip(times, anchors[0], anchors[-1])) / usual)


def _mark_changes(before: Integers, after: Integers, channels: Sequence[Floats]) -> bool:
    """Whether a stepwise input changes within each of these pairs of rows."""
    explained = np.zeros(before.size, dtype=bool)
    for values in filter(is_stepwise, channels):
        explained |= values[after] != values[before]
    return bool(explained.all())


def _places(samples: Integers, place: Place) -> str:
    return _listed([place(each) for each in samples[:_MOST_PLACES]], samples.size)


def _out_of_step(label: str, samples: Integers, place: Place) -> str:
    return f"{label} is out of step at {_places(samples, place)}. Kept the row in its place."


def _repair_notices(
    label: str, repair: Repair, moved: Integers, rows: int, place: Place
) -> list[Notice]:
    extra = np.setdiff1d(np.arange(rows), repair.rows, assume_unique=True)
    lost = np.diff(repair.samples) - 1
    texts = []
    if extra.size:
        texts.append(
            f"{label} has two rows for one time. Left out the extra row at {_places(extra, place)}."
        )
    if lost.any():
        where = _places(repair.rows[:-1][lost > 0], place)
        texts.append(
            f"{label} skips {counted(lost.sum(), 'row')}, after {where}. "
            "They were filled in from their neighbours."
        )
    if moved.size:
        texts.append(_out_of_step(label, moved, place))
    return [Notice("repaired", text) for text in texts]
