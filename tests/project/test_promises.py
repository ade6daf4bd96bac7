"""What a release has promised: its public surface, and the files that users have stored."""

import re

from lessons.assignments.spec import Assignment
from lessons.frame.lesson import Lesson
from lessons.frame.rehearsal import faults_of
from systems.study_file import read_study
from tests import surface
from tests.support import ROOT

SAMPLES = ROOT / "tests" / "samples"


def test_nothing_public_has_gone_or_changed():
    assert sorted(surface.pinned() - surface.facts()) == []


def test_nothing_has_become_public_unnoticed():
    new = sorted(surface.facts() - surface.pinned())
    assert new == [], "If this is meant to be promised, run: python -m tests.surface"


def test_every_sample_is_opened_by_a_test():
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    table = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    for sample in SAMPLES.glob("[!.]*"):
        assert re.split(r"[-_.]", sample.name)[0] in tests, sample.name
        assert sample.name in table, sample.name


def test_the_sample_assignment_opens():
    assignment = Assignment.parse("sample", (SAMPLES / "assignment-1.toml").read_bytes())
    assert {each.kind for each in assignment.questions} == {"quantity", "choice", "model", "text"}
    assert assignment.deadline.isoformat() == "2027-03-01T17:00:00+01:00"
    assert assignment.plant.hidden["k3"].either_sign


def test_the_sample_study_opens():
    assert list(read_study(SAMPLES / "study-1.toml")["plants"]) == ["circuit"]


def test_the_sample_lesson_can_be_completed():
    assert faults_of(Lesson.read(SAMPLES / "lesson-1"), 1, "", extremes=True) == []
