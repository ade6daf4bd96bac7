"""The steps of this lesson, in order."""

from __future__ import annotations

import vlab
from lessons import Step

from . import experiment


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("Line out", "~Circuit", "Line in,|u and y", signals=("r", "data"), inner=(1, "u"))
    step.say("set-up")


def _limits(step: Step) -> None:
    step.say("limits")
    if (refusal := step.run("limits", experiment.ask_too_much, label="Try it")) is None:
        return
    step.explain("limits", **refusal._asdict())
    step.check("level", experiment.level_check(refusal), peak_mv=experiment.SAFE_PEAK_MV)


def _twin(step: Step) -> None:
    step.say("twin")
    if (pair := step.run("twin", experiment.twin_and_device, label="Measure both")) is None:
        return
    step.warn(pair.device.data)
    curves = experiment.response_curves(pair, step.reveal("twin", experiment.truth))
    step.plot(*curves, x="Frequency (Hz)", y="Magnitude (dB)", title="BLA from u to y")
    step.levels({"Twin": pair.twin, "Device": pair.device})
    step.explain("twin", mismatch=experiment.mismatch_percent(pair), **experiment.odd_levels(pair))
    if (latency_ms := experiment.latency_ms(pair)) is not None:
        step.say("twin.latency", latency_ms=latency_ms)
    assumed_ms = experiment.assumed_latency_ms(pair)
    step.check("phase", experiment.phase_check(pair), latency_ms=assumed_ms)


def _waveforms(step: Step, runs: dict[str, vlab.Analysis]) -> None:
    curves = experiment.waveforms(runs)
    step.plot(*curves, x="Time (ms)", y="Output y (mV)", title="A tenth of a second")


def _clipping(step: Step) -> None:
    step.say("clipping")
    if (pair := step.run("clipping", experiment.overloaded)) is None:
        return
    step.warn(pair.device.data)
    runs = {"Twin": pair.twin, "Recorded": pair.device}
    _waveforms(step, runs)
    step.levels(runs)
    step.explain("clipping", **experiment.odd_levels(pair))
    step.check("excess", experiment.false_distortion_check(pair))


def _files(step: Step) -> None:
    step.say("files")
    if (found := step.run("files", experiment.exchange, label="Record and read")) is None:
        return
    step.say("files.head", lines=experiment.first_lines(found.recorded))
    runs = {"Cut at 2048 samples": found.trusting, "With the description": found.aligned}
    step.levels(runs)
    step.warn(found.aligned.data)
    step.chart(found.aligned.distortions)
    trusting_db, aligned_db = (run.levels[0].noise_db for run in runs.values())
    step.explain("files", trusting_db=trusting_db, aligned_db=aligned_db)
    step.check("slip", experiment.slip_check(found.recorded))


def _your_file(step: Step) -> None:
    step.say("upload")
    step.upload(
        {
            name: lambda name=name: experiment.record(step.seed).files[name]
            for name in (experiment.RECORDING, experiment.DESCRIPTION)
        }
    )


def _challenge(step: Step) -> None:
    step.say("challenge", peak_mv=experiment.SAFE_PEAK_MV)
    tried = step.challenge(
        experiment.attempt,
        step.number("rms", "Level (mV rms)", 70.0, 1, 100, 1),
        step.number("gain", "Gain before the input", 20.0, 0.5, 50, 0.5),
    )
    if tried is None:
        return
    found = {"rms_mv": tried.rms_mv, "used": 100 * experiment.range_used(tried)}
    step.task("challenge", experiment.grade_challenge(tried), **found)
    if tried.run is not None:
        step.chart(tried.run.data)
        step.levels({"Recorded": tried.run})


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Limits": _limits,
    "Twin": _twin,
    "Clipping": _clipping,
    "Files": _files,
    "Your file": _your_file,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
