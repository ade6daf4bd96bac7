"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment
from .experiment import METHODS, MULTISINE, NOISE, Gains

_HEADER = ["", "Observed deviation", "Reported deviation", "Coverage (%)"]


def _row(label: str, run: Gains, method: str = "Textbook") -> list[str]:
    deviations = f"{run.observed:.3f}", f"{run.reported(method):.3f}"
    return [label, *deviations, f"{run.coverage(method):.1f}"]


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("~Plant", "Fit a|model", signals=("u", "θ ± ?"), inner=(1, "y"))
    step.say("set-up")


def _repeats(step: Step) -> None:
    step.say("repeats")
    if (runs := step.run("repeats", experiment.linear_and_cube, label="Run both")) is None:
        return
    truth = step.reveal("repeats", experiment.true_gain)
    for title, run in runs.items():
        curves = experiment.histogram_curves(run, truth)
        step.plot(*curves, x="Fitted gain (no unit)", y="Experiments (count)", title=title)
    step.table("The textbook's 95 % bounds", _HEADER, [_row(*each) for each in runs.items()])
    linear, cube = runs.values()
    step.explain("repeats", linear=linear.coverage(), cube=cube.coverage())
    step.check("widening", experiment.widening_check(cube))


def _degree(step: Step) -> None:
    step.say("degree")
    if (runs := step.run("degree", experiment.powers, label="Run all three")) is None:
        return
    step.plot(
        *experiment.degree_curves(runs),
        x="Degree n (no unit)",
        y="Ratio of variances (no unit)",
        title="The observed variance over the textbook's",
    )
    step.explain("degree", **{f"ratio_{n}": run.variance_ratio for n, run in runs.items()})
    step.check("decibels", experiment.decibel_check(runs))
    step.choose("longer")


def _jackknife(step: Step) -> None:
    step.say("jackknife")
    if (run := step.run("jackknife", experiment.cube, label="Run the cube")) is None:
        return
    curves = experiment.coverage_curves(run)
    step.plot(*curves, x="Promised coverage (%)", y="Observed coverage (%)", title="Cube")
    step.table("95 % bounds", _HEADER, [_row(method, run, method) for method in METHODS])
    step.explain("jackknife", textbook=run.coverage(), jackknife=run.coverage("Jackknife"))
    step.check("misses", experiment.misses_check(run))


def _circuit(step: Step) -> None:
    step.say("circuit", runs=experiment.CIRCUIT_RUNS)
    if (fits := step.run("circuit", experiment.circuit)) is None:
        return
    step.warn(fits[0].data)
    curves = experiment.resonance_curves(fits)
    step.plot(*curves, x="Experiment (number)", y="Resonance (Hz)", title="Fits with 95 % bounds")
    step.explain(
        "circuit",
        textbook_hz=experiment.mean_half_width_hz(fits, "Textbook"),
        jackknife_hz=experiment.mean_half_width_hz(fits, "Jackknife"),
        observed_hz=experiment.observed_half_width_hz(fits),
        frf_ratio=experiment.frf_variance_ratio(fits),
    )


def _challenge(step: Step) -> None:
    step.say("challenge", budget=experiment.BUDGET, target_hz=experiment.TARGET_HZ)
    tried = step.challenge(
        experiment.attempt,
        step.option("signal", "Signal", [NOISE, MULTISINE]),
        step.option("method", "Bounds", list(METHODS)),
        step.number("realizations", "Realizations M", 8, 8, experiment.BUDGET),
    )
    if tried is None:
        return
    kind, method, fit = tried
    found = {"resonance_hz": fit.resonance_hz, "half_hz": fit.half_widths_hz[method]}
    step.task("challenge", experiment.grade_challenge(kind, method, fit), **found)
    step.warn(fit.data)
    step.chart(fit.model)


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Repeats": _repeats,
    "Degree": _degree,
    "Jackknife": _jackknife,
    "Circuit": _circuit,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
