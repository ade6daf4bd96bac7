"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import asdict
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

import systems
import vlab
from lessons import Bench, Check, Feedback, SetCheck

FS_HZ, PERIOD = 1220, 4096
THIRD_MV, SPLIT_MV, COEFFICIENT = 20, 10, 0.1
BUDGET = 16
CIRCUIT_MV = 22
FLANK_HZ, _FLANK_REACH_HZ = 140, 8  # about seven detection lines, which scatter by 2 dB
GOALS = (
    "to lower the noise level in the spectrum, so that the faint even distortion stands out",
    "the final FRF to be as exact as possible",
)
_ALLOWED_PERCENT = (1.2, 1.5, 4.0, 4.5)  # none is met at an rms value that the text names
_LEAST_SHARE = 0.6  # of the allowed percentage: a range of 4.4 dB, as a measured level scatters
# k2 and k3. A larger k2 alone would show odd distortion too, because y² is fed back.
_UNKNOWN_SPRINGS = ((0.2, 0.0), (0.0, 3.0), (0.5, 2.0), (0.0, 0.0))


class Design(NamedTuple):
    rms_mv: float = CIRCUIT_MV
    grid: Literal["full", "odd", "odd-random"] = "odd-random"
    realizations: int = 8
    periods: int = 2


class Attempt(NamedTuple):
    """The percentages are of the output's rms value. A real device has no true one."""

    design: Design
    run: vlab.Analysis
    measured_percent: float | None
    true_percent: float | None

    @property
    def percent(self) -> float | None:
        return self.measured_percent if self.true_percent is None else self.true_percent


_USUAL = Design()


def _signal(design: Design, seed: int) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=FS_HZ,
        period=PERIOD,
        band_hz=(0, 200),
        rms=design.rms_mv / 1000,
        grid=design.grid,
        realizations=design.realizations,
        seed=seed,
    )


def measure(bench: Bench, design: Design = _USUAL) -> vlab.Analysis:
    data = bench.measure(_signal(design, bench.seed), periods=design.periods)
    return vlab.analyze(data)


def at_rms(bench: Bench, rms_mv: float) -> vlab.Analysis:
    return measure(bench, Design(rms_mv))


def truth(bench: Bench, rms_mv: float = CIRCUIT_MV) -> vlab.Truth | None:
    return bench.truth(_signal(Design(rms_mv), bench.seed), realizations=128)


def square_and_cube(bench: Bench, coefficient: float = COEFFICIENT) -> list[vlab.Distortions]:
    seed = bench.seed
    signal = vlab.multisine(
        fs_hz=128,
        period=128,
        band_hz=(1, 11),
        grid="odd",
        amplitude=lambda frequency_hz: np.isin(frequency_hz, [1, 3, 7, 11]),
        realizations=16,
        seed=seed,
    )
    plants = [
        systems.Static(Polynomial(terms), output_noise=0.002)
        for terms in ([0, 1, coefficient], [0, 1, 0, coefficient])
    ]
    return [vlab.analyze_distortions(plant.measure(signal, seed=seed)) for plant in plants]


def three_sizes(bench: Bench, third_mv: int = THIRD_MV) -> dict[str, vlab.Analysis]:
    return {f"{rms_mv} mV": at_rms(bench, rms_mv) for rms_mv in (5, 10, third_mv)}


@lru_cache(maxsize=64)
def unknown_spring(seed: int) -> tuple[int, vlab.Distortions]:
    """Which option of the check "spring" is right, and a measurement of such a spring."""
    kind = int(np.random.default_rng([seed, 1]).integers(len(_UNKNOWN_SPRINGS)))
    k2, k3 = _UNKNOWN_SPRINGS[kind]
    data = systems.Duffing(k2=k2, k3=k3).measure(_signal(Design(10), seed + 1), seed=seed + 1)
    return kind, vlab.analyze_distortions(data)


def two_splits(bench: Bench, rms_mv: int = SPLIT_MV) -> dict[str, vlab.Analysis]:
    designs = [Design(rms_mv, realizations=8, periods=2), Design(rms_mv, realizations=2, periods=8)]
    return {
        f"M = {each.realizations}, P = {each.periods}": measure(bench, each) for each in designs
    }


def frf_errors(run: vlab.Analysis, prefix: str = "") -> dict[str, float]:
    """The mean variances of the final FRF, in dB against its mean power."""
    frf = run.frf
    noise, total = frf.noise_variance_of_mean, frf.total_variance_of_mean
    assert noise is not None
    assert total is not None
    power = np.mean(np.abs(frf.response) ** 2)
    variances = {"frf_noise_db": noise, "frf_total_db": total}
    return {
        prefix + name: float(10 * np.log10(each.mean() / power)) for name, each in variances.items()
    }


def distortion_percent(result: vlab.Distortions | vlab.Truth) -> float | None:
    """Of the output's rms value: the excited lines, and the detection lines by their number."""
    found, lines = result.levels[0], result.lines
    if (excited_db := found.odd_db if found.total_db is None else found.total_db) is None:
        return None
    power = 10 ** (excited_db / 10)
    if found.odd_db is not None:
        power += 10 ** (found.odd_db / 10) * lines.odd_detection.size / lines.excited.size
    return float(100 * np.sqrt(power))


