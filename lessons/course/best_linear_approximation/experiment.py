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

LOW_V, HIGH_V = 0.2, 1.2
CLIPPER_RMS_V, AMPLIFIER_RMS_V = (0.25, 0.5, 0.8, 1.0, 1.25, 1.6, 2.0, 2.5, 3.2, 4.0), 3
SECOND_TAP = 0.5
SECOND_TAPS = (0, 0.1, 0.2, 0.3, 0.4, SECOND_TAP, 0.6, 0.7)
MARGIN_DB, MOST_V, LEAST_TOP_HZ = 0.1, 1.1, 120
# The stated limits together give 2.2 dB, and the other ends of the controls at most 1.3 dB.
_TARGETS_DB = (1.6, 1.7, 1.8, 1.9)
GAUSSIAN, UNIFORM, MIRRORED = "Gaussian", "Uniform", "Uniform, taps swapped"
_CLIPPER = systems.Saturation(1)
_NOISE_FS_HZ, _NOISE_PERIOD = 1000, 64
_SPECTRA = {"White": [1.0], "Low-pass": [1, 0.5], "High-pass": [1, -0.5]}
# In the order of the options of the question "unknown".
_UNKNOWN_PLANTS = (
    systems.Static(Polynomial([0, 1, 0.3])),
    systems.Static(Polynomial([0, 1, 0, 0.1])),
    systems.Static(systems.DeadZone(1)),
    systems.Static(Polynomial([0, 1]), output_noise=0.25),
)
_CORNER_HZ, _TOP_HZ = 150, 200
_COLORS = ("black", "blue", "red")

Responses = dict[str, vlab.FrequencyResponse]


class Remainder(NamedTuple):
    u: np.ndarray
    y: np.ndarray

    @property
    def gain(self) -> float:
        return float(self.u @ self.y / (self.u @ self.u))

    @property
    def distortion(self) -> np.ndarray:
        return np.asarray(self.y - self.gain * self.u)

    @property
    def powers(self) -> list[float]:
        """Of the output, its linear part and the rest, as the table shows them."""
        parts = self.y, self.gain * self.u, self.distortion
        return [round(float(np.mean(part**2)), 4) for part in parts]

    @property
    def correlation(self) -> float:
        """With a gain from one half of the data and tested on the other, so not 0 by design."""
        (u, fresh_u), (y, fresh_y) = np.split(self.u, 2), np.split(self.y, 2)
        return float(np.corrcoef(fresh_u, fresh_y - Remainder(u, y).gain * fresh_u)[0, 1])


class TwoRuns(NamedTuple):
    low: vlab.FrequencyResponse
    high: vlab.FrequencyResponse
    data: vlab.Measurement

    @property
    def ratio(self) -> float:
        """The one factor that best takes the first response to the second."""
        low, high = self.low.response, self.high.response
        return round(float(abs(np.vdot(low, high) / np.vdot(low, low))), 3)

    @property
    def lift_db(self) -> float:
        return float(20 * np.log10(self.ratio))


class Attempt(NamedTuple):
    rms: float
    top_hz: int
    runs: TwoRuns
    target_db: float


def _static_bla(
    function: Callable[[np.ndarray], np.ndarray],
    distribution: Literal["gaussian", "uniform"],
    taps: list[float],
    rms: float,
    realizations: int,
    seed: int,
) -> vlab.FrequencyResponse:
    signal = vlab.periodic_noise(
        fs_hz=_NOISE_FS_HZ,
        period=_NOISE_PERIOD,
        rms=rms,
        distribution=distribution,
        filter=(taps, [1]),
        realizations=realizations,
        seed=seed,
    )
    return vlab.estimate_bla(systems.Static(function).measure(signal, periods=1))


def three_spectra(bench: Bench, rms: float = 1.0) -> Responses:
    return {
        name: _static_bla(_CLIPPER, "gaussian", taps, rms, 1000, bench.seed)
        for name, taps in _SPECTRA.items()
    }


def clipper_truth(bench: Bench, rms: float = 1.0) -> Curve:
    gain = theory.bussgang_gain(_CLIPPER, rms=rms)
    return Curve("Truth", [0, _NOISE_FS_HZ / 2], [gain, gain], style="dashed", color="orange")


