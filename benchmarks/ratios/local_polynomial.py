"""The local polynomial method against one least-squares problem for each line."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

import systems
import vlab
from ratios.report import Report, difference_db
from ratios.timing import race

ORDER, HALF_WIDTH = 2, 6  # the defaults for one record of one input


def line_by_line(record: vlab.Record) -> Any:
    """The response alone, where `estimate_frf_lpm` also gives its variance and the coherence."""
    u, y = (np.fft.rfft(values[0, 0])[1:-1] for values in (record.u, record.y))
    width = 2 * HALF_WIDTH + 1
    powers = [np.vander(np.arange(width) - place, ORDER + 1, True) for place in range(width)]
    response = np.empty(u.size, complex)
    for line in range(u.size):
        first = min(max(line - HALF_WIDTH, 0), u.size - width)
        window, basis = slice(first, first + width), powers[line - first]
        regressors = np.hstack([u[window, None] * basis, basis])
        response[line] = np.linalg.lstsq(regressors, y[window])[0][0]
    return response


def compare(report: Report) -> None:
    signal = vlab.noise(fs_hz=610.35, samples=16384, rms=0.022, seed=1)
    record = systems.Duffing().measure(signal, seed=2)
    calls = {
        "estimate_frf_lpm": partial(vlab.estimate_frf_lpm, record),
        "one lstsq per line": partial(line_by_line, record),
    }
    timings = race(calls, 7, repeats={"estimate_frf_lpm": 3})
    report.times(timings)
    ours, baseline = timings.values()
    report.at_least("times as fast", baseline.warm_s / ours.warm_s, 5)
    difference = difference_db(ours.result.response[:, 0, 0], baseline.result)
    report.at_most("difference in the response, dB", difference, -200)


if __name__ == "__main__":
    with Report("Local polynomial method, 16384 samples") as section:
        compare(section)
