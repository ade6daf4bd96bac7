"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment, picture
from .experiment import RMS_VALUES_MV, Run

_FREQUENCY, _MAGNITUDE = "Frequency (Hz)", "Magnitude (dB re 1 V/V)"
_RMS = "Input rms value (mV)"


def _table(step: Step, runs: dict[str, Run]) -> None:
    rows = [
        [label, *("–" if each is None else f"{each:.1f}" for each in (run.total_db, run.noise_db))]
        for label, run in runs.items()
    ]
    step.table("Deviations relative to the FRF, in dB", ["Run", "Total", "Noise"], rows)


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("Mass and|damper", back="~Spring")
    step.live("picture", picture.averaging, "Measurements averaged", picture.COUNTS, 6)
    step.say("set-up")


def _variances(step: Step) -> None:
    step.say("variances")
    if (run := step.run("variances", experiment.at_rms)) is None:
        return
    shown, rms_mv = step.vary("variances", experiment.at_rms, _RMS, RMS_VALUES_MV, 22)
    step.warn(shown.data)
    step.chart(shown.frf, truth=step.reveal("variances", experiment.truth))
    _table(step, {f"{rms_mv} mV": shown})
    step.explain("variances", total_db=run.total_db, noise_db=run.noise_db)
    step.check("best", experiment.best_rms_check(run))


def _averaging(step: Step) -> None:
    step.say("averaging")
    if (runs := step.run("averaging", experiment.three_splits)) is None:
        return
    label = "Measuring time, as a multiple of the first"
    shown, _ = step.vary("averaging", experiment.three_splits, label, (2, 3, 4, 8, 16), 4)
    curves = experiment.total_curves(shown)
    step.plot(*curves, x=_FREQUENCY, y="Relative deviation (dB)", title="The total deviation")
    _table(step, shown)
    first_db, periods_db, realizations_db = (run.total_db for run in runs.values())
    step.explain(
        "averaging", first_db=first_db, periods_db=periods_db, realizations_db=realizations_db
    )
    step.fold("derivation")
    deviations = experiment.colleague_db(step.seed)
    step.check("more-periods", experiment.periods_check(**deviations), **deviations)


def _hardening(step: Step) -> None:
    step.say("hardening")
    if (runs := step.run("hardening", experiment.three_inputs)) is None:
        return
    label, values = "Largest rms value (mV)", (60, 70, 80, 90, 100, 120)
    shown, largest_mv = step.vary("hardening", experiment.three_inputs, label, values, 100)
    step.warn(shown[f"{largest_mv} mV"].data)
    curves = experiment.response_curves(shown, (40, 120))
    step.plot(*curves, x=_FREQUENCY, y=_MAGNITUDE, title="The BLA at three rms values")
    _table(step, shown)
    gentle, middle, hard = runs.values()
    step.explain(
        "hardening",
        gentle_hz=gentle.resonance_hz,
        middle_hz=middle.resonance_hz,
        gentle_db=gentle.total_db,
        hard_db=hard.total_db,
    )
    step.check("peak", experiment.peak_check(runs))


def _softening(step: Step) -> None:
    step.say("softening")
    step.blocks("Shaker", "Wing", "~Bolted|joint", "Payload", signals=("r", "y"), inner=(1, "u"))
    if (runs := step.run("softening", experiment.wing)) is None:
        return
    label, forces = "Larger force (N rms)", (2, 5, 10, 15, 20, 30)
    shown, _ = step.vary("softening", experiment.wing, label, forces, 20)
    step.plot(
        *experiment.response_curves(shown),
        x=_FREQUENCY,
        y="Magnitude (dB re 1 (m/s²)/N)",
        title="From the force to the payload's acceleration",
    )
    kind = experiment.unknown_kind(step.seed)
    curves = experiment.response_curves(experiment.unknown_plant(kind), (56, 81))
    step.plot(*curves, x=_FREQUENCY, y=_MAGNITUDE, title="An unknown plant, for the question")
    _table(step, shown)
    gentle, hard = runs.values()
    step.explain("softening", gentle_hz=gentle.resonance_hz, hard_hz=hard.resonance_hz)
    step.choose("unknown", kind)
    step.choose("price")


def _challenge(step: Step) -> None:
    wanted_hz = experiment.wanted_hz(step.seed)
    step.say(
        "challenge",
        wanted_hz=wanted_hz,
        margin_hz=experiment.MARGIN_HZ,
        budget=experiment.BUDGET,
        target_db=experiment.TARGET_DB,
    )
    tried = step.challenge(
        experiment.attempt,
        step.number("rms", _RMS, 70.0, 1, 100, 1),
        step.number("realizations", "Realizations M", 4, 1, experiment.BUDGET),
        step.number("periods", "Periods P", 8, 1, 16),
    )
    if tried is None:
        return
    design, run = tried
    found = {"rms_mv": design.rms_mv, "resonance_hz": run.resonance_hz, "total_db": run.total_db}
    step.task("challenge", experiment.grade_challenge(run, wanted_hz), **found)
    step.warn(run.data)
    step.chart(run.frf)
    _table(step, {f"{design.rms_mv:g} mV": run})


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Variances": _variances,
    "M and P": _averaging,
    "Hardening": _hardening,
    "Wing": _softening,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
