"""Each circuit shows its lesson's effect. `vlab reproduce` checks the amplifier's further."""

import re
from collections import Counter

import numpy as np
import pytest

import systems
import vlab
from benchmarks import schematics
from lessons import paper
from lessons.paper import transistors
from systems.lookup import find
from systems.plants.circuit.netlist import OUR_CIRCUITS
from tests.support import ROOT, error_db

LINE_PEAK_V = 1.0
SETTLE_S = {"duffing": 1.0, "wiener-hammerstein": 0.25, "opamp": 0.0}  # spares the search for it


def measured(name, **changes):
    entry = find(f"{name}-circuit")
    signal = entry.multisine(**{"period": 256, "realizations": 1, "seed": 1, **changes})
    data = entry.build({"output_noise": 0, "settle_s": SETTLE_S[name]}).measure(signal, seed=1)
    assert max(np.abs(signal.samples).max(), np.abs(data.y).max()) < LINE_PEAK_V
    return signal, data


def test_the_duffing_circuit_hardens_as_its_parts_predict(ngspice):
    signal, data = measured("duffing")
    lag = 75e3 * 33e-9
    by_hand = systems.Duffing(
        m=220e3 * 10e-9 * lag, d=220e3 / 2.4e6 * lag, k1=1, k2=0, k3=220 / 56, output_noise=0
    )
    assert error_db(data.y, by_hand.measure(signal).y) < -40
    levels = vlab.analyze_distortions(data).levels[0]
    assert levels.odd_db > -35 > -75 > levels.even_db
    peaks = [
        vlab.fit_transfer_function(vlab.estimate_bla(each), zeros=0, poles=2).modes[0].frequency_hz
        for each in (data, measured("duffing", rms=0.05)[1])
    ]
    assert 68.2 < peaks[0] < peaks[1] - 2


def test_the_level_changes_the_gain_of_the_wiener_hammerstein_circuit_but_not_its_shape(ngspice):
    ratios = []
    for rms, realizations in ((0.002, 1), (0.2, 4)):
        signal, data = measured("wiener-hammerstein", rms=rms, realizations=realizations)
        s = 2j * np.pi * signal.frequency_hz
        filters = (1 + 22e3 * 47e-9 * s) * (1 + 36e3 * 22e-9 * s + 18e3**2 * 560e-9 * 22e-9 * s**2)
        ratios.append(vlab.estimate_bla(data).response.ravel() * filters)
    low, high = ratios
    assert low == pytest.approx(1, abs=0.03)
    assert 0.7 < high.mean().real < 0.9
    below, above = np.array_split(high, 2)
    assert abs(below.mean() - above.mean()) < 4 * 2 * high.std() / np.sqrt(high.size)
    assert vlab.analyze_distortions(data).levels[0].even_db > -35


def test_the_loop_of_the_transistor_amplifier_hides_its_distortion(ngspice):
    loop = vlab.analyze_loop(measured("opamp")[1])
    assert loop.plant.levels[0].even_db > loop.output.levels[0].even_db + 10


@pytest.mark.parametrize("name", OUR_CIRCUITS)
def test_each_input_has_a_dc_path_without_a_source(ngspice, name, tmp_path):
    """A sound card's output may be a capacitor. An input that floats then drifts to a supply."""
    file = tmp_path / "coupled.cir"
    file.write_text(f'.include "{OUR_CIRCUITS[name]}"\nRleak card in 1g', "utf-8")
    share = systems.Circuit(file, input="card", output="in")._bench.small_signal("lin 1 1u 1u", 0)[
        1
    ]
    assert abs(share.item()) < 1e6 / 1e9  # under 1 MΩ


def test_without_ngspice_its_claims_are_reported_as_not_checked(monkeypatch, tmp_path):
    monkeypatch.setenv("VLAB_NGSPICE", str(tmp_path / "absent"))
    section = transistors.amplifier()
    assert section.claims == []
    assert "Not checked: VLAB_NGSPICE" in paper.report_on([section])


@pytest.mark.parametrize("file", schematics.DRAWINGS)
def test_each_schematic_joins_what_its_netlist_joins(file):
    drawn = schematics.DRAWINGS[file]()
    assert (schematics.FOLDER / file).read_text("utf-8") == drawn, "python -m benchmarks.schematics"


def test_a_wrong_wire_in_a_schematic_is_found(monkeypatch):
    wire = schematics.Drawing.wire
    monkeypatch.setattr(schematics.Drawing, "wire", lambda d, *points: wire(d, *points[:2]))
    with pytest.raises(AssertionError):
        schematics.opamp()


@pytest.mark.parametrize("name", OUR_CIRCUITS)
def test_each_parts_list_is_that_of_its_netlist(name):
    page = (ROOT / "docs/circuits" / f"{name.removesuffix('-circuit')}.md").read_text("utf-8")
    listed = Counter(
        (part, value.replace(" M", "meg").replace(" ", "").rstrip("ΩF"))
        for parts, value in re.findall(r"(?m)^\| ([RCDQ]\d[^|]*) \| ([^|,]+?)(?:,.*)? \|$", page)
        for part in parts.split(", ")
    )
    parts = schematics.Drawing(name, 0, 0).parts
    assert listed == Counter((x, words[-1]) for x, words in parts.items() if x[0] in "RCDQ")
