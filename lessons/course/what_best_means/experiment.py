"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial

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
RANGE_V, JUMP_DEGREE, MOST_DEGREE, ALLOWED_EXCESS = 3.0, 15, 5, 1.07
JUMP_DEGREES = (9, 15, 21, 27, 35, 45)
# Each lies halfway between the rms errors of its degree and of the one before.
_NEEDED_DEGREES = {0.18: 21, 0.16: 27, 0.14: 35}
_USE_PEAKS_V = (2.2, 2.4, 2.6, 2.8)
_CREST_FACTORS = {"Uniform": 3**0.5, "Sine": 2**0.5}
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


class Use(NamedTuple):
    """The input that the sensor gets in use."""

    distribution: str
    peak_v: float

    @property
    def values(self) -> np.ndarray:
        """Equally likely ones."""
        even = np.linspace(-1, 1, 4001)
        return self.peak_v * (np.sin(np.pi / 2 * even) if self.distribution == "Sine" else even)


class Attempt(NamedTuple):
    samples: Samples
    model: Polynomial
    use: Use

    @property
    def error_mv(self) -> float:
        return self._error_mv(self.model)

    @property
    def best_mv(self) -> float:
        used = self.use.values
        return self._error_mv(Polynomial.fit(used, np.arctan(used), MOST_DEGREE))

    def _error_mv(self, model: Polynomial) -> float:
        return 1000 * _rms(model(self.use.values) - np.arctan(self.use.values))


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


def two_methods(bench: Bench, range_v: float = RANGE_V) -> Polynomials:
    samples, degrees = _measure(np.arctan, "uniform", range_v / np.sqrt(3), bench.seed), (3, 7, 11)
    return Polynomials(
        {degree: theory.taylor_polynomial(np.arctan, degree) for degree in degrees},
        {degree: samples.fit(degree) for degree in degrees},
    )


def error_at(polynomial: Polynomial, volts: float) -> float:
    return float(abs(polynomial(volts) - np.arctan(volts)))


def error_curves(run: Polynomials, range_v: float) -> list[Curve]:
    """One colour for each degree. Least squares is dashed, as in `shape_curves`."""
    u = np.linspace(0, range_v, 601)[1:]

    def error_db(polynomial: Polynomial) -> np.ndarray:
        return decibels((polynomial(u) - np.arctan(u)) ** 2).clip(-100)

    colors = dict(zip(run.taylor, _COLORS, strict=True))
    return [
        *(
            Curve(f"Taylor {n}", u, error_db(each), color=colors[n])
            for n, each in run.taylor.items()
        ),
        *(
            Curve(f"Least squares {n}", u, error_db(each), style="dashed", color=colors[n])
            for n, each in run.fitted.items()
        ),
    ]


def shape_curves(run: Polynomials, degree: int, range_v: float) -> list[Curve]:
    u = np.linspace(-range_v, range_v, 601)
    taylor = run.taylor[degree](u)
    return [
        Curve("Sensor", u, np.arctan(u)),
        Curve("Taylor", u, np.where(abs(taylor) < 2, taylor, np.nan), color="orange"),
        Curve("Least squares", u, run.fitted[degree](u), style="dashed", color="purple"),
    ]


def jump(bench: Bench, highest: int = JUMP_DEGREE) -> dict[int, Legendre]:
    """In Legendre's basis, because powers of u lose all precision at high degrees."""
    u, y = _measure(np.sign, "uniform", RANGE_V / np.sqrt(3), bench.seed)
    return {degree: Legendre.fit(u, y, degree) for degree in (3, 7, highest)}


def jump_errors(polynomial: Legendre) -> tuple[float, float]:
    """The rms error and the largest, as the table shows them."""
    u = np.linspace(-RANGE_V, RANGE_V, 20_000)
    error = polynomial(u) - np.sign(u)
    return round(_rms(error), 3), round(float(np.abs(error).max()), 2)


def jump_curves(polynomials: dict[int, Legendre]) -> list[Curve]:
    return [
        Curve("Relay", [-RANGE_V, -1e-6, 1e-6, RANGE_V], [-1, -1, 1, 1]),
        *(
            Curve(f"Degree {degree}", _INPUTS, each(_INPUTS), color=color)
            for (degree, each), color in zip(polynomials.items(), _COLORS, strict=True)
        ),
    ]


def three_inputs(bench: Bench, rms: float = 1.0) -> dict[str, Samples]:
    return {
        name: _measure(np.arctan, kind, rms, bench.seed) for name, kind in DISTRIBUTIONS.items()
    }


def true_gains(bench: Bench, rms: float = 1.0) -> list[float]:
    return [
        theory.static_gain(np.arctan, rms=rms, distribution=kind) for kind in DISTRIBUTIONS.values()
    ]


def histograms(runs: dict[str, Samples], rms: float) -> list[Curve]:
    edges = rms * np.sqrt(2) / 10 * np.arange(-22, 23)  # the sine's peaks lie on edges
    return [
        _density(name, run.u, edges, color)
        for (name, run), color in zip(runs.items(), _COLORS, strict=True)
    ]


