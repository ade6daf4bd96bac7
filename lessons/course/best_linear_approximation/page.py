"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment
from .experiment import GAUSSIAN, UNIFORM

_HERTZ, _GAIN = "Frequency (Hz)", "Gain (V/V)"


def _draw_plant(step: Step) -> None:
    step.blocks("Low-pass|filter R", "~Function f", "Resonance S", inner=(1, "x"))


def _question(step: Step) -> None:
    step.say("intro")
    _draw_plant(step)
    step.say("set-up")


def _bussgang(step: Step) -> None:
    step.say("clipper")
    if (frfs := step.run("clipper", experiment.three_spectra)) is None:
        return
    inputs = experiment.input_curves(frfs)
    step.plot(*inputs, x=_HERTZ, y="Power per line (dB re 1 V²)", title="The three inputs")
    curves = [*experiment.gain_curves(frfs), experiment.small_signal_gain()]
    if (truth := step.reveal("clipper", experiment.clipper_truth)) is not None:
        curves.append(truth)
    step.plot(*curves, x=_HERTZ, y=_GAIN, title="The BLA of the clipper")
    step.explain("clipper", phase=max(map(experiment.largest_phase_deg, frfs.values())))
    step.check("gain", experiment.gain_check(frfs))


def _remainder(step: Step) -> None:
    step.say("remainder")
    if (run := step.run("remainder", experiment.remainder)) is None:
        return
    volts = "Distortion (V)"
    step.plot(experiment.remainder_trace(run), x="Time (s)", y=volts, title="Against time")
    step.plot(experiment.remainder_scatter(run), x="Input (V)", y=volts, title="Against the input")
    names = ("Output", "Output of the BLA", "Distortion")
    rows = [[name, f"{power:.4f}"] for name, power in zip(names, run.powers, strict=True)]
    step.table("The output and its two parts", ["Signal", "Power (V²)"], rows)
    step.explain("remainder", correlation=run.correlation)
    step.check("level", experiment.level_check(run))


def _uniform(step: Step) -> None:
    step.say("cube")
    if (frfs := step.run("cube", experiment.cubes)) is None:
        return
    truth = step.reveal("cube", experiment.cube_truth) or []
    step.plot(*experiment.gain_curves(frfs), *truth, x=_HERTZ, y=_GAIN, title="The BLA of the cube")
    step.plot(*experiment.phase_curves(frfs), x=_HERTZ, y="Phase (degrees)")
    step.table(
        "The gain at the ends of the band",
        ["Source", "Lowest line (V/V)", "Highest line (V/V)"],
        [
            [name, *(f"{gain:.2f}" for gain in experiment.end_gains(frf))]
            for name, frf in frfs.items()
        ],
    )
    step.explain(
        "cube",
        gaussian=experiment.mean_gain({GAUSSIAN: frfs[GAUSSIAN]}),
        phase=experiment.largest_phase_deg(frfs[UNIFORM]),
    )
    step.check("tilt", experiment.tilt_check(frfs))


def _filters(step: Step) -> None:
    step.say("filters", low=experiment.LOW_V, high=experiment.HIGH_V)
    _draw_plant(step)
    if (run := step.run("filters", experiment.two_levels)) is None:
        return
    step.warn(run.data)
    truth = step.reveal("filters", experiment.high_truth)
    curves = experiment.level_curves(run, truth)
    step.plot(*curves, x=_HERTZ, y="Gain (dB)", title="The BLA at two levels")
    step.plot(*experiment.lift_curves(run), x=_HERTZ, y="Change in the gain (dB)")
    step.explain("filters", ratio=run.ratio, lift_db=run.lift_db)
    low, high = map(experiment.inner_variance, (run.low, run.high))
    step.check("cubic", experiment.cubic_check(run), low=low, high=high)


def _challenge(step: Step) -> None:
    step.say(
        "challenge",
        target=experiment.TARGET_DB,
        margin=experiment.MARGIN_DB,
        low=experiment.LOW_V,
        most=experiment.MOST_V,
        top=experiment.LEAST_TOP_HZ,
    )
    tried = step.challenge(
        experiment.attempt,
        step.number("rms", "Level (V rms)", 0.8, 0.3, 1.5, 0.05),
        step.number("top", "Highest frequency (Hz)", 400, 50, 500, 10),
    )
    if tried is None:
        return
    found = {"lift_db": tried.levels.lift_db, "rms": tried.rms, "top": tried.top_hz}
    step.task("challenge", experiment.grade_challenge(tried), **found)
    curves = experiment.level_curves(tried.levels)
    step.plot(*curves, x=_HERTZ, y="Gain (dB)", title="The BLA for your band")


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Bussgang": _bussgang,
    "Remainder": _remainder,
    "Uniform": _uniform,
    "Filters": _filters,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
