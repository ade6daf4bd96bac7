"""The Duffing plant against python-control, and the other plants against the Duffing one."""

from __future__ import annotations

from functools import partial
from typing import Any

import control
import numpy as np
from scipy.integrate import solve_ivp

import systems
import vlab
from ratios.experiments import duffing_signal
from ratios.report import Report, difference_db
from ratios.timing import race
from systems.catalog import CATALOG

PLANT = systems.Duffing()
PERIODS = 3  # one to settle, and the two that a measurement keeps


def rates(state: Any, force: float) -> list[float]:
    y, speed = state
    spring = y * (PLANT.k1 + y * (PLANT.k2 + y * PLANT.k3))
    return [speed, (force - PLANT.d * speed - spring) / PLANT.m]


def with_control(signal: vlab.Multisine) -> Any:
    """The last period of the first realization."""
    system = control.nlsys(
        lambda t, x, u, _: rates(x, u[0]), lambda t, x, u, _: x[0], states=2, inputs=1, outputs=1
    )
    u = np.tile(signal.samples[0, 0], PERIODS)
    response = control.input_output_response(system, np.arange(u.size) / signal.fs_hz, u)
    return response.outputs[-signal.period :]


def exactly(signal: vlab.Multisine) -> Any:
    """The same, by an integrator of order eight that sums the sines at each of its steps."""
    amplitudes = 2 * np.fft.rfft(signal.samples[0, 0], norm="forward")[signal.excited]
    turning = 2j * np.pi * signal.frequency_hz
    times = np.arange(signal.period) / signal.fs_hz
    solution = solve_ivp(
        lambda t, x: rates(x, (amplitudes @ np.exp(turning * t)).real),
        (-1.0, times[-1]),
        [0.0, 0.0],
        method="DOP853",
        t_eval=times,
        rtol=1e-9,
        atol=1e-12,
    )
    return solution.y[0]


def against_control(report: Report) -> None:
    signal = duffing_signal()
    ours, peer = "measure, 50 realizations", "input_output_response, one realization"
    calls = {ours: partial(PLANT.measure, signal, seed=2), peer: partial(with_control, signal)}
    timings = race(calls, 5, repeats={ours: 3})
    report.times(timings)
    ratio = signal.realizations * timings[peer].warm_s / timings[ours].warm_s
    report.at_least("times as fast, per realization", ratio, 500)
    truth, clean = exactly(signal), systems.Duffing(output_noise=0).measure(signal).y[0, -1, 0]
    report.at_most("our error, dB", difference_db(clean, truth), -100)
    report.at_most("python-control's error, dB", difference_db(timings[peer].result, truth), -15)


def against_duffing(report: Report) -> None:
    calls = {
        name: partial(entry.build({}).measure, entry.multisine(seed=1), seed=2)
        for name, entry in CATALOG.items()
    }
    timings = race(calls, 7)
    report.times(timings)
    duffing = timings.pop("duffing")
    for name, timing in timings.items():
        report.at_most(f"{name} over duffing", timing.warm_s / duffing.warm_s, 20)


if __name__ == "__main__":
    with Report("Simulation") as section:
        against_control(section)
        against_duffing(section)
