"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Curve, Feedback, decibels

ACCURACY_DB, USE_MV, BUDGET = -40.0, 20, 36
VERDICTS = ("Not decided yet", "A linear model will do", "It needs a nonlinear model")
_FS_HZ, _PERIOD, _SHOWN_HZ = 1220, 1024, 300
QUIET_MV, _NOISY_MV = 0.05, 1.6
_MARGIN_TOLERANCE_DB = 1.0


class Design(NamedTuple):
    rms_mv: float = USE_MV
    grid: Literal["full", "odd", "odd-random"] = "odd-random"
    realizations: int = 8
    periods: int = 2


class Gain(NamedTuple):
    models: vlab.Comparison
    linear_db: float  # the errors that the distortion analysis predicts
    nonlinear_db: float


class Secret(NamedTuple):
    plant: systems.Duffing
    truth: vlab.Truth


def box(seed: int, number: int = 1) -> systems.Duffing:
    """Its distortion is even or odd, and well above or well under what is allowed."""
    rng = np.random.default_rng([seed, number])
    rate = 2 * math.pi * rng.uniform(70, 85)
    # The second box is measured with few realizations, whose level scatters more.
    size = rng.choice([1, 1 / 16 if number == 1 else 1 / 32])
    k2, k3 = rng.choice([(0.6, 0), (0, 5)]) * size
    noise = (QUIET_MV if number == 1 else _NOISY_MV) / 1000
    return systems.Duffing(m=1 / rate**2, d=0.14 / rate, k1=1, k2=k2, k3=k3, output_noise=noise)


def _signal(seed: int, design: Design) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=_FS_HZ,
        period=_PERIOD,
        band_hz=(0, 200),
        rms=design.rms_mv / 1000,
        grid=design.grid,
        realizations=design.realizations,
        seed=seed,
    )


def _measure(seed: int, design: Design, number: int = 1) -> vlab.Measurement:
    return box(seed, number).measure(_signal(seed, design), periods=design.periods, seed=seed)


def classical_tests(bench: Bench, rms_mv: float = USE_MV) -> vlab.LinearityTests:
    signal = _signal(bench.seed, Design(rms_mv, "full"))
    return vlab.measure_linearity(box(bench.seed), signal, seed=bench.seed)


def analyse(bench: Bench, rms_mv: float = USE_MV) -> vlab.Analysis:
    return vlab.analyze(_measure(bench.seed, Design(rms_mv)), accuracy_db=ACCURACY_DB)


def open_box(bench: Bench, rms_mv: float = USE_MV) -> Secret:
    plant = box(bench.seed)
    return Secret(plant, plant.truth(_signal(bench.seed, Design(rms_mv)), realizations=64))


def levels(run: vlab.Analysis) -> dict[str, float]:
    """As the student sees them, to 0.1 dB."""
    measured = vars(run.levels[0]).items()
    return {name: round(value, 1) for name, value in measured if value is not None}


def is_odd(run: vlab.Analysis) -> bool:
    return levels(run)["odd_db"] > levels(run)["even_db"]


def verdict_option(run: vlab.Analysis) -> int:
    """Even before odd, and within each, linear before nonlinear."""
    return 2 * is_odd(run) + (not run.verdicts[0].linear_enough)


def limit_check(run: vlab.Analysis) -> Check:
    margin_db = ACCURACY_DB - max(levels(run)["odd_db"], levels(run)["even_db"])
    slope, other = (12, 6) if is_odd(run) else (6, 12)
    limit_mv = USE_MV * 2 ** (margin_db / slope)
    mistakes = {
        f"That takes {other} dB for each doubling. Which kind of distortion does your box have?": (
            USE_MV * 2 ** (margin_db / other)
        ),
        "That goes the wrong way. More input gives more distortion.": USE_MV**2 / limit_mv,
    }
    return Check(limit_mv, 0.15 * limit_mv, "mV", mistakes)


def compare(bench: Bench, noise_mv: float = QUIET_MV) -> Gain:
    plant = replace(box(bench.seed), output_noise=noise_mv / 1000)
    data = plant.measure(_signal(bench.seed, Design()), seed=bench.seed)
    found = vlab.analyze_distortions(data)
    noise, gain_db = found.noise_variance_of_mean, vlab.predict_gain_db(found)
    assert noise is not None
    assert gain_db is not None
    noise_db = 10 * math.log10(found.periods * noise[1:].sum() / found.output_power[1:].sum())
    return Gain(vlab.compare_models(data, poles=2, degree=3), noise_db + gain_db, noise_db)


