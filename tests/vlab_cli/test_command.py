import json
import socket
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat

import vlab
from tests.support import ROOT
from vlab_cli import main


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(line, *paths, status=0):
        monkeypatch.setattr(sys, "argv", ["vlab", *line.split(), *map(str, paths)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return json.loads(out) if "--json" in line and not status else " ".join((out + err).split())

    return call


def test_a_state_space_model_is_chosen_saved_and_fitted_again(command, tmp_path):
    line = "run duffing --rms 0.005 --period 1024 --realizations 4 --set k1=4"
    result = command(f"{line} --states 2:4 --json --export r.csv")
    expected = pytest.approx(np.sqrt(4 / 5.3755e-6) / (2 * np.pi), rel=1e-3)
    assert result["stabilization"]["orders"] == [2, 4]
    assert np.shape(result["model"]["A"]) == (2, 2)
    assert result["model"]["modes"][0]["frequency_hz"] == expected
    assert "2 states" in command("fit r.csv --states 2 --export m.vlab")
    assert vlab.load(tmp_path / "m.vlab").modes[0].frequency_hz == expected
    assert command("fit r.csv --fit 0/2 --json")["model"]["modes"][0]["frequency_hz"] == expected
    assert "holds a fitted model" in command("analyze m.vlab", status=2)
    assert "--fit or --states" in command(f"{line} --export m.vlab", status=2)


def test_run_gives_the_documented_keys(command):
    result = command(
        "run duffing --json --fit 0/2 --rms 0.005 --period 2048 "
        "--realizations 4 --periods 3 --set k1=4"
    )
    assert [result[key] for key in ("fs_hz", "period", "realizations", "periods", "warnings")] == [
        1220,
        2048,
        4,
        3,
        [],
    ]
    assert result["lines"] == {"excited": 126, "odd_detection": 42, "even": 167}
    assert set(result["levels_db"]) == {"odd", "even", "noise", "total"}
    assert (
        np.shape(result["frf"]["magnitude_db"])
        == np.shape(result["frf"]["phase_deg"])
        == (126, 1, 1)
    )
    assert result["model"]["modes"][0]["frequency_hz"] == pytest.approx(
        np.sqrt(4 / 5.3755e-6) / (2 * np.pi), rel=1e-3
    )
    assert "linear model meets" in result["verdict"]


def test_every_system_runs_on_its_defaults(command):
    for system in command("systems --json"):
        text = command(f"run {system['name']}")
        assert system["title"] in text
        assert "Verdict" in text
        assert system["name"] in command("systems")


def test_saved_data_gives_the_same_analysis(command):
    first = command("run duffing --json --realizations 3 --periods 3 --save a.vlab")
    assert command("analyze a.vlab --json") == first
    assert command("analyze a.vlab --json --skip-periods 1")["periods"] == 2
    assert command("analyze a.vlab --json --realizations 2")["realizations"] == 2
    command("run duffing --json --realizations 3 --periods 3 --save a.csv")
    from_text = command("analyze a.csv --json --period 4096 --realizations 3")
    assert (from_text["levels_db"], from_text["fs_hz"]) == (pytest.approx(first["levels_db"]), 1220)
    assert [channel["name"] for channel in command("inspect a.csv --json")["channels"]] == [
        "u",
        "y",
    ]


@pytest.mark.parametrize(
    ("design", "samples"),
    [
        ("--period 256 --grid odd-log --phases min-crest --shape 0:1,400:0.5 --periods 3", 1024),
        ("--kind periodic-noise --period 256 --realizations 4", 3072),
        ("--kind prbs --bits 7 --inverse-repeat --settling-periods 2", 1016),
        ("--kind noise --duration 4 --fmax 300", 4000),
        ("--kind swept-sine --fmin 10 --fmax 300 --duration 5 --log --down", 5000),
    ],
)
def test_a_signal_of_each_kind_comes_back_through_a_gain(command, tmp_path, design, samples):
    made = command(f"signal s.csv --fs 1000 --rms 0.2 --json {design}")
    u = np.loadtxt(tmp_path / "s.csv", delimiter=",", skiprows=1)[:, 1]
    assert made["samples"] == u.size == samples
    assert u.std() == pytest.approx(0.2, rel=0.1)
    np.savetxt(tmp_path / "y.txt", 10 * np.pad(u, 50))
    result = command(f"analyze y.txt --json --signal {made['description']}")
    assert np.median(result["frf"]["magnitude_db"]) == pytest.approx(20, abs=1e-6)


def test_a_file_for_each_realization_in_the_order_of_a_shell(command, tmp_path):
    made = command("signal s.wav --system duffing --period 512 --realizations 11 --split --json")
    assert (made["fs_hz"], made["files"][0]) == (1220, "s_01.wav")
    for at, name in enumerate(made["files"]):
        (tmp_path / name).rename(tmp_path / f"r{at}.wav")
    for files in (["r*.wav"], sorted(path.name for path in tmp_path.glob("r*.wav"))):
        result = command("analyze --json --signal s.signal.json --export out.mat", *files)
        assert (result["realizations"], result["periods"]) == (11, 2)
        assert result["levels_db"]["total"] < -90
    assert loadmat(tmp_path / "out.mat", simplify_cells=True)["frf"]["response"] == pytest.approx(
        1, abs=1e-4
    )


def test_a_saved_run_gives_its_period_and_its_signal_back(command, tmp_path):
    first = command("run duffing --json --realizations 3 --save a.mat --export r.csv")
    proposed = command("analyze a.mat --json")
    assert (proposed["period"], proposed["realizations"], proposed["periods"]) == (4096, 3, 2)
    assert proposed["levels_db"] == pytest.approx(first["levels_db"], abs=0.1)
    assert command("analyze a.mat --json --no-period")["period"] is None
    assert (tmp_path / "r_summary.csv").exists()
    command("run duffing --json --realizations 3 --rms 0.01 --save a.vlab")
    assert vlab.load_signal(tmp_path / "a.vlab").samples.std() == pytest.approx(0.01)


def test_names_from_a_file_are_not_markup(command, tmp_path):
    (tmp_path / "a.csv").write_text("[red]a[/blue]x,b\n" + "1,2\n3,5\n" * 4)
    assert "[red]a[/blue]x" in command("inspect a.csv")


def test_lessons_are_listed(command):
    assert {"name": "detecting-distortions", "title": "Detecting distortions"} in command(
        "lessons --json"
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run nothing", "choose from duffing"),
        ("run duffing --fmax 900", "reaches past 610 Hz"),
        ("run duffing --fit 2", "ZEROS/POLES"),
        ("run duffing --set k3", "NAME=VALUE"),
        ("run duffing --set k3=big", "must be a number"),
        ("run duffing --set k3=-9 --rms 0.2", "diverges"),
        ("run duffing --rms nan", "must be finite"),
        ("run duffing --report missing/a.html", "does not exist"),
        ("run duffing --save a.xlsx", "name it .vlab"),
        ("analyze missing.csv", "cannot be read"),
        ("analyze a.csv --period 4", "fs_hz is --fs"),
        ("analyze a.csv --fs 1 --periods 2", "give period too"),
        ("analyze a.csv --fs 1 --stop 99", "a part of the 8 samples"),
        ("run duffing --sweep-rms 1;2", "not a list"),
        ("run duffing --signal pink", "choose from multisine"),
        ("run missing.py", "does not run"),
        ("analyze a.csv --fs 1 --period 4 --report a.csv", "would overwrite"),
        ("analyze a.csv --fs 1 --period 4 --periods 9", "the data has 8"),
        ("run duffing --export a.xlsx", "name it .csv, .mat, or .py"),
        ("analyze a.csv --fs 1 --export a.csv", "would overwrite"),
        ("analyze a.csv --signal a.csv", "no signal description"),
        ("analyze a.csv --period 4 --no-period", "not both"),
        ("analyze b*.csv", "No file matches"),
        ("signal s.csv", "--fs, or a --system"),
        ("signal s.txt --fs 100", "name it .csv, .wav or .mat"),
        ("signal s.wav --fs 100.5", "whole number of hertz"),
        ("signal s.wav --fs 100 --rms 1", "full_scale is --full-scale"),
        ("signal s.csv --fs 100 --kind prbs --grid odd", "--grid does not apply"),
        ("signal s.csv --fs 100 --kind noise --periods 2", "need a periodic signal"),
        ("signal s.csv --fs 100 --shape 1,2", "HZ:X"),
        ("inspect .", "cannot be read"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(command, tmp_path, line, message):
    (tmp_path / "a.csv").write_text("u,y\n" + "1,2\n3,5\n" * 4)
    assert message in command(line, status=2)


def test_a_port_in_use_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in command(
            f"app --no-browser --port {taken.getsockname()[1]}", status=2
        )


def test_imports_stay_light():
    code = "import sys, vlab, systems, vlab_cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"scipy", "numba", "control", "altair", "pandas", "streamlit"}


def test_silverbox(command, real_data):
    for suffix in ("mat", "csv"):
        result = command(
            "analyze --json --input V1 --output V2 --fs 610.3515625 --period 8192 --start 40986 "
            "--stride 8692 --realizations 10 --periods 1 --fit 0/2",
            real_data / f"silverbox/SNLS80mV.{suffix}",
        )
        assert result["lines"] == {"excited": 1342, "odd_detection": 0, "even": 1341}
        assert result["model"]["modes"][0]["frequency_hz"] == pytest.approx(69.53, abs=0.1)
        assert result["model"]["modes"][0]["damping"] == pytest.approx(0.0488, abs=5e-4)
        assert result["levels_db"]["total"] == pytest.approx(-18.0, abs=0.3)
        assert result["levels_db"]["noise"] is None
        assert any("no noise level" in text and "P = 1" in text for text in result["warnings"])
        assert any("Mains" in text and "150" in text for text in result["warnings"])


@pytest.mark.parametrize("reference", ["--reference Voltage", ""])
@pytest.mark.parametrize(
    ("level", "expected"), [(1, [-22.0, -27.2, -54.2]), (3, [-13.6, -12.8, -50.7])]
)
def test_f16(command, real_data, reference, level, expected):
    result = command(
        f"analyze --json --input Force --output Acceleration_2 {reference} "
        "--period 16384 --skip-periods 1",
        real_data / f"f16/F16Data_SpecialOddMSine_Level{level}_Validation.mat",
    )
    assert (result["fs_hz"], result["lines"]["excited"], result["lines"]["odd_detection"]) == (
        400,
        906,
        302,
    )
    assert [result["levels_db"][name] for name in ("odd", "even", "noise")] == pytest.approx(
        expected, abs=0.3
    )


def test_the_motor_bench_is_an_inertia(command, real_data):
    result = command(
        "analyze --json --input iq_adx --output omega_max --reference iq_refx --period 2500 "
        "--skip-periods 1",
        real_data / "motor_bench/MultisineTypeA.mat",
    )
    assert (result["periods"], result["lines"]["excited"]) == (19, 240)
    assert result["frf"]["phase_deg"][0][0][0] == pytest.approx(-90, abs=20)  # speed lags torque
    assert result["loop"]["input_levels_db"][0]["noise"] < -40


@pytest.mark.parametrize("estimator", ["average --segment 200", "lpm"])
def test_the_hair_dryer_agrees_with_an_arx_fit(command, real_data, estimator):
    path = real_data / "hair_dryer/dryer.dat"
    result = command(f"analyze --json --fs 12.5 --estimator {estimator}", path)
    u, y = (column - column.mean() for column in np.loadtxt(path).T)
    past = np.column_stack([x[8 - lag : -lag] for x in (y, u) for lag in range(1, 9)])
    a, b = np.split(np.linalg.lstsq(past, y[8:])[0], 2)
    frequency_hz = np.array(result["frf"]["frequency_hz"])
    delays = np.exp(-2j * np.pi * np.outer(frequency_hz / 12.5, np.arange(1, 9)))
    miss = np.ravel(result["frf"]["magnitude_db"]) - 20 * np.log10(
        abs(delays @ b / (1 - delays @ a))
    )
    assert np.median(abs(miss[frequency_hz < 1.5])) < 0.5
    assert (result["period"], result["levels_db"]["noise"]) == (None, None)


def test_run_with_noise_a_sweep_and_a_plant_of_your_own(command):
    noisy = command("run heater --json --signal noise --estimator lpm --fit 0/2 --delay 0.2")
    assert noisy["model"]["modes"][0]["frequency_hz"] == pytest.approx(
        1 / (2 * np.pi * 0.45), rel=0.15
    )
    sweep = command("run heater --json --sweep-offset 2.5,5")["sweep"]
    assert [step[0]["even"] > step[0]["odd"] for step in sweep["levels_db"]] == [True, False]
    own = command("run --json --rms 0.05 --fit 0/2", ROOT / "examples/pendulum.py")
    assert own["model"]["modes"][0]["frequency_hz"] == pytest.approx(
        9.81**0.5 / (2 * np.pi), rel=1e-3
    )


@pytest.mark.parametrize("system", ["feedback", "diesel"])
def test_loops_and_zippers_survive_saving(command, system):
    first = command(f"run {system} --json --realizations 2 --periods 3 --save a.vlab")
    assert command("analyze a.vlab --json") == first
    shorter = command("analyze a.vlab --json --skip-periods 1")
    assert (shorter.keys(), shorter["realizations"]) == (first.keys(), 2)


def test_the_sine_commands(command, tmp_path):
    found = command(
        "sines static --json --frequencies 10 --amplitudes 2 --set output_noise=0 --report a.html"
    )
    assert np.ravel(found["per_amplitude"]) == pytest.approx([1.3, 0.05, 0.1, 0, 0], abs=1e-9)
    assert "Order 3" in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert command("swept duffing --json --from 110 --to 50 --log")["cubic_ratio"] == pytest.approx(
        3.95, rel=0.1
    )
    assert "joint softens" in command("swept wing --report b.html")
    assert "8 tests find" in command("linearity heater --report c.html")
    assert "not one of VGT, EGR" in command("sines diesel --input fuel", status=2)
    assert "lengthen it" in command("swept duffing --duration 0.1", status=2)


def test_the_f16_sweep_from_its_file(command, real_data):
    text = command(
        "swept --input Force --output Acceleration --reference Voltage "
        "--joint Acceleration_2:Acceleration_3 --joint-band 6.5:8",
        real_data / "f16/F16Data_SineSw_Level7.mat",
    )
    assert "joint softens" in text
