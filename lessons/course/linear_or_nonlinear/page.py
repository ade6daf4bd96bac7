"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Curve, Step

from . import experiment


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("Sealed box")
    step.say("set-up")


def _tests(step: Step) -> None:
    step.say("tests")
    if (found := step.run("tests", experiment.classical_tests, label="Run the tests")) is None:
        return
    rows = [
        [each.name, "nonlinear" if each.nonlinear else "nothing found", each.detects]
        for each in found.tests
    ]
    step.table("The classical tests", ["Test", "Result", "It can detect"], rows)
    looks = zip(found.overlays, ("20 mV", "10 mV"), ("red", "black"), strict=True)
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
    secret = step.reveal("distortion", experiment.open_box)
    truth = None if secret is None else secret.truth
    step.chart(run.distortions)
    step.levels(run, truth)
    if secret is not None:
        step.say("distortion.truth", k2=secret.plant.k2, k3=secret.plant.k3)
    step.explain("distortion", **experiment.levels(run))
    step.choose("decision", experiment.verdict_option(run))
    step.check("limit", experiment.limit_check(run))


def _gain(step: Step) -> None:
    step.say("gain")
    if (found := step.run("gain", experiment.compare, label="Fit both models")) is None:
        return
    step.chart(found)
    step.explain("gain", predicted_db=found.predicted_gain_db, **experiment.errors(found))
    step.check("remainder", experiment.gain_check(found))


def _challenge(step: Step) -> None:
    step.say("challenge", budget=experiment.BUDGET)
    settings = (
        step.number("rms", "Level (mV rms)", 10.0, 2, 40, 1),
        step.option("grid", "Grid", ["full", "odd", "odd-random"]),
        step.number("realizations", "Realizations M", 12, 1, 12),
        step.number("periods", "Periods P", 2, 1, experiment.BUDGET - 1),
    )
    verdict = step.option("verdict", "Your verdict, once you have measured", experiment.VERDICTS)
    tried = step.challenge(experiment.attempt, *settings)
    if tried is None:
        return
    design, run = tried
    feedback = experiment.grade_challenge(design, run, verdict)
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
