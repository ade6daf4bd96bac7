"""The steps of this lesson, in order."""

from __future__ import annotations

import vlab
from lessons import Step

from . import experiment, picture
from .experiment import CIRCUIT_MV, COEFFICIENT, SPLIT_MV, THIRD_MV, frf_errors, levels

_RMS = "rms value (mV)"


def _question(step: Step) -> None:
    step.say("intro")
    step.live("clipper", picture.clipper, "Limit (V)", picture.LIMITS_V, 1.8)
    step.diagram("set_up.svg")
    step.say("set-up")


def _lines(step: Step) -> None:
    step.say("lines")
    if (results := step.run("lines", experiment.square_and_cube, label="Run both")) is None:
        return
    label, sizes = "Size of the term", (0.0, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3)
    shown, size = step.vary("lines", experiment.square_and_cube, label, sizes, COEFFICIENT)
    for term, result in zip(("u²", "u³"), shown, strict=True):
        step.chart(result, title=f"y = u + {size:g} {term}")
    square, cube = (result.levels[0] for result in results)
    step.explain("lines", square_db=square.even_db, cube_db=cube.odd_db)
    lines = experiment.spoiled_lines(step.seed)
    step.check("spoiled", experiment.spoiled_check(**lines), **lines)


def _circuit(step: Step) -> None:
    step.say("circuit")
    if (run := step.run("circuit", experiment.measure)) is None:
        return
    shown, _ = step.vary("circuit", experiment.at_rms, _RMS, (2, 5, 10, 15, 22, 30, 45), CIRCUIT_MV)
    step.warn(shown.data)
    truth = step.reveal("circuit", experiment.truth)
    step.chart(shown.distortions, truth=truth)
    if truth is not None:
        step.say("circuit.truth")
    step.levels(shown, truth)
    assert run.distortions is not None
    step.explain("circuit", percent=experiment.distortion_percent(run.distortions), **levels(run))
    step.fold("percent")
    step.check("peak", experiment.peak_check(run))
    step.check("flank", experiment.flank_check(run), hertz=experiment.FLANK_HZ)


def _show_one(step: Step, name: str, runs: dict[str, vlab.Analysis]) -> None:
    chosen = step.option(f"{name}-shown", "Show the run with", list(runs), list(runs)[-1])
    step.chart(runs[chosen].distortions, title=f"The output with {chosen}")


def _level(step: Step) -> None:
    step.say("level")
    if (runs := step.run("level", experiment.three_sizes)) is None:
        return
    label, values_mv = "rms value of the third run (mV)", (2, 7, 14, 20, 28, 40, 56)
    shown, _ = step.vary("level", experiment.three_sizes, label, values_mv, THIRD_MV)
    _show_one(step, "level", shown)
    step.levels(shown)
    kind, unknown = experiment.unknown_spring(step.seed)
    step.chart(unknown, title="An unknown spring")
    step.explain("level", **levels(runs["5 mV"], "low_"), **levels(runs["20 mV"], "high_"))
    step.check("growth", experiment.growth_check(runs))
    step.choose("spring", kind)


def _averaging(step: Step) -> None:
    step.say("averaging")
    if (runs := step.run("averaging", experiment.two_splits)) is None:
        return
    shown, _ = step.vary("averaging", experiment.two_splits, _RMS, (1, 3, 5, 10, 15, 22), SPLIT_MV)
    _show_one(step, "averaging", shown)
    rows = []
    for name, run in shown.items():
        values_db = levels(run)["odd_db"], levels(run)["noise_db"], *frf_errors(run).values()
        rows.append([name, *(f"{db:.1f}".replace("-", "−") for db in values_db)])
    step.table(
        "In dB: levels in the spectrum, and variances relative to the final FRF",
        ["Design", "Odd level", "Noise level", "FRF noise", "FRF total"],
        rows,
    )
    few, many = runs.values()
    in_spectrum = levels(few, "few_") | levels(many, "many_")
    step.explain("averaging", **in_spectrum, **frf_errors(few, "few_"), **frf_errors(many, "many_"))
    step.choose("equal")
    goal = experiment.goal_of(step.seed)
    step.choose("spend", goal, goal=experiment.GOALS[goal])


def _challenge(step: Step) -> None:
    least, allowed = experiment.wanted_percent(step.seed)
    step.say("challenge", budget=experiment.BUDGET, least=least, allowed=allowed)
    tried = step.challenge(
        experiment.attempt,
        step.number("rms", _RMS, 30.0, 1, 100, 0.5),
        step.option("grid", "Grid", ["full", "odd", "odd-random"]),
        step.number("realizations", "Realizations M", 4, 1, 16),
        step.number("periods", "Periods P", 1, 1, 16),
    )
    if tried is None:
        return
    feedback = experiment.grade_challenge(tried, least, allowed)
    step.task("challenge", feedback, rms_mv=tried.design.rms_mv, percent=tried.percent)
    step.chart(tried.run.distortions)
    step.levels(tried.run)


solve = experiment.solve

STEPS = {
    "Question": _question,
    "Lines": _lines,
    "Circuit": _circuit,
    "Input size": _level,
    "Averaging": _averaging,
    "Challenge": _challenge,
    "Summary": Step.finish,
}
