"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback

SINE_HZ, FASTEST_S = 20, 10
GENTLE_N, HARD_N = 0.5, 12.0
BUDGET_S = 40
TIP, PAYLOAD = 1, 2
_CURRENTS_A = np.arange(1, 26) / 50
_SLOW_S, _MIDDLE_S = 400, 50
_SHOWN_HZ = (6.2, 7.8)
_HEIGHT_ERROR, _FREQUENCY_ERROR = 0.03, 0.01
_FASTEST = 0.4  # Hz/s over the squared bandwidth
_SLEDGE, _WING = systems.Sledge(), systems.Wing()
# In the order of the options of the check "part".
_PARTS = (
    systems.Saturation(0.4),
    systems.DeadZone(0.4),
    lambda u: u + 0.8 * u**2,
    lambda u: u + u**3,
)


class Described(NamedTuple):
    sledge: vlab.DescribingFunctions
    part: vlab.DescribingFunctions


class Design(NamedTuple):
    force_n: float = GENTLE_N
    start_hz: float = 8.0
    stop_hz: float = 6.0
    duration_s: float = _SLOW_S

    @property
    def rate_hz_s(self) -> float:
        return abs(self.stop_hz - self.start_hz) / self.duration_s


class Run(NamedTuple):
    design: Design
    sweep: vlab.SweptResponse

    @property
    def gain(self) -> np.ndarray:
        """The payload's first harmonic, for each newton that was asked of the shaker."""
        return np.asarray(np.abs(self.sweep.harmonics[:, 0, PAYLOAD]) / self.design.force_n)

    @property
    def peak_hz(self) -> float:
        return float(self.sweep.peak_hz[PAYLOAD])

    @property
    def height(self) -> float:
        return float(self.gain.max())


def friction_n(seed: int) -> float:
    return int(np.random.default_rng([seed, 1]).integers(8, 15)) / 10


def sealed_part(seed: int) -> int:
    return int(np.random.default_rng([seed, 2]).integers(len(_PARTS)))


def describe(bench: Bench, sine_hz: int = SINE_HZ) -> Described:
    def measured(plant: systems.Plant, amplitudes: np.ndarray) -> vlab.DescribingFunctions:
        return vlab.measure_describing_functions(
            plant, fs_hz=4096, frequency_hz=sine_hz, amplitude=amplitudes, orders=3, seed=bench.seed
        )

    return Described(
        measured(systems.Sledge(friction_n=friction_n(bench.seed)), _CURRENTS_A),
        measured(systems.Static(_PARTS[sealed_part(bench.seed)]), np.arange(1, 13) / 10),
    )


def _orders(found: vlab.DescribingFunctions) -> np.ndarray:
    """Magnitudes, [order, amplitude]."""
    return np.asarray(np.abs(found.per_amplitude[0, :, :, 0]).T)


def order_curves(found: vlab.DescribingFunctions) -> list[Curve]:
    looks = zip(_orders(found), ("black", "blue", "red"), strict=True)
    return [
        Curve(f"Order {order}", found.amplitude, values, style="joined", color=color)
        for order, (values, color) in enumerate(looks, start=1)
    ]


def true_limits(bench: Bench, sine_hz: int = SINE_HZ) -> list[Curve]:
    """The two linear systems between which the sledge moves."""
    squared = (2 * math.pi * sine_hz) ** 2
    stuck = _SLEDGE.force_n_a * squared / (_SLEDGE.contact_n_m - _SLEDGE.mass_kg * squared)
    free, ends = _SLEDGE.force_n_a / _SLEDGE.mass_kg, _CURRENTS_A[[0, -1]]
    return [
        Curve("Always stuck", ends, [stuck] * 2, style="dashed", color="green"),
        Curve("Without friction", ends, [free] * 2, style="dashed", color="orange"),
    ]


def readings(found: vlab.DescribingFunctions) -> dict[str, float]:
    first = _orders(found)[0]
    return {"stuck": first[0], "sliding": first[-1]}


def friction_check(seed: int) -> Check:
    force_n = friction_n(seed)
    mistakes = {
        "That is the current in A. Multiply it by the 5 N for each ampere.": (
            force_n / _SLEDGE.force_n_a
        ),
        "That is the rms value. The sledge breaks loose at the peak.": force_n / math.sqrt(2),
    }
    return Check(force_n, 0.15, "N", mistakes)  # the currents lie 0.1 N apart


def sweep(bench: Bench, design: Design) -> Run:
    return _sweep(bench.seed, design)


@lru_cache(maxsize=4)  # most steps compare with the same slow sweep
def _sweep(seed: int, design: Design) -> Run:
    signal = vlab.swept_sine(
        fs_hz=100,
        start_hz=design.start_hz,
        stop_hz=design.stop_hz,
        duration_s=design.duration_s,
        amplitude=design.force_n,
    )
    return Run(design, vlab.analyze_swept_sine(_WING.measure(signal, seed=seed)))


def three_rates(bench: Bench, duration_s: int = FASTEST_S) -> dict[str, Run]:
    designs = [Design(duration_s=each) for each in (_SLOW_S, _MIDDLE_S, duration_s)]
    return {f"{each.rate_hz_s:.2g} Hz/s": sweep(bench, each) for each in designs}


