"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from functools import lru_cache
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
BUDGET_S, LOUD_MV, DIP_PERIODS = 12, 30, 16
_RMS_V, _QUIET_V = 0.02, 0.005
_SHOWN_HZ = 300
_REALIZATIONS, _PERIODS = 4, 2
_WIDEST_SPACING_HZ = 7.5 / 5  # five lines in the half-power width, which is 6.7 to 7.5 Hz
_COLORS = ("black", "blue", "green", "red")


class Spread(NamedTuple):
    """A signal's power over the lines of its DFT."""

    frequency_hz: np.ndarray
    line_db: np.ndarray
    asked_db: float
    outside_percent: float

    @property
    def depth_db(self) -> float:
        """Of the deepest dip, as the chart shows it."""
        weakest_db = float(self.line_db[self.frequency_hz <= TOP_HZ].min())
        return abs(self.asked_db - max(weakest_db, FLOOR_DB))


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


class Use(NamedTuple):
    """The noise that the circuit gets in use."""

    density: float  # mV²/Hz
    top_hz: int


def _usual(seed: int, rms: float) -> dict[str, Any]:
    return {"fs_hz": FS_HZ, "band_hz": (0, TOP_HZ), "rms": rms, "seed": seed}


def _spread(signal: vlab.Signal) -> Spread:
    samples = signal.samples.ravel()
    powers = (np.abs(np.fft.rfft(samples, norm="forward")) ** 2)[1:]
    lines = TOP_HZ * samples.size // FS_HZ
    hertz = np.arange(1, powers.size + 1) * FS_HZ / samples.size
    outside = round(float(100 * powers[lines:].sum() / powers.sum()), 9)  # rounding is no leakage
    return Spread(hertz, decibels(powers), 10 * np.log10(_RMS_V**2 / (2 * lines)), outside)


def _candidates(seed: int, samples: int) -> dict[str, vlab.Signal]:
    usual = _usual(seed, _RMS_V)
    return {
        NOISE: vlab.noise(samples=samples, **usual),
        PERIODIC_NOISE: vlab.periodic_noise(period=samples, **usual),
        MULTISINE: vlab.multisine(period=samples, **usual),
    }


def three_spectra(bench: Bench, seconds: float = 1.0) -> dict[str, Spread]:
    signals = _candidates(bench.seed, round(seconds * FS_HZ))
    return {name: _spread(signal) for name, signal in signals.items()}


@lru_cache(maxsize=256)
def unknown_signal(seed: int) -> tuple[int, dict[str, float]]:
    """Which option of the check "unknown" is right, and the numbers that the question quotes."""
    kind = int(np.random.default_rng([seed, 1]).integers(4))
    if kind < len(candidates := list(_candidates(seed + 1, PERIOD).values())):
        signal = candidates[kind]
    else:
        signal = vlab.multisine(period=PERIOD, phases="min-crest", **_usual(seed + 1, _RMS_V))
    spread, crest = _spread(signal), peak_mv(signal) / rms_mv(signal)
    return kind, {"depth": spread.depth_db, "outside": spread.outside_percent, "crest": crest}


def spectrum_curves(spreads: dict[str, Spread]) -> list[Curve]:
    curves = []
    for name, spread in spreads.items():
        shown = spread.frequency_hz <= _SHOWN_HZ
        line_db = np.maximum(spread.line_db[shown], FLOOR_DB)
        color = "black" if name == MULTISINE else "blue"
        curves.append(Curve(name, spread.frequency_hz[shown], line_db, style="points", color=color))
    asked_db = [spread.asked_db] * 2
    return [
        *curves,
        Curve("What you asked for", [1, TOP_HZ], asked_db, style="dashed", color="red"),
    ]


def depth_check(spread: Spread) -> Check:
    reading = "That is the value on the axis. Give its distance from the dashed line."
    mistakes = {
        reading: spread.asked_db - spread.depth_db,
        "Give the distance as a positive number.": -spread.depth_db,
    }
    return Check(spread.depth_db, 2, "dB", mistakes)


def headroom_db(signals: dict[str, vlab.Multisine]) -> float:
    return float(20 * np.log10(peak_mv(signals["Random"]) / peak_mv(signals["Optimized"])))


def match_check() -> Check:
    mistakes = {
        "Half the band takes half the power, which is not half the rms value.": LOUD_MV / 2,
        "At the same rms value, the narrow multisine has twice the power per hertz.": LOUD_MV,
        "That is the wrong way round: the narrow multisine is already too strong.": LOUD_MV
        * 2**0.5,
    }
    return Check(LOUD_MV / 2**0.5, 1.5, "mV", mistakes)


def use_of(seed: int) -> Use:
    rng = np.random.default_rng([seed, 2])
    return Use(int(rng.integers(3, 9)), 10 * int(rng.integers(12, 19)))


