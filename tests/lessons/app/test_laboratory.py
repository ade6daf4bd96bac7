"""What a student sees and touches in Chromium, on a laptop of 1366 × 768 and on a phone."""

import pytest
from playwright.sync_api import expect

from lessons.frame.checks import as_typed
from lessons.frame.finding import find_lessons
from tests.lessons.course.support import lesson_named, rehearsed
from tests.support.pages import (
    CHART,
    PHONE,
    RESULT,
    accessibility_faults,
    pixels_in_view,
    press,
    settle,
    visit,
)


def test_every_lesson_opens_on_a_picture_and_shows_its_result(app, page):
    visit(page, app[0])
    page.wait_for_selector(CHART)
    assert accessibility_faults(page) == []
    press(page, "Start the course")
    for lesson in find_lessons():
        expect(page.get_by_role("heading", name=lesson.title, exact=True)).to_be_visible()
        settle(page)
        expect(page.get_by_role("slider").first).to_be_in_viewport(ratio=1)
        expect(page.locator(CHART)).to_have_count(page.get_by_test_id("stVegaLiteChart").count())
        assert pixels_in_view(page) >= 250, lesson.name
        assert page.locator(".st-key-header").bounding_box()["height"] < 50, lesson.name

        page.get_by_role("button", name=". Challenge").click()
        page.locator("[class*=challenge-run] button").click()
        page.wait_for_selector(f"canvas{RESULT}")
        settle(page)
        assert pixels_in_view(page, RESULT) >= 250, lesson.name
        page.get_by_role("button", name=". Summary").click()
        if lesson != find_lessons()[-1]:
            page.get_by_role("button", name="Next lesson").click()


def test_a_picture_follows_the_drag_without_the_server_and_can_be_heard(app, page):
    def pixels():
        page.wait_for_timeout(300)
        return page.locator(CHART).evaluate_all("all => all.map(each => each.toDataURL())")

    page.add_init_script(
        "const set = OscillatorNode.prototype.setPeriodicWave; window.waves = 0;"
        "OscillatorNode.prototype.setPeriodicWave = function (w) { waves++; set.call(this, w) }"
    )
    sent = []
    page.on("websocket", lambda link: link.on("framesent", lambda frame: sent.append(frame)))
    visit(page, f"{app[0]}/linear-model-nonlinear-system")
    expect(page.locator(CHART)).to_have_count(3)
    page.get_by_role("button", name="Hear the output").click()
    before, messages, box = pixels(), len(sent), page.get_by_role("slider").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 10)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"] + 10, steps=4)
    assert all(old != new for old, new in zip(before, pixels(), strict=True))
    page.mouse.up()
    assert len(sent) == messages
    assert page.evaluate("waves") >= 2

    # The crosshair finds the nearest point from afar: the sine at 15 Hz, in the top left corner.
    box = page.locator(CHART).last.bounding_box()
    page.mouse.move(box["x"] + 90, box["y"] + 45)
    expect(page.locator("#vg-tooltip-element")).to_contain_text("Frequency (Hz)15Amp")

    page.set_viewport_size(PHONE)
    page.wait_for_timeout(800)
    edges = page.locator(f"{CHART}, [data-testid=stMain] :is(p, img, button)").evaluate_all(
        "all => all.map(each => each.getBoundingClientRect().right)"
    )
    assert max(edges) <= PHONE["width"]
    assert page.locator(CHART).first.bounding_box()["width"] > 300


class Keyboard:
    """It only tabs forward, and not far, so it fails if the focus ever falls back to the top."""

    def __init__(self, page):
        self.page = page

    def reach(self, target):
        target.wait_for(state="attached")
        for _ in range(60):
            if target.evaluate("each => each.contains(document.activeElement)"):
                return
            self.page.keyboard.press("Tab")
            assert self.page.evaluate("!document.activeElement.closest('.st-key-header')")
        pytest.fail(f"Tab does not reach {target}")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        settle(self.page)
        assert self.page.evaluate("document.activeElement != document.body")

    def type(self, text):
        self.page.keyboard.press("Control+A")
        self.page.keyboard.type(str(text))
        self.press("Enter")

    def answer(self, form, check):
        self.reach(form)
        if isinstance(check, int):
            self.press("Space", *["ArrowDown"] * check, "Tab", "Enter")
        else:
            self.type(as_typed(check.answer))
        expect(form).to_contain_text("Right.")

    def set(self, control, value):
        role = "combobox" if control.options else "spinbutton"
        self.reach(self.page.get_by_role(role, name=control.label))
        if not control.options:
            return self.type(value)
        self.press("ArrowDown")
        return self.press("Home", *["ArrowDown"] * control.options.index(value), "Enter")


def test_a_lesson_can_be_completed_by_keyboard(app, page):
    name, keys = "detecting-distortions", Keyboard(page)
    done = rehearsed(name, 5)
    checks, step = list(done.checks.values()), page.locator("[class*=st-key-step]")
    visit(page, f"{app[0]}/{name}?seed=5")
    page.get_by_role("button", name="Set-up").focus()  # the end of the header
    for title in list(lesson_named(name).steps)[1:]:
        keys.reach(page.get_by_role("button", name=f"Next: {title}"))
        keys.press("Enter")
        for setting, control in done.controls.get(title, {}).items():
            if setting in done.solution:
                keys.set(control, done.solution[setting])
        if (measure := step.get_by_test_id("stBaseButton-primary")).count():
            if measure.is_disabled():
                keys.reach(step.get_by_role("radiogroup"))
                keys.press("Space")
            keys.reach(measure)
            keys.press("Enter")
            page.wait_for_selector(f"canvas{RESULT}")
            assert pixels_in_view(page, RESULT) >= 250, title
        if title == "Circuit":
            keys.reach(step.get_by_test_id("stSlider"))
            keys.press("ArrowLeft")
            expect(step).to_contain_text("The faint trace is the run before")
        for form in step.get_by_test_id("stForm").all():
            keys.answer(form, checks.pop(0))
        if title in ("Circuit", "Challenge", "Summary"):
            assert accessibility_faults(page) == []
    expect(page.get_by_text("Lesson complete")).to_be_visible()
    page.emulate_media(color_scheme="dark")
    settle(page)
    assert accessibility_faults(page) == []