def spoiled_lines(seed: int) -> dict[str, int]:
    rng = np.random.default_rng([seed, 2])
    choices = {"low": [1, 3, 5], "even": [8, 12], "high": [17, 19, 21]}
    return {name: int(rng.choice(lines)) for name, lines in choices.items()}


def spoiled_check(low: int, even: int, high: int) -> SetCheck:
    sums, differences = {even + low, high + even}, {even - low, high - even}
    excited = {low, even, high}
    mistakes = {
        "Those are the sums. The differences land on odd lines too.": sums - excited,
        "Those are the differences. The sums land on odd lines too.": differences - excited,
    }
    return SetCheck((sums | differences) - excited, "", mistakes)


def flank_check(run: vlab.Analysis) -> Check:
    result = run.distortions
    assert result is not None
    near, lines = abs(result.frequency_hz - FLANK_HZ) < _FLANK_REACH_HZ, result.lines
    output_db, odd_db = (
        float(np.mean(10 * np.log10(result.output_power[at[near[at]], 0])))
        for at in (lines.excited, lines.odd_detection)
    )
    mistakes = {
        "That is the value on the axis, in dB re 1 V. Give the distance from the output.": odd_db,
        "Give the distance as a positive number.": odd_db - output_db,
        "That is the level of the whole band. Read the chart instead.": -levels(run)["odd_db"],
    }
    return Check(output_db - odd_db, 3, "dB", mistakes)


def goal_of(seed: int) -> int:
    """Its place in GOALS, which is also the right option of the check "spend"."""
    return int(np.random.default_rng([seed, 3]).integers(len(GOALS)))


def wanted_percent(seed: int) -> tuple[float, float]:
    allowed = float(np.random.default_rng([seed, 4]).choice(_ALLOWED_PERCENT))
    return _LEAST_SHARE * allowed, allowed


def levels(run: vlab.Analysis, prefix: str = "") -> dict[str, float]:
    """The levels as the student sees them, rounded to 0.1 dB."""
    measured = asdict(run.levels[0]).items()
    return {prefix + name: round(value, 1) for name, value in measured if value is not None}


def peak_check(run: vlab.Analysis) -> Check:
    result = run.distortions
    assert result is not None
    lines = result.lines.odd_detection
    peak_hz = float(result.frequency_hz[lines[np.argmax(result.output_power[lines, 0])]])
    line = "That is the number of the line. Multiply it by the 0.3 Hz between lines."
    return Check.of_frequency(peak_hz, 6.0, {line: peak_hz / float(result.frequency_hz[1])})


def growth_check(runs: dict[str, vlab.Analysis]) -> Check:
    rise = levels(runs["20 mV"])["odd_db"] - levels(runs["10 mV"])["odd_db"]
    mistakes = {
        "The level rose, so the answer is positive. Subtract the other way round.": -rise,
        "That is the ratio of the amplitudes. Give the rise in dB.": 10 ** (rise / 20),
        "That is 10 log of a ratio of amplitudes. The table is in dB: just subtract.": rise / 2,
    }
    return Check(rise, 0.6, "dB", mistakes)


def attempt(bench: Bench, *settings: Any) -> Attempt:
    design = Design(*settings)
    if (cost := design.realizations * design.periods) > BUDGET:
        raise vlab.InputError(f"M × P is {cost}, and you have time for {BUDGET} periods.")
    run, true = measure(bench, design), bench.truth(_signal(design, bench.seed), realizations=128)
    assert run.distortions is not None
    true_percent = None if true is None else distortion_percent(true)
    return Attempt(design, run, distortion_percent(run.distortions), true_percent)


def grade_challenge(tried: Attempt, least: float, allowed: float) -> Feedback:
    measured, faults = tried.run.levels[0], []
    if measured.noise_db is None:
        faults.append("One period gives no noise level.")
    if measured.even_db is None:
        faults.append("This grid excites the even lines, so it cannot tell odd from even.")
    if tried.measured_percent is None or tried.percent is None:
        faults.append("With no detection lines and one realization, odd distortion stays unseen.")
    elif tried.run.verdicts[0].distortion_db is None:
        faults.append("So far, distortion cannot be told from the noise.")
    elif not least <= tried.percent <= allowed:
        faults.append(f"You measured {tried.measured_percent:.2f} %.")
        if np.ptp(np.digitize([tried.measured_percent, tried.percent], [least, allowed])):
            faults.append(
                f"A short run scatters: a long one without noise finds {tried.percent:.2f} %."
            )
        faults.append("Lower the rms value." if tried.percent > allowed else "Raise the rms value.")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe. If that misses by chance, the feedback gives a better percentage."""
    wanted = wanted_percent(bench.seed)

    def scaled(rms_mv: float, percent: float | None) -> float:
        assert percent is not None
        return round(float(rms_mv * np.sqrt(np.mean(wanted) / percent)), 1)

    rms_mv = scaled(SPLIT_MV, attempt(bench, SPLIT_MV).measured_percent)
    if not grade_challenge(tried := attempt(bench, rms_mv), *wanted).right:
        rms_mv = scaled(rms_mv, tried.percent)
    return {"rms": rms_mv, "grid": "odd-random", "realizations": 8, "periods": 2}