def errors(found: Gain) -> dict[str, float]:
    """As the student sees them, to 0.1 dB."""
    linear_db, noise_db = round(found.linear_db, 1), round(found.nonlinear_db, 1)
    return {
        "linear_db": found.models.linear.error_db,
        "nonlinear_db": found.models.nonlinear.error_db,
        "both_db": linear_db,
        "noise_db": noise_db,
        "predicted_db": linear_db - noise_db,
    }


def error_rows(found: Gain) -> list[list[str]]:
    rows = (
        ("Linear", found.linear_db, found.models.linear),
        ("Nonlinear", found.nonlinear_db, found.models.nonlinear),
    )
    return [
        [name, f"{predicted_db:.1f}", f"{fit.error_db:.1f}", f"{1000 * fit.error_rms:.3f}"]
        for name, predicted_db, fit in rows
    ]


def error_curves(found: Gain) -> list[Curve]:
    """The power at each line, averaged over the periods that the models simulated."""
    hz = np.fft.rfftfreq(_PERIOD, 1 / _FS_HZ)
    shown = (hz > 0) & (hz < _SHOWN_HZ)
    signals = (
        ("Error of the linear model", found.models.linear.error, "red"),
        ("Error of the nonlinear model", found.models.nonlinear.error, "green"),
    )
    curves = []
    for label, x, color in signals:
        power = np.mean(abs(np.fft.rfft(x.reshape(-1, _PERIOD), norm="forward")) ** 2, axis=0)
        curves.append(Curve(label, hz[shown], decibels(power[shown]), style="points", color=color))
    return curves


def break_even_check(found: Gain) -> Check:
    """A perfect model gains 3 dB where the noise is as large as the distortion."""
    linear, nonlinear = found.models.linear, found.models.nonlinear
    distortion_mv = 1000 * math.sqrt(linear.error_rms**2 - nonlinear.error_rms**2)
    mistakes = {
        "That is as large as the output. Compare the noise with the distortion.": (
            1000 * float(linear.data.y.std())
        ),
        "That is in V. Give it in mV.": distortion_mv / 1000,
    }
    return Check(distortion_mv, 0.28 * distortion_mv, "mV", mistakes)


def attempt(bench: Bench, *settings: Any) -> tuple[Design, vlab.Analysis]:
    design = Design(*settings)
    if (cost := design.realizations * (design.periods + 1)) > BUDGET:
        raise vlab.InputError(f"M × (P + 1) is {cost}, and you have time for {BUDGET} periods.")
    return design, vlab.analyze(_measure(bench.seed, design, 2), accuracy_db=ACCURACY_DB)


def margin_db(run: vlab.Analysis) -> float:
    """How far the highest level lies under the limit."""
    return round(ACCURACY_DB - max(levels(run).values()), 1)


def grade_challenge(design: Design, run: vlab.Analysis, verdict: str, margin: float) -> Feedback:
    measured, enough = run.levels[0], run.verdicts[0].linear_enough
    faults = []
    if abs(design.rms_mv / USE_MV - 1) > 0.1:
        faults.append(
            f"A test at {design.rms_mv:g} mV does not settle what happens at {USE_MV} mV."
        )
    if measured.odd_db is None and measured.total_db is None:
        faults.append("With no detection lines and one realization, odd distortion stays unseen.")
    elif design.realizations < 2:
        faults.append("The distortion of one realization is a matter of luck: take at least two.")
    if measured.noise_db is None:
        faults.append("One period cannot tell distortion from noise.")
    elif measured.noise_db > ACCURACY_DB - 6 or (enough is None and not faults):
        faults.append(f"The noise level is {measured.noise_db:.1f} dB: average more periods.")
    if faults:
        return Feedback(False, " ".join(faults))
    if verdict == VERDICTS[0]:
        return Feedback(False, "This experiment can decide. Now give your verdict and margin.")
    # One message for both, so that trying the other verdict tells nothing.
    return Feedback(
        verdict == VERDICTS[1 if enough else 2]
        and abs(margin - margin_db(run)) <= _MARGIN_TOLERANCE_DB,
        "Your verdict and margin do not both follow from your data. Take its highest level.",
    )


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    design, run = attempt(bench, USE_MV, "odd-random", 2, BUDGET // 2 - 1)
    verdict = VERDICTS[1 if max(levels(run).values()) < ACCURACY_DB else 2]
    names = ("rms", "grid", "realizations", "periods", "verdict", "margin")
    return dict(zip(names, (*design, verdict, margin_db(run)), strict=True))
