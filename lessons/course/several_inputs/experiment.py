"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, Literal, NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

FS_HZ, PRESSURE = 20, 2  # the engine's third output
PERIODS = (256, 512, 1024)
BUDGET_S, SPACING_HZ, TARGET_DB = 210, 0.08, -26
CORRELATION = 0.98
_INPUTS = 2
_COLORS = ("green", "blue", "orange")


class Design(NamedTuple):
    arrangement: Literal["orthogonal", "zippered"]
    grid: Literal["full", "odd", "odd-random"]
    period: int
    realizations: int

    @property
    def spacing_hz(self) -> float:
        """Between the lines of one input."""
        turns = _INPUTS if self.arrangement == "zippered" else 1
        return turns * (1 if self.grid == "full" else 2) * FS_HZ / self.period

    @property
    def duration_s(self) -> float:
        records = _INPUTS if self.arrangement == "orthogonal" else 1
        return records * self.realizations * self.period / FS_HZ


ZIPPER = Design("zippered", "odd-random", 1024, 4)


def _signal(design: Design, seed: int, inputs: int = _INPUTS) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=FS_HZ,
        period=design.period,
        band_hz=(0, 2),
        rms=3,
        grid=design.grid,
        inputs=inputs,
        design=design.arrangement,
        realizations=design.realizations,
        seed=seed,
    )


def zippered(bench: Bench) -> vlab.Analysis:
    return vlab.analyze(bench.measure(_signal(ZIPPER, bench.seed)))


def truth(bench: Bench) -> vlab.Truth | None:
    return bench.truth(_signal(ZIPPER, bench.seed), realizations=16)


def zipper_curves(run: vlab.Analysis) -> list[Curve]:
    """The amplitude that each input has at the lowest lines."""
    lines = np.arange(1, 33)
    peaks = 2 * np.abs(np.fft.rfft(run.data.u[0, 0], norm="forward"))[:, lines]
    return [
        Curve(channel.name, lines, peak, style="joined", color=color)
        for channel, peak, color in zip(run.frf.inputs, peaks, _COLORS[1:], strict=True)
    ]


def pressure_levels(run: vlab.Analysis) -> dict[str, float]:
    """As the student sees them, rounded to 0.1 dB."""
    measured = asdict(run.levels[PRESSURE]).items()
    return {name: round(value, 1) for name, value in measured if value is not None}


def share_check(run: vlab.Analysis) -> Check:
    ratio = 10 ** (pressure_levels(run)["even_db"] / 20)
    mistakes = {
        "That is the ratio of the powers. Divide the dB by 20, not 10.": 100 * ratio**2,
        "That is the plain ratio. Multiply it by 100 to get a percentage.": ratio,
    }
    return Check(100 * ratio, 7 * ratio, "%", mistakes)


def three_designs(bench: Bench) -> dict[str, vlab.FrequencyResponse]:
    """Two records of two inputs on the same lines, with equal power in each design."""
    design = Design("orthogonal", "full", 1024, 1)
    orthogonal = _signal(design, bench.seed)
    separate = _signal(design._replace(realizations=_INPUTS**2), bench.seed, inputs=1)
    mixing = np.array([[1, 0], [CORRELATION, np.sqrt(1 - CORRELATION**2)]])
    designs = {
        "Orthogonal": orthogonal.samples,
        "Random phases": separate.samples.reshape(_INPUTS, _INPUTS, -1),
        "Nearly alike": mixing @ orthogonal.samples,
    }
    signals = {
        name: vlab.PeriodicSignal(samples=samples, fs_hz=FS_HZ) for name, samples in designs.items()
    }
    return {
        name: vlab.estimate_bla(bench.measure(signal, periods=4))
        for name, signal in signals.items()
    }


def conditions(frf: vlab.FrequencyResponse) -> np.ndarray:
    assert frf.condition_number is not None
    return frf.condition_number


def _noise_db(frf: vlab.FrequencyResponse) -> np.ndarray:
    """The noise deviation of the response from the vanes to the pressure, at each line."""
    assert frf.noise_variance_of_mean is not None
    return decibels(frf.noise_variance_of_mean[:, PRESSURE, 0])


def mean_noise_db(frf: vlab.FrequencyResponse) -> float:
    return round(float(_noise_db(frf).mean()), 1)


