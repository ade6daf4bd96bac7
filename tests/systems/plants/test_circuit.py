import os
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest
from scipy import signal as filters
from streamlit.testing.v1 import AppTest

import systems
import vlab
from systems.catalog import CATALOG
from systems.lookup import find
from systems.plants.circuit.analyses import Bench
from systems.plants.circuit.netlist import Netlist
from systems.plants.circuit.ngspice import find_program
from systems.study_file import read_study
from tests.support import error_db
from vlab.studies._fingerprint import fingerprint
from vlab_cli import main
from vlab_cli.server import open_app

RC = "R1 in out 1k\nC1 out 0 1u\n"
SHORT = vlab.multisine(fs_hz=2000, period=64, band_hz=(0, 300), rms=0.1, grid="odd", seed=1)
S = 2j * np.pi * SHORT.frequency_hz
STUDY = (
    'version = 1\n[plants.mine]\nsystem = "filter.cir"\nsettings.output = {output}\n'
    '[estimators.bla]\nkind = "bla"'
)


@pytest.fixture
def write(tmp_path):
    def written(text, name="filter.cir", encoding="utf-8"):
        path = tmp_path / "my circuits" / name
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_bytes(text.encode(encoding))
        return path

    return written


def response(plant, signal=SHORT):
    data = plant.measure(signal, periods=1)
    return (
        (np.fft.rfft(data.y.ravel())[signal.excited]) / np.fft.rfft(data.u.ravel())[signal.excited]
    )


def test_a_linear_netlist_matches_its_formula(ngspice, write):
    ohms = 10  # a Q of 10
    plant = systems.Circuit(write(f"R1 in a {ohms}\nL1 a out 50m\nC1 out 0 5u"))
    signal = vlab.multisine(fs_hz=1000, period=64, band_hz=(0, 400), grid="odd-random", seed=1)
    s = 2j * np.pi * signal.frequency_hz
    expected = 1 / (0.25e-6 * s**2 + ohms * 5e-6 * s + 1)
    data = plant.measure(signal)
    assert vlab.estimate_bla(data).response.ravel() == pytest.approx(expected, rel=0.005)
    powers = np.abs(np.fft.rfft(data.y[0, 0, 0])) ** 2
    assert np.delete(powers, signal.excited).max() < 1e-9 * powers[signal.excited].mean()
    truth = plant.truth(signal)
    assert truth.exact
    assert truth.response.ravel() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        f"RC low pass filter\n{RC}.end\nR9 out 0 1",
        f"RC filter at 1kHz\n{RC}",
        f"Lab 2 in week 3\n{RC}",
        f"\n\n* comment\n{RC}",
        f".control\nrun\n.endc\n{RC}",
        f".title mine\n{RC}.tran 1u 1m\n.AC dec 10 1 1k\n.print tran v(out)\n.END",
        f"{RC}.control\nshell echo no\nrun\n.endc\n*# shell echo no\n",
        "R1 in out ; a comment\r\n* another\r\n+ 1k\r\nC1 out 0 1µ $ too\r\n",
    ],
)
def test_only_the_circuit_is_kept(write, text):
    cards = Netlist.read(write(text)).cards
    assert [" ".join(card.split()) for card in cards] == RC.splitlines()


@pytest.mark.parametrize(
    "first", ["Rin in out 1k", "Vin in 0 AC 1", "Xamp in out amp", "Dtop in out d", "Ra in out {r}"]
)
def test_a_part_on_the_first_line_is_no_title(write, first):
    assert Netlist.read(write(f"{first}\nR2 in out 1\nC1 out 0 1u\n.model d D")).cards[0] == first


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("R2 out 0 4k7ohm", "4.7k"),
        ("R2 out 0 1MΩ", "1meg"),
        ("R2 out 0 1.5MOhm", "1.5megOhm"),
        ("R2 out 0 1mΩ", "1m"),
        ("R2 out 0 2M2", "2.2meg"),
        ("C2 out 0 4n7F", "4.7n"),
        ("V2 a 0 DC -3V3", "-3.3"),
    ],
)
def test_values_as_they_are_printed_on_parts(write, written, read):
    assert Netlist.read(write(RC + written)).cards[-1].split()[-1] == read


def test_a_part_with_a_random_value_is_the_same_in_each_run(ngspice, write):
    plant = systems.Circuit(write("R1 in out {agauss(1k, 300, 3)}\nC1 out 0 1u"))
    assert response(plant) == pytest.approx(plant.truth(SHORT).response.ravel(), rel=1e-3)


