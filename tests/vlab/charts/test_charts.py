from dataclasses import replace

import numpy as np
import pytest

import systems
import vlab
from tests.support import odd_random, spectrum


@pytest.fixture(scope="module")
def run():
    plant, signal = systems.Duffing(), odd_random(period=65536, realizations=2)
    return signal, vlab.analyze(plant.measure(signal, seed=1), fit=(0, 2))


def rows(chart, label):
    values = [row for table in chart.to_dict()["datasets"].values() for row in table]
    return np.array([[row["x"], row["y"]] for row in values if row["series"] == label]).T


def test_long_results_are_thinned_and_keep_their_peaks(run):
    _, analysis = run
    power = np.mean(np.abs(spectrum(analysis.data.y.mean(axis=1)[:, 0])) ** 2, axis=0)
    frequency_hz, level = rows(vlab.plot(analysis.distortions), "Output at excited lines")
    assert frequency_hz.size < analysis.frf.frequency_hz.size
    assert level.max() == pytest.approx(10 * np.log10(power[1:].max()))
    assert frequency_hz[level.argmax()] == pytest.approx(power.argmax() * 1220 / 65536)


def test_series_differ_in_colour_and_in_marker(run):
    encoding = vlab.plot(run[1].distortions).to_dict()["layer"][-1]["encoding"]
    assert (
        len(set(encoding["color"]["scale"]["range"]))
        == len(set(encoding["shape"]["scale"]["range"]))
        == 4
    )
    assert (encoding["x"]["title"], encoding["y"]["title"]) == (
        "Frequency (Hz)",
        "DFT magnitude (dB re 1 V)",
    )
    assert encoding["tooltip"]


def test_every_result_renders(run, tmp_path):
    signal, analysis = run
    truth = systems.Duffing().truth(odd_random(grid="log"), realizations=16)
    noise = vlab.noise(fs_hz=1220, samples=100, rms=0.01, seed=1)
    for result in (
        signal,
        noise,
        systems.Duffing().measure(noise, seed=1),
        analysis.data,
        analysis.frf,
        analysis.model,
        truth,
    ):
        vlab.plot(result).save(tmp_path / "chart.svg")
        assert (
            "(Hz)" in (text := (tmp_path / "chart.svg").read_text(encoding="utf-8"))
            or "Time (s)" in text
        )
    with pytest.raises(vlab.InputError, match="has no chart"):
        vlab.plot([1, 2])


def test_the_report_works_offline_and_keeps_names_as_text(page, tmp_path):
    name = "</script><b id=injected>$x"
    plant, signal = systems.Duffing(), odd_random()
    data = replace(plant.measure(signal, seed=1), outputs=(name,), source={"file": name})
    vlab.write_report(
        vlab.analyze(data, fit=(0, 2)), tmp_path / "a.html", truth=plant.truth(signal), title=name
    )
    page.context.set_offline(True)
    page.goto((tmp_path / "a.html").as_uri())
    page.locator(".chart .marks").nth(2).wait_for()
    assert page.locator("h1").inner_text() == name
    assert page.locator("#injected").count() == 0
    assert "Odd terms dominate" in page.inner_text("body")
