"""The workbench and the board in Chromium."""

import re

import pytest
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg

import vlab
from tests.support import run_script
from tests.support.pages import (
    CHART,
    PHONE,
    accessibility_faults,
    download,
    enter,
    pixels_in_view,
    press,
    settle,
    table_row,
    visit,
)


def test_the_workbench_measures_fits_and_downloads(app, page, tmp_path):
    url, outside = app
    page.goto(url)
    press(page, "Open the workbench")
    enter(page, "rms value (V)", 0.01)
    expect(page.get_by_text("a linear model meets")).to_be_visible()
    expect(page.get_by_text("The faint trace is the run before")).to_be_visible()
    settle(page)
    noise_db = table_row(page, "measured")[-1]
    for tab, text in [
        ("BLA", "limits the accuracy"),
        ("Signals", "crest factor"),
        ("Model", "68.5"),
        ("Download", "The same in Python"),
    ]:
        page.get_by_role("tab", name=tab).click()
        expect(page.get_by_text(text).first).to_be_visible()
        settle(page)

    data = vlab.load(download(page, "Data (vlab)", tmp_path))
    assert data.u.std() == pytest.approx(0.01)
    assert vlab.analyze_distortions(data).levels[0].noise_db == pytest.approx(noise_db, abs=0.05)
    assert vlab.read_file(download(page, "Data (CSV)", tmp_path)).fs_hz == 1220
    assert f"<td>{noise_db} ± " in download(page, "Report (HTML)", tmp_path).read_text(
        encoding="utf-8"
    )
    printed = run_script(
        download(page, "Download the script", tmp_path).read_text(encoding="utf-8"), tmp_path
    )
    assert float(re.search(r"noise_db=([-\d.]+)", printed)[1]) == pytest.approx(noise_db, abs=0.05)

    page.get_by_role("link", name="Home").click()
    press(page, "Open the workbench")
    expect(page.get_by_role("spinbutton", name="rms value (V)")).to_have_value("0.01")
    link = page.url
    assert link.endswith("/workbench?v=1&plant=duffing&level-v-rms=0.01")
    visit(page, f"{url}/workbench")  # settings survive a reload
    expect(page.get_by_role("spinbutton", name="rms value (V)")).to_have_value("0.01")

    # A link repeats its experiment, whatever the visitor had set, and takes no impossible value.
    enter(page, "Periods P", 5)
    visit(page, f"{link}&realizations-m=1e9")
    expect(page.get_by_text("The link's value for Realizations M is not possible")).to_be_visible()
    press(page, "Measure")
    assert table_row(page, "measured")[-1] == noise_db
    assert outside.read_text() == ""


def test_feedback_sweeps_and_grids_in_the_workbench(app, page):
    def measure(plant, tab):
        page.get_by_role("combobox", name="Plant").click()
        page.get_by_role("option", name=plant).first.click()
        settle(page)
        press(page, "Measure")
        page.get_by_role("tab", name=tab).click()
        settle(page)
        assert pixels_in_view(page) >= 250

    page.goto(f"{app[0]}/workbench")
    measure("Operational amplifier", "Feedback")
    assert table_row(page, "y, the plant's own")[0] > table_row(page, "y, against")[0] + 20
    measure("Hot-air device", "Sweep")
    press(page, "Run the sweep")
    assert table_row(page, "rms 1.2")[1] > table_row(page, "rms 0.15")[1] + 15
    measure("Diesel engine", "BLA")
    expect(page.get_by_text("Verdict on NOx")).to_be_visible()
    expect(page.get_by_text("Show all inputs and outputs")).to_be_visible()
    page.wait_for_selector(CHART)


def test_a_click_runs_the_page_once(app, page):
    """A second run would cut the first short, and on a busy server the click would be lost."""
    sent = []
    page.on("websocket", lambda link: link.on("framesent", lambda frame: sent.append(frame)))
    visit(page, f"{app[0]}/workbench")
    press(page, "Measure")
    expect(page.get_by_text("Verdict.")).to_be_visible()
    settle(page)
    reruns = [each for each in sent if BackMsg.FromString(each).HasField("rerun_script")]
    assert len(reruns) == 3  # the arrival, the stored progress, and the click


def test_results_are_in_view_and_go_to_a_board_that_reopens(app, page, tmp_path):
    def open_tab(name):
        page.get_by_role("tab", name=name).click()
        settle(page)

    visit(page, f"{app[0]}/workbench?plant=duffing&method=Swept sine&duration-s=4")
    page.wait_for_selector(CHART)
    assert pixels_in_view(page) >= 250
    visit(page, f"{app[0]}/workbench?plant=duffing&realizations-m=4")
    page.wait_for_selector(CHART)
    assert pixels_in_view(page) >= 250
    assert page.locator(".st-key-header").bounding_box()["height"] < 50
    press(page, "Keep the data")
    open_tab("Model")
    press(page, "Keep the model")
    assert accessibility_faults(page) == []

    page.get_by_role("link", name="Board").click()
    press(page, "Edit")
    page.get_by_role("textbox", name="Name").fill("**Run** $1$")
    page.keyboard.press("Enter")
    settle(page)
    page.keyboard.press("Escape")
    saved = download(page, "Save the board", tmp_path)
    visit(page, f"{app[0]}/board")
    page.locator("input[type=file]").set_input_files(saved)
    expect(page.get_by_test_id("stSidebar")).to_contain_text("**Run** $1$")
    cut = {"name": "cut.vlabboard", "mimeType": "text/plain", "buffer": saved.read_bytes()[:999]}
    page.get_by_test_id("stSidebar").locator("input[type=file]").set_input_files(cut)
    expect(page.get_by_text("cut.vlabboard is damaged")).to_be_visible()
    expect(page.get_by_text("2 of 40 items")).to_be_visible()
    open_tab("Validate")
    expect(page.get_by_text("The simulation error is -2")).to_be_visible()
    page.set_viewport_size(PHONE)
    page.wait_for_function(
        "() => [...document.querySelectorAll('canvas')].every("
        "each => each.getBoundingClientRect().right <= innerWidth)"
    )


def test_the_rows_of_a_sum_of_fractions_stand_apart(app, page):
    link = "plant=wiener-hammerstein&fit=State space&states=6&realizations-m=4&period-n-samples=256"
    visit(page, f"{app[0]}/workbench?{link}")
    page.get_by_role("tab", name="Model").click()
    fractions = page.locator(".katex-html .mfrac > .vlist-t")
    expect(fractions).to_have_count(3)
    page.evaluate("document.fonts.ready")
    first, second = (fractions.nth(at).bounding_box() for at in (0, 1))
    assert second["y"] - first["y"] >= first["height"] + 4
