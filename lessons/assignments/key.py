"""The answer key of a variant. It is stored, so that a later vlab gives the same grades."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

import numpy as np

import vlab
from lessons.assignments.knowledge import Knowledge, margin
from lessons.assignments.spec import Assignment, ChoiceQuestion, Graded, QuantityQuestion
from lessons.assignments.variant import Variant, signal_for, stated_design
from vlab.core.frozen import Complexes, Floats
from vlab.core.power import level_db, power

Key = dict[str, Any]  # by what is asked: a number, or the sums of the validation data
Truths = Callable[[float], Knowledge]  # by the rms value
_TRUTH_SAMPLES = 400_000
_VALIDATION_REALIZATIONS = 16
_EXACT_ENOUGH = 1e-6  # of the output's power: no model needs to be better


def asked(assignment: Assignment, question: Graded) -> str:
    """What decides the truth. A new text, points or tolerance leave the key as it is."""
    free = {"name", "points", "text", "tolerance", "tolerance_percent", "rms"}
    # Stored keys are found by this text, so a later field stays out of it while it is not used.
    free |= {name for name in ("mode", "near_hz") if getattr(question, name, None) is None}
    facts = question.model_dump(exclude=free) | {"rms": assignment.rms_of(question)}
    return json.dumps(facts, sort_keys=True)


def truths_of(variant: Variant) -> Truths:
    assignment = variant.assignment

    @cache
    def truth_at(rms: float) -> Knowledge:
        signal = signal_for(assignment, stated_design(assignment, rms=rms), variant.seed("truth"))
        usual = assignment.entry.defaults.truth_realizations or 256
        realizations = max(32, min(usual, _TRUTH_SAMPLES // signal.period))
        with variant.running():
            truth = variant.plant.truth(
                signal, realizations=realizations, seed=variant.seed("truth")
            )
        return Knowledge.of_truth(truth, assignment)

    return truth_at


def answer_key(
    variant: Variant, known: Mapping[str, Any] | None = None, truth_at: Truths | None = None
) -> Key:
    """`known` holds what need not be worked out again."""
    assignment, key = variant.assignment, dict(known or {})
    truth_at = truth_at or truths_of(variant)
    for question in assignment.graded:
        if (name := asked(assignment, question)) not in key:
            try:
                key[name] = _true(variant, question, truth_at)
            except vlab.VlabError as error:
                raise vlab.InputError(f"{question.name} has no true answer: {error}") from None
    return key


def _true(variant: Variant, question: Graded, truth_at: Truths) -> Any:
    known = [truth_at(rms) for rms in variant.assignment.levels_for(question)]
    if isinstance(question, QuantityQuestion):
        return known[0].quantity(question)
    if isinstance(question, ChoiceQuestion):
        return margin(question, known)
    rms = variant.assignment.rms_of(question)
    design = stated_design(
        variant.assignment, rms=rms, realizations=_VALIDATION_REALIZATIONS, periods=1
    )
    data = variant.measure(design, "validation")
    assert data.excited is not None
    u, y = (np.fft.rfft(each[:, 0, 0])[:, data.excited] for each in (data.u, data.y))
    frequency_hz = data.excited * data.fs_hz / data.period
    best = known[0].response(frequency_hz)
    residual = y - best * u
    least = power(residual).sum(axis=0) + _EXACT_ENOUGH * power(y).sum(axis=0)
    cross = (residual * u.conj()).sum(axis=0) / least
    columns = (
        frequency_hz,
        best.real,
        best.imag,
        power(u).sum(axis=0) / least,
        cross.real,
        cross.imag,
    )
    return [each.tolist() for each in columns]


def excess_error_db(sums: list[list[float]], response: Callable[[Floats], Complexes]) -> float:
    """The error of a response on the validation data over the true BLA's, averaged over lines."""
    frequency_hz, real, imaginary, weight, cross_real, cross_imaginary = map(np.array, sums)
    with np.errstate(all="ignore"):
        miss = response(frequency_hz) - (real + 1j * imaginary)
        cross = miss.real * cross_real + miss.imag * cross_imaginary
        ratio = float(np.mean(1 - 2 * cross + weight * power(miss)))
    return level_db(ratio) if np.isfinite(ratio) else 300.0
