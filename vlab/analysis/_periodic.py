"""The analysis of periodic data."""

from __future__ import annotations

from vlab.analysis._by_level import judge_sweep, sweep_of
from vlab.analysis.result import Analysis
from vlab.core.data import Measurement
from vlab.diagnosis.verdict import judge_linearity
from vlab.nonparametric.bla import bla_of
from vlab.nonparametric.distortions import distortions_of
from vlab.nonparametric.loop import loop_of
from vlab.nonparametric.transient import remove_transient
from vlab.spectra.experiment import Experiment


def analyze_periods(
    data: Measurement, *, accuracy_db: float, correct_input: bool, lpm: bool
) -> Analysis:
    experiment = Experiment(remove_transient(data) if lpm else data)
    frf = bla_of(experiment)
    distortions = distortions_of(experiment, frf, correct_input=correct_input)
    loop = None
    if data.r is not None:
        loop = loop_of(experiment, frf, distortions if correct_input else None)
    verdicts = [
        judge_linearity(distortions, accuracy_db=accuracy_db, output=output)
        for output in range(len(data.outputs))
    ]
    sweep = None
    if experiment.level_groups:
        sweep = sweep_of(experiment, correct_input=correct_input)
        verdicts = [judge_sweep(sweep, pooled, output) for output, pooled in enumerate(verdicts)]
    return Analysis(
        data=data,
        distortions=distortions,
        levels=distortions.levels,
        level_errors=distortions.level_errors,
        frf=frf,
        loop=loop,
        verdicts=tuple(verdicts),
        sweep=sweep,
        model=None,
    )
