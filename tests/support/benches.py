"""Real adapters wired to emulators and to a JACK server, all on this computer."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

import systems
from systems.hardware.emulators.red_pitaya import RedPitayaEmulator

FAST_DUFFING = systems.Duffing(m=5.3755e-6 / 25, d=2.2528e-4 / 5)  # as in jack_plant.py
FAST_DESIGN = {"fs_hz": 6000, "period": 1024, "band_hz": (0, 1000), "rms": 0.022}
JACK_SETTINGS = {"name": "dut", "settle_s": 0.15, "max_latency_s": 0.15}


@dataclass
class Jack:
    environment: dict
    server: subprocess.Popen
    plant: subprocess.Popen
    level_file: Path

    @property
    def driving(self):
        """Whether the plant still gets a signal, once the blocks on their way have passed."""
        time.sleep(0.3)
        return self.level_file.read_bytes() == b"1"


def _stop(process):
    process.terminate()
    try:
        process.wait(1)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


@contextmanager
def jack_bench(folder):
    if not shutil.which("jackd"):
        pytest.skip("jackd is not installed: see docs/architecture.md")
    # JACK has room for eight names, and a killed server keeps its own until that is used again.
    name = f"vlab-{os.environ.get('PYTEST_XDIST_WORKER', 'test')}"
    own = {
        "JACK_DEFAULT_SERVER": name,
        "JACK_NO_START_SERVER": "1",
        "JACK_NO_AUDIO_RESERVATION": "1",
    }
    environment, level_file = os.environ | own, folder / "level"
    level_file.write_bytes(b"0")
    quiet = {"env": environment, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        command = f"jackd -n {name} -r -S -t 2000 -d dummy -r 48000 -p 1024".split()
        server = subprocess.Popen(command, stdout=subprocess.DEVNULL, **quiet)
        stack.callback(_stop, server)
        subprocess.run(
            ["jack_wait", "-w", "-t", "20"], check=True, stdout=subprocess.DEVNULL, **quiet
        )
        script = [sys.executable, str(Path(__file__).with_name("jack_plant.py")), str(level_file)]
        plant = stack.enter_context(subprocess.Popen(script, stdout=subprocess.PIPE, **quiet))
        stack.callback(_stop, plant)
        assert plant.stdout.readline().strip() == b"ready"
        yield Jack(own, server, plant, level_file)


class _SlowClock:
    """Real time, for an emulator that another process talks to."""

    now = staticmethod(time.perf_counter)

    def sleep(self, seconds):
        pass


@contextmanager
def served(emulator):
    emulator.clock = _SlowClock()
    with emulator.running():
        yield emulator


def served_red_pitaya():
    return served(RedPitayaEmulator(FAST_DUFFING, (1, 1, 1), (1, 1)))


def write_devices(folder, *, kind, plant, defaults=None, **settings):
    """A file with one device, named bench, and the environment that points to it."""

    def lines(values):
        return [f"{n} = {list(v) if isinstance(v, tuple) else v!r}" for n, v in values.items()]

    text = ["version = 1", "[devices.bench]", *lines({"kind": kind, "plant": plant, **settings})]
    text += ["[devices.bench.defaults]", *lines(defaults or {})]
    (folder / "devices.toml").write_text("\n".join(text), encoding="utf-8")
    return {"VLAB_DEVICES": str(folder / "devices.toml")}
