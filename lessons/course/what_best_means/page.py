"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment
from .experiment import error_at

_INPUT, _OUTPUT = "Input (V)", "Output (V)"


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("~Sensor|atan u")
    step.say("set-up")


def _methods(step: Step) -> None:
    step.say("methods")
    if (run := step.run("methods", experiment.two_methods, label="Measure and fit")) is None:
        return
    degree = step.option("methods-shown", "Show the degree", list(run.taylor), 7)
    step.plot(*experiment.shape_curves(run, degree), x=_INPUT, y=_OUTPUT, title=f"Degree {degree}")
    for title, polynomials in (("Taylor", run.taylor), ("Least squares", run.fitted)):
        curves = experiment.error_curves(polynomials)
        step.plot(*curves, x=_INPUT, y="Error (dB re 1 V)", title=f"{title}: the size of the error")
    step.explain(
        "methods",
        taylor_3=error_at(run.taylor[3], 3),
        taylor_11=error_at(run.taylor[11], 3),
        fitted_3=error_at(run.fitted[3], 3),
        fitted_11=error_at(run.fitted[11], 3),
    )
    step.check("crossing", experiment.crossing_check(run))


def _jump(step: Step) -> None:
    step.say("jump")
    if (fits := step.run("jump", experiment.jump, label="Measure and fit")) is None:
        return
    step.plot(*experiment.jump_curves(fits), x=_INPUT, y=_OUTPUT, title="Polynomials for a relay")
    errors = {degree: experiment.jump_errors(each) for degree, each in fits.items()}
    step.table(
        "The error from −3 to 3 V",
        ["Degree", "rms error (V)", "Largest error (V)"],
        [[str(degree), f"{rms:.3f}", f"{most:.2f}"] for degree, (rms, most) in errors.items()],
    )
    step.explain("jump", largest=errors[15][1])
    step.check("square", experiment.square_check(fits))
    step.choose("promise")


def _distribution(step: Step) -> None:
    step.say("inputs")
    if (runs := step.run("inputs", experiment.three_inputs, label="Measure and fit")) is None:
        return
    densities = experiment.histograms(runs)
    step.plot(*densities, x=_INPUT, y="Density (1/V)", title="Where each input spends its time")
    lines = experiment.line_curves(runs)
    step.plot(
        *lines, x=_INPUT, y=_OUTPUT, title="The best line for each, drawn for positive inputs"
    )
    header, rows = ["Input", "Best gain"], [[name, f"{run.gain:.3f}"] for name, run in runs.items()]
    if (truth := step.reveal("inputs", experiment.true_gains)) is not None:
        header.append("True best gain")
        rows = [[*row, f"{gain:.3f}"] for row, gain in zip(rows, truth, strict=True)]
    step.table("Three inputs of 1 V rms", header, rows)
    step.explain("inputs", gaussian=runs["Gaussian"].gain, sine=runs["Sine"].gain)
    step.check("excess", experiment.excess_check(runs))


def _challenge(step: Step) -> None:
    step.say(
        "challenge",
        use=experiment.USE_V,
        target=experiment.TARGET_MV,
        degree=experiment.MOST_DEGREE,
    )
    tried = step.challenge(
        experiment.attempt,
        step.option("distribution", "Input", list(experiment.DISTRIBUTIONS)),
        step.number("rms", "Level (V rms)", 0.5, 0.2, 3, 0.05),
        step.number("degree", "Degree", 3, 1, 9),
        label="Measure and fit",
    )
    if tried is None:
        return
    step.task("challenge", experiment.grade_challenge(tried), error_mv=tried.error_mv)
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
