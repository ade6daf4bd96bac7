"""The list of students, as a spreadsheet saves it or a learning platform exports it."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
import zipfile
from collections.abc import Iterable
from typing import NamedTuple

import vlab
from vlab.formats.extra import import_extra
from vlab.formats.text.decode import decode
from vlab.store.limits import require_unpacked

MAX_STUDENTS = 5000
_MAX_BYTES, _LONGEST, _MOST_COLUMNS = 5_000_000, 200, 2000
_MAIL = (
    *("email", "emailaddress", "emailadresse", "emailadres"),
    *("adressedecourriel", "direcciondecorreo"),
)
# In order of preference.
_IDS = (
    *(
        "studentid",
        "studentnumber",
        "studentno",
        "sisuserid",
        "orgdefinedid",
        "idnumber",
        "idnummer",
        "id",
        "matriculationnumber",
    ),
    *("matrikelnummer", "studentnummer", "numerodidentification", "numerodeid"),
    *("username", "login", "sisloginid", *_MAIL),
)
_WHOLE = ("name", "fullname", "studentname", "student", "naam")
_FIRST = ("firstname", "givenname", "vorname", "voornaam", "prenom", "nombre")
_LAST = (
    "lastname",
    "surname",
    "familyname",
    "nachname",
    "achternaam",
    "nom",
    "nomdefamille",
    "apellidos",
)
# The columns that are kept for the way back, and the headings under which they come.
_IDENTITY = {
    "First name": _FIRST,
    "Last name": _LAST,
    "Username": ("username", "anmeldename"),
    "Email address": _MAIL,
    "ID number": ("idnumber", "idnummer", "numerodidentification", "numerodeid"),
    "Student ID": ("studentid",),
    "OrgDefinedId": ("orgdefinedid",),
    "SIS User ID": ("sisuserid",),
    "SIS Login ID": ("sisloginid",),
    "Integration ID": ("integrationid",),
    "Root Account": ("rootaccount",),
    "Section": ("section",),
}
# The kept columns that belong to one person, by what they hold.
PERSONAL = {
    "canvas": ("ID",),
    "number": ("ID number", "SIS User ID", "Student ID", "OrgDefinedId"),
    "username": ("Username", "SIS Login ID"),
    "email": ("Email address",),
}
_ROUNDED = re.compile(r"(?i)\d[.,]?\d*e\+\d+|\d+\.0+")
_GRADE_HEADINGS = {
    "canvas": r"(?P<title>.+) \(\d+\)",
    "blackboard": r"(?P<title>.+?)(?: \[Total Pts: (?P<points>[\d.,]+)?.*\])? ?\|\d+",
    "brightspace": r"(?P<title>.+) Points Grade(?: <.*?MaxPoints:(?P<points>[\d.,]+).*>)?",
}

Identity = dict[str, str]


class Student(NamedTuple):
    id: str
    name: str


class Column(NamedTuple):
    """Of a platform's gradebook."""

    heading: str
    points: float | None


class Roster(list[Student]):
    """The students, with what else their file tells."""

    def __init__(self, students: Iterable[Student] = (), platform: str | None = None) -> None:
        super().__init__(students)
        self.platform = platform
        self.identities: dict[str, Identity] = {}
        self.columns: dict[str, Column] = {}
        self.warnings: list[str] = []


def folded(student_id: str) -> str:
    """Ids that differ only in case are one student's."""
    return _clean(student_id).casefold()


def known_by(identity: Identity, kind: str, student_id: str = "") -> set[str]:
    """The folded values of one kind. Without any, the id stands in, unless it is Canvas's own."""
    values = {folded(identity[name]) for name in PERSONAL[kind] if name in identity}
    if not values and kind != "canvas" and student_id not in ("", identity.get("ID")):
        values = {folded(student_id)}
    # A filler such as n/a is no e-mail address.
    return {each for each in values if kind != "email" or "@" in each}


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


