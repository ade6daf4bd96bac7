"""The measurements of this lesson, and the answers that follow from them."""

from __future__ import annotations

import math
from typing import Any, Literal, NamedTuple

import numpy as np

import systems
import vlab
from lessons import Bench, Check, Feedback

ACCURACY_DB, USE_MV, BUDGET = -40.0, 20, 36
VERDICTS = ("Not decided yet", "A linear model will do", "It needs a nonlinear model")
_QUIET_V, _NOISY_V = 5e-5, 1.6e-3


class Design(NamedTuple):
    rms_mv: float = USE_MV
    grid: Literal["full", "odd", "odd-random"] = "odd-random"
    realizations: int = 8
    periods: int = 2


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
    noise = _QUIET_V if number == 1 else _NOISY_V
    return systems.Duffing(m=1 / rate**2, d=0.14 / rate, k1=1, k2=k2, k3=k3, output_noise=noise)


def _signal(seed: int, design: Design) -> vlab.Multisine:
    return vlab.multisine(
        fs_hz=1220,
        period=1024,
        band_hz=(0, 200),
        rms=design.rms_mv / 1000,
        grid=design.grid,
        realizations=design.realizations,
        seed=seed,
    )


def _measure(seed: int, design: Design, number: int = 1) -> vlab.Measurement:
    return box(seed, number).measure(_signal(seed, design), periods=design.periods, seed=seed)


def classical_tests(bench: Bench) -> vlab.LinearityTests:
    signal = _signal(bench.seed, Design(grid="full"))
    return vlab.measure_linearity(box(bench.seed), signal, seed=bench.seed)


def analyse(bench: Bench) -> vlab.Analysis:
    return vlab.analyze(_measure(bench.seed, Design()), accuracy_db=ACCURACY_DB)


def open_box(bench: Bench) -> Secret:
    plant = box(bench.seed)
    return Secret(plant, plant.truth(_signal(bench.seed, Design()), realizations=64))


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
    return Check(limit_mv, 0.1 * limit_mv, "mV", mistakes)


def compare(bench: Bench) -> vlab.Comparison:
    return vlab.compare_models(_measure(bench.seed, Design()), poles=2, degree=3)


def errors(found: vlab.Comparison) -> dict[str, float]:
    """As the student sees them, to 0.1 dB."""
    return {
        "linear_db": round(found.linear.error_db, 1),
        "nonlinear_db": round(found.nonlinear.error_db, 1),
    }


def gain_check(found: vlab.Comparison) -> Check:
    linear_db, nonlinear_db = errors(found).values()
    left = 10 ** ((nonlinear_db - linear_db) / 20)
    mistakes = {
        "That is the share of the power. For rms values, divide the dB by 20.": 100 * left**2,
        "That is the plain ratio. Multiply it by 100 to get a percentage.": left,
        "That is the inverse. The nonlinear model has the smaller error.": 100 / left,
    }
    return Check(100 * left, 6 * left, "%", mistakes)


def attempt(bench: Bench, *settings: Any) -> tuple[Design, vlab.Analysis]:
    design = Design(*settings)
    if (cost := design.realizations * (design.periods + 1)) > BUDGET:
        raise vlab.InputError(f"M × (P + 1) is {cost}, and you have time for {BUDGET} periods.")
    return design, vlab.analyze(_measure(bench.seed, design, 2), accuracy_db=ACCURACY_DB)


def grade_challenge(design: Design, run: vlab.Analysis, verdict: str) -> Feedback:
    measured, enough = run.levels[0], run.verdicts[0].linear_enough
    faults = []
    if abs(design.rms_mv / USE_MV - 1) > 0.1:
        faults.append(f"A test at {design.rms_mv:g} mV does not settle what happens at {USE_MV}.")
    if measured.odd_db is None and measured.total_db is None:
        faults.append("With no detection lines and one realization, odd distortion stays unseen.")
    if measured.noise_db is None:
        faults.append("One period cannot tell distortion from noise.")
    elif measured.noise_db > ACCURACY_DB - 6 or (enough is None and not faults):
        faults.append(f"The noise is at {measured.noise_db:.1f} dB: average more periods.")
    if faults:
        return Feedback(False, " ".join(faults))
    if verdict == VERDICTS[0]:
        return Feedback(False, "This experiment can decide. Read its table, and give your verdict.")
    wrong = "Your data says otherwise. Compare its highest level with −40 dB."
    return Feedback(verdict == VERDICTS[1 if enough else 2], wrong)


def solve(bench: Bench) -> dict[str, float | str]:
    """The hint's recipe."""
    design, run = attempt(bench, USE_MV, "odd-random", 2, BUDGET // 2 - 1)
    verdict = VERDICTS[1 if max(levels(run).values()) < ACCURACY_DB else 2]
    names = ("rms", "grid", "realizations", "periods", "verdict")
    return dict(zip(names, (*design, verdict), strict=True))
