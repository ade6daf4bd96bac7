"""The steps of this lesson, in order."""

from __future__ import annotations

import numpy as np

from lessons import Step

from . import experiment
from .experiment import PRESSURE

_FREQUENCY = "Frequency (Hz)"
_AXES = (1, 2, 3, 4, 5, 6)


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks(
        "~Vanes|and valve",
        "~Manifolds and|turbocharger",
        "Sensors",
        signals=("2 inputs", "3 outputs"),
    )
    step.say("set-up")


def _zipper(step: Step) -> None:
    step.say("zipper")
    if (run := step.run("zipper", experiment.zippered)) is None:
        return
    curves = experiment.zipper_curves(run)
    step.plot(*curves, x="Line (number)", y="Amplitude (%)", title="The inputs, at the first lines")
    step.chart(run.frf, output=PRESSURE, truth=step.reveal("zipper", experiment.truth))
    step.levels(run)
    step.explain("zipper", **experiment.pressure_levels(run))
    step.check("share", experiment.share_check(run))


def _conditioning(step: Step) -> None:
    step.say("conditioning")
    if (runs := step.run("conditioning", experiment.three_designs)) is None:
        return
    curves = experiment.condition_curves(runs)
    step.plot(*curves, x=_FREQUENCY, y="Condition number (dB)", title="The matrix of inputs")
    step.plot(
        *experiment.noise_curves(runs),
        x=_FREQUENCY,
        y="Deviation (dB re 1 kPa/%)",
        title="Noise on the FRF from VGT to pressure",
    )
    conditions = {name: experiment.conditions(frf) for name, frf in runs.items()}
    rows = [
        [
            name,
            f"{np.median(each):.1f}",
            f"{each.max():.1f}",
            f"{experiment.mean_noise_db(frf):.1f}",
        ]
        for (name, each), frf in zip(conditions.items(), runs.values(), strict=True)
    ]
    header = ["Design", "Median condition", "Worst condition", "Mean noise (dB)"]
    step.table("Over all lines", header, rows)
    _, worst, alike = (each.max() for each in conditions.values())
    step.explain("conditioning", worst=worst, alike=alike)
    step.check("magnified", experiment.magnification_check(runs))


def _robot(step: Step) -> None:
    step.say("robot")
    step.blocks(
        "~6 motors|with friction",
        "~Flexible gears|and links",
        back="Position control",
        signals=("r", "y"),
        inner=(0, "u"),
    )
    if (frf := step.run("robot", experiment.robot)) is None:
        return
    input = step.option("torque", "Show from the torque of motor", _AXES) - 1
    output = step.option("acceleration", "to the acceleration of motor", _AXES) - 1
    step.chart(frf, output=output, input=input)
    total_db, noise_db = experiment.deviations_db(frf, output, input)
    condition = np.median(experiment.conditions(frf))
    step.explain("robot", total_db=total_db, noise_db=noise_db, condition=condition)
    step.check("duration", experiment.duration_check(frf))
    step.choose("remedy")


def _challenge(step: Step) -> None:
    step.say(
        "challenge",
        budget_s=experiment.BUDGET_S,
        spacing_hz=experiment.SPACING_HZ,
        target_db=experiment.TARGET_DB,
    )
    tried = step.challenge(
        experiment.attempt,
        step.option("design", "Design", ["zippered", "orthogonal"]),
        step.option("grid", "Grid", ["full", "odd"]),
        step.option("period", "Samples N in a period", experiment.PERIODS),
        step.number("realizations", "Realizations M", 3, 2, 8),
    )
    if tried is None:
        return
    design, frf = tried
    found = {"duration_s": design.duration_s, "total_db": experiment.worst_db(frf)}
    step.task("challenge", experiment.grade_challenge(design, frf), **found)
    step.chart(frf, output=PRESSURE)


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Zipper": _zipper,
    "Conditioning": _conditioning,
    "Robot": _robot,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
