"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, picture

_TIME = "Time (s)"


def _question(step: Step) -> None:
    step.say("intro")
    step.live("spring", picture.spring, "Amplitude (mV)", picture.AMPLITUDES_MV, 200)
    step.blocks("Mass, damper|and spring", back="~Extra force of the stiffening spring")
    step.say("set-up")


def _tail(step: Step) -> None:
    step.say("tail")
    if (run := step.run("tail", experiment.tail, label="Measure and fit")) is None:
        return
    step.warn(run.fit.data)
    truth = step.reveal("tail", experiment.truth)
    gains = experiment.gain_curves(run.fit, truth)
    step.plot(*gains, x="Frequency (Hz)", y="Gain (dB)", title="From input to output")
    if truth is not None:
        step.say("tail.truth")
    step.plot(*experiment.tail_traces(run), x=_TIME, y="Output (mV)", title="The first stretch")
    step.explain("tail", output_mv=run.output_mv, error_mv=run.error_mv)
    step.check("resonance", experiment.resonance_check(run))
    step.check("share", experiment.share_check(run))


def _replay(step: Step) -> None:
    step.say("replay")
    if (run := step.run("replay", experiment.tail, label="Play it twice")) is None:
        return
    step.plot(*experiment.replay_traces(run), x=_TIME, y="Error (mV)", title="One input, twice")
    step.explain("replay", error_mv=run.error_mv, noise_mv=run.noise_mv)
    step.check("noise", experiment.replay_check(run))


def _arrow(step: Step) -> None:
    step.say("arrow")
    if (run := step.run("arrow", experiment.arrow)) is None:
        return
    step.warn(run.data)
    step.plot(
        *experiment.input_traces(run), x=_TIME, y="Input (mV)", title="The arrow and its tail"
    )
    step.plot(*experiment.arrow_traces(run), x=_TIME, y="Output (mV)", title="The test")
    parts = run.parts
    step.table(
        "The arrows in five parts, as rms values",
        ["Part", "Input (mV)", "Output (mV)", "Error (mV)"],
        [[str(at), *(f"{mv:.2f}" for mv in part)] for at, part in enumerate(parts, start=1)],
    )
    step.explain("arrow", first=parts[0].percent, second=parts[1].percent)
    step.check("tip", experiment.tip_check(run))


def _bounds(step: Step) -> None:
    step.say("bounds", fits=experiment.FITS)
    if (run := step.run("bounds", experiment.repeats, label="Measure and fit")) is None:
        return
    step.plot(*experiment.repeat_curves(run), x="Experiment (number)", y="Resonance (Hz)")
    step.explain("bounds", observed=run.observed_hz, textbook=run.textbook_hz)
    step.check("shortfall", experiment.shortfall_check(run))


def _challenge(step: Step) -> None:
    step.say("challenge", use_mv=experiment.USE_MV, top_hz=experiment.USE_TOP_HZ)
    tried = step.challenge(
        experiment.attempt,
        step.number("rms", "Level (mV rms)", 10.0, 1, 70, 1),
        step.number("top", "Highest frequency (Hz)", 400, 200, 450, 50),
        label="Measure, fit and test",
    )
    if tried is None:
        return
    found = experiment.scores(tried)
    step.task("challenge", experiment.grade_challenge(tried), **found)
    step.plot(*experiment.use_traces(tried), x=_TIME, y="Output (mV)", title="Your model in use")
    step.say("challenge.outputs", **found)


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Tail": _tail,
    "Replay": _replay,
    "Arrow": _arrow,
    "Bounds": _bounds,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
