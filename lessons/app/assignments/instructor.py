"""The instructor's page: progress, results, marking, extensions, regrading and export."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import streamlit as st

import vlab
from lessons.app.assignments.marking import show_marking
from lessons.app.assignments.platform import show_platform, warn_of_failed_grades
from lessons.app.assignments.releasing import show_assistants, show_new_assignment, show_roster
from lessons.app.assignments.session import (
    PRIVATE,
    explained,
    offer_sign_out,
    served_class,
    signed_in,
)
from lessons.app.widgets import as_text, show_table
from lessons.assignments import handouts
from lessons.assignments.access import ASSISTANT, INSTRUCTOR
from lessons.assignments.classroom import Classroom
from lessons.assignments.deadlines import past_warnings, with_late_rule
from lessons.assignments.exchange.gradebooks import PLATFORMS
from lessons.assignments.returns import take_in
from lessons.assignments.spec import Late, as_moment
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
    if (account := signed_in(room, as_instructor=True)) is None:
        return
    if account != INSTRUCTOR:
        offer_sign_out(f"{(assistant := account.removeprefix(ASSISTANT))}, an assistant")
        _grading(room, assistant)
        return
    offer_sign_out("the instructor")
    parts: dict[str, Callable[[Classroom], None]] = {
        "Students": show_roster,
        "Assistants": show_assistants,
        "New assignment": show_new_assignment,
        "Grading": _grading,
        "Platform": show_platform,
    }
    warn_of_failed_grades(room)
    _show_tabs("part", {title: partial(show, room) for title, show in parts.items()})


def _warn(texts: list[str]) -> None:
    for text in texts:
        st.warning(as_text(text))


def _show_tabs(name: str, parts: dict[str, Callable[[], None]]) -> None:
    tabs = st.tabs(list(parts), key=f"{PRIVATE}instructor/{name}", on_change="rerun")
    for tab, show in zip(tabs, parts.values(), strict=True):
        if tab.open:
            with tab, explained():
                show()


def _grading(room: Classroom, assistant: str = "") -> None:
    if not (names := room.names()):
        st.info("Nothing is released yet. Enrol the students, then build an assignment.")
        return
    view = _Grading(room, st.selectbox("Assignment", names[::-1]))
    parts: dict[str, Callable[[], None]] = {
        "Progress": view.progress,
        "Questions": view.questions,
        "Marking": partial(show_marking, room, view.everyone, assistant),
    }
    if not assistant:
        parts |= {
            "Extensions": view.extensions,
            "Late work": view.late_work,
            "Regrade": view.regrade,
            "Files": view.files,
        }
    _show_tabs("grading", parts)


class _Grading:
    def __init__(self, room: Classroom, name: str) -> None:
        self.room, self.name = room, name
        self.zone = room.zone(name)
        self.assignment, self.everyone = room.assignment(name), room.all_work(name)

    def progress(self) -> None:
        rows, most = [], sum(each.points for each in self.assignment.questions)
        for student, work in self.everyone:
            standing, latest = work.standing(), work.latest()
            status, points, _, notes = work.outcome()
            at = latest and (latest.handed_in or latest.at).astimezone(self.zone)
            rows.append(
                [
                    *student,
                    f"{100 * standing.spent_s / standing.budget_s:.0f} %",
                    as_moment(at) if at else "–",
                    "–" if points is None or status == "not submitted" else f"{points:g}",
                    " ".join([f"{status.capitalize()}.", *notes]),
                ]
            )
        title = f"{sum(row[3] != '–' for row in rows)} of {len(rows)} have submitted"
        header = ["Id", "Name", "Time used", "Submitted", f"Points of {most:g}", "Status"]
        show_table(Table(title, header, rows))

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

    def _choose_work(self, key: str) -> Work:
        if not self.everyone:
            raise vlab.InputError("The class has no students")
        labels = {each.id: f"{each.id} {each.name}" for each, _ in self.everyone}
        chosen = st.selectbox("Student", list(labels), 0, labels.__getitem__, f"{PRIVATE}{key}")
        return self.room.work(self.name, chosen)

    def late_work(self) -> None:
        late = self.assignment.late
        if self.assignment.deadline is None:
            st.info("Without a deadline, work is late only if you say so here.")
        with st.form(f"{PRIVATE}late/{self.name}"):
            left, right = st.columns(2)
            percent = left.number_input(
                "Penalty per day (%)", 0.0, 100.0, late.percent_per_day if late else 10.0, 5.0
            )
            days = right.number_input(
                "Days that late work is taken", 0, 365, late.days if late else 0, help="0 for none"
            )
            if st.form_submit_button("Set the rule"):
                late = Late(percent_per_day=percent, days=days) if days else None
                self.room.revise(with_late_rule(self.room.source(self.name), late))
                st.rerun()
        if late is None:
            return
        with st.form(f"{PRIVATE}days-late"):
            work = self._choose_work("late")
            days = st.number_input("Count their work as so many days late", 0, 365)
            if st.form_submit_button("Set the days"):
                self.room.set_days_late(work, days)
        rows = [
            [*student, str(days), f"{work.grades()[0].penalty_percent:g} %"]
            for student, work in self.everyone
            if (days := work.days_late())
        ]
        if rows:
            show_table(Table("Late so far", ["Id", "Name", "Days", "Penalty"], rows))

    def extensions(self) -> None:
        work = self._choose_work("extended")
        with st.form(f"{PRIVATE}extension"):
            until = st.datetime_input(f"A new deadline, in {as_text(str(self.zone))}", None)
            extra_s = st.number_input("Measurement time beyond the budget (s)", 0.0, value=None)
            if st.form_submit_button("Grant it"):
                _warn(self.room.extend(work, until, extra_s))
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
            if self.room.parsed(source := text.encode()).name != self.name:
                raise vlab.InputError(f"The name must stay {self.name}")
            with st.spinner("Regrading…"):
                revised = self.room.revise(source)
            st.success("Regraded.")
            if revised.deadline != self.assignment.deadline:
                _warn(past_warnings(revised.deadline))
        gaining = [student.id for student, work in self.everyone if work.gain_by_rereading() > 0]
        if gaining:
            st.info(as_text(f"An earlier vlab misread right answers of {', '.join(gaining)}."))
            if st.button("Read them again"):
                self.room.reread(self.name)
                st.rerun()

    def _offer_upload(self) -> None:
        names = {each.title(): each for each in PLATFORMS}
        with st.container(horizontal=True, vertical_alignment="bottom"):
            chosen = st.selectbox("Gradebook for a platform", list(names), None)
            if chosen is None:
                return
            titles = list(dict.fromkeys([self.assignment.title, *self.room.columns(names[chosen])]))
            column = st.selectbox("Its column", titles, accept_new_options=True)
            made = handouts.for_platform(self.room, self.name, names[chosen], column)
            file = f"{self.name}-{names[chosen]}{made.suffix}"
            st.download_button(f"Download for {chosen}", made.content, file, on_click="ignore")
        _warn(made.warnings)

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
        self._offer_upload()
        published = room.is_published(name)
        st.markdown(
            "Students see their feedback. The assignment is closed, except for students with an "
            "extension."
            if published
            else "Publishing shows students their feedback, and closes the assignment."
        )
        label = "Hide the feedback" if published else "Publish the feedback"
        if st.button(label):
            room.publish(name, not published)
            st.rerun()
        sent = st.file_uploader(
            "Returned answer files, or your platform's ZIP file of submissions",
            accept_multiple_files=True,
            key=f"{PRIVATE}returned",
        )
        if sent and st.button("Take them in"):
            intake = take_in(room, name, [(each.name, each.getvalue()) for each in sent])
            st.success(
                f"Took in {counted(intake.taken, 'submission')}; {intake.unchanged} were in "
                "already."
            )
            _warn(intake.problems)
