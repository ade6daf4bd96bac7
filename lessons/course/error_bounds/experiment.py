"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

RUNS, SAMPLES, BLOCKS = 2000, 1024, 16
DEGREES = (2, 3, 4)
CIRCUIT_RUNS, BUDGET, TARGET_HZ = 12, 48, 0.1
NOISE, MULTISINE = "Periodic noise", "Multisine"
METHODS: dict[str, Literal["linear", "jackknife"]] = {
    "Textbook": "linear",
    "Jackknife": "jackknife",
}
_CUBE = Polynomial.basis(3)


class Gains(NamedTuple):
    """The gain of each repeated experiment, and the variance that each method reports for it."""

    gains: np.ndarray
    variances: dict[str, np.ndarray]
    true_gain: float

    @property
    def observed(self) -> float:
        return float(self.gains.std(ddof=1))

    def reported(self, method: str = "Textbook") -> float:
        return float(np.sqrt(self.variances[method].mean()))

    @property
    def variance_ratio(self) -> float:
        return (self.observed / self.reported()) ** 2

    def coverage(self, method: str = "Textbook", level: ArrayLike = 0.95) -> np.ndarray:
        """The percentage of runs whose interval, at each `level`, holds the true gain."""
        from scipy.special import stdtrit

        freedom = SAMPLES - 1 if method == "Textbook" else BLOCKS - 1
        misses = np.abs(self.gains - self.true_gain) / np.sqrt(self.variances[method])
        factors = stdtrit(freedom, (1 + np.asarray(level)) / 2)
        return np.asarray(100 * np.greater_equal.outer(factors, misses).mean(axis=-1))


def fit_gains(u: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Least-squares gains of all records at once: thousands of the library's fits take too long."""
    u, y = (each.reshape(len(each), BLOCKS, -1) for each in (u, y))
    uu, yu, yy = (np.einsum("rbt,rbt->br", *pair) for pair in ((u, u), (y, u), (y, y)))
    gains = yu.sum(axis=0) / uu.sum(axis=0)
    residual_variance = (yy - gains * yu).sum(axis=0) / (u[0].size - 1)
    refits = (yu.sum(axis=0) - yu) / (uu.sum(axis=0) - uu)
    return gains, {
        "Textbook": residual_variance / uu.sum(axis=0),
        "Jackknife": (BLOCKS - 1) * refits.var(axis=0),
    }


def _repeated(bench: Bench, *plants: tuple[Polynomial, float]) -> list[Gains]:
    """For each function and rms value of output noise."""
    signal = vlab.noise(fs_hz=1, samples=SAMPLES, realizations=RUNS, seed=bench.seed)
    found = []
    for function, noise in plants:
        data = systems.Static(function, output_noise=noise).measure(signal, seed=bench.seed)
        found.append(Gains(*fit_gains(data.u, data.y), vlab.theory.bussgang_gain(function, rms=1)))
        bench.progress(len(found), len(plants))
    return found


def linear_and_cube(bench: Bench) -> dict[str, Gains]:
    # The cube leaves a residual of variance 15 − 9, and the linear plant gets as much noise.
    found = _repeated(bench, (Polynomial([0, 3]), 6**0.5), (_CUBE, 0))
    return dict(zip(("Linear plant", "Cube"), found, strict=True))


def true_gain(bench: Bench) -> float:
    return vlab.theory.bussgang_gain(_CUBE, rms=1)


def powers(bench: Bench) -> dict[int, Gains]:
    found = _repeated(bench, *((Polynomial.basis(degree), 0) for degree in DEGREES))
    return dict(zip(DEGREES, found, strict=True))


def cube(bench: Bench) -> Gains:
    return _repeated(bench, (_CUBE, 0))[0]


def histogram_curves(run: Gains, truth: float | None) -> list[Curve]:
    from scipy.special import ndtr

    edges = run.gains.mean() + np.linspace(-0.8, 0.8, 41)
    centres, counts = (edges[1:] + edges[:-1]) / 2, np.histogram(run.gains, edges)[0]
    expected = RUNS * np.diff(ndtr((edges - run.gains.mean()) / run.reported()))
    curves = [
        Curve("Your experiments", centres, counts, style="points", color="black"),
        Curve("What the textbook expects", centres, expected, color="orange"),
    ]
    if truth is not None:
        height = [0, expected.max()]
        curves.append(Curve("True gain", [truth, truth], height, style="dashed", color="green"))
    return curves


def degree_curves(runs: dict[int, Gains]) -> list[Curve]:
    ratios = [run.variance_ratio for run in runs.values()]
    span = np.array([min(runs) - 0.5, max(runs) + 0.5])
    return [
        Curve("Your experiments", list(runs), ratios, style="points", color="black"),
        Curve("2n + 1", span, 2 * span + 1, color="blue"),
    ]


def coverage_curves(run: Gains) -> list[Curve]:
    levels = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99])
    measured = [
        Curve(method, 100 * levels, run.coverage(method, levels), style="joined", color=color)
        for method, color in zip(METHODS, ("orange", "blue"), strict=True)
    ]
    return [*measured, Curve("As promised", [0, 100], [0, 100], style="dashed", color="grey")]