@lru_cache(maxsize=256)
def use_spectrum(seed: int) -> Curve:
    """Averaged over so many pieces that its height can be read to a few percent."""
    use, samples, pieces = use_of(seed), 400, 1000
    noise = vlab.periodic_noise(
        fs_hz=FS_HZ,
        period=samples,
        band_hz=(0, use.top_hz),
        rms=np.sqrt(use.density * use.top_hz),
        realizations=pieces,
        seed=seed,
    )
    lines = np.fft.rfft(noise.samples.reshape(pieces, samples), norm="forward")
    density = 2 * np.mean(np.abs(lines) ** 2, axis=0) * samples / FS_HZ
    hertz = np.fft.rfftfreq(samples, 1 / FS_HZ)
    shown = (hertz > 0) & (hertz <= _SHOWN_HZ)
    return Curve("Noise in use", hertz[shown], density[shown], color="blue")


def design_spectrum(design: Design) -> Curve:
    density, hertz = design.rms_mv**2 / design.top_hz, [0, design.top_hz, design.top_hz + 0.01]
    return Curve("Your multisine", hertz, [density, density, 0], style="dashed", color="red")


def dips(bench: Bench, periods: int = DIP_PERIODS) -> dict[str, vlab.FrequencyResponse]:
    usual = _usual(bench.seed, _QUIET_V)
    signals = {
        PERIODIC_NOISE: vlab.periodic_noise(period=PERIOD, **usual),
        MULTISINE: vlab.multisine(period=PERIOD, **usual),
    }
    return {
        name: vlab.estimate_bla(bench.measure(signal, periods=periods))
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


def input_curves(frfs: dict[str, vlab.FrequencyResponse]) -> list[Curve]:
    return [
        Curve(name, frf.frequency_hz, decibels(frf.input_power), style="points", color=color)
        for (name, frf), color in zip(frfs.items(), ("red", "black"), strict=True)
    ]


def three_phases(bench: Bench, sines: int = TOP_HZ) -> dict[str, vlab.Multisine]:
    usual: dict[str, Any] = _usual(bench.seed, _RMS_V) | {"band_hz": (0, sines)}
    return {
        name: vlab.multisine(period=PERIOD, phases=phases, **usual)
        for name, phases in PHASES.items()
    }


def peak_mv(signal: vlab.Signal) -> float:
    return round(1000 * float(np.abs(signal.samples).max()), 1)


def rms_mv(signal: vlab.Signal) -> float:
    return 1000 * float(signal.samples.std())


def trace(name: str, signal: vlab.Signal) -> Curve:
    color = _COLORS[list(PHASES).index(name)]  # as in the histograms
    return Curve(name, np.arange(PERIOD) / FS_HZ, 1000 * signal.samples, color=color)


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


def _loud_noise(seed: int, rms_mv: float) -> vlab.PeriodicNoise:
    return vlab.periodic_noise(period=2 * PERIOD, realizations=32, **_usual(seed, rms_mv / 1000))


def four_signals(bench: Bench, rms_mv: float = LOUD_MV) -> dict[str, Fit]:
    usual = _usual(bench.seed, rms_mv / 1000)
    narrow: dict[str, Any] = usual | {"band_hz": (0, TOP_HZ / 2)}
    signals = {
        PERIODIC_NOISE: _loud_noise(bench.seed, rms_mv),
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


def truth(bench: Bench, rms_mv: float = LOUD_MV) -> vlab.Truth | None:
    return bench.truth(_loud_noise(bench.seed, rms_mv), realizations=128)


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


def crest_check(signals: dict[str, vlab.Multisine]) -> Check:
    crest = peak_mv(signals["Random"]) / rms_mv(signals["Random"])
    mistakes = {
        "That is the inverse. Divide the peak by the rms value.": 1 / crest,
        "That is from peak to peak. Take the largest distance from zero.": 2 * crest,
    }
    return Check(crest, 0.1, "", mistakes)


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


def grade_challenge(design: Design, use: Use) -> Feedback:
    faults = []
    if (spacing_hz := 1 / design.period_s) > _WIDEST_SPACING_HZ:
        faults.append(f"Your lines are {spacing_hz:.3g} Hz apart: too coarse for the resonance.")
    if abs(design.top_hz / use.top_hz - 1) > 0.05:
        faults.append(
            f"Your band ends at {design.top_hz:g} Hz. End it where the noise's band ends."
        )
    density = design.rms_mv**2 / design.top_hz
    if abs(density / use.density - 1) > 0.1:
        verdict = "too much" if density > use.density else "too little"
        faults.append(f"You put {density:.3g} mV² in each hertz, which is {verdict}.")
    if design.phases != "Random":
        faults.append("With these phases the signal is not Gaussian.")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe, from the chart."""
    curve = use_spectrum(bench.seed)
    hertz, density = np.asarray(curve.x), np.asarray(curve.y)
    band = density > density.max() / 2
    top_hz = round(hertz[band][-1])
    rms = round(float(np.sqrt(density[band].mean() * top_hz)), 1)
    return {"period": 1.0, "top": top_hz, "rms": rms, "phases": "Random"}
