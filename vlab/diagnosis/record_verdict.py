"""The verdict on data that is not periodic."""

from __future__ import annotations

from dataclasses import dataclass

from vlab.core.power import level_db, percent
from vlab.diagnosis.verdict import Verdict, wanted_accuracy

_MARGIN = 2  # standard errors
_TWO_LEVELS = (
    "That holds for these two levels of the input. To test the values between them, add a third."
)
_PERIODIC = "use a multisine on the odd-random grid, with 4 or more realizations of 2 periods"


@dataclass(frozen=True)
class Findings:
    """For one output. Powers are shares of the output's."""

    unexplained_db: float
    error_db: float  # its standard error
    left_out_db: float  # the same level on data that was left out of the fit
    nonlinear: float  # what nonlinear terms clearly explain
    varied: bool  # whether the input could have shown a nonlinearity
    simple: bool  # whether the output is so few sines that a linear model fits it anyway
    binary: bool  # whether an input has only two levels
    excuse: str | None  # a fault of the measurement that is as large as what is unexplained


def judge_record(findings: Findings, accuracy_db: float) -> Verdict:
    wanted, level = wanted_accuracy(accuracy_db), findings.unexplained_db
    left = f"{level:.1f} ± {findings.error_db:.1f} dB"
    open_question = f"This measurement cannot tell whether a linear model meets {wanted}"
    nonlinear = findings.nonlinear if findings.varied and not findings.excuse else 0.0
    distortion_db, margin = level_db(nonlinear), _MARGIN * findings.error_db
    enough: bool | None = None
    if not findings.varied:
        text = (
            f"{open_question}. It leaves {left} unexplained, but some linear system always fits a "
            "single step or hit, or copies of it. To test linearity, add one of another size."
        )
    elif level <= accuracy_db and findings.simple:
        text = (
            f"{open_question}. It leaves {left} unexplained, but nearly all of the output is a few "
            "sines, which some linear system always fits. Use an input with more frequencies."
        )
    elif max(level + margin, findings.left_out_db) <= accuracy_db:
        enough = True
        text = (
            f"At this level of excitation a linear model meets {wanted}: it leaves {left} "
            "unexplained. "
        )
        text += _TWO_LEVELS if findings.binary else "No further measurement is needed for that."
    elif distortion_db - margin > accuracy_db:
        enough = False
        text = (
            f"A linear model does not meet {wanted}: it leaves {left} unexplained, and nonlinear "
            f"terms explain at least {distortion_db:.1f} dB ({percent(distortion_db)} of the "
            f"output). To measure all of the distortion, {_PERIODIC}."
        )
    elif level <= accuracy_db:
        text = (
            f"{open_question}: it leaves {left} unexplained, and {findings.left_out_db:.1f} dB of "
            "the data that was kept aside as a test. That is too close to the limit. Measure for "
            "longer."
        )
    elif findings.excuse:
        text = f"{open_question}: it leaves {left} unexplained, but {findings.excuse}."
    else:
        text = (
            f"{open_question}: it leaves {left} unexplained, which may be noise or distortion. To "
            f"separate them, {_PERIODIC}."
        )
    return Verdict(
        linear_enough=enough,
        distortion_db=distortion_db if nonlinear else None,
        accuracy_db=accuracy_db,
        dominant="unknown",
        next_grid="odd-random",
        next_periods=2,
        next_realizations=4,
        possible_gain_db=None,
        text=text,
    )
