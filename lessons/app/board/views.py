"""The tabs of the board."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

import vlab
from lessons.app.board.contents import Board, Data, Item
from lessons.app.board.keeping import offer_to_keep
from lessons.app.board.suiting import suited
from lessons.app.controls import Controls
from lessons.app.effort import MAX_FITTED
from lessons.app.recipe import as_call
from lessons.app.result_tabs import ResultTabs
from lessons.app.results.memory import Memory
from lessons.app.results.models import POLES, STEP, ModelViews, linear_part_text, show_notices
from lessons.app.results.panes import Panes, row
from lessons.app.widgets import as_text, show_chart, show_code, show_panels, show_table
from vlab.charts import summary
from vlab.charts.inspection.dynamics import pole_chart, step_panel, step_series
from vlab.charts.inspection.overlay import look_of, response_overlay, units_of
from vlab.charts.panel import Series
from vlab.parametric.base import Model
from vlab.parametric.dynamics import is_nonlinear, usual_step
from vlab.parametric.validation import validate_briefly

_RESPONSE = "Frequency response"
_ASK = Controls("board")


def _choose(label: str, board: Board, kind: Any) -> Item | None:
    """The choice stays from tab to tab, and through a change of name."""
    items = {each.name: each for each in board.items if isinstance(each.value, kind)}
    if not items:
        return None
    state, names = f"board/chosen/{label}", list(items)
    before = [
        at for at, each in enumerate(items.values()) if each.id == st.session_state.get(state)
    ]
    key = f"{state}/{hash(tuple(names))}"
    item = items[st.selectbox(label, names, before[0] if before else 0, key=key)]
    st.session_state[state] = item.id
    return item


def _memory(name: str, *items: Item) -> Memory:
    """One for each tab, so that the memory does not grow with the board."""
    known, ids = st.session_state.setdefault("board/memories", {}), [each.id for each in items]
    if name not in known or known[name][0] != ids:
        known[name] = ids, Memory()
    memory: Memory = known[name][1]
    return memory


def _channels(value: Data | Model) -> tuple[int, int]:
    return _ASK.channel("Output", value.outputs), _ASK.channel("Input", value.inputs)


def _analysis(item: Item) -> vlab.Analysis:
    assert isinstance(item.value, Data)
    if item.analysis is None:
        estimator: Any = item.estimator
        with st.spinner(f"Finding the BLA of {as_text(item.name)}…"):
            item.analysis = vlab.analyze(item.value, estimator=estimator)
    return item.analysis


def _each(items: Sequence[Item], work: Callable[[Item], Any], panes: Panes) -> dict[str, Any]:
    """By name. An item that is refused is left out, and does not stop the others."""
    done = {}
    for item in items:
        try:
            done[item.name] = work(item)
        except vlab.VlabError as error:
            panes.notes.warning(as_text(f"{item.name} is left out. {error}"))
    return done


def show_overlay(board: Board) -> None:
    panes = Panes("board/overlay")
    with panes.charts:
        view = _ASK.view("Overlay", [_RESPONSE, STEP, POLES])
    ticked = [
        x for x in board.items if x.is_ticked and (view == _RESPONSE or isinstance(x.value, Model))
    ]
    if not ticked:
        wanted = "data or models" if view == _RESPONSE else "models"
        panes.charts.info(f"Tick the {wanted} that you want to overlay, in the side panel.")
        return
    with panes.lead, row():
        output = _ASK.channel("Output", max((x.value.outputs for x in ticked), key=len))
        input = _ASK.channel("Input", max((x.value.inputs for x in ticked), key=len))

    def result_of(item: Item) -> vlab.FrequencyResponse | Model:
        if output >= len(item.value.outputs) or input >= len(item.value.inputs):
            raise vlab.InputError("It does not have this input and output")
        return item.value if isinstance(item.value, Model) else _analysis(item).frf

    looks = {each.name: look_of(each.name, at) for at, each in enumerate(board.items)}
    with panes.charts:
        if not (results := _each(ticked, result_of, panes)):
            return
        drawn, units = (
            [x for x in ticked if x.name in results],
            units_of(results.values(), output, input),
        )
        if view == _RESPONSE:
            show_panels(response_overlay(results, looks, output, input))
        elif view == POLES:
            show_panels(pole_chart(results, output, input, [looks[name].color for name in results]))
        else:

            def step_of(item: Item) -> Series:
                model, look = results[item.name], replace(looks[item.name], shape=None)
                return step_series(model, output, input, usual_step(model), look)

            if steps := list(_each(drawn, step_of, panes).values()):
                show_panels([step_panel(steps, units[0] if len(units) == 1 else "", STEP)])
    with panes.notes:
        if len(known := [each for each in units if each]) > 1:
            st.warning(as_text(f"These gains have different units: {' and '.join(known)}."))
        _describe_overlay(drawn, view, output)


def _describe_overlay(items: list[Item], view: str, output: int) -> None:
    analyses = {each.name: each.analysis for each in items if each.analysis is not None}
    if analyses:
        levels = {name: each.levels[output] for name, each in analyses.items()}
        errors = {n: x.level_errors[output] for n, x in analyses.items() if x.level_errors}
        show_table(summary.comparison_table(summary.LEVELS_TITLE, levels, errors))
    for item in items:
        if isinstance(item.value, Model) and is_nonlinear(item.value):
            step = f"Its step has a size of {usual_step(item.value):.3g}."
            text = step if view == STEP else linear_part_text(item.value)
            st.caption(as_text(f"{item.name}. {text}"))


def show_validation(board: Board) -> None:
    panes = Panes("board/validation")
    with panes.charts:
        with row():
            chosen, tested = _choose("Model", board, Model), _choose("Data", board, Data)
        if chosen is None or tested is None:
            st.info("To validate, keep at least one model and one set of data on the board.")
            return
        data, memory = tested.value, _memory("validation", tested)
        assert isinstance(data, Data)
        with panes.lead, row():
            output, input = _channels(data)

        def validate(item: Item) -> tuple[vlab.Validation, list[str]]:
            assert isinstance(item.value, Model)
            model, remarks = suited(item.value, data)
            return validate_briefly(model, data, None, output, input), remarks

        try:
            validation, remarks = memory.worked_out(
                "residuals", (chosen.id, output, input), lambda: validate(chosen)
            )
        except vlab.VlabError as error:
            st.error(as_text(str(error)))
        else:
            with panes.lead:
                show_notices(remarks)
            ModelViews(validation.model, panes, output, input).residuals(validation, "")
    models = [each for each in board.items if isinstance(each.value, Model)]
    if len(models) > 1 and data.y.size <= MAX_FITTED:

        def error_db(item: Item) -> float | None:
            try:
                return validate(item)[0].error_db
            except vlab.VlabError:
                return None

        with panes.notes:
            errors = memory.worked_out(
                "errors of all models",
                ([each.id for each in models], output),
                lambda: [error_db(each) for each in models],
            )
            show_table(
                summary.ranking_table(dict(zip((x.name for x in models), errors, strict=True)))
            )


def show_model(board: Board) -> None:
    panes = Panes("board/model")
    with panes.charts:
        if (item := _choose("Model", board, Model)) is None:
            st.info("The board has no model yet. Fit one under **Analyse**, and keep it.")
            return
        model = item.value
        assert isinstance(model, Model)
        with panes.lead, row():
            output, input = _channels(model)
        view = _ASK.view("Model view", ["Response", POLES, STEP])
        views = ModelViews(model, panes, output, input)
        views.formula()
        with panes.notes:
            show_notices(model.warnings)
        try:
            if view == "Response":
                _show_response(model, _memory("model", item), panes, output, input)
            elif view == POLES:
                views.poles()
            else:
                views.step(_ASK)
        except vlab.VlabError as error:
            st.error(as_text(str(error)))


def _show_response(model: Model, memory: Memory, panes: Panes, output: int, input: int) -> None:
    show_chart(model, output=output, input=input)
    if isinstance(model, vlab.TransferFunction | vlab.StateSpace):
        with panes.notes:
            for table in memory.worked_out(
                "error bounds", None, lambda: summary.model_tables(model)
            ):
                show_table(table)


def show_analysis(board: Board) -> None:
    if (item := _choose("Data", board, Data)) is None:
        st.info("The board has no data yet. Keep a run of the workbench, or an upload.")
    else:
        _KeptData(item).show()


class _KeptData(ResultTabs):
    def __init__(self, item: Item) -> None:
        assert isinstance(item.value, Data)
        scope = f"board-{item.estimator}"  # the default of a control goes with its scope
        super().__init__(item.value, _memory("analysis", item), scope=scope, title=item.name)
        self.usual_estimator = item.estimator

    def offer_to_keep(self, value: Data | Model) -> None:
        if isinstance(value, Model):
            offer_to_keep(value, self.title, self.choices)

    def show_recipe(self, choices: dict[str, Any]) -> None:
        cells = [
            'import vlab\n\ndata = vlab.load("experiment.vlab")',
            f"analysis = {as_call('vlab.analyze', 'data', **choices)}\nprint(analysis.levels)",
        ]
        st.markdown("**The same in Python**, with the file from **Data (vlab)** beside the script")
        show_code("The analysis of data from the board", cells, "analysis")
