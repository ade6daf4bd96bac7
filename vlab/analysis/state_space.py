"""Adding a state-space model to an analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from vlab.analysis.result import Analysis
from vlab.core.data import Record
from vlab.parametric.linear_model import Domain
from vlab.parametric.state_space.diagram import StabilizationDiagram, scan_state_space
from vlab.parametric.state_space.fitting import Data, fit_state_space
from vlab.parametric.state_space.model import StateSpace
from vlab.parametric.validation import validate_briefly


def fit_or_scan(
    data: Data, states: int | Sequence[int], **options: Any
) -> tuple[StateSpace, StabilizationDiagram | None]:
    """The model of one order, or the best of several with their diagram."""
    if isinstance(states, list | tuple | range):
        diagram = scan_state_space(data, states, **options)
        return diagram.best, diagram
    order: Any = states
    return fit_state_space(data, order=order, **options), None


def with_state_space(
    analysis: Analysis,
    *,
    states: int | Sequence[int],
    stable: bool = True,
    domain: Domain = "s",
    fit_band_hz: tuple[float, float] | None = None,
    delay_s: float | str = 0.0,
) -> Analysis:
    """A record is fitted in time, unless that would ignore its reference or the band."""
    data = analysis.data
    options: dict[str, Any] = {"stable": stable, "delay_s": delay_s}
    if isinstance(data, Record) and data.r is None and fit_band_hz is None:
        model, diagram = fit_or_scan(data, states, **options)
        validation = validate_briefly(model, data)
        return replace(analysis, model=model, stabilization=diagram, validation=validation)
    options |= {"domain": domain, "band_hz": fit_band_hz}
    model, diagram = fit_or_scan(analysis.frf, states, **options)
    return replace(analysis, model=model, stabilization=diagram)
