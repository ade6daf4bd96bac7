"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, picture
from .experiment import CLIPPER_RMS_V, GAUSSIAN, HIGH_V, SECOND_TAP, UNIFORM

_HERTZ, _GAIN = "Frequency (Hz)", "Gain (V/V)"
_RMS = "Input rms value (V)"
_CLIPPER, _UNKNOWN = "The clipper", "The unknown plant"


def _question(step: Step) -> None:
    step.say("intro")
    step.live("picture", picture.clipper, _RMS, picture.RMS_VALUES_V, 0.8)
    step.say("set-up")


def _bussgang(step: Step) -> None:
    step.say("clipper")
    if (frfs := step.run("clipper", experiment.three_spectra)) is None:
        return
    shown, rms = step.vary("clipper", experiment.three_spectra, _RMS, CLIPPER_RMS_V, 1.0)
    curves = [*experiment.gain_curves(shown), experiment.small_signal_gain()]
    if (truth := step.reveal("clipper", experiment.clipper_truth)) is not None:
        curves.append(truth)
    inputs = experiment.input_curves(shown)
    step.plot(*inputs, x=_HERTZ, y="DFT magnitude (dB re 1 V)", title="The three inputs")
    title = f"The BLA at {rms:g} V rms: mean gain {experiment.mean_gain(shown):.2f}"
    step.plot(*curves, x=_HERTZ, y=_GAIN, title=title)
    phase = max(map(experiment.largest_phase_deg, frfs.values()))
    step.explain("clipper", gain=experiment.mean_gain(frfs), phase=phase)
    step.fold("derivation")
    amplifier = {"gain": experiment.amplifier_gain(step.seed), "rms": experiment.AMPLIFIER_RMS_V}
    step.check("limit", experiment.limit_check(step.seed), **amplifier)


def _remainder(step: Step) -> None:
    step.say("remainder")
    if (run := step.run("remainder", experiment.remainder)) is None:
        return
    shown, rms = step.vary("remainder", experiment.remainder, _RMS, (0.5, 0.7, 1.0, 1.5, 2.0), 1.0)
    if (plant := step.option("remainder-shown", "Show", [_CLIPPER, _UNKNOWN])) == _UNKNOWN:
        shown = experiment.unknown_remainder(step.seed, rms)
    volts, trace = "Remainder (V)", experiment.remainder_trace(shown)
    step.plot(trace, x="Time (s)", y=volts, title=f"{plant}, against time")
    scatter = experiment.remainder_scatter(shown)
    step.plot(scatter, x="Input (V)", y=volts, title=f"{plant}, against the input")
    names = ("Output", "Output of the BLA", "Remainder")
    rows = [[name, f"{power:.4f}"] for name, power in zip(names, shown.powers, strict=True)]
    step.table(f"{plant}: the output and its two parts", ["Signal", "Power (V²)"], rows)
    step.explain("remainder", correlation=run.correlation)
    step.choose("unknown", experiment.unknown_kind(step.seed))


def _uniform(step: Step) -> None:
    step.say("cube")
    if (frfs := step.run("cube", experiment.cubes)) is None:
        return
    taps = experiment.SECOND_TAPS
    shown, _ = step.vary("cube", experiment.cubes, "Second tap b₁", taps, SECOND_TAP)
    curves = experiment.gain_curves(shown) + (step.reveal("cube", experiment.cube_truth) or [])
    step.plot(*curves, x=_HERTZ, y=_GAIN, title="The BLA of the cube")
    step.plot(*experiment.phase_curves(shown), x=_HERTZ, y="Phase (degrees)", title="Its phase")
    step.table(
        "The gain at the ends of the band",
        ["Source", "Lowest line (V/V)", "Highest line (V/V)"],
        [
            [name, *(f"{gain:.2f}" for gain in experiment.end_gains(frf))]
            for name, frf in shown.items()
        ],
    )
    step.explain(
        "cube",
        gaussian=experiment.mean_gain({GAUSSIAN: frfs[GAUSSIAN]}),
        phase=experiment.largest_phase_deg(frfs[UNIFORM]),
    )
    step.choose("origin")


def _filters(step: Step) -> None:
    step.say("filters", low=experiment.LOW_V, high=HIGH_V)
    step.blocks("Low-pass|filter G₁", "~Function f", "Resonance|G₂", inner=(1, "x"))
    if (run := step.run("filters", experiment.two_runs)) is None:
        return
    values = (0.4, 0.6, 0.8, 1.0, HIGH_V, 1.6, 2.0)
    shown, rms = step.vary("filters", experiment.two_runs, "Larger rms value (V)", values, HIGH_V)
    step.warn(shown.data)
    curves = experiment.response_curves(shown, rms, step.reveal("filters", experiment.high_truth))
    step.plot(*curves, x=_HERTZ, y="Gain (dB)", title="The BLA at two rms values")
    step.plot(
        *experiment.lift_curves(shown), x=_HERTZ, y="Change in the gain (dB)", title="The rise"
    )
    step.explain("filters", ratio=run.ratio, lift_db=run.lift_db)
    low, high = map(experiment.inner_variance, (run.low, run.high))
    step.check("cubic", experiment.cubic_check(run), low=low, high=high)


def _challenge(step: Step) -> None:
    step.say(
        "challenge",
        target=experiment.target_db(step.seed),
        margin=experiment.MARGIN_DB,
        low=experiment.LOW_V,
        most=experiment.MOST_V,
        top=experiment.LEAST_TOP_HZ,
    )
    tried = step.challenge(
        experiment.attempt,
        step.number("rms", _RMS, 0.8, 0.3, 1.5, 0.01),
        step.number("top", "Highest frequency (Hz)", 400, 50, 500, 10),
    )
    if tried is None:
        return
    found = {"lift_db": tried.runs.lift_db, "rms": tried.rms, "top": tried.top_hz}
    step.task("challenge", experiment.grade_challenge(tried), **found)
    curves = experiment.response_curves(tried.runs, tried.rms)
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
