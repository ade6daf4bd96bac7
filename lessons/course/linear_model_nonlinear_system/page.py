"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, picture
from .experiment import TAIL_MV, TIP_MV

_TIME, _RMS = "Time (s)", "rms value of the input (mV)"


def _question(step: Step) -> None:
    step.say("intro")
    step.live("spring", picture.spring, "Amplitude (mV)", picture.AMPLITUDES_MV, 400)
    step.blocks("Mass, damper|and spring", back="~Extra force of the stiffening spring")
    step.say("set-up")


def _tail(step: Step) -> None:
    step.say("tail")
    if (run := step.run("tail", experiment.tail, label="Measure and fit")) is None:
        return
    shown, _ = step.vary("tail", experiment.tail, _RMS, (5, 10, 15, 22, 30, 40, 50), TAIL_MV)
    step.warn(shown.fit.data)
    truth = step.reveal("tail", experiment.truth)
    gains = experiment.gain_curves(shown.fit, truth)
    step.plot(*gains, x="Frequency (Hz)", y="Gain (dB)", title="From input to output")
    step.plot(*experiment.tail_traces(shown), x=_TIME, y="Output (mV)", title="The first stretch")
    if truth is not None:
        step.say("tail.truth")
    percent = 100 * run.error_mv / run.output_mv
    step.explain("tail", output_mv=run.output_mv, error_mv=run.error_mv, percent=percent)
    step.check("resonance", experiment.resonance_check(run))
    step.choose("shift")


def _replay(step: Step) -> None:
    step.say("replay")
    if (run := step.run("replay", experiment.tail, label="Play it twice")) is None:
        return
    shown, rms_mv = step.vary(
        "replay", experiment.tail, _RMS, (2, 4, 5, 6, 7, 8, 10, 15, 22, 30), TAIL_MV
    )
    step.plot(*experiment.replay_traces(shown), x=_TIME, y="Error (mV)", title="One input, twice")
    step.table(
        "What the error consists of, as rms values",
        ["Input (mV)", "Error (mV)", "Noise (mV)", "Distortion (mV)"],
        [
            [
                str(rms_mv),
                *(f"{mv:.2f}" for mv in (shown.error_mv, shown.noise_mv, shown.distortion_mv)),
            ]
        ],
    )
    cause, traces = experiment.colleague_s_test(run, step.seed)
    step.plot(*traces, x=_TIME, y="Error (mV)", title="A colleague's test")
    step.explain("replay", error_mv=run.error_mv, noise_mv=run.noise_mv)
    step.check("balance", experiment.balance_check(run))
    step.choose("culprit", cause)


def _arrow(step: Step) -> None:
    step.say("growing")
    if (run := step.run("growing", experiment.arrow)) is None:
        return
    label = "rms value at the loud end (mV)"
    shown, _ = step.vary("growing", experiment.arrow, label, (10, 20, 30, 40, 50, 65, 80), TIP_MV)
    step.warn(shown.data)
    parts = experiment.part_curves(shown)
    step.plot(*parts, x=_RMS, y="Error (% of output)", title="The five parts of all arrows")
    outputs = experiment.arrow_traces(shown)
    step.plot(*outputs, x=_TIME, y="Output (mV)", title="The first arrow, and the tail")
    percent = [part.percent for part in run.parts]
    step.explain("growing", first=percent[0], second=percent[1], last=percent[-1])
    step.fold("stiffness")
    step.check("reach", experiment.reach_check(run), percent=experiment.reach_percent(run))


def _bounds(step: Step) -> None:
    step.say("bounds", fits=experiment.FITS)
    if (run := step.run("bounds", experiment.repeats, label="Measure and fit")) is None:
        return
    shown, rms_mv = step.vary("bounds", experiment.repeats, _RMS, (2, 5, 10, 15, 22, 30), TAIL_MV)
    # The student counts those of the first run.
    misses = shown.misses(shown.resonance_hz.mean())
    verdict = (
        "which bars miss?" if rms_mv == TAIL_MV else f"{misses} of {experiment.FITS} bars miss"
    )
    step.plot(
        *experiment.repeat_curves(shown),
        x="Experiment (number)",
        y="Resonance minus the mean (Hz)",
        title=f"At {rms_mv} mV, {verdict}",
    )
    step.explain("bounds", observed=run.observed_hz, textbook=run.textbook_hz)
    step.check("outside", experiment.outside_check(run))
    step.choose("trust")


def _challenge(step: Step) -> None:
    step.say("challenge", excess=experiment.ALLOWED_EXCESS, top_hz=experiment.USE_TOP_HZ)
    tried = step.challenge(
        experiment.attempt,
        step.number("rms", "rms value (mV)", 10.0, 1, 70, 1),
        step.number("top", "Highest frequency (Hz)", 400, 200, 450, 50),
        label="Measure, fit and test",
    )
    if tried is None:
        return
    found = experiment.scores(tried)
    step.task("challenge", experiment.grade_challenge(tried), **found)
    step.plot(*experiment.use_traces(tried), x=_TIME, y="Output (mV)", title="Your model in use")
    rows = [["Your experiment", f"{found['output_mv']:.1f}"], ["In use", f"{found['use_mv']:.1f}"]]
    step.table("How far the mass moves", ["Run", "rms value of the output (mV)"], rows)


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
