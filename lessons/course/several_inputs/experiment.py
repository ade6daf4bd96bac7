"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, Literal, NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, SetCheck, decibels

FS_HZ, PRESSURE = 20, 2  # the engine's third output
PERIODS = (256, 512, 1024)
BUDGET_S, SPACING_HZ, MARGIN_DB = 210, 0.08, 1.5
CORRELATION, CORRELATIONS = 0.98, (0, 0.5, 0.8, 0.9, 0.95, 0.98, 0.995)
# The best design gives −30 dB at the usual rms value, and −17 dB at the largest.
_TARGETS_DB = (-24, -23, -22, -21)
_LINES_SHOWN = np.arange(1, 33)
_INPUTS = 2
_COLORS = ("green", "blue", "orange")


class Design(NamedTuple):
    arrangement: Literal["orthogonal", "zippered"]
    grid: Literal["full", "odd", "odd-random"]
    period: int
    realizations: int
    rms: float = 3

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
        rms=design.rms,
        grid=design.grid,
        inputs=inputs,
        design=design.arrangement,
        realizations=design.realizations,
        seed=seed,
    )


def zippered(bench: Bench, rms: float = ZIPPER.rms) -> vlab.Analysis:
    return vlab.analyze(bench.measure(_signal(ZIPPER._replace(rms=rms), bench.seed)))


def truth(bench: Bench, rms: float = ZIPPER.rms) -> vlab.Truth | None:
    return bench.truth(_signal(ZIPPER._replace(rms=rms), bench.seed), realizations=16)


def zipper_curves(run: vlab.Analysis) -> list[Curve]:
    """The amplitude of each input, at those of the lowest lines that it excites."""
    amplitudes = 2 * np.abs(np.fft.rfft(run.data.u[0, 0], norm="forward"))[:, _LINES_SHOWN]
    excited = amplitudes > amplitudes.max() / 2
    return [
        Curve(channel.name, _LINES_SHOWN[own], amplitude[own], style="stems", color=color)
        for channel, amplitude, own, color in zip(
            run.frf.inputs, amplitudes, excited, _COLORS[1:], strict=True
        )
    ]


def pressure_curves(frf: vlab.FrequencyResponse, true: vlab.Truth | None = None) -> list[Curve]:
    """The response of the pressure to each input, at the lines that this input excites."""
    curves = []
    for at, (channel, color) in enumerate(zip(frf.inputs, _COLORS[1:], strict=True)):
        own = frf.measured[:, at]
        hertz, gain_db = frf.frequency_hz[own], frf.magnitude_db[own, PRESSURE, at]
        curves.append(Curve(f"From {channel.name}", hertz, gain_db, style="points", color=color))
        if true is not None:
            gain_db = decibels(np.abs(true.response[:, PRESSURE, at]) ** 2)
            label = f"Truth, {channel.name}"
            curves.append(Curve(label, true.frequency_hz, gain_db, style="dashed", color=color))
    return curves


def _own_lines(run: vlab.Analysis) -> list[list[int]]:
    return [np.asarray(curve.x).tolist() for curve in zipper_curves(run)]


def detection_check(run: vlab.Analysis) -> SetCheck:
    vanes, valve = _own_lines(run)
    odd, even = ({*_LINES_SHOWN[start::2].tolist()} for start in (0, 1))
    empty = odd - {*vanes, *valve}
    mistakes = {
        "Even lines show even distortion. Odd distortion lands on odd lines.": even,
        "Those are all the empty lines. Only the odd ones show odd distortion.": even | empty,
        "Some of those carry the EGR. A detection line is empty in both inputs.": odd - {*vanes},
    }
    return SetCheck(empty, "", mistakes)


def product_check(run: vlab.Analysis) -> SetCheck:
    """Where the product of the two inputs puts the last line of each in the chart."""
    vanes, valve = (max(lines) for lines in _own_lines(run))
    mistakes = {
        "A product of sines has new frequencies, and not the old ones.": (vanes, valve),
        "The square of each input gives those. This term mixes the two.": (2 * vanes, 2 * valve),
        "The sines are multiplied, but their frequencies are not.": (vanes * valve,),
    }
    return SetCheck((abs(vanes - valve), vanes + valve), "", mistakes)


