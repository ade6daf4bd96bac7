"""The units of the channels reach every result."""

import runpy

import numpy as np
import pandas as pd
from scipy.io import loadmat

import vlab
from vlab.charts import summary
from vlab.core.units import displacement_unit, gain_unit, raised


def test_compound_units_stay_unambiguous():
    assert gain_unit(vlab.Channel("a", "m/s²"), vlab.Channel("f", "N·m")) == "(m/s²)/(N·m)"
    assert gain_unit(vlab.Channel("a", "mV"), vlab.Channel("f")) == ""
    assert (raised("mV", 2), raised("m/s", -2)) == ("mV²", "(m/s)⁻²")
    assert displacement_unit("mm/s^2", "acceleration") == "mm"


def test_a_gain_in_millivolts_per_volt_is_named_everywhere(tmp_path):
    u = vlab.multisine(fs_hz=100, period=128, realizations=3, seed=1).samples
    s = 2j * np.pi * np.fft.rfftfreq(128, 1 / 100)
    y = np.fft.irfft(np.fft.rfft(u) * 800 * 900 / (s**2 + 6 * s + 900))
    y = y + np.random.default_rng(1).normal(0, 1e-3, y.shape)
    channels = {"inputs": [vlab.Channel("A", "V")], "outputs": [vlab.Channel("B", "mV")]}
    data = vlab.Measurement(u=u[:, None], y=y[:, None], fs_hz=100, **channels)
    analysis = vlab.analyze(data, fit=(0, 2))
    units = {"b0": "(mV/V)·s⁻²", "a1": "s⁻¹", "a0": "s⁻²"}

    assert "The gain is in mV/V." in summary.experiment_text(analysis)
    assert "800 mV/V" in summary.model_text(analysis.model)
    assert {row[0]: row[-1] for row in summary.model_tables(analysis.model)[-1].rows} == units
    assert "dB re 1 mV/V" in str(vlab.plot(analysis.frf).to_dict())
    result = analysis.to_dict()
    assert (result["inputs"][0]["unit"], result["outputs"][0]["unit"]) == ("V", "mV")
    assert result["frf"]["units"] == result["model"]["gain_units"] == [["mV/V"]]
    assert result["model"]["parameter_units"] == units

    response, powers, rest = map(pd.read_csv, vlab.export(analysis, tmp_path / "r.csv"))
    assert (set(response["unit"]), set(powers["unit"])) == ({"mV/V"}, {"mV²"})
    named = rest[rest["quantity"] == "model_parameter_unit"]
    assert dict(zip(named["of"], named["value"], strict=True)) == units
    stored = loadmat(*vlab.export(analysis, tmp_path / "r.mat"), simplify_cells=True)
    assert stored["gain_units"] == "mV/V"
    assert list(stored["model"]["parameter_units"]) == list(units.values())
    assert runpy.run_path(*vlab.export(analysis, tmp_path / "r.py"))["gain_units"] == [["mV/V"]]