LTSPICE = (
    "* C:\\Users\\Zoë\\Draft1.asc\r\nV1 N001 0 SINE(0 1 1k) AC 1 Rser=0\r\nR§1 N002 N001 1k\r\n"
    "C1 N002 0 1µ\r\n.tran 0 10m 0 1u\r\n.options plotwinsize=0\r\n.backanno\r\n.end\r\n"
)


@pytest.mark.parametrize(
    ("text", "encoding", "nodes"),
    [
        (LTSPICE, "utf-16-le", {"input": "N001", "output": "V(n002)"}),
        (LTSPICE, "latin-1", {"input": "n001", "output": "N002"}),
        ("Old\nVIN 0 1 AC 1\nR1 1 2 1K\nC1 2 0 1UF\n.END", "ascii", {"input": 1, "output": "2"}),
        ("R1 /in /out 0k5\nC1 /out GND 2u", "utf-8-sig", {}),
        ("C1 in a 1u\nR1 a 0 1k", "ascii", {"output": "in,a"}),
        ("R1 in a 1k\nC1 a 0 1u\nV1 out a DC 5 AC 1", "ascii", {}),
        ("R1 in a 1k\nC1 a 0 1u\nE1 out 0 VALUE={IF(V(a)>9, 9, V(a))}", "ascii", {}),
    ],
    ids=["UTF-16", "Latin-1", "numbers", "KiCad", "difference", "offset", "PSpice"],
)
def test_netlists_as_people_have_them(ngspice, write, text, encoding, nodes):
    plant = systems.Circuit(write(text, encoding=encoding), **nodes)
    assert response(plant) == pytest.approx(1 / (1 + 1e-3 * S), rel=0.005)
    if plant._wired.netlist.is_linear:
        assert plant.truth(SHORT).response.ravel() == pytest.approx(1 / (1 + 1e-3 * S))


def test_includes_are_found_beside_the_file_that_names_them(ngspice, write):
    write(".lib slow\n.param c=9u\n.endl\n.lib usual\n.param c=1u\n.endl", "lib/values.lib")
    part = ".lib values.lib usual\n.subckt lag a b r=5\nR1 a b {r}\nC1 b 0 {c}\n.ends\n.end"
    write(part, "lib/my lag.sub", "utf-16")
    plant = systems.Circuit(write("X1 in out lag r=1k\n.include lib\\my lag.sub"))
    assert response(plant) == pytest.approx(1 / (1 + 1e-3 * S), rel=0.005)


def test_the_parasitics_of_ltspice_become_parts(ngspice, write):
    parts = (
        "L1 in a 0.1 Ipk=1 Rser=50 Rpar=1k Cpar=1u\nR1 a out 100 tol=1 pwr=0.1\n"
        'C1 out b 10u V=50 Rser=5 Lser=1m mfg="A maker"\nV1 b 0 3 Rser=7\n.backanno'
    )
    coil = 1 / (1 / (0.1 * S + 50) + 1e-3 + 1e-6 * S)
    shunt = 1 / (1e-5 * S) + 5 + 1e-3 * S + 7
    found = systems.Circuit(write(parts)).truth(SHORT).response.ravel()
    assert found == pytest.approx(shunt / (shunt + 100 + coil))


def test_a_coupling_capacitor_of_many_periods_is_no_obstacle(ngspice, write):
    plant = systems.Circuit(write("C1 in out 100u\nR1 out 0 10k"))
    signal = vlab.multisine(fs_hz=2000, period=64, band_hz=(100, 300), offset=3, seed=1)
    s = 2j * np.pi * signal.frequency_hz
    assert response(plant, signal) == pytest.approx(s / (1 + s), rel=1e-3)


def test_a_circuit_that_does_not_settle_in_time_is_refused(ngspice, write, monkeypatch):
    monkeypatch.setattr("systems.plants.circuit._MOST_STEPS_TO_SETTLE", 1)
    plant = systems.Circuit(write("B1 a 0 V=V(in)*V(in)\nR1 a out 1k\nC1 out 0 200u"))
    with pytest.raises(systems.SteadyStateError, match="settle_s") as caught:
        plant.measure(SHORT)
    assert caught.value.kind == "unsettled"
    settled = replace(plant, settle_s=3, substeps=8).measure(SHORT)
    assert settled.y.mean() == pytest.approx(0.1**2, rel=1e-3)


