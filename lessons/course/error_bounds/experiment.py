"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from math import prod
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback

RUNS, SAMPLES, BLOCKS = 2000, 1024, 16
DEGREES = (2, 3, 4)
CIRCUIT_RUNS, CIRCUIT_MV, MOST_REALIZATIONS = 12, 30, 400
# These take 50 to 80 realizations, which is far from both ends of the control.
_TARGETS_HZ = (0.045, 0.05, 0.055)
LEAST_SHARE = 0.7  # of the target: a narrower bound took over twice the realizations needed
HOLDS, NARROW, BIASED, WIDE = KINDS = range(4)  # the options of the question "verdict"
_FEW_RUNS = 40
NOISE, MULTISINE = "Periodic noise", "Multisine"
METHODS: dict[str, Literal["linear", "jackknife"]] = {
    "Textbook": "linear",
    "Jackknife": "jackknife",
}
_CUBE, _LINE = Polynomial.basis(3), Polynomial([0, 3])
_CUBE_RESIDUAL = 6**0.5  # its variance is 15 − 9


class Gains(NamedTuple):
    """The gain of each repeated experiment, and the variance that each method reports for it."""

    gains: np.ndarray
    variances: dict[str, np.ndarray]
    true_gain: float
    samples: int = SAMPLES
    blocks: int = BLOCKS

    @property
    def observed(self) -> float:
        return float(self.gains.std(ddof=1))

    def reported(self, method: str = "Textbook") -> float:
        return float(np.sqrt(self.variances[method].mean()))

    @property
    def variance_ratio(self) -> float:
        return (self.observed / self.reported()) ** 2

    def half_widths(self, method: str, level: ArrayLike) -> np.ndarray:
        """Of the interval of each run, at each `level`."""
        from scipy.special import stdtrit

        freedom = (self.samples if method == "Textbook" else self.blocks) - 1
        factors = stdtrit(freedom, (1 + np.asarray(level)) / 2)
        return np.asarray(np.multiply.outer(factors, np.sqrt(self.variances[method])))

    def coverage(self, method: str = "Textbook", level: ArrayLike = 0.95) -> np.ndarray:
        """The percentage of runs whose interval, at each `level`, holds the true gain."""
        held = np.abs(self.gains - self.true_gain) <= self.half_widths(method, level)
        return np.asarray(100 * held.mean(axis=-1))