def pressure_levels(run: vlab.Analysis) -> dict[str, float]:
    """As the student sees them, rounded to 0.1 dB."""
    measured = asdict(run.levels[PRESSURE]).items()
    return {name: round(value, 1) for name, value in measured if value is not None}


def three_designs(
    bench: Bench, correlation: float = CORRELATION
) -> dict[str, vlab.FrequencyResponse]:
    """Two records of two inputs on the same lines, with equal power in each design."""
    design = Design("orthogonal", "full", 1024, 1)
    orthogonal = _signal(design, bench.seed)
    separate = _signal(design._replace(realizations=_INPUTS**2), bench.seed, inputs=1)
    mixing = np.array([[1, 0], [correlation, np.sqrt(1 - correlation**2)]])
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


def allowed_rise_db(seed: int) -> int:
    return (6, 9, 12)[seed % 3]


def correlation_check(seed: int) -> Check:
    """The largest of the slider's correlations that keeps the noise within the allowed rise."""
    allowed, values = 10 ** (allowed_rise_db(seed) / 10), np.array(CORRELATIONS)
    by_noise = float(values[1 / (1 - values**2) < allowed].max())
    by_condition = float(values[(1 + values) / (1 - values) < allowed].max())
    mistakes = {
        "That limits the condition number. The question is about the noise.": by_condition,
        "There the noise has already risen too far.": float(values[values > by_noise].min()),
    }
    return Check(by_noise, 0.01, "", mistakes)


def first_record(seed: int) -> int:
    """Input B in the first record of the question "singular", in which input A is 2."""
    return 3 + seed % 5


def singular_check(seed: int) -> Check:
    first = first_record(seed)
    mistakes = {
        "With B off, the second record gives the FRF of A, and the first then that of B.": 0.0,
        "Mind the sign. With only one input reversed, the record is a new equation.": first / 2,
        "A has changed and B has not, so the difference of the records gives A's FRF.": first,
    }
    return Check(-first / 2, 0.05, "", mistakes)


def robot(bench: Bench, realizations: int = 3) -> vlab.FrequencyResponse:
    signal = vlab.multisine(
        fs_hz=128,
        period=256,
        band_hz=(1, 40),
        rms=2,
        grid="odd",
        inputs=6,
        design="orthogonal",
        realizations=realizations,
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


def target_db(seed: int) -> int:
    return _TARGETS_DB[seed % len(_TARGETS_DB)]


def grade_challenge(design: Design, frf: vlab.FrequencyResponse, limit_db: float) -> Feedback:
    faults, found_db = [], worst_db(frf)
    if design.spacing_hz > SPACING_HZ:
        faults.append(f"The lines of each input are {design.spacing_hz:.2f} Hz apart: raise N.")
    elif design.spacing_hz <= SPACING_HZ / 2:
        faults.append("Your lines are closer than needed. A smaller N leaves time for a larger M.")
    if design.grid == "full":
        faults.append("The even distortion lands on the lines that you excite, and limits you.")
    if design._replace(realizations=design.realizations + 1).duration_s <= BUDGET_S:
        faults.append("There is time for more realizations, which would allow a larger input.")
    if not limit_db - MARGIN_DB <= found_db <= limit_db:
        verdict = "is too high" if found_db > limit_db else "leaves room for a larger input"
        faults.append(f"The worse total deviation is {found_db:.1f} dB, which {verdict}.")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    designs = (Design("zippered", "odd", period, 1) for period in PERIODS)
    single = next(each for each in designs if each.spacing_hz <= SPACING_HZ)
    count, rms = int(BUDGET_S / single.duration_s), 6.0
    for _ in range(2):
        _, frf = attempt(bench, "zippered", "odd", single.period, count, rms)
        rms = round(rms * 10 ** ((target_db(bench.seed) - MARGIN_DB / 2 - worst_db(frf)) / 40), 1)
    settings = {"period": single.period, "realizations": count, "rms": rms}
    return {"design": "zippered", "grid": "odd", **settings}
