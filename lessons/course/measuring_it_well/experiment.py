"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Curve, Feedback, SetCheck, decibels

FS_HZ, TOP_HZ, RMS_V = 12.5, 2.0, 0.6
NOISE, FULL, ODD = "Noise", "Full multisine", "Odd multisine"
PERIODS = (64, 128, 256, 512)
BUDGET_S, SPACING_HZ, TARGET_DB = 180, 0.1, -40
DEVICE_TARGET_DB = -20  # a TCLab's sensor reads in steps of 0.3 °C
SETTLING_S = 3  # the heater's transient falls by 50 dB in this time
MARGIN_C = 0.3
SINE_PERIODS = (8, 9, 10, 12, 16, 20, 25)
# All are away from the middle of the S-curve, so that even distortion dominates.
_TEMPERATURES_C = (29, 57, 31, 59, 33, 61)
# The odd, even and noise levels in dB, in the order of the options of the question "choice".
_FIRST_TESTS = ((-50, -25, -60), (-25, -50, -60), (-35, -35, -35))
_TRUTH_PERIOD = 128  # its lines include those of all three signals
_COLORS = {NOISE: "orange", FULL: "blue", ODD: "green"}
_LINES_SHOWN = 120
Responses = dict[str, vlab.FrequencyResponse]


class Design(NamedTuple):
    kind: str
    period: int  # for noise, the length of a segment
    realizations: int
    offset_v: float = 2.5

    @property
    def spacing_hz(self) -> float:
        return (2 if self.kind == ODD else 1) * FS_HZ / self.period

    @property
    def duration_s(self) -> float:
        """With settling: once for noise, and before each realization of a multisine."""
        starts = 1 if self.kind == NOISE else self.realizations
        return self.period * self.realizations / FS_HZ + starts * SETTLING_S


class Attempt(NamedTuple):
    design: Design
    frf: vlab.FrequencyResponse
    mean_c: float
    wanted_c: float

    @property
    def on_a_slow_device(self) -> bool:
        return self.frf.fs_hz < FS_HZ / 2


# Equal in recording time and in resolution, and short, because a TCLab takes 8 s for a sample.
RIVALS = Design(NOISE, 64, 16), Design(FULL, 64, 16), Design(ODD, 128, 8)


def dips(bench: Bench, records: int = 4) -> dict[int, np.ndarray]:
    """The power of white noise at each line over its expected value, by number of averages."""
    noise = vlab.noise(fs_hz=FS_HZ, samples=16_384, realizations=64, seed=bench.seed)
    powers = (np.abs(np.fft.rfft(noise.samples[:, 0], norm="ortho")) ** 2)[:, 1:-1]
    return {count: powers[:count].mean(axis=0) for count in (1, records, 64)}


def dip_db(spectrum: np.ndarray, share: float = 0.05) -> float:
    """The loss that this `share` of the lines exceeds."""
    return round(-float(decibels(np.quantile(spectrum, share))), 1)


def dip_curves(spectra: dict[int, np.ndarray]) -> list[Curve]:
    lines = np.arange(1, _LINES_SHOWN + 1)
    return [
        Curve(f"M = {count}", lines, decibels(spectrum[:_LINES_SHOWN]), color=color)
        for (count, spectrum), color in zip(spectra.items(), _COLORS.values(), strict=True)
    ]


def short_record(seed: int) -> Curve:
    """The power at 12 lines of white noise, none so near −6 dB that it is hard to read."""
    generator = np.random.default_rng(seed)
    while True:
        spectrum = np.fft.rfft(generator.standard_normal(26), norm="ortho")[1:-1]
        power_db = decibels(np.abs(spectrum) ** 2)
        deep, near, shallow, _, high = np.histogram(power_db, [-np.inf, -7, -5, -3, 3, np.inf])[0]
        if deep >= 2 and shallow and high and not near:
            return Curve("One record", np.arange(1, 13), power_db, style="stems", color="black")


def weak_lines_check(record: Curve) -> SetCheck:
    lines, power_db = np.asarray(record.x), np.asarray(record.y)
    mistakes = {
        "At −3 dB the variance doubles. The deviation is its square root.": power_db < -3,
        "Those lines have the most power, so the FRF is best there.": power_db > 3,
    }
    wrong = {text: lines[chosen].tolist() for text, chosen in mistakes.items()}
    return SetCheck(lines[power_db < -6].tolist(), "", wrong)


