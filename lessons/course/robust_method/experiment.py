"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

RMS_VALUES_MV = (1, 3, 6, 12, 22, 35, 50)
BUDGET = 64
MARGIN_HZ, TARGET_DB = 0.2, -29
# All lie well between the resonances at 22 and at 50 mV, which the student has seen.
_RESONANCES_HZ = (70.7, 71.0, 71.3, 71.6)
_UNKNOWN_KINDS = 4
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


def at_rms(bench: Bench, rms_mv: float = _USUAL.rms_mv) -> Run:
    return measure(bench, Design(rms_mv))


def truth(bench: Bench, rms_mv: float = _USUAL.rms_mv) -> vlab.Truth | None:
    return bench.truth(_signal(Design(rms_mv), bench.seed), realizations=128)


def three_splits(bench: Bench, longer: int = 4) -> dict[str, Run]:
    designs = [_USUAL, Design(periods=2 * longer), Design(realizations=8 * longer)]
    return {
        f"M = {each.realizations}, P = {each.periods}": measure(bench, each) for each in designs
    }


def three_inputs(bench: Bench, largest_mv: int = 100) -> dict[str, Run]:
    return {f"{each} mV": measure(bench, Design(each, 16)) for each in (10, 50, largest_mv)}


def unknown_kind(seed: int) -> int:
    return seed % _UNKNOWN_KINDS


@cache
def unknown_plant(kind: int) -> dict[str, Run]:
    """In the order of the options of the question "unknown"."""
    from scipy.signal import TransferFunction

    linear = systems.Duffing(k2=0, k3=0, output_noise=1e-3)
    clipped = systems.WienerHammerstein(
        first=None,
        nonlinearity=systems.Saturation(0.05),
        second=TransferFunction([1], [linear.m, linear.d, linear.k1]),
        output_noise=linear.output_noise,
    )
    plant = (replace(linear, k3=1.5), replace(linear, k3=-1.2), clipped, linear)[kind]
    # The phases are fixed, because a rare peak would throw the softening spring out of its well.
    signals = {f"{each} mV": _signal(Design(each, 16), seed=0) for each in (5, 50)}
    return {name: _analyzed(plant.measure(each, seed=0), 0) for name, each in signals.items()}


def wing(bench: Bench, larger_n: int = 20) -> dict[str, Run]:
    runs = {}
    for force_n in (1, larger_n):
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
        gain_db = run.frf.magnitude_db[shown]
        curves.append(Curve(label, hertz[shown], gain_db, style="joined", color=color))
    return curves


def total_curves(runs: dict[str, Run]) -> list[Curve]:
    return [
        Curve(label, run.frf.frequency_hz, decibels(variance) - run.frf.magnitude_db, color=color)
        for (label, run), color in zip(runs.items(), _COLORS, strict=True)
        if (variance := run.frf.total_variance_of_mean) is not None
    ]


def best_rms_check(run: Run) -> Check:
    """Relative to the FRF, the noise variance goes with 1/rms², and a cube's with rms⁴."""
    assert run.total_db is not None
    assert run.noise_db is not None
    noise, total = 10 ** (run.noise_db / 10), 10 ** (run.total_db / 10)
    scale = np.divide(RMS_VALUES_MV, _USUAL.rms_mv)
    best = RMS_VALUES_MV[np.argmin(noise / scale**2 + max(total - noise, 0) * scale**4)]
    mistakes = {
        "That gives the least distortion, but the noise is then large.": RMS_VALUES_MV[0],
        "That gives the lowest noise deviation. Look at the total.": RMS_VALUES_MV[-1],
    }
    return Check(best, 0.1 * best, "mV", {text: mv for text, mv in mistakes.items() if mv != best})


def colleague_db(seed: int) -> dict[str, int]:
    """The deviations of another plant, on which noise and distortion both matter."""
    total_db = -30 - seed % 7
    return {"total_db": total_db, "noise_db": total_db - 2 - seed % 3}


def periods_check(total_db: float, noise_db: float) -> Check:
    """The total deviation with four times as many periods."""
    total, noise = 10 ** (total_db / 10), 10 ** (noise_db / 10)
    mistakes = {
        "More realizations would do that. More periods lower only the noise.": total_db - 6,
        "The total includes the noise, and that part does fall.": total_db,
        "That is the new noise deviation. Add the distortion to it.": noise_db - 6,
    }
    return Check(float(decibels(np.array(total - 0.75 * noise))), 0.5, "dB", mistakes)


def peak_check(runs: dict[str, Run]) -> Check:
    gentle, _, hard = (run.resonance_hz for run in runs.values())
    return Check.of_frequency(hard, 6.0, {"That is the shift. Give the frequency.": hard - gentle})


def wanted_hz(seed: int) -> float:
    return _RESONANCES_HZ[seed % len(_RESONANCES_HZ)]


def attempt(bench: Bench, *settings: Any) -> tuple[Design, Run]:
    design = Design(*settings)
    if (cost := design.realizations * design.periods) > BUDGET:
        raise vlab.InputError(f"M × P is {cost}, and you have time for {BUDGET} periods.")
    return design, measure(bench, design)


def grade_challenge(run: Run, resonance_hz: float) -> Feedback:
    faults = []
    if round(abs(run.resonance_hz - resonance_hz), 2) > MARGIN_HZ:
        advice = "raise" if run.resonance_hz < resonance_hz else "lower"
        faults.append(f"The resonance is at {run.resonance_hz:.2f} Hz: {advice} the rms value.")
    if run.total_db is None:
        faults.append("One realization gives no total variance.")
    elif run.total_db > TARGET_DB:
        faults.append(f"The total deviation is {run.total_db:.1f} dB: take more realizations.")
    if run.noise_db is None:
        faults.append("One period gives no noise variance.")
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    gentle, rms_mv = measure(bench, Design(10, 16)).resonance_hz, 50.0
    for _ in range(2):
        shift = measure(bench, Design(rms_mv, BUDGET // 2)).resonance_hz - gentle
        rms_mv = (10**2 + (rms_mv**2 - 10**2) * (wanted_hz(bench.seed) - gentle) / shift) ** 0.5
    return {"rms": round(rms_mv, 1), "realizations": BUDGET // 2, "periods": 2}
