"""The steps of this lesson, in order."""

from __future__ import annotations

import vlab
from lessons import Step

from . import experiment
from .experiment import CIRCUIT_MV, levels


def _question(step: Step) -> None:
    step.say("intro")
    step.diagram("set_up.svg")
    step.say("set-up")


def _lines(step: Step) -> None:
    step.say("lines")
    if (results := step.run("lines", experiment.square_and_cube, label="Run both")) is None:
        return
    for term, result in zip(("u²", "u³"), results, strict=True):
        step.chart(result, title=f"With the term {term}")
    square, cube = (result.levels[0] for result in results)
    step.explain("lines", square_db=square.even_db, cube_db=cube.odd_db)


def _circuit(step: Step) -> None:
    step.say("circuit")
    if (run := step.run("circuit", experiment.measure)) is None:
        return
    shown, _ = step.vary(
        "circuit", experiment.at_level, "Level (mV rms)", (2, 5, 10, 15, 22, 30, 45), CIRCUIT_MV
    )
    step.warn(shown.data)
    truth = step.reveal("circuit", experiment.truth)
    step.chart(shown.distortions, truth=truth)
    if truth is not None:
        step.say("circuit.truth")
    step.levels(shown, truth)
    step.explain("circuit", **levels(run))
    step.check("peak", experiment.peak_check(run))
    step.check("share", experiment.share_check(run), **levels(run))


def _compare(step: Step, name: str, runs: dict[str, vlab.Analysis]) -> None:
    step.chart(runs[step.option(f"{name}-shown", "Show the run with", list(runs))].distortions)
    step.levels(runs)


def _level(step: Step) -> None:
    step.say("level")
    if (runs := step.run("level", experiment.three_levels)) is None:
        return
    _compare(step, "level", runs)
    step.explain("level", **levels(runs["5 mV"], "low_"), **levels(runs["20 mV"], "high_"))
    step.check("growth", experiment.growth_check(runs))


def _averaging(step: Step) -> None:
    step.say("averaging")
    if (runs := step.run("averaging", experiment.two_splits)) is None:
        return
    _compare(step, "averaging", runs)
    few, many = runs.values()
    step.explain("averaging", **levels(few, "few_"), **levels(many, "many_"))
    step.check("deviation", experiment.deviation_check(runs))


def _challenge(step: Step) -> None:
    step.say("challenge", budget=experiment.BUDGET)
    tried = step.challenge(
        experiment.attempt,
        step.number("rms", "Level (mV rms)", 30.0, 1, 100, 0.5),
        step.option("grid", "Grid", ["full", "odd", "odd-random"]),
        step.number("realizations", "Realizations M", 4, 1, 16),
        step.number("periods", "Periods P", 1, 1, 16),
    )
    if tried is None:
        return
    design, run = tried
    found = {"rms_mv": design.rms_mv, "distortion_db": run.verdicts[0].distortion_db}
    step.task("challenge", experiment.grade_challenge(run), **found)
    step.chart(run.distortions)
    step.levels(run)


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Lines": _lines,
    "Circuit": _circuit,
    "Level": _level,
    "Averaging": _averaging,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
