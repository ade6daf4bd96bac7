"""Bias, variance, error and coverage, from the outcomes of the runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vlab.core.errors import InputError
from vlab.core.frozen import Complexes
from vlab.core.interpolation import interpolate_linearly
from vlab.core.power import power
from vlab.studies._trial import Outcome


@dataclass(frozen=True)
class Score:
    """How one estimator did on one quantity, for one plant and signal.

    The quantity "response" is pooled over lines, and its bias, variance and error are relative to
    the true BLA's power.

    Attributes:
        plant: Its name in the study.
        signal: Its name.
        estimator: Its name.
        quantity: A parameter, a mode's frequency or damping, "response", or a name of yours.
        true_value: What it is held against. None for the response.
        runs: How many gave this quantity.
        failed: How many did not. They count as not covered.
        bias: The mean error.
        variance: The variance between runs.
        rms_error: The root of the mean squared error.
        coverage: The share of all runs whose default interval held the true value, if it has one.
        linear_coverage: The same for the textbook's interval.
    """

    plant: str
    signal: str
    estimator: str
    quantity: str
    true_value: float | None
    runs: int
    failed: int
    bias: float | None
    variance: float | None
    rms_error: float | None
    coverage: float | None
    linear_coverage: float | None


def _complex(pairs: Any) -> Complexes:
    parts = np.array(pairs, dtype=float)
    if not np.all(np.abs(parts) < 1e150):
        raise InputError("A response is NaN, or too large to score")
    return np.asarray(parts @ [1, 1j])


def score(
    names: tuple[str, str, str],
    outcomes: list[Outcome],
    truth: Outcome,
    limit: Outcome,
    known: Mapping[str, float],
) -> list[Score]:
    good = [outcome for outcome in outcomes if "failed" not in outcome]
    true_values = {**limit.get("values", {}), **known}

    def row(
        quantity: str, true: float | None, runs: int, errors: Any, hits: dict[str, list[float]]
    ) -> Score:
        shares = (
            sum(hits[label]) / len(outcomes) if hits.get(label) else None
            for label in ("default", "linear")
        )
        return Score(*names, quantity, true, runs, len(outcomes) - runs, *errors, *shares)

    if not good:
        return [row("", None, 0, (None, None, None), {})]
    scores = []
    for quantity in dict.fromkeys(name for outcome in good for name in outcome["values"]):
        having = [outcome for outcome in good if quantity in outcome["values"]]
        values, true = (
            np.array([each["values"][quantity] for each in having]),
            true_values.get(quantity),
        )
        variance = float(values.var(ddof=1)) if values.size > 1 else None
        if true is None:
            scores.append(row(quantity, None, len(having), (None, variance, None), {}))
            continue
        hits: dict[str, list[float]] = {}
        for outcome in having:
            for label, intervals in outcome["intervals"].items():
                if quantity in intervals:
                    hits.setdefault(label, []).append(
                        intervals[quantity][0] <= true <= intervals[quantity][1]
                    )
        errors = (
            float(values.mean() - true),
            variance,
            float(np.sqrt(np.mean((values - true) ** 2))),
        )
        scores.append(row(quantity, true, len(having), errors, hits))
    if having := [outcome for outcome in good if "response" in outcome]:
        scores.append(row("response", None, len(having), *_response_score(having, truth, limit)))
    return scores


def _response_score(
    outcomes: list[Outcome], truth: Outcome, limit: Outcome
) -> tuple[Any, dict[str, list[float]]]:
    response, doubt = _complex(truth["response"]), np.array(truth["variance"])

    def true_at(frequency_hz: list[float]) -> Complexes:
        return interpolate_linearly(
            response, np.array(truth["frequency_hz"]), np.array(frequency_hz)
        )

    errors = np.array(
        [_complex(each["response"]) - true_at(each["frequency_hz"]) for each in outcomes]
    )
    hits: dict[str, list[float]] = {}
    for outcome, error in zip(outcomes, errors, strict=True):
        # A model's bounds are about the best model of its order, which the long run stands for.
        if outcome["modelled"] and "response" not in limit:
            continue
        miss = (
            _complex(outcome["response"]) - _complex(limit["response"])
            if outcome["modelled"]
            else error
        )
        for label, radii in outcome["radii"].items():
            hits.setdefault(label, []).append(float(np.mean(np.abs(miss) <= radii)))
    size, count = power(true_at(outcomes[0]["frequency_hz"])).mean(), len(errors)
    if count < 2:
        return (None, None, float(np.sqrt(power(errors).mean() / size))), hits
    variance = float(errors.var(axis=0, ddof=1).mean())
    # The mean error still holds some scatter, and so does a truth that is itself a long run.
    squared_bias = max(power(errors.mean(axis=0)).mean() - variance / count - doubt.mean(), 0.0)
    relative = (
        np.sqrt(squared_bias / size),
        variance / size,
        np.sqrt((squared_bias + variance) / size),
    )
    return tuple(map(float, relative)), hits
