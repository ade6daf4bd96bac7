"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

SNRS_DB = (20, 10, 0)
USUAL_V, USUAL_KHZ, REALIZATIONS, OTHER_V = 0.1, 20.0, 256, 1.0
_OUTPUT_TOLERANCE, _WINDOW_DB = 0.05, 3
_LOWEST_LINES = 5
_LAG_GAIN, _LAG_RAD_S = 4, 2 * math.pi * 40


class Run(NamedTuple):
    data: vlab.Measurement
    loop: vlab.LoopAnalysis


class Goal(NamedTuple):
    output_v: float
    limit_db: int


class Estimates(NamedTuple):
    direct: vlab.FrequencyResponse
    indirect: vlab.FrequencyResponse


def _reference(seed: int, rms: float = USUAL_V, top_khz: float = USUAL_KHZ) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=81_920,
        period=4096,
        band_hz=(0, 1000 * top_khz),
        rms=rms,
        grid="odd-random",
        realizations=8,
        seed=seed,
    )


def measure(bench: Bench, rms: float = USUAL_V, top_khz: float = USUAL_KHZ) -> Run:
    data = bench.measure(_reference(bench.seed, rms, top_khz))
    return Run(data, vlab.analyze_loop(data))


def in_band(bench: Bench, top_khz: float) -> Run:
    return measure(bench, USUAL_V, top_khz)


def truth(bench: Bench, rms: float = USUAL_V) -> vlab.Truth | None:
    return bench.truth(_reference(bench.seed, rms), realizations=16)


def _feedback_path(run: Run) -> vlab.FrequencyResponse:
    if run.loop.inverse_feedback is None:
        raise vlab.InputError("The input is silent at the detection lines: is the loop closed?")
    return run.loop.inverse_feedback


def gain_curves(run: Run, true: vlab.Truth | None) -> list[Curve]:
    gain, path = run.loop.direct, _feedback_path(run)
    curves = [
        Curve("Excited lines", gain.frequency_hz, gain.magnitude_db, style="points"),
        Curve(
            "Detection lines", path.frequency_hz, path.magnitude_db, style="points", color="green"
        ),
    ]
    if true is not None:
        true_db = 20 * np.log10(np.abs(true.response))
        curves.append(Curve("True BLA", true.frequency_hz, true_db, style="dashed", color="orange"))
    return curves


def gains(run: Run) -> dict[str, float]:
    gain = run.loop.direct
    return {
        "low_hz": float(gain.frequency_hz[0]),
        "low_db": float(gain.magnitude_db[0, 0, 0]),
        "top_khz": float(gain.frequency_hz[-1]) / 1000,
        "top_db": float(gain.magnitude_db[-1, 0, 0]),
    }


def divider_check(run: Run) -> Check:
    inverse_db = float(np.median(_feedback_path(run).magnitude_db))
    share = 10 ** (-inverse_db / 20)
    mistakes = {
        "That is 1/C, which the green points show. Turn it over.": 1 / share,
        "That takes the dB as a ratio of powers. A gain takes 20 log.": share**2,
        "That is the magnitude in dB. Turn it into a ratio.": inverse_db,
    }
    return Check(share, 0.2 * share, "", mistakes)


def disturbed_loop(bench: Bench, realizations: int = REALIZATIONS) -> dict[int, Estimates]:
    """A linear loop at each signal-to-noise ratio."""
    from scipy.signal import lti

    seed, lag = bench.seed, lti(_LAG_GAIN * _LAG_RAD_S, [1, _LAG_RAD_S])
    signal = vlab.multisine(
        fs_hz=256, period=256, band_hz=(1, 64), realizations=realizations, seed=seed
    )
    found = {}
    for snr_db in SNRS_DB:
        # The disturbance spreads its power over twice as many lines as the reference.
        disturbance = math.sqrt(2) * 10 ** (-snr_db / 20)
        loop = systems.Feedback(lag, process_noise=disturbance, oversampling=1)
        data = loop.measure(signal, periods=1, seed=seed)
        found[snr_db] = Estimates(vlab.estimate_bla(data, method="direct"), vlab.estimate_bla(data))
    return found


def true_lag(bench: Bench, realizations: int = REALIZATIONS) -> Curve:
    frequency_hz = np.arange(1, 65)
    gain = _LAG_GAIN / np.abs(1 + 2j * np.pi * frequency_hz / _LAG_RAD_S)
    return Curve("True plant", frequency_hz, gain, style="dashed", color="blue")


def estimate_curves(found: Estimates) -> list[Curve]:
    looks = zip(("Direct estimate", "Indirect estimate"), found, ("orange", "black"), strict=True)
    return [
        Curve(label, frf.frequency_hz, np.abs(frf.response), style="points", color=color)
        for label, frf, color in looks
    ]


def low_gain(frf: vlab.FrequencyResponse) -> float:
    """As the student sees it, to two decimals."""
    return round(float(np.abs(frf.response[:_LOWEST_LINES].mean())), 2)