def widening_check(run: Gains) -> Check:
    factor = run.observed / run.reported()
    return Check.of_deviation_ratio(factor, 0.06 * factor)


def decibel_check(runs: dict[int, Gains]) -> Check:
    return Check.of_decibels(float(decibels(runs[3].variance_ratio)), 0.4, "power")


def misses_check(run: Gains) -> Check:
    held = float(run.coverage(level=0.8))
    mistakes = {
        "That is what the bound promises. Read what it does from the chart.": 20.0,
        "That is the plain ratio. Multiply it by 100 to get a percentage.": 1 - held / 100,
        "That is the coverage. The question asks for the rest.": held,
    }
    return Check(100 - held, 4.0, "%", mistakes)


class Fit(NamedTuple):
    data: vlab.Measurement
    frf: vlab.FrequencyResponse
    model: vlab.TransferFunction
    half_widths_hz: dict[str, float]  # of the 95 % interval of the resonance, by method

    @property
    def resonance_hz(self) -> float:
        return self.model.modes[0].frequency_hz


def _signal(kind: str, realizations: int, seed: int) -> vlab.PeriodicSignal:
    make = vlab.periodic_noise if kind == NOISE else vlab.multisine
    return make(
        fs_hz=610, period=512, band_hz=(0, 200), rms=0.03, realizations=realizations, seed=seed
    )


def _fit(bench: Bench, signal: vlab.PeriodicSignal) -> Fit:
    data = bench.measure(signal, periods=1)
    frf = vlab.estimate_bla(data)
    model = vlab.fit_transfer_function(frf, zeros=0, poles=2)
    half_widths_hz = {
        name: float(np.ptp(model.mode_intervals(0.95, method=method)[0, 0]) / 2)
        for name, method in METHODS.items()
    }
    return Fit(data, frf, model, half_widths_hz)


def circuit(bench: Bench) -> list[Fit]:
    fits, silent = [], replace(bench, progress=lambda done, total: None)
    for run in range(CIRCUIT_RUNS):
        fits.append(_fit(silent, _signal(NOISE, 8, CIRCUIT_RUNS * bench.seed + run)))
        bench.progress(run + 1, CIRCUIT_RUNS)
    return fits


def mean_half_width_hz(fits: list[Fit], method: str) -> float:
    return float(np.mean([fit.half_widths_hz[method] for fit in fits]))


def observed_half_width_hz(fits: list[Fit]) -> float:
    """The half width that would hold 95 % of a normal distribution with their scatter."""
    return float(1.96 * np.std([fit.resonance_hz for fit in fits], ddof=1))


def frf_variance_ratio(fits: list[Fit]) -> float:
    """The observed over the reported variance of the measured response, averaged over its lines."""
    reported = np.mean([np.asarray(fit.frf.total_variance_of_mean) for fit in fits], axis=0)
    return float(np.mean(np.var([fit.frf.response for fit in fits], axis=0, ddof=1) / reported))


def resonance_curves(fits: list[Fit]) -> list[Curve]:
    numbers, found = np.arange(1, len(fits) + 1), np.array([fit.resonance_hz for fit in fits])
    curves = [Curve("Resonance", numbers, found, style="points", color="black")]
    for method, color in zip(METHODS, ("orange", "blue"), strict=True):
        half = np.array([fit.half_widths_hz[method] for fit in fits])
        ends = np.concatenate([found - half, found + half])
        curves.append(
            Curve(f"{method} bounds", np.tile(numbers, 2), ends, style="points", color=color)
        )
    return curves


def attempt(bench: Bench, *settings: Any) -> tuple[str, str, Fit]:
    kind, method, realizations = settings
    return kind, method, _fit(bench, _signal(kind, realizations, bench.seed))


def grade_challenge(kind: str, method: str, fit: Fit) -> Feedback:
    half_hz = fit.half_widths_hz[method]
    if method == "Textbook":
        fault = (
            f"The textbook claims ±{half_hz:.3f} Hz, but distortion dominates, so it does not hold."
        )
        return Feedback(False, fault)
    advice = "Take more realizations."
    if kind == NOISE:
        advice = "The power of noise varies between realizations, and the resonance moves with it."
    return Feedback(half_hz <= TARGET_HZ, f"The bound is ±{half_hz:.3f} Hz. {advice}")


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    return {"signal": MULTISINE, "method": "Jackknife", "realizations": BUDGET}
