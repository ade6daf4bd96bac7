"""The steps of this lesson, in order."""

from __future__ import annotations

from dataclasses import replace

import vlab
from lessons import Step

from . import experiment
from .experiment import FULL, NOISE, ODD, Responses, deviation_db

_FREQUENCY = "Frequency (Hz)"
# These follow from the design of the experiment, and are no fault of the measurement.
_EXPECTED = {"one-period", "not-periodic", "windowed"}


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("~Thyristor", "Heater lag", "Transport|delay", "Sensor lag")
    step.say("set-up")


def _dips(step: Step) -> None:
    step.say("dips")
    if (spectra := step.run("dips", experiment.dips, label="Draw the noise")) is None:
        return
    curves = experiment.dip_curves(spectra)
    step.plot(*curves, x="Line (number)", y="Power against its mean (dB)", title="White noise")
    rows = [
        [
            str(count),
            f"{experiment.dip_db(spectrum):.1f}",
            f"{vlab.theory.dip_loss_db(count):.1f}",
            f"{experiment.dip_db(spectrum, 0):.1f}",
        ]
        for count, spectrum in spectra.items()
    ]
    step.table("Dips, in dB", ["M", "One line in 20", "In theory", "Deepest"], rows)
    step.explain("dips", **{f"dip_{n}": experiment.dip_db(each) for n, each in spectra.items()})
    step.check("dip", experiment.dip_check(spectra), dip_db=experiment.dip_db(spectra[1]))


def _leakage(step: Step) -> None:
    step.say("leakage")
    if (errors := step.run("leakage", experiment.leakage)) is None:
        return
    curves = experiment.error_curves(errors)
    step.plot(*curves, x=_FREQUENCY, y="Error against the FRF (dB)", title="One record of noise")
    plain_db, hann_db, local_db = (experiment.mean_db(error) for _, error in errors.values())
    step.explain("leakage", plain_db=plain_db, hann_db=hann_db, local_db=local_db)
    step.check("window", experiment.window_check(errors), hann_db=hann_db)


def _deviations(step: Step, runs: Responses) -> None:
    for frf in runs.values():
        step.warn(replace(frf, warnings=tuple(w for w in frf.warnings if w.kind not in _EXPECTED)))
    curves = experiment.deviation_curves(runs)
    step.plot(
        *curves,
        x=_FREQUENCY,
        y="Deviation against the FRF (dB)",
        title="The uncertainty of the FRF",
    )
    rows = [[kind, f"{deviation_db(frf):.1f}"] for kind, frf in runs.items()]
    step.table("The rms value over all lines", ["Signal", "Deviation (dB)"], rows)


def _responses(step: Step, runs: Responses, truth: vlab.Truth | None = None) -> None:
    curves = experiment.response_curves(runs, truth)
    step.plot(*curves, x=_FREQUENCY, y="Magnitude (dB re 1 °C/V)", title="The measured FRF")


def _signals(step: Step) -> None:
    step.say("signals")
    if (runs := step.run("signals", experiment.three_signals)) is None:
        return
    _responses(step, runs, step.reveal("signals", experiment.truth))
    _deviations(step, runs)
    noise_db, full_db, odd_db = map(deviation_db, runs.values())
    step.explain("signals", noise_db=noise_db, full_db=full_db, odd_db=odd_db)
    step.check("time", experiment.time_check(runs))


def _operating_point(step: Step) -> None:
    step.say("middle")
    if (runs := step.run("middle", experiment.at_the_middle)) is None:
        return
    _deviations(step, runs)
    step.explain("middle", full_db=deviation_db(runs[FULL]), odd_db=deviation_db(runs[ODD]))
    step.choose("grid")


def _challenge(step: Step) -> None:
    step.say("challenge", budget_s=experiment.BUDGET_S, spacing_hz=experiment.SPACING_HZ)
    tried = step.challenge(
        experiment.attempt,
        step.option("signal", "Signal", [NOISE, FULL, ODD]),
        step.option("period", "Samples N in a period or segment", experiment.PERIODS),
        step.number("realizations", "Realizations or segments M", 4, 2, 16),
    )
    if tried is None:
        return
    design, frf = tried
    step.task("challenge", experiment.grade_challenge(design, frf), deviation_db=deviation_db(frf))
    _responses(step, {design.kind: frf})
    _deviations(step, {design.kind: frf})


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
