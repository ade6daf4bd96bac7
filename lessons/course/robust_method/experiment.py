"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

LEVELS_MV = (10, 50, 100)
FORCES_N = (1, 20)
BUDGET = 64
RESONANCE_HZ, TARGET_DB = (71.5, 72.5), -29
_PAYLOAD = 2  # the wing's output
_COLORS = ("blue", "orange", "purple")


class Design(NamedTuple):
    rms_mv: float = 22
    realizations: int = 8
    periods: int = 2


class Run(NamedTuple):
    """A response, and its figures as the student sees them. Deviations are against the response."""

    data: vlab.Measurement
    frf: vlab.FrequencyResponse
    total_db: float | None
    noise_db: float | None
    resonance_hz: float


_USUAL = Design()


def _analyzed(data: vlab.Measurement, zeros: int) -> Run:
    frf = vlab.estimate_bla(data)
    total_db, noise_db = (
        None
        if each is None
        else round(float(decibels(np.mean(each / np.abs(frf.response) ** 2))), 1)
        for each in (frf.total_variance_of_mean, frf.noise_variance_of_mean)
    )
    mode = vlab.fit_transfer_function(frf, zeros=zeros, poles=2).modes[0]
    return Run(data, frf, total_db, noise_db, round(mode.frequency_hz, 2))


def _signal(design: Design, seed: int) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=1220,
        period=1024,
        band_hz=(0, 200),
        rms=design.rms_mv / 1000,
        realizations=design.realizations,
        seed=seed,
    )


def measure(bench: Bench, design: Design = _USUAL) -> Run:
    return _analyzed(bench.measure(_signal(design, bench.seed), periods=design.periods), zeros=0)


def truth(bench: Bench) -> vlab.Truth | None:
    return bench.truth(_signal(_USUAL, bench.seed), realizations=128)


def three_splits(bench: Bench) -> dict[str, Run]:
    designs = [_USUAL, Design(periods=8), Design(realizations=32)]
    return {
        f"M = {each.realizations}, P = {each.periods}": measure(bench, each) for each in designs
    }


def three_levels(bench: Bench) -> dict[str, Run]:
    return {f"{rms_mv} mV": measure(bench, Design(rms_mv, 16)) for rms_mv in LEVELS_MV}


def wing(bench: Bench) -> dict[str, Run]:
    runs = {}
    for force_n in FORCES_N:
        signal = vlab.multisine(
            fs_hz=50, period=1024, band_hz=(5.5, 8.5), rms=force_n, realizations=4, seed=bench.seed
        )
        data = systems.Wing().measure(signal, seed=bench.seed)
        payload = replace(data, y=data.y[:, :, [_PAYLOAD]], outputs=(data.outputs[_PAYLOAD],))
        runs[f"{force_n} N"] = _analyzed(payload, zeros=2)
    return runs


def response_curves(
    runs: dict[str, Run], band_hz: tuple[float, float] = (0, np.inf)
) -> list[Curve]:
    curves = []
    for (label, run), color in zip(runs.items(), _COLORS, strict=False):
        hertz = run.frf.frequency_hz
        shown = (hertz >= band_hz[0]) & (hertz <= band_hz[1])
        level = run.frf.magnitude_db[shown]
        curves.append(Curve(label, hertz[shown], level, style="joined", color=color))
    return curves


def total_curves(runs: dict[str, Run]) -> list[Curve]:
    return [
        Curve(label, run.frf.frequency_hz, decibels(variance) - run.frf.magnitude_db, color=color)
        for (label, run), color in zip(runs.items(), _COLORS, strict=True)
        if (variance := run.frf.total_variance_of_mean) is not None
    ]


def _factor_check(larger_db: float | None, smaller_db: float | None) -> Check:
    assert larger_db is not None
    assert smaller_db is not None
    factor = 10 ** ((larger_db - smaller_db) / 20)
    return Check.of_deviation_ratio(factor, 0.07 * factor)


def understatement_check(run: Run) -> Check:
    return _factor_check(run.total_db, run.noise_db)


def realizations_check(runs: dict[str, Run]) -> Check:
    """How many realizations would take the total deviation down to −50 dB."""
    *_, longest = runs.values()
    assert longest.total_db is not None
    count, gap_db = longest.frf.realizations, longest.total_db + 50
    needed = count * 10 ** (gap_db / 10)
    mistakes = {
        "M divides the variance, not the deviation. Divide the dB by 10.": count
        * 10 ** (gap_db / 20),
        f"That is the factor. Multiply it by the {count} realizations that you have.": needed
        / count,
    }
    return Check(needed, 0.08 * needed, "", mistakes)


def peak_check(runs: dict[str, Run]) -> Check:
    gentle, _, hard = (run.resonance_hz for run in runs.values())
    return Check.of_frequency(hard, 6.0, {"That is the shift. Give the frequency.": hard - gentle})


def stiffness_check(runs: dict[str, Run]) -> Check:
    gentle, hard = (run.resonance_hz for run in runs.values())
    kept = (hard / gentle) ** 2
    mistakes = {
        "That is the fall of the frequency. Stiffness goes with its square.": 100 * (1 - kept**0.5),
        "That is the share that is left. Give the share that is lost.": 100 * kept,
        "That is the plain ratio. Multiply it by 100 to get a percentage.": 1 - kept,
    }
    return Check(100 * (1 - kept), 1.2, "%", mistakes)


def attempt(bench: Bench, *settings: Any) -> tuple[Design, Run]:
    design = Design(*settings)
    if (cost := design.realizations * design.periods) > BUDGET:
        raise vlab.InputError(f"M × P is {cost}, and you have time for {BUDGET} periods.")
    return design, measure(bench, design)


def grade_challenge(run: Run) -> Feedback:
    faults = []
    if not RESONANCE_HZ[0] <= run.resonance_hz <= RESONANCE_HZ[1]:
        advice = "raise" if run.resonance_hz < RESONANCE_HZ[0] else "lower"
        faults.append(f"The resonance is at {run.resonance_hz:.2f} Hz: {advice} the level.")
    if run.total_db is None:
        faults.append("One realization gives no total variance.")
    elif run.total_db > TARGET_DB:
        faults.append(f"The total deviation is {run.total_db:.1f} dB: take more realizations.")
    if run.noise_db is None:
        faults.append("One period gives no noise variance.")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    gentle, middle = (measure(bench, Design(each, 16)).resonance_hz for each in LEVELS_MV[:2])
    rms_mv = LEVELS_MV[1] * ((sum(RESONANCE_HZ) / 2 - gentle) / (middle - gentle)) ** 0.5
    return {"rms": round(rms_mv, 1), "realizations": BUDGET // 2, "periods": 2}