def fit_gains(
    u: np.ndarray, y: np.ndarray, blocks: int = BLOCKS
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Least-squares gains of all records at once: thousands of the library's fits take too long."""
    u, y = (each.reshape(len(each), blocks, -1) for each in (u, y))
    uu, yu, yy = (np.einsum("rbt,rbt->br", *pair) for pair in ((u, u), (y, u), (y, y)))
    gains = yu.sum(axis=0) / uu.sum(axis=0)
    residual_variance = (yy - gains * yu).sum(axis=0) / (u[0].size - 1)
    refits = (yu.sum(axis=0) - yu) / (uu.sum(axis=0) - uu)
    return gains, {
        "Textbook": residual_variance / uu.sum(axis=0),
        "Jackknife": (blocks - 1) * refits.var(axis=0),
    }


def _repeated(
    bench: Bench, *plants: tuple[Polynomial, float], samples: int = SAMPLES, blocks: int = BLOCKS
) -> list[Gains]:
    """For each function and rms value of output noise."""
    signal = vlab.noise(fs_hz=1, samples=samples, realizations=RUNS, seed=bench.seed)
    found = []
    for function, noise in plants:
        data = systems.Static(function, output_noise=noise).measure(signal, seed=bench.seed)
        gain = vlab.theory.bussgang_gain(function, rms=1)
        found.append(Gains(*fit_gains(data.u, data.y, blocks), gain, samples, blocks))
        bench.progress(len(found), len(plants))
    return found


def linear_and_cube(bench: Bench, samples: int = SAMPLES) -> dict[str, Gains]:
    found = _repeated(bench, (_LINE, _CUBE_RESIDUAL), (_CUBE, 0), samples=samples)
    return dict(zip(("Linear plant", "Cube"), found, strict=True))


def true_gain(bench: Bench, samples: int = SAMPLES) -> float:
    """The same for any number of samples."""
    return vlab.theory.bussgang_gain(_CUBE, rms=1)


def _residual_rms(degree: int) -> float:
    power = prod(range(1, 2 * degree, 2))  # E[u²ⁿ]
    return float(np.sqrt(power - vlab.theory.bussgang_gain(Polynomial.basis(degree), rms=1) ** 2))


def powers(bench: Bench, noise: float = 0) -> dict[int, Gains]:
    """With output `noise` of so many times the distortion's rms value."""
    found = _repeated(bench, *((Polynomial.basis(n), noise * _residual_rms(n)) for n in DEGREES))
    return dict(zip(DEGREES, found, strict=True))


def cube(bench: Bench, blocks: int = BLOCKS) -> Gains:
    return _repeated(bench, (_CUBE, 0), blocks=blocks)[0]


def unknown_kind(seed: int) -> int:
    return seed % len(KINDS)


@cache
def few_experiments(kind: int) -> Gains:
    """Few enough to draw. Their seed is fixed, so that chance never hides the kind."""
    signal = vlab.noise(fs_hz=1, samples=SAMPLES, realizations=_FEW_RUNS, seed=6)
    function, noise = (_CUBE, 0.0) if kind == NARROW else (_LINE, _CUBE_RESIDUAL)
    # Noise on the recorded input biases least squares.
    plant = systems.Static(function, output_noise=noise, input_noise=0.3 if kind == BIASED else 0)
    data = plant.measure(signal, seed=6)
    gains, variances = fit_gains(data.u, data.y)
    excess = 16 if kind == WIDE else 1
    return Gains(gains, {"Textbook": excess * variances["Textbook"]}, 3.0)


def interval_curves(run: Gains, level: float = 0.95) -> list[Curve]:
    numbers, half = np.arange(1, run.gains.size + 1), run.half_widths("Textbook", level)
    held = np.abs(run.gains - run.true_gain) <= half
    bars = [
        Curve(
            label,
            numbers[own],
            run.gains[own],
            style="points",
            color=color,
            bounds=((run.gains - half)[own], (run.gains + half)[own]),
        )
        for label, own, color in (("Holds it", held, "blue"), ("Misses it", ~held, "red"))
    ]
    ends = [0, numbers[-1] + 1]
    return [Curve("True gain", ends, [run.true_gain] * 2, style="dashed", color="grey"), *bars]


def histogram_curves(run: Gains, truth: float | None) -> list[Curve]:
    from scipy.special import ndtr

    edges = run.gains.mean() + np.linspace(-0.8, 0.8, 41) * np.sqrt(SAMPLES / run.samples)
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
        Curve("If the textbook held", list(runs), [1] * len(runs), style="joined", color="orange"),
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


def _signal(
    kind: str, realizations: int, seed: int, rms_mv: float = CIRCUIT_MV
) -> vlab.PeriodicSignal:
    make = vlab.periodic_noise if kind == NOISE else vlab.multisine
    return make(
        fs_hz=610,
        period=512,
        band_hz=(0, 200),
        rms=rms_mv / 1000,
        realizations=realizations,
        seed=seed,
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


def circuit(bench: Bench, rms_mv: float = CIRCUIT_MV) -> list[Fit]:
    fits, silent = [], replace(bench, progress=lambda done, total: None)
    for run in range(CIRCUIT_RUNS):
        fits.append(_fit(silent, _signal(NOISE, 8, CIRCUIT_RUNS * bench.seed + run, rms_mv)))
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
    ends = [0.5, len(fits) + 0.5]
    curves = [Curve("Mean of all", ends, [found.mean()] * 2, style="dashed", color="grey")]
    for method, color, aside in zip(METHODS, ("orange", "blue"), (-0.15, 0.15), strict=True):
        half = np.array([fit.half_widths_hz[method] for fit in fits])
        bounds = found - half, found + half
        curves.append(
            Curve(method, numbers + aside, found, style="points", color=color, bounds=bounds)
        )
    return curves


def target_hz(seed: int) -> float:
    return _TARGETS_HZ[seed % len(_TARGETS_HZ)]


def attempt(bench: Bench, *settings: Any) -> tuple[str, str, Fit]:
    kind, method, realizations = settings
    return kind, method, _fit(bench, _signal(kind, realizations, bench.seed))


def bound_curves(fit: Fit, limit_hz: float) -> list[Curve]:
    count, ends = [len(fit.data.u)], [8, MOST_REALIZATIONS]
    found = [
        Curve(method, count, [fit.half_widths_hz[method]], style="points", color=color)
        for method, color in zip(METHODS, ("orange", "blue"), strict=True)
    ]
    return [
        *found,
        Curve("Widest allowed", ends, [limit_hz] * 2, style="dashed", color="grey"),
        Curve(
            "Narrowest allowed", ends, [LEAST_SHARE * limit_hz] * 2, style="dotted", color="grey"
        ),
    ]


def grade_challenge(kind: str, method: str, fit: Fit, limit_hz: float) -> Feedback:
    half_hz = fit.half_widths_hz[method]
    if method == "Textbook":
        fault = (
            f"The textbook claims ±{half_hz:.3f} Hz, but distortion dominates, so it does not hold."
        )
        return Feedback(False, fault)
    if kind == NOISE:
        fault = (
            "The power of noise varies between realizations, and the resonance moves with it. "
            "Another signal needs far fewer realizations."
        )
    elif half_hz > limit_hz:
        fault = "Take more realizations."
    elif half_hz < LEAST_SHARE * limit_hz:
        fault = "That is narrower than needed: fewer realizations will do."
    else:
        return Feedback(True)
    return Feedback(False, f"The bound is ±{half_hz:.4f} Hz. {fault}")


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    limit_hz, count = target_hz(bench.seed), 32
    for _ in range(8):
        tried = attempt(bench, MULTISINE, "Jackknife", count)
        if grade_challenge(*tried, limit_hz).right:
            break
        excess = tried[2].half_widths_hz["Jackknife"] / ((1 + LEAST_SHARE) / 2 * limit_hz)
        # Less than the square, because the bound is itself uncertain.
        count = int(np.clip(count * excess**1.5, 8, MOST_REALIZATIONS))
    return {"signal": MULTISINE, "method": "Jackknife", "realizations": count}
