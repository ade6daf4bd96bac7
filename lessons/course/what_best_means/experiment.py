"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, decibels
from vlab import theory

Distribution = Literal["gaussian", "uniform", "sine"]
DISTRIBUTIONS: dict[str, Distribution] = {
    "Gaussian": "gaussian",
    "Uniform": "uniform",
    "Sine": "sine",
}
RANGE_V, USE_V, TARGET_MV, MOST_DEGREE = 3, 2, 7.5, 5
_SAMPLES = 65_536
_COLORS = ("red", "blue", "green")
_INPUTS = np.linspace(-RANGE_V, RANGE_V, 1201)


class Samples(NamedTuple):
    u: np.ndarray
    y: np.ndarray

    @property
    def gain(self) -> float:
        return round(float(self.u @ self.y / (self.u @ self.u)), 3)

    def fit(self, degree: int) -> Polynomial:
        return Polynomial.fit(self.u, self.y, degree)


class Polynomials(NamedTuple):
    """By degree."""

    taylor: dict[int, Polynomial]
    fitted: dict[int, Polynomial]


class Attempt(NamedTuple):
    samples: Samples
    model: Polynomial

    @property
    def error_mv(self) -> float:
        used = np.linspace(-USE_V, USE_V, 2001)
        return 1000 * _rms(self.model(used) - np.arctan(used))


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _measure(
    function: Callable[[np.ndarray], np.ndarray], distribution: Distribution, rms: float, seed: int
) -> Samples:
    if distribution == "sine":
        sine = vlab.multisine(fs_hz=4096, period=4096, band_hz=(1, 1), rms=rms, seed=seed)
        signal = vlab.Signal(samples=sine.samples, fs_hz=sine.fs_hz)
    else:
        signal = vlab.noise(
            fs_hz=4096, samples=_SAMPLES, rms=rms, distribution=distribution, seed=seed
        )
    record = systems.Static(function).measure(signal, seed=seed)
    return Samples(record.u.ravel(), record.y.ravel())


def _over_the_range(function: Callable[[np.ndarray], np.ndarray], seed: int) -> Samples:
    return _measure(function, "uniform", RANGE_V / np.sqrt(3), seed)


def two_methods(bench: Bench) -> Polynomials:
    samples, degrees = _over_the_range(np.arctan, bench.seed), (3, 7, 11)
    return Polynomials(
        {degree: theory.taylor_polynomial(np.arctan, degree) for degree in degrees},
        {degree: samples.fit(degree) for degree in degrees},
    )


def error_at(polynomial: Polynomial, volts: float) -> float:
    return float(abs(polynomial(volts) - np.arctan(volts)))


def error_curves(polynomials: dict[int, Polynomial]) -> list[Curve]:
    u = _INPUTS[_INPUTS > 0]
    return [
        Curve(f"Degree {n}", u, decibels((each(u) - np.arctan(u)) ** 2).clip(-100), color=color)
        for (n, each), color in zip(polynomials.items(), _COLORS, strict=True)
    ]


def shape_curves(run: Polynomials, degree: int) -> list[Curve]:
    taylor = run.taylor[degree](_INPUTS)
    return [
        Curve("Sensor", _INPUTS, np.arctan(_INPUTS)),
        Curve("Taylor", _INPUTS, np.where(abs(taylor) < 2, taylor, np.nan), color="orange"),
        Curve(
            "Least squares", _INPUTS, run.fitted[degree](_INPUTS), style="dashed", color="purple"
        ),
    ]


def jump(bench: Bench) -> dict[int, Polynomial]:
    samples = _over_the_range(np.sign, bench.seed)
    return {degree: samples.fit(degree) for degree in (3, 7, 15)}


def jump_errors(polynomial: Polynomial) -> tuple[float, float]:
    """The rms error and the largest, as the table shows them."""
    u = np.linspace(-RANGE_V, RANGE_V, 20_000)
    error = polynomial(u) - np.sign(u)
    return round(_rms(error), 3), round(float(np.abs(error).max()), 2)


