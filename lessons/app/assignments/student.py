"""A student's page: the sheet, their own experiments, and their answers."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import streamlit as st

import vlab
from lessons.app.assignments.session import (
    PRIVATE,
    explained,
    offer_sign_out,
    served_class,
    signed_in,
)
from lessons.app.recipe import as_call
from lessons.app.result_tabs import ResultTabs
from lessons.app.results.memory import Memory
from lessons.app.widgets import as_text, show_code, show_table
from lessons.assignments import handouts, wording
from lessons.assignments.answers import Reading, form_of, parse_file, self_check
from lessons.assignments.plan import advise, with_advice
from lessons.assignments.responses import FORMS, frf_as_text, model_as_text
from lessons.assignments.spec import OPTIONS, Question, as_moment
from lessons.assignments.variant import Design
from lessons.assignments.work import Standing, Work
from lessons.serving.drafts import answers_so_far, keep_drafts
from lessons.serving.state import State
from systems.toml_tables import validated
from vlab.signals.grids import GRIDS

_PARTS = ("Sheet", "Measure", "Answer")


def show_assignment() -> None:
    st.title("Assignment", anchor=False)
    if (room := served_class()) is None:
        st.markdown(
            "This server holds no class. If your instructor gave you an address, sign in there. "
            "If you have a hand-out, analyse its data under **Your data**."
        )
    if room is None or (student := signed_in(room, as_instructor=False)) is None:
        _verify_file()
        return
    offer_sign_out(dict(room.students())[student] or student)
    titles = {name: room.assignment(name).title for name in reversed(room.names(student))}
    if not titles:
        st.info("No assignment has been released yet.")
        return
    work = room.work(_choose(titles), student)
    standing = work.standing()
    st.header(as_text(work.assignment.title), anchor=False)
    if standing.has_feedback:
        show_table(handouts.feedback_table(work.assignment, work.grades()))
    elif standing.deadline is not None:
        state = "has passed. It was" if standing.is_late else "is"
        st.markdown(f"Your deadline {state} **{as_moment(standing.deadline)}**.")
        if standing.is_open and standing.closes != standing.deadline:
            rule = wording.late_text(work.assignment)
            (st.warning if standing.is_late else st.caption)(rule)
    parts: list[Callable[[Work, Standing], None]] = [
        _sheet,
        _measure,
        partial(_answer, State(room)),
    ]
    tabs = st.tabs(_PARTS, key=f"{PRIVATE}part", on_change="rerun")
    for tab, show in zip(tabs, parts, strict=True):
        if tab.open:
            with tab, explained():
                show(work, standing)


def _choose(titles: dict[str, str]) -> str:
    """The address names the assignment, so that a course's link and a reload both lead to it."""
    names, key = list(titles), f"{PRIVATE}assignment"
    if (wanted := st.query_params.get("name", names[0])) not in titles:
        st.warning(f"The assignment {as_text(wanted[:80])} is not released. This is another one.")
    if len(names) == 1:
        return names[0]
    return st.selectbox(
        "Assignment",
        names,
        names.index(wanted) if wanted in titles else 0,
        titles.__getitem__,
        key,
        on_change=lambda: st.query_params.update(name=st.session_state[key]),
    )


def _key(work: Work, name: str) -> str:
    return f"{PRIVATE}{work.assignment.name}/{work.student}/{name}"


def _show_readings(readings: list[Reading]) -> None:
    for each in readings:
        (st.info if each.readable else st.warning)(
            f"**{as_text(each.question)}**: {as_text(each.text)}"
        )


def _verify_file() -> None:
    sent = st.file_uploader(
        "Working offline? See how your answers.txt will be read", max_upload_size=4
    )
    if sent is not None:
        parsed = parse_file(sent.name, sent.getvalue())
        _show_readings(self_check(parsed.forms, parsed.answers))


