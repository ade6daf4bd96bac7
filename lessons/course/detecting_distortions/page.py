"""The steps of this lesson, in order."""

from __future__ import annotations

import streamlit as st

import vlab
from lessons.app.lesson_page import Step
from lessons.app.widgets import show_chart, show_table
from lessons.course.detecting_distortions import experiment
from lessons.course.detecting_distortions.experiment import Design, levels
from vlab.charts._summary import LEVELS_TITLE, comparison_table, levels_table
from vlab.signals._grids import Grid


def _question(step: Step) -> None:
    step.say("intro")
    step.diagram("set_up.svg")
    step.say("set-up")


def _lines(step: Step) -> None:
    step.say("lines")
    results = step.run("lines", "Run both", lambda: experiment.square_and_cube(step.seed))
    if results is None:
        return
    for term, result in zip(("u^2", "u^3"), results, strict=True):
        st.markdown(f"**With the term** ${term}$")
        show_chart(result)
    square, cube = (result.levels[0] for result in results)
    step.explain("lines", square_db=square.even_db, cube_db=cube.odd_db)


def _circuit(step: Step) -> None:
    step.say("circuit")
    run = step.run("circuit", "Measure", lambda: experiment.measure(Design(), step.seed))
    if run is None:
        return
    truth = step.reveal("circuit", lambda: experiment.truth(Design(), step.seed))
    show_chart(run.distortions, truth=truth)
    if truth is not None:
        step.say("circuit.truth")
    show_table(levels_table(run, truth))
    step.explain("circuit", **levels(run))
    step.check("peak", experiment.peak_check(run))
    step.check("share", experiment.share_check(run), **levels(run))


def _compare(step: Step, name: str, runs: dict[str, vlab.Analysis]) -> None:
    shown = st.radio("Show the run with", list(runs), horizontal=True, key=step.key(f"{name}.show"))
    show_chart(runs[shown].distortions)
    show_table(
        comparison_table(LEVELS_TITLE, {label: run.levels[0] for label, run in runs.items()})
    )


def _level(step: Step) -> None:
    step.say("level")
    runs = step.run("level", "Measure", lambda: experiment.three_levels(step.seed))
    if runs is None:
        return
    _compare(step, "level", runs)
    step.explain("level", **levels(runs["5 mV"], "low_"), **levels(runs["20 mV"], "high_"))
    step.check("growth", experiment.growth_check(runs))


def _averaging(step: Step) -> None:
    step.say("averaging")
    runs = step.run("averaging", "Measure", lambda: experiment.two_splits(step.seed))
    if runs is None:
        return
    _compare(step, "averaging", runs)
    few, many = runs.values()
    step.explain("averaging", **levels(few, "few_"), **levels(many, "many_"))
    step.check("deviation", experiment.deviation_check(runs))


def _challenge(step: Step) -> None:
    step.say("challenge", budget=experiment.BUDGET)
    last, _ = step.progress.runs.get("challenge", (Design(30, "full", 4, 1), None))
    grids: list[Grid] = ["full", "odd", "odd-random"]
    left, right = st.columns(2)
    design = Design(
        left.number_input(
            "Level (mV rms)", 1.0, 100.0, float(last.rms_mv), 0.5, "%.1f", step.key("rms")
        ),
        right.selectbox("Grid", grids, grids.index(last.grid), key=step.key("grid")),
        left.number_input("Realizations M", 1, 16, last.realizations, key=step.key("M")),
        right.number_input("Periods P", 1, 16, last.periods, key=step.key("P")),
    )
    tried = step.run(
        "challenge", "Measure", lambda: experiment.attempt(design, step.seed), again=True
    )
    if tried is None:
        step.respond("challenge", None)
        return
    design, run = tried
    found = {"rms_mv": design.rms_mv, "distortion_db": run.verdicts[0].distortion_db}
    step.respond("challenge", experiment.grade_challenge(run), **found)
    show_chart(run.distortions)
    show_table(levels_table(run))


def _summary(step: Step) -> None:
    step.score()
    step.say("summary")
    step.code()


STEPS = {
    "Question": _question,
    "Lines": _lines,
    "Circuit": _circuit,
    "Level": _level,
    "Averaging": _averaging,
    "Challenge": _challenge,
    "Summary": _summary,
}
