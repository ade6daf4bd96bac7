"""The steps of this lesson, in order."""

from __future__ import annotations

from dataclasses import replace

import vlab
from lessons import Step

from . import experiment, picture
from .experiment import FULL, NOISE, ODD, Responses, deviation_db

_FREQUENCY = "Frequency (Hz)"
_OPERATING_POINT = "Operating point (V)"
_ERRORS, _WINDOW = "The errors", "The window"
# These follow from the design of the experiment, and are no fault of the measurement.
_EXPECTED = {"one-period", "not-periodic", "windowed"}


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("~Thyristor", "Heater lag", "Transport|delay", "Sensor lag")
    step.live("picture", picture.heater, _OPERATING_POINT, picture.OPERATING_POINTS_V, 3.0)
    step.say("set-up")


def _dips(step: Step) -> None:
    step.say("dips")
    if (spectra := step.run("dips", experiment.dips, label="Draw the noise")) is None:
        return
    shown, _ = step.vary("dips", experiment.dips, "Records M, blue curve", (2, 3, 4, 8, 16, 32), 4)
    x, y = "Line (number)", "Power over its mean (dB)"
    step.plot(*experiment.dip_curves(shown), x=x, y=y, title="White noise")
    record = experiment.short_record(step.seed)
    step.plot(record, x=x, y=y, title="A short record, for the question")
    rows = [
        [
            str(count),
            f"{experiment.dip_db(spectrum):.1f}",
            f"{vlab.theory.dip_loss_db(count):.1f}",
            f"{experiment.dip_db(spectrum, 0):.1f}",
        ]
        for count, spectrum in shown.items()
    ]
    step.table("Dips, in dB", ["M", "One line in 20", "In theory", "Deepest"], rows)
    step.explain("dips", **{f"dip_{n}": experiment.dip_db(each) for n, each in spectra.items()})
    step.fold("derivation")
    step.check("weak", experiment.weak_lines_check(record))


def _show_window(step: Step) -> None:
    step.live("window-picture", picture.window, "Periods in the segment", picture.CYCLES, 8.3)


def _leakage(step: Step) -> None:
    step.say("leakage")
    if (errors := step.run("leakage", experiment.leakage)) is None:
        _show_window(step)
        return
    segments = (32, 64, 128, 256, 512, 1024)
    shown, _ = step.vary("leakage", experiment.leakage, "Samples N in a segment", segments, 128)
    if step.option("leakage-shown", "Show", [_ERRORS, _WINDOW]) == _WINDOW:
        _show_window(step)
    else:
        curves = experiment.error_curves(shown)
        step.plot(*curves, x=_FREQUENCY, y="Relative error (dB)", title="The true error")
        rows = [[name, f"{experiment.mean_db(error):.1f}"] for name, (_, error) in shown.items()]
        step.table("The rms value over all lines", ["Estimate", "True error (dB)"], rows)
    plain_db, hann_db, local_db = (experiment.mean_db(error) for _, error in errors.values())
    step.explain("leakage", plain_db=plain_db, hann_db=hann_db, local_db=local_db)
    step.check(
        "whole",
        experiment.whole_periods_check(step.seed),
        samples=experiment.segment_length(step.seed),
        periods=", ".join(map(str, experiment.SINE_PERIODS)),
    )


def _deviations(step: Step, runs: Responses, truth: vlab.Truth | None = None) -> None:
    for frf in runs.values():
        step.warn(replace(frf, warnings=tuple(w for w in frf.warnings if w.kind not in _EXPECTED)))
    curves = experiment.deviation_curves(runs)
    step.plot(*curves, x=_FREQUENCY, y="Relative deviation (dB)", title="The deviation")
    columns = {"Deviation (dB)": [deviation_db(frf) for frf in runs.values()]}
    if truth is not None:
        columns["True error (dB)"] = [experiment.true_error_db(frf, truth) for frf in runs.values()]
    rows = [
        [kind, *(f"{each:.1f}" for each in values)]
        for kind, *values in zip(runs, *columns.values(), strict=True)
    ]
    step.table("Relative to the FRF, as an rms value over all lines", ["Signal", *columns], rows)


def _responses(step: Step, runs: Responses, truth: vlab.Truth | None = None) -> None:
    curves = experiment.response_curves(runs, truth)
    step.plot(*curves, x=_FREQUENCY, y="Magnitude (dB re 1 °C/V)", title="The measured FRF")


def _signals(step: Step) -> None:
    step.say("signals")
    if (runs := step.run("signals", experiment.three_signals)) is None:
        return
    label = "Recording time, as a multiple of the first"
    shown, _ = step.vary("signals", experiment.three_signals, label, (1, 2, 4, 8, 16, 32, 64), 1)
    truth = step.reveal("signals", experiment.truth)
    _responses(step, shown, truth)
    _deviations(step, shown, truth)
    noise_db, full_db, odd_db = map(deviation_db, runs.values())
    settling_s = experiment.SETTLING_S
    step.explain("signals", noise_db=noise_db, full_db=full_db, odd_db=odd_db, settling=settling_s)
    step.choose("bias")


def _operating_point(step: Step) -> None:
    step.say("middle")
    if (runs := step.run("middle", experiment.two_multisines)) is None:
        return
    points = (2.5, 3, 3.5, 4, 4.5, 4.75, 5, 5.25, 5.5, 6, 6.5, 7, 7.5)
    shown, _ = step.vary("middle", experiment.two_multisines, _OPERATING_POINT, points, 5)
    _deviations(step, shown)
    step.explain("middle", full_db=deviation_db(runs[FULL]), odd_db=deviation_db(runs[ODD]))
    right, levels = experiment.first_test(step.seed)
    step.choose("choice", right, **levels)


def _challenge(step: Step) -> None:
    step.say(
        "challenge",
        wanted_c=experiment.wanted_c(step.seed),
        margin_c=experiment.MARGIN_C,
        budget_s=experiment.BUDGET_S,
        spacing_hz=experiment.SPACING_HZ,
        settling=experiment.SETTLING_S,
    )
    tried = step.challenge(
        experiment.attempt,
        step.option("signal", "Signal", [NOISE, FULL, ODD]),
        step.option("period", "Samples N in a period or segment", experiment.PERIODS),
        step.number("realizations", "Realizations or segments M", 4, 2, 16),
        step.number("offset", _OPERATING_POINT, 2.5, 2, 8, 0.05),
    )
    if tried is None:
        return
    if tried.on_a_slow_device:
        step.say("slow-device", target_db=experiment.DEVICE_TARGET_DB)
    found = {"deviation_db": deviation_db(tried.frf), "offset": tried.design.offset_v}
    step.task("challenge", experiment.grade_challenge(tried), **found)
    _responses(step, {tried.design.kind: tried.frf})
    _deviations(step, {tried.design.kind: tried.frf})


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Dips": _dips,
    "Leakage": _leakage,
    "Signals": _signals,
    "Offset": _operating_point,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
