"""The steps of this lesson, in order."""

from __future__ import annotations

import numpy as np

import vlab
from lessons import Step

from . import experiment, picture
from .experiment import CORRELATION, CORRELATIONS

_FREQUENCY = "Frequency (Hz)"
_RMS = "Input rms value (% of the travel)"
_AXES = (1, 2, 3, 4, 5, 6)


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks(
        "~Vanes|and valve",
        "~Manifolds and|turbocharger",
        "Sensors",
        signals=("2 inputs", "3 outputs"),
    )
    label = "Angle between the records (degrees)"
    step.live("picture", picture.two_records, label, picture.ANGLES_DEG, 50)
    step.say("set-up")


def _pressure(step: Step, frf: vlab.FrequencyResponse, truth: vlab.Truth | None = None) -> None:
    curves = experiment.pressure_curves(frf, truth)
    step.plot(
        *curves, x=_FREQUENCY, y="Magnitude (dB re 1 kPa/%)", title="The FRFs to the pressure"
    )


def _zipper(step: Step) -> None:
    step.say("zipper")
    if (run := step.run("zipper", experiment.zippered)) is None:
        return
    shown, _ = step.vary("zipper", experiment.zippered, _RMS, (1, 2, 3, 4, 6, 8), 3)
    curves = experiment.zipper_curves(shown)
    step.plot(*curves, x="Line (number)", y="Amplitude (%)", title="The inputs, at lines 1 to 32")
    _pressure(step, shown.frf, step.reveal("zipper", experiment.truth))
    step.levels(shown)
    step.explain("zipper", **experiment.pressure_levels(run))
    step.check("detection", experiment.detection_check(run))
    step.check("product", experiment.product_check(run))


def _conditioning(step: Step) -> None:
    step.say("conditioning")
    if (runs := step.run("conditioning", experiment.three_designs)) is None:
        return
    label = "Correlation of the inputs that are nearly alike"
    shown, _ = step.vary("conditioning", experiment.three_designs, label, CORRELATIONS, CORRELATION)
    curves = experiment.condition_curves(shown)
    step.plot(*curves, x=_FREQUENCY, y="Condition number (dB)", title="The matrix of inputs")
    step.plot(
        *experiment.noise_curves(shown),
        x=_FREQUENCY,
        y="Deviation (dB re 1 kPa/%)",
        title="Noise on the FRF from VGT to pressure",
    )
    conditions = {name: experiment.conditions(frf) for name, frf in shown.items()}
    rows = [
        [
            name,
            f"{np.median(each):.1f}",
            f"{each.max():.1f}",
            f"{experiment.mean_noise_db(frf):.1f}",
        ]
        for (name, each), frf in zip(conditions.items(), shown.values(), strict=True)
    ]
    header = ["Design", "Median condition", "Worst condition", "Mean noise (dB re 1 kPa/%)"]
    step.table("Over all lines", header, rows)
    _, worst, alike = (experiment.conditions(frf).max() for frf in runs.values())
    worst_db, alike_db = 20 * np.log10([worst, alike])
    step.explain("conditioning", worst=worst, alike=alike, worst_db=worst_db, alike_db=alike_db)
    step.fold("derivation")
    rise_db, first = experiment.allowed_rise_db(step.seed), experiment.first_record(step.seed)
    step.check("correlation", experiment.correlation_check(step.seed), rise_db=rise_db)
    step.check("singular", experiment.singular_check(step.seed), first=first)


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
    shown, _ = step.vary("robot", experiment.robot, "Realizations M", (2, 3, 4, 6, 9), 3)
    input = step.option("torque", "Show from the torque of motor", _AXES) - 1
    output = step.option("acceleration", "to the acceleration of motor", _AXES) - 1
    step.chart(shown, output=output, input=input)
    total_db, noise_db = experiment.deviations_db(frf, output, input)
    condition = np.median(experiment.conditions(frf))
    step.explain("robot", total_db=total_db, noise_db=noise_db, condition=condition)
    step.check("duration", experiment.duration_check(frf))
    step.choose("remedy")


def _challenge(step: Step) -> None:
    target_db = experiment.target_db(step.seed)
    step.say(
        "challenge",
        budget_s=experiment.BUDGET_S,
        spacing_hz=experiment.SPACING_HZ,
        target_db=target_db,
        margin_db=experiment.MARGIN_DB,
    )
    tried = step.challenge(
        experiment.attempt,
        step.option("design", "Design", ["zippered", "orthogonal"]),
        step.option("grid", "Grid", ["full", "odd"]),
        step.option("period", "Samples N in a period", experiment.PERIODS),
        step.number("realizations", "Realizations M", 3, 2, 8),
        step.number("rms", _RMS, 3.0, 2, 10, 0.1),
    )
    if tried is None:
        return
    design, frf = tried
    found = {"rms": design.rms, "total_db": experiment.worst_db(frf)}
    step.task("challenge", experiment.grade_challenge(design, frf, target_db), **found)
    _pressure(step, frf)
    rows = [
        [channel.name, f"{experiment.total_db(frf, experiment.PRESSURE, at):.1f}"]
        for at, channel in enumerate(frf.inputs)
    ]
    step.table("Relative to the FRF, over all lines", ["From", "Total deviation (dB)"], rows)


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Zipper": _zipper,
    "Conditioning": _conditioning,
    "Robot": _robot,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
