"""Bringing the channels of an analysis to the same, evenly spaced times."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.core.words import counted
from vlab.formats.interpolation import error_db, held, interpolate
from vlab.formats.rate import fit_line, tidy
from vlab.formats.timing import Timing, usual_step
from vlab.store.limits import MIN_SAMPLES, require_values

RESAMPLE = "--resample (resample=True in Python)"
_SAME_RATE = 1e-3
_SAME_INSTANT = 0.02  # of a step, as for jitter
_CHANGE_LOG = 0.25  # of the output's samples; an input with fewer was logged when it changed
# Stamps that stray further from a straight line show that the samples are uneven too.
_STRAY_STEPS, _STRAY_SHARE = 5, 0.01
_NO_ERROR_DB = -200
_WORKING_COPIES = 10  # interpolation needs several arrays as long as its result
_THINNED = 0.75  # of the samples; with fewer, the new rate is clearly the lower one
_STEADY = 0.9  # of a logger's steps are alike
_GAP_STEPS = 25  # a longer step is no lost row, but a stop of the logger
_BRIDGED_DB = -30  # the accuracy that a verdict asks by default; a larger error would decide it

Span = tuple[float, float]  # in seconds


@dataclass(frozen=True)
class Track:
    """A channel with its time base."""

    name: str
    values: Floats
    timing: Timing
    is_output: bool
    fault: str = ""  # its first bad cell, in the reader's words


@dataclass(frozen=True)
class Grid:
    rows: list[Floats]
    fs_hz: float
    notices: list[Notice]


def on_one_grid(
    file: str, tracks: list[Track], given_hz: float | None, *, resample: bool, no_rate: str
) -> Grid:
    """`no_rate` is the message if neither the file nor the user gives the rate."""
    for track in tracks:
        _require_values(file, track, resample=resample)
    uneven = [each for each in tracks if each.timing.times is not None]
    rates = [each.timing.fs_hz for each in tracks if each.timing.fs_hz]
    if uneven or (rates and max(rates) > (1 + _SAME_RATE) * min(rates)):
        return _from_other_times(file, tracks, given_hz, no_rate, resample=resample)
    own = rates[0] if rates else None
    shifts = _shifts(tracks)
    is_shifted = shifts is not None and bool(np.abs(shifts - shifts.round()).max() > _SAME_INSTANT)
    is_other_rate = bool(own and given_hz and not math.isclose(given_hz, own, rel_tol=_SAME_RATE))
    if resample and (is_shifted or is_other_rate):
        return _from_other_times(file, tracks, given_hz, no_rate, resample=True)
    notices: list[Notice] = []
    tracks = _overlap(tracks, shifts, notices)
    if (rate := given_hz or own) is None:
        raise InputError(no_rate)
    if is_other_rate:
        text = f"Used the given rate of {rate:g} Hz, though the file says {own:g} Hz."
        notices.append(Notice("other-rate", text))
    if all(np.isfinite(each.values).all() for each in tracks):
        return Grid([each.values for each in tracks], rate, notices)
    times = np.arange(tracks[0].values.size) / rate
    grid = _resampled(file, tracks, [times] * len(tracks), rate, [])
    return replace(grid, notices=notices + grid.notices)


def _require_values(file: str, track: Track, *, resample: bool) -> None:
    bad = np.flatnonzero(~np.isfinite(track.values))
    can_fill = not np.isinf(track.values[bad]).any() and track.values.size - bad.size >= MIN_SAMPLES
    if bad.size and not (resample and can_fill):
        fault = track.fault or (
            f"{track.name} in {file} has {counted(bad.size, 'missing or infinite value')}, the "
            f"first at sample {bad[0]}: repair or cut out that part"
        )
        raise InputError(fault + (f". Or fill it in with {RESAMPLE}" if can_fill else ""))


def _shifts(tracks: list[Track]) -> Floats | None:
    """The steps from each channel's start to the latest start, if each has its own times."""
    starts = [each.timing.start_s for each in tracks if each.timing.start_s is not None]
    if len(starts) < len(tracks) or tracks[0].timing.fs_hz is None:
        return None
    return np.asarray((max(starts) - np.array(starts)) * tracks[0].timing.fs_hz)


