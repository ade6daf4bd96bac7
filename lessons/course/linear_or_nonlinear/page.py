"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Curve, Step

from . import experiment, picture
from .experiment import QUIET_MV, USE_MV

_INPUT = "Input (mV rms)"


def _question(step: Step) -> None:
    step.say("intro")
    step.live("picture", picture.limit, _INPUT, picture.INPUTS_MV, 12)
    step.blocks("Sealed box")
    step.say("set-up")


def _tests(step: Step) -> None:
    step.say("tests")
    if (found := step.run("tests", experiment.classical_tests, label="Run the tests")) is None:
        return
    inputs = (0.5, 1, 2, 5, 10, 20, 30, 40)
    shown, rms_mv = step.vary("tests", experiment.classical_tests, _INPUT, inputs, USE_MV)
    rows = [
        [each.name, "nonlinear" if each.nonlinear else "nothing found", each.detects]
        for each in shown.tests
    ]
    step.table(
        f"The classical tests, at {rms_mv:g} mV rms", ["Test", "Result", "It can detect"], rows
    )
    step.warn(shown)
    labels = (f"{rms_mv:g} mV rms", f"{rms_mv / 2:g} mV rms")
    looks = zip(shown.overlays, labels, ("red", "black"), strict=True)
    step.plot(
        *(Curve(label, frf.frequency_hz, frf.magnitude_db, color=c) for frf, label, c in looks),
        x="Frequency (Hz)",
        y="Magnitude (dB)",
        title="Overlaid Bode plots",
    )
    alarms = sum(each.nonlinear for each in found.tests)
    step.explain("tests", alarms=alarms, coherence=found.coherence.mean())
    step.choose("meaning")


def _distortion(step: Step) -> None:
    step.say("distortion")
    if (run := step.run("distortion", experiment.analyse)) is None:
        return
    inputs = (3, 5, 7, 10, 14, 20, 28, 40, 56, 80)
    shown, rms_mv = step.vary("distortion", experiment.analyse, _INPUT, inputs, USE_MV)
    secret = step.reveal("distortion", experiment.open_box)
    truth = None if secret is None else secret.truth
    step.chart(shown.distortions, title=f"The output, for an input of {rms_mv} mV rms")
    step.levels(shown, truth)
    if secret is not None:
        step.say("distortion.truth", k2=secret.plant.k2, k3=secret.plant.k3)
    step.explain("distortion", **experiment.levels(run))
    step.fold("share")
    step.choose("decision", experiment.verdict_option(run))
    step.check("limit", experiment.limit_check(run))


def _gain(step: Step) -> None:
    step.say("gain")
    if (found := step.run("gain", experiment.compare, label="Fit both models")) is None:
        return
    noises, label = (0.02, QUIET_MV, 0.1, 0.2, 0.5, 1, 2, 5), "Noise of the recorder (mV rms)"
    shown, noise_mv = step.vary("gain", experiment.compare, label, noises, QUIET_MV)
    step.plot(
        *experiment.error_curves(shown),
        x="Frequency (Hz)",
        y="DFT magnitude (dB re 1 V)",
        title=f"With {noise_mv:g} mV rms of noise",
    )
    header = ["Model", "Predicted (dB)", "Found (dB)", "Found (mV rms)"]
    step.table("Simulation errors; dB against the output", header, experiment.error_rows(shown))
    step.explain("gain", **experiment.errors(found))
    step.fold("gain.why")
    step.check("break-even", experiment.break_even_check(found))


def _challenge(step: Step) -> None:
    step.say("challenge", budget=experiment.BUDGET)
    settings = (
        step.number("rms", _INPUT, 10.0, 2, 40, 1),
        step.option("grid", "Grid", ["full", "odd", "odd-random"]),
        step.number("realizations", "Realizations M", 12, 1, 12),
        step.number("periods", "Periods P", 2, 1, experiment.BUDGET - 1),
    )
    verdict = step.option("verdict", "Your verdict", experiment.VERDICTS)
    margin = step.number("margin", "Your margin (dB)", 0.0, -40, 40, 0.5)
    tried = step.challenge(experiment.attempt, *settings)
    if tried is None:
        return
    design, run = tried
    feedback = experiment.grade_challenge(design, run, verdict, margin)
    step.task("challenge", feedback, verdict=verdict, noise_db=run.levels[0].noise_db)
    step.chart(run.distortions)
    step.levels(run)


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Classical tests": _tests,
    "Distortion": _distortion,
    "Gain": _gain,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