def leakage(bench: Bench, segment: int = 128) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The frequencies and the relative squared errors of three estimates from one record."""
    from scipy.signal import TransferFunction

    lags = TransferFunction([5], np.convolve([0.45, 1], [0.12, 1]))
    noise = vlab.noise(fs_hz=FS_HZ, samples=8192, rms=RMS_V, seed=bench.seed)
    record = systems.Linear(lags, output_noise=0.0005).measure(noise, seed=bench.seed)
    band_hz = (0.1, TOP_HZ)
    estimates = {
        "No window": vlab.estimate_frf(record, segment=segment, window="boxcar", band_hz=band_hz),
        "Hann window": vlab.estimate_frf(record, segment=segment, window="hann", band_hz=band_hz),
        "Local polynomial": vlab.estimate_frf_lpm(record, band_hz=band_hz),
    }
    errors = {}
    for name, frf in estimates.items():
        exact = lags.freqresp(2 * np.pi * frf.frequency_hz)[1]
        errors[name] = frf.frequency_hz, np.abs(frf.response.ravel() / exact - 1) ** 2
    return errors


def mean_db(powers: np.ndarray) -> float:
    """As the student sees it, rounded to 0.1 dB."""
    return round(float(decibels(powers.mean())), 1)


def error_curves(errors: dict[str, tuple[np.ndarray, np.ndarray]]) -> list[Curve]:
    return [
        Curve(
            name,
            hertz,
            decibels(error),
            style="line" if color == "green" else "joined",
            color=color,
        )
        for (name, (hertz, error)), color in zip(errors.items(), _COLORS.values(), strict=True)
    ]


def segment_length(seed: int) -> int:
    return (72, 80, 90, 100, 120)[seed % 5]


def whole_periods_check(seed: int) -> SetCheck:
    fitting = {period for period in SINE_PERIODS if segment_length(seed) % period == 0}
    mistakes = {
        "Powers of two only make the FFT quick. What counts is the segment's length.": (8, 16),
        "Those are the ones that leak. Give the others.": {*SINE_PERIODS} - fitting,
    }
    return SetCheck(fitting, "samples", mistakes)


def _multisine(design: Design, seed: int) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=FS_HZ,
        period=design.period,
        band_hz=(0, TOP_HZ),
        rms=RMS_V,
        offset=design.offset_v,
        grid="odd" if design.kind == ODD else "full",
        realizations=design.realizations,
        seed=seed,
    )


def _record(bench: Bench, design: Design) -> vlab.Measurement | vlab.Record:
    signal = _multisine(design, bench.seed)
    if design.kind != NOISE:
        return bench.measure(signal, periods=1)
    samples = design.period * design.realizations
    return bench.measure(signal.equivalent_noise(samples=samples, seed=bench.seed))


def _estimate(data: vlab.Measurement | vlab.Record, design: Design) -> vlab.FrequencyResponse:
    if isinstance(data, vlab.Measurement):
        return vlab.estimate_bla(data)
    band_hz = (0, TOP_HZ * data.fs_hz / FS_HZ)  # a device may run at another pace
    return vlab.estimate_frf(data, segment=design.period, overlap=0, band_hz=band_hz)


def measure(bench: Bench, design: Design) -> vlab.FrequencyResponse:
    return _estimate(_record(bench, design), design)


def three_signals(bench: Bench, longer: int = 1) -> Responses:
    designs = (each._replace(realizations=longer * each.realizations) for each in RIVALS)
    return {design.kind: measure(bench, design) for design in designs}


def two_multisines(bench: Bench, offset_v: float = 5) -> Responses:
    return {each.kind: measure(bench, each._replace(offset_v=offset_v)) for each in RIVALS[1:]}


def truth(bench: Bench, longer: int = 1, offset_v: float = 2.5) -> vlab.Truth | None:
    """Bussgang's theorem makes it exact for Gaussian noise. Measuring longer does not change it."""
    signal = vlab.periodic_noise(
        fs_hz=FS_HZ, period=_TRUTH_PERIOD, band_hz=(0, TOP_HZ), rms=RMS_V, offset=offset_v, seed=0
    )
    return bench.truth(signal, realizations=16)