def condition_curves(runs: dict[str, vlab.FrequencyResponse]) -> list[Curve]:
    return [
        Curve(name, frf.frequency_hz, decibels(conditions(frf) ** 2), style="points", color=color)
        for (name, frf), color in zip(runs.items(), _COLORS, strict=True)
    ]


def noise_curves(runs: dict[str, vlab.FrequencyResponse]) -> list[Curve]:
    return [
        Curve(name, frf.frequency_hz, _noise_db(frf), color=color)
        for (name, frf), color in zip(runs.items(), _COLORS, strict=True)
    ]


def magnification_check(runs: dict[str, vlab.FrequencyResponse]) -> Check:
    rise_db = mean_noise_db(runs["Nearly alike"]) - mean_noise_db(runs["Orthogonal"])
    factor = 10 ** (rise_db / 20)
    in_db = {"That is the rise in dB. Turn it into a factor.": rise_db}
    return Check.of_deviation_ratio(factor, 0.07 * factor, in_db)


def robot(bench: Bench) -> vlab.FrequencyResponse:
    signal = vlab.multisine(
        fs_hz=128,
        period=256,
        band_hz=(1, 40),
        rms=2,
        grid="odd",
        inputs=6,
        design="orthogonal",
        realizations=3,
        seed=bench.seed,
    )
    return vlab.estimate_bla(systems.Robot().measure(signal, seed=bench.seed))


def deviations_db(frf: vlab.FrequencyResponse, output: int, input: int) -> tuple[float, float]:
    """The total and the noise deviation of one response, against it. Both need P ≥ 2."""
    assert frf.noise_variance_of_mean is not None
    noise_db = _against(frf, frf.noise_variance_of_mean, output, input)
    return total_db(frf, output, input), noise_db


def total_db(frf: vlab.FrequencyResponse, output: int, input: int) -> float:
    assert frf.total_variance_of_mean is not None
    return _against(frf, frf.total_variance_of_mean, output, input)


def _against(frf: vlab.FrequencyResponse, variance: np.ndarray, output: int, input: int) -> float:
    entry = frf.measured[:, input], output, input
    return round(
        float(decibels(variance[entry].sum() / (np.abs(frf.response[entry]) ** 2).sum())), 1
    )


def duration_check(frf: vlab.FrequencyResponse) -> Check:
    """The recording time of the robot's measurement: two periods of 2 s in each record."""
    inputs = len(frf.inputs)
    seconds = frf.realizations * inputs * 2 * 2.0
    mistakes = {
        "Each realization takes one record for every input.": seconds / inputs,
        "Each record holds two periods, of 2 s each.": seconds / 2,
        "One record gives all six outputs at once, so only the inputs count.": seconds * inputs,
    }
    return Check(seconds, 1.0, "s", mistakes)


def attempt(bench: Bench, *settings: Any) -> tuple[Design, vlab.FrequencyResponse]:
    design = Design(*settings)
    if design.duration_s > BUDGET_S:
        raise vlab.InputError(
            f"That takes {design.duration_s:.0f} s, and you have {BUDGET_S} s. Lower N or M."
        )
    return design, vlab.estimate_bla(bench.measure(_signal(design, bench.seed), periods=1))


def worst_db(frf: vlab.FrequencyResponse) -> float:
    """The larger total deviation of the two responses of the pressure."""
    return max(total_db(frf, PRESSURE, input) for input in range(_INPUTS))


def grade_challenge(design: Design, frf: vlab.FrequencyResponse) -> Feedback:
    faults = []
    if design.spacing_hz > SPACING_HZ:
        faults.append(f"The lines of each input are {design.spacing_hz:.2f} Hz apart: raise N.")
    if (found_db := worst_db(frf)) > TARGET_DB:
        advice = "Take more realizations."
        if design.grid == "full":
            advice = "The even distortion lands on the lines that you excite."
        faults.append(f"The worse total deviation is {found_db:.1f} dB. {advice}")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    designs = (Design("zippered", "odd", period, 1) for period in PERIODS)
    single = next(each for each in designs if each.spacing_hz <= SPACING_HZ)
    count = int(BUDGET_S / single.duration_s)
    return {"design": "zippered", "grid": "odd", "period": single.period, "realizations": count}
