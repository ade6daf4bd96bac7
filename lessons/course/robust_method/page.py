"""The steps of this lesson, in order."""

from __future__ import annotations

from lessons import Step

from . import experiment
from .experiment import Run

_FREQUENCY = "Frequency (Hz)"


def _table(step: Step, runs: dict[str, Run]) -> None:
    rows = [
        [label, *("–" if each is None else f"{each:.1f}" for each in (run.total_db, run.noise_db))]
        for label, run in runs.items()
    ]
    step.table("Deviations against the FRF, in dB", ["", "Total", "Noise"], rows)


def _question(step: Step) -> None:
    step.say("intro")
    step.blocks("Mass and|damper", back="~Spring")
    step.say("set-up")


def _variances(step: Step) -> None:
    step.say("variances")
    if (run := step.run("variances", experiment.measure)) is None:
        return
    step.warn(run.data)
    step.chart(run.frf, truth=step.reveal("variances", experiment.truth))
    step.explain("variances", total_db=run.total_db, noise_db=run.noise_db)
    step.check("understated", experiment.understatement_check(run))


def _averaging(step: Step) -> None:
    step.say("averaging")
    if (runs := step.run("averaging", experiment.three_splits)) is None:
        return
    curves = experiment.total_curves(runs)
    step.plot(*curves, x=_FREQUENCY, y="Against the FRF (dB)", title="The total deviation")
    _table(step, runs)
    first_db, periods_db, realizations_db = (run.total_db for run in runs.values())
    step.explain(
        "averaging", first_db=first_db, periods_db=periods_db, realizations_db=realizations_db
    )
    step.check("needed", experiment.realizations_check(runs), total_db=realizations_db)


def _hardening(step: Step) -> None:
    step.say("hardening")
    if (runs := step.run("hardening", experiment.three_levels)) is None:
        return
    gentle, middle, hard = runs.values()
    step.warn(hard.data)
    curves = experiment.response_curves(runs, (40, 120))
    step.plot(*curves, x=_FREQUENCY, y="Magnitude (dB re 1 V/V)", title="The BLA at three levels")
    _table(step, runs)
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
    step.plot(
        *experiment.response_curves(runs),
        x=_FREQUENCY,
        y="Magnitude (dB re 1 (m/s²)/N)",
        title="From the force to the payload's acceleration",
    )
    _table(step, runs)
    gentle, hard = runs.values()
    step.explain("softening", gentle_hz=gentle.resonance_hz, hard_hz=hard.resonance_hz)
    step.check("stiffness", experiment.stiffness_check(runs))
    step.choose("price")


def _challenge(step: Step) -> None:
    step.say("challenge", budget=experiment.BUDGET, target_db=experiment.TARGET_DB)
    tried = step.challenge(
        experiment.attempt,
        step.number("rms", "Level (mV rms)", 70.0, 1, 100, 1),
        step.number("realizations", "Realizations M", 4, 1, experiment.BUDGET),
        step.number("periods", "Periods P", 8, 1, 16),
    )
    if tried is None:
        return
    design, run = tried
    found = {"rms_mv": design.rms_mv, "resonance_hz": run.resonance_hz, "total_db": run.total_db}
    step.task("challenge", experiment.grade_challenge(run), **found)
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
