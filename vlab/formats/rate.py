"""The sampling rate, from a column of times or from a time step that a file states."""

from __future__ import annotations

import math
from collections.abc import Callable
from decimal import Decimal

import numpy as np

from vlab.core.errors import Notice
from vlab.core.frozen import Floats

_SECONDS = {
    spelling: factor
    for factor, spellings in {
        1e-12: "ps",
        1e-9: "ns nsec nanosecond nanoseconds",
        1e-6: "us μs usec μsec micros microsecond microseconds",
        1e-3: "ms msec millis millisecond milliseconds",
        1.0: "s sec secs second seconds sek sekunden",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86400.0: "day days",
    }.items()
    for spelling in spellings.split()
}
_CUSTOMARY_HZ = np.array(
    [2.0**power * base for base in (1, 10, 100, 1000, 3000, 11025) for power in range(25)]
    + [digit * 10.0**power for digit in range(1, 10) for power in range(10)]
)
# Fewer long or short steps than this are lost or repeated samples, not a pattern of rounding.
_MIN_ROUNDING_STEPS = 8


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit.strip().casefold().partition(" since ")[0])


def tidy(rate: float) -> float:
    """Without the dust that a division leaves."""
    return float(f"{rate:.12g}")


def rate_from_step(printed: str, unit_s: float, notices: list[Notice]) -> float | None:
    """One over a printed step, or the customary rate whose step rounds to the printed digits."""
    step = float(printed) * unit_s
    if not 1e-300 < step < 1e300:
        return None
    rate = tidy(1 / step)
    _, digits, exponent = Decimal(printed).as_tuple()
    nearest = float(_CUSTOMARY_HZ[np.argmin(np.abs(_CUSTOMARY_HZ - rate))])
    is_exact = rate == float(f"{rate:.4g}") or rate == nearest
    if is_exact or len(digits) < 3 or abs(1 / nearest - step) > 10.0 ** int(exponent) * unit_s / 2:
        return rate
    text = (
        f"Took the time step of {step:g} s for a rounded 1/{nearest:.10g} s. If it is exact, "
        f"give the rate as {rate:.8g} Hz."
    )
    if not math.isclose(rate, nearest, rel_tol=1e-5):
        notices.append(Notice("rounded-step", text))
    return nearest


def even_rate(
    label: str, times: Floats, unit_s: float, place: Callable[[int], str], notices: list[Notice]
) -> float | None:
    """The rate of times that are even but for rounding or jitter, and None for others."""
    steps = np.diff(times)
    usual = float(np.median(steps))
    odd = np.flatnonzero(~(np.abs(steps - usual) < 0.6 * usual))
    step, residual = fit_line(times)
    spread = float(np.ptp(residual))
    resolution = _resolution(times)
    recurring = min(odd.size, int(np.count_nonzero(steps > 0))) >= _MIN_ROUNDING_STEPS
    is_rounded = spread <= 1.2 * resolution and (recurring or not odd.size) and steps.min() >= 0
    if step > 0 and (is_rounded or (not odd.size and spread < step)):
        if odd.size:
            text = f"{label} is rounded to {resolution:g}, too coarse to show a lost sample."
            notices.append(Notice("rounded-time", text))
        elif not is_rounded and spread > 0.02 * step:
            text = (
                f"{label} is not evenly spaced: it jitters by {spread / step:.0%} of a step, "
                f"most at {place(int(np.argmax(np.abs(residual))))}. Took the mean rate."
            )
            notices.append(Notice("jitter", text))
        return mean_rate(times, unit_s)
    return None


def mean_rate(times: Floats, unit_s: float) -> float:
    step, residual = fit_line(times)
    error = 4 * float(residual.std()) * math.sqrt(12 / times.size**3) / step
    return _plainest_rate(step * unit_s, min(max(error, 1e-11), 1e-3))


def fit_line(times: Floats) -> tuple[float, Floats]:
    index = np.arange(times.size) - (times.size - 1) / 2
    centred = times - times[0]
    centred -= centred.mean()
    step = float(index @ centred / (index @ index))
    centred -= step * index
    return step, centred


def _resolution(times: Floats) -> float:
    """The last digit of the largest times, which is the coarsest under any way of printing."""
    largest = float(np.abs(times).max())
    if not 1e-200 < largest < 1e200:
        return 0.0
    top = math.floor(math.log10(largest))
    sample = times[np.abs(times) >= 10.0**top]
    if sample.size < 20:  # too few to tell rounding from round values
        sample = times
    sample = np.concatenate([sample[:500], sample[-500:], sample[:: sample.size // 499 + 1]])
    digit = 0.0
    for power in range(top, top - 14, -1):
        scaled = sample / 10.0**power
        if np.all(np.abs(scaled - np.round(scaled)) <= 2e-15 * np.abs(scaled)):
            digit = 10.0**power
            break
    is_single = np.array_equal(sample.astype(np.float32), sample)
    return max(digit, float(np.spacing(np.float32(largest))) if is_single else 0.0)


def _plainest_rate(step_s: float, tolerance: float) -> float:
    """The rate, or the step, with the fewest digits that the times cannot tell from the fit."""
    for digits in range(1, 13):
        for rate in (float(f"{1 / step_s:.{digits}g}"), 1 / float(f"{step_s:.{digits}g}")):
            if abs(rate * step_s - 1) <= tolerance:
                return tidy(rate)
    return 1 / step_s


def common_rate(rates: dict[str, float], notices: list[Notice]) -> float | None:
    """The rate on which several parts of a file agree."""
    if not rates:
        return None
    low, high = min(rates, key=rates.__getitem__), max(rates, key=rates.__getitem__)
    if rates[high] > 1.001 * rates[low]:
        text = (
            f"{low} ({rates[low]:g} Hz) and {high} ({rates[high]:g} Hz) disagree on the sampling "
            "rate, so the file has no single one."
        )
        notices.append(Notice("no-rate", text))
        return None
    return next(iter(rates.values()))
