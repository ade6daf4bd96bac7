"""Who handed a file in, and when, from its name in a platform's ZIP file of submissions."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import NamedTuple

from lessons.assignments.roster import Identity, Student, folded

_CANVAS = re.compile(r"([^_]*)_(LATE_)?(\d+)_(?:\d+_|text\b|link\b)")
_MOODLE = re.compile(r"(.+)_(\d+)_assignsubmission_")
_BLACKBOARD = re.compile(r"(.+?)_attempt_(\d{4}(?:-\d\d){5})(\.txt$)?")
_BRIGHTSPACE = re.compile(r"(\d+)-\d+ - (.+?) ?- ([^-]*\b20\d\d\b[^-]*|20\d\d-.*?)(?: - |$)")
_BRIGHTSPACE_TIME = re.compile(
    r"(?:(\d\d?) )?([A-Za-z]{3})[a-z]*\.?(?: (\d\d?))?,? (\d{4}) (\d\d?)[_:.]?(\d\d)\s?([AP]M)?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SHORTEST_ID = 3  # "1.txt" is more likely a count than a student


class Sender(NamedTuple):
    label: str = ""  # the same for all files of one person, and empty if the name tells nothing
    students: tuple[str, ...] = ()  # who it can be: namesakes give several
    at: datetime | None = None  # without a zone
    is_late: bool = False
    is_receipt: bool = False


def _words(name: str) -> tuple[str, ...]:
    """Platforms reorder a name, and drop its accents and punctuation."""
    letters = re.sub(r"[\u0300-\u036f'\u2019]", "", unicodedata.normalize("NFKD", name).casefold())
    return tuple(sorted(re.findall(r"[^\W_]+", letters)))


def _moment(*parts: int) -> datetime | None:
    try:
        return datetime(*parts) if 2000 <= parts[0] < 3000 else None  # type: ignore[arg-type]
    except ValueError:
        return None


def _brightspace_time(text: str) -> datetime | None:
    if not (match := _BRIGHTSPACE_TIME.match(text)) or match[2].lower() not in _MONTHS:
        return None
    before, month, after, year, hour, minute, half = match.groups()
    hours = int(hour) % 12 + 12 * (half == "PM") if half else int(hour)
    day = int(before or after or 0)
    return _moment(int(year), _MONTHS.index(month.lower()) + 1, day, hours, int(minute))


class Senders:
    def __init__(self, students: Iterable[Student], identities: Mapping[str, Identity]) -> None:
        self._known: dict[object, tuple[str, ...]] = defaultdict(tuple)
        for student, name in students:
            own = identities.get(student, {})
            login = own.get("Username", student)
            keys = [("id", folded(student)), ("login", folded(login)), ("canvas", own.get("ID"))]
            for key in {*keys, *(_words(f"{each} {name}") for each in ("", login, student))}:
                self._known[key] += (student,)

    def _first(self, keys: Iterable[object]) -> tuple[str, ...]:
        return next((self._known[key] for key in keys if key and key in self._known), ())

    def of(self, path: str) -> Sender:
        parts = [part[:300] for part in path.replace("\\", "/").split("/")]
        # The outermost counts, as a student chooses the names inside.
        sender = next(filter(None, map(self._on_a_platform, parts)), Sender())
        if sender.students:
            return sender
        stems = [
            stem
            for part in parts
            for stem in (part, part.rpartition(".")[0], re.split(r"[_ ]", part)[0])
            if len(stem) >= _SHORTEST_ID
        ]
        students = self._first(("id", folded(stem)) for stem in stems)
        return sender._replace(label=sender.label or "".join(students), students=students)

    def _on_a_platform(self, part: str) -> Sender | None:
        if match := _BRIGHTSPACE.match(part):
            students = self._first([_words(match[2])])
            return Sender(f"{match[2]} ({match[1]})", students, _brightspace_time(match[3]))
        canvas = _CANVAS.match(part)
        students = self._first([("canvas", canvas[3])]) if canvas else ()
        if not students and (match := _MOODLE.match(part)):
            return Sender(f"{match[1]} ({match[2]})", self._first([_words(match[1])]))
        if not students and (match := _BLACKBOARD.match(part)):
            words = match[1].split("_")  # both the title and the username may hold some
            logins = (("login", folded("_".join(words[at:]))) for at in range(1, len(words)))
            at = _moment(*map(int, match[2].split("-")))
            return Sender(match[1], self._first(logins), at, is_receipt=bool(match[3]))
        if canvas:
            return Sender(f"{canvas[1]} ({canvas[3]})", students, is_late=bool(canvas[2]))
        return None