def mean_gain(frfs: Responses) -> float:
    return float(np.mean([frf.response.real for frf in frfs.values()]))


def _curves(frfs: Responses, values: Callable[[vlab.FrequencyResponse], np.ndarray]) -> list[Curve]:
    return [
        Curve(name, frf.frequency_hz, values(frf), style="points", color=color)
        for (name, frf), color in zip(frfs.items(), _COLORS, strict=False)
    ]


def input_curves(frfs: Responses) -> list[Curve]:
    return _curves(frfs, lambda frf: decibels(frf.input_power))


def gain_curves(frfs: Responses) -> list[Curve]:
    return _curves(frfs, lambda frf: np.abs(frf.response))


def phase_curves(frfs: Responses) -> list[Curve]:
    """Of the cube. The real part of its BLA is over 1.7 for any tap, so the phase cannot wrap."""
    return _curves(frfs, lambda frf: np.angle(frf.response, deg=True))


def small_signal_gain() -> Curve:
    return Curve("Slope at zero", [0, _NOISE_FS_HZ / 2], [1, 1], style="dotted", color="grey")


def largest_phase_deg(frf: vlab.FrequencyResponse) -> float:
    return float(np.abs(np.angle(frf.response, deg=True)).max())


def _remainder_of(plant: systems.Static, rms: float, seed: int) -> Remainder:
    signal = vlab.noise(fs_hz=_NOISE_FS_HZ, samples=100_000, rms=rms, seed=seed)
    record = plant.measure(signal, seed=seed)
    return Remainder(record.u.ravel(), record.y.ravel())


def remainder(bench: Bench, rms: float = 1.0) -> Remainder:
    return _remainder_of(systems.Static(_CLIPPER), rms, bench.seed)


def unknown_kind(seed: int) -> int:
    return seed % len(_UNKNOWN_PLANTS)


def unknown_remainder(seed: int, rms: float) -> Remainder:
    return _remainder_of(_UNKNOWN_PLANTS[unknown_kind(seed)], rms, seed)


def remainder_trace(run: Remainder) -> Curve:
    return Curve("Remainder", np.arange(300) / _NOISE_FS_HZ, run.distortion[:300], color="red")


def remainder_scatter(run: Remainder) -> Curve:
    return Curve("Remainder", run.u[:300], run.distortion[:300], style="points", color="red")


def cubes(bench: Bench, tap: float = SECOND_TAP) -> Responses:
    filters = {GAUSSIAN: [1, tap], UNIFORM: [1, tap], MIRRORED: [tap, 1]}
    return {
        name: _static_bla(
            lambda u: u * u * u,
            "gaussian" if name == GAUSSIAN else "uniform",
            taps,
            float(np.linalg.norm(taps)),
            4000,
            bench.seed,
        )
        for name, taps in filters.items()
    }


def cube_truth(bench: Bench, tap: float = SECOND_TAP) -> list[Curve]:
    hertz, taps = np.linspace(0, _NOISE_FS_HZ / 2, 101), [1, tap]
    flat = theory.bussgang_gain(lambda u: u**3, rms=float(np.linalg.norm(taps)))
    shaped = np.abs(theory.filtered_uniform_bla(taps, hertz / _NOISE_FS_HZ))
    return [
        Curve("Truth, Gaussian", hertz, np.full(hertz.size, flat), style="dashed", color="orange"),
        Curve("Truth, uniform", hertz, shaped, style="dashed", color="green"),
    ]


def end_gains(frf: vlab.FrequencyResponse) -> tuple[float, float]:
    """At the lowest and the highest line."""
    low, *_, high = np.abs(frf.response).ravel().round(2)
    return float(low), float(high)


def _multisine(seed: int, rms: float, top_hz: float = _TOP_HZ) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=2000, period=1024, band_hz=(0, top_hz), rms=rms, realizations=64, seed=seed
    )


def two_runs(bench: Bench, rms: float = HIGH_V, top_hz: float = _TOP_HZ) -> TwoRuns:
    low, high = (
        bench.measure(_multisine(bench.seed, each, top_hz), periods=1) for each in (LOW_V, rms)
    )
    return TwoRuns(vlab.estimate_bla(low), vlab.estimate_bla(high), high)


