"""The chart of a study."""

from __future__ import annotations

from typing import Any

import pandas as pd

from vlab.charts import panel as style
from vlab.charts.panel import Panel
from vlab.core.errors import InputError
from vlab.core.power import decibels
from vlab.studies.study import Study

_COVERAGE = {
    "Default interval": (style.BLUE, "circle"),
    "Textbook interval": (style.RED, "diamond"),
}
_ERRORS = {"Bias": (style.ORANGE, "square"), "Standard deviation": (style.BLACK, "circle")}


def _dots(
    rows: list[dict[str, Any]],
    looks: dict[str, tuple[str, str]],
    titles: tuple[str, str],
    *beside: dict[str, Any],
) -> Panel:
    def by_series(values: tuple[str, ...]) -> dict[str, Any]:
        scale = {"domain": list(looks), "range": list(values)}
        return style.category("series", scale=scale, legend={"orient": "bottom"})

    colors, shapes = map(by_series, zip(*looks.values(), strict=True))
    named = [style.category(name, name) for name in ("case", "quantity", "series")]
    encoding: dict[str, Any] = {
        "x": style.quantity("value", titles[1], scale={"zero": False}),
        "y": style.category("case", sort=None, axis={"labelLimit": 330, "grid": True}),
        "color": colors,
        "shape": shapes,
        "tooltip": [*named, style.quantity("value", "value", format=".1f")],
    }
    mark = {"type": "point", "filled": True, "size": 45, "opacity": 0.7}
    layers, table = [{"mark": mark, "encoding": encoding}, *beside], pd.DataFrame(rows[:4800])
    if "low" in table:
        ends = {"x": encoding["x"] | {"field": "low"}, "x2": {"field": "high"}}
        bars = ends | {"y": encoding["y"], "color": colors}
        layers.insert(0, {"mark": {"type": "rule", "opacity": 0.4}, "encoding": bars})
    ranges = []
    for label in looks:
        if own := sorted((row["value"], row["case"]) for row in rows if row["series"] == label):
            low, high = (f"{value:.1f} in {case}" for value, case in (own[0], own[-1]))
            ranges.append(f"{label}: from {low}, up to {high}")
    description = ". ".join([titles[0], f"{titles[1]}, with a row for each case", *ranges]) + "."
    spec = {"layer": layers, "width": 380, "title": titles[0], "description": description}
    return Panel(spec, table)


def _bar(share: float, runs: int) -> dict[str, float]:
    """Wilson's 95 % interval of a share of the runs, in percent."""
    z2 = 1.96**2
    middle = (runs * share + z2 / 2) / (runs + z2)
    half = (z2 * (runs * share * (1 - share) + z2 / 4)) ** 0.5 / (runs + z2)
    return {"low": 100 * (middle - half), "high": 100 * (middle + half)}


def study_chart(study: Study) -> list[Panel]:
    """A row for each case, with a marker for each of its quantities."""
    covered, errors = [], []
    for each in study.scores:
        place = {
            "case": f"{each.plant} / {each.signal} / {each.estimator}",
            "quantity": each.quantity,
        }
        for label, share in zip(_COVERAGE, (each.coverage, each.linear_coverage), strict=True):
            if share is not None:
                bar = _bar(share, each.runs + each.failed)
                covered.append({**place, "series": label, "value": 100 * share, **bar})
        size = 1.0 if each.quantity == "response" else each.true_value
        for label, squared in zip(
            _ERRORS, (each.bias and each.bias**2, each.variance), strict=True
        ):
            if squared and size:
                errors.append(
                    {**place, "series": label, "value": float(decibels(squared / size**2))}
                )
    panels = []
    if covered:
        rule = {"type": "rule", "strokeDash": [6, 4]}
        nominal = {"mark": rule, "encoding": {"x": {"datum": 100 * study.level}}}
        titles = (
            "Coverage of each quantity, with 95 % bars",
            "Runs whose interval holds the true value (%)",
        )
        panels.append(_dots(covered, _COVERAGE, titles, nominal))
    if errors:
        titles = "Error of each quantity", "Size against the true value (dB)"
        panels.append(_dots(errors, _ERRORS, titles))
    if not panels:
        raise InputError("The study has no result to draw: see its warnings")
    return panels
