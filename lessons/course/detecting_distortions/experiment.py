"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

import systems
import vlab
from lessons import Bench, Check, Feedback

FS_HZ, PERIOD = 1220, 4096
LEVELS_MV = (5, 10, 20)
BUDGET = 16
CIRCUIT_MV = 22
_TARGET_DB = (-34.0, -30.0)


class Design(NamedTuple):
    rms_mv: float = CIRCUIT_MV
    grid: Literal["full", "odd", "odd-random"] = "odd-random"
    realizations: int = 8
    periods: int = 2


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
    return vlab.analyze(data, accuracy_db=_TARGET_DB[1])


def at_level(bench: Bench, rms_mv: float) -> vlab.Analysis:
    return measure(bench, Design(rms_mv))


def truth(bench: Bench, rms_mv: float = CIRCUIT_MV) -> vlab.Truth | None:
    return bench.truth(_signal(Design(rms_mv), bench.seed), realizations=128)


def square_and_cube(bench: Bench) -> list[vlab.Distortions]:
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
        for terms in ([0, 1, 0.1], [0, 1, 0, 0.1])
    ]
    return [vlab.analyze_distortions(plant.measure(signal, seed=seed)) for plant in plants]


def three_levels(bench: Bench) -> dict[str, vlab.Analysis]:
    return {f"{rms_mv} mV": measure(bench, Design(rms_mv)) for rms_mv in LEVELS_MV}


def two_splits(bench: Bench) -> dict[str, vlab.Analysis]:
    designs = [Design(10, realizations=8, periods=2), Design(10, realizations=2, periods=8)]
    return {
        f"M = {each.realizations}, P = {each.periods}": measure(bench, each) for each in designs
    }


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


def share_check(run: vlab.Analysis) -> Check:
    ratio = 10 ** (levels(run)["odd_db"] / 20)
    mistakes = {
        "That is the ratio of the powers. For rms values, divide the dB by 20, not 10.": 100
        * ratio**2,
        "That is the plain ratio. Multiply it by 100 to get a percentage.": ratio,
    }
    return Check(100 * ratio, 7 * ratio, "%", mistakes)


def growth_check(runs: dict[str, vlab.Analysis]) -> Check:
    rise = levels(runs["20 mV"])["odd_db"] - levels(runs["10 mV"])["odd_db"]
    mistakes = {
        "The level rose, so the answer is positive. Subtract the other way round.": -rise,
        "That is the ratio of the amplitudes. Give the rise in dB.": 10 ** (rise / 20),
        "That is 10 log of a ratio of amplitudes. The table is in dB: just subtract.": rise / 2,
    }
    return Check(rise, 0.6, "dB", mistakes)


def deviation_check(runs: dict[str, vlab.Analysis]) -> Check:
    few, many = (levels(run)["noise_db"] for run in runs.values())
    factor = 10 ** ((few - many) / 20)
    in_db = {"That is the change in dB. Turn it into a factor.": few - many}
    return Check.of_deviation_ratio(factor, 0.1 * factor, in_db)


def attempt(bench: Bench, *settings: Any) -> tuple[Design, vlab.Analysis]:
    design = Design(*settings)
    if (cost := design.realizations * design.periods) > BUDGET:
        raise vlab.InputError(f"M × P is {cost}, and you have time for {BUDGET} periods.")
    return design, measure(bench, design)


def grade_challenge(run: vlab.Analysis) -> Feedback:
    verdict, measured = run.verdicts[0], run.levels[0]
    faults = []
    if measured.noise_db is None:
        faults.append("One period gives no noise level.")
    if measured.even_db is None:
        faults.append("This grid excites the even lines, so it cannot tell odd from even.")
    if measured.odd_db is None and measured.total_db is None:
        faults.append("With no detection lines and one realization, odd distortion stays unseen.")
    elif verdict.distortion_db is None:
        faults.append("So far, distortion cannot be told from the noise.")
    elif verdict.distortion_db > _TARGET_DB[1]:
        faults.append(f"The distortion is {verdict.distortion_db:.1f} dB: lower the level.")
    elif verdict.distortion_db < _TARGET_DB[0]:
        faults.append(f"The distortion is only {verdict.distortion_db:.1f} dB: raise the level.")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    at_10_mv = levels(measure(bench, Design(10)))["total_db"]
    rms_mv = round(10 * 2 ** ((-32 - at_10_mv) / 12), 1)
    return {"rms": rms_mv, "grid": "odd-random", "realizations": 8, "periods": 2}
