"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, faults, picture

_INPUT, _GAIN = "Input (mV rms)", "Gain before the recorder"


def _question(step: Step) -> None:
    step.say("intro")
    step.live("picture", picture.rounding, "Bits of the recorder", picture.BITS, 4)
    step.blocks("Line out", "~Circuit", "Line in,|u and y", signals=("r", "data"), inner=(1, "u"))
    step.say("set-up")


def _limits(step: Step) -> None:
    step.say("limits")
    if (refusal := step.run("limits", experiment.ask_too_much, label="Try it")) is None:
        return
    label, shares = "rms value (% of the highest voltage)", range(10, 105, 5)
    shown, percent = step.vary("limits", experiment.ask_for, label, shares, 100)
    title = f"The highest peak, at {percent / 100 * shown.limit_v:.3g} V rms"
    curves = experiment.against_limits(shown.signal.samples, shown.limit_v)
    step.plot(*curves, x="Time (ms)", y="Signal r (V)", title=title)
    step.explain("limits", **refusal._asdict())
    step.check("level", experiment.level_check(refusal), peak_mv=experiment.SAFE_PEAK_MV)


def _twin(step: Step) -> None:
    step.say("twin")
    if (pair := step.run("twin", experiment.twin_and_device, label="Measure both")) is None:
        return
    inputs, usual = (1, 2, 5, 10, 15, 20), experiment.USUAL_MV
    shown, rms_mv = step.vary("twin", experiment.twin_and_device, _INPUT, inputs, usual)
    step.warn(shown.device.data)
    curves = experiment.response_curves(shown, step.reveal("twin", experiment.truth))
    title = f"BLA from u to y, at {rms_mv} mV rms"
    step.plot(*curves, x="Frequency (Hz)", y="Magnitude (dB)", title=title)
    phases = experiment.phase_curves(shown)
    step.plot(*phases, x="Frequency (Hz)", y="Phase (degrees)", title="Phase of y on the device")
    step.levels({"Twin": shown.twin, "Device": shown.device})
    step.explain("twin", mismatch=experiment.mismatch_percent(pair), **experiment.odd_levels(pair))
    step.fold("twin.why")
    step.check("latency", experiment.latency_check(pair))


def _clipping(step: Step) -> None:
    step.say("clipping")
    if (pair := step.run("clipping", experiment.overloaded)) is None:
        return
    gains, usual = (10, 20, 25, 30, 35, 40, 50, 70, 100, 150), experiment.TOO_MUCH_GAIN
    shown, gain = step.vary("clipping", experiment.overloaded, _GAIN, gains, usual)
    step.warn(shown.device.data)
    runs = {"Twin": shown.twin, "Recorded": shown.device}
    title = f"The highest peak, with a gain of {gain}"
    step.plot(*experiment.waveforms(runs), x="Time (ms)", y="Output y (mV)", title=title)
    step.levels(runs)
    step.explain("clipping", **experiment.odd_levels(pair))
    step.check("headroom", experiment.headroom_check(pair))


def _files(step: Step) -> None:
    step.say("files")
    if (found := step.run("files", experiment.exchange, label="Record and read")) is None:
        return
    usual = experiment.usual_ppm(step.seed)
    errors = (0, 37, 74, 148, 297, usual, 1483)  # each loses a whole number of samples
    shown, ppm = step.vary("files", experiment.exchange, "Clock error (ppm)", errors, usual)
    step.chart(shown.trusting.distortions, title=f"Cut at 2048 samples, with {ppm} ppm")
    step.chart(shown.aligned.distortions, title="Read with the description")
    step.warn(shown.aligned.data)
    trusting_db, aligned_db = (run.levels[0].noise_db for run in (found.trusting, found.aligned))
    step.explain("files", ppm=usual, trusting_db=trusting_db, aligned_db=aligned_db)
    step.fold("files.head", lines=experiment.first_lines(found.recorded))
    rows = [
        [name, f"{run.levels[0].odd_db:.1f}", f"{run.levels[0].noise_db:.1f}"]
        for name, run in found.colleague.items()
    ]
    step.table("A colleague's two recordings", ["", "Odd level (dB)", "Noise level (dB)"], rows)
    step.choose("fault", faults.drawn(step.seed))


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
        step.number("rms", _INPUT, 70.0, 1, 100, 1),
        step.number("gain", _GAIN, 20.0, 0.5, 50, 0.5),
    )
    if tried is None:
        return
    found = {"rms_mv": tried.rms_mv, "used": 100 * experiment.range_used(tried)}
    step.task("challenge", experiment.grade_challenge(tried), **found)
    asked, recorded = experiment.challenge_curves(tried)
    title = f"Highest peak at {tried.rms_mv:g} mV rms"
    step.plot(*asked, x="Time (ms)", y="Input asked for (mV)", title=title)
    if tried.run is not None:
        title = f"Highest peak after a gain of {tried.gain:g}"
        step.plot(*recorded, x="Time (ms)", y="Output at the recorder (V)", title=title)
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