def _overlap(tracks: list[Track], shifts: Floats | None, notices: list[Notice]) -> list[Track]:
    if shifts is None:
        if len({each.values.size for each in tracks}) > 1:
            sizes = ", ".join(f"{each.name} has {each.values.size}" for each in tracks)
            raise InputError(f"The channels differ in their number of samples: {sizes}")
        return tracks
    skipped = shifts.round().astype(int)
    size = min(each.values.size - at for each, at in zip(tracks, skipped, strict=True))
    if size < MIN_SAMPLES:
        raise _no_overlap(tracks)
    if (skew := float(np.abs(shifts - skipped).max())) > _SAME_INSTANT:
        text = (
            f"The channels were sampled {skew:.0%} of a step apart, which looks like a delay. "
            f"Correct it with {RESAMPLE}."
        )
        notices.append(Notice("uneven-time", text))
    if longer := [each.name for each in tracks if each.values.size > size]:
        text = f"Kept the {size} samples of {', '.join(longer)} at times that all channels have."
        notices.append(Notice("left-out", text))
    return [
        replace(each, values=each.values[at : at + size])
        for each, at in zip(tracks, skipped, strict=True)
    ]


def _no_overlap(tracks: list[Track]) -> InputError:
    return InputError(
        f"{', '.join(each.name for each in tracks)} have fewer than {MIN_SAMPLES} samples in the "
        "same span of time: check their times and the rate"
    )


def _from_other_times(
    file: str, tracks: list[Track], given_hz: float | None, no_rate: str, *, resample: bool
) -> Grid:
    output = next(each for each in tracks if each.is_output)
    uneven = [each for each in tracks if each.timing.times is not None]
    for each in uneven:
        if each.timing.times is not None and not np.all(np.diff(each.timing.times) >= 0):
            raise InputError(
                f"{each.timing.fault}. Save each run in a file of its own. If it is one run, sort "
                "the rows by time, or delete the time and give the rate"
            )
    logs = [
        each.name
        for each in uneven
        if not each.is_output and each.values.size < _CHANGE_LOG * output.values.size
    ]
    sampled = [each for each in tracks if each.name not in logs]
    is_one_base = all(each.timing is output.timing for each in sampled)
    if not resample and not (logs and is_one_base and output.timing.times is None):
        if given_hz and is_one_base and not logs and _follows_a_line(output.timing.times):
            text = f"{output.timing.fault}. Took the rows as evenly spaced, at the given rate."
            return Grid([each.values for each in tracks], given_hz, [Notice("uneven-time", text)])
        rates = ", ".join(f"{x.name} at {x.timing.fs_hz:g} Hz" for x in tracks if x.timing.fs_hz)
        cause = uneven[0].timing.fault if uneven else f"{file} has {rates}"
        raise InputError(f"{cause}. Interpolate to even times with {RESAMPLE}")
    times = [_seconds(each, given_hz, no_rate) for each in tracks]
    own = times[[each.name for each in tracks].index(output.name)]
    rate = given_hz or output.timing.fs_hz or _fitting_rate(own)
    return _resampled(file, tracks, times, rate, logs)


def _follows_a_line(times: Floats | None) -> bool:
    """Whether the stamps alone may be uneven: most of the steps scatter, but none adds up."""
    if times is None:
        return False
    step, residual = fit_line(times)
    scatters = np.mean(np.abs(np.diff(times) / usual_step(times) - 1) > 0.25) > 0.5
    return bool(scatters and np.ptp(residual) < step * max(_STRAY_STEPS, _STRAY_SHARE * times.size))


def _seconds(track: Track, given_hz: float | None, no_rate: str) -> Floats:
    timing = track.timing
    if timing.times is not None and timing.in_seconds:
        return timing.times
    if (rate := timing.fs_hz or given_hz) is None:
        raise InputError(no_rate)
    steps = np.arange(track.values.size) if timing.times is None else timing.times
    return (timing.start_s or 0) + steps / rate


def _fitting_rate(times: Floats) -> float:
    """That of the usual step, or else the mean rate rounded up to 1, 2 or 5."""
    steps, usual = np.diff(times), usual_step(times)
    regular = steps[np.abs(steps - usual) < 0.1 * usual]
    if (span := float(steps.sum())) <= 0:
        raise InputError("The time stands still, so there is nothing to resample: check it")
    if 2 * regular.size > steps.size and regular.sum() > 0.2 * span:
        step = float(f"{regular.mean():.3g}")
        rates = (float(f"{1 / regular.mean():.4g}"), 1 / step)
        return tidy(min(rates, key=lambda rate: abs(rate * regular.mean() - 1)))
    mean = steps.size / span
    decade = 10.0 ** math.floor(math.log10(mean))
    return tidy(next(digit * decade for digit in (1, 2, 5, 10) if digit * decade >= mean * 0.999))


