"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, picture
from .experiment import JUMP_DEGREE, JUMP_DEGREES, RANGE_V, error_at

_INPUT, _OUTPUT = "Input (V)", "Output (V)"


def _question(step: Step) -> None:
    step.say("intro")
    step.live("line", picture.line, "Gain a", picture.GAINS, 0.64)
    step.blocks("~Sensor|atan u")
    step.say("set-up")


def _methods(step: Step) -> None:
    step.say("methods")
    if (run := step.run("methods", experiment.two_methods, label="Measure and fit")) is None:
        return
    label, ranges_v = "Largest input (V)", (0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0)
    shown, range_v = step.vary("methods", experiment.two_methods, label, ranges_v, RANGE_V)
    degree = step.option("methods-shown", "Show the degree", list(run.taylor), 7)
    shapes = experiment.shape_curves(shown, degree, range_v)
    step.plot(*shapes, x=_INPUT, y=_OUTPUT, title=f"Degree {degree}")
    errors = experiment.error_curves(shown, range_v)
    step.plot(*errors, x=_INPUT, y="Error (dB re 1 V)", title="The error for each degree")
    step.explain(
        "methods",
        taylor_3=error_at(run.taylor[3], 3),
        taylor_11=error_at(run.taylor[11], 3),
        fitted_3=error_at(run.fitted[3], 3),
        fitted_11=error_at(run.fitted[11], 3),
    )
    step.check("crossing", experiment.crossing_check(run))
    step.choose("narrow")


def _jump(step: Step) -> None:
    step.say("jump")
    if (fits := step.run("jump", experiment.jump, label="Measure and fit")) is None:
        return
    shown, _ = step.vary("jump", experiment.jump, "Highest degree", JUMP_DEGREES, JUMP_DEGREE)
    step.plot(*experiment.jump_curves(shown), x=_INPUT, y=_OUTPUT, title="Polynomials for a relay")
    errors = {degree: experiment.jump_errors(each) for degree, each in shown.items()}
    step.table(
        "The error from −3 to 3 V",
        ["Degree", "rms error (V)", "Largest error (V)"],
        [[str(degree), f"{rms:.3f}", f"{most:.2f}"] for degree, (rms, most) in errors.items()],
    )
    step.explain("jump", largest=experiment.jump_errors(fits[JUMP_DEGREE])[1])
    target, check = experiment.needed_check(step.seed)
    step.check("needed", check, target=target)
    step.choose("promise")


def _distribution(step: Step) -> None:
    step.say("inputs")
    if (runs := step.run("inputs", experiment.three_inputs, label="Measure and fit")) is None:
        return
    values = (0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
    shown, rms = step.vary("inputs", experiment.three_inputs, "rms value (V)", values, 1.0)
    densities = experiment.histograms(shown, rms)
    step.plot(*densities, x=_INPUT, y="Density (1/V)", title="Where each input spends its time")
    lines = experiment.line_curves(shown, rms)
    step.plot(*lines, x=_INPUT, y=_OUTPUT, title="The best lines, for positive inputs")
    header, rows = (
        ["Input", "Best gain"],
        [[name, f"{run.gain:.3f}"] for name, run in shown.items()],
    )
    if (truth := step.reveal("inputs", experiment.true_gains)) is not None:
        header.append("True best gain")
        rows = [[*row, f"{gain:.3f}"] for row, gain in zip(rows, truth, strict=True)]
    step.table(f"Three inputs of {rms:g} V rms", header, rows)
    step.explain("inputs", gaussian=runs["Gaussian"].gain, sine=runs["Sine"].gain)
    step.fold("weights")
    played, her_rms, her_gain = experiment.fourth_engineer(step.seed)
    step.choose("engineer", played, rms=her_rms, gain=her_gain)
    volts, check = experiment.binary_check(step.seed)
    step.check("binary", check, volts=volts)


def _challenge(step: Step) -> None:
    step.say(
        "challenge",
        excess=experiment.ALLOWED_EXCESS,
        degree=experiment.MOST_DEGREE,
    )
    tried = step.challenge(
        experiment.attempt,
        step.option("distribution", "Input", list(experiment.DISTRIBUTIONS)),
        step.number("rms", "rms value (V)", 0.5, 0.2, 3, 0.05),
        step.number("degree", "Degree", 3, 1, 9),
        label="Measure and fit",
    )
    densities = experiment.use_curves(experiment.use_of(step.seed), tried)
    step.plot(*densities, x=_INPUT, y="Density (1/V)", title="The input in use")
    if tried is None:
        return
    feedback = experiment.grade_challenge(tried)
    step.task("challenge", feedback, error_mv=tried.error_mv, best_mv=tried.best_mv)
    step.plot(experiment.attempt_curve(tried), x=_INPUT, y="Error (mV)", title="Your model in use")


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Two methods": _methods,
    "A jump": _jump,
    "Distribution": _distribution,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
