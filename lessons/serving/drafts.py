"""Answers that a student has typed but not submitted. They are never graded."""

from __future__ import annotations

from collections.abc import Mapping

from lessons.assignments.answers import MAX_FILE_BYTES
from lessons.assignments.work import Work
from lessons.serving.state import State


def answers_so_far(state: State, work: Work) -> dict[str, str]:
    """The latest submission, with what was typed after it."""
    latest = work.latest()
    drafts = state.rows(
        "SELECT question, text FROM drafts WHERE assignment = ? AND student = ? AND receipt = ?",
        work.assignment.name,
        work.student,
        latest.receipt if latest else 0,
    )
    return {
        **(latest.answers if latest else {}),
        **{row["question"]: row["text"] for row in drafts},
    }


def keep_drafts(state: State, work: Work, changed: Mapping[str, str]) -> None:
    """Give only the answers that changed, so that an idle tab undoes nothing."""
    receipt = latest.receipt if (latest := work.latest()) else 0
    rows = [
        (work.assignment.name, work.student, question, receipt, text)
        for question, text in changed.items()
        if len(text) <= MAX_FILE_BYTES  # a longer one could not be submitted either
    ]
    with state.writing() as db:
        db.executemany("REPLACE INTO drafts VALUES (?, ?, ?, ?, ?)", rows)
