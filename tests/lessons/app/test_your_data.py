"""The page for one's own data, in Chromium."""

import io
import json
import re
import runpy
import shlex
import sys
import tempfile
import zipfile

import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.io import loadmat, wavfile

import vlab
import vlab_cli
from lessons.app.uploads import Upload, on_disk, safe_name
from lessons.app.your_data.examples import example_file
from tests.support import odd_random
from tests.support.pages import CHART, download, enter, pick, press, settle, table_row, visit

MARKUP = "**b** <i>c</i> ![x](http://127.0.0.1:9/x) www.a.invalid :smile: $z$"


def upload(page, which, files):
    payloads = [
        {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        for name, content in files.items()
    ]
    page.locator("input[type=file]").nth(which).set_input_files(payloads)
    page.wait_for_timeout(200)
    settle(page)


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()
    settle(page)


def test_an_upload_is_analysed_and_its_names_stay_text(app, page, tmp_path, monkeypatch, capsys):
    u = np.tile(odd_random(period=512).samples, 2).ravel()
    rows = "".join(f"{x},{3 * x + x**2}\n" for x in u)
    (tmp_path / "my bench.csv").write_text(f"drive,{MARKUP} out\n{rows}")
    page.goto(f"{app[0]}/your-data")
    upload(page, 0, {"bad.mat": b"MATLAB 5.0 and then nothing"})
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("bad.mat")
    page.reload()
    upload(page, 0, {"my bench.csv": (tmp_path / "my bench.csv").read_bytes()})
    page.wait_for_selector(CHART)
    press(page, "Analyse")
    expect(page.get_by_text("does not give its sampling rate: type it under")).to_be_visible()
    page.get_by_role("spinbutton", name="Sampling rate").fill("1220")
    page.keyboard.press("Enter")
    settle(page)
    press(page, "Analyse")
    expect(page.get_by_text("The input repeats after 512 samples")).to_be_visible()
    expect(page.get_by_text("4 realizations of 2 periods, with")).to_be_visible()
    main = page.get_by_test_id("stMain")
    page.get_by_text("my bench.csv: 2 channels").click()
    expect(page.get_by_role("columnheader", name="Lowest")).to_be_visible()
    assert MARKUP in page.get_by_role("table").first.inner_text().replace("\u2060", "")
    assert main.locator("table :is(a, img, i, strong, .katex)").count() == 0
    even_db = table_row(page, "measured")[1]

    open_tab(page, "Download")
    page.get_by_role("spinbutton", name="Fit to").fill("150")
    page.keyboard.press("Enter")
    expect(page.get_by_test_id("stCode").first).to_contain_text("--fit-band 0.0:150.0")
    settle(page)
    results = loadmat(download(page, "Results (MAT)", tmp_path), simplify_cells=True)
    assert results["frf"]["response"] == pytest.approx(3, abs=1e-3)
    assert len(zipfile.ZipFile(download(page, "Results (CSV)", tmp_path)).namelist()) == 3
    report = download(page, "Report (HTML)", tmp_path).read_text(encoding="utf-8")
    assert f"<td>{even_db} ± " in report
    assert "<i>c</i>" not in report
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(vlab, "write_report", lambda *_, **__: None)  # slow, and checked above
    words = shlex.split(page.get_by_test_id("stCode").first.inner_text())
    monkeypatch.setattr(sys, "argv", [*words, "--json"])
    with pytest.raises(SystemExit, match="0"):
        vlab_cli.main()
    result = json.loads(capsys.readouterr().out)
    assert result["levels_db"]["even"] == pytest.approx(even_db, abs=0.05)
    script = runpy.run_path(str(download(page, "Download the script", tmp_path)))
    assert script["analysis"].levels[0].even_db == pytest.approx(even_db, abs=0.05)
    assert 140 < script["analysis"].model.band_hz[1] <= 150
    assert app[1].read_text() == ""


def test_outputs_alone_with_their_description(app, page, tmp_path):
    *played, description = vlab.export_signal(
        odd_random(period=512), tmp_path / "s.wav", split=True
    )
    files = {}
    for at, path in enumerate(played):
        buffer = io.BytesIO()
        wavfile.write(buffer, 1220, np.pad(wavfile.read(path)[1] / 2**30, 100 + 31 * at))
        files[f"take{8 + at}.wav"] = buffer.getvalue()
    page.goto(f"{app[0]}/your-data")
    upload(page, 0, dict(sorted(files.items())))
    expect(page.get_by_text("An output alone needs a signal description")).to_be_visible()
    upload(page, 1, {description.name: description.read_bytes()})
    press(page, "Analyse")
    expect(page.get_by_text("4 realizations of 2 periods, with")).to_be_visible()
    expect(page.get_by_text("The exported signal stands in for the input")).to_be_visible()
    open_tab(page, "Download")
    data = vlab.load(download(page, "Data (vlab)", tmp_path))
    assert data.y == pytest.approx(2 * data.u, abs=1e-5)


def test_the_silverbox_needs_only_its_rate(real_data, app, page):
    visit(page, f"{app[0]}/your-data")
    upload(page, 0, {"SNLS80mV.mat": (real_data / "silverbox/SNLS80mV.mat").read_bytes()})
    expect(page.get_by_text("10 realizations of 1 period of 8192 samples")).to_be_visible()
    enter(page, "Sampling rate (Hz)", 610.3515625)
    press(page, "Analyse")
    assert table_row(page, "V2, measured")[-1] == pytest.approx(-18.0, abs=0.3)
    open_tab(page, "Model")
    modes = page.get_by_role("table").filter(has_text="Damping ratio").inner_text()
    assert float(re.search(r"\d+\.\d+", modes)[0]) == pytest.approx(69.53, abs=0.1)


def test_an_example_loads_with_a_click_and_a_range_is_dragged_out(app, page):
    visit(page, f"{app[0]}/your-data")
    page.get_by_text("Multisines with pauses").click()
    expect(page.get_by_text("6 realizations of 2 periods, with")).to_be_visible()
    settle(page)
    plot = page.locator(f"[class*=st-key-pane-below] {CHART}").first
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    y = box["y"] + box["height"] / 2
    page.mouse.move(box["x"] + 0.555 * box["width"], y)  # in the pause after the third
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], y, steps=4)
    page.mouse.up()
    expect(page.get_by_text("3 realizations of 2 periods of 2048 samples")).to_be_visible()
    press(page, "Use the whole recording")
    expect(page.get_by_text("6 realizations of 2 periods of 2048 samples")).to_be_visible()
    page.get_by_text("Sine sweep").click()
    expect(page.get_by_text("The input is a swept sine")).to_be_visible()
    expect(page.get_by_text("the steepest change at")).to_be_visible()


