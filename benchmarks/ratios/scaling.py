"""Time and memory at ten times the samples, the realizations and the channels."""

from __future__ import annotations

import tracemalloc
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import systems
import vlab
from ratios.experiments import coupled_measurement, duffing_record, duffing_signal
from ratios.report import Report
from ratios.timing import race

Data = vlab.Measurement | vlab.Record


def judge_growth(
    report: Report, name: str, call: Callable[[Any], Any], cases: Mapping[str, Any]
) -> None:
    """The first case is the usual one."""
    timings = race({case: partial(call, given) for case, given in cases.items()}, 7)
    report.times({f"{name}, {case}": timing for case, timing in timings.items()})
    usual = timings.pop("usual")
    for case, timing in timings.items():
        report.at_most(f"{name}, {case}: time over usual", timing.warm_s / usual.warm_s, 13)


def judge_analysis(
    report: Report, name: str, call: Callable[[Any], Any], cases: Mapping[str, Data]
) -> None:
    judge_growth(report, name, call, cases)
    for case, data in list(cases.items())[1:]:
        tracemalloc.start()
        call(data)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        size = sum(values.nbytes for values in (data.u, data.y, data.r) if values is not None)
        report.at_most(f"{name}, {case}: peak memory over data", peak / size, 4)


def measure_all(report: Report) -> None:
    usual = duffing_signal(realizations=10)
    signals = {
        "usual": usual,
        "samples": duffing_signal(realizations=10, period=10 * usual.period),
        "realizations": duffing_signal(realizations=100),
    }
    measure = partial(systems.Duffing().measure, seed=2)
    judge_growth(report, "measure", measure, signals)

    periodic = {case: measure(signal) for case, signal in signals.items()}
    periodic["19 outputs"] = coupled_measurement(usual, outputs=19)
    zippered = duffing_signal(realizations=10, inputs=10, design="zippered")
    periodic["10 × 10"] = coupled_measurement(zippered, outputs=10)
    judge_analysis(report, "analyze", vlab.analyze, periodic)

    # The most that the analysis has to hold: every line is excited, and there is a reference.
    def in_loop(period: int) -> vlab.Measurement:
        signal = duffing_signal(realizations=10, period=period, grid="full", band_hz=(0, 600))
        data = coupled_measurement(signal, outputs=1)
        return replace(data, r=np.stack([signal.samples] * data.periods, axis=1))

    loops = {"usual": in_loop(usual.period), "samples": in_loop(10 * usual.period)}
    judge_analysis(report, "analyze a loop", vlab.analyze, loops)

    records = {"usual": duffing_record(16384), "samples": duffing_record(163840)}
    judge_analysis(report, "windowed analyze", partial(vlab.analyze, estimator="average"), records)
    # The search for a model takes up to 30 MB at any size, which would hide the growth in those.
    longer = {"usual": records["samples"], "samples": duffing_record(1638400)}
    judge_analysis(report, "analyze a record", vlab.analyze, longer)
    judge_analysis(report, "estimate_frf_lpm", vlab.estimate_frf_lpm, records)


if __name__ == "__main__":
    with Report("Scaling") as section:
        measure_all(section)
