"""A served class: in Chromium, and with thirty students while the server is killed."""

import csv
import re
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
from playwright.sync_api import expect
from websockets.exceptions import WebSocketException

import vlab
from lessons.assignments.access import INSTRUCTOR
from lessons.assignments.classroom import Classroom
from lessons.assignments.roster import Student
from tests.lessons.assignments.support import SECRET, released
from tests.support import running_server
from tests.support.clients import Visitor
from tests.support.pages import CHART, download, enter, press, settle, visit


def serving(folder):
    return running_server([sys.executable, "-m", "vlab_cli", "assignment", "serve", "."], folder)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """For tests that keep to different students."""
    room = released(folder := tmp_path_factory.mktemp("class"))
    with serving(folder) as (url, _):
        yield room, url


def sign_in(page, **fields):
    """A form sends nothing until its button is pressed, so there is no run to wait for."""
    for label, text in fields.items():
        page.get_by_role("textbox", name=label).fill(text)
    with page.expect_response("**/sign-in"):
        page.get_by_role("button", name="Sign in").click()


def tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()
    settle(page)


def type_in(page, label, text):
    page.get_by_role("textbox", name=label).fill(text)
    page.keyboard.press("Tab")
    settle(page)


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_an_instructor_builds_a_student_submits_and_the_grade_appears(page, tmp_path):
    (tmp_path / "roster.csv").write_text("id;name\n007;<b>Zoë</b>\n008;=1+1", encoding="utf-8-sig")
    with serving(tmp_path) as (url, _):
        key = re.search(r"key is (\S+)", (tmp_path / "server.txt").read_text())[1]
        visit(page, f"{url}/instructor")
        sign_in(page, key=key)
        page.locator("input[type=file]").set_input_files(tmp_path / "roster.csv")
        press(page, "Enrol them")
        press(page, "Make codes")
        code = rows_of(download(page, "Download the codes", tmp_path))[0]["code"]

        tab(page, "New assignment")
        type_in(page, "Short name", "Week 1")
        expect(page.get_by_text("has mistakes. name:")).to_be_visible()
        type_in(page, "Short name", "week-1")
        page.get_by_text("Question 1: resonance").click()
        page.get_by_role("spinbutton", name="Tolerance (%)").first.fill("2")
        page.keyboard.press("Enter")
        settle(page)
        press(page, "Try it on 6 trial variants")
        page.wait_for_selector(CHART)
        press(page, "Check every student's variant")
        press(page, re.compile("^Release$"))
        expect(page.get_by_text("Released.")).to_be_visible()

        student = page.context.new_page()
        visit(student, f"{url}/assignment")
        sign_in(student, id="007", code=code)
        expect(student.get_by_text("<b>Zoë</b>")).to_be_visible()
        expect(student.get_by_text("within 2 % of your plant's true value")).to_be_visible()
        tab(student, "Measure")
        enter(student, "Realizations M", 130)
        press(student, "Measure")
        expect(student.get_by_text("125.9 of 300 s left")).to_be_visible()
        expect(student.get_by_text("M = 93 at 0.005 V rms")).to_be_visible()
        press(student, "Measure")
        expect(student.get_by_text("you have 125.9 s left")).to_be_visible()
        tab(student, "Download")
        data = vlab.load(download(student, "Data (vlab)", tmp_path))
        assert set(data.source) == {"assignment", "design"}
        mode = vlab.analyze(data, fit=(0, 2)).model.modes[0]
        tab(student, "Answer")
        type_in(student, re.compile("^resonance:"), f"{mode.frequency_hz:.1f}".replace(".", ","))
        type_in(student, "reasons:", "<img src=x> Realizations average the distortion.")
        press(student, "Fill in a fit")
        press(student, "Submit")
        expect(student.get_by_text("with receipt 1")).to_be_visible()

        tab(page, "Grading")
        expect(page.get_by_text("1 of 2 have submitted")).to_be_visible()
        tab(page, "Marking")
        expect(page.get_by_text("<img src=x> Realizations")).to_be_visible()
        page.get_by_role("spinbutton", name="Points").first.fill("3")
        press(page, "Save the mark")
        expect(page.get_by_text("Nothing waits for a mark")).to_be_visible()
        tab(page, "Files")
        first, second = rows_of(download(page, "Gradebook (CSV)", tmp_path))
        assert (first["id"], first["status"], float(first["points (20)"])) == ("007", "graded", 7)
        assert (second["name"], second["status"]) == ("'=1+1", "not submitted")
        press(page, "Publish the feedback")
        tab(student, "Sheet")
        expect(student.get_by_text("7 of 20 points")).to_be_visible()
        assert code not in student.url + student.evaluate("JSON.stringify(localStorage)")


