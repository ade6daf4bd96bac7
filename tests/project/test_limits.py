"""Past a limit the refusal is quick and clear. docs/limits.md lists them."""

import os
import subprocess
import sys
import tomllib

import numpy as np
import pytest

import systems
import vlab
from lessons.app import effort, server
from lessons.app.uploads import MAX_MEGABYTES, Upload
from lessons.app.your_data import page as your_data
from lessons.app.your_data.file_recipe import FileRecipe
from tests.support import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap on memory")
@pytest.mark.parametrize("part", ["flags", "links", "long-input"])
def test_absurd_values_are_refused_under_a_cap_on_memory_and_time(part, tmp_path):
    child = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-m", "tests.absurd", part],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert (child.returncode, child.stdout) == (0, ""), child.stdout + child.stderr[-2000:]


def test_ten_million_rows_in_full_precision_fit_the_page():
    row = f"{1e3:.18e},{-1.0:.18e},{-1.0:.18e}\r\n"
    assert 10**7 * len(row) < MAX_MEGABYTES * 2**20
    your_data._require_size(10**7, 3 * 10**7)
    settings = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert settings["server"]["maxUploadSize"] == server._OPTIONS["server.maxUploadSize"]


def test_uploads_count_together_before_they_are_joined(monkeypatch):
    monkeypatch.setattr(your_data, "MAX_SAMPLES", 25)
    content = "u,y\n" + "".join(f"{x},{2 * x}\n" for x in np.sin(np.arange(10)))
    uploads = [Upload(f"{at}.csv", content.encode()) for at in range(5)]
    recipe = FileRecipe(tuple(each.name for each in uploads), {"fs_hz": 1})
    with pytest.raises(vlab.InputError, match="30 samples a channel, and the page takes 25"):
        your_data._read(recipe, your_data._Given((), uploads))


def test_a_fit_to_millions_of_samples_is_left_to_the_command():
    effort.require_quick_fit(effort.MAX_FITTED, "samples")
    with pytest.raises(vlab.InputError, match=r"10,000,000 samples.*vlab analyze"):
        effort.require_quick_fit(10**7, "samples")


def test_a_simulation_is_stopped_when_its_time_is_up(monkeypatch):
    monkeypatch.setattr(effort, "MAX_PROCESSOR_S", -1)
    plant, signal = systems.Static(), vlab.multisine(fs_hz=1, period=64)
    progress = effort.within_time(lambda done, total: None, plant)
    with pytest.raises(vlab.VlabError, match="stops a simulation"):
        vlab.measure_sweep(plant, signal, rms=[1, 2], progress=progress)