def _resampled(
    file: str, tracks: list[Track], times: list[Floats], rate: float, logs: list[str]
) -> Grid:
    known = [np.isfinite(each.values) for each in tracks]
    times = [each[mask] for each, mask in zip(times, known, strict=True)]
    # An input that is logged on change keeps its last value.
    spans = [own for each, own in zip(tracks, times, strict=True) if each.name not in logs]
    start, end = max(each[0] for each in spans), min(each[-1] for each in spans)
    if (late := max(each[0] for each in times) - start) > 0:
        start += math.ceil(late * rate - _SAME_INSTANT) / rate
    count = math.floor(min((end - start) * rate + _SAME_INSTANT, 1e18)) + 1
    if count < MIN_SAMPLES:
        raise _no_overlap(tracks)
    require_values(f"{file}, resampled to {rate:g} Hz,", _WORKING_COPIES * count)
    new_times = start + np.arange(count) / rate
    rows, errors, notices = [], {}, []
    for track, own, mask in zip(tracks, times, known, strict=True):
        if track.name in logs:
            rows.append(held(own, track.values[mask], new_times, 1 / rate))
            text = f"{track.name} is logged only when it changes, and was held in between."
            notices.append(Notice("repaired", text))
            continue
        row, energy = interpolate(
            own, track.values[mask], new_times, 1 / rate, is_output=track.is_output
        )
        rows.append(row)
        errors[track.name] = error_db(energy, row)
    gaps = sorted({gap for own in spans for gap in _gaps(own) if start < gap[1] and gap[0] < end})
    if gaps and max(errors.values()) > _BRIDGED_DB:
        # Values that are made up for a gap would pass for distortion.
        first, last = _longest_between(gaps, start, end)
        if (last - first) * rate > _GAP_STEPS:
            grid = _resampled(file, *_within(tracks, times, logs, first, last), rate, logs)
            text = (
                f"{_told(gaps)}, which is too long to fill in. Kept the longest unbroken part, "
                f"from {first:g} to {last:g} s."
            )
            return replace(grid, notices=[Notice("left-out", text), *grid.notices])
    if not logs or max(errors.values()) > _NO_ERROR_DB:
        most = max(np.count_nonzero((x >= start) & (x <= end)) for x in spans)
        text = f"Resampled to {count} samples at {rate:.8g} Hz, from {start:g} s."
        text += _losses(errors, gaps, rate, is_thinned=bool(count < _THINNED * most))
        notices.append(Notice("interpolated", text))
    return Grid(rows, rate, notices)


def _gaps(times: Floats) -> list[Span]:
    """Where a steady logger stopped for a while. The long steps of a solver are no gaps."""
    steps = np.diff(times) / usual_step(times)
    if steps.size < MIN_SAMPLES or np.mean(np.abs(steps - 1) < 0.25) < _STEADY:
        return []
    return [(float(times[at]), float(times[at + 1])) for at in np.flatnonzero(steps > _GAP_STEPS)]


def _told(gaps: list[Span]) -> str:
    first, last = max(gaps, key=lambda gap: gap[1] - gap[0])
    others = f", and in {counted(len(gaps) - 1, 'shorter gap')}" * (len(gaps) > 1)
    return f"Nothing was recorded from {first:g} to {last:g} s{others}"


def _longest_between(gaps: list[Span], start: float, end: float) -> Span:
    firsts = np.maximum.accumulate([start, *(last for _, last in gaps)]).tolist()
    lasts = [*(first for first, _ in gaps), end]
    return max(zip(firsts, lasts, strict=True), key=lambda part: part[1] - part[0])


def _within(
    tracks: list[Track], times: list[Floats], logs: list[str], start: float, end: float
) -> tuple[list[Track], list[Floats]]:
    """`times` are those of the finite values. A log of changes is kept whole."""
    kept, kept_times = [], []
    for track, own in zip(tracks, times, strict=True):
        inside = (track.name in logs) | ((own >= start) & (own <= end))
        if not inside.any():
            raise _no_overlap(tracks)
        kept.append(replace(track, values=track.values[np.isfinite(track.values)][inside]))
        kept_times.append(own[inside])
    return kept, kept_times


def _losses(errors: dict[str, float], gaps: list[Span], rate: float, *, is_thinned: bool) -> str:
    worst, text = max(errors, key=errors.__getitem__), ""
    if errors[worst] >= _NO_ERROR_DB:
        text = (
            f" Interpolation adds an error of about {errors[worst]:.0f} dB to {worst}: noise and "
            "distortion near or under that level may not be the system's."
        )
    if is_thinned:
        text += f" No filter was applied, so anything above {rate / 2:g} Hz is aliased."
    if gaps:
        text += f" {_told(gaps)}. If the input changed there, leave that part out."
    return text or " No value had to be guessed, so the distortion floor is unchanged."