def test_a_student_reaches_only_their_own_work_and_budget(served):
    room, url = served
    codes = room.new_codes(["007", "<b>", INSTRUCTOR])
    room.work(None, "<b>").submit({"why": "My own words"})
    with closing(Visitor(url, "instructor")) as intruder:
        intruder.type("key", codes["007"])
        intruder.press("Sign in")
        assert "That key is not right" in intruder.text
        assert b"Zo" not in intruder.received
    tabs = [Visitor(url, "assignment", "student=%3Cb%3E") for _ in range(2)]
    for each in tabs:
        each.sign_in("007", codes["007"])
        each.open_tab("Measure")
        each.set(each.widget("number_input", "Realizations"), int_value=15)  # 6.3 s of 10
    first, second = tabs
    first.press("Measure")
    second.press("Measure")
    assert "You have measured meanwhile" in second.text
    second.press("Measure")
    assert "you have 3.705 s left" in second.text
    first.open_tab("Answer")
    variant = room.work(None, "007").variant()
    hidden = [
        SECRET,
        "My own words",
        "bold",
        str(variant.seed("noise", "1")),
        repr(variant.settings["m"])[:8],
    ]
    assert [each for each in hidden if each.encode() in first.received] == []
    first.type("resonance", "123.4")
    first.press("Sign out")
    first.sign_in("<b>", codes["<b>"])
    first.open_tab("Answer")
    assert first.widget("text_input", "resonance").value == ""  # a shared computer
    first._page = "instructor"
    first.rerun()
    assert first.widget("text_input", "instructor's key")
    for each in tabs:
        each.close()
    assert len(room.work(None, "007").experiments()) == 1


def test_thirty_students_lose_no_acknowledged_submission_when_the_server_is_killed(tmp_path):
    ids = [f"{number:03}" for number in range(30)]
    codes = released(tmp_path, [Student(each, each) for each in ids]).new_codes(ids)
    acknowledged, together = {}, threading.Barrier(len(ids))

    def submit(student, url, rounds):
        with suppress(WebSocketException, OSError), closing(Visitor(url, "assignment")) as visitor:
            visitor.sign_in(student, codes[student])
            visitor.open_tab("Answer")
            together.wait(120)
            for number in rounds:
                visitor.type("resonance", typed := f"{number}.{student}")
                visitor.press("Submit")
                acknowledged[int(re.search(r"receipt (\d+)", visitor.text)[1])] = student, typed

    with ThreadPoolExecutor(len(ids)) as pool:
        with serving(tmp_path) as (url, server):
            running = [pool.submit(submit, each, url, range(1, 50)) for each in ids]
            deadline = time.monotonic() + 120
            while len(acknowledged) < 40 and time.monotonic() < deadline:
                time.sleep(0.005)
            server.kill()
            assert [each.result() for each in running] == [None] * 30
        before = len(acknowledged)
        with serving(tmp_path) as (url, _):
            list(pool.map(lambda each: submit(each, url, [99]), ids))

    assert 40 <= before < 30 * 49
    assert len(acknowledged) == before + 30
    room = Classroom(tmp_path)
    with room.database.reading() as db:
        assert db.execute("PRAGMA integrity_check").fetchone()[0] == "ok"
        stored = {
            n: (who, text)
            for n, who, text in db.execute("SELECT receipt, student, answers FROM submissions")
        }
    for receipt, (student, typed) in acknowledged.items():
        assert stored[receipt][0] == student
        assert f'"resonance": "{typed}"' in stored[receipt][1]
    assert all(room.work(None, each).latest().answers["resonance"] == f"99.{each}" for each in ids)


def test_two_markers_and_a_revoked_key(served):
    room, url = served
    (work := room.work(None, "../x")).submit({"why": "Because."})
    keys = [room.appoint(name) for name in ("Ann", "Bo")]

    def save(visitor, points):
        visitor.set(visitor.widget("number_input", "Points"), double_value=points)
        visitor.press("Save the mark")
        return work.grades()[-1].mark[1::2]

    with (
        closing(Visitor(url, "instructor")) as ann,
        closing(Visitor(url, "instructor")) as bo,
    ):
        for visitor, key in zip((ann, bo), keys, strict=True):
            visitor.type("key", key)
            visitor.press("Sign in")
            visitor.open_tab("Marking")
        for label in (b"Files", b"Regrade", b"Extensions", b"Late work", b"New assignment"):
            assert label not in ann.received
        assert save(ann, 3) == save(bo, 1) == (3, "Ann")
        assert "not saved: meanwhile Ann gave 3" in bo.text
        room.revoke("Bo")
        bo.press("Save the mark")
        assert work.grades()[-1].mark.by == "Ann"
        assert bo.widget("text_input", "key")
