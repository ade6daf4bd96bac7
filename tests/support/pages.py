"""Driving the app in a browser, as a person would."""

import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

expect.set_options(timeout=40_000)
CHART = "[data-testid=stVegaLiteChart] canvas"
RESULT = ":is(.st-key-figures :is(canvas, table):not(.st-key-waiting *))"
LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}


def settle(page):
    page.wait_for_timeout(300)
    page.wait_for_selector("[data-test-script-state=notRunning]")
    expect(page.locator("[data-stale=true]")).to_have_count(0)
    expect(page.locator("[data-testid=stException], .katex-error")).to_have_count(0)


def visit(page, address):
    page.goto(address)
    page.wait_for_selector("h1")
    settle(page)


def press(page, name):
    page.get_by_role("button", name=name).first.click()
    settle(page)


def enter(page, label, value):
    page.get_by_role("spinbutton", name=label, exact=True).fill(str(value))
    page.keyboard.press("Enter")
    settle(page)


def pick(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=str(option), exact=True).click()
    settle(page)


def table_row(page, label):
    text = page.get_by_role("row").filter(has_text=re.compile(label)).inner_text()
    return [float(number) for number in re.findall(r"-\d+\.\d", text)]


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=name).click()
    path = folder / started.value.suggested_filename
    started.value.save_as(path)
    return path


_PIXELS_IN_VIEW = """selector => {
    const top = document.querySelector("[data-testid=stHeader]").getBoundingClientRect().bottom;
    const rows = new Set();
    for (const each of document.querySelectorAll(selector)) {
        const box = each.getBoundingClientRect();
        const last = Math.min(box.bottom, innerHeight);
        for (let row = Math.ceil(Math.max(box.top, top)); row < last; row++) rows.add(row);
    }
    return rows.size;
}"""


def pixels_in_view(page, selector=CHART):
    """How many rows of the window show one of these."""
    return page.evaluate(_PIXELS_IN_VIEW, selector)


def accessibility_faults(page):
    """What axe-core finds serious or critical, leaving out Streamlit's own header."""
    options = {"resultTypes": ["violations"]}
    found = Axe().run(
        page, context="[data-testid=stMain], [data-testid=stSidebar]", options=options
    )
    return [
        f"{each['id']}: {node['html'][:120]}"
        for each in found.response["violations"]
        for node in each["nodes"]
        if node["impact"] in ("serious", "critical")
    ]