def test_the_run_up_does_not_grow_from_record_to_record(ngspice, write, monkeypatch):
    """The solver's own error keeps a diode's output from repeating to 1e-5 at any run-up."""
    monkeypatch.setattr("systems.plants.circuit._MOST_STEPS_TO_SETTLE", 8 * 1024)
    plant = systems.Circuit(write("R1 in out 1k\nC1 out 0 1u\nD1 out 0 d\n.model d D"), substeps=8)
    signal = vlab.multisine(fs_hz=2000, period=32, band_hz=(0, 300), rms=2, realizations=5, seed=1)
    assert plant.measure(signal).realizations == 5


def test_a_study_without_ngspice_does_not_start(write, monkeypatch, tmp_path):
    """Its checkpoint would keep the failed runs."""
    monkeypatch.setenv("VLAB_NGSPICE", str(tmp_path / "absent"))
    write(RC)
    with pytest.raises(vlab.VlabError, match="Install it"):
        read_study(write(STUDY.format(output='"out"'), "study.toml"))


def test_a_second_source_that_varies_is_noticed(ngspice, write):
    plant = systems.Circuit(write("R1 in out 1k\nR2 out a 1k\nV2 a 0 SIN(0 1 47.3)"), substeps=4)
    with pytest.raises(systems.SteadyStateError, match="other source"):
        plant.measure(SHORT)


def test_records_start_from_rest_or_from_their_mean(ngspice, write):
    plant = systems.Circuit(write(RC))
    noise = vlab.noise(fs_hz=2000, samples=256, band_hz=(0, 300), offset=2, seed=1)
    same = systems.Linear(filters.lti([1], [1e-3, 1]))
    assert error_db(plant.measure(noise).y, same.measure(noise).y) < -50
    pulse = np.exp(-((np.arange(100) - 40) ** 2) / 50)
    assert error_db(plant.simulate(pulse, fs_hz=2000), same.simulate(pulse, fs_hz=2000)) < -60


def test_noise_and_a_nonlinear_truth(ngspice, write):
    cubic = write("B1 out 0 V=V(in)+5*V(in)*V(in)*V(in)")
    plant = systems.Circuit(cubic, output_noise=0.01, process_noise=0.01, substeps=16)
    same = systems.Static(
        np.polynomial.Polynomial([0, 1, 0, 5]),
        oversampling=4,
        output_noise=0.01,
        process_noise=0.01,
    )
    assert error_db(plant.measure(SHORT, seed=1).y, same.measure(SHORT, seed=1).y) < -55
    truth = replace(plant, substeps=4).truth(SHORT)
    miss = np.abs(truth.response - same.truth(SHORT).response)
    assert not truth.exact
    assert np.all(miss < 5 * truth.standard_error)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("R1 a b 1k", "input='in' is no node of filter.cir: set input to one of a, b"),
        ("* empty", "no parts"),
        (f"{RC}.include gone.lib", "gone.lib, which is not there"),
        (f"{RC}.include filter.cir", "includes itself"),
        (f"{RC}V1 in 0 SIN(2.5 1 1k)", "at 2.5.*offset"),
        (f"{RC}V1 in 0 AC 1 Rser=50", "series resistance"),
        (f"{RC}I1 0 in AC 1", "remove this source"),
        (f"{RC}R2 out 0 1,5k", "decimal comma"),
        (f"{RC}.control\nrun\nR2 out 0 1k", "no `.endc`"),
        ("V1 in 0 AC 1\nR1 in out 1k\nC1 out O 1u", "joined to the ground"),
    ],
)
def test_a_netlist_that_cannot_be_driven_is_refused(write, text, cause):
    with pytest.raises(vlab.InputError, match=cause):
        systems.Circuit(write(text))


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ("X1 out 0 lm741", "unknown subckt.*lm741"),
        ("D1 out 0 nothing", "nothing"),
        ("R2 out 0 {rload}", "rload"),
        ("R2 out 0", "r2"),
        ("V2 out 0 1\nV3 out 0 2", "no solution.*singular matrix"),
    ],
)
def test_ngspice_is_quoted(ngspice, write, part, cause):
    with pytest.raises(vlab.InputError, match=f"(?si){cause}"):
        systems.Circuit(write(RC + part)).measure(SHORT)


