"""The steps of this lesson, in order."""

from __future__ import annotations

from functools import partial

from lessons import Curve, Step

from . import experiment, picture, recording
from .recording import SUB_RECORDS, Recording

_FREQUENCY, _TIME, _RMS = "Frequency (Hz)", "Time in the arrow (s)", "rms value (mV)"
_NUMBERS = range(1, SUB_RECORDS + 1)


def _data(step: Step) -> Recording:
    real = step.file("silverbox", "Open the Silverbox file", recording.read)
    step.say("source.twin" if real is None else "source.real")
    return real or recording.on_the_twin(step.seed)


def _question(step: Step) -> None:
    step.say("intro")
    step.live("picture", picture.window, "Middle of the window (s)", picture.TIMES_S, 36)
    step.say("download")
    _data(step)
    step.say("set-up")
    step.blocks("Mass, damper|and spring", back="~Cubic term")


def _fit(step: Step) -> None:
    step.say("fit")
    fit = partial(experiment.on_own_data, data := _data(step))
    if (run := step.run("fit", fit, label="Fit the model")) is None:
        return
    shown, number = step.vary("fit", fit, "Sub-record", _NUMBERS, SUB_RECORDS)
    step.plot(
        *experiment.spectrum_curves(shown),
        x=_FREQUENCY,
        y="DFT magnitude (dB re 1 V)",
        title=f"Sub-record {number} ({data.source})",
        y_span=80,
    )
    step.plot(
        *experiment.correlation_curves(shown),
        x="Lag (samples)",
        y="Correlation (−1 to 1)",
        title=f"Residual test ({data.source})",
    )
    resonance_hz, percent = experiment.resonance_hz(run), 100 * 10 ** (run.error_db / 20)
    step.explain("fit", resonance_hz=resonance_hz, error_db=run.error_db, percent=percent)
    step.choose("future")


def _bounds(step: Step) -> None:
    step.say("bounds")
    spread = partial(experiment.spread, data := _data(step))
    if (found := step.run("bounds", spread, label="Fit ten models")) is None:
        return
    shown, fits = step.vary("bounds", spread, "Number of fits", _NUMBERS[1:], SUB_RECORDS)
    title = f"{fits} fits ({data.source})"
    step.plot(*experiment.spread_curves(shown), x=_FREQUENCY, y="Magnitude (dB)", title=title)
    step.explain("bounds")
    step.check("gap", experiment.gap_check(found), hz=experiment.READ_AT_HZ)


def _errors(step: Step, data: Recording, *curves: Curve) -> None:
    title = f"Error over output ({data.source})"
    step.plot(*curves, x="Input (mV rms)", y="Simulation error (dB)", title=title)


def _arrow(step: Step) -> None:
    step.say("arrow")
    simulate = partial(experiment.on_the_arrow, data := _data(step))
    if (run := step.run("arrow", simulate, label="Simulate the arrow")) is None:
        return
    shown, number = step.vary("arrow", simulate, "Model from sub-record", _NUMBERS, SUB_RECORDS)
    signals = {"Input": shown.data.u, "Output": shown.data.y, "Simulation error": shown.error}
    title = f"Model {number} ({data.source})"
    step.plot(*experiment.time_curves(signals), x=_TIME, y=_RMS, title=title)
    _errors(step, data, experiment.error_curve("Linear model", shown, "red"))
    step.explain("arrow", tip_mv=experiment.tip_mv(run), all_mv=1000 * run.error_rms)
    step.check("best", experiment.best_input_check(run))
    step.fold("arrow.why")


def _distortion(step: Step) -> None:
    step.say("distortion")
    analyse = partial(experiment.distortion, data := _data(step))
    if (run := step.run("distortion", analyse, label="Analyse")) is None:
        return
    shown, count = step.vary("distortion", analyse, "Realizations M", _NUMBERS[1:], SUB_RECORDS)
    truth = step.reveal("distortion", partial(experiment.truth, data))
    step.chart(shown.distortions, truth=truth, title=f"{count} realizations ({data.source})")
    step.levels(shown, truth)
    step.explain("distortion", total_db=run.levels[0].total_db, even_db=run.levels[0].even_db)
    step.warn(shown)
    step.choose("cause")


def _cubic(step: Step) -> None:
    step.say("cubic")
    compare = partial(experiment.both_models, data := _data(step))
    if (pair := step.run("cubic", compare, label="Fit and simulate")) is None:
        return
    shown, degree = step.vary("cubic", compare, "Highest degree", (2, 3, 4, 5), experiment.DEGREE)
    _errors(
        step,
        data,
        experiment.error_curve("Linear model", shown.linear, "red"),
        experiment.error_curve(f"Up to degree {degree}", shown.nonlinear, "black"),
    )
    errors = {f"{name}_mv": 1000 * each.error_rms for name, each in pair._asdict().items()}
    step.explain("cubic", **errors)
    step.choose("square")


def _challenge(step: Step) -> None:
    use_mv = experiment.use_mv(step.seed)
    step.say("challenge", use_mv=use_mv, test_s=experiment.TEST_S)
    tried = step.challenge(
        partial(experiment.attempt, data := _data(step)),
        step.number("from", "Fit from (s)", 40, 0, experiment.ARROW_S),
        step.number("to", "Fit up to (s)", 60, 0, experiment.ARROW_S),
        label="Fit and test",
    )
    if tried is None:
        return
    own_db, tail_db = tried.own.error_db, tried.tail_db
    step.task("challenge", experiment.grade_challenge(tried), own_db=own_db, tail_db=tail_db)
    curves = experiment.stretch_curves(data, tried, step.seed)
    step.plot(*curves, x=_TIME, y=_RMS, title=f"The arrow ({data.source})")
    errors = {"Your model": own_db, "The model from the tail": tail_db, "Goal": tried.goal_db}
    rows = [[name, f"{error_db:.1f}"] for name, error_db in errors.items()]
    step.table(f"At {use_mv} mV rms ({data.source})", ["", "Simulation error (dB)"], rows)


def _summary(step: Step) -> None:
    _data(step)
    step.finish()


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Fit": _fit,
    "Bounds": _bounds,
    "Arrow": _arrow,
    "Distortion": _distortion,
    "Cubic": _cubic,
    "Challenge": _challenge,
    "Summary": _summary,
}
