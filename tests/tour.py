"""Completes lessons in Chromium, and saves a picture of every step for a person to look at.

    python -m tests.tour FOLDER [LESSON ...]

Each picture has the light theme beside the dark one, both 800 pixels wide.
"""

import io
import re
import shutil
import sys
import time
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from lessons import Check
from lessons.frame.finding import find_lessons
from tests.lessons.course.support import rehearsed
from tests.support import running_app
from tests.support.pages import enter, pick, press, settle, visit

SEED = 1
_HEIGHT = "document.querySelector('[data-testid=stMainBlockContainer]').scrollHeight"
_TOO_WIDE = """[...document.querySelectorAll(
    '[data-testid=stMain] :is(.katex-display, table, [data-testid=stVegaLiteChart])')]
    .filter(e => e.scrollWidth > e.clientWidth + 4 || e.getBoundingClientRect().right > 800)
    .map(e => e.innerText.slice(0, 40) || 'a chart')"""


def run_all(page):
    """Make every prediction, and press every button that measures."""
    body, pressed = page.locator("[class*=st-key-step]"), 0
    buttons = body.get_by_test_id("stBaseButton-primary")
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


def answer_all(page, checks):
    """Wrongly first, and then rightly."""
    for form in page.locator("[class*=st-key-step]").get_by_test_id("stForm").all():
        check = checks.pop(0)
        for right in (False, True):
            if isinstance(check, Check):
                value = check.answer if right else check.answer + 3 * check.tolerance
                form.get_by_role("textbox").fill(f"{value:.5e}".replace(".", ","))
            else:
                form.locator("[role=radiogroup] label").nth(
                    check if right else int(check == 0)
                ).click()
            form.get_by_role("button", name="Check my answer").click()
            box = "stAlertContentSuccess" if right else "stAlertContentError"
            expect(form.get_by_test_id(box)).to_be_visible()
            settle(page)


def picture(page):
    page.set_viewport_size({"width": 800, "height": page.evaluate(_HEIGHT) + 40})
    page.mouse.move(0, 0)
    page.wait_for_timeout(600)
    text = page.locator("[data-testid=stMain]").evaluate(
        "e => { const c = e.cloneNode(true); c.querySelectorAll('.katex, pre, code, script, style')"
        ".forEach(k => k.remove()); return c.textContent }"
    )
    for fault in [*re.findall(r"\$.{0,20}|\\[a-z]+|\{\{|\*\*", text), *page.evaluate(_TOO_WIDE)]:
        print(f"  raw or too wide: {fault!r}")
    image = Image.open(io.BytesIO(page.screenshot()))
    page.set_viewport_size({"width": 800, "height": 900})
    return image


def side_by_side(images, path):
    sheet = Image.new("RGB", (800 * len(images), max(each.height for each in images)), "grey")
    for at, image in enumerate(images):
        sheet.paste(image, (800 * at, 0))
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
        run_all(page)
        for switch in page.get_by_text("Reveal the ground truth").all():
            switch.click()
            settle(page)
        answer_all(page, checks)
        if done.controls.get(title, {}).keys() & done.solution.keys():
            solve_challenge(page, done.controls[title], done.solution)
        started = time.perf_counter()
        page.get_by_role("button", name=f"{at}. {title}").click()
        page.wait_for_timeout(100)
        page.wait_for_selector("[data-test-script-state=notRunning]")
        print(f"{lesson.name}, {title}: redrawn in {time.perf_counter() - started:.2f} s")
        images = []
        for scheme in ("light", "dark"):
            page.emulate_media(color_scheme=scheme)
            settle(page)
            images.append(picture(page))
        side_by_side(images, folder / f"{lesson.name}-{at}.png")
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
                page = browser.new_page(viewport={"width": 800, "height": 900})
                tour(page, url, lesson, folder)
                page.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
