"""The app in Chromium, used as a student would. Answers are worked out from what the page shows."""

import http.client
import re
import sys
from urllib.parse import urlsplit

from playwright.sync_api import expect
from scipy.io import savemat

from lessons.course.real_silverbox.recording import on_the_twin
from tests.lessons.course.support import write_manual_s_lesson
from tests.support import run_script, running_app
from tests.support.pages import CHART, RESULT, download, enter, press, settle, table_row, visit


def predict_and_run(page, step, prediction, button="Measure"):
    press(page, f"Next: {step}")
    expect(page.get_by_role("button", name=button)).to_be_disabled()
    page.get_by_text(prediction, exact=True).click()
    press(page, button)
    page.wait_for_selector(f"canvas{RESULT}")
    assert not re.search(r"\$|\{\{|\\frac", page.get_by_test_id("stMain").inner_text())


def answer(page, question, value, feedback):
    form = page.get_by_test_id("stForm").filter(has_text=question)
    form.get_by_role("textbox").fill(f"{value:.2f}".replace(".", ","))
    form.get_by_role("button", name="Check my answer").click()
    expect(form).to_contain_text(feedback)
    settle(page)


def test_a_student_s_work_is_kept_and_reported(app, page, tmp_path):
    url, outside = app
    page.goto(f"{url}/detecting-distortions?seed=7")
    predict_and_run(page, "Lines", "On all lines.", "Run both")
    expect(page.get_by_text("The run gave another answer than yours")).to_be_visible()

    predict_and_run(page, "Circuit", "The odd distortion.")
    expect(page.get_by_text("Your prediction was right")).to_be_visible()
    odd_db = table_row(page, "measured")[0]
    answer(page, "strongest", 435, "rad/s")
    answer(page, "strongest", 70, "Right.")
    page.get_by_role("textbox", name="Why?").fill("The spring is symmetric.")
    page.keyboard.press("Control+Enter")
    settle(page)
    page.get_by_text("Reveal the ground truth").click()
    expect(page.get_by_text("y, true without noise")).to_be_visible()

    # Progress survives a visit to another page.
    page.get_by_role("link", name="Home").click()
    expect(page.get_by_text(re.compile("minutes · 1 of 8 tasks solved"))).to_be_visible()
    press(page, "Continue the course")
    page.wait_for_selector(CHART)
    settle(page)

    # And a reload, which repeats the run.
    page.reload()
    page.wait_for_selector(CHART)
    expect(page.get_by_text("1 of 8 tasks solved")).to_be_visible()
    assert table_row(page, "measured")[0] == odd_db
    press(page, "Glossary")
    expect(page.get_by_role("dialog")).to_contain_text("Detection line.")
    page.keyboard.press("Escape")

    predict_and_run(page, "Input size", "It doubles.")
    at_10_mv, at_20_mv = (table_row(page, f"{level} mV")[0] for level in (10, 20))
    answer(page, "By how many dB", at_20_mv - at_10_mv, "Right.")

    press(page, "6. Challenge")
    enter(page, "rms value (mV)", 12)
    press(page, "Measure")
    expect(page.get_by_text("One period gives no noise level")).to_be_visible()

    press(page, "Next: Summary")
    expect(page.get_by_text("You have 6 of 8 tasks left")).to_be_visible()
    expect(page.get_by_role("heading", name="Detecting distortions")).to_be_in_viewport()
    exercises = download(page, "Exercises as a script", tmp_path).read_text(encoding="utf-8")
    assert "Write your code here" in exercises
    script = download(page, "Download the script", tmp_path).read_text(encoding="utf-8")
    assert f"20 mV: odd {at_20_mv} dB" in run_script(script, tmp_path)
    page.get_by_role("textbox", name="Your name").fill("Zoë")
    page.keyboard.press("Enter")
    settle(page)
    report = download(page, "Download the lab report", tmp_path)

    # Progress moves to another browser in a file.
    visit(page, url)
    page.get_by_text("Download or restore your progress").click()
    saved = download(page, "Download my progress", tmp_path)
    page.evaluate("localStorage.clear()")
    visit(page, url)
    expect(page.get_by_text("2 of 8 tasks solved")).to_have_count(0)
    page.get_by_text("Download or restore your progress").click()
    page.locator("input[type=file]").set_input_files(saved)
    expect(page.get_by_text("2 of 8 tasks solved")).to_be_visible()

    page.goto(report.as_uri())
    expect(page.locator(".chart canvas")).to_have_count(6)
    for text in (
        *("Zoë", "2 of 8", "Prediction: It doubles.", "The spring is symmetric."),
        *("Try 1: 435,00", "Try 2: 70,00", "Try 1: rms value (mV): 12, Grid: full"),
    ):
        expect(page.locator("body")).to_contain_text(text)
    assert outside.read_text() == ""


