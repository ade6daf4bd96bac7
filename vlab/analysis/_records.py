"""The analysis of data that is not periodic."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.analysis import _candidates as candidates
from vlab.analysis._candidates import Candidate, advantage_db
from vlab.analysis.result import Analysis
from vlab.core.data import Record
from vlab.core.errors import InputError, Notice
from vlab.core.power import level_db, power
from vlab.diagnosis.curvature import explained_by_curvature
from vlab.diagnosis.record_verdict import Findings, judge_record
from vlab.diagnosis.verdict import wanted_accuracy
from vlab.nonparametric.aperiodic import repeats_after, require_record
from vlab.nonparametric.artifacts import MARGIN
from vlab.nonparametric.distortions import Levels
from vlab.nonparametric.floor import CAUSE, floor_notice, floor_of
from vlab.nonparametric.moves import can_show_nonlinearity, find_moves, has_two_levels
from vlab.parametric.in_time.operating_point import trend_of
from vlab.parametric.in_time.search import Search, looks_like_a_controller
from vlab.parametric.record_models import (
    averaged_if_slow,
    search_outputs,
    strongest_part,
    without_drift,
)
from vlab.sines.recognizing import is_swept_sine
from vlab.spectra.quantization import step_of

_MOST_OF_IT = 0.5  # a fault that is this share of what is unexplained may be all of it
_FEWEST_UNKNOWNS = 6  # of a fit without a model: those of one window
_DEPENDENT = 100  # the condition number of the inputs
_BLOCKS = 16  # of the errors, whose scatter shows distortion that comes in bursts
_SMOOTHING_BIAS = (
    " Its bounds include leakage. A peak that is only a few lines wide comes out too low, and "
    "they do not include that error."
)


def analyze_record(
    data: Record, *, accuracy_db: float, estimator: str, segment: int | None
) -> Analysis:
    require_record(data)
    wanted_accuracy(accuracy_db)  # refuse a bad one before the work
    if estimator in ("auto", "model"):
        chosen, searches, notices = _choose(data, only_model=estimator == "model")
    else:
        searches, notices = None, []
        if estimator == "average":
            chosen = candidates.windowed(data, segment)
        else:
            chosen = (candidates.ratio if estimator == "ratio" else candidates.local_polynomial)(
                data
            )
    # The strongest part of a long sweep is a narrow band, and a model sees only that part.
    is_narrow = False
    if is_swept_sine(data):
        slow = averaged_if_slow(data)[0]
        is_narrow = searches is not None and strongest_part(slow) is not slow
        text = (
            "The input is a swept sine. For its envelope, harmonics and jumps, use the command "
            "vlab swept with the same file and channels, or vlab.analyze_swept_sine."
        )
        notices.append(Notice("swept-sine", text))
    varied, findings = can_show_nonlinearity(find_moves(data)), []
    binary = any(has_two_levels(data.u[:, at].ravel()) for at in range(len(data.inputs)))
    instrument = floor_of(data)
    notices += instrument.notices
    for output, channel in enumerate(data.outputs):
        search = searches[output] if searches else None
        share, left_out, error = _unexplained(chosen, search, output)
        excuse, y = None, data.y[:, output]
        if (step := step_of(data, channel, y)) and step**2 / 12 > _MOST_OF_IT * share * y.var():
            excuse = f"the recorder's steps of {step:.3g} in {channel.name} can cause that"
            if level_db(share) > accuracy_db:
                text = (
                    f"{channel.name} takes only {np.ptp(y) / step + 1:.0f} levels, which causes "
                    "most of what is unexplained. Narrow the recorder's range, or raise the input."
                )
                notices.append(Notice("quantized", text))
        nonlinear = explained_by_curvature(search.richer) if search and varied else 0.0
        if floor := instrument.share(output):
            curved = min(nonlinear, share)
            nonlinear = curved - floor if curved > MARGIN * floor else 0.0
            is_most = MARGIN * floor > _MOST_OF_IT * share
            if not nonlinear and (curved or is_most):
                part = "that" if is_most else "the nonlinear part of that"
                excuse = excuse or f"{CAUSE} can cause {part}"
                notices.append(floor_notice(channel.name, level_db(floor)))
        fitted = search.best.structure.size if search else _FEWEST_UNKNOWNS
        simple = is_narrow or _lines_needed(data, output, accuracy_db) <= fitted
        findings.append(
            Findings(
                level_db(share),
                error,
                level_db(left_out),
                min(nonlinear, share),
                varied,
                simple,
                binary,
                excuse,
            )
        )
    return Analysis(
        data=data,
        distortions=None,
        levels=tuple(Levels(None, None, None, each.unexplained_db) for each in findings),
        level_errors=tuple(Levels(None, None, None, each.error_db) for each in findings),
        frf=replace(chosen.frf, fs_hz=data.fs_hz, warnings=(*chosen.frf.warnings, *notices)),
        estimator=chosen.name,
        loop=None,
        verdicts=tuple(judge_record(each, accuracy_db) for each in findings),
        model=None,
    )


def _choose(
    data: Record, *, only_model: bool
) -> tuple[Candidate, list[Search] | None, list[Notice]]:
    slow, factor = averaged_if_slow(data)
    part, period = strongest_part(slow), repeats_after(data)
    whole = part is slow
    searches, offered = search_outputs(part), []
    notices: list[Notice] = []
    if searches:
        # What a repeated input leaves unexplained may repeat too, and then does not average out.
        copies = max(part.u.shape[-1] * factor / period, 1) if period else 1
        offered.append(candidates.rational(part, searches, copies, of_a_part=not whole))
        if whole:
            slow, notices = _without_plain_drift(slow, searches)
        notices += _doubts(part, searches)
    elif only_model:
        raise InputError("The record is too short for a model, or has too many channels")
    # Without a model, feedback biases the response unless there is a reference, and the distortion
    # of a repeated input cannot be told from the response.
    biased = data.r is None and any(search.in_loop for search in searches or ())
    if period and not find_moves(data):
        text = (
            f"The input repeats after {period} samples. Give that as the period, as in "
            f".cut(period={period}), to separate noise from distortion."
        )
        notices.append(Notice("unused-period", text))
    if not (only_model or biased):
        offered += candidates.without_a_model(slow, repeats=bool(period and searches))
    chosen, *others = offered or [candidates.windowed(slow)]
    for other in others:
        chosen = other if advantage_db(other, chosen) > 0 else chosen
    text = f"The response was estimated by {chosen.description}"
    text += f", from the means of every {factor} samples" * (factor > 1)
    text += f", on the {part.y[:, 0].size} strongest samples" * (
        chosen.name == "model" and not whole
    )
    rivals = " and ".join(each.description for each in offered if each is not chosen)
    text += (
        f". On data that was kept aside as a test, it predicts better than {rivals}."
        if rivals
        else "."
    )
    text += _SMOOTHING_BIAS * (chosen.name == "lpm")
    return chosen, searches, [*notices, Notice("method", text)]


def _doubts(data: Record, searches: list[Search]) -> list[Notice]:
    notices = []
    inputs = np.hstack([part.u for part in searches[0].best.data.parts])
    if len(inputs) > 1 and np.linalg.cond(inputs) > _DEPENDENT:
        text = (
            "The inputs move together, so their effects cannot be told apart. Vary each on its own."
        )
        notices.append(Notice("ill-conditioned", text))
    for search, channel in zip(searches, data.outputs, strict=True):
        if data.r is None and search.in_loop:
            text = (
                f"The input reacts to {channel.name}, as under feedback. A noise model avoids the "
                "bias from that, if a test signal was added to the loop. Give that signal as "
                "reference."
            )
            notices.append(Notice("feedback", text))
        elif data.r is None and looks_like_a_controller(search.best):
            text = (
                f"{channel.name} and the input move in opposite directions within one sample. If a "
                "controller was running, this estimate shows mostly its inverse, not the plant. "
                "Add a test signal to the loop, and give it as reference."
            )
            notices.append(Notice("biased", text))
    return notices


def _without_plain_drift(data: Record, searches: list[Search]) -> tuple[Record, list[Notice]]:
    slopes, notices = np.zeros((len(data.u), len(searches))), []
    for output, (search, channel) in enumerate(zip(searches, data.outputs, strict=True)):
        if search.best.structure.trend:
            slopes[:, output] = trend_of(search.best)
            change = max(slopes[:, output], key=abs) * data.u.shape[-1]
            if (
                change**2 / 12
                > _MOST_OF_IT * search.best.plant.variance * search.best.data.y_rms**2
            ):
                size = f"{change:.3g} {channel.unit}".strip()
                text = (
                    f"Drift in {channel.name}: it moves by {size} "
                    "over the record, whatever the input does. The response and the level leave "
                    "that out. For a fit in time, remove it with detrend=True (--detrend)."
                )
                notices.append(Notice("drift", text))
    return without_drift(data, slopes) if notices else data, notices


def _unexplained(
    chosen: Candidate, search: Search | None, output: int
) -> tuple[float, float, float]:
    """The share of the output's power, the same on data left out, and the standard error in dB."""
    frf = chosen.frf
    assert frf.disturbance_power is not None
    share, spectrum = float(chosen.unexplained[output]), frf.disturbance_power[:, output]
    left_out = share
    weights = spectrum / (spectrum.sum() + np.finfo(float).tiny)
    relative = np.sqrt(np.sum(weights**2) / chosen.values_per_line)
    if search is not None:
        errors = np.concatenate(search.best.plant.errors)
        blocks = np.array([np.mean(block**2) for block in np.array_split(errors, _BLOCKS)])
        relative = max(relative, blocks.std(ddof=1) / np.sqrt(_BLOCKS) / (blocks.mean() + 1e-300))
        if chosen.name == "model":
            share, left_out = search.best.unexplained()
    return share, max(share, left_out), float(10 / np.log(10) * relative)


def _lines_needed(data: Record, output: int, accuracy_db: float) -> int:
    """How many of the output's strongest lines give it within the accuracy."""
    lines = []
    for part in data.split():
        y = part.y[0, output]
        lines.append(power(np.fft.rfft(y - np.linspace(y[0], y[-1], y.size), norm="ortho")[1:]))
    limit = 10 ** (accuracy_db / 10) * sum(
        part.y[0, output].var() * part.y[0, output].size for part in data.split()
    )
    return int(np.count_nonzero(2 * np.cumsum(np.sort(np.concatenate(lines))) > limit))