def two_forces(bench: Bench, force_n: float = HARD_N) -> dict[str, Run]:
    return {f"{force:g} N": sweep(bench, Design(force)) for force in (GENTLE_N, force_n)}


def gain_curves(runs: dict[str, Run], *, zoomed: bool = True) -> list[Curve]:
    low, high = _SHOWN_HZ if zoomed else (0, math.inf)
    curves = []
    for (label, run), color in zip(runs.items(), ("black", "orange", "blue"), strict=False):
        shown = (run.sweep.frequency_hz > low) & (run.sweep.frequency_hz < high)
        curves.append(Curve(label, run.sweep.frequency_hz[shown], run.gain[shown], color=color))
    return curves


def width_hz(run: Run, share: float = math.sqrt(0.5)) -> float:
    """Of the peak, at this share of its height."""
    return float(np.ptp(run.sweep.frequency_hz[run.gain > share * run.height]))


def bandwidth_check(slow: Run) -> Check:
    mistakes = {
        "That is the width at half the height. Half the power is at 0.71 of it.": width_hz(
            slow, 0.5
        ),
        "That is one side of the peak. Take the whole width.": width_hz(slow) / 2,
    }
    return Check.of_frequency(width_hz(slow), 0.05, mistakes)


def joint(bench: Bench, force_n: float = HARD_N) -> vlab.RestoringForce:
    return vlab.restoring_force(
        sweep(bench, Design(force_n)).sweep, output=PAYLOAD, relative_to=TIP
    )


def _stiffnesses(found: vlab.RestoringForce) -> tuple[float, float]:
    """Over the payload's mass: at the smallest swings, and at the largest."""
    in_order = found.secant_stiffness[np.argsort(found.amplitude)]
    return float(np.median(in_order[:10])), float(in_order[-1])


def force_curves(found: vlab.RestoringForce) -> list[Curve]:
    x, pull = found.displacement[found.at_rest], -found.acceleration[found.at_rest]
    shown = np.argsort(x)[np.searchsorted(np.sort(x), np.linspace(x.min(), x.max(), 120))]
    ends = np.array([x.min(), x.max()])
    return [
        Curve("Measured", 1000 * x[shown], pull[shown], style="points", color="blue"),
        Curve("Linear spring", 1000 * ends, _stiffnesses(found)[0] * ends, color="grey"),
    ]


def true_joint(bench: Bench, force_n: float = HARD_N) -> Curve:
    x = np.linspace(-4.2e-3, 4.2e-3, 85)
    kept = 1 - _WING.softening * (1 - _WING.slip_m / np.hypot(x, _WING.slip_m))
    pull = _WING.springs_n_m[PAYLOAD] * kept * x / _WING.masses_kg[PAYLOAD]
    return Curve("True joint", 1000 * x, pull, style="dashed", color="orange")


def stiffness_curve(found: vlab.RestoringForce) -> Curve:
    newtons_per_mm = _WING.masses_kg[PAYLOAD] * found.secant_stiffness / 1000
    return Curve("Every four cycles", 1000 * found.amplitude, newtons_per_mm, style="points")


def softening_check(found: vlab.RestoringForce) -> Check:
    small, large = _stiffnesses(found)
    lost = 1 - large / small
    mistakes = {
        "That is the share that is left. How much is lost?": 100 * (1 - lost),
        "That is the plain ratio. Multiply it by 100 to get a percentage.": lost,
        "That is against the lower stiffness. Divide by the higher one.": 100 * lost / (1 - lost),
    }
    return Check(100 * lost, 3.0, "%", mistakes)


def attempt(bench: Bench, *settings: float) -> dict[str, Run]:
    if (design := Design(*settings)).start_hz == design.stop_hz:
        raise vlab.InputError("The sweep must end at another frequency than it starts at.")
    return {"Slow and gentle": sweep(bench, Design()), "Yours": sweep(bench, design)}


def grade_challenge(slow: Run, run: Run) -> Feedback:
    bandwidth_hz, design = width_hz(slow), run.design
    low, high = sorted((design.start_hz, design.stop_hz))
    if low > slow.peak_hz - bandwidth_hz or high < slow.peak_hz + bandwidth_hz:
        return Feedback(False, "Start and stop at least one bandwidth from the peak, on each side.")
    errors = abs(run.height / slow.height - 1), abs(run.peak_hz / slow.peak_hz - 1)
    if errors[0] <= _HEIGHT_ERROR and errors[1] <= _FREQUENCY_ERROR:
        return Feedback(True)
    faults = [
        f"Your highest peak is off by {100 * errors[0]:.1f} % in height and "
        f"{100 * errors[1]:.1f} % in frequency."
    ]
    if design.rate_hz_s > _FASTEST * bandwidth_hz**2:
        faults.append(f"At {design.rate_hz_s:.3f} Hz/s the sweep is too fast.")
    if design.force_n > 2 * GENTLE_N:
        faults.append(f"At {design.force_n:g} N the joint softens.")
    if len(faults) == 1:
        faults.append("You are close: sweep a little more slowly.")
    return Feedback(False, " ".join(faults))


def solve(bench: Bench) -> dict[str, float]:
    """The hint's recipe."""
    slow = sweep(bench, Design())
    start, stop = (round(slow.peak_hz + side * 1.7 * width_hz(slow), 1) for side in (1, -1))
    return {"force": GENTLE_N, "start": start, "stop": stop, "duration": BUDGET_S}
