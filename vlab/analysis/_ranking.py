"""The order of warnings, and which of them only follow from another."""

from __future__ import annotations

from collections.abc import Iterable

from vlab.core.errors import Notice

_UNKNOWN = "?"
# From the most serious. A kind that is not listed comes after known faults, and before remarks.
_ORDER = (
    # A danger, or data that is not what it is taken for.
    *("still-on", "poor-match", "lost-samples", "missing-values", "leakage", "clipping"),
    *("wiring", "uneven-time", "interpolated", "repaired"),
    *("mixed-levels", "timing", "not-at-rest", "transient", "drift", "quantized"),
    *("instrument-floor", "no-floor"),
    # A result that is wrong or in doubt.
    *("unclear-lines", "biased", "ill-conditioned", "failed", "unstable", "not-converged"),
    *("feedback", "delay", "misfit", "overfitted", "integrator", "kept-stable", "diverged"),
    *("cancelling", "no-evidence", "poor-records"),
    *("coarse-correction", "jitter", "staircase", "mains", "incomplete", "unchecked-clock"),
    _UNKNOWN,
    *("swept-sine", "unchecked-wiring"),
    # An assumption to check.
    *("assumed-channels", "assumed-data", "assumed-rate", "assumed-seconds", "other-rate"),
    *("no-input", "unknown-delay", "no-period", "proposed-period", "found-start", "left-out"),
    *("unused-period", "imported"),
    # What the data cannot give.
    *("windowed", "noise-bounds", "no-bounds", "unweighted", "same-realizations", "one-period"),
    *("one-realization", "no-odd-lines", "no-even-lines", "no-prediction", "not-periodic"),
    # What was done.
    *("resampled", "detrended", "repeated", "other-rival", "method"),
)
_RANKS = {kind: rank for rank, kind in enumerate(_ORDER)}

_CONSEQUENCES = {
    "unused-period": {"no-period"},
    "leakage": {"unclear-lines", "coarse-correction"},
    "mixed-levels": {"poor-records", "same-realizations"},
}
_OF_A_WRONG_PERIOD = {
    *("quantized", "biased", "ill-conditioned", "mixed-levels", "poor-records", "mains"),
    *("same-realizations", "one-period", "one-realization", "no-odd-lines", "no-even-lines"),
    *("misfit", "overfitted", "not-converged", "no-bounds", "noise-bounds", "unweighted"),
    "no-prediction",
}


def ranked(notices: Iterable[Notice], *, wrong_period: bool = False) -> tuple[Notice, ...]:
    """Each once, the most serious first, and without those that another one explains."""
    # The data's own warnings may be plain strings.
    kinds = {notice: getattr(notice, "kind", _UNKNOWN) for notice in notices}
    hidden = set(_OF_A_WRONG_PERIOD if wrong_period else ())
    for kind in kinds.values():
        hidden |= _CONSEQUENCES.get(kind, set())
    shown = (notice for notice, kind in kinds.items() if kind not in hidden)
    return tuple(sorted(shown, key=lambda notice: _RANKS.get(kinds[notice], _RANKS[_UNKNOWN])))


def about(subject: str, notices: Iterable[Notice], known: Iterable[Notice]) -> list[Notice]:
    """Name the `subject` in its own notices: those that it did not just pass on."""
    passed_on = set(known)
    return [Notice(each.kind, f"{subject}: {each}") for each in notices if each not in passed_on]
