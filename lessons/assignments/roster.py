"""The list of students, as a spreadsheet saves it."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import zipfile
from typing import NamedTuple

import vlab
from vlab.formats.extra import import_extra
from vlab.formats.text.decode import decode
from vlab.store.limits import require_unpacked

MAX_STUDENTS = 5000
_MAX_BYTES, _LONGEST, _MOST_COLUMNS = 5_000_000, 200, 2000
# In order of preference.
_IDS = (
    *(
        "studentid",
        "studentnumber",
        "studentno",
        "sisuserid",
        "idnumber",
        "id",
        "matriculationnumber",
    ),
    *("matrikelnummer", "studentnummer", "username", "login", "email", "emailaddress"),
)
_WHOLE = ("name", "fullname", "studentname", "student", "naam")
_FIRST = ("firstname", "givenname", "vorname", "voornaam", "prenom")
_LAST = ("lastname", "surname", "familyname", "nachname", "achternaam", "nom")


class Student(NamedTuple):
    id: str
    name: str


def folded(student_id: str) -> str:
    """Ids that differ only in case are one student's."""
    return _clean(student_id).casefold()


def _clean(cell: str) -> str:
    cell = cell.strip()[: 10 * _LONGEST]  # normalizing takes the square of a run of accents
    printable = (each if each.isprintable() else " " for each in unicodedata.normalize("NFC", cell))
    text = " ".join("".join(printable).split())
    # The two ways in which spreadsheets protect leading zeros.
    return match[1] or match[2] if (match := re.fullmatch(r"=\"(\d+)\"|'(\d+)", text)) else text


def _heading(cell: str) -> str:
    return re.sub(r"[^a-z]", "", unicodedata.normalize("NFKD", cell.strip()[:_LONGEST].casefold()))


def _column(row: list[str], names: tuple[str, ...]) -> int | None:
    headings = [_heading(cell) for cell in row[:_MOST_COLUMNS]]
    return next((headings.index(name) for name in names if name in headings), None)


def _workbook_rows(name: str, content: bytes) -> list[list[str]]:
    def as_shown(cell: object) -> str:
        value, shape = getattr(cell, "value", None), getattr(cell, "number_format", None) or ""
        if isinstance(value, int | float) and value == int(value):
            return str(int(value)).zfill(len(shape) if set(shape) == {"0"} else 0)
        return "" if value is None else str(value)

    openpyxl = import_extra("openpyxl", name, "an Excel workbook")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            require_unpacked(name, archive, 20 * _MAX_BYTES)
        sheet = openpyxl.load_workbook(io.BytesIO(content), read_only=True).worksheets[0]
        rows = sheet.iter_rows(max_row=2 * MAX_STUDENTS, max_col=100)
        return [[as_shown(cell) for cell in row] for row in rows]
    except vlab.InputError:
        raise
    except Exception:  # openpyxl has no error of its own for a damaged file
        raise vlab.InputError(f"{name} is damaged, or is no XLSX file: save it as CSV") from None


def _text_rows(name: str, content: bytes) -> list[list[str]]:
    """With the separator under which the heading is found, and has the most columns."""
    text, best, widest = decode(name, content), None, 0
    for separator in ",;\t|":
        try:
            rows = list(
                csv.reader(
                    io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True
                )
            )
        except csv.Error:
            continue
        width = next((len(row) for row in rows[:20] if _column(row, _IDS) is not None), 0)
        if width > widest:
            best, widest = rows, width
    return best or []


def read_roster(name: str, content: bytes) -> list[Student]:
    if len(content) > _MAX_BYTES:
        raise vlab.InputError(f"{name} is too large for a roster")
    rows = (_workbook_rows if content.startswith(b"PK\3\4") else _text_rows)(name, content)
    top = next((at for at, row in enumerate(rows[:20]) if _column(row, _IDS) is not None), None)
    if top is None:
        raise vlab.InputError(
            f"{name} has no column of ids, or a quotation mark that is not closed. Its first row "
            "must name the columns, such as: id,name"
        )
    header = rows[top]
    first, last, whole = (_column(header, names) for names in (_FIRST, _LAST, _WHOLE))
    columns = [
        _column(header, _IDS),
        *((whole,) if first is None else (first, whole if last is None else last)),
    ]
    filled = {at: row for at, row in enumerate(rows[top + 1 :], top + 2) if "".join(row).strip()}
    if not 1 <= len(filled) <= MAX_STUDENTS:
        raise vlab.InputError(f"{name} has {len(filled)} students: give 1 to {MAX_STUDENTS}")
    students: dict[int, Student] = {}
    for number, row in filled.items():
        cells = [_clean(row[at]) if at is not None and at < len(row) else "" for at in columns]
        students[number] = Student(cells[0], " ".join(cells[1:]).strip())
        if fault := _fault(students[number], "".join(row[len(header) :])):
            raise vlab.InputError(f"{name}, row {number}: {fault}")
    _require_unique(name, students)
    return list(students.values())


def _fault(student: Student, surplus: str) -> str | None:
    faults = {
        "it has more columns than the first row. Quote a name that has a comma": surplus.strip(),
        "the id is empty": not student.id,
        "the id or the name is too long": max(map(len, student)) > _LONGEST,
        "a letter is unreadable. Save the file as CSV UTF-8": "\ufffd" in "".join(student),
        f"the spreadsheet has rounded the id to {student.id}. Format the column as text": (
            re.fullmatch(r"(?i)\d[.,]?\d*e\+\d+|\d+\.0+", student.id)
        ),
    }
    return next((text for text, found in faults.items() if found), None)


def _require_unique(name: str, students: dict[int, Student]) -> None:
    rows: dict[str, list[int]] = {}
    for number, student in students.items():
        rows.setdefault(folded(student.id), []).append(number)
    twice = [
        f"{students[numbers[0]].id} in rows {' and '.join(map(str, numbers[:10]))}"
        for numbers in rows.values()
        if len(numbers) > 1
    ]
    if twice:
        raise vlab.InputError(f"{name} has the same id more than once: {'; '.join(twice[:20])}")