def jump_curves(polynomials: dict[int, Polynomial]) -> list[Curve]:
    return [
        Curve("Relay", [-RANGE_V, -1e-6, 1e-6, RANGE_V], [-1, -1, 1, 1]),
        *(
            Curve(f"Degree {degree}", _INPUTS, each(_INPUTS), color=color)
            for (degree, each), color in zip(polynomials.items(), _COLORS, strict=True)
        ),
    ]


def three_inputs(bench: Bench) -> dict[str, Samples]:
    return {name: _measure(np.arctan, kind, 1, bench.seed) for name, kind in DISTRIBUTIONS.items()}


def true_gains(bench: Bench) -> list[float]:
    return [theory.static_gain(np.arctan, distribution=kind) for kind in DISTRIBUTIONS.values()]


def histograms(runs: dict[str, Samples]) -> list[Curve]:
    edges = np.sqrt(2) / 10 * np.arange(-22, 23)  # the sine's peaks lie on edges
    centres = (edges[1:] + edges[:-1]) / 2
    return [
        Curve(name, centres, np.histogram(run.u * (1 - 1e-9), edges, density=True)[0], color=color)
        for (name, run), color in zip(runs.items(), _COLORS, strict=True)
    ]


def line_curves(runs: dict[str, Samples]) -> list[Curve]:
    u = np.linspace(0, 2, 101)
    return [
        Curve("Sensor", u, np.arctan(u)),
        *(
            Curve(name, u, run.gain * u, style="dashed", color=color)
            for (name, run), color in zip(runs.items(), _COLORS, strict=True)
        ),
    ]


def crossing_check(run: Polynomials) -> Check:
    low, high = run.taylor[3], run.taylor[11]
    crossing = next(u for u in _INPUTS[_INPUTS > 0.5] if error_at(high, u) > error_at(low, u))
    return Check(float(crossing), 0.2, "V")


def square_check(polynomials: dict[int, Polynomial]) -> Check:
    ratio = jump_errors(polynomials[3])[0] / jump_errors(polynomials[15])[0]
    mistakes = {
        "That is the factor of the rms error. The mean square is its square.": ratio,
        "That is the inverse. Turn the fraction over.": ratio**-2,
    }
    return Check(ratio**2, 0.2, "", mistakes)


def excess_check(runs: dict[str, Samples]) -> Check:
    ratio = runs["Sine"].gain / runs["Gaussian"].gain
    mistakes = {
        "That is the ratio of the gains. Take 1 off, and multiply by 100.": ratio,
        "That is against the sine's gain. Divide by the Gaussian one.": 100 * (1 - 1 / ratio),
        "That is the difference alone. Divide it by the Gaussian gain.": 100
        * (runs["Sine"].gain - runs["Gaussian"].gain),
    }
    return Check(100 * (ratio - 1), 0.6, "%", mistakes)


def attempt(bench: Bench, distribution: str, rms: float, degree: int) -> Attempt:
    samples = _measure(np.arctan, DISTRIBUTIONS[distribution], rms, bench.seed)
    return Attempt(samples, samples.fit(degree))


def attempt_curve(tried: Attempt) -> Curve:
    u = np.linspace(-USE_V, USE_V, 401)
    return Curve("Model minus sensor", u, 1000 * (tried.model(u) - np.arctan(u)), color="red")


def grade_challenge(tried: Attempt) -> Feedback:
    degree, size = tried.model.degree(), np.abs(tried.samples.u)
    if degree > MOST_DEGREE:
        return Feedback(False, f"Your processor cannot go beyond degree {MOST_DEGREE}.")
    if degree < MOST_DEGREE:
        reason = "No polynomial of so low a degree is good enough."
    elif (outside := np.mean(size > USE_V)) > 0.01:
        reason = (
            f"{100 * outside:.0f} % of your samples lie beyond ±{USE_V} V, and pull at the fit."
        )
    elif np.mean(size > 0.9 * USE_V) < 0.1:
        reason = (
            "Your input seldom or never reaches the ends of the range, so the fit ignores them."
        )
    else:
        reason = "Your input dwells near its peaks, so the fit neglects the middle of the range."
    found = f"In use the error is {tried.error_mv:.2f} mV rms."
    return Feedback(tried.error_mv <= TARGET_MV, f"{found} {reason}")


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    return {"distribution": "Uniform", "rms": round(USE_V / 3**0.5, 2), "degree": MOST_DEGREE}
