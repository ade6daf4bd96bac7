"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, picture
from .experiment import BLOCKS, CIRCUIT_MV, METHODS, MULTISINE, NOISE, SAMPLES, Gains

_EXPERIMENT, _GAIN = "Experiment (number)", "Fitted gain (V/V)"
_HEADER = ["Case", "Observed deviation", "Reported deviation", "Coverage (%)"]


def _row(label: str, run: Gains, method: str = "Textbook") -> list[str]:
    deviations = f"{run.observed:.3f}", f"{run.reported(method):.3f}"
    return [label, *deviations, f"{run.coverage(method):.1f}"]


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("~Plant", "Fit a|model", signals=("u", "θ ± ?"), inner=(1, "y"))
    step.live("picture", picture.coverage, "Promised coverage (%)", picture.PROMISES, 70)
    step.say("set-up")


def _repeats(step: Step) -> None:
    step.say("repeats")
    if (runs := step.run("repeats", experiment.linear_and_cube, label="Run both")) is None:
        return
    label, lengths = "Samples N in a record", (64, 128, 256, 512, SAMPLES, 2048)
    shown, _ = step.vary("repeats", experiment.linear_and_cube, label, lengths, SAMPLES)
    truth = step.reveal("repeats", experiment.true_gain)
    for title, run in shown.items():
        curves = experiment.histogram_curves(run, truth)
        step.plot(*curves, x=_GAIN, y="Experiments (count)", title=title)
    step.table("The textbook's 95 % bounds", _HEADER, [_row(*each) for each in shown.items()])
    linear, cube = runs.values()
    step.explain("repeats", linear=linear.coverage(), cube=cube.coverage())
    step.check("widening", experiment.widening_check(cube))


def _degree(step: Step) -> None:
    step.say("degree")
    if (runs := step.run("degree", experiment.powers, label="Run all three")) is None:
        return
    label = "Output noise, as a multiple of the distortion's rms value"
    shown, _ = step.vary("degree", experiment.powers, label, (0, 0.5, 1, 2, 4), 0)
    step.plot(
        *experiment.degree_curves(shown),
        x="Degree n (no unit)",
        y="Ratio of variances (no unit)",
        title="The observed variance over the textbook's",
    )
    kind = experiment.unknown_kind(step.seed)
    curves = experiment.interval_curves(experiment.few_experiments(kind))
    step.plot(*curves, x=_EXPERIMENT, y=_GAIN, title="A colleague's 95 % bounds, for the question")
    step.explain("degree", **{f"ratio_{n}": run.variance_ratio for n, run in runs.items()})
    step.fold("derivation")
    step.choose("longer")
    step.choose("verdict", kind)


def _jackknife(step: Step) -> None:
    step.say("jackknife")
    if (run := step.run("jackknife", experiment.cube, label="Run the cube")) is None:
        return
    shown, _ = step.vary("jackknife", experiment.cube, "Parts M", (2, 4, 8, BLOCKS, 32, 64), BLOCKS)
    curves = experiment.coverage_curves(shown)
    step.plot(*curves, x="Promised coverage (%)", y="Observed coverage (%)", title="Cube")
    step.table("95 % bounds", _HEADER, [_row(method, shown, method) for method in METHODS])
    step.explain("jackknife", textbook=run.coverage(), jackknife=run.coverage("Jackknife"))
    step.check("misses", experiment.misses_check(run))


def _circuit(step: Step) -> None:
    step.say("circuit", runs=experiment.CIRCUIT_RUNS)
    if (fits := step.run("circuit", experiment.circuit)) is None:
        return
    label, values = "Input rms value (mV)", (1, 2, 5, 10, 20, CIRCUIT_MV, 45)
    shown, _ = step.vary("circuit", experiment.circuit, label, values, CIRCUIT_MV)
    step.warn(shown[0].data)
    curves = experiment.resonance_curves(shown)
    step.plot(*curves, x=_EXPERIMENT, y="Resonance (Hz)", title="Fits with 95 % bounds")
    step.explain(
        "circuit",
        textbook_hz=experiment.mean_half_width_hz(fits, "Textbook"),
        jackknife_hz=experiment.mean_half_width_hz(fits, "Jackknife"),
        observed_hz=experiment.observed_half_width_hz(fits),
        frf_ratio=experiment.frf_variance_ratio(fits),
    )
    step.choose("parts")


def _challenge(step: Step) -> None:
    target_hz = experiment.target_hz(step.seed)
    step.say("challenge", target_hz=target_hz, least_hz=experiment.LEAST_SHARE * target_hz)
    tried = step.challenge(
        experiment.attempt,
        step.option("signal", "Signal", [NOISE, MULTISINE]),
        step.option("method", "Bounds", list(METHODS)),
        step.number("realizations", "Realizations M", 8, 8, experiment.MOST_REALIZATIONS),
    )
    if tried is None:
        return
    kind, method, fit = tried
    found = {"resonance_hz": fit.resonance_hz, "half_hz": fit.half_widths_hz[method]}
    step.task("challenge", experiment.grade_challenge(kind, method, fit, target_hz), **found)
    step.warn(fit.data)
    step.plot(
        *experiment.bound_curves(fit, target_hz),
        x="Realizations M (count)",
        y="Half width of the bound (Hz)",
        title="The 95 % bounds on the resonance",
        log_x=True,
    )
    rows = [[name, f"{fit.resonance_hz:.2f} ± {hz:.3f}"] for name, hz in fit.half_widths_hz.items()]
    step.table(f"{kind}, {len(fit.data.u)} realizations", ["Bounds", "Resonance (Hz)"], rows)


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
