"""Realizations at different levels of excitation, analysed level by level."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from vlab.core.errors import Notice
from vlab.core.power import level_db, percent, power
from vlab.diagnosis.advice import name_design
from vlab.diagnosis.verdict import Verdict, judge_linearity
from vlab.nonparametric.artifacts import MARGIN
from vlab.nonparametric.bla import bla_of
from vlab.nonparametric.distortions import distortions_of
from vlab.nonparametric.sweep import Sweep
from vlab.spectra.amplitudes import input_rms
from vlab.spectra.experiment import Experiment

_ABOVE_SCATTER = 4  # 6 dB, which the difference of two estimates of one response does not reach
_FAULTS = {"leakage", "transient", "drift", "quantized", "timing", "clipping"}


def sweep_of(experiment: Experiment, *, correct_input: bool) -> Sweep:
    data, groups = experiment.data, experiment.level_groups
    values = [input_rms(data, records) for records in groups]
    frfs, distortions = [], []
    for records in groups:
        part = Experiment(
            replace(
                data,
                u=data.u[records],
                y=data.y[records],
                r=None if data.r is None else data.r[records],
                excited=experiment.lines.excited,
                zipper=experiment.zipper,
                warnings=(),
            )
        )
        frfs.append(bla_of(part))
        distortions.append(distortions_of(part, frfs[-1], correct_input=correct_input))
    # A fault that all the data shows needs no second warning for each level.
    known = {getattr(each, "kind", "") for each in experiment.warnings}
    warnings = [
        Notice(each.kind, f"At rms {value:g}: {each}")
        for value, step in zip(values, distortions, strict=True)
        for each in step.warnings
        if each.kind in _FAULTS - known
    ]
    return Sweep(
        quantity="rms",
        values=np.array(values),
        frfs=tuple(frfs),
        distortions=tuple(distortions),
        inputs=data.inputs,
        outputs=data.outputs,
        warnings=tuple(warnings),
    )


def judge_sweep(sweep: Sweep, pooled: Verdict, output: int) -> Verdict:
    """One linear model must do at every level, so the worst level decides."""
    accuracy_db, unit = pooled.accuracy_db, sweep.inputs[0].unit
    names = [f"{value:g} {unit}".strip() for value in sweep.values]
    verdicts = [
        judge_linearity(each, accuracy_db=accuracy_db, output=output) for each in sweep.distortions
    ]
    at = max(
        range(len(verdicts)),
        key=lambda n: ([True, None, False].index(verdicts[n].linear_enough), n),
    )
    worst = verdicts[at]
    if worst.linear_enough is not False:
        change = _change(sweep, output)
        # A model halfway between two responses misses each by half of their difference.
        if (error_db := level_db(change / 4)) > accuracy_db:
            text = (
                f"One linear model does not meet the wanted accuracy of {accuracy_db:g} dB "
                f"({percent(accuracy_db)}) at all levels: the response changes by "
                f"{percent(level_db(change))} from an input rms of {names[0]} to {names[-1]}."
            )
            if worst.linear_enough:
                text += " A separate linear model for each level does meet it."
            else:
                design = name_design(worst.next_grid, worst.next_periods, worst.next_realizations)
                text += f" To see if a model for each level would do, use {design} at each."
            return replace(worst, linear_enough=False, distortion_db=error_db, text=text)
        if worst.linear_enough is None and pooled.linear_enough is False:
            return replace(pooled, text=f"For all {len(names)} levels together: {pooled.text}")
    lead = f"Each of the {len(names)} levels was judged. For an input rms of {names[at]}"
    return replace(worst, text=f"{lead}: {worst.text}")


def _change(sweep: Sweep, output: int) -> float:
    """The power of the change in the BLA from the lowest level to the highest, over the output's.

    It is 0 unless it stands clear of the scatter and the artifacts of both.
    """
    low, high = sweep.frfs[0], sweep.frfs[-1]
    whole = (power(high.response[:, output]) * high.input_power).sum()
    scatter = 0.0
    for frf, step in ((low, sweep.distortions[0]), (high, sweep.distortions[-1])):
        variance = frf.total_variance_of_mean
        variance = frf.noise_variance_of_mean if variance is None else variance
        if variance is None:
            return 0.0
        scatter += (variance[:, output] * high.input_power).sum() / whole
        artifacts = sum(each.total for each in step._artifacts[output]) + step._trend_power[output]
        scatter += MARGIN * artifacts / step.output_power[step.lines.excited, output].mean()
    change = (power(high.response - low.response)[:, output] * high.input_power).sum() / whole
    return float(change - scatter) if change > _ABOVE_SCATTER * scatter else 0.0
