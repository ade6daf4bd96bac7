"""The steps of this lesson, in order."""

from __future__ import annotations

import vlab
from lessons import Step

from . import experiment
from .experiment import low_gain, odd_db

_FREQUENCY = "Frequency (Hz)"


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("~Amplifier G", back="Two resistors C", signals=("r", "y"), inner=(0, "u"))
    step.say("set-up")


def _gain(step: Step) -> None:
    step.say("gain")
    if (run := step.run("gain", experiment.measure)) is None:
        return
    step.warn(run.data)
    curves = experiment.gain_curves(run, step.reveal("gain", experiment.truth))
    step.plot(*curves, x=_FREQUENCY, y="Magnitude (dB)", title="Y over U", log_x=True)
    step.explain("gain", **experiment.gains(run))
    step.check("divider", experiment.divider_check(run))


def _bias(step: Step) -> None:
    step.say("bias")
    if (found := step.run("bias", experiment.disturbed_loop)) is None:
        return
    snr_db = step.option("bias-shown", "Show the run with an SNR of (dB)", experiment.SNRS_DB, 0)
    curves = experiment.estimate_curves(found[snr_db])
    if (truth := step.reveal("bias", experiment.true_lag)) is not None:
        curves.append(truth)
    step.plot(*curves, x=_FREQUENCY, y="Gain (V/V)", title=f"At an SNR of {snr_db} dB")
    rows = [[f"{snr} dB", *(f"{low_gain(frf):.2f}" for frf in two)] for snr, two in found.items()]
    step.table("Mean gain from 1 to 5 Hz", ["SNR", "Direct", "Indirect"], rows)
    direct, indirect = map(low_gain, found[0])
    step.explain("bias", direct=direct, indirect=indirect)
    step.check("shortfall", experiment.bias_check(found))


def _levels(step: Step, parts: dict[str, vlab.Distortions]) -> None:
    rows = [
        [name, f"{odd_db(part):.1f}", f"{part.levels[0].even_db:.1f}"]
        for name, part in parts.items()
    ]
    step.table("Distortion, in dB against the output", ["", "Odd", "Even"], rows)


def _show_distortion(step: Step, run: experiment.Run) -> None:
    step.warn(run.data)
    curves = experiment.distortion_curves(run.loop)
    step.plot(*curves, x=_FREQUENCY, y="Amplitude (dB re 1 V)", title="Spectrum of y", log_x=True)
    _levels(step, {"As the loop shows it": run.loop.output, "Corrected": run.loop.plant})


def _hidden(step: Step) -> None:
    step.say("hidden")
    if (run := step.run("hidden", experiment.measure)) is None:
        return
    _show_distortion(step, run)
    step.explain("hidden", **experiment.achieved(run))
    step.check("suppression", experiment.suppression_check(run.loop))


def _culprit(step: Step) -> None:
    step.say("culprit")
    step.blocks("Actuator", "Plant G", back="Controller", signals=("r", "y"), inner=(1, "u"))
    if (loop := step.run("culprit", experiment.other_loop)) is None:
        return
    for title, part in (("Against the reference", loop.output), ("Corrected", loop.plant)):
        step.say("culprit.view", view=title)
        step.chart(part)
    step.explain("culprit", shown_db=odd_db(loop.output), own_db=odd_db(loop.plant))
    step.choose("blame")


def _challenge(step: Step) -> None:
    step.say("challenge")
    run = step.challenge(
        experiment.measure,
        step.number("rms", "Reference (V rms)", 0.1, 0.01, 0.25, 0.01),
        step.number("top", "Top of the band (kHz)", 20.0, 1, 20, 0.5),
    )
    if run is None:
        return
    step.task("challenge", experiment.grade_challenge(run), **experiment.achieved(run))
    _show_distortion(step, run)


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Gain": _gain,
    "Bias": _bias,
    "Distortion": _hidden,
    "Culprit": _culprit,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