def test_the_hammer_example_shows_the_resonance_of_its_plant():
    with on_disk([example_file("Hammer hits")]) as (path,):
        analysis = vlab.analyze(vlab.read_data(path), estimator="ratio")
    assert analysis.frf.frequency_hz[analysis.frf.magnitude_db.argmax()] == pytest.approx(69, abs=2)
    assert analysis.data.outputs[0].unit == "V"


@pytest.mark.parametrize(
    ("sent", "expected"),
    [
        ("../../run 1.csv", "run 1.csv"),
        ("C:\\data\\µ.wav", "µ.wav"),
        ("..", "_"),
        ("NUL.csv", "_NUL.csv"),
        ("-$(a)*\0.csv", "_(a)__.csv"),
        ("a" * 500 + ".mat", "a" * 56 + ".mat"),
    ],
)
def test_an_uploaded_name_is_only_a_name(sent, expected):
    assert safe_name(sent) == expected


def test_nothing_stays_on_disk_and_errors_name_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(vlab.InputError, match=r"^a\.vlab is damaged"):  # noqa: PT012, SIM117
        with on_disk([Upload("a.vlab", b"1"), Upload("a.vlab", b"2")]) as paths:
            assert [path.read_bytes() for path in paths] == [b"1", b"2"]
            vlab.load(paths[0])
    assert list(tmp_path.iterdir()) == []


def test_the_input_in_a_file_of_its_own_and_at_uneven_times(app, page):
    time_s = np.cumsum(np.random.default_rng(1).uniform(0.002, 0.018, 600))
    u = np.sin(2 * np.pi * np.outer(time_s, [0.7, 1.3, 2.1, 3.4])).sum(axis=1)

    def table(name, values):
        rows = "".join(f"{at},{value}\n" for at, value in zip(time_s, values, strict=True))
        return f"time (s),{name}\n{rows}".encode()

    visit(page, f"{app[0]}/your-data")
    upload(page, 0, {"a.csv": table("speed", 3 * u), "b.csv": table("drive", u)})
    pick(page, "These two files hold", "The input in b.csv, and the output in the other")
    press(page, "Analyse")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("Resample, under Layout")
    page.get_by_text("Layout: which samples to use").click()
    # By keyboard: a click can miss while the panel opens and the plot is redrawn.
    resample = page.get_by_role("checkbox", name="Resample")
    expect(page.get_by_text("Resample", exact=True)).to_be_visible()
    resample.press("Space")
    expect(resample).to_be_checked()
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)
    settle(page)
    page.get_by_role("button", name="Analyse").press("Enter")
    assert table_row(page, "speed, measured")[0] < -80