def true_error_db(frf: vlab.FrequencyResponse, exact: vlab.Truth) -> float:
    """Relative to the true response, as an rms value over the lines."""
    true = np.interp(frf.frequency_hz, exact.frequency_hz, exact.response.ravel())
    return mean_db(np.abs(frf.response.ravel() / true - 1) ** 2)


def _variance(frf: vlab.FrequencyResponse) -> np.ndarray:
    assert frf.total_variance_of_mean is not None
    return frf.total_variance_of_mean.ravel()


def deviation_db(frf: vlab.FrequencyResponse) -> float:
    """The standard deviation against the response, as an rms value over the lines."""
    return mean_db(_variance(frf) / np.abs(frf.response.ravel()) ** 2)


def response_curves(runs: Responses, exact: vlab.Truth | None = None) -> list[Curve]:
    curves = [
        Curve(kind, frf.frequency_hz, frf.magnitude_db, style="points", color=_COLORS[kind])
        for kind, frf in runs.items()
    ]
    if exact is not None:
        gain_db = decibels(np.abs(exact.response) ** 2)
        curves.append(Curve("True BLA", exact.frequency_hz, gain_db, style="dashed", color="black"))
    return curves


def deviation_curves(runs: Responses) -> list[Curve]:
    return [
        Curve(
            kind,
            frf.frequency_hz,
            decibels(_variance(frf)) - frf.magnitude_db.ravel(),
            style="joined",
            color=_COLORS[kind],
        )
        for kind, frf in runs.items()
    ]


def first_test(seed: int) -> tuple[int, dict[str, int]]:
    """The right option of the question "choice", and the levels that it quotes."""
    kind = seed % len(_FIRST_TESTS)
    return kind, dict(zip(("odd", "even", "noise"), _FIRST_TESTS[kind], strict=True))


def wanted_c(seed: int) -> int:
    return _TEMPERATURES_C[seed % len(_TEMPERATURES_C)]


def attempt(bench: Bench, *settings: Any) -> Attempt:
    design = Design(*settings)
    if design.duration_s > BUDGET_S:
        raise vlab.InputError(
            f"That takes {design.duration_s:.0f} s with settling, and you have {BUDGET_S} s. "
            "Lower N or M."
        )
    data = _record(bench, design)
    return Attempt(design, _estimate(data, design), float(data.y.mean()), wanted_c(bench.seed))


def grade_challenge(tried: Attempt) -> Feedback:
    faults, design = [], tried.design
    if not tried.on_a_slow_device and abs(tried.mean_c - tried.wanted_c) > MARGIN_C:
        faults.append(f"The mean temperature is {tried.mean_c:.2f} °C: move the operating point.")
    if design.spacing_hz > SPACING_HZ:
        faults.append(f"Your lines are {design.spacing_hz:.2f} Hz apart: raise N.")
    target_db = DEVICE_TARGET_DB if tried.on_a_slow_device else TARGET_DB
    if (found_db := deviation_db(tried.frf)) > target_db:
        cause = {
            NOISE: "Noise brings dips and leakage, and lets the even distortion in.",
            FULL: "The even distortion lands on the lines that you excite.",
            ODD: "Take more realizations, with a shorter period if you can.",
        }
        faults.append(f"The deviation is {found_db:.1f} dB. {cause[design.kind]}")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    designs = (Design(ODD, period, 1) for period in PERIODS)
    single = next(each for each in designs if each.spacing_hz <= SPACING_HZ)
    count, offset_v = int(BUDGET_S / single.duration_s), 5.0
    for _ in range(5):
        tried = attempt(bench, ODD, single.period, count, offset_v)
        if tried.on_a_slow_device:
            offset_v = single.offset_v
            break
        gain = float(np.abs(tried.frf.response.ravel()[0]))
        offset_v = round(offset_v + (tried.wanted_c - tried.mean_c) / gain, 2)
    return {"signal": ODD, "period": single.period, "realizations": count, "offset": offset_v}
