"""The views that every kind of model has."""

from __future__ import annotations

from collections.abc import Iterable

import streamlit as st

import vlab
from lessons.app.controls import Controls
from lessons.app.results.panes import Panes, key_of
from lessons.app.widgets import as_text, show_panels, show_table
from vlab.charts import summary
from vlab.charts.inspection.dynamics import pole_chart, pole_table, step_chart
from vlab.charts.inspection.formula import formula_of
from vlab.charts.inspection.overlay import simulation_chart
from vlab.charts.panel import BLUE
from vlab.charts.plot import panels_of
from vlab.parametric.base import Model
from vlab.parametric.dynamics import is_nonlinear, usual_step

POLES, STEP, RESIDUALS = "Poles and zeros", "Step response", "Residuals"


def show_latex(lines: Iterable[str], scope: str) -> None:
    """As inline mathematics, which breaks into lines where displayed mathematics would be cut."""
    with st.container(key=key_of("formula", scope)):
        st.markdown("\n\n".join(f"$\\displaystyle {' '.join(line.split())}$" for line in lines))


def show_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        st.info(as_text(notice))


def linear_part_text(model: Model) -> str:
    """What is linear about a model that is not."""
    if isinstance(model, vlab.BlockModel):
        return (
            "For its poles, zeros and frequency response, each curve is replaced by its mean slope."
        )
    return "Its poles, zeros and frequency response are those for small signals." * is_nonlinear(
        model
    )


class ModelViews:
    """Charts go where the caller is, and text and tables into the notes."""

    def __init__(self, model: Model, panes: Panes, output: int, input: int) -> None:
        self.model, self.panes, self.channels = model, panes, (output, input)

    def formula(self) -> None:
        model, formula = self.model, formula_of(self.model, *self.channels)
        with self.panes.notes:
            show_latex(formula.lines, self.panes.scope)
            st.caption(as_text(f"{formula.legend} {linear_part_text(model)}"))
            if isinstance(model, vlab.TransferFunction | vlab.StateSpace) and not is_nonlinear(
                model
            ):
                st.markdown(as_text(summary.model_text(model)))

    def poles(self) -> None:
        show_panels(pole_chart({"": self.model}, *self.channels, [BLUE]))
        if (table := pole_table(self.model, *self.channels)).rows:
            with self.panes.notes:
                show_table(table)
        else:
            st.caption("The model has no poles and no zeros: it is a gain.")

    def step(self, ask: Controls) -> None:
        size = 1.0
        if is_nonlinear(self.model):
            about = "At 1, the step is about as large as the signals in the fitted data."
            share = ask.number("Size of the step, against the data", 1.0, 0.001, 100.0, about)
            size = share * usual_step(self.model)
        show_panels(step_chart(self.model, *self.channels, size))

    def residuals(self, validation: vlab.Validation, remark: str) -> None:
        with self.panes.notes:
            st.markdown(as_text(f"{summary.validation_text(validation)} {remark}"))
            if not is_nonlinear(self.model):
                st.caption(
                    "With nonlinear distortion, even the best linear model can fail these tests."
                )
        show_panels([*simulation_chart(validation), *panels_of(validation)])
