"""The instructor's page: progress, results, marking, extensions, regrading and export."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import streamlit as st

import vlab
from lessons.app.assignments.platform import show_platform, warn_of_failed_grades
from lessons.app.assignments.releasing import show_new_assignment, show_roster
from lessons.app.assignments.session import (
    PRIVATE,
    explained,
    offer_sign_out,
    served_class,
    signed_in,
)
from lessons.app.widgets import as_text, show_table
from lessons.assignments import handouts, wording
from lessons.assignments.classroom import Classroom
from lessons.assignments.grading import total
from lessons.assignments.returns import take_in
from lessons.assignments.spec import Assignment, as_moment
from lessons.assignments.work import Work
from vlab.charts.summary import Table
from vlab.core.words import counted
from vlab.formats.text.decode import decode
from vlab.store.export import zipped

_MOST_HAND_OUTS = 40  # a download is built in memory, and each can take 15 MB


def show_instructor() -> None:
    st.title("Instructor", anchor=False)
    if (room := served_class()) is None:
        st.markdown(
            "Build an assignment here, and download it. To release and grade it too, start the app "
            "with a folder for your class: `vlab assignment serve my-class`."
        )
        show_new_assignment(None)
        return
    if signed_in(room, as_instructor=True) is None:
        return
    offer_sign_out("the instructor")
    parts = {"Students": show_roster, "New assignment": show_new_assignment, "Grading": _grading}
    parts["Platform"] = show_platform
    warn_of_failed_grades(room)
    _show_tabs("part", {title: partial(show, room) for title, show in parts.items()})


def _show_tabs(name: str, parts: dict[str, Callable[[], None]]) -> None:
    tabs = st.tabs(list(parts), key=f"{PRIVATE}instructor/{name}", on_change="rerun")
    for tab, show in zip(tabs, parts.values(), strict=True):
        if tab.open:
            with tab, explained():
                show()


def _grading(room: Classroom) -> None:
    if not (names := room.names()):
        st.info("Nothing is released yet. Enrol the students, then build an assignment.")
        return
    view = _Grading(room, st.selectbox("Assignment", names[::-1]))
    _show_tabs(
        "grading",
        {
            "Progress": view.progress,
            "Questions": view.questions,
            "Marking": view.marking,
            "Extensions": view.extensions,
            "Regrade": view.regrade,
            "Files": view.files,
        },
    )


class _Grading:
    def __init__(self, room: Classroom, name: str) -> None:
        self.room, self.name = room, name
        self.assignment, self.everyone = room.assignment(name), room.all_work(name)

    def progress(self) -> None:
        rows, most = [], sum(each.points for each in self.assignment.questions)
        for student, work in self.everyone:
            standing, latest = work.standing(), work.latest()
            grades = work.grades() if latest else []
            unmarked = " (to mark)" if any(each.points is None for each in grades) else ""
            rows.append(
                [
                    *student,
                    f"{100 * standing.spent_s / standing.budget_s:.0f} %",
                    as_moment(latest.at) if latest else "–",
                    f"{total(grades):g}{unmarked}" if latest else "–",
                ]
            )
        title = f"{sum(row[3] != '–' for row in rows)} of {len(rows)} have submitted"
        show_table(
            Table(title, ["Id", "Name", "Time used", "Submitted", f"Points of {most:g}"], rows)
        )

    def questions(self) -> None:
        graded, rows = [work.grades() for _, work in self.everyone if work.latest()], []
        for at, question in enumerate(self.assignment.questions):
            points = [each[at].points for each in graded]
            known = [each for each in points if each is not None]
            mean = f"{sum(known) / len(known):.2f}" if known else "–"
            counts = known.count(question.points), known.count(0), points.count(None)
            rows.append([question.name, f"{question.points:g}", mean, *map(str, counts)])
        header = ["Question", "Points", "Mean", "Full marks", "No marks", "To mark"]
        show_table(Table(f"Over {counted(len(graded), 'submission')}", header, rows))

    def _choose_work(self, among: list[Work], key: str) -> Work:
        names, by_id = dict(each for each, _ in self.everyone), {w.student: w for w in among}
        shown = {student: f"{student} {names[student]}" for student in by_id}
        return by_id[st.selectbox("Student", list(by_id), 0, shown.__getitem__, f"{PRIVATE}{key}")]

    def marking(self) -> None:
        submitted = [work for _, work in self.everyone if work.latest()]
        if st.toggle("Only those that wait for a mark", True):
            submitted = [w for w in submitted if any(each.points is None for each in w.grades())]
        if not submitted:
            st.success("Nothing waits for a mark.")
            return
        work = self._choose_work(submitted, "marked")
        latest, grades = work.latest(), work.grades()
        assert latest is not None
        for grade in sorted(grades, key=lambda each: each.points is not None):
            question, answer = grade.question, latest.answers.get(grade.question.name, "")
            key = f"{PRIVATE}mark/{latest.receipt}/{question.name}"
            title = f"{as_text(question.name)}: {handouts.points_text(grade)}"
            with st.expander(title, expanded=grade.points is None), st.form(key, border=False):
                st.caption(as_text(wording.question_text(self.assignment, question)))
                st.text(answer if question.kind == "text" else answer[:600])
                st.caption(
                    as_text(
                        f"{grade.feedback} {f'The truth is {grade.truth}.' if grade.truth else ''}"
                    )
                )
                points = st.number_input(
                    "Points",
                    0.0,
                    question.points,
                    float(grade.points or 0),
                    0.5,
                    key=f"{key}/points",
                )
                comment = st.text_input("Comment for the student", "", 2000, f"{key}/comment")
                if st.form_submit_button("Save the mark"):
                    self.room.mark(work, question.name, points, comment, answer)
                    st.rerun()

    def extensions(self) -> None:
        work = self._choose_work([each for _, each in self.everyone], "extended")
        with st.form(f"{PRIVATE}extension"):
            until = st.datetime_input("A new deadline, in the server's time", None)
            extra_s = st.number_input("Measurement time beyond the budget (s)", 0.0, value=None)
            if st.form_submit_button("Grant it"):
                self.room.extend(work, until, extra_s)
        rows = [
            [*student, as_moment(now.deadline) if now.deadline else "None", f"{now.budget_s:g} s"]
            for student, each in self.everyone
            if (now := each.standing())[:2]
            != (self.assignment.deadline, self.assignment.budget.time_s)
        ]
        if rows:
            show_table(Table("Granted so far", ["Id", "Name", "Deadline", "Budget"], rows))

    def regrade(self) -> None:
        st.markdown(
            "Change tolerances, points, questions, the budget or the deadline. All grades follow "
            "at once. The plant and the signal must stay."
        )
        text = st.text_area(
            "The assignment's file", decode(self.name, self.room.source(self.name)), 420
        )
        if st.button("Regrade", type="primary"):
            if Assignment.parse("The assignment", source := text.encode()).name != self.name:
                raise vlab.InputError(f"The name must stay {self.name}")
            with st.spinner("Regrading…"):
                self.room.revise(source)
            st.success("Regraded.")

    def files(self) -> None:
        room, name = self.room, self.name

        def hand_outs() -> bytes:
            return zipped(
                {
                    f"{handouts.file_stem(s.id)}.zip": handouts.hand_out(s, work)
                    for s, work in self.everyone
                }
            )

        downloads = {
            "Gradebook (CSV)": ("gradebook.csv", lambda: handouts.gradebook_csv(room, name)),
            "Feedback (ZIP)": (
                "feedback.zip",
                lambda: zipped(handouts.feedback_files(room, name)),
            ),
            "Offline hand-outs (ZIP)": ("handouts.zip", hand_outs),
        }
        if len(self.everyone) > _MOST_HAND_OUTS:
            del downloads["Offline hand-outs (ZIP)"]
            st.caption("For a class of this size, `vlab assignment handouts` writes the hand-outs.")
        with st.container(horizontal=True):
            for label, (file, make) in downloads.items():
                st.download_button(label, make, f"{name}-{file}", on_click="ignore")
        published = room.is_published(name)
        st.markdown(
            "Students see their feedback. The assignment is closed, except for students with an "
            "extension."
            if published
            else "Publishing shows students their feedback, and closes the assignment."
        )
        label = "Hide the feedback" if published else "Publish the feedback"
        st.button(label, on_click=room.publish, args=(name, not published))
        sent = st.file_uploader(
            "Returned answer files, or a ZIP file of them",
            accept_multiple_files=True,
            key=f"{PRIVATE}returned",
        )
        if sent and st.button("Take them in"):
            intake = take_in(
                room,
                name,
                [(f"{at + 1}-{each.name}", each.getvalue()) for at, each in enumerate(sent)],
            )
            st.success(
                f"Took in {counted(intake.taken, 'submission')}; {intake.unchanged} were in "
                "already."
            )
            for problem in intake.problems:
                st.warning(as_text(problem))
