"""The robust method against best-linear-approximation, and against the FFTs alone."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from best_linear_approximation.robust import noisy_input

import systems
import vlab
from ratios.experiments import coupled_measurement, duffing_signal
from ratios.report import Report, difference_db
from ratios.timing import Timing, race

ROUNDING_DB = -200


def compare(report: Report, data: vlab.Measurement, target: float) -> dict[str, Timing]:
    def in_peer_layout(values: Any) -> Any:
        return np.ascontiguousarray(values.transpose(3, 2, 0, 1))

    u, y = in_peer_layout(data.u), in_peer_layout(data.y)
    calls = {
        "estimate_bla": partial(vlab.estimate_bla, data),
        "noisy_input": partial(noisy_input, u, y, data.fs_hz, np.array(data.excited)),
        "the FFTs alone": lambda: (np.fft.rfft(data.u), np.fft.rfft(data.y)),
    }
    timings = race(calls, 9, repeats=dict.fromkeys(calls, 5))
    size = f"{len(data.outputs)} × {len(data.inputs)}"
    report.times({f"{size}: {name}": timing for name, timing in timings.items()})
    ours, peer = timings["estimate_bla"], timings["noisy_input"]
    report.at_least(f"{size}: times as fast", peer.warm_s / ours.warm_s, target)
    frf, other = ours.result, peer.result.G
    for name, found, reference in (
        ("response", frf.response, other.value),
        ("total variance", frf.total_variance_of_mean, other.total.var),
    ):
        difference = difference_db(found, reference)
        report.at_most(f"{size}: difference in the {name}, dB", difference, ROUNDING_DB)
    return timings


if __name__ == "__main__":
    with Report("Robust BLA") as section:
        single = compare(section, systems.Duffing().measure(duffing_signal(), seed=2), 5)
        overhead = single["estimate_bla"].warm_s / single["the FFTs alone"].warm_s
        section.at_most("1 × 1: over the FFTs alone", overhead, 4)
        signal = duffing_signal(
            period=8192, band_hz=(0, 570), grid="full", inputs=3, realizations=2
        )
        compare(section, coupled_measurement(signal, outputs=3), 3)
