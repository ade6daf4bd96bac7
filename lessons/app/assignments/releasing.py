"""From a built assignment to a released one: the preview, the check and the people."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from zoneinfo import available_timezones

import streamlit as st

import vlab
from lessons.app import jobs
from lessons.app.assignments.builder import show_builder
from lessons.app.assignments.session import PRIVATE, explained
from lessons.app.widgets import as_text, show_panels, show_table
from lessons.assignments import handouts, wording
from lessons.assignments.classroom import Classroom
from lessons.assignments.deadlines import local_zone, past_warnings
from lessons.assignments.reference import ReferenceRun, planned_data
from lessons.assignments.roster import Student, read_roster
from lessons.assignments.spec import Assignment
from lessons.frame.curves import Curve, as_series
from vlab.charts.bode import magnitude_title
from vlab.charts.panel import Panel, is_logarithmic, panel
from vlab.charts.summary import Table
from vlab.core.words import counted

_TRIALS, _MOST_LISTED = 6, 20


def _on_request(label: str, key: str, source: bytes, work: Callable[[jobs.Job], Any]) -> Any:
    """The result of a button, for as long as the assignment stays the same."""
    if st.button(label):
        jobs.start(key, lambda job: (source, work(job)))
    jobs.collect(key, lambda done: st.session_state.update({key: done}))
    for_source, result = st.session_state.get(key, (None, None))
    return result if for_source == source else None


def _preview(assignment: Assignment, job: jobs.Job) -> tuple[ReferenceRun, list[Panel]]:
    ids = [f"Trial {number + 1}" for number in range(_TRIALS)]
    reference_run = ReferenceRun.of(assignment, ids, "a preview", job.progress)
    frfs = {
        each.variant.student: vlab.estimate_bla(next(iter(planned_data(each.variant).values())))
        for each in reference_run.trials
        if not each.failure
    }
    if not frfs:
        return reference_run, []
    first = next(iter(frfs.values()))
    chart = panel(
        as_series([Curve(name, frf.frequency_hz, frf.magnitude_db) for name, frf in frfs.items()]),
        x_title="Frequency (Hz)",
        y_title=magnitude_title(first.outputs[0], first.inputs[0]),
        title="What the reference solution measures",
        log_x=is_logarithmic(first.frequency_hz),
    )
    return reference_run, [chart]


def _show_reference_run(reference_run: ReferenceRun) -> None:
    show_table(reference_run.table())
    st.caption("The careless design is the one that a student's page starts with, at each level.")
    for text in (
        *reference_run.failures[:_MOST_LISTED],
        *reference_run.unmet,
        *reference_run.flaws,
    ):
        st.warning(as_text(text))
    for text in reference_run.remarks:
        st.info(as_text(text))
    if misses := reference_run.misses:
        with st.expander(
            f"The {counted(len(misses), 'answer')} that the reference solution missed"
        ):
            st.text("\n".join(misses))


def show_new_assignment(room: Classroom | None) -> None:
    if (source := show_builder()) is None:
        return
    assignment = Assignment.parse("The assignment", source)
    st.subheader("Preview", anchor=False)
    st.markdown(as_text(f"{wording.conditions_text(assignment)} {wording.budget_text(assignment)}"))
    show_table(handouts.questions_table(assignment))
    label = f"Try it on {_TRIALS} trial variants"
    if tried := _on_request(
        label, "builder/preview", source, lambda job: _preview(assignment, job)
    ):
        show_panels(tried[1])
        _show_reference_run(tried[0])
    if room is None:
        return
    st.subheader("Release", anchor=False)
    key = f"{PRIVATE}reference_run"
    reference_run = _on_request(
        "Check every student's variant",
        key,
        source,
        lambda job: room.rehearse(source, job.progress),
    )
    if reference_run is None:
        return
    _show_reference_run(reference_run)
    force = bool(reference_run.unmet) and st.checkbox("Release it all the same")
    zones = list(dict.fromkeys([local_zone(), *sorted(available_timezones())]))
    zone = st.selectbox("The time zone of extensions, and of a deadline that states none", zones)
    if st.button("Release", type="primary"):
        room.release(source, reference_run, force=force, zone=zone)
        for text in past_warnings(room.assignment(assignment.name).deadline):
            st.warning(text)
        del st.session_state[key]
        st.success("Released. Students see it when they sign in.")


def show_roster(room: Classroom) -> None:
    sent = st.file_uploader(
        "A roster from Canvas, Moodle, Blackboard or Brightspace, or a table with id and name",
        key=f"{PRIVATE}roster",
        max_upload_size=5,
    )
    with explained():
        if sent is not None:
            with st.expander("If the names or the ids look wrong"):
                encoding = st.text_input("The encoding", placeholder="Such as cp1251 or gbk")
                column = st.text_input("The id column", placeholder="Such as Email address")
            roster = read_roster(sent.name, sent.getvalue(), encoding.strip(), column)
            first = [[*each] for each in roster[:5]]
            show_table(
                Table(f"{counted(len(roster), 'student')}, beginning with", ["Id", "Name"], first)
            )
            for text in roster.warnings[:_MOST_LISTED]:
                st.warning(as_text(text))
            if st.button("Enrol them", type="primary"):
                with st.spinner("Enrolling…"):
                    st.success(f"Added {counted(len(room.enrol(roster)), 'student')}.")
                for text in room.roster_warnings(roster):
                    st.warning(as_text(text))
    students, waiting, key = room.students(), room.without_code(), f"{PRIVATE}codes"
    st.markdown(f"The class has {counted(len(students), 'student')}.")
    if waiting and st.button(f"Make codes for the {len(waiting)} without one"):
        with st.spinner("Making codes…"):
            st.session_state.setdefault(key, {}).update(room.new_codes(waiting))
    if students:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            labels = _labels(students)
            lost = st.selectbox(
                "Someone has lost their code", list(labels), None, labels.__getitem__
            )
            if st.button("Replace it", disabled=lost is None) and lost is not None:
                st.session_state.setdefault(key, {}).update(room.new_codes([lost]))
    if codes := st.session_state.get(key):
        st.warning("Download the new codes now. They cannot be shown again.")
        content = handouts.codes_csv(students, codes)
        st.download_button("Download the codes", content, "codes.csv", on_click="ignore")
    _offer("Drop a student, who keeps their work", "Drop", _labels(students), room.drop)
    _offer(
        "Restore a dropped student", "Restore", _labels(room.students(dropped=True)), room.restore
    )


def _labels(students: list[Student]) -> dict[str, str]:
    return {each.id: f"{each.id} {each.name}" for each in students}


def _offer(title: str, verb: str, labels: dict[str, str], act: Callable[[str], None]) -> None:
    if not labels:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = st.selectbox(title, list(labels), None, labels.__getitem__)
        if st.button(verb, disabled=chosen is None) and chosen is not None:
            act(chosen)
            st.rerun()


def show_assistants(room: Classroom) -> None:
    st.markdown(
        "An assistant signs in on this page with a key of their own. They see the progress, the "
        "answers and the true values, and they mark. All else is yours alone."
    )
    with st.form(f"{PRIVATE}assistant"), explained():
        name = st.text_input("The assistant's name", max_chars=60)
        if st.form_submit_button("Make their key"):
            st.code(room.appoint(name), language=None)
            st.warning("Give it to them now. It cannot be shown again.")
    names = room.assistants()
    st.markdown(as_text(f"Assistants with a key: {', '.join(names) or 'none'}."))
    _offer("Revoke the key of", "Revoke", {each: each for each in names}, room.revoke)