def _density(label: str, u: np.ndarray, edges: np.ndarray, color: str) -> Curve:
    density = np.histogram(u * (1 - 1e-9), edges)[0] / (u.size * np.diff(edges))
    return Curve(label, (edges[1:] + edges[:-1]) / 2, density, color=color)


def line_curves(runs: dict[str, Samples], rms: float) -> list[Curve]:
    u = np.linspace(0, 2 * rms, 101)
    return [
        Curve("Sensor", u, np.arctan(u)),
        *(
            Curve(name, u, run.gain * u, style="dashed", color=color)
            for (name, run), color in zip(runs.items(), _COLORS, strict=True)
        ),
    ]


def needed_check(seed: int) -> tuple[float, Check]:
    """The rms error to reach, and the degree that it takes."""
    target = float(np.random.default_rng([seed, 1]).choice(list(_NEEDED_DEGREES)))
    degree = _NEEDED_DEGREES[target]
    before = JUMP_DEGREES[JUMP_DEGREES.index(degree) - 1]
    mistakes: dict[str, float] = {
        "At that degree the rms error is still a little too large.": before
    }
    return target, Check(degree, 1, "", mistakes)


@lru_cache(maxsize=256)
def fourth_engineer(seed: int) -> tuple[int, float, float]:
    """Which of the DISTRIBUTIONS she played, at which rms value, and the gain that she found."""
    rng = np.random.default_rng([seed, 2])
    at, rms = int(rng.integers(len(DISTRIBUTIONS))), float(rng.choice([0.75, 1.5, 2.0]))
    kind = list(DISTRIBUTIONS.values())[at]
    return at, rms, theory.static_gain(np.arctan, rms=rms, distribution=kind)


def binary_check(seed: int) -> tuple[float, Check]:
    """The size of the binary input, and its gain."""
    volts = float(np.random.default_rng([seed, 3]).choice([1.5, 2.0, 2.5, 3.0]))
    output = float(np.arctan(volts))
    mistakes = {
        "That is the slope of the curve at those points. The line must pass through them.": 1
        / (1 + volts**2),
        "That is the output. Divide it by the input.": output,
        "Take the arctangent in radians, not in degrees.": float(np.degrees(output)) / volts,
    }
    return volts, Check(output / volts, 0.015, "", mistakes)


def use_of(seed: int) -> Use:
    rng = np.random.default_rng([seed, 4])
    return Use(str(rng.choice(list(_CREST_FACTORS))), float(rng.choice(_USE_PEAKS_V)))


def use_curves(use: Use, tried: Attempt | None) -> list[Curve]:
    edges = np.linspace(-4, 4, 201)
    own = [] if tried is None else [_density("Your input", tried.samples.u, edges, "red")]
    return [_density("In use", use.values, edges, "black"), *own]


def crossing_check(run: Polynomials) -> Check:
    low, high = run.taylor[3], run.taylor[11]
    crossing = next(u for u in _INPUTS[_INPUTS > 0.5] if error_at(high, u) > error_at(low, u))
    mistakes = {"The series converges up to there, but the two curves cross a little later.": 1.0}
    return Check(float(crossing), 0.1, "V", mistakes)


def attempt(bench: Bench, distribution: str, rms: float, degree: int) -> Attempt:
    samples = _measure(np.arctan, DISTRIBUTIONS[distribution], rms, bench.seed)
    return Attempt(samples, samples.fit(degree), use_of(bench.seed))


def attempt_curve(tried: Attempt) -> Curve:
    u = tried.use.values[::10]
    return Curve("Model minus sensor", u, 1000 * (tried.model(u) - np.arctan(u)), color="red")


def grade_challenge(tried: Attempt) -> Feedback:
    degree, size = tried.model.degree(), np.abs(tried.samples.u) / tried.use.peak_v
    if degree > MOST_DEGREE:
        return Feedback(False, f"Your processor cannot go beyond degree {MOST_DEGREE}.")
    if degree < MOST_DEGREE:
        reason = "No polynomial of so low a degree is good enough."
    elif (outside := np.mean(size > 1)) > 0.01:
        reason = f"{100 * outside:.0f} % of your samples lie beyond the range in use."
    elif size.max() < 0.99:
        reason = "Your input never reaches the ends of the range in use, so the fit ignores them."
    else:
        reason = "Your input has about the right range, but spends its time in other parts of it."
    allowed_mv = ALLOWED_EXCESS * tried.best_mv
    found = f"In use the error is {tried.error_mv:.1f} mV rms, and {allowed_mv:.1f} mV would do."
    return Feedback(tried.error_mv <= allowed_mv, f"{found} {reason}")


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    distribution, peak_v = use_of(bench.seed)
    rms = round(peak_v / _CREST_FACTORS[distribution], 2)
    return {"distribution": distribution, "rms": rms, "degree": MOST_DEGREE}
