"""The chart of a study."""

from __future__ import annotations

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from vlab._errors import InputError
from vlab._power import decibels
from vlab.charts import _panel as style
from vlab.charts._panel import Panel
from vlab.studies._study import Study

_COVERAGE = {
    "Default interval": (style.BLUE, "circle"),
    "Textbook interval": (style.RED, "diamond"),
}
_ERRORS = {"Bias": (style.ORANGE, "square"), "Standard deviation": (style.BLACK, "circle")}


def _dots(rows: list[dict[str, Any]], looks: dict[str, tuple[str, str]], x_title: str) -> Any:
    colors, shapes = zip(*looks.values(), strict=True)
    legend = alt.Legend(title=None, orient="bottom")
    return (
        alt.Chart(pd.DataFrame(rows[:4800]))
        .mark_point(filled=True, size=45, opacity=0.7)
        .encode(
            x=alt.X("value:Q", title=x_title, scale=alt.Scale(zero=False)),
            y=alt.Y("case:N", title=None, sort=None, axis=alt.Axis(labelLimit=330, grid=True)),
            color=alt.Color(
                "series:N", scale=alt.Scale(domain=list(looks), range=colors), legend=legend
            ),
            shape=alt.Shape(
                "series:N", scale=alt.Scale(domain=list(looks), range=shapes), legend=legend
            ),
            tooltip=["case:N", "quantity:N", "series:N", alt.Tooltip("value:Q", format=".1f")],
        )
        .properties(width=380)
    )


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
                covered.append({**place, "series": label, "value": 100 * share})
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
        nominal = (
            alt.Chart(pd.DataFrame({"value": np.array([100 * study.level])}))
            .mark_rule(strokeDash=[6, 4])
            .encode(x="value:Q")
        )
        dots = _dots(covered, _COVERAGE, "Runs whose interval holds the true value (%)")
        panels.append(alt.layer(dots, nominal).properties(title="Coverage of each quantity"))
    if errors:
        dots = _dots(errors, _ERRORS, "Size against the true value (dB)")
        panels.append(alt.layer(dots).properties(title="Error of each quantity"))
    if not panels:
        raise InputError("The study has no result to draw: see its warnings")
    return panels
