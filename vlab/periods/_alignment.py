"""Cutting recordings of an exported signal into its realizations and periods."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vlab.core.data import Measurement, Record
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Complexes, Floats, Integers
from vlab.core.power import power
from vlab.core.words import counted
from vlab.periods._locating import Search, lines_with_power
from vlab.periods._two_clocks import PASSBAND, delay_in, refine_delay
from vlab.signals.signal import PeriodicSignal, Signal
from vlab.store.description import Description

_NO_INPUT = Notice(
    "no-input",
    "The exported signal stands in for the input, which was not recorded. The response therefore "
    "includes the gain, the filters and the distortion of the generator and the recorder.",
)
_NO_DELAY = Notice(
    "unknown-delay",
    "Without the input, latency cannot be told from the plant's own delay. Magnitudes and levels "
    "hold, but the phase is off by an unknown delay, and so is a model fitted to it. Record the "
    "input too, or give start: the sample at which the signal begins.",
)


@dataclass(frozen=True)
class _Found:
    """One realization in a recording."""

    number: int  # from 0
    search: Search
    part: int  # the exported file that holds it
    known: Floats  # [record, channel, sample], in step with the windows
    starts: Integers  # of the first kept period of each record
    periods: int

    def cut(self, rows: Floats, periods: int) -> Floats:
        """[record, period, channel, sample], from the recording's [1, channel, sample]."""
        length = self.known.shape[-1]
        places = self.starts[:, None, None] + np.arange(periods * length).reshape(-1, length)
        return np.moveaxis(np.take(rows[0], places, axis=-1), 0, 2)

    def spectra(self) -> tuple[Complexes, Complexes]:
        """Those of the signal and of what was recorded of it: [record, channel, line]."""
        seen = self.cut(self.search.guide(self.search.record), self.periods).mean(axis=1)
        return np.fft.rfft(self.known), np.fft.rfft(seen)


def align(
    records: Sequence[Record], plan: Description, *, has_input: bool, start: int | None
) -> Measurement | Record:
    """The data of an experiment with an exported signal. Without `has_input`, u is ignored."""
    signal = plan.signal
    if has_input and len(records[0].inputs) != signal.samples.shape[1]:
        raise InputError(
            f"The signal has {counted(signal.samples.shape[1], 'channel')}, but you named "
            f"{counted(len(records[0].inputs), 'input')}: name one for each, or check that the "
            "description is the right one"
        )
    found, notices = _find_all(records, plan, has_input, start)
    searches = list({id(each.search): each.search for each in found}.values())
    for search in searches:
        notices += [*search.record.warnings, *search.notices]
    notices += _shortfall(found, plan)
    known, shifted = _in_step(found, has_input=has_input)
    notices += shifted
    if has_input:
        notices += _misfit(found[0], signal)
    else:
        notices += [_NO_INPUT, *([_NO_DELAY] if start is None else [])]
    periods, first = min(each.periods for each in found), found[0].search.record

    def joined(name: str) -> Floats:
        return np.concatenate([x.cut(getattr(x.search.record, name), periods) for x in found])

    arrays = {name: joined(name) for name in ("u", "y", "r") if getattr(first, name) is not None}
    if not has_input:
        arrays["u"] = np.repeat(known[:, None], periods, axis=1)
    lines: dict[str, Any] = {}
    if isinstance(signal, PeriodicSignal):
        lines, lost = _usable_lines(signal, [search.step for search in searches])
        notices += lost
    else:
        arrays = {name: each[:, 0] for name, each in arrays.items()}
    fields: dict[str, Any] = {
        **arrays,
        "fs_hz": signal.fs_hz,
        "inputs": first.inputs if has_input else (),
        "outputs": first.outputs,
        "source": {"signal": dict(signal.description)},
        "warnings": tuple(dict.fromkeys(notices)),
    }
    return (Measurement if lines else Record)(**fields, **lines)


