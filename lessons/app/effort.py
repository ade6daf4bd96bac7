"""How much work one visitor may ask of a shared server. Scripts have the library's limits."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

import systems
import vlab
from systems.simulation.equations import FromEquations
from systems.simulation.integrated import Integrated
from systems.system import Progress

MAX_SAMPLES = 4_000_000
QUICK_SAMPLES = 600_000  # as many take about a second to design and to analyse
MAX_PROCESSOR_S = 30
MAX_FIT_S = 120  # of processor time
MAX_FITTED = 300_000  # samples or lines
_MOST_STATE_VALUES = 3_000_000  # states times samples or lines, over all orders of a scan
_MOST_STEPS_AT_ONCE = 4_000_000  # bounds the memory
_MOST_UPDATES = 800_000_000  # steps times states, which bounds the time
_QUICK_UPDATES = 120_000_000
_FASTEST_POLE = 200  # radians per sample
_STATES_OF_A_LOOP = 30  # its iterations cost as much as that many
_STATES_OF_A_CIRCUIT = 400  # for a step of ngspice


def require_affordable(plant: systems.System, signal: vlab.Signal, repeats: int) -> float:
    """Refuse ahead what would take long to simulate: `repeats` records like the signal's first.

    Gives the size of that work, with 1 for about a second of it.
    """
    if not isinstance(plant, systems.Plant):
        return 0.0
    record, fs_hz = signal.samples[:1], signal.fs_hz
    if isinstance(plant, FromEquations) and np.abs(plant._poles).max() > _FASTEST_POLE * fs_hz:
        raise vlab.InputError(
            f"The plant is too fast for a sampling rate of {fs_hz:g} Hz: raise the rate, check "
            "the parameters, or use Python"
        )
    samples = record.shape[-1]
    if isinstance(plant, Integrated) or not isinstance(signal, vlab.PeriodicSignal):
        samples += plant._settling_samples(fs_hz)
    if isinstance(plant, systems.Circuit):
        steps, states = samples * plant._fewest_substeps(record), _STATES_OF_A_CIRCUIT
    elif isinstance(plant, Integrated):
        if (disturbance := plant._disturbance(record, fs_hz, 0)) is not None:
            record = record + disturbance
        steps, states = samples * plant._needed_substeps(record, fs_hz), plant._rest.size
    else:
        steps = samples * getattr(plant, "_factor", 1)
        states = _STATES_OF_A_LOOP if isinstance(plant, systems.Feedback) else 2
    excess = max(steps / _MOST_STEPS_AT_ONCE, steps * states * repeats / _MOST_UPDATES)
    if excess > 1:
        raise vlab.InputError(
            f"This simulation is {excess:.2g} times as large as the workbench allows. Shorten the "
            "experiment, bring the sampling rate and the parameters nearer to the usual ones, or "
            "use Python"
        )
    size = float(steps * states * repeats / _QUICK_UPDATES)
    return max(size, 2.0) if isinstance(plant, systems.Circuit) else size  # ngspice has to start


def within_time(progress: Progress, system: systems.System) -> Progress:
    """For what no estimate foresees, such as a plant that is slow to settle."""
    if system._is_real:
        return progress
    text = (
        f"The workbench stops a simulation after {MAX_PROCESSOR_S} s: shorten the experiment, or "
        "use Python"
    )
    # ngspice works in another process, whose time this thread is not charged.
    clock = time.monotonic if isinstance(system, systems.Circuit) else time.thread_time
    return _stopping(progress, vlab.VlabError(text), clock)


def within_scan_time(progress: Progress) -> Progress:
    """How long a scan grows its models depends on the plant, so no estimate foresees it."""
    text = (
        f"The app stops a scan after {MAX_PROCESSOR_S} s. Lower the order, use less data, or use "
        "Python or the command vlab analyze"
    )
    return _stopping(progress, vlab.InputError(text))


def _stopping(
    progress: Progress, too_long: vlab.VlabError, clock: Callable[[], float] = time.thread_time
) -> Progress:
    end_s = clock() + MAX_PROCESSOR_S

    def report(done: float, total: int) -> None:
        if done < total and clock() > end_s:
            raise too_long
        progress(done, total)

    return report


def require_quick_states(values: int, states: int | list[int]) -> None:
    if (excess := values * np.sum(states) / _MOST_STATE_VALUES) > 1:
        raise vlab.InputError(
            f"This takes {excess:.2g} times the work that the app allows. Use fewer states, or the "
            "command vlab analyze"
        )


def require_quick_fit(amount: int, what: str) -> None:
    if amount > MAX_FITTED:
        raise vlab.InputError(
            f"This model would be fitted to {amount:,} {what}, and the app takes {MAX_FITTED:,}. "
            "Use a shorter part of the data, or the command vlab analyze"
        )