def high_truth(bench: Bench, rms: float = HIGH_V) -> vlab.Truth | None:
    return bench.truth(_multisine(bench.seed, rms))


def inner_variance(frf: vlab.FrequencyResponse) -> float:
    """That of the signal behind the first filter, from the measured input."""
    passed = frf.input_power.ravel() / (1 + (frf.frequency_hz / _CORNER_HZ) ** 2)
    return round(2 * float(passed.sum()), 3)


def _gain_db(response: np.ndarray) -> np.ndarray:
    return decibels(np.abs(response) ** 2)


def response_curves(run: TwoRuns, rms: float, true: vlab.Truth | None = None) -> list[Curve]:
    frfs = {f"{LOW_V} V rms": run.low, f"{rms:g} V rms": run.high}
    curves = _curves(frfs, lambda frf: _gain_db(frf.response))
    if true is not None:
        gain_db = _gain_db(true.response)
        label = f"Truth at {rms:g} V rms"
        curves.append(Curve(label, true.frequency_hz, gain_db, style="dashed", color="orange"))
    return curves


def lift_curves(run: TwoRuns) -> list[Curve]:
    hertz, lift_db = run.low.frequency_hz, _gain_db(run.high.response / run.low.response)
    return [
        Curve("Measured change", hertz, lift_db, style="points", color="purple"),
        Curve("No change", hertz[[0, -1]], [0, 0], style="dotted", color="grey"),
    ]


def _overdrive(seed: int) -> float:
    """The rms value at the unknown amplifier's input, over its limit."""
    return (1.6, 2.0, 2.5, 4.0)[seed // 4 % 4]


def amplifier_gain(seed: int) -> float:
    return theory.bussgang_gain(_CLIPPER, rms=_overdrive(seed))


def limit_check(seed: int) -> Check:
    overdrive = _overdrive(seed)
    mistakes = {
        "That is the rms value which gives your clipper this gain. Now scale it.": overdrive,
        f"That is the limit for an input of 1 V rms. This one has {AMPLIFIER_RMS_V} V.": 1
        / overdrive,
        "Turn the ratio over: a lower gain means a lower limit.": AMPLIFIER_RMS_V * overdrive,
    }
    limit = AMPLIFIER_RMS_V / overdrive
    return Check(limit, 0.07 * limit, "V", mistakes)


def cubic_check(run: TwoRuns) -> Check:
    low, high = inner_variance(run.low), inner_variance(run.high)
    cubic = (run.ratio - 1) / (3 * (high - run.ratio * low))
    mistakes = {
        "You left out the factor 3 of Bussgang's gain.": 3 * cubic,
        "That uses the variance of u. The function sees x.": cubic * high / HIGH_V**2,
    }
    return Check(cubic, 0.12 * abs(cubic), "", mistakes)


def target_db(seed: int) -> float:
    return _TARGETS_DB[seed % len(_TARGETS_DB)]


def attempt(bench: Bench, rms: float, top_hz: int) -> Attempt:
    return Attempt(rms, top_hz, two_runs(bench, rms, top_hz), target_db(bench.seed))


def grade_challenge(tried: Attempt) -> Feedback:
    faults, lift_db = [], tried.runs.lift_db
    if tried.rms > MOST_V:
        faults.append(f"Your generator is limited to {MOST_V} V rms.")
    if tried.top_hz < LEAST_TOP_HZ:
        faults.append(f"The band must reach {LEAST_TOP_HZ} Hz, to show the whole resonance.")
    if abs(lift_db - tried.target_db) > MARGIN_DB:
        amount = "much" if lift_db > tried.target_db else "little"
        faults.append(f"The BLA rose by {lift_db:.2f} dB: too {amount} power reaches the function.")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    rise = two_runs(bench, MOST_V, LEAST_TOP_HZ).ratio - 1
    wanted = 10 ** (target_db(bench.seed) / 20) - 1
    power = LOW_V**2 + (MOST_V**2 - LOW_V**2) * wanted / rise
    return {"rms": round(power**0.5, 2), "top": LEAST_TOP_HZ}
