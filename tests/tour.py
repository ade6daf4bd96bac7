"""Completes lessons in Chromium, and saves a picture of every step for a person to look at.

    python -m tests.tour FOLDER [LESSON ...]

A picture has the laptop's window just after the run, over the phone's whole page, cut into strips.
The first run of each lesson gets one more, in the dark theme. Faults of the layout, and those
that axe-core finds, are printed.
"""

import io
import re
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from lessons import Check, SetCheck
from lessons.frame.checks import as_typed
from lessons.frame.finding import find_lessons
from tests.lessons.course.support import rehearsed
from tests.support import running_app
from tests.support.pages import (
    CHART,
    LAPTOP,
    PHONE,
    RESULT,
    accessibility_faults,
    enter,
    pick,
    pixels_in_view,
    press,
    settle,
    visit,
)

SEED = 1
_HEIGHT = "document.querySelector('[data-testid=stMainBlockContainer]').scrollHeight"
_TOO_WIDE = """[...document.querySelectorAll(
    '[data-testid=stMain] :is(.katex-display, table, [data-testid=stVegaLiteChart])')]
    .filter(e => e.scrollWidth > e.clientWidth + 4 || e.getBoundingClientRect().right > innerWidth)
    .map(e => e.innerText.slice(0, 40) || 'a chart')"""
_STRIPS = 4


def run_all(page):
    """Make every prediction, and press every button that measures. False if there is none."""
    body, pressed = page.locator("[class*=st-key-step]"), 0
    buttons = body.get_by_test_id("stBaseButton-primary")
    has_run = buttons.count() > 0
    while pressed < buttons.count():
        before = buttons.count()
        if buttons.nth(pressed).is_disabled():
            body.locator("[data-testid=stRadio]:not([data-testid=stForm] *)").last.locator(
                "[role=radiogroup] label"
            ).first.click()
            settle(page)
        key = buttons.nth(pressed).evaluate("e => e.closest('[class*=st-key-]').className")
        buttons.nth(pressed).click()
        settle(page)
        still = [
            each.evaluate("e => e.closest('[class*=st-key-]').className") for each in buttons.all()
        ]
        pressed += key in still and buttons.count() >= before
    return has_run


def answer_all(page, checks):
    """Wrongly first, and then rightly."""
    for form in page.locator("[class*=st-key-step]").get_by_test_id("stForm").all():
        check = checks.pop(0)
        for right in (False, True):
            if isinstance(check, Check):
                value = check.answer if right else check.answer + 3 * check.tolerance
                form.get_by_role("textbox").fill(as_typed(value))
            elif isinstance(check, SetCheck):
                form.get_by_role("textbox").fill(as_typed(check.answer if right else [-99]))
            else:
                form.locator("[role=radiogroup] label").nth(
                    check if right else int(check == 0)
                ).click()
            form.get_by_role("button", name="Check my answer").click()
            box = "stAlertContentSuccess" if right else "stAlertContentError"
            expect(form.get_by_test_id(box)).to_be_visible()
            settle(page)


def faults(page):
    text = page.locator("[data-testid=stMain]").evaluate(
        "e => { const c = e.cloneNode(true); c.querySelectorAll('.katex, pre, code, script, style')"
        ".forEach(k => k.remove()); return c.textContent }"
    )
    raw = re.findall(r"\$.{0,20}|\\[a-z]+|\{\{|\*\*", text)
    return [*(f"raw: {x!r}" for x in raw), *(f"too wide: {x!r}" for x in page.evaluate(_TOO_WIDE))]


def layout_faults(page, has_result):
    pixels, least = pixels_in_view(page, RESULT), 250 if page.locator(CHART).count() else 60
    if has_result and pixels < least:
        yield f"only {pixels} pixels of a chart or table are in view"
    if page.locator(".st-key-header").bounding_box()["height"] > 50:
        yield "the header takes two lines"


def screenshot(page):
    page.mouse.move(0, 0)
    page.wait_for_timeout(500)
    return Image.open(io.BytesIO(page.screenshot()))


def on_a_phone(page):
    page.set_viewport_size(PHONE)
    page.wait_for_timeout(500)
    page.set_viewport_size(PHONE | {"height": page.evaluate(_HEIGHT) + 40})
    image, found = screenshot(page), faults(page)
    page.set_viewport_size(LAPTOP)
    return image, [f"on a phone, {each}" for each in found]


def save_sheet(laptop, phone, path):
    height, width = max(-(-phone.height // _STRIPS), 500), phone.width + 8
    sheet = Image.new("RGB", (_STRIPS * width, laptop.height + 8 + height), "grey")
    sheet.paste(laptop)
    for at in range(_STRIPS):
        strip = phone.crop((0, at * height, phone.width, (at + 1) * height))
        sheet.paste(strip, (at * width, laptop.height + 8))
    sheet.save(path)


def solve_challenge(page, controls, solution):
    for name, control in controls.items():
        if name in solution:
            (pick if control.options else enter)(page, control.label, solution[name])
    run_all(page)


def tour(page, url, lesson, folder):
    done = rehearsed(lesson.name, SEED)
    checks = list(done.checks.values())
    visit(page, f"{url}/{lesson.name}?seed={SEED}")
    for at, title in enumerate(lesson.steps, start=1):
        press(page, f"{at}. {title}")
        has_run = run_all(page)
        if done.controls.get(title, {}).keys() & done.solution.keys():
            solve_challenge(page, done.controls[title], done.solution)
        laptop = screenshot(page)
        found = [*layout_faults(page, has_run or at == 1), *faults(page)]
        for switch in page.get_by_text("Reveal the ground truth").all():
            switch.click()
            settle(page)
        answer_all(page, checks)
        for slider in page.get_by_test_id("stSlider").get_by_role("slider").all():
            slider.press("ArrowLeft")
            page.wait_for_timeout(300)
            settle(page)
        for fold in page.get_by_test_id("stExpander").locator("summary").all():
            fold.press("Enter")
        phone, more = on_a_phone(page)
        save_sheet(laptop, phone, folder / f"{lesson.name}-{at}.png")
        if at == 2:
            page.emulate_media(color_scheme="dark")
            settle(page)
            screenshot(page).save(folder / f"{lesson.name}-dark.png")
            found += [f"in the dark theme, {each}" for each in accessibility_faults(page)]
            page.emulate_media(color_scheme="light")
            settle(page)
        for fault in (*found, *more, *accessibility_faults(page)):
            print(f"{lesson.name}, {title}: {fault}", flush=True)
    expect(page.get_by_text("Lesson complete")).to_be_visible()


def main(folder, *names):
    (folder := Path(folder).resolve()).mkdir(parents=True, exist_ok=True)
    with (
        running_app([sys.executable, "-m", "vlab_cli"], folder) as url,
        sync_playwright() as driver,
    ):
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for lesson in find_lessons():
            if lesson.name in names or not names:
                page = browser.new_page(viewport=LAPTOP)
                tour(page, url, lesson, folder)
                page.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
