"""A Box-Jenkins fit against pysib."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pysib
from scipy.signal import lfilter

import vlab
from ratios.experiments import duffing_record
from ratios.report import Report, difference_db
from ratios.timing import race

START = 500  # samples that the cost leaves out: we estimate the initial state, and pysib does not


def cost(u: Any, y: Any, b: Any, f: Any, c: Any, d: Any) -> float:
    """The variance of the prediction errors, computed alike for both models."""
    return float(np.var(lfilter(d, c, y - lfilter(b, f, u))[START:]))


@contextmanager
def silenced() -> Iterator[None]:
    """pysib prints its progress from C, past `sys.stdout`."""
    kept = os.dup(1)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            if os.name == "posix":
                ctypes.CDLL(None).fflush(None)
            os.dup2(kept, 1)


def compare(report: Report) -> None:
    record = duffing_record(8692)
    record = replace(record, u=record.u - record.u.mean(), y=record.y - record.y.mean())
    u, y = np.array(record.u[0, 0]), np.array(record.y[0, 0])
    orders = {"zeros": 2, "poles": 2, "noise_zeros": 6, "noise_poles": 6}
    calls = {
        "fit_box_jenkins": partial(vlab.fit_box_jenkins, record, **orders),
        "pysib.bj": partial(pysib.bj, u, y, 3, 6, 6, 2, 0),
    }
    with silenced():
        timings = race(calls, 2, repeats={"fit_box_jenkins": 7})
    report.times(timings)
    ours, peer = timings.values()
    report.at_least("times as fast", peer.warm_s / ours.warm_s, 150)
    model = ours.result
    own = model.numerator[0, 0], model.denominator, model.noise_numerator, model.noise_denominator
    other = [peer.result[1][name] for name in "BFCD"]
    report.at_most("our cost over pysib's", cost(u, y, *own) / cost(u, y, *other), 1.001)
    delays = np.exp(-2j * np.pi * np.linspace(1, 200, 400) / record.fs_hz)
    responses = [
        np.polyval(b[::-1], delays) / np.polyval(f[::-1], delays) for b, f, _, _ in (own, other)
    ]
    report.at_most("difference between the plant models, dB", difference_db(*responses), -30)


if __name__ == "__main__":
    with Report("Box-Jenkins, 2/2 + 6/6 on 8692 samples") as section:
        compare(section)
