"""The operator's file, `vlab devices`, and runs that end early in a process of their own."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from numpy.polynomial import Polynomial
from typer.testing import CliRunner

import systems
import vlab
from systems.hardware.emulators.tclab import BOARD, TCLabEmulator
from tests.support import ROOT
from tests.support.benches import (
    FAST_DESIGN,
    JACK_SETTINGS,
    jack_bench,
    served,
    served_red_pitaya,
    write_devices,
)
from vlab.store.atomic import write_atomically
from vlab_cli.commands import app


@contextmanager
def command(folder, environment, *arguments, start=("-m", "vlab_cli")):
    with subprocess.Popen(
        [sys.executable, *start, *arguments],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def after_a_record(process):
    for line in process.stderr:
        if line.startswith("Measuring") and not line.startswith("Measuring: 0 "):
            return
    pytest.fail("The run ended too soon")


def saved_records(folder, message):
    (file,) = folder.glob("bench-*.vlab")
    assert f"Saved the finished records in {file.name}" in message
    assert "Traceback" not in message
    return vlab.load(file).realizations


@contextmanager
def pitaya_bench(folder):
    with served_red_pitaya() as emulator:
        host, port = emulator.host_and_port
        design = FAST_DESIGN | {"fs_hz": 125e6 / 4096, "period": 4096, "realizations": 12}
        settings = {"host": host, "port": port, "settle_s": 0.1, "defaults": design}
        yield emulator, write_devices(folder, kind="red-pitaya", plant="duffing", **settings)


@contextmanager
def tclab_bench(folder):
    with served(TCLabEmulator(BOARD, True, 10, 200)) as emulator:
        design = {"fs_hz": 2, "period": 4, "band_hz": (0, 0.9), "grid": "full", "periods": 1}
        settings = {"port": emulator.address, "settle_s": 0, "defaults": design | {"offset": 5}}
        yield emulator, write_devices(folder, kind="tclab", plant="heater", **settings)


@contextmanager
def card_bench(folder):
    with jack_bench(folder) as jack:
        settings = JACK_SETTINGS | {"timeout_s": 1, "defaults": FAST_DESIGN | {"realizations": 12}}
        file = write_devices(folder, kind="sound-card", plant="duffing", **settings)
        yield jack, jack.environment | file


@pytest.mark.parametrize(
    ("bench", "number"),
    [
        (pitaya_bench, signal.SIGINT),
        (pitaya_bench, signal.SIGTERM),
        (tclab_bench, signal.SIGTERM),
        (card_bench, signal.SIGINT),
    ],
)
def test_a_signal_switches_off_and_saves(bench, number, tmp_path):
    with (
        bench(tmp_path) as (plant, environment),
        command(tmp_path, environment, "run", "bench") as run,
    ):
        after_a_record(run)
        assert bench is card_bench or plant.driving or time.sleep(0.05) or plant.driving
        run.send_signal(number)
        message = run.stderr.read()
        assert run.wait(30) == 128 + number
        assert not plant.driving
    assert "was stopped. The outputs are off." in message
    assert f"{saved_records(tmp_path, message)} of " in message


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda jack: jack.server.kill(), "unplugged"),
        (lambda jack: jack.server.send_signal(signal.SIGSTOP), "no samples"),
        (lambda jack: jack.plant.send_signal(signal.SIGUSR1), "3 attempts"),
    ],
    ids=["unplugged", "time-out", "drop-outs"],
)
def test_faults_of_a_card_through_portaudio(fault, cause, tmp_path):
    with (
        card_bench(tmp_path) as (jack, environment),
        command(tmp_path, environment, "run", "bench") as run,
    ):
        after_a_record(run)
        fault(jack)
        code = run.wait(40)
        jack.server.send_signal(signal.SIGCONT)
        message = run.stderr.read()
    assert code == 2
    assert cause in message
    assert saved_records(tmp_path, message) >= 1


def test_devices_are_listed_and_checked(tmp_path):
    with pitaya_bench(tmp_path) as (emulator, environment):
        with command(tmp_path, environment, "devices", "--json") as listing:
            found = json.loads(listing.stdout.read())
            assert listing.wait() == 0
        assert not emulator.driving
    assert [each["ready"] for each in found] == [True] * 5
    assert found[0]["name"] == "bench"
    assert found[0]["limits"]["max_samples"] == 16384
    with command(tmp_path, {}, "devices", "bench") as listing:  # from the current folder
        assert "Not ready. The Red Pitaya cannot be reached" in listing.stdout.read()
        assert listing.wait() == 1


def test_the_sample_file_opens():
    file = ROOT / "tests" / "samples" / "devices-1.toml"
    assert systems.device("circuit", file=file).limits.input_range == (-0.4, 0.4)
    assert systems.device("heater-1", file=file).max_temperature_c == 55
    assert systems.device("amplifier", file=file).closed_loop


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("kind = 'scope'\nplant = 'duffing'", r"devices\.bench\.kind"),
        ("kind = 'tclab'\nplant = 'duffing'", "choose from heater"),
        ("kind = 'tclab'\nplant = 'heater'", r"devices\.bench: port is missing"),
        ("kind = 'tclab'\nplant = 'heater'\nport = 3", "port must be a str"),
        ("kind = 'tclab'\nplant = 'heater'\nprot = 'COM3'", "prot is no setting"),
        ("kind = 'tclab'\nplant = 'heater'\nport = 'x'\nthyristor = 'no'", "true or false"),
        ("kind = 'sound-card'\nplant = 'duffing'\nname = 'x'\ninput_gain = 0", "input_gain=0"),
        ("kind = 'tclab", "not TOML"),
    ],
)
def test_a_mistake_in_the_file_is_named(table, cause, tmp_path):
    (tmp_path / "lab.toml").write_text(f"version = 1\n[devices.bench]\n{table}", encoding="utf-16")
    with pytest.raises(vlab.InputError, match=cause):
        systems.device("bench", file=tmp_path / "lab.toml")


def test_a_missing_driver_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "serial", None)
    with pytest.raises(systems.DeviceError, match=r"\.\[hardware\]"):
        systems.device("emulated-heater").check()


_CLOSED_BY_THE_USER = """
import signal, pytest
from tests.support.stand_ins import Console
from vlab_cli import main

