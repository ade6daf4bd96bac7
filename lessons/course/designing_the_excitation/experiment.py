"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np

import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

FS_HZ, PERIOD, TOP_HZ = 1000, 1000, 200  # lines 1 Hz apart
NOISE, PERIODIC_NOISE, MULTISINE = "Noise", "Periodic noise", "Multisine"
DENSE, SPARSE, NARROW = "Dense multisine", "Sparse multisine", "Narrow multisine"
PHASES: dict[str, Literal["random", "schroeder", "min-crest"]] = {
    "Random": "random",
    "Schroeder": "schroeder",
    "Optimized": "min-crest",
}
FLOOR_DB = -110
TARGET_DENSITY, TARGET_TOP_HZ, BUDGET_S = 6, 150, 12  # the density is in mV²/Hz
_RMS_V, _QUIET_V, _LOUD_V = 0.02, 0.005, 0.03
_REALIZATIONS, _PERIODS, _WIDEST_SPACING_HZ = 4, 2, 1.0
_COLORS = ("black", "blue", "green", "red")


class Spread(NamedTuple):
    """A signal's power over the lines of its DFT."""

    line_db: np.ndarray
    weakest_db: float
    strongest_db: float
    outside_percent: float


class Fit(NamedTuple):
    signal: vlab.PeriodicSignal
    data: vlab.Measurement
    model: vlab.TransferFunction

    @property
    def resonance_hz(self) -> float:
        return self.model.modes[0].frequency_hz

    @property
    def sine_mv(self) -> float:
        """The amplitude of each sine of a flat multisine."""
        return round(float(1000 * self.signal.samples.std() * np.sqrt(2 / self.lines)), 2)

    @property
    def lines(self) -> int:
        return self.signal.excited.size


class Design(NamedTuple):
    period_s: float
    top_hz: float
    rms_mv: float
    phases: str


def _usual(seed: int, rms: float) -> dict[str, Any]:
    return {"fs_hz": FS_HZ, "band_hz": (0, TOP_HZ), "rms": rms, "seed": seed}


def _spread(signal: vlab.Signal) -> Spread:
    powers = (np.abs(np.fft.rfft(signal.samples.ravel(), norm="forward")) ** 2)[1:]
    line_db, outside = decibels(powers), 100 * powers[TOP_HZ:].sum() / powers.sum()
    weakest, strongest = (round(float(end(line_db[:TOP_HZ])), 1) for end in (np.min, np.max))
    return Spread(line_db, weakest, strongest, float(outside))


def three_spectra(bench: Bench) -> dict[str, Spread]:
    usual = _usual(bench.seed, _RMS_V)
    return {
        NOISE: _spread(vlab.noise(samples=PERIOD, **usual)),
        PERIODIC_NOISE: _spread(vlab.periodic_noise(period=PERIOD, **usual)),
        MULTISINE: _spread(vlab.multisine(period=PERIOD, **usual)),
    }


def spectrum_curves(spreads: dict[str, Spread], shown: str) -> list[Curve]:
    hertz, line_db = np.arange(1, 301), spreads[shown].line_db[:300]
    asked_db = decibels(np.full(2, _RMS_V**2 / (2 * TOP_HZ)))
    return [
        Curve(shown, hertz, np.maximum(line_db, FLOOR_DB), style="points", color="blue"),
        Curve("What you asked for", [1, TOP_HZ], asked_db, style="dashed", color="red"),
    ]


def dips(bench: Bench) -> dict[str, vlab.FrequencyResponse]:
    usual = _usual(bench.seed, _QUIET_V)
    signals = {
        PERIODIC_NOISE: vlab.periodic_noise(period=PERIOD, **usual),
        MULTISINE: vlab.multisine(period=PERIOD, **usual),
    }
    return {
        name: vlab.estimate_bla(bench.measure(signal, periods=16))
        for name, signal in signals.items()
    }


def deviation(frf: vlab.FrequencyResponse) -> np.ndarray:
    assert frf.noise_variance_of_mean is not None
    return np.sqrt(frf.noise_variance_of_mean.ravel())


def deviation_curves(frfs: dict[str, vlab.FrequencyResponse]) -> list[Curve]:
    return [
        Curve(name, frf.frequency_hz, deviation(frf), color=color)
        for (name, frf), color in zip(frfs.items(), ("red", "black"), strict=True)
    ]


def three_phases(bench: Bench) -> dict[str, vlab.Multisine]:
    usual = _usual(bench.seed, _RMS_V)
    return {
        name: vlab.multisine(period=PERIOD, phases=phases, **usual)
        for name, phases in PHASES.items()
    }


def peak_mv(signal: vlab.Signal) -> float:
    return round(1000 * float(np.abs(signal.samples).max()), 1)


def rms_mv(signal: vlab.Signal) -> float:
    return 1000 * float(signal.samples.std())


def trace(name: str, signal: vlab.Signal) -> Curve:
    return Curve(name, np.arange(PERIOD) / FS_HZ, 1000 * signal.samples, color="blue")


def histograms(signals: dict[str, vlab.Multisine]) -> list[Curve]:
    centres = np.arange(-80, 81, 8)
    edges = np.append(centres - 4, centres[-1] + 4)
    return [
        Curve(
            name,
            centres,
            100 * np.histogram(1000 * each.samples, edges)[0] / PERIOD,
            style="joined",
        )
        for name, each in signals.items()
    ]


def _loud_noise(seed: int) -> vlab.PeriodicNoise:
    return vlab.periodic_noise(period=2 * PERIOD, realizations=32, **_usual(seed, _LOUD_V))


