"""Scores in the layout that a learning platform imports."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from lessons.assignments.roster import Column, Identity, Student, folded
from vlab.core import checks as check
from vlab.core.words import counted
from vlab.store.export import as_spreadsheet_text

# The columns by which each finds a student, the surest first.
_KEYS = {
    "canvas": ("ID", "SIS User ID", "SIS Login ID"),
    "moodle": ("Email address", "ID number", "Username"),
    "blackboard": ("Username",),
    "brightspace": ("OrgDefinedId", "Username"),
}
PLATFORMS = tuple(_KEYS)
_USUAL_KEY = dict(
    zip(PLATFORMS, ("SIS User ID", "ID number", "Username", "OrgDefinedId"), strict=True)
)
_HARMLESS = re.compile(r"[\w.@+-]+")  # can call no function in a spreadsheet


class Score(NamedTuple):
    student: Student
    identity: Identity
    points: float | None


class Upload(NamedTuple):
    content: bytes
    suffix: str
    warnings: list[str]


def upload(
    platform: str, title: str, most: float, scores: Sequence[Score], columns: Mapping[str, Column]
) -> Upload:
    """`columns` are those that the platform's gradebook had, by their titles."""
    check.choice("format", platform, PLATFORMS)
    scores, keys, warnings = _matchable(platform, scores)
    same = (each for name, each in columns.items() if folded(title) in map(folded, (name, each[0])))
    if (column := next(same, None)) is None:
        column = Column(f"{title} Points Grade" if platform == "brightspace" else title, most)
        if columns or platform == "blackboard":
            warnings.append(_new_column_text(platform, title, columns))
    if (worth := column.points or most) != most:
        warnings.append(f"The scores are scaled from {most:g} to the column's {worth:g} points.")
    # Moodle takes only a dash for no grade in a new item.
    nothing = "-" if platform == "moodle" else ""
    points = [nothing if s.points is None else _number(s.points * worth / most) for s in scores]
    header, rows = _identity_columns(platform, scores, keys)
    table = [[*header, as_spreadsheet_text(column.heading)]]
    if platform == "canvas":
        table.append(["    Points Possible", *[""] * (len(header) - 1), _number(worth)])
    table += [[*row, each] for row, each in zip(rows, points, strict=True)]
    if platform == "brightspace":
        table = [[*row, "#" if at else "End-of-Line Indicator"] for at, row in enumerate(table)]
    text = io.StringIO()
    if platform == "blackboard":  # as it writes its own
        csv.writer(text, delimiter="\t", quoting=csv.QUOTE_ALL).writerows(table)
        return Upload(f"\ufeff{text.getvalue()}".encode("utf-16-le"), ".xls", warnings)
    csv.writer(text).writerows(table)
    return Upload(text.getvalue().encode("utf-8-sig"), ".csv", warnings)


def _number(points: float) -> str:
    return f"{round(points, 2):.10g}"


def _new_column_text(platform: str, title: str, columns: Mapping[str, Column]) -> str:
    kind = "a column of text, worth 0 points" if platform == "blackboard" else "a new column"
    known = f" ({', '.join(list(columns)[:10])})" if columns else ""
    return (
        f"The roster had no column {title!r}, so {platform.title()} may add {kind}. To fill one "
        f"that exists{known}, name it as the column. For a newer one, enrol from a new export."
    )


def _matchable(platform: str, scores: Sequence[Score]) -> tuple[list[Score], list[str], list[str]]:
    """Those whom the platform can find, and by which columns: one stranger stops an import."""
    keys, warnings = list(_KEYS[platform]), []
    if not any(each.identity.get(key) for each in scores for key in keys):
        by_mail = platform == "moodle" and all("@" in each.student.id for each in scores)
        key = "Email address" if by_mail else _USUAL_KEY[platform]
        scores = [s._replace(identity=s.identity | {key: s.student.id}) for s in scores]
        warnings.append(
            f"The roster was not from {platform.title()}, so each id is taken as the {key}. If "
            "that is wrong, enrol again from its export."
        )

    def has(score: Score, key: str) -> bool:
        # An apostrophe would keep a formula from running, but also the student from being found.
        value = score.identity.get(key, "")
        return bool(value and (as_spreadsheet_text(value) == value or _HARMLESS.fullmatch(value)))

    counts = {key: sum(has(each, key) for each in scores) for key in keys}
    needed = [max(keys, key=counts.__getitem__)] if platform == "moodle" else keys
    lost = [s.student.id for s in scores if not any(has(s, key) for key in needed)]
    if lost:
        warnings.append(
            f"Left out {counted(len(lost), 'student')} without a usable {' or '.join(needed)}: "
            f"{', '.join(lost)}."
        )
    kept = [
        s._replace(identity={k: v for k, v in s.identity.items() if k not in keys or has(s, k)})
        for s in scores
        if s.student.id not in lost
    ]
    complete = all if platform == "moodle" else any
    return kept, [key for key in keys if complete(has(s, key) for s in kept)], warnings


def _identity_columns(
    platform: str, scores: Sequence[Score], keys: list[str]
) -> tuple[list[str], list[list[str]]]:
    if platform == "brightspace":  # it asks for no names
        marked = [[f"#{s.identity.get(key, '')}" for key in keys] for s in scores]
        return keys, [[cell if cell != "#" else "" for cell in row] for row in marked]
    further = [
        name
        for name in ("Integration ID", "Root Account")
        if any(name in each.identity for each in scores)
    ]
    header = {
        "canvas": ["Student", *_KEYS["canvas"], *further, "Section"],
        "moodle": [*keys, "First name", "Last name"],
        "blackboard": ["Last Name", "First Name", "Username", "Student ID"],
    }[platform]

    def cell(score: Score, heading: str) -> str:
        own, name = score.identity, heading.replace(" Name", " name")
        is_whole = name == "Student" or (name == "Last name" and "First name" not in own)
        value = own.get(name, score.student.name if is_whole else "")
        return value if heading in keys else as_spreadsheet_text(value)

    return header, [[cell(each, heading) for heading in header] for each in scores]