def _sheet(work: Work, standing: Standing) -> None:
    st.markdown(work.assignment.instructions)
    st.markdown(as_text(wording.conditions_text(work.assignment)))
    st.markdown(as_text(wording.budget_text(work.assignment)))
    show_table(handouts.questions_table(work.assignment))


def _ask_design(work: Work) -> Design:
    stated, budget = work.assignment.design, work.assignment.budget
    cells = [*st.columns(4), *st.columns(4)]

    def number(label: str, name: str, value: Any, low: Any, high: Any) -> Any:
        looks: dict[str, Any] = (
            {"format": "%.6g", "step": high / 100} if isinstance(value, float) else {}
        )
        own: dict[str, Any] = {"key": _key(work, name), "persist_state": "session"}
        return cells.pop(0).number_input(label, low, high, value, **looks, **own)

    def option(label: str, options: Any, value: str) -> Any:
        own: dict[str, Any] = {"key": _key(work, label), "persist_state": "session"}
        return cells.pop(0).selectbox(label, options, options.index(value), **own)

    unit, top_hz = wording.input_unit(work.assignment), stated["fs_hz"] / 2
    values = {
        "rms": number(f"Level ({unit} rms)", "rms", float(stated["rms"]), 0.0, budget.max_rms),
        "realizations": number("Realizations M", "M", 2, 1, 1000),
        "periods": number("Periods P", "P", 2, 1, 1000),
        "period": number("Period N (samples)", "N", stated["period"], 16, 65_536),
        "band_hz": [
            number(f"{word} (Hz)", word, float(edge), 0.0, top_hz)
            for word, edge in zip(("From", "To"), stated["band_hz"], strict=True)
        ],
        "grid": option("Grid", GRIDS, stated["grid"]),
        "kind": option("Signal", ("multisine", "periodic-noise"), "multisine"),
    }
    return validated("The design", values, Design)


def _measure(work: Work, standing: Standing) -> None:
    meter, done = st.empty(), len(work.experiments())
    with explained():
        design = _ask_design(work)
        cost_s = work.assignment.cost_s(design.period, design.realizations, design.periods)
        # The click pays for the experiment that was next when the button was drawn.
        number = st.session_state.get(_key(work, "next"), done + 1)
        with st.container(horizontal=True, vertical_alignment="center"):
            pressed = st.button("Measure", type="primary", disabled=not standing.is_open)
            st.markdown(f"This takes **{cost_s:.4g} s** of your time.")
        if pressed:
            work.book(design, number)
    experiments, standing = work.experiments(), work.standing()
    st.session_state[_key(work, "next")] = len(experiments) + 1
    left_s = max(standing.budget_s - standing.spent_s, 0)
    meter.progress(left_s / standing.budget_s, f"{left_s:.4g} of {standing.budget_s:g} s left")
    if not experiments:
        return
    unit = wording.input_unit(work.assignment)
    labels = {
        n: f"{n}: {d.rms:g} {unit} rms, M = {d.realizations}, P = {d.periods}, N = {d.period}"
        for n, d, _ in reversed(experiments)
    }
    chosen = st.selectbox("Your experiments", list(labels), format_func=labels.__getitem__)
    if st.session_state.get(f"{PRIVATE}shown", [None])[0] != (which := _key(work, str(chosen))):
        with st.spinner("Measuring…"):
            st.session_state[f"{PRIVATE}shown"] = which, work.data(chosen), Memory()
    _, data, memory = st.session_state[f"{PRIVATE}shown"]
    title, fit = f"{work.assignment.title}, experiment {chosen}", work.assignment.fit
    results = _Results(
        data, memory, scope=f"assignment-{work.assignment.name}", title=title, usual_fit=fit
    )
    if standing.is_open:
        results.advice = advise(work.assignment, [each.design for each in experiments], left_s).text
    results.show()