def _find_all(
    records: Sequence[Record], plan: Description, has_input: bool, start: int | None
) -> tuple[list[_Found], list[Notice]]:
    parts = plan.parts(split=plan.split or len(records) > 1)
    if len(records) > len(parts):
        raise InputError(
            f"There are {len(records)} files, but the signal has "
            f"{counted(len(parts), 'realization')}: give one file for each, or one for all"
        )
    found: list[_Found] = []
    for at, record in enumerate(records):
        if record.y.shape[-1] / record.fs_hz < 0.9 * parts[0].shape[-1] / plan.signal.fs_hz:
            raise _too_short(record, plan)
        search = Search(record, plan, has_input=has_input)
        search.synchronize(parts[at])
        here = _find_part(search, parts, at, start)
        if not here:
            raise _too_short(record, plan)
        if wrong := [each for each in here if not _matches(each)]:
            raise _no_match(record, wrong[0], partly=len(wrong) < len(here))
        found += here
    if len(records) == 1 and start is None:  # the recorder may have run through all the files
        for at in range(1, len(parts)):
            taken = np.array([each.starts[0] for each in found])
            found += [
                each
                for each in _find_part(found[0].search, parts, at, None)
                if _matches(each) and np.abs(taken - each.starts[0]).min() >= parts[0].shape[-1]
            ]
    if (missing := plan.signal.realizations - len(found)) == 0:
        return found, []
    text = (
        f"{missing} of the signal's {plan.signal.realizations} realizations are missing or cut "
        f"short in the recording. The analysis uses the other {len(found)}."
    )
    return found, [Notice("incomplete", text)]