console = Console().install(pytest.MonkeyPatch())
signal.signal(signal.SIGUSR1, lambda *_: console.close())
main()
"""


def test_closing_a_windows_console_switches_off_and_saves(tmp_path):
    with pitaya_bench(tmp_path) as (emulator, environment):
        environment["PYTHONPATH"] = str(ROOT)
        start = ("-c", _CLOSED_BY_THE_USER)
        with command(tmp_path, environment, "run", "bench", start=start) as run:
            after_a_record(run)
            run.send_signal(signal.SIGUSR1)
            message = run.stderr.read()
        assert not emulator.driving
    assert 1 <= saved_records(tmp_path, message) < 12
    assert "use vlab wiring bench" in vlab.load(next(tmp_path.glob("*.vlab"))).warnings[-1]


@pytest.fixture
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line, **options: CliRunner().invoke(app, line.split(), **options)


def test_files_that_another_program_has_open_lose_nothing(in_folder, tmp_path, monkeypatch):
    replace = Path.replace

    def unless_open(source, target):
        if target.name in ("data.csv", "page.html", "results_summary.csv"):
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", unless_open)
    monkeypatch.setattr(vlab, "write_report", lambda _, path, **__: write_atomically(path, b"page"))
    files = "--save data.csv --report page.html --export results.csv"
    result = in_folder(f"run static --period 64 --json {files}")
    assert result.exit_code == 2
    assert result.output.count("Access is denied") == result.output.count(" instead") == 3
    (saved,) = tmp_path.glob("data-*.csv")
    assert vlab.read_data(saved, period=64).period == 64
    assert len([*tmp_path.glob("page-*.html"), *tmp_path.glob("results-*.csv")]) == 4


def test_the_wiring_check_reaches_later_runs(in_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("VLAB_WIRING", str(tmp_path / "checks"))
    with pitaya_bench(tmp_path) as (emulator, _):
        emulator.plant = systems.Static(Polynomial([0, 1, 0, -0.3]))  # an instrument that distorts
        check = "wiring bench --rms 0.2 --period 1024"
        run = "run bench --rms 0.15 --realizations 3 --period 1024"
        with pytest.raises(vlab.InputError, match="--no-ask"):
            in_folder(check, catch_exceptions=False)
        assert "has had no wiring check" in in_folder(f"{run} --json").output
        assert "cannot tell whether the inputs" in in_folder(check, input="\n\n").output
        assert "with the instrument's floor" in in_folder(f"{run} --json --save a.csv").output
    verdicts = [
        vlab.analyze(vlab.load(file), accuracy_db=-60).verdicts[0].linear_enough
        for file in sorted(tmp_path.glob("bench-*.vlab"), key=lambda file: file.stat().st_mtime)
    ]
    assert verdicts == [False, None]