class _Results(ResultTabs):
    advice = ""

    def analyze(self) -> None:
        super().analyze()
        self.analysis = self.memory.worked_out(
            "advice", (self.choices, self.advice), lambda: with_advice(self.analysis, self.advice)
        )

    def show_recipe(self, choices: dict[str, Any]) -> None:
        analysis = as_call("vlab.analyze", "data", **choices)
        cells = [
            'import vlab\n\ndata = vlab.load("experiment.vlab")',
            f"analysis = {analysis}\nprint(analysis.levels)",
        ]
        st.markdown("**Carry on in Python**, with the data beside the script")
        show_code("The analysis of my experiment", cells, "analysis")


def _answer(state: State, work: Work, standing: Standing) -> None:
    latest, questions = work.latest(), work.assignment.questions
    if (kept := _key(work, "kept")) not in st.session_state:
        st.session_state[kept] = answers_so_far(state, work)
    before = st.session_state[kept]
    for question in questions:
        st.session_state.setdefault(
            _key(work, f"answer/{question.name}"), before.get(question.name) or None
        )
    with st.container(key="draft-answers"):
        typed = {each.name: _ask(work, each) for each in questions}
    if changed := {name: text for name, text in typed.items() if text != before.get(name, "")}:
        keep_drafts(state, work, changed)
        before.update(changed)
    with st.container(horizontal=True):
        submitted = st.button("Submit", type="primary", disabled=not standing.is_open)
        checked = st.button("Check how my answers are read")
    if submitted:
        with explained():
            latest = work.submit(typed)
    if latest is not None:
        st.success(
            f"Received on {as_moment(latest.at)}, with receipt {latest.receipt}. "
            "Your latest submission counts."
        )
        if {name: text.strip() for name, text in typed.items()} != {
            n: latest.answers.get(n, "") for n in typed
        }:
            st.warning("You have changed answers since then. Submit them to make them count.")
    elif any(typed.values()):
        st.info("Your answers are kept as a draft. They count only when you submit them.")
    if submitted or checked:
        readings = self_check({each.name: form_of(each) for each in questions}, typed)
        _show_readings([each for each in readings if checked or not each.readable])


def _ask(work: Work, question: Question) -> str:
    assignment = work.assignment
    field: dict[str, Any] = {
        "key": _key(work, f"answer/{question.name}"),
        "persist_state": "session",
    }
    label = f"{as_text(question.name)}: {form_of(question)}"
    with st.container(border=True):
        st.markdown(as_text(wording.question_text(assignment, question)))
        st.caption(as_text(wording.rule_text(assignment, question)))
        if question.kind == "choice":
            if st.session_state[field["key"]] not in OPTIONS[question.choice]:
                st.session_state[field["key"]] = None
            return st.radio(label, OPTIONS[question.choice], None, horizontal=True, **field) or ""
        if question.kind == "quantity":
            return st.text_input(label, None, 40, autocomplete="off", **field) or ""
        if question.kind == "text":
            return st.text_area(label, None, max_chars=20_000, **field) or ""
        _offer_own_model(work, question.name, field["key"])
        return st.text_area(label, None, help=as_text(FORMS), **field) or ""


def _offer_own_model(work: Work, name: str, field: str) -> None:
    """For a student who would not know how to get a model from one page to the other."""
    if not (numbers := [each.number for each in work.experiments()]):
        return
    with st.container(horizontal=True, vertical_alignment="bottom"), explained():
        key = _key(work, f"fill/{name}")
        number = st.selectbox("From experiment", numbers[::-1], key=f"{key}/number", width=130)
        zeros, poles = (
            st.number_input(label, 0, 12, usual, key=f"{key}/{label}", width=90)
            for label, usual in zip(("Zeros", "Poles"), work.assignment.fit, strict=True)
        )
        if st.button("Fill in a fit", key=f"{key}/fit"):
            frf = vlab.estimate_bla(work.data(number))
            st.session_state[field] = model_as_text(
                vlab.fit_transfer_function(frf, zeros=zeros, poles=poles)
            )
        if st.button("Fill in the BLA", key=f"{key}/bla"):
            st.session_state[field] = frf_as_text(vlab.estimate_bla(work.data(number)))