def four_signals(bench: Bench) -> dict[str, Fit]:
    usual = _usual(bench.seed, _LOUD_V)
    narrow: dict[str, Any] = usual | {"band_hz": (0, TOP_HZ / 2)}
    signals = {
        PERIODIC_NOISE: _loud_noise(bench.seed),
        DENSE: vlab.multisine(period=2 * PERIOD, realizations=12, **usual),
        SPARSE: vlab.multisine(period=PERIOD // 2, realizations=32, **usual),
        NARROW: vlab.multisine(period=2 * PERIOD, realizations=12, **narrow),
    }
    fits = {}
    for name, signal in signals.items():
        data = bench.measure(signal, periods=1)
        model = vlab.fit_transfer_function(vlab.estimate_bla(data), zeros=0, poles=2)
        fits[name] = Fit(bench.fit(signal), data, model)
    return fits


def truth(bench: Bench) -> vlab.Truth | None:
    return bench.truth(_loud_noise(bench.seed), realizations=128)


def model_curves(fits: dict[str, Fit], true: vlab.Truth | None) -> list[Curve]:
    hertz = fits[DENSE].resonance_hz + np.linspace(-10, 10, 101)
    curves = [
        Curve(name, hertz, decibels(np.abs(fit.model.evaluate(hertz)) ** 2), color=color)
        for (name, fit), color in zip(fits.items(), _COLORS, strict=True)
    ]
    if true is not None:
        near = (true.frequency_hz >= hertz[0]) & (true.frequency_hz <= hertz[-1])
        gain_db = decibels(np.abs(true.response[near]) ** 2)
        label = "Truth for noise"
        curves.append(
            Curve(label, true.frequency_hz[near], gain_db, style="points", color="orange")
        )
    return curves


def dip_check(spreads: dict[str, Spread]) -> Check:
    depth_db = spreads[MULTISINE].weakest_db - spreads[PERIODIC_NOISE].weakest_db
    factor = 10 ** (depth_db / 20)
    mistakes = {
        "That is the ratio of the powers. For amplitudes, divide the dB by 20.": factor**2,
        "That is the inverse. Turn the fraction over.": 1 / factor,
    }
    return Check(factor, 0.08 * factor, "", mistakes)


def crest_check(signals: dict[str, vlab.Multisine]) -> Check:
    crest = peak_mv(signals["Random"]) / rms_mv(signals["Random"])
    mistakes = {
        "That is the inverse. Divide the peak by the rms value.": 1 / crest,
        "That is from peak to peak. Take the largest distance from zero.": 2 * crest,
    }
    return Check(crest, 0.1, "", mistakes)


def headroom_check(signals: dict[str, vlab.Multisine]) -> Check:
    ratio = peak_mv(signals["Random"]) / peak_mv(signals["Optimized"])
    return Check.of_decibels(20 * np.log10(ratio), 0.3, "amplitude")


def sine_check(fits: dict[str, Fit]) -> Check:
    dense, sparse = fits[DENSE], fits[SPARSE]
    mistakes = {
        "It is the power of each sine that grows by that factor, not its amplitude.": dense.sine_mv
        * dense.lines
        / sparse.lines,
        "With fewer sines of the same size, each band would get less power.": dense.sine_mv,
    }
    return Check(sparse.sine_mv, 0.05 * sparse.sine_mv, "mV", mistakes)


def attempt(bench: Bench, *settings: Any) -> tuple[Design, vlab.FrequencyResponse]:
    design = Design(*settings)
    period = round(design.period_s * FS_HZ)
    if (seconds := _REALIZATIONS * _PERIODS * period / FS_HZ) > BUDGET_S:
        raise vlab.InputError(
            f"Eight such periods take {seconds:g} s, and you have {BUDGET_S} s. Shorten the period."
        )
    signal = vlab.multisine(
        fs_hz=FS_HZ,
        period=period,
        band_hz=(0, design.top_hz),
        rms=design.rms_mv / 1000,
        phases=PHASES[design.phases],
        realizations=_REALIZATIONS,
        seed=bench.seed,
    )
    return design, vlab.estimate_bla(bench.measure(signal, periods=_PERIODS))


def gain_curve(frf: vlab.FrequencyResponse) -> Curve:
    return Curve(
        "Measured FRF", frf.frequency_hz, decibels(np.abs(frf.response) ** 2), style="points"
    )


def grade_challenge(design: Design) -> Feedback:
    faults = []
    if (spacing_hz := 1 / design.period_s) > _WIDEST_SPACING_HZ + 1e-9:
        faults.append(f"Your lines are {spacing_hz:.3g} Hz apart: too coarse for the resonance.")
    if abs(design.top_hz / TARGET_TOP_HZ - 1) > 0.05:
        faults.append(f"Your band ends at {design.top_hz:g} Hz, and the noise's does not.")
    density = design.rms_mv**2 / design.top_hz
    if abs(density / TARGET_DENSITY - 1) > 0.1:
        verdict = "too much" if density > TARGET_DENSITY else "too little"
        faults.append(f"You put {density:.3g} mV² in each hertz, which is {verdict}.")
    if design.phases != "Random":
        faults.append("With these phases the signal is not Gaussian.")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    rms = (TARGET_DENSITY * TARGET_TOP_HZ) ** 0.5
    return {"period": 1 / _WIDEST_SPACING_HZ, "top": TARGET_TOP_HZ, "rms": rms, "phases": "Random"}
