"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, picture
from .experiment import low_gain, odd_db

_FREQUENCY, _DFT = "Frequency (Hz)", "DFT magnitude (dB re 1 V)"
_REFERENCE, _TOP = "Reference (V rms)", "Top of the band (kHz)"


def _question(step: Step) -> None:
    step.say("intro")
    step.live("picture", picture.feedback, "Loop gain GC", picture.LOOP_GAINS)
    step.blocks("~Amplifier G", back="Two resistors C", signals=("r", "y"), inner=(0, "u"))
    step.say("set-up")


def _gain(step: Step) -> None:
    step.say("gain")
    if (run := step.run("gain", experiment.measure)) is None:
        return
    values = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25)
    shown, rms = step.vary("gain", experiment.measure, _REFERENCE, values, experiment.USUAL_V)
    step.warn(shown.data)
    curves = experiment.gain_curves(shown, step.reveal("gain", experiment.truth))
    title = f"Y over U, with a reference of {rms:g} V rms"
    step.plot(*curves, x=_FREQUENCY, y="Magnitude (dB)", title=title, log_x=True)
    step.explain("gain", **experiment.gains(run))
    step.check("divider", experiment.divider_check(run))


def _bias(step: Step) -> None:
    step.say("bias")
    if (found := step.run("bias", experiment.disturbed_loop)) is None:
        return
    counts, usual = (8, 16, 32, 64, 128, 256, 512, 1024), experiment.REALIZATIONS
    shown, count = step.vary("bias", experiment.disturbed_loop, "Realizations M", counts, usual)
    snr_db = step.option("bias-shown", "Show the run with an SNR of (dB)", experiment.SNRS_DB, 0)
    curves = experiment.estimate_curves(shown[snr_db])
    if (truth := step.reveal("bias", experiment.true_lag)) is not None:
        curves.append(truth)
    title = f"{count} realizations at an SNR of {snr_db} dB"
    step.plot(*curves, x=_FREQUENCY, y="Gain (V/V)", title=title)
    rows = [[f"{snr} dB", *(f"{low_gain(frf):.2f}" for frf in two)] for snr, two in shown.items()]
    step.table("Mean gain from 1 to 5 Hz", ["SNR", "Direct", "Indirect"], rows)
    direct, indirect = map(low_gain, found[0])
    step.explain("bias", direct=direct, indirect=indirect)
    step.fold("bias.why")
    step.check("null", experiment.null_check())


def _show_distortion(step: Step, run: experiment.Run) -> None:
    step.warn(run.data)
    title = "Spectrum of y, at {output_v:.2f} V rms up to {top_khz:.1f} kHz"
    title = title.format(**experiment.achieved(run))
    step.plot(
        *experiment.distortion_curves(run.loop), x=_FREQUENCY, y=_DFT, title=title, log_x=True
    )
    rows = [
        [name, f"{odd_db(part):.1f}", f"{part.levels[0].even_db:.1f}"]
        for name, part in (("As the loop shows it", run.loop.output), ("Corrected", run.loop.plant))
    ]
    step.table("Levels, in dB against the output at the excited lines", ["", "Odd", "Even"], rows)


def _hidden(step: Step) -> None:
    step.say("hidden")
    if (run := step.run("hidden", experiment.measure)) is None:
        return
    tops = (2.0, 3.0, 5.0, 7.0, 10.0, 14.0, 20.0)
    shown, _ = step.vary("hidden", experiment.in_band, _TOP, tops, experiment.USUAL_KHZ)
    _show_distortion(step, shown)
    step.explain("hidden", **experiment.achieved(run))
    step.choose("weaker")


def _culprit(step: Step) -> None:
    step.say("culprit")
    step.blocks("Actuator", "Plant G", back="Controller", signals=("r", "y"), inner=(1, "u"))
    if (loop := step.run("culprit", experiment.other_loop)) is None:
        return
    values = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5)
    shown, rms = step.vary("culprit", experiment.other_loop, _REFERENCE, values, experiment.OTHER_V)
    for view, part in (("The output Y", shown.output), ("Corrected, Y − GU", shown.plant)):
        title = f"{view}, at {rms:g} V rms"
        step.plot(*experiment.against_noise(part), x=_FREQUENCY, y=_DFT, title=title)
    step.explain("culprit", shown_db=odd_db(loop.output), own_db=odd_db(loop.plant))
    step.choose("suspect", experiment.culprit(step.seed))


def _challenge(step: Step) -> None:
    goal = experiment.goal(step.seed)
    step.say("challenge", **goal._asdict())
    run = step.challenge(
        experiment.measure,
        step.number("rms", _REFERENCE, 0.1, 0.01, 0.25, 0.01),
        step.number("top", _TOP, 20.0, 1, 20, 0.5),
    )
    if run is None:
        return
    step.task("challenge", experiment.grade_challenge(run, goal), **experiment.achieved(run))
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