def _find_part(search: Search, parts: list[Floats], part: int, start: int | None) -> list[_Found]:
    """The realizations of one exported file that lie whole in the recording."""
    plan, records, length = search.plan, parts[part], search.length
    begin = search.locate(plan.played(records)) if start is None else start / search.step
    first, settling, periods = round(begin), plan.settling_periods, plan.periods
    available = search.record.y.shape[-1]
    if len(records) == 1 and search.is_periodic:
        first, count = search.periods_near(records[0], first)
        if count > plan.repeats:  # a generator in a loop, which may start and stop at any moment
            settling = max(settling, 1)
            count -= count > settling + 2
        periods = count - settling
    # The windows open early: filters ring ahead of the next record, and a plant answers late.
    early = 0 if not settling else min(length // 8, 128) if search.has_input else length // 8
    starts = first + (settling + plan.repeats * np.arange(len(records))) * length - early
    if not settling:  # the match may lie a little outside a recording that has no margin
        over = max(starts[-1] + periods * length - available, 0) + min(starts[0], 0)
        early = int(over) if abs(over) <= length // 16 else 0
        starts -= early
    if len(records) == 1:
        periods = min(periods, (available - int(starts[0])) // length)
    known = _delayed(records, early + begin - round(begin))
    whole = (starts >= 0) & (starts + periods * length <= available) & (periods > 0)
    size = len(plan.signal.samples) // plan.signal.realizations
    return [
        _Found(part + at // size, search, part, known[at:stop], starts[at:stop], periods)
        for at in range(0, len(records), size)
        if whole[at : (stop := at + size)].all()
    ]


def _delayed(records: Floats, delay: float) -> Floats:
    if delay == round(delay):
        return np.roll(records, round(delay), axis=-1)
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(records.shape[-1]) * delay)
    return np.fft.irfft(np.fft.rfft(records) * turn, records.shape[-1])


def _lines_of(found: _Found, rows: Floats) -> Integers:
    lines = lines_with_power(rows)
    return np.asarray(lines[lines <= found.search.top * rows.shape[-1] + 1])


def _smoothness(found: _Found) -> tuple[float, int]:
    """How alike the response's phase is from line to line, from 0 to 1, and over how many lines.

    The phases of another signal make it random, whatever the plant.
    """
    known, seen = (each[0] for each in found.spectra())
    scores = [(0.0, 0)]
    for row, spectrum in zip(found.known[0], known, strict=True):
        lines = _lines_of(found, row[None])
        if lines.size > 1 and np.ptp(row):
            cross = seen[:, lines] * spectrum[lines].conj()
            steps = cross[:, 1:] * cross[:, :-1].conj()
            phasors = np.exp(1j * np.angle(steps)) * (steps != 0)
            scores.append((float(np.abs(phasors.mean(axis=1)).max()), lines.size))
    return max(scores, key=lambda score: (score[0], score[1]))


def _matches(found: _Found) -> bool:
    score, lines = _smoothness(found)
    return lines < 8 or score > min(0.6, 3.5 / math.sqrt(lines))


def _no_match(record: Record, found: _Found, *, partly: bool) -> InputError:
    name = record.source["file"]
    if partly:
        return InputError(
            f"{name} holds the signal, but not realization {found.number + 1} in its place, near "
            f"sample {round(found.starts[0] * found.search.step)}. Playing was stopped or paused, "
            "or samples were lost: measure again, or leave out the samples from there on with stop"
        )
    return InputError(
        f"{name} does not hold realization {found.number + 1} of the described signal. Check that "
        "the description was written with the signal that was played, that the files are in "
        f"order, that the channels are right, and that the rate is {record.fs_hz:.8g} Hz"
    )


def _too_short(record: Record, plan: Description) -> InputError:
    signal = plan.signal
    seconds = signal.samples.size / signal.samples.shape[1] / signal.fs_hz * plan.repeats
    return InputError(
        f"No whole realization of the described signal is in {record.source['file']}. One lasts "
        f"{seconds / signal.realizations:.4g} s, and the recording "
        f"{record.y.shape[-1] / record.fs_hz:.4g} s. Check the description and the rate, and let "
        "the recorder run from before the signal until after it"
    )


def _shortfall(found: list[_Found], plan: Description) -> list[Notice]:
    if (periods := min(each.periods for each in found)) >= plan.periods:
        return []
    text = f"The recording holds only {periods} of the {plan.periods} periods after settling."
    return [Notice("incomplete", text)]


def _in_step(found: list[_Found], *, has_input: bool) -> tuple[Floats, list[Notice]]:
    """The signal with one delay for all realizations: a varying one would pass for distortion.

    Each file has a latency of its own. Within a file, a large shift means lost samples.
    """
    length = found[0].known.shape[-1]
    lines = _lines_of(found[0], found[0].known.reshape(-1, length))
    if len(found) == 1 or lines.size < 8:
        return np.concatenate([each.known for each in found]), []
    u, y = (np.moveaxis(each[..., lines], -1, 0) for each in found[0].spectra())
    ridge = 0.01 * power(u).mean() * np.eye(u.shape[-1])  # noise has dips, and a zipper has gaps
    response = np.linalg.solve(u.conj().mT @ u + ridge, u.conj().mT @ y)
    tolerance = max(0.5, 0.05 * length / math.sqrt(np.mean(lines**2.0)))
    known, moved = [found[0].known], []
    for each in found[1:]:
        u, y = (np.moveaxis(spectra[..., lines], -1, 0) for spectra in each.spectra())
        cross = (y * (u @ response).conj()).sum(axis=(1, 2))
        rough = delay_in(cross, lines, length)
        delay = refine_delay(cross, lines, length, rough)
        known.append(_delayed(each.known, 0 if has_input else delay))
        drift = each.search.doubt * (each.starts[0] - found[0].starts[0])
        if each.part == found[0].part and min(abs(rough), abs(delay)) > tolerance + drift:
            moved.append((each.number + 1, delay))
    if not moved:
        return np.concatenate(known), []
    text = (
        f"Realization {moved[0][0]} lies {abs(moved[0][1]):.3g} samples off its place against the "
        "first, so samples were lost or repeated, or the clock wanders. That causes leakage in "
        "one period: measure again."
    )
    return np.concatenate(known), [Notice("lost-samples", text)]


def _misfit(found: _Found, signal: Signal) -> list[Notice]:
    """The same seed on another band gives the same phases at the lines that both have."""
    if not isinstance(signal, PeriodicSignal):
        return []
    known, seen = (power(each).sum(axis=(0, 1)) for each in found.spectra())
    lines = _lines_of(found, found.known.reshape(-1, signal.period))
    gains = seen[lines] / known[lines]
    others = np.delete(seen, [0, *signal.excited])
    stray = others[others > 0.25 * np.median(seen[signal.excited])].sum() / seen[1:].sum()
    empty = np.mean(gains < 1e-4 * np.quantile(gains, 0.9)) if lines.size else 0
    if stray < 0.1 and empty < 0.1:
        return []
    text = (
        f"The recorded input fits the description poorly: {stray:.0%} of its power lies on other "
        f"lines, and {empty:.0%} of the described lines are nearly empty. Check that the "
        "description was written with the signal that was played."
    )
    return [Notice("poor-match", text)]


def _usable_lines(
    signal: PeriodicSignal, steps: list[float]
) -> tuple[dict[str, Any], list[Notice]]:
    top = min(0.5 if step == 1 else PASSBAND * min(step, 1) for step in steps)
    kept = signal.excited <= top * signal.period
    if not kept.any():
        raise InputError(
            f"The recording reaches {top * signal.fs_hz:.5g} Hz, under the lowest line of the "
            "signal: record at a higher rate"
        )
    zipper = None if signal.zipper is None else signal.zipper[kept]
    text = (
        f"Left out {np.sum(~kept)} lines above {top * signal.fs_hz:.5g} Hz, which resampling does "
        "not keep. A recorder without an anti-alias filter folds them onto the others."
    )
    notices = [] if kept.all() else [Notice("left-out", text)]
    return {"excited": signal.excited[kept], "zipper": zipper}, notices