def _decoded(name: str, content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    if encoding:
        try:
            content = content.decode(encoding).encode()
        except (LookupError, ValueError):
            raise vlab.InputError(
                f"{name} cannot be read as {encoding!r}: name an encoding such as cp1251 or gbk"
            ) from None
    text = decode(name, content)
    letter = re.search(r"[^\0-\x7f]", text)
    if letter is None or b"\0" in content or "\ufffd" not in content.decode(errors="replace"):
        return text, []
    word = re.split(r"[\s,;\"]", text[letter.start() : letter.end() + 20])[0]
    word = re.split(r"\W", text[max(letter.start() - 20, 0) : letter.start()])[-1] + word
    return text, [
        f"{name} does not state its encoding, and was read as Western European. If {word!r} "
        "is garbled, enrol again with the encoding, such as --encoding cp1251 for Cyrillic."
    ]


def _text_rows(text: str) -> list[list[str]]:
    """With the separator under which the heading is found, and has the most columns."""
    best, widest = None, 0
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


def read_roster(
    name: str, content: bytes, encoding: str | None = None, id_column: str | None = None
) -> Roster:
    if len(content) > _MAX_BYTES:
        raise vlab.InputError(f"{name} is too large for a roster")
    is_workbook = content.startswith(b"PK\3\4")
    text, warnings = ("", []) if is_workbook else _decoded(name, content, encoding)
    rows = _workbook_rows(name, content) if is_workbook else _text_rows(text)
    top = next((at for at, row in enumerate(rows[:20]) if _column(row, _IDS) is not None), None)
    if top is None:
        raise vlab.InputError(
            f"{name} has no column of ids, or a quotation mark that is not closed. Its first row "
            "must name the columns, such as: id,name"
        )
    filled = {at: row for at, row in enumerate(rows[top + 1 :], top + 2) if "".join(row).strip()}
    if not 1 <= len(filled) <= MAX_STUDENTS:
        raise vlab.InputError(f"{name} has {len(filled)} students: give 1 to {MAX_STUDENTS}")
    sheet = _Sheet(rows[top], filled)
    roster, students = Roster(platform=sheet.platform), {}
    roster.columns, roster.warnings = sheet.grade_columns(), warnings
    ids = sheet.id_columns(name, id_column)
    if sheet.platform == "moodle" and not id_column and _heading(rows[top][ids[0]]) in _MAIL:
        numbered = sum("ID number" in sheet.identity(row) for row in filled.values())
        few = "Few rows have an ID number, so e-mail addresses are the ids. Drop any teachers."
        roster.warnings += [few] if numbered else []
    for number, row in sheet.people.items():
        student = Student(
            next(filter(None, (sheet.cell(row, at) for at in ids)), ""), sheet.name(row)
        )
        if reason := sheet.why_skipped(row, student):
            roster.warnings.append(f"Skipped row {number}, {student.name or student.id}: {reason}.")
        elif fault := _fault(student, "".join(row[len(sheet.header) :])):
            raise vlab.InputError(f"{name}, row {number}: {fault}")
        else:
            students[number], roster.identities[student.id] = student, sheet.identity(row)
    if not students:
        raise vlab.InputError(" ".join([f"{name} has 0 students.", *roster.warnings[:5]]))
    _require_unique(name, students)
    roster.extend(students.values())
    return roster


class _Sheet:
    """The rows under a header, read by the habits of the platform that wrote them."""

    def __init__(self, header: list[str], rows: dict[int, list[str]]) -> None:
        self.header, self._headings = header, [_heading(c) for c in header[:_MOST_COLUMNS]]
        self._possible = next((r for r in rows.values() if _heading(r[0]) == "pointspossible"), [])
        self.platform = self._platform()
        own = {"ID": ("id",), "Student": ("student",)} if self.platform == "canvas" else {}
        self._kept = {name: self._at(*each) for name, each in (_IDENTITY | own).items()}
        first, last, whole = (self._at(*names) for names in (_FIRST, _LAST, _WHOLE))
        self._names = (whole,) if first is None else (first, whole if last is None else last)
        if self.platform == "canvas":  # the rows about its columns have no ID
            about = (self._at("id"), self._at("sisuserid"), self._at("sisloginid"))
            rows = {n: row for n, row in rows.items() if any(self._raw(row, at) for at in about)}
        self.people = rows

    def _at(self, *names: str) -> int | None:
        return next((self._headings.index(n) for n in names if n in self._headings), None)

    def _platform(self) -> str | None:
        has = set(self._headings)
        if {"id", "section"} <= has and (self._possible or has & {"sisuserid", "sisloginid"}):
            return "canvas"
        if has & {"orgdefinedid", "endoflineindicator"}:
            return "brightspace"
        if "username" in has and has & {"availability", "lastaccess"}:
            return "blackboard"
        needed = (_FIRST, _LAST, _MAIL[1:])
        return "moodle" if all(has.intersection(each) for each in needed) else None

    @staticmethod
    def _raw(row: list[str], at: int | None) -> str:
        return _clean(row[at]) if at is not None and at < len(row) else ""

    def cell(self, row: list[str], at: int | None) -> str:
        text = self._raw(row, at).removeprefix("#" if self.platform == "brightspace" else "")
        # Canvas's own ID has no leading zeros, so a spreadsheet's 101.0 has lost nothing.
        return re.sub(r"^(\d+)[.,]0+$", r"\1", text) if at == self._kept.get("ID") else text

    def name(self, row: list[str]) -> str:
        return " ".join(self.cell(row, at) for at in self._names).strip()

    def identity(self, row: list[str]) -> Identity:
        """Without what a spreadsheet has rounded, which could be another person's number."""
        cells = {name: self.cell(row, at) for name, at in self._kept.items()}
        return {name: text for name, text in cells.items() if text and not _ROUNDED.fullmatch(text)}

    def id_columns(self, file: str, chosen: str | None) -> list[int]:
        """A row's id is in the first of these that it has filled."""
        if chosen:
            named = [folded(cell) for cell in self.header[:_MOST_COLUMNS]]
            if folded(chosen) not in named:
                listed = ", ".join(map(_clean, self.header[:12]))
                raise vlab.InputError(f"{file} has no column {chosen!r}. It has {listed}")
            return [named.index(folded(chosen))]
        found = [self._headings.index(name) for name in _IDS if name in self._headings]
        if self.platform not in (None, "moodle"):  # a gradebook, which lists only students
            # Canvas's own ID is the last resort, as no student knows theirs.
            return sorted(found, key=lambda at: self._headings[at] == "id")
        # Moodle lists the teachers too, mostly without a number. Half tells that it is in use.
        least = len(self.people) / 2 if self.platform else 1
        rows = self.people.values()
        used = [at for at in found if sum(bool(self.cell(row, at)) for row in rows) >= least]
        return (used or found)[:1]

    def why_skipped(self, row: list[str], student: Student) -> str | None:
        if self.platform == "canvas" and not self.cell(row, self._kept["SIS User ID"]):
            is_made_up = re.fullmatch("[0-9a-f]{40}", self.cell(row, self._kept["SIS Login ID"]))
            if is_made_up or student.name in ("Student, Test", "Test Student"):
                return "it is Canvas's test student"
        if self.platform == "blackboard" and self.cell(row, self._at("availability")) == "No":
            return "Blackboard lists them as unavailable"
        if self.platform == "moodle" and not student.id:
            return (
                "it has no id, as is usual for a teacher. If it is a student, give them one, or "
                "take the e-mail address as the id column"
            )
        return None

    def grade_columns(self) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        pattern = _GRADE_HEADINGS.get(self.platform or "")
        for at, heading in enumerate(map(_clean, self.header[:_MOST_COLUMNS])):
            if pattern and (match := re.fullmatch(pattern, heading[: 2 * _LONGEST])):
                stated = match.groupdict().get("points") or self._raw(self._possible, at)
                # Three digits after a separator may be thousands.
                is_plain = re.fullmatch(r"\d{1,6}([.,]\d\d?)?", stated)
                points = float(stated.replace(",", ".")) if is_plain else None
                columns[match["title"]] = Column(heading, points)
        return columns


def _fault(student: Student, surplus: str) -> str | None:
    faults = {
        "it has more columns than the first row. Quote a name that has a comma": surplus.strip(),
        "the id is empty": not student.id,
        "the id or the name is too long": max(map(len, student)) > _LONGEST,
        "a letter is unreadable. Save the file as CSV UTF-8, or name its encoding": (
            "\ufffd" in "".join(student)
        ),
        f"the spreadsheet has rounded the id to {student.id}. Format the column as text": (
            _ROUNDED.fullmatch(student.id)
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