def test_a_page_of_unknown_origin_causes_no_address_lookup(app):
    url, outside = app
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
    headers = {
        "Origin": "http://unknown.invalid",
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    }
    connection.request("GET", "/_stcore/stream", headers=headers)
    assert connection.getresponse().status == 403
    connection.close()
    assert outside.read_text() == ""


def test_a_link_opens_a_step_with_its_settings(app, page):
    visit(page, f"{app[0]}/detecting-distortions?v=1&seed=9&step=6&set.rms=12.5&set.periods=99999")
    expect(page.get_by_role("spinbutton", name="rms value (mV)")).to_have_value("12.5")
    expect(page.get_by_role("spinbutton", name="Periods P")).to_have_value("1")
    press(page, "Set-up")
    page.get_by_text("on an emulated sound card").click()
    settle(page)
    assert "seed=9&step=1&device=emulated-duffing" in page.url


def test_a_lesson_opens_a_file_and_asks_for_it_again_after_a_reload(app, page, tmp_path):
    def send(path):
        page.locator("input[type=file]").set_input_files(path)
        settle(page)

    twin = on_the_twin(0)
    savemat(file := tmp_path / "SNLS80mV.mat", {"V1": twin.u, "V2": twin.y})
    savemat(wrong := tmp_path / "other.mat", {"u": twin.u, "y": twin.y})
    visit(page, f"{app[0]}/real-silverbox?seed=1&step=5")
    page.get_by_text("Open the Silverbox file").first.click()
    send(wrong)
    expect(page.get_by_text("other.mat is not the paper's recording")).to_be_visible()
    expect(page.get_by_text("Data: the simulated twin")).to_be_visible()
    send(file)
    expect(page.get_by_text("Data: the real circuit")).to_be_visible()
    press(page, "Analyse")
    visit(page, page.url)
    expect(page.get_by_text("You were working on SNLS80mV.mat")).to_be_visible()
    expect(page.get_by_text("Could you have known")).to_be_visible()
    expect(page.get_by_text("the total level is")).to_have_count(0)
    press(page, "Go on without the file")
    expect(page.get_by_text("Data: the simulated twin")).to_be_visible()
    expect(page.get_by_text("the total level is")).to_be_visible()


def test_an_instructor_s_own_lesson_appears_in_the_app(page, tmp_path, monkeypatch):
    # A name that a page of ours took later.
    folder = write_manual_s_lesson(tmp_path).rename(tmp_path / "board")
    monkeypatch.setenv("VLAB_LESSONS", str(folder))
    with running_app([sys.executable, "-m", "vlab_cli"], tmp_path) as url:
        visit(page, url)
        expect(page.get_by_text("20. An amplifier that clips").last).to_be_visible()
        visit(page, f"{url}/board")
        page.get_by_text("It falls.").click()
        press(page, "Measure")
        answer(page, "gain in dB", -3.3, "Right.")  # erf(1/√2) is 0.683