def test_a_missing_ngspice_says_how_to_get_it(write, monkeypatch, tmp_path):
    monkeypatch.delenv("VLAB_NGSPICE", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("systems.plants.circuit.ngspice._WINDOWS_FOLDERS", ())
    with pytest.raises(vlab.VlabError, match=r"not found.*VLAB_NGSPICE"):
        systems.Circuit(write(RC)).measure(SHORT)


def test_the_console_program_is_preferred_to_the_one_with_a_window(monkeypatch, tmp_path):
    suffix = ".exe" * (os.name == "nt")
    for name in ("ngspice", "ngspice_con"):
        (tmp_path / f"{name}{suffix}").touch(0o755)
    for named in (tmp_path, f'"{tmp_path / "ngspice"}{suffix}"'):
        monkeypatch.setenv("VLAB_NGSPICE", str(named))
        assert find_program() == str(tmp_path / f"ngspice_con{suffix}")


def test_a_stopped_run_leaves_no_process(ngspice, write):
    running = []

    def stop(done, total):
        running.extend(each for each in psutil.Process().children() if "ngspice" in each.name())
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        systems.Circuit(write(RC), substeps=2000).measure(SHORT, progress=stop)
    assert running
    assert not any(each.is_running() for each in running)


def test_a_checkpoint_notices_an_edit_also_in_an_included_file(ngspice, write):
    write("R1 in 2 1k\n.include part.lib")
    study = write(STUDY.format(output=2), "study.toml")
    keys = []
    for part in ("C1 2 0 1u", "* the same\nC1 2 0 1u", "C1 2 0 2u"):
        write(part, "part.lib")
        keys.append(fingerprint(read_study(study)["plants"]["mine"]))
    assert keys[0] == keys[1] != keys[2]


def test_the_command_takes_a_netlist_and_its_nodes(ngspice, write, monkeypatch, capsys):
    path = write("* vlab: fs_hz = 2000\n* vlab: period = 64\nR1 A B 1k\nC1 B 0 1u")
    flags = ["--set", "input=A", "--set", "output=B", "--fit", "0/1", "--realizations", "2"]
    monkeypatch.setattr(sys, "argv", ["vlab", "run", str(path), *flags])
    with pytest.raises(SystemExit) as stop:
        main()
    assert not stop.value.code
    assert "159.1" in capsys.readouterr().out  # 1 / (2π R C)


def test_a_setting_cannot_carry_text_into_the_netlist(write):
    with pytest.raises(vlab.InputError, match="output"):
        find(str(write(RC))).build({"output": "out)\n.control"})


def test_a_link_cannot_name_a_netlist(write, monkeypatch):
    read = []
    monkeypatch.setattr(Netlist, "read", read.append)
    page = "from lessons.app.controls import choose_plant\nchoose_plant()"
    app = AppTest.from_string(page, default_timeout=120)
    app.query_params["plant"] = str(write(RC))
    assert "is not here" in app.run().warning[0].value
    assert read == []


@pytest.fixture
def add_to_app(monkeypatch):
    """As `vlab app --plant` does, without the server."""
    monkeypatch.setattr("lessons.app.server.serve", lambda *_, **__: None)
    monkeypatch.setattr("lessons.frame.finding.find_lessons", list)
    before = set(CATALOG)
    yield lambda *paths: open_app(plant=list(paths))
    for name in set(CATALOG) - before:
        del CATALOG[name]


def test_netlists_with_one_title_are_both_offered(write, add_to_app):
    paths = write(RC), write(RC, "copy/filter.cir")
    add_to_app(*paths)
    assert len({CATALOG[str(path)].title for path in paths}) == 2


def test_the_workbench_runs_the_circuit_of_its_start_and_only_when_asked(
    ngspice, write, add_to_app, monkeypatch
):
    path = write(f"* vlab: fs_hz = 2000\n* vlab: period = 64\n* vlab: realizations = 2\n{RC}")
    add_to_app(path)
    path.write_text("half an edit")
    runs, run = [], Bench._run
    monkeypatch.setattr(Bench, "_run", lambda *given: runs.append(given) or run(*given))
    page = "from lessons.app.workbench.page import show_workbench\nshow_workbench()"
    app = AppTest.from_string(page, default_timeout=120)
    app.query_params["plant"] = str(path)
    assert not app.run().exception
    assert runs == []
    next(each for each in app.button if each.label == "Measure").click().run()
    assert runs
    (truth,) = (x for x in (*app.toggle, *app.checkbox) if x.label == "Compare with the truth")
    assert not truth.value
