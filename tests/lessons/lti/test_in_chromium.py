import sys
import time
from urllib.parse import urlencode

from playwright.sync_api import expect

from lessons.assignments.access import INSTRUCTOR
from lessons.assignments.classroom import Classroom
from lessons.serving.drafts import answers_so_far
from lessons.serving.state import State
from tests.lessons.assignments.support import right_answers
from tests.lessons.assignments.test_served import sign_in, tab, type_in
from tests.support import running_server
from tests.support.pages import LAPTOP, press, settle, visit


def wait_until(page, holds):
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        page.wait_for_timeout(100)


def test_a_student_launches_measures_reloads_and_submits_and_the_grade_arrives(
    browser, folder, platform
):
    room = Classroom(folder)
    key, work = room.new_codes([INSTRUCTOR])[INSTRUCTOR], room.work(None, "007")
    answers = right_answers(work)
    command = [sys.executable, "-m", "vlab_cli", "assignment", "serve", "."]
    with running_server(command, folder) as (url, _), browser.new_context(viewport=LAPTOP) as lab:
        platform.connect(folder, url)
        course = lab.new_page()
        blocked = {
            "enableThirdPartyCookieRestriction": True,
            "disableThirdPartyCookieMetadata": True,
            "disableThirdPartyCookieHeuristics": True,
        }
        devtools = lab.new_cdp_session(course)
        devtools.send("Network.enable")
        devtools.send("Network.setCookieControls", blocked)
        course.goto(f"{platform.url}/course?{urlencode({'to': platform.link('u7', '007')})}")
        with lab.expect_page() as opened:
            course.frame_locator("iframe").get_by_role("button", name="new tab").click()
        page = opened.value
        expect(page.get_by_text("Zoë Müller")).to_be_visible()
        tab(page, "Measure")
        press(page, "Measure")
        expect(page.get_by_text("9.161 of 10 s left")).to_be_visible()
        tab(page, "Answer")
        type_in(page, "resonance:", answers["resonance"])
        page.get_by_role("textbox", name="why:").fill("Still typing")
        wait_until(page, lambda: answers_so_far(State(room), work).get("why") == "Still typing")

        page.reload()
        tab(page, "Answer")
        expect(page.get_by_role("textbox", name="resonance:")).to_have_value(answers["resonance"])
        expect(page.get_by_role("textbox", name="why:")).to_have_value("Still typing")
        assert work.latest() is None
        press(page, "Submit")
        expect(page.get_by_text("with receipt 1")).to_be_visible()
        (cookie,) = (each for each in lab.cookies() if each["name"].startswith("vlab-"))
        assert cookie["httpOnly"]
        room.mark(work, "why", 1.5, "")
        room.publish("quick")
        wait_until(page, platform.gradebook)
        assert platform.gradebook() == {("week-1", "u7"): 3.5}
        press(page, "Sign out")
        page.reload()
        expect(page.get_by_role("textbox", name="access code")).to_be_visible()

        page.goto(platform.link("u8", "8", name="Ada"))
        expect(page.get_by_text("cannot tell which student")).to_be_visible()
        visit(page, platform.link("teacher", roles=["membership#Instructor"]))
        sign_in(page, key=key)
        page.reload()
        tab(page, "Platform")
        expect(page.get_by_text("1 arrived, 0 did not arrive")).to_be_visible()
        for label, option in (("On the platform", "Ada, 8"), ("Is this student", "008 Ada")):
            page.get_by_role("combobox", name=label).focus()
            settle(page)  # scrolling there would close the list
            page.keyboard.type(option[:3])
            page.get_by_role("option", name=option).click()
        press(page, "Match them")
        expect(page.get_by_text("2 matched a student")).to_be_visible()

        press(page, "Sign out")
        sign_in(page, key=room.appoint("Ann"))
        page.reload()
        expect(page.get_by_text("Ann, an assistant")).to_be_visible()
        expect(page.get_by_role("tab")).to_have_text(["Progress", "Questions", "Marking"])
        room.revoke("Ann")
        page.get_by_role("tab", name="Marking").click()
        expect(page.get_by_role("textbox", name="key")).to_be_visible()
