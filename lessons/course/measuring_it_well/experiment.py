"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

FS_HZ, TOP_HZ, RMS_V = 12.5, 2.0, 0.6
NOISE, FULL, ODD = "Noise", "Full multisine", "Odd multisine"
PERIODS = (64, 128, 256, 512)
BUDGET_S, SPACING_HZ, TARGET_DB = 180, 0.1, -40
TCLAB_TARGET_DB = -20  # its sensor reads in steps of 0.3 °C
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
        return self.period * self.realizations / FS_HZ


# Equal in time and in resolution, and short, because a TCLab takes 8 s for a sample.
RIVALS = Design(NOISE, 64, 16), Design(FULL, 64, 16), Design(ODD, 128, 8)


def dips(bench: Bench) -> dict[int, np.ndarray]:
    """The power of white noise at each line over its expected value, by number of averages."""
    noise = vlab.noise(fs_hz=FS_HZ, samples=16_384, realizations=64, seed=bench.seed)
    powers = (np.abs(np.fft.rfft(noise.samples[:, 0], norm="ortho")) ** 2)[:, 1:-1]
    return {count: powers[:count].mean(axis=0) for count in (1, 4, 64)}


def dip_db(spectrum: np.ndarray, share: float = 0.05) -> float:
    """The loss that this `share` of the lines exceeds."""
    return round(-float(decibels(np.quantile(spectrum, share))), 1)


def dip_curves(spectra: dict[int, np.ndarray]) -> list[Curve]:
    lines = np.arange(1, _LINES_SHOWN + 1)
    return [
        Curve(f"M = {count}", lines, decibels(spectrum[:_LINES_SHOWN]), color=color)
        for (count, spectrum), color in zip(spectra.items(), _COLORS.values(), strict=True)
    ]


def dip_check(spectra: dict[int, np.ndarray]) -> Check:
    loss_db = dip_db(spectra[1])
    factor = 10 ** (loss_db / 20)
    in_db = {"That is the loss in dB. Turn it into a factor.": loss_db}
    return Check.of_deviation_ratio(factor, 0.06 * factor, in_db)


def leakage(bench: Bench) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The frequencies and the relative squared errors of three estimates from one record."""
    from scipy.signal import TransferFunction

    lags = TransferFunction([5], np.convolve([0.45, 1], [0.12, 1]))
    noise = vlab.noise(fs_hz=FS_HZ, samples=8192, rms=RMS_V, seed=bench.seed)
    record = systems.Linear(lags, output_noise=0.0005).measure(noise, seed=bench.seed)
    band_hz = (0.1, TOP_HZ)
    estimates = {
        "No window": vlab.estimate_frf(record, segment=128, window="boxcar", band_hz=band_hz),
        "Hann window": vlab.estimate_frf(record, segment=128, window="hann", band_hz=band_hz),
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


def window_check(errors: dict[str, tuple[np.ndarray, np.ndarray]]) -> Check:
    ratio = 10 ** (mean_db(errors["Hann window"][1]) / 20)
    mistakes = {
        "That is the ratio of the powers. Divide the dB by 20, not 10.": 100 * ratio**2,
        "That is the plain ratio. Multiply it by 100 to get a percentage.": ratio,
    }
    return Check(100 * ratio, 7 * ratio, "%", mistakes)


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


def measure(bench: Bench, design: Design) -> vlab.FrequencyResponse:
    signal = _multisine(design, bench.seed)
    if design.kind != NOISE:
        return vlab.estimate_bla(bench.measure(signal, periods=1))
    samples = design.period * design.realizations
    record = bench.measure(signal.equivalent_noise(samples=samples, seed=bench.seed))
    band_hz = (0, TOP_HZ * record.fs_hz / FS_HZ)  # a device may run at another pace
    return vlab.estimate_frf(record, segment=design.period, overlap=0, band_hz=band_hz)


def three_signals(bench: Bench) -> Responses:
    return {design.kind: measure(bench, design) for design in RIVALS}


def at_the_middle(bench: Bench) -> Responses:
    return {design.kind: measure(bench, design._replace(offset_v=5)) for design in RIVALS[1:]}


def truth(bench: Bench) -> vlab.Truth | None:
    return bench.truth(_multisine(Design(ODD, 512, 1), bench.seed), realizations=32)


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
        level = decibels(np.abs(exact.response) ** 2)
        curves.append(Curve("True BLA", exact.frequency_hz, level, style="dashed", color="black"))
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


def advantage_db(runs: Responses, over: str) -> float:
    """How much lower the deviation is with the odd multisine."""
    return deviation_db(runs[over]) - deviation_db(runs[ODD])


def time_check(runs: Responses) -> Check:
    gain_db = advantage_db(runs, NOISE)
    factor = 10 ** (gain_db / 10)
    root = "That is the ratio of the deviations. Time goes with the variance, so square it."
    mistakes = {root: factor**0.5, "That is the inverse. Noise needs more time.": 1 / factor}
    return Check(factor, 0.12 * factor, "", mistakes)


def attempt(bench: Bench, *settings: Any) -> tuple[Design, vlab.FrequencyResponse]:
    design = Design(*settings)
    if design.duration_s > BUDGET_S:
        raise vlab.InputError(
            f"That takes {design.duration_s:.0f} s, and you have {BUDGET_S} s. Lower N or M."
        )
    return design, measure(bench, design)


def grade_challenge(design: Design, frf: vlab.FrequencyResponse) -> Feedback:
    faults = []
    if design.spacing_hz > SPACING_HZ:
        faults.append(f"Your lines are {design.spacing_hz:.2f} Hz apart: raise N.")
    target_db = TCLAB_TARGET_DB if frf.fs_hz < FS_HZ / 2 else TARGET_DB
    if (found_db := deviation_db(frf)) > target_db:
        cause = {
            NOISE: "Noise brings dips and leakage, and lets the even distortion in.",
            FULL: "The even distortion lands on the lines that you excite.",
            ODD: "Take more realizations, with a shorter period if you can.",
        }
        faults.append(f"The deviation is {found_db:.1f} dB. {cause[design.kind]}")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    period = next(each for each in PERIODS if Design(ODD, each, 1).spacing_hz <= SPACING_HZ)
    return {"signal": ODD, "period": period, "realizations": int(BUDGET_S * FS_HZ / period)}
