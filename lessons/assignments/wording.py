"""What students are told. All of it is the same for every variant."""

from __future__ import annotations

import vlab
from lessons.assignments.spec import UNITS, Assignment, Modal, Question, TextQuestion
from vlab.core.words import counted

_LEVELS = {
    "total": "total distortion level",
    "odd": "odd distortion level",
    "even": "even distortion level",
    "largest": "larger of the odd and the even distortion level",
}


def input_unit(assignment: Assignment) -> str:
    return assignment.entry.build({}).inputs[0].unit


def conditions_text(assignment: Assignment) -> str:
    design, unit = assignment.design, input_unit(assignment)
    low, high = design["band_hz"]
    return (
        "The questions are about the best linear approximation (BLA) for a random-phase multisine "
        f"on the {design['grid']} grid, from {low:g} to {high:g} Hz, with {design['period']} "
        f"samples at {design['fs_hz']:g} Hz in a period, and an offset of "
        f"{design['offset']:g} {unit}."
    )


def budget_text(assignment: Assignment) -> str:
    budget = assignment.budget
    settling = f", plus {budget.settle_s:g} s to settle" if budget.settle_s else ""
    return (
        f"You have {budget.time_s:g} s of measurement time, at up to {budget.max_rms:g} "
        f"{input_unit(assignment)} rms. Each realization costs its periods{settling}. Try a "
        "short experiment first. Then spend the rest on one long experiment at each level that "
        "the questions name, as the page analyses each experiment on its own."
    )


def late_text(assignment: Assignment) -> str:
    if (late := assignment.late) is None:
        return ""
    return (
        f"Late work is taken for {counted(late.days, 'day')}. It loses {late.percent_per_day:g} % "
        "of its points for each day that has begun. Your latest submission counts, also if an "
        "earlier one was on time."
    )


def _which_mode(assignment: Assignment, question: Question) -> str:
    if not isinstance(question, Modal) or not question.is_about_a_mode:
        return ""
    if question.mode:
        return f" Take resonance number {question.mode}, counted from the lowest in the band."
    if question.near_hz:
        return f" Take the resonance nearest to {question.near_hz:g} Hz."
    several = assignment.fit[1] >= 4 and not question.text
    return " If there are several, take the one with the highest peak." if several else ""


def question_text(assignment: Assignment, question: Question) -> str:
    """The instructor's own words, or else ours. The level is always stated."""
    if isinstance(question, TextQuestion):
        return question.text
    facts, unit = question.model_dump(), input_unit(assignment)
    at = f"at {facts.get('at_hz') or 0:g} Hz"
    lowest_hz = vlab.multisine(**assignment.design, seed=0).frequency_hz[0]
    usual = {
        "resonance": "What is the resonance frequency (the undamped one, of a fitted model)?",
        "damping": "What is the damping ratio of the resonance?",
        "gain": f"What is the gain {at}?",
        "phase": f"What is the phase {at}?",
        "corner": "At what frequency is the gain 3 dB under that at the lowest excited line "
        f"({lowest_hz:.4g} Hz)?",
        "distortion": f"What is the {_LEVELS[facts.get('level', 'total')]}, without the noise?",
        "parity": "Which is larger, the even or the odd distortion?",
        "spring": "Is the plant hardening or softening? Compare with a third of the level.",
        "linear-enough": f"Are all distortion levels under {facts.get('accuracy_db', 0):g} dB?",
        "model": "Give your best linear model, or your measured frequency response.",
    }[facts.get("quantity") or facts.get("choice") or "model"]
    asked = f"{question.text or usual}{_which_mode(assignment, question)}"
    return f"At {assignment.rms_of(question):g} {unit} rms: {asked}"


def rule_text(assignment: Assignment, question: Question) -> str:
    """What earns the points. The sheet promises this, and the feedback repeats it."""
    points = f"{question.points:g} point{'' if question.points == 1 else 's'}"
    if question.kind == "quantity":
        absolute = f"{question.tolerance or 0:g} {UNITS[question.quantity]}".strip()
        within = absolute if question.tolerance else f"{question.tolerance_percent:g} %"
        return f"{points} for an answer within {within} of your plant's true value."
    if question.kind == "choice":
        return f"{points} for the answer that holds for your plant."
    if question.kind == "model":
        return (
            f"{points} if its error on fresh data, averaged over the lines, is at most "
            f"{question.tolerance:g} dB above that of the true BLA."
        )
    return f"Up to {points}, marked by the instructor."
