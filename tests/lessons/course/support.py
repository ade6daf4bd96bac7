import re

from lessons.frame.finding import find_lessons
from lessons.frame.rehearsal import Rehearsal
from tests.support import ROOT


def lesson_named(name):
    (found,) = (lesson for lesson in find_lessons() if lesson.name == name)
    return found


def rehearsed(name, seed, device=""):
    """The lesson worked through. `.result(run)` is what a run gave, and `.checks` the checks."""
    rehearsal = Rehearsal(lesson_named(name), seed, device).complete()
    assert rehearsal.faults == []
    return rehearsal


def write_manual_s_lesson(parent):
    """Follow docs/writing-lessons.md: save its two files in a new folder."""
    manual = (ROOT / "docs" / "writing-lessons.md").read_text(encoding="utf-8")
    (folder := parent / "saturation").mkdir()
    for name, content in re.findall(r"^`(\S+)`:\n\n````\w+\n(.*?)^````", manual, re.S | re.M):
        (folder / name).write_text(content, encoding="utf-8")
    return folder
