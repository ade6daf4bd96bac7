"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback

SNRS_DB = (20, 10, 0)
_USUAL_V, _USUAL_KHZ = 0.1, 20.0
_LEAST_OUTPUT_V, _LEAST_KHZ, _MOST_DISTORTION_DB = 2.0, 3.0, -40.0
_LOWEST_LINES = 5
_LAG_GAIN, _LAG_RAD_S = 4, 2 * math.pi * 40


class Run(NamedTuple):
    data: vlab.Measurement
    loop: vlab.LoopAnalysis


class Estimates(NamedTuple):
    direct: vlab.FrequencyResponse
    indirect: vlab.FrequencyResponse


def _reference(seed: int, rms: float = _USUAL_V, top_khz: float = _USUAL_KHZ) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=81_920,
        period=4096,
        band_hz=(0, 1000 * top_khz),
        rms=rms,
        grid="odd-random",
        realizations=8,
        seed=seed,
    )


def measure(bench: Bench, rms: float = _USUAL_V, top_khz: float = _USUAL_KHZ) -> Run:
    data = bench.measure(_reference(bench.seed, rms, top_khz))
    return Run(data, vlab.analyze_loop(data))


def truth(bench: Bench) -> vlab.Truth | None:
    return bench.truth(_reference(bench.seed), realizations=16)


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
        "That is the level in dB. Turn it into a ratio.": inverse_db,
    }
    return Check(share, 0.2 * share, "", mistakes)


def disturbed_loop(bench: Bench) -> dict[int, Estimates]:
    """A linear loop at each signal-to-noise ratio."""
    from scipy.signal import lti

    seed, lag = bench.seed, lti(_LAG_GAIN * _LAG_RAD_S, [1, _LAG_RAD_S])
    signal = vlab.multisine(fs_hz=256, period=256, band_hz=(1, 64), realizations=256, seed=seed)
    found = {}
    for snr_db in SNRS_DB:
        # The disturbance spreads its power over twice as many lines as the reference.
        disturbance = math.sqrt(2) * 10 ** (-snr_db / 20)
        loop = systems.Feedback(lag, process_noise=disturbance, oversampling=1)
        data = loop.measure(signal, periods=1, seed=seed)
        found[snr_db] = Estimates(vlab.estimate_bla(data, method="direct"), vlab.estimate_bla(data))
    return found


def true_lag(bench: Bench) -> Curve:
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


def bias_check(found: dict[int, Estimates]) -> Check:
    direct, indirect = map(low_gain, found[0])
    return Check.of_decibels(20 * math.log10(indirect / direct), 0.3, "amplitude")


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


def suppression_check(loop: vlab.LoopAnalysis) -> Check:
    gap_db = odd_db(loop.plant) - odd_db(loop.output)
    factor = 10 ** (gap_db / 20)
    mistakes = {
        "That is the factor of the power. For rms values, divide the dB by 20.": factor**2,
        "That is the difference in dB. Turn it into a factor.": gap_db,
        "That is the inverse. Turn the fraction over.": 1 / factor,
    }
    return Check(factor, 0.08 * factor, "", mistakes)


def other_loop(bench: Bench) -> vlab.LoopAnalysis:
    seed = bench.seed
    signal = vlab.multisine(
        fs_hz=1000, period=1024, band_hz=(0, 150), grid="odd-random", realizations=4, seed=seed
    )
    return vlab.analyze_loop(systems.create("feedback").measure(signal, seed=seed))


def achieved(run: Run) -> dict[str, float]:
    return {
        "output_v": float(run.data.y.std()),
        "top_khz": gains(run)["top_khz"],
        "own_db": odd_db(run.loop.plant),
        "shown_db": odd_db(run.loop.output),
    }


def grade_challenge(run: Run) -> Feedback:
    found, faults = achieved(run), []
    if found["output_v"] < _LEAST_OUTPUT_V:
        faults.append(f"The output is only {found['output_v']:.3f} V rms: raise the reference.")
    # The highest excited line may lie a few lines under the edge of the band.
    if found["top_khz"] < 0.96 * _LEAST_KHZ:
        faults.append(f"The band ends at {found['top_khz']:.1f} kHz: widen it.")
    if found["own_db"] > _MOST_DISTORTION_DB:
        faults.append(
            f"The amplifier's own odd distortion is {found['own_db']:.1f} dB. Its input u is too "
            "large: which frequencies need the most of it?"
        )
    return Feedback(not faults, " ".join(faults))


def solve(bench: Bench) -> dict[str, float]:
    """The hint's recipe: just enough output, in just enough band."""
    gain = achieved(measure(bench))["output_v"] / _USUAL_V
    return {"rms": round(1.05 * _LEAST_OUTPUT_V / gain, 2), "top": _LEAST_KHZ}
