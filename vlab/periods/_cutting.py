"""Cutting one file into realizations and periods, as they are given or as they are found."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from vlab.core import checks as check
from vlab.core.data import Measurement, Record, stretch
from vlab.core.errors import InputError, Notice
from vlab.core.frozen import Floats
from vlab.periods._proposal import Proposal, likeness_of_periods, propose_period, repeats_throughout
from vlab.periods.layout import lay_out, layout_text

Data = TypeVar("Data", bound=Measurement | Record)
Given = dict[str, Any]

_UNRELATED = 0.2  # the likeness of periods; an input under twice its own level of noise has more
_NO_PERIOD = Notice(
    "no-period",
    "No period was given, and none was found in the input. If it is periodic, give its period for "
    "the full analysis.",
)


def noted(data: Data, *notices: Notice) -> Data:
    return replace(data, warnings=(*data.warnings, *notices))


def mapped(data: Data, change: Callable[[Floats], Floats]) -> Data:
    r = None if data.r is None else change(data.r)
    return replace(data, u=change(data.u), y=change(data.y), r=r)


def stacked(parts: Sequence[Data]) -> Data:
    names = ["u", "y"] + ([] if parts[0].r is None else ["r"])
    arrays: Given = {name: np.concatenate([getattr(x, name) for x in parts]) for name in names}
    warnings = tuple(dict.fromkeys(each for part in parts for each in part.warnings))
    return replace(parts[0], **arrays, warnings=warnings)


def part_of(record: Record, start: int, stop: int | None) -> Record:
    length = record.u.shape[-1]
    start = check.count("start", start, minimum=0)
    end = length if stop is None else check.count("stop", stop, minimum=0)
    if not start <= end - 4 <= length - 4:
        raise InputError(f"start={start} and stop={end} must mark a part of the {length} samples")
    return record if end - start == length else stretch(record, start, end)


def arranged(record: Record, period: Any, layout: Given, stop: int | None) -> Measurement | Record:
    """Just as it is given. A layout that was stored with the data no longer holds."""
    if "layout" in record.source:
        record = replace(record, source={k: x for k, x in record.source.items() if k != "layout"})
    if period is not None:
        return part_of(record, 0, stop).cut(period=period, **layout)
    if extra := [name for name in layout if name != "start"]:
        raise InputError(f"{extra[0]} is for periodic data: give period too, in samples")
    return part_of(record, layout.get("start", 0), stop)


def laid_out(record: Record, period: Any, layout: Given, stop: int | None) -> Measurement | Record:
    """With whatever is not given found in the input, and the layout in its source."""
    if period == "auto":
        return _with_proposed_period(record, layout, stop)
    data = _as_given(record, period, layout, stop)
    is_placed = "stride" in layout or (
        "start" in layout and layout.keys() & {"periods", "realizations"}
    )
    if isinstance(data, Record) or is_placed or (data.periods > 1 and repeats_throughout(data)):
        return data
    return _with_found_start(record, data, layout, stop)


def _as_given(record: Record, period: Any, layout: Given, stop: int | None) -> Measurement | Record:
    data, start = arranged(record, period, layout, stop), layout.get("start", 0)
    if isinstance(data, Record):
        return _marked(data, record, None, [(start, start + data.u.shape[-1])])
    skipped, kept = layout.get("skip_periods", 0) * data.period, data.periods * data.period
    starts = [start + at * layout.get("stride", skipped + kept) for at in range(len(data.u))]
    used = [(at + skipped, at + skipped + kept) for at in starts]
    return _marked(data, record, data.period, used, [(at, at + skipped) for at in starts])


def _marked(data: Data, record: Record, period: float | None, *spans: Any) -> Data:
    drive = (record.u if record.r is None else record.r)[0]
    return replace(data, source={**data.source, "layout": lay_out(drive, period, *spans)})


def _with_proposed_period(record: Record, layout: Given, stop: int | None) -> Measurement | Record:
    proposal = propose_period(part_of(record, layout.get("start", 0), stop))
    if proposal is None:
        return noted(_as_given(record, None, layout, stop), _NO_PERIOD)
    text = f"No period was given. The input repeats after {proposal.period} samples"
    if not proposal.has_settled and layout.keys() <= {"start"}:
        text += ", but too briefly for the output to repeat too. So it was taken as not periodic."
        return noted(_as_given(record, None, layout, stop), Notice("no-period", text))
    proposed = Notice("proposed-period", f"{text}, so that was taken.")
    if "stride" in layout:
        return noted(_as_given(record, proposal.period, layout, stop), proposed)
    return _as_found(noted(record, proposed), proposal, layout)


def _with_found_start(
    record: Record, given: Measurement, layout: Given, stop: int | None
) -> Measurement:
    """The periods as they were cut do not repeat, or there is only one of each to judge by."""
    start, period = layout.get("start", 0), given.period
    part = part_of(record, start, stop)
    proposal = propose_period(part, period)
    if proposal is None:
        if given.periods == 1 or likeness_of_periods(given) > _UNRELATED:
            return given
        text = f"The input in {record.source['file']} does not repeat after {period} samples"
        if other := propose_period(part):
            raise InputError(f"{text}. It does after {other.period}: give that, or no period")
        text += (
            ", from any start, so the results do not hold. Leave the period out. If each period is "
            "another realization, give their number."
        )
        return noted(given, Notice("leakage", text))
    used = [each for each in given.source["layout"]["parts"] if each["kind"] == "used"]
    spans = [(start + first, start + end) for first, end in proposal.stretches]
    # A single period must also come after the repeat in which the plant settles.
    fits = given.periods == 1 and all(
        any((first + end - period) / 2 <= each["start"] <= end - period for first, end in spans)
        for each in used
    )
    too_few = len(spans) < layout.get("realizations", 1) or (
        max(end - first for first, end in spans) < layout.get("periods", 1) * period
    )
    if fits or too_few:
        return given
    text = (
        f"Periods of {period} samples do not fit from sample {start}, so their start was searched "
        "for. To overrule that, give start and periods."
    )
    return _as_found(noted(record, Notice("found-start", text)), proposal, layout)


def _as_found(record: Record, proposal: Proposal, layout: Given) -> Measurement:
    """The periods that each realization has, less realizations with fewer than most."""
    period, file = proposal.period, record.source["file"]
    counts = [(stop - start) // period for start, stop in proposal.stretches]
    periods = min(counts) if len(record.inputs) > 1 else sorted(counts)[len(counts) // 2]
    spans = [x for x, count in zip(proposal.stretches, counts, strict=True) if count >= periods]
    starts = [stop - periods * period for _, stop in spans]
    cut = [proposal.record.cut(period=period, start=start, periods=periods) for start in starts]
    data = narrowed(stacked(cut), layout)

    def in_file(start: int, stop: int) -> tuple[int, int]:
        first, scale = layout.get("start", 0), proposal.lag / period
        return first + round(start * scale), first + round(stop * scale)

    skipped, kept = layout.get("skip_periods", 0) * period, data.periods * period
    used = [in_file(at + skipped, at + skipped + kept) for at in starts[: len(data.u)]]
    repeating = [in_file(*span) for span in spans[: len(data.u)]]
    data = _marked(
        data, record, proposal.lag if proposal.lag != period else period, used, repeating
    )
    notices = [each for each in record.warnings if each not in data.warnings]
    if proposal.lag != period:
        text = (
            f"The period in {file} is {proposal.lag:.4f} samples, so generator and recorder do not "
            f"share a clock. The recording was resampled to {period}."
        )
        notices.append(Notice("resampled", text))
    if not proposal.has_settled:
        text = (
            "The output does not yet repeat where the periods start, so they may hold a transient. "
            "Let the plant settle longer, or take the estimator lpm."
        )
        notices.append(Notice("transient", text))
    if len(data.source["layout"]["parts"]) > len(used):
        notices.append(Notice("left-out", layout_text(data.source["layout"], file)))
    return noted(data, *notices)


def narrowed(data: Data, layout: Given) -> Data:
    """The realizations and periods that were asked for, of those that were found."""
    records, found = (
        len(data.u),
        data.realizations if isinstance(data, Measurement) else len(data.u),
    )
    if "realizations" in layout:
        wanted = check.count("realizations", layout["realizations"])
        if wanted > found:
            raise InputError(f"realizations={wanted} is more than the {found} that were found")
        data = mapped(data, lambda x: x[: wanted * (records // found)])
    if not layout.keys() & {"periods", "skip_periods"}:
        return data
    if not isinstance(data, Measurement):
        raise InputError("periods and skip_periods need a periodic signal: leave them out")
    skipped = check.count("skip_periods", layout.get("skip_periods", 0), minimum=0)
    kept = check.count("periods", layout.get("periods", max(data.periods - skipped, 1)))
    if skipped + kept > data.periods:
        raise InputError(
            f"{skipped} skipped and {kept} kept periods are more than the {data.periods} that "
            "were found: lower periods or skip_periods"
        )
    return mapped(data, lambda x: x[:, skipped : skipped + kept])