def null_check() -> Check:
    """The direct estimate vanishes where G Srr = C Svv."""
    snr_db = -10 * math.log10(_LAG_GAIN)
    mistakes = {
        "The disturbance must be the stronger of the two, so the SNR is negative.": -snr_db,
        "The SNR is a ratio of powers, which takes 10 log.": 2 * snr_db,
        "That is the plain ratio. Give it in dB.": 1 / _LAG_GAIN,
    }
    return Check(snr_db, 0.7, "dB", mistakes)


def odd_db(distortions: vlab.Distortions) -> float:
    """As the student sees it, to 0.1 dB."""
    level = distortions.levels[0].odd_db
    assert level is not None
    return round(level, 1)


def distortion_curves(loop: vlab.LoopAnalysis) -> list[Curve]:
    def at(label: str, part: vlab.Distortions, odd: bool, color: str) -> Curve:
        lines = part.lines.odd_detection if odd else part.lines.excited
        level_db = 10 * np.log10(part.output_power[lines])
        return Curve(label, part.frequency_hz[lines], level_db, style="points", color=color)

    return [
        at("Output", loop.output, False, "black"),
        at("Odd, as the loop shows it", loop.output, True, "orange"),
        at("Odd, corrected", loop.plant, True, "red"),
    ]


def culprit(seed: int) -> int:
    """0 for the plant, 1 for the actuator, and 2 if all is linear."""
    return int(np.random.default_rng([seed, 11]).choice([0, 0, 1, 1, 2]))


def other_loop(bench: Bench, rms: float = OTHER_V) -> vlab.LoopAnalysis:
    from scipy.signal import lti

    seed, rate, clipper = bench.seed, 2 * math.pi * 50, systems.Saturation(2)
    linear = lti(rate**2, [1, 0.6 * rate, rate**2])
    nonlinear = systems.WienerHammerstein(first=lti(1, 1), nonlinearity=clipper, second=linear)
    plant, actuator = [(nonlinear, 1.0), (linear, clipper), (linear, 1.0)][culprit(seed)]
    loop = systems.Feedback(plant, actuator=actuator, controller=0.8, process_noise=0.02)
    signal = vlab.multisine(
        fs_hz=1000,
        period=1024,
        band_hz=(0, 150),
        rms=rms,
        grid="odd-random",
        realizations=8,
        seed=seed,
    )
    return vlab.analyze_loop(loop.measure(signal, seed=seed))


def against_noise(part: vlab.Distortions) -> list[Curve]:
    """The noise is that at the same lines, so it is corrected whenever they are."""
    lines, noise = part.lines.odd_detection, part.noise_variance_of_mean
    assert noise is not None
    hz, odd = part.frequency_hz[lines], part.output_power[lines]
    excited = part.lines.excited
    return [
        Curve(
            "Output at excited lines",
            part.frequency_hz[excited],
            decibels(part.output_power[excited]),
        ),
        Curve("Odd detection lines", hz, decibels(odd), style="points", color="red"),
        Curve("Their noise", hz, decibels(noise[lines]), color="green"),
    ]


def goal(seed: int) -> Goal:
    rng = np.random.default_rng([seed, 12])
    return Goal(int(rng.integers(13, 22)) / 10, int(rng.integers(-46, -35)))


def achieved(run: Run) -> dict[str, float]:
    return {
        "output_v": float(run.data.y.std()),
        "top_khz": gains(run)["top_khz"],
        "own_db": odd_db(run.loop.plant),
        "shown_db": odd_db(run.loop.output),
    }


def grade_challenge(run: Run, wanted: Goal) -> Feedback:
    found = achieved(run)
    if abs(found["output_v"] / wanted.output_v - 1) > _OUTPUT_TOLERANCE:
        return Feedback(
            False, f"The output is {found['output_v']:.2f} V rms: change the reference."
        )
    own = f"The amplifier's own odd level is {found['own_db']:.1f} dB"
    if found["own_db"] > wanted.limit_db:
        return Feedback(False, f"{own}, so u is too large. Which frequencies need the largest u?")
    return Feedback(
        found["own_db"] >= wanted.limit_db - _WINDOW_DB, f"{own}, so the band can be wider."
    )


def solve(bench: Bench) -> dict[str, float]:
    """The hint's recipe."""
    wanted, top_khz = goal(bench.seed), 5.0
    rms = round(USUAL_V * wanted.output_v / achieved(measure(bench))["output_v"], 3)
    for _ in range(6):
        run = measure(bench, rms, top_khz)
        if grade_challenge(run, wanted).right:
            break
        room_db = wanted.limit_db - _WINDOW_DB / 2 - achieved(run)["own_db"]
        top_khz = round(min(max(top_khz * 2 ** (room_db / 12), 1), USUAL_KHZ), 1)
    return {"rms": rms, "top": top_khz}
